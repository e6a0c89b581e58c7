"""`history` and `open_issue`, on the issue that other tests share."""

import shutil

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import grids
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.published import Issue
from flows.report.facts.topic_facts import facts_of
from grids.storage.location import Location
from grids.tables.year_groups import SEASONS
from tests.flows.conftest import DATE
from tests.support.command import refusal, regionalsim, run, write_config
from tests.support.real_data import GRID_FILE
from tests.support.web_server import serving

CELL = {"lat": -33.25, "lon": -61.25}


def history(address, out, *options):
    regionalsim("history", address, "--out", out, *options)
    return pd.read_csv(out / "history.csv", dtype={"code": str, "period": str, "year": str})


def test_the_last_day_agrees_with_the_issues_tables(issue, tmp_path, monkeypatch):
    monkeypatch.setattr("flows.report.history.tables.MAX_WORKBOOK_ROWS", 0)
    facts = facts_of(Issue(issue / "risk.zarr", Districts.load(issue / DISTRICTS_FILE)))[:2]
    for level, options in {"provinces": [], "districts": ["--districts", "published"]}.items():
        table = history(issue.parent, tmp_path, "--by", "day", *options)
        table = table[(table.period == DATE) | table.period.isna()]
        rows = [row for topic in facts for row in topic.level(level)]
        assert table.code.tolist() == [row.place.id for row in rows]
        assert_allclose(table[["value", "class"]], [(row.value, row.risk) for row in rows], rtol=1e-5)
        assert table.note[table.value.isna()].notna().all()
    assert not (tmp_path / "history.xlsx").exists()


def test_places_on_the_web_get_tables_pictures_and_maps_of_their_own_cells(issue, tmp_path):
    (tmp_path / "p.csv").write_text("name,lat,lon\n=1+1,-33.3,-61.3\nsea,-40,-50\n")
    (tmp_path / "g.csv").write_text("year,group\n2020,=wet\n2021,=wet\n1990,old\n")
    options = ["--places", tmp_path / "p.csv", "--year-groups", tmp_path / "g.csv", "--series", "pasture_l3"]
    out = tmp_path / "out"
    with serving(issue.parent) as (address, _):
        table = history(address, out, "--by", "year", "--draw", "2", "--maps", *options)
    cell = grids.open_history(issue.parent).sel(CELL)
    yearly = cell.pasture_l3.where(~cell.pasture_l3_warm_up).to_series().resample("YS").mean().dropna()
    own = table[table.name == "'=1+1"]
    assert_allclose(own.value, yearly, rtol=1e-5)
    assert own.iloc[-1][["days", "partial", "provisional"]].tolist() == [167, 1, 1]
    assert_allclose(own["rank"], own.value.where(own.partial == 0).rank(ascending=False))
    assert table.note.iloc[-1].startswith("En el mar")

    wet, old, _ = pd.read_csv(out / "groups.csv").to_dict("records")
    mean = yearly["2020":"2021"].mean()
    anomaly = mean - own.value[own.partial == 0].mean()
    assert (wet["group"], wet["years"], old["years"]) == ("'=wet", 2, 0)
    with xr.open_dataset(out / "maps" / "pasture_l3.nc") as maps:
        mapped = maps.sel(CELL).isel(composite=0)[["pasture_l3", "pasture_l3_anomaly"]].to_array().values
    assert_allclose([mapped, (wet["mean"], wet["anomaly"])], [(mean, anomaly)] * 2, atol=0.01)

    name = openpyxl.load_workbook(out / "history.xlsx").worksheets[0]["B2"]
    assert (name.value, name.data_type) == ("=1+1", "s")
    assert [file.name for file in (out / "pictures").iterdir()] == ["2_1_1_pasture_l3.png"]
    assert "weather.nc" in (out / "history-notice.txt").read_text("utf-8")


def test_a_users_own_polygons_are_reported_on(issue, tmp_path):
    zone = gpd.GeoDataFrame(
        {"nombre": ["Zona I"]}, geometry=[shapely.box(-61.4, -33.4, -61.1, -33.1)], crs=4326
    )
    zone.to_file(file := tmp_path / "zones.geojson")
    table = history(issue.parent, tmp_path, "--by", "year", "--series", "tas", "--districts", file)
    assert set(table.name) == {"Zona I"}
    assert_allclose(
        table.value,
        grids.open_history(issue.parent).tas.sel(CELL).to_series().resample("YS").mean(),
        rtol=1e-5,
    )
    assert "zones.geojson" in (tmp_path / "history-notice.txt").read_text("utf-8")


