import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import InputError, open_weather
from grids.errors import ServiceError
from grids.storage.location import Location
from grids.weather.archive.join import JoinedArchive
from grids.weather.archive.store import Archive
from grids.weather.archive.update import update_archive
from grids.weather.providers.settings import ProviderSettings
from grids.weather.reading.source import WeatherSource, day_range
from grids.weather.reading.stated import ReadOptions
from tests.support.providers import DAY, ORIGINS, Fault, Providers
from tests.support.pulled import FEW_REQUESTS
from tests.support.weather import as_model_weather, gridded_weather

WEATHER, TODAY = gridded_weather("2020-01-01", "2024-12-31"), pd.Timestamp("2024-06-10")
TRUTH = as_model_weather(WEATHER)


@pytest.fixture
def server():
    """POWER's stores of daily maps, which take hundreds of requests, are used only once `lags` is cleared."""
    with Providers(WEATHER, TODAY, dict(FEW_REQUESTS), exact=True) as providers:
        yield providers


def update(server, root, horizon=2, date=None, **changes):
    settings, archive = ProviderSettings(**server.settings(**changes)), Archive(Location(str(root)))
    return update_archive(
        archive, settings, today=server.today, date=date, horizon=horizon, report=lambda _: None
    )


@pytest.fixture(scope="module")
def _filled_once(tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    with Providers(WEATHER, TODAY, FEW_REQUESTS, exact=True) as server:
        update(server, root)
    return root


@pytest.fixture
def filled(_filled_once, tmp_path):
    """`tmp_path` holds an archive that was updated today."""
    shutil.copytree(_filled_once, tmp_path, dirs_exist_ok=True)


def joined(root, result, first="2020-01-01", rain=None):
    return JoinedArchive(
        Archive(Location(str(root))), ("ifs", "gfs"), pd.Timestamp(first), result.issue_date, rain
    )


def assert_true(fields, first, last):
    source = WeatherSource(fields, ReadOptions())
    days = source.days(source.grid)
    assert days.equals(pd.date_range(first, last))
    tas, pr, _ = source.read(day_range(days), source.grid)
    np.testing.assert_allclose([tas, pr], TRUTH.sel(time=days).to_dataarray(), atol=1e-3)


def assert_whole(root, result):
    assert_true(joined(root, result).fields(), "2020-01-01", result.issue_date)


@pytest.mark.parametrize("forecaster", ["ifs", "gfs"])
def test_history_is_bridged_to_today_and_steps_are_removed(server, tmp_path, forecaster):
    server.warming = {"geosit": 1.5, forecaster: np.linspace(-2, 1, 4)}
    result = update(server, tmp_path, horizon=90, forecasts=[forecaster])
    assert (result.issue_date, result.failures) == (TODAY - DAY, {})
    assert_whole(tmp_path, result)
    series = joined(tmp_path, result)
    assert_true(series.forecast_fields(result.forecast_layer), TODAY, TODAY + 14 * DAY)
    assert list(series.source_by_day[-40:]) == ["merra2"] + ["geosit"] * 37 + [forecaster] * 2
    assert series.steps == pytest.approx({"geosit": 1.5, forecaster: 1}, abs=1e-3)
    assert open_weather(tmp_path).indexes["time"][-1] == TODAY


def test_the_next_day_fetches_only_new_and_provisional_days(server, tmp_path, filled):
    server.today += DAY
    server.lags.clear()
    assert_whole(tmp_path, update(server, tmp_path))
    asked = {product: set() for product in ("merra2", "geosit")}
    for product, step in re.findall(
        r"power_(\w+)_daily_spatial_utc.zarr/T2M_MAX/(\d+)", " ".join(server.log)
    ):
        asked[product].add((TODAY - pd.Timestamp(ORIGINS[product])).days - int(step))
    assert asked == {"merra2": set(range(39, 91)), "geosit": set(range(2, 69))}
    assert not [path for path in server.log if "temporal/" in path]
    assert set(re.findall(r"/(?:ifs/|gfs\.)(\d{8})", " ".join(server.log))) == {"20240611"}


def test_a_revised_day_replaces_the_old_and_a_rerun_changes_nothing(server, tmp_path, filled):
    server.weather = WEATHER.where(WEATHER.time != TODAY - 50 * DAY, WEATHER + 2)
    update(server, tmp_path)
    change = (open_weather(tmp_path).tas - TRUTH.tas).sel(time=TODAY - 50 * DAY)
    np.testing.assert_allclose(change, 2, atol=1e-3)
    server.weather = WEATHER
    assert_whole(tmp_path, update(server, tmp_path))
    before = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")}
    update(server, tmp_path)
    assert {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("kind", [503, "cut", "short"])
def test_passing_faults_are_retried(server, tmp_path, filled, kind):
    server.today += DAY
    server.faults = [
        Fault(pattern, kind, 2) for pattern in ("T2M_MIN/", "last_available", "zmetadata", "grib2$", "index$")
    ]
    result = update(server, tmp_path)
    assert [fault for fault in server.faults if fault.times] == []
    assert (result.failures, result.forecast_layer) == ({}, "ifs-run-2024-06-11")
    assert_whole(tmp_path, result)


@pytest.mark.parametrize("kind", [503, "cut", "short", "fill"])
def test_lasting_faults_leave_the_archive_whole_and_the_next_update_recovers(server, tmp_path, filled, kind):
    server.today += 3 * DAY
    server.lags, server.faults = {}, [Fault(r"PRECTOTCORR/|grib2$|f\d+$", kind)]
    result = update(server, tmp_path, horizon=0)
    assert set(result.failures) == {"merra2", "geosit", "ifs", "gfs"}
    assert result.issue_date == TODAY
    assert_whole(tmp_path, result)
    server.lags, server.faults = FEW_REQUESTS, []
    result = update(server, tmp_path)
    assert (result.issue_date, result.failures) == (server.today - DAY, {})
    assert_whole(tmp_path, result)


def test_gfs_stands_in_for_ecmwf_and_a_second_mirror_for_the_first(server, tmp_path):
    server.faults = [Fault("^/ifs", 503)]
    result = update(server, tmp_path / "a")
    assert (result.forecast_layer, set(result.failures)) == ("gfs-run-2024-06-10", {"ifs"})
    assert_whole(tmp_path / "a", result)
    server.faults = []
    assert (
        update(server, tmp_path / "a", ifs_urls=[f"{server.url}/gone", f"{server.url}/ifs"]).forecast_layer
        == "ifs-run-2024-06-10"
    )


def test_a_late_run_gives_way_to_yesterdays_and_a_short_one_is_used_as_it_is(server, tmp_path, filled):
    server.today += DAY
    server.faults = [Fault("/ifs/20240611", 404), Fault("-(10[2-9]|1[1-9].)h-", 404)]
    result = update(server, tmp_path, horizon=90)
    assert_true(joined(tmp_path, result).forecast_fields(result.forecast_layer), TODAY, TODAY + 3 * DAY)


def test_one_broken_mirror_does_not_hide_yesterdays_run_on_another(server, tmp_path, filled):
    server.today += DAY
    server.faults = [Fault("^/broken", 503), Fault("/ifs/20240611", 404)]
    result = update(server, tmp_path, ifs_urls=[f"{server.url}/broken", f"{server.url}/ifs"])
    assert (result.forecast_layer, result.failures) == ("ifs-run-2024-06-10", {})
    assert joined(tmp_path, result).archive.days(result.forecast_layer)[-1] == TODAY + 2 * DAY


def test_an_interrupted_first_download_resumes_and_is_never_used_meanwhile(server, tmp_path):
    server.origins = {"merra2": "2008-01-01"}  # so that a chunk of 16 years ends with 2023
    server.faults = [Fault(r"temporal_utc.zarr/\w+/1\.|geosit", 503)]
    with pytest.raises(ServiceError, match="history ends on 2023-12-31.*503"):
        update(server, tmp_path)
    server.faults, server.log = [], []
    assert_whole(tmp_path, update(server, tmp_path))
    assert not [path for path in server.log if re.search(r"merra2/temporal/.*/T2M_MAX/0\.", path)]


def test_a_past_date_uses_no_later_weather(server, tmp_path):
    result = update(server, tmp_path, date=pd.Timestamp("2023-03-01"))
    assert result.forecast_layer == "ifs-run-2023-03-02"
    assert_whole(tmp_path, result)
    with pytest.raises(InputError, match="not 2024-07-01"):
        update(server, tmp_path, date=pd.Timestamp("2024-07-01"))


def test_chirps_gives_finer_rain_and_only_preliminary_days_are_fetched_again(server, tmp_path):
    options = {"chirps": True, "history_from": "2024-04-20", "horizon": 0, "forecasts": ["gfs"]}
    server.faults = [Fault("/chirps/", "short", 1)]
    result = update(server, tmp_path, **options)
    assert server.faults[0].times == 0
    source = WeatherSource(joined(tmp_path, result, "2024-04-20", rain="chirps").fields(), ReadOptions())
    days = source.days(source.grid)
    factor = np.where(days <= TODAY - 4 * DAY, 2, 1)[:, None, None]
    rain = source.read(day_range(days), source.grid)[1]
    np.testing.assert_allclose(rain, np.kron(TRUTH.pr.sel(time=days) * factor, np.ones((2, 2))), atol=1e-3)
    assert source.resolution["tas"] == "0.5°"
    server.log.clear()
    update(server, tmp_path, **options)
    assert min(re.findall(r"2024\.\d\d\.\d\d", " ".join(server.log))) == "2024.05.22"


def batch(days):
    return WEATHER.isel(time=days).assign(provisional=("time", [False] * len(days)))


def test_appends_keep_the_archive_right_or_are_refused(tmp_path):
    archive = Archive(Location(str(tmp_path)))
    archive.write("merra2", batch([365]))
    archive.write("merra2", batch([366, 365, 366]))
    archive.write("merra2", batch([367]).isel(lat=slice(None, None, -1)))
    for wrong in (
        batch([368]).drop_vars("pr"),
        batch([368]).isel(lon=[0, 1]),
        batch([368]).assign_coords(lon=WEATHER.lon + 0.5),
    ):
        with pytest.raises(ServiceError, match="does not match"):
            archive.write("merra2", wrong)
    stored = Archive(Location(str(tmp_path))).read("merra2", WEATHER.indexes["time"])
    xr.testing.assert_equal(stored, batch([365, 366, 367]))
    assert (stored.pr == 0).any()


def test_tidying_removes_replaced_segments_and_no_users_copy(tmp_path):
    archive = Archive(Location(str(tmp_path)))
    archive.write("ifs-run-2020-01-01", batch([0]))
    (replaced,) = (tmp_path / "segments").iterdir()
    copy = shutil.copytree(replaced, f"{replaced}.old")
    archive.write("ifs-run-2020-01-01", batch([1]))
    archive.remove_unused_segments()
    assert (replaced.exists(), Location(copy).exists(), archive.missing_segments()) == (False, True, [])


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        (json.dumps({"format_version": 2, "layers": {}}), "format 2"),
        ("{", "damaged"),
        (None, "no archive.json"),
    ],
)
def test_an_archive_that_cannot_be_trusted_is_left_alone(tmp_path, manifest, message):
    Archive(Location(str(tmp_path))).write("merra2", batch([0]))
    (tmp_path / "archive.json").unlink()
    if manifest:
        (tmp_path / "archive.json").write_text(manifest)
    with pytest.raises(InputError, match=message):
        Archive(Location(str(tmp_path)))
