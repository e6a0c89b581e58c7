"""Runs with the GEFS ensemble, and without it when it fails."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flows.service.steps import inputs as inputs_step
from tests.support.command import run, write_config
from tests.support.gefs import NAMES, WARMER, WETTER, GefsRepository
from tests.support.providers import DAY, Providers
from tests.support.pulled import FEW_REQUESTS, pulled, said
from tests.support.weather import as_model_weather, gridded_weather

WEATHER, TODAY = gridded_weather("2018-01-01", "2024-08-31"), pd.Timestamp("2024-06-10")
FALLBACK = "The NOAA GEFS ensemble was not available, so the outlook follows ECMWF IFS"
FIRST = {"forecasts": ["gefs", "ifs", "gfs"]}


@pytest.fixture
def server():
    with Providers(WEATHER, TODAY, dict(FEW_REQUESTS)) as providers:
        yield providers


@pytest.fixture
def repository(tmp_path):
    return GefsRepository(tmp_path / "gefs", WEATHER)


def with_gefs(server, folder, horizon):
    return pulled(server, folder, FIRST | {"gefs_url": str(folder / "gefs")}, horizon)


def test_the_band_has_width_from_the_first_day_and_chances_are_not_all_or_nothing(
    server, repository, tmp_path, monkeypatch
):
    monkeypatch.setattr(inputs_step, "today", lambda: TODAY)
    providers = server.settings(**FIRST, gefs_url=str(repository.path))
    # In June every cell is far above the usual 1,000 in every member, and 100% is then the right chance.
    pasture = {"risk_thresholds": [250, 2000, 2500]}
    config = write_config(tmp_path, models=["pasture"], providers=providers, pasture=pasture)
    folder = tmp_path / "out" / "2024-06-09"

    def issued():
        run("--config", config, "--horizon", 60)
        products = xr.open_zarr(folder / "risk.zarr").load()
        band = (products.pasture_l3_p90 - products.pasture_l3_p10).sel(time=slice(TODAY, None))
        chances = np.array([products[f"pasture_chance_high_d{lead:03}"] for lead in (7, 14)])
        return products, band.values, (chances > 0) & (chances < 100)

    single, width, uncertain = issued()
    assert FALLBACK in single.comment
    assert "No estuvo disponible el pronóstico por conjuntos" in (folder / "bulletin.html").read_text("utf-8")
    assert not width[:15].any()
    assert not uncertain.any()

    repository.publish(TODAY, runs=10)
    products, width, uncertain = issued()
    assert products.attrs["members"] == 31
    assert width.shape[0] == 60
    assert (width > 0).all()
    assert uncertain.any(axis=(1, 2)).all()
    notes = " ".join(one["en"] for one in json.loads(products.notes))
    assert "first 34 days the range comes from the weather forecast's 31 members" in notes
    assert "not available" not in notes
    assert "ECMWF" not in notes
    assert "procesados por dynamical.org (CC BY 4.0" in (folder / "bulletin.html").read_text("utf-8")


def test_members_lose_their_step_from_the_history_and_keep_their_spread(server, tmp_path):
    # A smooth field on finer cells, so that the regridding is put to work and changes nothing.
    server.weather = WEATHER.mean(["lat", "lon"]).broadcast_like(WEATHER).transpose("time", "lat", "lon")
    finer = gridded_weather("2024-01-01", "2024-08-31", step=0.25)
    uniform = server.weather.isel(lat=0, lon=0, drop=True).sel(time=finer.time).broadcast_like(finer)
    GefsRepository(tmp_path / "gefs", uniform, warming=2.5).publish(TODAY, runs=10)
    prepared = with_gefs(server, tmp_path, 90)
    members = xr.concat([member.open() for member in prepared.forecast], "member").compute()
    truth = as_model_weather(server.weather)
    ahead = truth.sel(time=pd.date_range(TODAY, periods=34))
    np.testing.assert_allclose(members.tas, ahead.tas.values + WARMER[:, None, None, None], atol=1e-3)
    np.testing.assert_allclose(members.pr, ahead.pr.values * WETTER[:, None, None, None], atol=1e-3)
    np.testing.assert_allclose(
        prepared.weather.open().tas, truth.tas.sel(time=prepared.weather.days), atol=1e-3
    )
    assert "dynamical.org's temperature was adjusted to the history, by 2.5 °C" in said(
        prepared, warnings=False
    )
    assert prepared.credits[-2:] == [
        "NOAA GEFS via dynamical.org, 2024-06-08 – 2024-06-09",
        "NOAA GEFS via dynamical.org, 2024-06-10 00 UTC, 2024-06-09 00 UTC",
    ]
    assert not [path for path in server.log if not path.startswith("/power")]


def test_yesterdays_run_stands_in_for_a_late_one_but_not_for_a_failed_provider(server, repository, tmp_path):
    repository.add(TODAY - DAY).lose(TODAY - DAY, 5, hour=48)
    late = with_gefs(server, tmp_path, 3)
    assert (late.credits[-1], len(late.forecast)) == ("NOAA GEFS via dynamical.org, 2024-06-09 00 UTC", 30)
    assert FALLBACK not in said(late, warnings=True)
    shutil.rmtree(repository.path)
    assert FALLBACK in said(with_gefs(server, tmp_path, 3), warnings=True)


@pytest.mark.parametrize("fault", ["not installed", "stale", "changed unit"])
def test_the_run_falls_back_and_says_so(server, tmp_path, monkeypatch, caplog, fault):
    if fault == "not installed":
        monkeypatch.setitem(sys.modules, "icechunk", None)
    elif fault == "stale":
        GefsRepository(tmp_path / "gefs", WEATHER).add(TODAY - 2 * DAY)
    else:
        repository = GefsRepository(tmp_path / "gefs", WEATHER).add(TODAY)
        repository.change(lambda root: root[NAMES["pr"]].attrs.update(units="mm"))
    prepared = with_gefs(server, tmp_path, 3)
    assert FALLBACK in said(prepared, warnings=True)
    assert (prepared.credits[-1], len(prepared.forecast)) == ("ECMWF IFS open data, 2024-06-10 00 UTC", 1)
    causes = {
        "not installed": "Install regionalsim[gefs]",
        "stale": "is of 2024-06-08",
        "changed unit": "'mm'",
    }
    assert causes[fault] in caplog.text
