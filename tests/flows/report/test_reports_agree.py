"""Over random regions, districts and horizons, the bulletin and web map say what the tables say."""

import re

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

from grids.space.grid import Box, Grid
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.reports import bulletin_sections, section_table, section_text, table, web_map_data

pytestmark = pytest.mark.slow
PASTURE, HIGH_SHARE, CENSUS = "Ostertagia on pasture", "Area at high risk or worse (%)", "Cattle or dwellings"
IN_RANGE, BEYOND = "Modelled area in the species' range (%)", "other worms dominate"
# All of Tucumán, with parts of Salta, Catamarca and Santiago del Estero.
GRID = Grid.with_step(0.5, Box(-66.5, -28.5, -64, -25.5))
UNMODELLED = ("no data", "outside the region")
NUMBER = r"[+−]?\d[\d,]*(?:\.\d+)?"
HORIZONS = (0, 1, 5, 20, 30, 90)


def random_box(random, widest):
    west, south = random.uniform(-66.7, -64.6), random.uniform(-28.7, -26.1)
    return west, south, west + random.uniform(0.05, widest), south + random.uniform(0.05, widest)


def random_issue(seed, folder):
    random = np.random.default_rng(seed)

    def values():
        return random.lognormal(6.7, 1.3, GRID.shape) * (random.random(GRID.shape) > 0.15)

    region = ("Tucumán", "argentina", "Salta", str(folder / "drawn.geojson"))[seed % 4]
    drawn = shapely.box(*random_box(random, 2)).union(shapely.box(-65.6, -27.4, -65, -26.6))
    gpd.GeoSeries([drawn], crs=4326).to_file(folder / "drawn.geojson")
    lon, lat = (np.sort(random.uniform(*ends, 5)) for ends in ((-67, -63.5), (-29, -25)))
    boxes = {f"D{i}{j}": (lon[i], lat[j], lon[i + 1], lat[j + 1]) for i in range(4) for j in range(4)}
    codes = [f"90{n:03d}" if random.random() < 0.3 else f"x{n}" for n in range(len(boxes))]
    counts = (f"{code},{random.integers(90_000)}\n" for code in codes if random.random() < 0.85)
    (folder / "cattle.csv").write_text("id,total\n" + "".join(counts))
    return made_up_issue(
        folder,
        GRID,
        now=np.where(random.random(GRID.shape) < 0.1, np.nan, values()),
        before=values(),
        usual=values(),
        in_range=random.random(GRID.shape) < (0.8 if seed % 3 else 1),
        unsettled_days=4000 * (random.random(GRID.shape) < 0.15),
        members=[values() for _ in range(5)],
        region=region,
        horizon=HORIZONS[seed % len(HORIZONS)],
        districts=write_districts(folder / "d.geojson", boxes, codes),
        cattle=str(folder / "cattle.csv"),
        provinces=["Salta" if region == "Salta" else "Tucumán"],
    )


EXPOSED = "Cattle in areas at high risk"


def numbers(said):
    return [float(one.replace(",", "").replace("−", "-")) for one in re.findall(NUMBER, said)]


def assert_number(said, value):
    """To the figures shown, and the table's own rounding."""
    if np.isnan(value):
        assert said == "–"
    elif said.startswith(("<", "under", ">", "over")):
        assert 0 <= value <= 0.5 or 99.5 <= value <= 100
    else:
        decimals = len(re.search(NUMBER, said)[0].partition(".")[2])
        assert numbers(said) == approx([value], abs=0.5 * 10**-decimals + 0.051), said


def assert_change(said, row):
    if said.startswith("from"):
        ends = [row["Value"] - row["Change in 30 days"], row["Value"]]
        assert numbers(said) == approx(ends, abs=0.52)
        assert not row["Change in 30 days (%)"] < 200
    else:
        assert_number(said, row["Change in 30 days (%)"])


def assert_ranking(shown, rows):
    exposed = [numbers(f"{line[EXPOSED]} 0")[0] for line in shown]
    assert exposed == sorted(exposed, reverse=True)
    for line in shown:
        row = rows.loc[line.pop("Name").removesuffix(" †")]
        assert row[IN_RANGE] >= 50
        assert_change(line.pop("Change over the last 30 days"), row)
        assert_number(line.pop("Area at high risk"), row[HIGH_SHARE])
        assert row["Against normal"].replace("near ", "").startswith(line.pop("Against normal"))
        assert_number(line.pop(EXPOSED), row["Exposed"])
        assert_number(line.pop("Larvae per kg of dry herbage"), row["Value"])
        assert line == row[list(line)].to_dict()


