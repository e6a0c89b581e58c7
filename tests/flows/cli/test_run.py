import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import grids
import regionalsim as models
from grids.space.grid import Box, Grid
from tests.flows.conftest import DATE
from tests.support.command import contents, refusal, regionalsim, run, write_config
from tests.support.processes import COMMAND, finished
from tests.support.providers import Providers
from tests.support.weather import SMALL_BOX, as_model_weather, gridded_weather


def opened(out, date=DATE):
    return xr.open_zarr(out / date / "risk.zarr").load()


def notes(store):
    return " ".join(note["en"] for note in json.loads(store.notes))


def test_an_issue_holds_the_models_series_and_their_classes(issue, inputs):
    store, weather = (opened(issue.parent), grids.open_weather(inputs / "weather.nc").sel(time=slice(DATE)))
    assert store.indexes["time"].equals(
        pd.date_range(end=pd.Timestamp(DATE) + pd.Timedelta(days=90), periods=455)
    )
    larvae, bugs = (
        models.pasture_infectivity(weather).compute(),
        models.vinchuca_abundance(weather).compute(),
    )
    inland = store.vinchuca_risk.notnull().values
    assert 0 < inland.sum() < inland.size  # Buenos Aires is outside the vinchuca region
    assert store.pasture_risk.std() > 0 < store.vinchuca_risk.std()
    for name, series in {"pasture_l3": larvae, "vinchuca_house": np.where(inland, bugs, np.nan)}.items():
        np.testing.assert_allclose(store[name][:365], series[-365:], rtol=2**-11)  # three digits are stored
        np.testing.assert_array_equal(store[name][364], series[-1])
    np.testing.assert_array_equal(
        store.pasture_risk, 1 + np.digitize(larvae[-14:].mean("time"), [250, 1000, 2500])
    )
    np.testing.assert_array_equal(
        store.vinchuca_risk.values[inland], 1 + np.digitize(bugs[-1], [50, 200, 400])[inland]
    )
    expected = models.chagas_potential(weather).assign(
        vinchuca_coop_growth=models.vinchuca_growth(weather.sel(time=slice("2023")), "coop")
    )
    for name, values in expected.items():
        np.testing.assert_allclose(store[name].values[inland], values.values[inland], rtol=1e-6)


def test_the_store_says_what_it_is(issue):
    store = opened(issue.parent)
    assert (store.format_version, store.native_resolution, store.synthetic) == (1, "0.5°", "false")
    assert json.loads(store.weather_sources) == ["weather.nc"]
    assert json.loads(store.parameters)["ostertagia"]["dung_mortality"] == 0.01
    assert "know nothing of any real herd" in store.comment
    assert json.loads((issue / "risk.zarr" / ".zgroup").read_text())["zarr_format"] == 2
    assert store.pasture_peak.min() >= np.datetime64(DATE)
    assert [store[f"pasture_risk_d{lead:03d}"].skill for lead in (7, 90)] == ["shown", "none"]
    assert "no skill shown" in store.pasture_risk_d090.long_name


