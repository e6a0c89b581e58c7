"""What the record holds, and reading it from a folder, a bucket and a web server."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import grids
import regionalsim
from flows.service.steps.tiles import chunk_and_tile_sides
from grids.space.grid import ARGENTINA, Box, Grid
from regionalsim.core.engine import simulate
from regionalsim.models.registry import model_named
from tests.support.real_data import ROOT
from tests.support.recording import WEATHER, Service
from tests.support.weather import as_model_weather, gridded_weather
from tests.support.web_server import serving

pytestmark = pytest.mark.slow
DATE = "2024-06-15"
ROUNDED = ("herd_worms", "herd_inhibited", "herd_epg")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Tests must not change it."""
    service = Service(tmp_path_factory.mktemp("record"))
    service.run(DATE)
    return service


def test_it_holds_every_series_and_the_weather_up_to_the_issue_date(published):
    history, issue = (
        grids.open_history(published.out.local),
        xr.open_zarr(published.out.local / DATE / "risk.zarr"),
    )
    assert all(values.chunks and values.dims == ("time", "lat", "lon") for values in history.values())
    assert history.indexes["time"].equals(pd.date_range("2018-01-01", DATE))
    weather = grids.open_weather(published.folder / "weather.nc").sel(time=slice(DATE)).load()
    in_region = issue.vinchuca_risk.notnull()
    assert 0 < in_region.sum() < in_region.size
    expected = {
        **weather,
        **regionalsim.herd_burden(weather),
        "pasture_l3": regionalsim.pasture_infectivity(weather),
        "gloworm_l3": simulate(model_named("gloworm").simulator, weather).gloworm_l3.transpose("time", ...),
        "vinchuca_house": regionalsim.vinchuca_abundance(weather).where(in_region),
        "vinchuca_coop": regionalsim.vinchuca_abundance(weather, "coop").where(in_region),
    }
    assert {name for name in history if not name.endswith("_warm_up")} == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(history[name], values, rtol=2**-11 if name in ROUNDED else 0, err_msg=name)
    assert (history.pasture_l3.units, history.tas.units, history.format_version) == ("kg-1", "degC", 1)
    assert "know nothing of any real herd" in history.comment
    assert "pasture_in_range is 0" in history.herd_epg.comment


def test_it_marks_the_days_open_to_revision_and_those_that_show_the_made_up_start(tmp_path):
    warmer = xr.DataArray([9, 0, 0, 0, 0, 0], dims="lat")
    service = Service(
        tmp_path, weather=WEATHER.assign({name: WEATHER[name] + warmer for name in ("tasmin", "tasmax")})
    )
    service.run(DATE, models=["pasture", "house"])
    history = grids.open_history(service.out.local).isel(lon=0)
    assert history.time[history.provisional].to_index().equals(pd.date_range(end=DATE, periods=130))
    assert history.pasture_l3_warm_up[:, 0].values.tolist() == [
        day < 365 for day in range(history.sizes["time"])
    ]
    days = history.vinchuca_house_warm_up.sum("time").values
    cool = as_model_weather(service.weather).isel(lat=2, lon=0, time=slice(6 * 365))
    whole, half = (
        regionalsim.vinchuca_abundance(cool, parameters=regionalsim.Parameters(triatoma={"start_size": size}))
        .values.reshape(6, 365)
        .mean(axis=1)
        for size in (300, 150)
    )
    years_that_show_the_start = (2 * abs(whole - half) > 0.025 * whole).argmin()
    assert 730 <= days[0] < days[2] == 365 * years_that_show_the_start
    assert days[-1] == 0  # outside the region


@pytest.mark.parametrize(("first", "carry_over"), [("2018-01-01", 0), ("2019-05-01", 0.5)])
def test_unmarked_days_of_the_paddocks_do_not_depend_on_when_the_weather_starts(tmp_path, first, carry_over):
    weather = gridded_weather("2010-01-01", DATE, Box(-61.5, -35, -61, -32))
    change = xr.DataArray([8, 4, 0, -2, -4, -7], dims="lat")
    weather = weather.assign({name: weather[name] + change for name in ("tasmin", "tasmax")})
    tables = {"models": ["pasture", "herd", "gloworm"], "herd": {"carry_over": carry_over}}
    for name, start in (("long", None), ("short", first)):
        Service(tmp_path / name, weather=weather.sel(time=slice(start, None))).run(DATE, **tables)
    short = grids.open_history(tmp_path / "short" / "out").load()
    long = grids.open_history(tmp_path / "long" / "out").sel(time=short.time).load()
    for name in ("pasture_l3", "gloworm_l3", *ROUNDED):
        error = abs(short[name] - long[name]) / long[name].mean("time")
        assert error.where(~short[f"{name}_warm_up"]).max() < 0.025, name
    warm, *_, cool = short.gloworm_l3_warm_up.sum("time").values.ravel()
    assert warm <= 2 * 365 < 4 * 365 < cool
    assert (short.herd_worms_warm_up.sum("time").max() > 365) == bool(carry_over)


