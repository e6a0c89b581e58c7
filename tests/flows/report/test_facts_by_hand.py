"""The reports of made-up values, against figures worked out by hand."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

from flows.issue.published import Issue
from flows.report.common.legends import style_of
from flows.report.facts.place_facts import Direction, ValueChange
from flows.report.facts.topic_facts import facts_of
from flows.report.figures.maps import class_colours
from grids.space.grid import Box, Grid
from grids.space.regions import find_region
from regionalsim.core.statistics import PERCENTILE_BREAKS, classes
from regionalsim.core.variables import Variable
from regionalsim.core.words import ENGLISH, NO_TEXT
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.reports import bulletin_sections, bulletin_text, section_table, table, web_map_data

PASTURE, HIGH_SHARE = "Ostertagia on pasture", "Area at high risk or worse (%)"
# One row of four cells inside Santa Fe, so that areas go by longitude alone.
ROW = Grid.with_step(0.25, Box(-62, -31.25, -61, -31))


def strip(west, east):
    return west, -31.25, east, -31


def region_file(folder, box):
    gpd.GeoSeries([shapely.box(*box)], crs=4326).to_file(folder / "farm.geojson")
    return str(folder / "farm.geojson")


@pytest.fixture(scope="module")
def issue(tmp_path_factory):
    """The region ends halfway through the fourth cell. The districts are its first 1.5 cells and the rest."""
    folder = tmp_path_factory.mktemp("by_hand")
    boxes = {"West": strip(-62, -61.625), "East": strip(-61.625, -61), "Beyond": strip(-61, -60.5)}
    (folder / "cattle.csv").write_text("id,total\nd0,3000\nd1,10000\nd2,777\n")
    typical = np.array([100, 400, 700, 700])
    return made_up_issue(
        folder,
        ROW,
        now=[100, 1300, 400, 3000],
        before=[200, 800, 400, 1000],
        usual=[400, 1000, 400, 1000],
        members=[typical] * 4 + [typical + 3000],
        region=region_file(folder, strip(-62, -61.125)),
        districts=write_districts(folder / "d.geojson", boxes),
        cattle=str(folder / "cattle.csv"),
    )


def test_districts_of_several_cells(issue):
    rows = table(issue, "districts", PASTURE)
    # West weighs its cells 2:1. East has half, one and half a cell in the region, which is 4/5 of it.
    expected = {
        "Value": [(2 * 100 + 1300) / 3, (1300 + 2 * 400 + 3000) / 4],
        HIGH_SHARE: [100 / 3, 50],
        "Change in 30 days": [500 - 400, 1275 - 650],
        "Change in 30 days (%)": [25, 100 * 625 / 650],
        "Percentile": [100 / 3, (100 + 2 * 50 + 100) / 4],
        "Area above normal (%)": [100 / 3, 50],
        "Ratio to normal": [500 / 600, 1275 / 700],
        "Value in 30 days": [200 + 600, 625 + 600],
        "Chance of high risk in 30 days (%)": [20, 20],
        "Exposed": [1000, 4000],
        "Area modelled (%)": [100, 80],
    }
    for column, values in expected.items():
        assert rows.loc[["West", "East"], column].tolist() == approx(values, rel=0.005), column
    assert rows.loc[["West", "East"], ["Risk", "Risk in 30 days", "Against normal"]].values.tolist() == [
        ["moderate", "moderate", "near normal"],
        ["high", "high", "above normal"],  # the cells' medians ahead would be moderate
    ]
    assert (rows.loc["Beyond", "Risk"], rows.loc["Beyond", "Cattle or dwellings"]) == (
        "outside the region",
        777,
    )
    assert rows.loc["Beyond", "Note"].startswith("Outside the modelled region, which is the area 'farm'.")


def test_the_regions_totals_stop_at_its_border(issue):
    (whole,) = table(issue, "region", PASTURE).to_dict("records")
    assert [whole[key] for key in ("Cattle or dwellings", "Exposed")] == [3000 + 8000, 5000]
    assert [whole["Value"], whole[HIGH_SHARE]] == approx([3300 / 3.5, 100 * 1.5 / 3.5], abs=0.05)
    province = table(issue, "provinces", PASTURE).loc["Santa Fe"]
    assert [province["Cattle or dwellings"], province["Exposed"]] == [13_777, 5000]
    assert province["Note"].startswith("Mostly outside the modelled area")


def test_the_bulletin_says_those_figures(issue):
    said, sections = bulletin_text(issue / "bulletin.html"), bulletin_sections(issue / "bulletin.html")
    # The means are 1900/3.5 a month ago, 3300/3.5 now, and 1550/3.5 + 600 ahead.
    for sentence in (
        "Farm · Bulletin of 30 June 2024",
        "Risk is high or very high in 43% of the modelled area. That part has about 5,000 cattle. "
        "The most cattle at risk are in East (4,000) and West (1,000). "
        "Risk is high and worse than normal for the season in East.",
        "It is above normal for the season in 43% of the area, most clearly in East. "
        "Level, with the same egg output",
        "The mean rose 74% over the last 30 days. "
        "It rose most in East and West. In 30 days the mean is expected to rise 11%.",
        "before dosing, first in East and West, and",  # a third of West is at high risk
    ):
        assert sentence in said
    assert [list(row.values()) for row in section_table(sections[PASTURE])] == [
        ["East", "Santa Fe", "1,275", "high", "50%", "+96%", "above", "high", "4,000"],
        ["West", "Santa Fe", "500", "moderate", "33%", "+25%", "normal", "moderate", "1,000"],
    ]
    *_, barely_modelled = section_table(sections["By province"])
    assert list(barely_modelled.values()) == ["Santa Fe", "moderate*", "–*", "high*"]


def test_the_web_map_has_them_too(issue):
    data = web_map_data(issue)
    (key,) = (place["key"] for place in data["places"] if place["name"] == "East")
    east = data["subjects"]["pasture"]["places"][key]
    assert east["facts"] == [
        "1,275 (high)",
        "50%",
        "+96%",
        "above normal",
        "1,225 (high)",
        "20%",
        "4,000",
        "10,000",
        "80%",
    ]
    assert (east["value"][data["today"]], east["value"][-1]) == (1275, 1225)


def test_a_rise_from_zero_a_short_horizon_and_districts_over_part_of_the_area(tmp_path):
    (tmp_path / "cattle.csv").write_text("id,total\nd0,1000\nd1,\n")
    boxes = {"Counted": strip(-62, -61.75), "Uncounted": strip(-61.75, -61.5)}
    issue = made_up_issue(
        tmp_path,
        ROW,
        now=1400,
        before=0,
        usual=0.2,
        members=[0] * 5,
        horizon=5,
        region=region_file(tmp_path, ROW.box),
        districts=write_districts(tmp_path / "d.geojson", boxes),
        cattle=str(tmp_path / "cattle.csv"),
    )
    said, row = bulletin_text(issue / "bulletin.html"), table(issue, "districts", PASTURE).loc["Counted"]
    for sentence in (
        "The census covers only 25% of the modelled area, and has about 1,000 cattle",
        "The districts that can be ranked cover only 50% of the modelled area",
        "The mean rose from 0 to 1,400 over the last 30 days.",
        "In 5 days the mean is expected to fall 36%. (Outlook in 5 days: skill not measured.)",
    ):
        assert sentence in said
    assert (row["Value in 5 days"], row["Risk in 5 days"]) == (1400 * 9 / 14, "moderate")
    assert row[["Ratio to normal", "Change in 30 days (%)"]].isna().all()
    assert "cover only part of it" in table(issue, "region", PASTURE)["Note"].item()


def test_a_district_across_a_border_is_shared_out_and_a_neighbour_has_no_figures(tmp_path):
    """Santa Fe ends at 28° S, halfway down the cell that holds both districts."""
    boxes = {"Across": (-60.5, -28.3, -60.2, -27.9), "In Chaco": (-60.9, -27.9, -60.6, -27.8)}
    (tmp_path / "cattle.csv").write_text("id,total\nhealth-1,4000\n22007,500\n")
    issue = made_up_issue(
        tmp_path,
        Grid(-28, -60.5, 1, 1, 1, 1),
        **dict.fromkeys(("now", "before", "usual"), 3000),
        members=[3000] * 5,
        districts=write_districts(tmp_path / "d.geojson", boxes, ["health-1", "22007"]),
        cattle=str(tmp_path / "cattle.csv"),
        provinces=["Santa Fe"],
    )
    assert "Across † 3,000" in bulletin_text(issue / "bulletin_santa_fe.html")
    provinces, whole = table(issue, "provinces", PASTURE), table(issue, "region", PASTURE).loc["Santa Fe"]
    assert provinces.loc[["Santa Fe", "Chaco"], "Cattle or dwellings"].tolist() == approx(
        [3000, 1500], rel=0.02
    )
    assert whole["Exposed"] == provinces.loc["Santa Fe", "Exposed"] == whole["Cattle or dwellings"]
    assert (
        provinces.loc["Chaco", "Risk"]
        == table(issue, "districts", PASTURE).loc["In Chaco", "Risk"]
        == "outside the region"
    )
    assert "The figures cover only 4% of the area." in bulletin_text(issue / "bulletin.html")


@pytest.mark.parametrize("past_years", [9, 12, 15, 27, 30])
def test_a_stored_percentile_on_a_break_is_in_the_class_that_starts_there(past_years):
    stored = np.float32([100 * third / past_years for third in (past_years // 3, 2 * past_years // 3)])
    style = style_of(Variable("", NO_TEXT, legend="percentile", breaks=PERCENTILE_BREAKS), ENGLISH)
    assert classes(stored.astype("f8"), PERCENTILE_BREAKS).tolist() == [3, 4]
    assert ["#{:02x}{:02x}{:02x}".format(*rgba) for rgba in class_colours(stored, style)] == list(
        style.colours[2:4]
    )


@pytest.mark.parametrize(
    ("before", "after", "direction"),
    [(0, 0, "STEADY"), (0, 0.01, "STEADY"), (0, 5, "RISING"), (100, 109, "STEADY"), (100, 90, "FALLING")],
)
def test_the_direction_of_a_change(before, after, direction):
    assert ValueChange(before, after, (250, 1000, 2500)).direction is Direction[direction]


def test_a_large_district_that_makes_up_a_small_region_is_named_and_a_far_farm_counts(tmp_path):
    block, farm = shapely.box(*strip(-61.75, -61.25)), shapely.box(-61.1, -31.1, -61.08, -31.08)
    gpd.GeoSeries([block, farm], crs=4326).to_file(tmp_path / "r.geojson")
    boxes = {
        "Large": (-61.75, -32, -61.5, -30),
        "Small": strip(-61.5, -61.25),
        "Far": (-61.2, -32, -60.8, -30),
    }
    issue = made_up_issue(
        tmp_path,
        ROW,
        now=[0, 3000, 100, 500],
        before=100,
        usual=100,
        members=[100] * 5,
        region=str(tmp_path / "r.geojson"),
        districts=write_districts(tmp_path / "d.geojson", boxes),
    )
    assert "largest share of Large (100%)." in bulletin_text(issue / "bulletin.html")
    assert table(issue, "districts", PASTURE).loc["Far", "Value"] == 500


def test_a_province_wholly_in_range_is_not_said_to_be_partly_beyond_it(tmp_path):
    """With this province's area x, 100 * x / x is 99.99999999999999."""
    grid = Grid.with_step(0.5, find_region("Chubut").box)
    same = {"now": 500, "before": 500, "usual": 500, "members": [500] * 5}
    folder = made_up_issue(tmp_path, grid, **same, region="Chubut")
    (facts,) = facts_of(Issue(folder / "risk.zarr"))
    assert (facts.whole.in_range, facts.whole.coverage) == (100, approx(100))
    assert "the figures are of the rest" not in bulletin_text(folder / "bulletin.html")
