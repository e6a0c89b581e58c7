"""Scenarios, zones, the season's rank and the analysts' files, against figures worked out here."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import zarr
from pytest import approx

import grids
import regionalsim
from flows.issue.published import Issue
from flows.report.facts.scenarios import comparisons
from flows.report.facts.topic_facts import facts_of
from flows.report.tables.scenarios import scenario_sheet
from flows.report.tables.short_names import short_names
from grids.errors import InputError
from grids.space.grid import Box
from grids.tables.census_codes import DistrictJoin
from grids.tables.zones import read_zones
from regionalsim.core.words import ENGLISH
from tests.support import command
from tests.support.made_up_issue import write_districts
from tests.support.reports import bulletin_text, table, web_map_data
from tests.support.weather import as_model_weather, gridded_weather

DATE, PASTURE = "2024-06-15", "Ostertagia on pasture"
# Three districts of one cell each, and the weather of the later years under another name.
CELLS = {
    "North": (-61.5, -32.5, -61, -32),
    "Middle": (-61.5, -33, -61, -32.5),
    "South": (-61.5, -33.5, -61, -33),
}
WEATHER = gridded_weather("2016-01-01", DATE, Box(-61.5, -33.5, -60.5, -32))
THRESHOLDS = [250, 1600, 2500]  # so that the scenario takes some cells across one
CATTLE = {"North": 1000, "Middle": 200, "South": 30}


@pytest.fixture(scope="module")
def issue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    for name, years in {
        "old_2016": ("2016", "2017"),
        "old_2018": ("2018", "2020"),
        "new": ("2021", "2024"),
    }.items():
        WEATHER.sel(time=slice(*years)).to_netcdf(folder / f"{name}.nc")
    (folder / "censo2019.csv").write_text("id,bovinos\nd0,1000\nd1,200\nd2,30\n")
    (folder / "zones.csv").write_text("Código;Zona sanitaria\nd0;Zona Única\nd1;ZONA UNICA\n", "cp1252")
    config = command.write_config(
        folder,
        models=["pasture", "herd"],
        pasture={"risk_thresholds": THRESHOLDS},
        report={
            "districts": write_districts(folder / "d.gpkg", CELLS),
            "cattle": "censo2019.csv",
            "language": "en",
        },
        scenarios={"warm": {"climate": {"temperature_offset": 2}}},
    )
    given = ["--weather", folder / "*.nc", "--zones", folder / "zones.csv", "--region", "Santa Fe"]
    command.run(*given, "--config", config, "--out", folder / "out")
    return folder / "out" / DATE


def larvae(warming):
    weather = as_model_weather(WEATHER).sel(lon=-61.25).sortby("lat", ascending=False)
    return regionalsim.pasture_infectivity(weather.assign(tas=weather.tas + warming)).compute()


def test_a_scenario_has_signed_changes_classes_and_counts(issue):
    rows = pd.read_csv(issue / "scenarios.csv").query("Product == @PASTURE").set_index(["Period", "Name"])
    runs = larvae(0), larvae(2)
    for period, days in {"issue date": 14, "mean of the last 365 days": 365}.items():
        before, after = (one.isel(time=slice(-days, None)).mean("time").values for one in runs)
        own = rows.loc[period].loc[list(CELLS)]
        assert own["Without the scenario"].tolist() == approx(before, rel=1e-4)
        assert own["With the scenario"].tolist() == approx(after, rel=1e-4)
        assert own["Change (%)"].tolist() == approx(100 * (after / before - 1), abs=0.06)
        for column, values in {"without it": before, "with it": after}.items():
            exposed = np.where(values >= THRESHOLDS[1], list(CATTLE.values()), 0)
            assert own[f"In areas at high risk, {column}"].tolist() == exposed.tolist()
        names = np.array(["low", "moderate", "high", "very high"])[np.digitize(after, THRESHOLDS)]
        assert own["Risk with the scenario"].tolist() == names.tolist()
    assert (rows["In areas at high risk, with it"] != rows["In areas at high risk, without it"]).any()
    change = grids.open_issue(issue).pasture_l3_change_by_warm.sel(lon=-61.25)
    assert change.values == approx(100 * (after / before - 1), abs=0.01)
    assert "This scenario assumes a change of +2 °C" in bulletin_text(issue / "bulletin.html")
    drawn = {view["key"] for product in web_map_data(issue)["products"] for view in product["views"]}
    assert "pasture_l3_change_by_warm" in drawn
    assert "pasture_l3_reduced_by_warm" not in drawn


def test_a_province_mostly_beyond_the_range_has_no_class_in_a_scenario_or_in_history(issue, tmp_path):
    shutil.copytree(issue.parent, tmp_path / "out")
    store = tmp_path / "out" / DATE / "risk.zarr"
    zarr.open_array(store / "pasture_in_range")[:] = [[1, 0], [0, 0], [0, 0]]
    changed = Issue(store)
    sheet = scenario_sheet(changed, list(comparisons(changed, facts_of(changed))), ENGLISH)
    rows = pd.DataFrame({one.key: one.cells for one in sheet.columns})
    rows = rows.query("id == '82' and product == @PASTURE")
    assert {*rows["baseline_class"], *rows["class"]} == {"other worms dominate"}
    assert rows["note"].str.contains("no class of risk").all()

    command.regionalsim("history", tmp_path / "out", "--by", "year", "--language", "en", "--out", tmp_path)
    years = pd.read_csv(tmp_path / "history.csv").query("code == 82")
    assert (years["value"].notna().all(), years["class"].isna().all()) == (True, True)
    assert years["note"].str.contains("no class of risk").all()


def test_a_zone_adds_up_its_districts(issue):
    zone, own = table(issue, "zones", PASTURE).loc["Zona Única"], table(issue, "districts", PASTURE)[:2]
    areas = np.cos(np.radians([32.25, 32.75]))
    assert zone["Value"] == approx(np.average(own["Value"], weights=areas), abs=0.02)
    assert zone[["Cattle or dwellings", "Exposed"]].tolist() == [1200, own["Exposed"].sum()]
    assert zone[["What is counted", "Year of the count"]].tolist() == ["cattle", 2019]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("id,zona\n1,A\n1,B\n", "line 3: Uno is in both 'A' and 'B'"),
        ("id,zona\n1,A\n9,A\n", "line 3: no district has the code '9'"),
        ("id,zona\n1,A\n2,\n", "line 3: Dos has no zone"),
        ("id,zona,región\n1,A,B\n", "each be the zone: 'zona' and 'región'"),
        ("id,nombre,zona\n1,Dos,A\n2,Uno,B\n", "The files number them differently"),
    ],
)
def test_a_table_that_would_leave_a_zone_wrong_is_refused(text, problem, tmp_path):
    (tmp_path / "z.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=problem):
        read_zones(tmp_path / "z.csv", DistrictJoin({"1": "Uno", "2": "Dos"}))


def test_the_bulletin_ranks_the_season_as_history_has_it_and_history_dates_the_new_source(issue, tmp_path):
    said = command.regionalsim("history", issue.parent, "--by", "day", "--draw", "82", "--out", tmp_path).err
    days = pd.read_csv(tmp_path / "history.csv").query("code == 82").set_index("period")
    so_far = days[days.index.str.match(r"\d+-06-(0\d|1[0-5])")].groupby("year")["value"].mean()
    rank, text = so_far.rank(ascending=False).iloc[-1], bulletin_text(issue / "bulletin.html")
    assert f"the winter so far (since 1 June) ranks {rank:.0f} of {len(so_far)} years" in text
    assert (
        f"its mean is {so_far.iloc[-1]:,.0f} larvae per kg of dry herbage, "
        f"and the usual one is {so_far.iloc[:-1].median():,.0f}"
    ) in text
    assert "Epidemiological week 24 of 2024" in text
    assert "Endemic channel" in text
    assert days["new_source"].dropna().to_dict() == {"2021-01-01": "new.nc"}
    assert "source changes on 1 January 2021 (new.nc)" in said


def test_the_tables_have_the_short_leads_the_herd_and_numbered_classes(issue):
    row, cell = (
        table(issue, "districts", PASTURE).loc["Middle"],
        grids.open_issue(issue).sel(lat=-32.75, lon=-61.25),
    )
    assert row["Value in 7 days"] == approx(
        cell.pasture_l3_mean_expected.sel(time="2024-06-22").values, abs=0.01
    )
    assert row.filter(like="(eggs per gram)").item() == approx(cell.herd_epg_now.values, abs=0.01)
    assert row["Risk (class 1–4)"] == cell.pasture_risk.values
    assert table(issue, "provinces", PASTURE).index[0] == "Santa Fe"
    normal = cell.pasture_l3_mean_normal_p50.sel(time=~cell.ahead).groupby("time.month").mean()
    assert cell.pasture_usual_peak_month == normal.idxmax()


def test_short_names_survive_a_shapefile_and_their_dictionary_leads_back(issue, tmp_path):
    gpd.read_file(issue / "tables-short-names.gpkg", layer="districts").drop(columns="pas_note").to_file(
        tmp_path / "d.shp"
    )
    long = pd.read_csv(issue / "tables-fields.csv", index_col="short_name")["field"]
    again, original = (
        gpd.read_file(tmp_path / "d.shp").rename(columns=long),
        gpd.read_file(issue / "tables.gpkg", layer="districts"),
    )
    numbers = original.select_dtypes("number")
    pd.testing.assert_frame_equal(again[numbers.columns], numbers)
    assert short_names([("pasture", "herd_epg_now"), ("pastoral", "herd_epg_now")]) == [
        "pas_heepno",
        "pas_heep_2",
    ]


def test_a_changed_climate_gives_no_advice_and_an_idle_scenario_no_table(tmp_path):
    WEATHER.to_netcdf(tmp_path / "w.nc")
    config = command.write_config(
        tmp_path,
        models=["house"],
        climate={"temperature_offset": 2},
        scenarios={"dry": {"climate": {"rain_factor": 0.5}}},
        report={"language": "en"},
    )
    command.run("--weather", tmp_path / "w.nc", "--config", config, "--out", tmp_path / "out")
    for page in (tmp_path / "out" / DATE / "bulletin.html", tmp_path / "out" / "index.html"):
        assert "gives no advice on where or when to spray" in bulletin_text(page)
        assert "Inspect" not in bulletin_text(page)
    # The colony does not depend on rain.
    assert ENGLISH("scenario.changes_nothing") in bulletin_text(tmp_path / "out" / DATE / "bulletin.html")