@pytest.mark.slow
def test_other_later_weather_and_one_thread_give_the_same_bytes(issue, arguments, tmp_path):
    weather = gridded_weather()
    weather.where(weather.time <= np.datetime64(DATE), weather + 4).isel(time=slice(-9)).to_netcdf(
        tmp_path / "weather.nc"
    )
    out = shutil.copytree(issue.parent, tmp_path / "out")
    published = (file for file in out.rglob("*") if not {".lock", ".work"} & set(file.parts))
    stamps = {file: file.stat().st_mtime_ns for file in published}
    config = write_config(tmp_path, compute={"threads": 1})
    assert (
        "unchanged"
        in run("--weather", tmp_path / "weather.nc", *arguments[2:], "--config", config, "--out", out).err
    )
    assert {file: file.stat().st_mtime_ns for file in stamps} == stamps


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (None, [], "bad.nc does not exist"),
        (lambda w: w.drop_vars("pr"), [], "no variable for rain"),
        (lambda w: w.assign(pr=w.pr.assign_attrs(units="cups")), [], "unknown units, 'cups'"),
        (lambda w: w.isel(time=slice(300)), [], "too short"),
        (lambda w: w, ["--region", "Jujuy"], "'Jujuy' (longitude -67.2"),
        (
            lambda w: w.assign_coords(lon=w.lon + 100),
            [],
            "data covers longitude 38 to 40, latitude -35 to -32",
        ),
        (lambda w: w, ["--region", "Entre Rio"], "Did you mean 'Entre Ríos'"),
        (lambda w: w, ["--date", "2025-01-01"], "does not include 2025-01-01"),
        (lambda w: w.drop_isel(time=range(400, 410)), [], "2017-02-04 to 2017-02-13"),
        (lambda w: w, ["--horizon", "366"], "horizon = 366"),
        (lambda w: w, ["--resolution", "0.001"], "limit is 2,000,000"),
        (lambda w: w, ["--province", "Salta", "--horizon", "0"], "No part of Salta"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_the_last_issue(issue, tmp_path, spoil, options, message):
    out = shutil.copytree(issue.parent, tmp_path / "out")
    if spoil:
        spoil(gridded_weather()).to_netcdf(tmp_path / "bad.nc")
    assert message in refusal("run", "--no-prefect", "--weather", tmp_path / "bad.nc", "--out", out, *options)
    assert contents(out) == contents(issue.parent)


def test_a_short_patchy_history_is_used_and_said_to_be(tmp_path):
    weather = gridded_weather("2022-06-01", DATE, Box(-59, -38, -58, -37))
    weather.drop_isel(time=range(100, 120)).to_netcdf(tmp_path / "w.nc")
    said = run("--weather", tmp_path / "w.nc", "--fill-gaps", "--language", "en", "--out", tmp_path).err
    store = opened(tmp_path)
    for phrase in (
        "first year was repeated",
        "Too few past years",
        "too few past years for a normal",
        "Gaps of over 5 days",
        "not reach the vinchuca",
    ):
        assert phrase in said
        assert phrase in notes(store)
        assert phrase in (tmp_path / DATE / "bulletin.html").read_text("utf-8")
    assert store.time[-1] == np.datetime64(DATE)
    assert "vinchuca_risk" not in store


@pytest.mark.slow
def test_regridding_with_elevation_warms_the_valleys(tmp_path):
    flat = (
        gridded_weather("2019-01-01", DATE)
        .isel(lat=0, lon=0, drop=True)
        .broadcast_like(gridded_weather("2019", "2019").isel(time=0, drop=True))
    )
    flat.to_netcdf(tmp_path / "w.nc")
    fine = Grid.with_step(0.25, SMALL_BOX)
    xr.DataArray(np.tile([0.0, 1000], (12, 4)), fine.coords, name="z").to_netcdf(tmp_path / "dem.nc")
    options = [
        "--resolution",
        0.25,
        "--elevation",
        tmp_path / "dem.nc",
        "--region",
        "argentina",
        "--horizon",
        0,
    ]
    run(
        "--weather",
        tmp_path / "w.nc",
        *options,
        "--config",
        write_config(tmp_path, models=["house"]),
        "--out",
        tmp_path,
    )
    store, weather = opened(tmp_path), as_model_weather(flat).isel(lat=0, lon=0)
    for column, change in ((2, 3.25), (3, -3.25)):
        expected = models.vinchuca_abundance(weather.assign(tas=weather.tas + change))[-365:]
        np.testing.assert_allclose(store.vinchuca_house[:, 5, column], expected, rtol=1e-3)
    assert store.native_resolution == "0.5°"
    assert "regridded to 0.25°, with temperature corrected" in notes(store)


@pytest.mark.slow
def test_a_forecast_file_with_members_on_another_grid(inputs, tmp_path):
    ahead = gridded_weather(DATE, "2024-06-25", SMALL_BOX.padded(1), 0.25)
    members = xr.concat([ahead.assign(tasmax=ahead.tasmax + n) for n in range(12)], "number")
    members.to_netcdf(tmp_path / "f.nc")
    common = ["--weather", inputs / "weather.nc", "--forecast", tmp_path / "f.nc", "--out", tmp_path]
    run(*common, "--date", DATE, "--horizon", 20, "--config", write_config(tmp_path, models=["coop"]))
    store = opened(tmp_path)
    assert (store.members, store.horizon_days) == (12, 20)
    assert "forecast for 10 days, then the weather of 8 past years" in notes(store)
    assert (store.vinchuca_coop_p90 - store.vinchuca_coop_p10).sel(time="2024-06-22").min() > 0
    assert "lacks 2024-06-02" in refusal("run", "--no-prefect", *common, "--date", "2024-06-01")
    members.sel(lat=slice(-33, None)).to_netcdf(tmp_path / "half.nc")
    assert "no values in" in refusal(
        "run", "--no-prefect", *common, "--forecast", tmp_path / "half.nc", "--date", DATE
    )


@pytest.mark.slow
def test_rasters_scenarios_and_a_changed_climate(inputs, tmp_path):
    dogs = xr.DataArray(np.tile([0.0, 4, 4, np.nan], (6, 1)), Grid.with_step(0.5, SMALL_BOX).coords)
    dogs.rename(lat="y", lon="x").rio.write_crs(4326).rio.to_raster(tmp_path / "dogs.tif")
    scenarios = {"spray": {"house": {"sprays": [{"yearly": "04-01"}]}}}
    config = write_config(
        tmp_path,
        models=["house"],
        house={"dogs": "dogs.tif"},
        climate={"temperature_offset": 2},
        scenarios=scenarios,
    )
    run("--weather", inputs / "weather.nc", "--date", DATE, "--config", config)
    store, weather = (
        opened(tmp_path / "out"),
        grids.open_weather(inputs / "weather.nc").sel(time=slice(DATE)),
    )
    expected = models.vinchuca_abundance(weather.assign(tas=weather.tas + 2), maps={"house.dogs": dogs})
    np.testing.assert_array_equal(store.vinchuca_house[364, 0], expected[-1, 0])
    assert store.vinchuca_house_reduced_by_spray.min() > 10
    for name in ("risk.qgs", "provinces.csv", "bulletin.html", "map.html"):
        assert "ESCENARIO CLIMÁTICO" in (tmp_path / "out" / DATE / name).read_text("utf-8")


@pytest.mark.slow
def test_hindcast_scores_can_mark_a_run(inputs, tmp_path):
    config = write_config(tmp_path, models=["pasture"], forecast={"horizon": 30})
    printed = regionalsim(
        "hindcast", "--weather", inputs / "weather.nc", "--config", config, "--out", tmp_path / "skill.csv"
    ).out
    table = pd.read_csv(tmp_path / "skill.csv")
    assert printed == (tmp_path / "skill.csv").read_text()
    assert (table.lead.tolist(), table.issues[0], table.first_issue[0]) == ([7, 14, 30], 48, "2021-01-01")
    config = write_config(tmp_path, models=["pasture"], forecast={"skill_table": "skill.csv"})
    run("--weather", inputs / "weather.nc", "--date", DATE, "--config", config)
    assert [opened(tmp_path / "out")[f"pasture_risk_d{lead:03d}"].skill for lead in (7, 60)] == [
        "shown",
        "unmeasured",
    ]


@pytest.mark.slow
def test_a_mistake_found_inside_a_prefect_task_gives_no_traceback(arguments, tmp_path):
    failed = finished(*COMMAND, "run", *arguments, "--region", "Jujuy", "--out", tmp_path)
    assert (failed.returncode, failed.stderr.count("outside the weather")) == (2, 1)
    assert "Traceback" not in failed.stderr + failed.stdout


def test_help_loads_none_of_the_heavy_libraries():
    done = finished(COMMAND[0], "-X", "importtime", *COMMAND[1:], "--help")
    assert "hindcast" in done.stdout
    assert not [name for name in ("numpy", "pandas", "prefect", "pydantic") if name in done.stderr]


@pytest.mark.slow
def test_an_unused_raster_is_harmless_and_failed_boundaries_are_announced(inputs, tmp_path):
    xr.DataArray(np.ones((6, 4)), Grid.with_step(0.5, SMALL_BOX).coords, name="dogs").to_netcdf(
        tmp_path / "dogs.nc"
    )
    with Providers(gridded_weather("2024", "2024"), None) as server:
        config = write_config(
            tmp_path, models=["pasture"], house={"dogs": "dogs.nc"}, providers=server.settings()
        )
        said = run(
            "--weather", inputs / "weather.nc", "--districts", "georef", "--horizon", 0, "--config", config
        ).err
    assert "Warning: The official boundaries could not be downloaded" in said
