"""The products name places by presence, and only within a species' range."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pytest import approx
from scipy.stats import mannwhitneyu

import grids
import regionalsim as models
from flows.report.common.legends import RISK_COLOURS
from grids.space.grid import Box, Grid
from tests.flows.conftest import DATE
from tests.support.command import refusal, regionalsim, run, write_config
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.reports import (
    bulletin_sections,
    bulletin_text,
    section_table,
    section_text,
    table,
    web_map_data,
)
from tests.support.weather import gridded_weather

pytestmark = pytest.mark.slow
PASTURE, HOUSES = "Ostertagia on pasture", "Vinchucas in houses"
ROW = Grid.with_step(0.25, Box(-61.75, -31.25, -60.75, -31))
NAMES = ["First", "Second", "Third", "Fourth"]
CHACO = Box(-61, -27, -60, -26.5)


def row_issue(folder, counts, census, **values):
    """A district for each of four cells, which are the whole region."""
    boxes = {name: (lon - 0.125, -31.25, lon + 0.125, -31) for name, lon in zip(NAMES, ROW.lon, strict=True)}
    (folder / "counts.csv").write_text(
        "id,total\n" + "".join(f"d{n},{one}\n" for n, one in enumerate(counts))
    )
    gpd.GeoSeries([shapely.box(*ROW.box)], crs=4326).to_file(folder / "row.geojson")
    files = {"districts": write_districts(folder / "d.geojson", boxes), census: str(folder / "counts.csv")}
    return made_up_issue(folder, ROW, region=str(folder / "row.geojson"), **files, **values)


def test_beyond_the_range_nothing_is_ranked_counted_or_painted(tmp_path):
    issue = row_issue(
        tmp_path,
        [900_000, 1000, 50_000, 7000],
        "cattle",
        now=[9000, 2400, 1100, 300],
        before=300,
        usual=[100, 100, 2000, 100],
        members=[300] * 5,
        in_range=[0, 1, 1, 1],
    )
    rows, whole = table(issue, "districts", PASTURE), table(issue, "region", PASTURE).iloc[0]
    assert rows["Exposed"].tolist() == [0, 1000, 50_000, 0]
    assert (rows.loc["First", "Risk"], np.isnan(rows.loc["First", "Value"])) == ("other worms dominate", True)
    assert [whole["Value"], whole["Exposed"]] == approx([3800 / 3, 51_000], abs=0.01)
    markup = bulletin_sections(issue / "bulletin.html")[PASTURE]
    assert [line["Name"] for line in section_table(markup)] == ["Third", "Second", "Fourth"]
    said = section_text(markup)
    assert "First" not in said
    for sentence in (
        "In 25% of the area other worms dominate",
        "high or very high in 67% of the modelled area",
        "worse than normal for the season in Second.",
        "first in Third and Second, and check the dose with an egg count reduction test",
    ):
        assert sentence in said

    assert xr.open_zarr(issue / "risk.zarr").pasture_risk.values.tolist() == [[4, 3, 3, 2]]
    picture = imread(issue / "pasture_risk.png")[:, :672, :3]
    drawn = [(abs(picture - to_rgb(colour)).max(axis=2) < 0.01).sum() for colour in RISK_COLOURS]
    assert (drawn[3], drawn[2] / drawn[1]) == (0, approx(2, abs=0.05))
    assert (
        web_map_data(issue)["products"][0]["views"][0]["layers"][0]["legend"][-1][1] == "Other worms dominate"
    )
    with rasterio.open(issue / "geotiff" / "pasture_risk.tif") as raster:
        assert "Do not use it where pasture_in_range is 0" in raster.tags()["comment"]


def test_vinchuca_teams_go_by_presence_and_abundance_keeps_its_columns(tmp_path):
    issue = row_issue(
        tmp_path,
        [100, 2000, 30_000, 400_000],
        "dwellings",
        model="house",
        now=[30, 450, 250, 600],
        before=300,
        usual=300,
        members=[300] * 5,
        presence=[12, 2, 0.5, 0.1],
    )
    rows = table(issue, "districts", HOUSES)
    assert rows["Presence"].tolist() == ["very likely", "likely", "possible", "unlikely"]
    assert rows["Count where presence is likely"].tolist() == [100, 2000, 0, 0]
    assert rows["Exposed"].tolist() == [0, 2000, 30_000, 400_000]
    assert table(issue, "region", HOUSES)["Presence index"].item() == 3.65
    markup = bulletin_sections(issue / "bulletin.html")[HOUSES]
    for sentence in (
        "likely or very likely in 50% of the modelled area.",
        "That part has about 2,100 dwellings.",
        "The presence index is highest in First (12) and Second (2).",
        "If infested. The mean is 332 nymphs and adults per house, and the level is high or very high in 75%",
        "It rose most in Second.",
        "spray those infested, first in First and Second.",
    ):
        assert sentence in section_text(markup)
    assert [list(line.values())[:8] for line in section_table(markup)[:2]] == [
        ["First", "Santa Fe", "1", "12", "very likely", "100", "30", "low"],
        ["Second", "Santa Fe", "2", "2", "likely", "2,000", "450", "very high"],
    ]
    data = web_map_data(issue)
    assert data["products"][0]["views"][0]["layers"][0]["name"] == "vinchuca_presence"
    assert data["subjects"]["vinchuca"]["places"][-4]["facts"][:3] == ["12 (very likely)", "100%", "100"]
    assert gpd.read_file(issue / "tables.gpkg", layer="districts")["vinchuca_presence"].tolist() == [
        12,
        2,
        0.5,
        0.1,
    ]


def test_cells_without_a_normal_do_not_distort_a_places_standing(tmp_path):
    issue = row_issue(
        tmp_path,
        [1] * 4,
        "cattle",
        now=[900, 400, 400, 400],
        before=1,
        usual=200,
        members=[1] * 5,
        unsettled_days=[3000, 0, 0, 0],
    )
    assert table(issue, "districts", PASTURE)["Against normal"].tolist() == [
        "no data",
        *["well above normal"] * 3,
    ]
    whole = table(issue, "region", PASTURE).iloc[0]
    assert [whole["Area above normal (%)"], whole["Ratio to normal"]] == [75, 2100 / 1500]


@pytest.fixture
def housing(inputs, tmp_path):
    """Two districts share the western cell 1:3, and the eastern has none."""
    boxes = {"Poor": (-62, -32.5, -61.875, -32), "Better": (-61.875, -32.5, -61.5, -32)}
    report = {"districts": write_districts(tmp_path / "d.geojson", boxes), "housing": "h.csv"}
    config = write_config(tmp_path, models=["coop"], forecast={"horizon": 0}, report=report)
    return ["run", "--no-prefect", "--weather", inputs / "weather.nc", "--date", DATE, "--config", config]


def test_housing_by_district_enters_each_cell_by_area(housing, inputs, tmp_path):
    (tmp_path / "h.csv").write_text("depto;casas;paja;caña\nd0;1.000;300;100\nd1;5.000;200;0\n", "utf-8")
    columns = ("id=depto", "households=casas", "roofs=paja", "roofs=caña")
    said = regionalsim(*housing, *(part for one in columns for part in ("--housing-column", one))).err
    cells = {"lat": -32.25, "lon": [-61.75, -61.25]}
    final_years = slice("2023-12-31")
    weather = grids.open_weather(inputs / "weather.nc").sel(time=final_years, **cells)
    expected = models.vinchuca_presence(
        weather, housing=xr.DataArray([(0.4 + 3 * 0.04) / 4, np.nan], dims="lon")
    )
    store = xr.open_zarr(tmp_path / "out" / DATE / "risk.zarr")
    assert store.vinchuca_presence.sel(cells).values == approx(expected.values, rel=1e-4)
    assert "go by the weather alone" in said


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,hogares,paja\nd0,10,1", [], "no column of roofs"),
        (
            "id,hogares,paja\nd0,10,11",
            ["--housing-column", "roofs=paja"],
            "more roofs than households in Poor",
        ),
        ("id,hogares,paja\nd0,10,1", ["--housing-column", "paja"], "KEY=NAME"),
        ("id,hogares,roofs\nd0,10,0.35", [], "whole"),
    ],
)
def test_a_housing_table_that_cannot_be_used(housing, tmp_path, content, options, message):
    (tmp_path / "h.csv").write_text(content)
    assert message in refusal(*housing, *options)


@pytest.fixture(scope="module")
def chaco(tmp_path_factory):
    path = tmp_path_factory.mktemp("chaco") / "weather.nc"
    gridded_weather("2019-01-01", DATE, CHACO).to_netcdf(path)
    return path


def test_a_warm_province_gets_no_worm_advice_and_a_short_history_names_no_places(chaco, tmp_path):
    districts = write_districts(tmp_path / "d.geojson", {"Maipú": CHACO})
    options = ["--districts", districts, "--date", "2022-06-30", "--language", "en", "--out", tmp_path]
    assert "no map of where vinchucas" in run("--weather", chaco, *options).err
    said = bulletin_text(tmp_path / "2022-06-30" / "bulletin.html")
    assert "Outside its range. Ostertagia is a temperate worm." in said
    assert "first in places with past infestations" in said
    assert not [phrase for phrase in ("Maipú", "single dose", "weaned", "Count eggs") if phrase in said]


def test_a_site_and_its_plan_warn_beyond_the_range(chaco, inputs, tmp_path):
    config = write_config(tmp_path, models=["pasture"], planning={"dose_dates": ["05-01"]})
    warm = [chaco, "--lat", -26.7, "--lon", -60.7, "--config", config, "--language", "en"]
    assert "OUTSIDE OSTERTAGIA'S RANGE" in regionalsim("site", *warm).err
    assert regionalsim("plan", "deworming", *warm).out.startswith("OUTSIDE OSTERTAGIA'S RANGE")
    cool = [inputs / "weather.nc", "--lat", -33, "--lon", -61, "--config", config]
    assert "RANGE" not in regionalsim("site", *cool).err


def test_plan_maps_are_veiled_or_show_presence_and_take_an_absolute_target(chaco, tmp_path):
    config = write_config(tmp_path, planning={"dose_dates": ["05-01"], "spray_dates": ["04-01", "10-01"]})
    given = ["--weather", chaco, "--config", config]
    assert "must not be followed" in regionalsim("plan", "deworming", *given).err
    assert (
        "share of the untreated peak" not in regionalsim("plan", "vector", *given, "--target-peak", 150).err
    )
    folder = tmp_path / "out" / "plan-vector-house" / DATE
    plan = xr.open_zarr(folder / "plan.zarr").load()
    peak = plan.cycle_peak_untreated * plan.cycle_peak_left / 100
    assert (plan.cycle_meets_target == 1).all()
    assert ((peak <= 150) & (peak > 0.1 * plan.cycle_peak_untreated)).all()
    assert plan.vinchuca_presence.notnull().all()
    assert imread(folder / "cycle_cost.png").shape[1] == 2 * imread(folder / "spray_month.png").shape[1]
    both = regionalsim("plan", "vector", *given, "--target-peak", 150, "--target", 0.1, status=2)
    assert "not both" in both.err


def test_the_real_bulletin_sends_teams_where_vinchucas_were_found(real_issue, real_data):
    rows = pd.read_csv(real_issue / "districts.csv", dtype={"Código": str}, index_col="Código")
    houses = rows[rows["Producto"] == "Vinchucas en viviendas"].dropna(subset="Índice de presencia")
    finds = pd.read_csv(real_data / "validation" / "triatoma_infestans_records.csv").query("year >= 2000")
    shapes = gpd.read_file(real_data / "boundaries" / "departamentos.geojson").set_index("id").make_valid()
    found = shapes[houses.index].intersects(shapely.multipoints(finds[["lon", "lat"]].values))
    index = houses["Índice de presencia"]
    assert mannwhitneyu(index[found], index[~found]).statistic / found.sum() / (~found).sum() == approx(
        0.87, abs=0.02
    )
    assert found[index.nlargest(50).index].sum() >= 40

    sections = bulletin_sections(real_issue / "bulletin.html")
    dry_west = {
        "Santiago del Estero",
        "La Rioja",
        "San Juan",
        "Catamarca",
        "Mendoza",
        "Salta",
        "Formosa",
        "Chaco",
    }
    assert {line["Provincia"] for line in section_table(sections["Vinchucas en viviendas"])} <= dry_west
    pasture = rows[rows["Producto"] == "Ostertagia en pasturas"].set_index(["Nombre", "Provincia"])
    named = [
        (line["Nombre"], line["Provincia"]) for line in section_table(sections["Ostertagia en pasturas"])
    ]
    assert len(named) == 10
    assert pasture.loc[named, "Área modelada dentro del área de la especie (%)"].min() >= 50
    warm = pasture.xs("Corrientes", level="Provincia")
    assert (set(warm["Riesgo"]), warm["Expuestos"].sum()) == ({"predominan otros parásitos"}, 0)


def test_the_fringe_of_a_cool_cell_does_not_bring_a_district_into_the_range(tmp_path):
    (tmp_path / "cattle.csv").write_text("id,total\nd0,100000\n")
    issue = made_up_issue(
        tmp_path,
        ROW,
        **dict.fromkeys(("now", "before", "usual"), 3000),
        members=[3000] * 5,
        in_range=[0, 0, 0, 1],
        districts=write_districts(tmp_path / "d.geojson", {"Warm": (-61.75, -31.25, -60.98, -31)}),
        cattle=str(tmp_path / "cattle.csv"),
    )
    row = table(issue, "districts", PASTURE).loc["Warm"]
    assert (row["Risk"], row["Exposed"], np.isnan(row["Value"])) == ("other worms dominate", 0, True)


def test_presence_stands_where_a_raster_leaves_the_house_blank(tmp_path):
    issue = row_issue(
        tmp_path,
        [100, 2000, 30_000, 400_000],
        "dwellings",
        model="house",
        **dict.fromkeys(("now", "before", "usual"), (np.nan, 450, 250, 600)),
        members=[[np.nan, 300, 300, 300]] * 5,
        presence=[12, 2, 0.5, 0.1],
        has_weather=1,
    )
    first, whole = table(issue, "districts", HOUSES).loc["First"], table(issue, "region", HOUSES).iloc[0]
    assert first[["Presence", "Count where presence is likely", "Risk"]].tolist() == [
        "very likely",
        100,
        "no data",
    ]
    assert np.isnan(first["Exposed"])
    assert whole[["Presence index", "Count where presence is likely"]].tolist() == [3.65, 2100]
    assert whole["Value"] == approx(1300 / 3, abs=0.01)
    listed = section_table(bulletin_sections(issue / "bulletin.html")[HOUSES])
    assert [line["Name"] for line in listed] == ["First", "Second", "Third"]  # unlikely in the fourth


def test_a_province_is_named_in_part_and_a_mere_fringe_gets_no_advice(tmp_path):
    grid = Grid.with_step(0.25, Box(-66, -41.5, -56, -25))
    lat = grid.lat[:, None]
    edge = {"Edge": (-62.7, -30, -62.1, -29.2)}
    issue = made_up_issue(
        tmp_path,
        grid,
        region="argentina",
        now=np.where((lat > -34) & (grid.lon > -62) & (grid.lon < -60.5), 3000, 100),
        before=100,
        usual=100,
        members=[100] * 5,
        in_range=(lat < -31.5) | ((lat < -29.75) & (grid.lon < -62)),
        districts=write_districts(tmp_path / "d.geojson", edge),
        provinces=["Santiago del Estero"],
    )
    assert "largest share of part of Santa Fe" in bulletin_text(issue / "bulletin.html")
    (page,) = issue.glob("**/*antiago*.html")
    assert PASTURE not in bulletin_sections(page)
    said = section_text(bulletin_sections(page)["What to do"])
    assert said.startswith(f"{PASTURE}. Outside its range.")
    assert table(issue, "provinces", PASTURE).loc["Santiago del Estero", "Risk"] == "other worms dominate"
    assert "Count eggs" not in said
    assert "surveillance" not in said