def test_noaas_years_begin_in_july_or_bring_a_warning(issue, tmp_path):
    rows = [f"{season} {year} 1.0" for year in (2020, 2021) for season in SEASONS]
    (tmp_path / "oni.txt").write_text("\n".join(["SEAS YR ANOM", *rows]))
    options = ["--by", "year", "--series", "pr", "--year-groups", tmp_path / "oni.txt", "--language", "en"]
    for more, year in (([], "2020/2021"), (["--first-month", 1], "2020")):
        assert year in set(history(issue.parent, tmp_path, *options, *more).year)
        assert ("wrong phase" in (tmp_path / "history-notice.txt").read_text("utf-8")) == bool(more)


def test_a_years_anomaly_is_mapped_in_its_place(issue, tmp_path):
    history(issue.parent, tmp_path, "--by", "year", "--series", "tas", "--maps")
    yearly = grids.open_history(issue.parent).tas.sel(CELL).to_series()[:"2023"].resample("YS").mean()
    with rasterio.open(tmp_path / "maps" / "tas_anomaly_2020.tif") as raster:
        ((found,),) = raster.sample([(CELL["lon"], CELL["lat"])])
    assert found == pytest.approx(yearly["2020-01-01"] - yearly.mean(), abs=1e-4)
    assert not (tmp_path / "maps" / "tas_2024.tif").exists()


def test_mistakes_are_refused_and_nothing_is_overwritten(issue, tmp_path):
    listed = tmp_path / "groups.csv"
    listed.write_text("year,group\n2020,a\n")
    for problem, options in {
        "which is an input": ["--year-groups", listed],
        "It has pasture_l3_mean": ["--series", "larvae"],
        "no place in the table": ["--draw", "Atlantis"],
        "not both": ["--districts", "published", "--places", listed],
        "polygons or 'published'": ["--districts", "absent.gpkg"],
        "--maps needs": ["--maps"],
    }.items():
        assert problem in refusal("history", issue.parent, "--by", "epiweek", "--out", tmp_path, *options)
    assert list(tmp_path.iterdir()) == [listed]


def test_a_record_of_another_run_is_refused(issue, tmp_path, monkeypatch):
    record = grids.open_history(issue.parent).assign_attrs(issue_date="2024-06-14")
    monkeypatch.setattr("flows.cli.commands.history.open_history", lambda _: record)
    assert "not from the same run" in refusal("history", issue.parent, "--by", "year", "--out", tmp_path)


def test_tandils_larvae_match_an_independent_weighting(real_data, tmp_path):
    districts, tandil = (
        gpd.read_file(real_data / "boundaries" / "departamentos.geojson"),
        tmp_path / "t.geojson",
    )
    districts[(districts.drop(columns="geometry") == "Tandil").any(axis=1)].to_file(tandil)
    config = write_config(tmp_path, models=["pasture"])
    options = ["--region", tandil, "--districts", tandil, "--horizon", 0, "--config", config]
    run("--weather", real_data / GRID_FILE, "--date", "2026-06-30", *options, "--out", tmp_path / "maps")
    table = history(tmp_path / "maps", tmp_path / "out", "--by", "day", "--districts", "published")
    expected = [884, 1933, 2395, 2042, 1764, 1239, 961, 2031, 319, 1740, 1546]
    assert_allclose(table.value[table.period.str.endswith("-06-30")], expected, rtol=0.01)


def test_an_opened_issue_has_its_crs_and_flags_the_days_ahead(issue, tmp_path):
    data = grids.open_issue(issue.parent)
    assert data.time[~data.ahead].values[-1] == np.datetime64(DATE)
    assert int(data.ahead.sum()) == data.horizon_days
    data.to_netcdf(tmp_path / "issue.nc")
    with xr.open_dataset(tmp_path / "issue.nc", decode_coords="all") as again:
        assert again.rio.crs == data.pasture_l3.rio.crs == "EPSG:4326"
        xr.testing.assert_equal(again.pasture_risk, data.pasture_risk)
    for path in (issue, issue / "risk.zarr"):
        assert grids.open_issue(path).attrs == data.attrs
    with pytest.raises(grids.InputError, match="open_history"):
        grids.open_issue(issue.parent / "history.zarr")


def test_an_issue_opens_on_object_storage(issue, bucket, tmp_path):
    kept = ("lat", "lon", "time", "pasture_value_d000")
    shutil.copytree(
        issue / "risk.zarr",
        tmp_path / "risk.zarr",
        ignore=lambda _, names: [one for one in names if one[0].isalpha() and one not in kept],
    )
    Location(bucket).upload(tmp_path)
    xr.testing.assert_equal(*(grids.open_issue(path).pasture_value_d000 for path in (bucket, issue)))