def test_a_short_history_has_none_of_its_repeated_years(tmp_path):
    service = Service(tmp_path, weather=WEATHER.sel(time=slice("2022-03-01", None)))
    service.run(DATE, models=["coop"])
    history, issue = grids.open_history(tmp_path / "out"), xr.open_zarr(tmp_path / "out" / DATE / "risk.zarr")
    assert history.indexes["time"].equals(pd.date_range("2022-03-01", DATE))
    np.testing.assert_array_equal(
        history.tas[:, 0, 0], as_model_weather(service.weather).tas[: len(history.time), 0, 0]
    )
    np.testing.assert_allclose(history.vinchuca_coop[-365:], issue.vinchuca_coop[:365], rtol=2**-11)
    assert "first year was repeated" in history.vinchuca_coop.comment


def test_it_has_its_crs_and_can_be_saved_as_netcdf_and_geotiff(published, tmp_path):
    history = grids.open_history(published.record.local)
    history.to_netcdf(tmp_path / "history.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "history.nc", decode_coords="all"), history)
    history.pasture_l3.sel(time=DATE).rio.to_raster(tmp_path / "day.tif")
    with xr.open_dataarray(tmp_path / "day.tif", engine="rasterio") as raster:
        assert (raster.rio.crs, raster.rio.bounds()) == ("EPSG:4326", (-61.5, -35, -60.5, -32))


def test_the_manuals_example_runs(published, capsys):
    example = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "record.md").read_text("utf-8"))[1]
    exec(example.replace('"demo"', repr(str(published.out))), {})
    assert float(capsys.readouterr().out) > 1


def test_each_part_is_plain_zarr(published):
    history, store = grids.open_history(published.out.local), published.record.local
    assert xr.open_zarr(store).format_version == 1
    for source, name in (
        ("weather", "tas"),
        ("weather", "pr"),
        ("herd", "herd_epg"),
        ("house", "vinchuca_house"),
    ):
        parts = (xr.open_zarr(store, group=published.parts(period)[source]) for period in ("final", "recent"))
        xr.testing.assert_equal(
            xr.concat([one[name] for one in parts], "time"), history[name].reset_coords(drop=True)
        )


def test_a_web_server_sends_only_the_chunks_of_the_point_that_is_asked_for(published):
    with serving(published.folder) as (url, asked):
        history = grids.open_history(f"{url}/out/")
        assert asked == ["/out/history.zarr/record.json"]
        point = history.pasture_l3.sel(lat=-34.8, lon=-61.3, method="nearest").load()
        assert [path.rpartition("/")[2] for path in asked[1:]] == ["0.1.0", "0.1.0"]
        with pytest.raises(grids.InputError, match="no record"):
            grids.open_history(url)
    xr.testing.assert_identical(point, grids.open_history(published.out.local).pasture_l3[:, -1, 0].load())


@pytest.mark.parametrize("years", [5, 11, 25, 45, 100])
def test_a_points_series_is_in_chunks_of_a_few_megabytes_even_unpacked(years):
    chunk, tile = chunk_and_tile_sides(Grid.with_step(0.1, ARGENTINA), 365 * years)
    assert tile % chunk == 0
    assert 4 * (365 * years * chunk**2 + 495 * tile**2) < 2.5e6


def test_a_bucket_holds_the_same_record_and_the_next_run_takes_up_from_it(published, bucket, tmp_path):
    service = Service(tmp_path, f"{bucket}/out")
    service.run("2024-06-14", models=["pasture"])
    assert service.run(DATE, models=["pasture"]) == ""
    found, expected = (
        grids.open_history(str(one.out))[["pasture_l3", "tas"]] for one in (service, published)
    )
    xr.testing.assert_equal(found, expected)
    assert service.files("history.zarr") == service.from_nothing(DATE, models=["pasture"]).files(
        "history.zarr"
    )


def test_the_weather_can_be_left_out(tmp_path):
    service = Service(tmp_path)
    service.run(DATE, models=["coop"])
    before = service.parts()
    assert "no longer holds weather" in service.run(DATE, models=["coop"], history={"include_weather": False})
    assert list(grids.open_history(service.out.local)) == ["vinchuca_coop", "vinchuca_coop_warm_up"]
    assert service.parts() == {"coop": before["coop"]}
    assert not [name for name in service.out.files() if "/tas/" in name or "/pr/" in name]


def test_synthetic_weather_is_labelled_on_the_record_its_series_and_its_parts(tmp_path):
    from grids.weather.synthetic import synthetic_weather

    service = Service(
        tmp_path, weather=synthetic_weather(Grid.of(WEATHER), pd.date_range("2023-01-01", DATE))
    )
    service.run(DATE, models=["pasture"])
    history = grids.open_history(service.out.local)
    part = json.loads((service.record / service.parts()["pasture"] / ".zattrs").read())
    for label in (history.title, history.pasture_l3.comment, history.tas.comment, part["title"]):
        assert "synthetic" in label.lower()
