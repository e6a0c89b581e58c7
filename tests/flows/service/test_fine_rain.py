"""Runs whose rain is from IMERG or CHIRPS."""

import numpy as np
import pandas as pd
import pytest

from grids import open_weather
from grids.space.grid import Box
from grids.weather.archive import join, update
from tests.support.command import refusal, write_config
from tests.support.providers import DAY, Fault, Providers
from tests.support.pulled import FEW_REQUESTS, pulled, said
from tests.support.weather import gridded_weather

CORDOBA_HILLS = Box(-65.5, -32.5, -63.5, -31)
WEATHER, TODAY = gridded_weather("2023-05-01", "2024-06-30", CORDOBA_HILLS), pd.Timestamp("2024-06-10")
IMERG = {"imerg": True, "forecasts": ["gfs"]}


@pytest.fixture
def server():
    with Providers(WEATHER, TODAY, dict(FEW_REQUESTS)) as providers:
        yield providers


def rain(prepared):
    return prepared.weather.open().pr.compute()


def coarse_rain(server, days, times=1):
    return np.kron(server.weather.pr.sel(time=days), np.ones((times, times)))


def test_imerg_gives_each_utc_day_its_finer_rain_and_is_revised(server, tmp_path):
    prepared = pulled(server, tmp_path, IMERG)
    days, found = prepared.weather.days, rain(prepared)
    assert prepared.weather.grid.resolution == "0.1°"
    np.testing.assert_allclose(found[:-3], server.imerg_rain(days[:-3]), atol=0.0051)
    np.testing.assert_allclose(found[-3:], coarse_rain(server, days[-3:], 5), atol=1e-3)
    assert "NASA POWER (GPM IMERG), 2023-05-01 – 2024-06-06" in prepared.credits
    assert "IMERG), at 0.1°, between 1 May 2023 and 6 June 2024. On 3 days" in said(prepared, warnings=False)
    assert "rain" not in said(prepared, warnings=True)

    revised, final = TODAY - 110 * DAY, TODAY - 130 * DAY
    server.weather = server.weather.assign(
        pr=server.weather.pr + 4 * server.weather.time.isin(pd.DatetimeIndex([revised, final]))
    )
    server.lags["imerg listed"] = 1
    again = pulled(server, tmp_path, IMERG)
    change = (rain(again) - found).mean(["lat", "lon"])
    assert change.sel(time=[revised, final]).values == pytest.approx([8, 0], abs=0.01)
    assert "could not" not in said(again, warnings=False)


def test_finer_rain_leaves_the_correction_for_elevation_as_it_is(server, tmp_path):
    def mean_temperature(imerg, **weather):
        prepared = pulled(server, tmp_path, IMERG | {"imerg": imerg}, resolution=0.1, weather=weather)
        return prepared.weather.open().tas.mean("time").compute()

    coarse, fine = (mean_temperature(imerg, elevation="builtin") for imerg in (False, True))
    assert (coarse - mean_temperature(False)).min() < -4
    np.testing.assert_allclose(fine, coarse, atol=0.01)


def test_half_a_history_of_imerg_is_not_used_and_a_long_lack_is_a_warning(server, tmp_path):
    server.origins = {"imerg": "2020-01-01"}  # so that a chunk of 4 years ends with 2023
    server.faults = [Fault(r"IMERG_PRECTOT/1\.", 404)]
    prepared = pulled(server, tmp_path, IMERG)
    assert "IMERG) is not used, since the archive lacks 161 days" in said(prepared, warnings=True)
    assert not [credit for credit in prepared.credits if "IMERG" in credit]
    np.testing.assert_allclose(rain(prepared), coarse_rain(server, prepared.weather.days), atol=1e-3)
    assert open_weather(tmp_path / "archive").sizes["lon"] == WEATHER.sizes["lon"]

    server.faults, server.lags["imerg"] = [], 70
    assert "On 69 days that NASA POWER (GPM IMERG) lacks" in said(
        pulled(server, tmp_path, IMERG), warnings=True
    )
    assert open_weather(tmp_path / "archive").sizes["lon"] == 5 * WEATHER.sizes["lon"]


def test_chirps_comes_after_the_forecast_within_a_budget_and_is_used_once_whole(
    server, tmp_path, monkeypatch
):
    for module in (join, update):  # as for a history that starts before CHIRPS does
        monkeypatch.setattr(module, "FINE_RAIN_FROM", TODAY - 230 * DAY)
    providers = {"chirps": True, "chirps_days_per_run": 100, "forecasts": ["gfs"]}
    prepared = pulled(server, tmp_path, providers, horizon=1)
    asked = [path.split("/")[1] for path in server.log]
    assert asked[-100:] == ["chirps"] * 100
    assert asked.count("chirps") == 100
    assert "CHIRPS v3 is not used, since the archive lacks 130 days" in said(prepared, warnings=True)
    np.testing.assert_allclose(rain(prepared), coarse_rain(server, prepared.weather.days), atol=1e-3)

    server.faults = [Fault(f"{TODAY - 110 * DAY:%Y.%m.%d}", 429)]
    prepared = pulled(server, tmp_path, providers, horizon=1)
    assert "On 286 days that CHIRPS v3 lacks" in said(prepared, warnings=True)
    assert "CHIRPS v3 could not be fully updated" in said(prepared, warnings=False)


def test_two_sources_of_rain_are_refused(server, tmp_path):
    config = write_config(tmp_path, providers=server.settings(imerg=True, chirps=True))
    assert "set only one of them" in refusal("run", "--no-prefect", "--config", config)
