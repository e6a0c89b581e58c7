"""Providers that send wrong values in good order."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids.space.grid import Grid
from grids.storage.location import Location
from grids.weather.archive.store import Archive
from grids.weather.climate.area_checks import QUANTITIES, AreaCheck, area_means
from tests.support.providers import DAY, Providers
from tests.support.pulled import FEW_REQUESTS, pulled, said
from tests.support.real_data import GRID_FILE
from tests.support.weather import as_model_weather, gridded_weather

WEATHER, TODAY = gridded_weather("2023-01-01", "2024-06-30"), pd.Timestamp("2024-03-28")
GFS = {"forecasts": ["gfs"]}


@pytest.fixture
def server():
    with Providers(WEATHER, TODAY, dict(FEW_REQUESTS), exact=True) as providers:
        yield providers


@pytest.fixture(scope="module")
def _yesterdays_archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yesterday")
    with Providers(WEATHER, TODAY - DAY, FEW_REQUESTS, exact=True) as providers:
        pulled(providers, folder, GFS)
    return folder / "archive"


@pytest.fixture
def archive(_yesterdays_archive, tmp_path):
    return shutil.copytree(_yesterdays_archive, tmp_path / "archive")


def assert_true(prepared, names=("tas", "pr"), days=slice(None)):
    found = prepared.weather.open()[list(names)].isel(time=days).compute()
    assert found.time[-1] == TODAY - DAY
    truth = as_model_weather(WEATHER).sel(time=found.time, lat=found.lat, lon=found.lon)
    xr.testing.assert_allclose(found, truth[list(names)].transpose(*found.tas.dims), atol=1e-3)


@pytest.mark.parametrize(
    ("fault", "alert"),
    [
        ({"wetting": {"merra2": 1 / 24}}, "rain from NASA POWER (MERRA-2)"),
        ({"units": {"PRECTOTCORR": "mm/hour"}}, "rain from NASA POWER (GEOS-IT)"),
        ({"warming": {"geosit": -15}}, "temperatures from NASA POWER (GEOS-IT)"),
    ],
)
def test_only_the_bad_variable_is_set_aside(server, archive, tmp_path, fault, alert):
    vars(server).update(fault)
    prepared = pulled(server, tmp_path, GFS)
    assert_true(prepared)
    assert alert in " ".join(prepared.alerts)
    sound = "pr" if "warming" in fault else "tas"
    assert Archive(Location(str(archive))).sound_days("geosit", sound)[-1] == TODAY - 3 * DAY


def test_a_new_archive_goes_on_with_forecasts_and_the_seasons_mean(server, tmp_path):
    server.wetting = {"geosit": 24}
    prepared = pulled(server, tmp_path, GFS)
    assert_true(prepared, days=slice(-15, None))
    assert_true(prepared, ["tas"])
    assert prepared.weather.open().pr[-39:-15].max() < 10
    assert "rain from NASA POWER (GEOS-IT) was set aside" in prepared.alerts[0]

    server.wetting = {}
    assert_true(mended := pulled(server, tmp_path, GFS))
    assert mended.alerts == []


@pytest.mark.parametrize(
    ("fault", "alert"),
    [
        ({"warming": {"merra2": -12}}, "temperatures from NASA POWER (MERRA-2)"),
        ({"wetting": {"merra2": 1 / 24}}, "rain from NASA POWER (MERRA-2)"),
    ],
)
def test_a_new_archive_takes_the_weeks_that_merra2_spoilt_from_geosit(server, tmp_path, fault, alert):
    vars(server).update(fault, spoilt_from=TODAY - 85 * DAY)
    prepared = pulled(server, tmp_path, GFS)
    assert_true(prepared)
    assert [alert in one for one in prepared.alerts] == [True]


def test_bad_rain_that_an_earlier_release_archived_is_not_kept_and_blames_no_other(server, archive, tmp_path):
    server.wetting = {"geosit": 1 / 24}
    pulled(server, tmp_path, GFS, weather={"climate_check": False})
    assert [one.split(" was")[0] for one in pulled(server, tmp_path, GFS).alerts] == [
        "Implausible rain from NASA POWER (GEOS-IT)"
    ]
    assert Archive(Location(str(archive))).sound_days("geosit", "pr")[-1] < TODAY - 69 * DAY


def test_new_days_that_no_other_source_has_are_judged_by_the_archives_climate(server, archive, tmp_path):
    server.today += 28 * DAY
    server.weather = WEATHER.assign(pr=WEATHER.pr.where(WEATHER.time < TODAY, 24 * WEATHER.pr))
    prepared = pulled(server, tmp_path, {"forecasts": []})
    assert "rain from NASA POWER (GEOS-IT)" in " ".join(prepared.alerts)
    assert prepared.weather.open().pr.max() <= WEATHER.pr.max()


@pytest.mark.parametrize("factor", [24, 1 / 24])
def test_a_bad_forecast_gives_way_to_the_next(server, archive, tmp_path, factor):
    server.wetting = {"ifs": factor}
    prepared = pulled(server, tmp_path, {}, horizon=1)
    assert_true(prepared)
    assert "rain from ECMWF" in " ".join(prepared.alerts)
    assert [credit for credit in prepared.credits if "ECMWF" in credit] == []
    assert len(prepared.forecast) == 1


def test_a_forecast_that_was_archived_day_by_day_is_still_compared_with_the_history(
    server, archive, tmp_path
):
    days = pd.date_range(end=TODAY - DAY, periods=20)
    dry = WEATHER.sel(time=days).assign(pr=lambda one: 0 * one.pr, provisional=("time", [False] * len(days)))
    Archive(Location(str(archive))).write("ifs", dry)
    prepared = pulled(server, tmp_path, {}, horizon=1)
    assert_true(prepared)
    assert "rain from ECMWF" in " ".join(prepared.alerts)


@pytest.mark.parametrize("storm_day", [0, -1])
def test_a_storm_that_sources_put_either_side_of_a_batchs_end_is_no_fault(storm_day):
    check, days = AreaCheck("pr", Grid.of(WEATHER)), pd.date_range("2024-01-01", periods=32)
    inside, outside = pd.Series(3.0, days[1:-1]), pd.Series(3.0, days)
    inside.iloc[storm_day] = outside.iloc[storm_day] = 90
    assert check.disagreements(inside, outside).empty
    assert check.disagreements(outside, inside).empty
    assert inside.index[storm_day] in check.disagreements(inside, pd.Series(3.0, days))


def test_imergs_late_days_stay_open_and_a_new_version_replaces_all(server, archive, tmp_path):
    def total(prepared, day):
        return float(prepared.weather.open().pr.sel(time=slice(day, pd.Timestamp(day) + 30 * DAY)).sum())

    first = pulled(server, tmp_path, GFS | {"imerg": True})  # as an earlier release froze them
    assert "Late run" not in said(first, warnings=False)
    imerg, server.wetting = GFS | {"imerg": True, "imerg_final_until": "2023-09-30"}, {"imerg": 0.5}
    second = pulled(server, tmp_path, imerg)
    assert "after 30 September 2023 is provisional" in said(second, warnings=False)
    changes = [total(second, day) / total(first, day) for day in ("2023-02-01", "2023-10-01")]
    assert (changes, second.alerts) == (pytest.approx([1, 0.5], abs=0.01), [])

    server.version = "v11"
    third = pulled(server, tmp_path, imerg)
    assert total(third, "2023-02-01") / total(first, "2023-02-01") == pytest.approx(0.5, abs=0.01)
    assert "new version (v11)" in third.alerts[0]
    assert json.loads((archive / "archive.json").read_text())["layers"]["imerg"]["version"] == "v11"
    assert pulled(server, tmp_path, imerg).alerts == third.alerts  # the third may have failed later on
    server.today += 7 * DAY
    assert pulled(server, tmp_path, imerg).alerts == []


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_no_real_storm_or_drought_is_set_aside(real_data, quantity):
    """Each year against the three before, and against a source that is twice as wet and a day late."""
    weather = xr.open_dataset(real_data / GRID_FILE)
    series, grid = area_means(weather, quantity), Grid.of(weather)
    assert AreaCheck(quantity, grid).beyond_climate(series).empty
    for year in range(2018, 2027):
        check = AreaCheck(quantity, grid, record=series[str(year - 3) : str(year - 1)])
        assert check.beyond_climate(series.loc[str(year)]).empty
    if quantity == "pr":
        assert check.disagreements(series, 2 * series.shift(1, "D")).empty
        weeks = [series.iloc[start : start + 7] for start in range(0, len(series) - 7, 7)]
        assert np.mean([len(check.beyond_climate(24 * week)) > 0 for week in weeks]) > 0.7