def assert_sentences(said, whole):
    def found(pattern):
        match = re.search(pattern, said)
        return match and match[1]

    assert_number(found(r"very high in (.*?%) of the modelled") or "0", whole[HIGH_SHARE])
    assert_number(
        found(r"above normal for the season in (\S*(?: \S*)?%)") or "–", whole["Area above normal (%)"]
    )
    assert_number(found(r"In (\S*(?: \S*)?%) of the area other worms") or "0", 100 - whole[IN_RANGE])
    if covered := found(r"The figures cover only (.*?%)"):
        assert_number(covered, whole["Area modelled (%)"])
    assert bool(covered) == (whole["Area modelled (%)"] < 95)
    exposed = numbers(found(rf"[Aa]bout ({NUMBER}) cattle") or "0")[0]
    assert exposed == approx(np.nan_to_num(whole["Exposed"]), rel=0.01)
    assert not exposed > whole[CENSUS]
    if exposed:
        assert_number(found(r"The census covers only (.*?%)") or "100", counted(whole))
    trend = found(r"The mean ((?:rose|fell|hardly).*?) over the last 30 days\.")
    if trend == "hardly changed":
        assert abs(whole["Change in 30 days (%)"]) <= 10
    else:
        assert_change(trend.replace("rose ", "").replace("fell ", "−"), whole)
    if not (lead := found(r"In (\d+ days?) the mean")):
        assert not whole.index.str.startswith("Value in").any()
        return
    change = 100 * (whole[f"Value in {lead}"] / whole["Value"] - 1)
    way = found(r"is expected to (rise.*?|fall.*?|stay about the same)\.(?: |$)")
    if way.startswith("rise from"):
        assert numbers(way) == approx([whole["Value"], whole[f"Value in {lead}"]], abs=0.52)
    elif way.startswith("stay"):
        assert abs(change) <= 10
    else:
        assert_number(way.replace("fall ", "−"), change)


def counted(row):
    share = row["Modelled area with a count (%)"]
    return 100 if share >= 95 else share


def assert_web_map(data, tables):
    subject, compared = data["subjects"]["pasture"], 0
    columns = {
        subject["facts"][0]: "Value",
        "Change over the past 30 days": "Change in 30 days",
        "Cattle in areas at high risk or worse": "Exposed",
        "Cattle in the census": CENSUS,
    }
    for place in data["places"]:
        row, shown = tables[place["level"]].loc[place["name"]], subject["places"][place["key"]]
        assert row["Note"].startswith(shown["remark"])
        assert ("facts" in shown) == (row["Risk"] not in (*UNMODELLED, BEYOND))
        for title, said in zip(subject["facts"], shown["facts"], strict=True) if "facts" in shown else ():
            compared += 1
            title = columns.get(title, title.replace("Expected", "Value"))
            if title.startswith("Value"):
                value, risk = re.fullmatch(r"(\S+) \((.*)\)", said).groups()
                assert_number(value, row[title])
                assert risk == row[title.replace("Value", "Risk")]
                lead = int(numbers(f"{title} 0")[0])
                assert shown["value"][data["today"] + lead] == approx(row[title], abs=0.51)
            elif title == "Against normal":
                assert said == row[title]
            elif title == "Change in 30 days":
                assert_change(said, row)
            else:
                assert_number(said, row[title if title in row else f"{title} (%)"])
    assert compared > 10


@pytest.mark.parametrize("seed", range(3, 15))
def test_every_figure_is_the_tables_and_no_total_exceeds_its_places_own(seed, tmp_path):
    issue = random_issue(seed, tmp_path)
    tables = {level: table(issue, level, PASTURE) for level in ("region", "provinces", "districts")}
    whole, provinces, districts = tables["region"].iloc[0], tables["provinces"], tables["districts"]

    for rows in tables.values():
        assert not (rows["Exposed"] > rows[CENSUS]).any()
    assert provinces[CENSUS].sum() == districts[CENSUS].sum()
    assert np.nan_to_num(whole["Exposed"]) == provinces["Exposed"].sum() == districts["Exposed"].sum()
    if whole.name in provinces.index:
        assert whole.drop("Code").equals(provinces.loc[whole.name].drop("Code"))

    (provincial,) = issue.glob("bulletin_*.html")
    name = "Salta" if "salta" in provincial.name else "Tucumán"
    for page, row in ((issue / "bulletin.html", whole), (provincial, provinces.loc[name])):
        markup = bulletin_sections(page)[PASTURE]
        assert_sentences(section_text(markup), row)
        assert_ranking(section_table(markup), districts if "<h3>Districts" in markup else provinces)
    overview = section_table(bulletin_sections(issue / "bulletin.html")["By province"])
    assert {line["Province"] for line in overview} == set(
        provinces.index[~provinces["Risk"].isin(UNMODELLED)]
    )
    for name, risk, share, *ahead in (line.values() for line in overview):
        row = provinces.loc[name]
        if row["Risk"] == BEYOND:
            assert {risk, share, *ahead} == {"‡"}
            continue
        mark = "*" if row["Area modelled (%)"] * row[IN_RANGE] < 50 * 100 else ""
        assert [risk, *ahead] == [one + mark for one in row[row.index.str.match("Risk( in|$)")][:2]]
        assert_number(share.removesuffix(mark), np.nan if mark else row[HIGH_SHARE])
    assert_web_map(web_map_data(issue), tables)
