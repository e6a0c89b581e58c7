"""Runs that pull from the providers, and what may go wrong in them."""

import json
import os
import re
import shutil
import subprocess
from contextlib import nullcontext

import fsspec
import httpx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from flows.config.loading import load_config
from flows.service.doctor import scheduler
from flows.service.steps import inputs as inputs_step
from grids import open_weather
from tests.support.command import contents, regionalsim, run, write_config
from tests.support.processes import COMMAND, SCRIPT, finished, free_port, is_listening, running, wait_until
from tests.support.providers import DAY, Fault, Providers
from tests.support.pulled import FEW_REQUESTS
from tests.support.real_data import GRID_FILE
from tests.support.tiny_service import brief_reports
from tests.support.weather import as_model_weather, gridded_weather
from tests.support.webhook import Webhook, saved_password

# Other processes read the clock, so the first issue is for three days before the real today.
TODAY = inputs_step.today()
EARLIER = TODAY - 2 * DAY
WEATHER = gridded_weather(TODAY - 400 * DAY, TODAY + 20 * DAY)
SMALL = {"models": ["pasture"], "forecast": {"horizon": 2}}
LAGS = {"merra2": 85, "geosit": 3} | FEW_REQUESTS


def set_today(monkeypatch, server, day):
    server.today = day
    monkeypatch.setattr(inputs_step, "today", lambda: day)


def latest(out):
    return re.search(r"\./([\d-]+)/risk.zarr", (out / "latest.qgs").read_text("utf-8"))[1]


def notes(out):
    return " ".join(one["en"] for one in json.loads(xr.open_zarr(out / latest(out) / "risk.zarr").notes))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with Providers(WEATHER, EARLIER, LAGS, exact=True) as server, pytest.MonkeyPatch.context() as monkeypatch:
        set_today(monkeypatch, server, EARLIER)
        run("--config", write_config(folder, providers=server.settings(), **SMALL))
    return folder


@pytest.fixture
def service(first_run, tmp_path):
    """A server for today, and in `tmp_path` the configuration, archive and issue of two days ago."""
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    with Providers(WEATHER, TODAY, LAGS, exact=True) as server:
        server.config = write_config(tmp_path, providers=server.settings(), **SMALL)
        yield server


def assert_survived(folder, first_run):
    first = latest(first_run / "out")
    assert contents(folder / "out" / first) == contents(first_run / "out" / first)
    assert xr.open_zarr(folder / "out" / latest(folder / "out") / "risk.zarr").pasture_risk.notnull().all()
    archived = open_weather(folder / "archive").compute()
    assert archived.time[-1] >= EARLIER
    xr.testing.assert_allclose(archived, as_model_weather(WEATHER).sel(time=archived.time), atol=1e-3)


def assert_recovers(service, folder, first_run, reports=brief_reports):
    assert_survived(folder, first_run)
    service.faults = []
    with reports():
        run("--config", service.config)
    assert_survived(folder, first_run)
    assert pd.Timestamp(latest(folder / "out")) >= TODAY - DAY
    assert "could not" not in notes(folder / "out")
    assert {one.name for one in (folder / "out").glob(".work/*")} <= {"regionalsim-cache"}


@pytest.mark.slow
def test_the_products_carry_the_notices_of_the_providers_that_were_used(first_run):
    issue = first_run / "out" / latest(first_run / "out")
    for name in ("bulletin.html", "map.html", "risk.qgs"):
        page = (issue / name).read_text("utf-8")
        for phrase in ("ECMWF. Fuente: www.ecmwf.int", "no acepta responsabilidad", "(POWER) de la NASA"):
            assert phrase in page, name
    for english in (xr.open_zarr(issue / "risk.zarr").comment, notes(first_run / "out")):
        assert f"Copyright © {(EARLIER - DAY).year} ECMWF" in english
        assert "does not accept any liability" in english
        assert "NOAA" not in english


def test_when_every_provider_misbehaves_it_publishes_what_it_has_and_says_so(
    service, tmp_path, first_run, monkeypatch
):
    set_today(monkeypatch, service, TODAY + 8 * DAY)
    service.faults = [Fault("/ifs/", 503), Fault("/gfs/", "cut"), Fault(r"T2M_M../", "fill")]
    run("--config", service.config)
    for phrase in ("STALE weather", "NOAA GFS could not", "GEOS-IT) could not"):
        assert phrase in notes(tmp_path / "out")
    for name in ("risk.qgs", "bulletin.html", "map.html", "provinces.csv"):
        assert "DESACTUALIZADOS" in (tmp_path / "out" / latest(tmp_path / "out") / name).read_text("utf-8")
    assert_survived(tmp_path, first_run)
    service.faults.pop()
    with brief_reports():
        run("--config", service.config)
    assert "No weather forecast could be obtained" in notes(tmp_path / "out")
    assert_recovers(service, tmp_path, first_run)


@pytest.mark.parametrize(
    ("how", "where", "count"),
    [
        ("kill", "archive.json", 2),
        ("kill", "latest.qgs", 1),
        ("full", "archive/segments", 9),
        ("full", "geotiff", 5),
    ],
)
def test_a_kill_or_a_full_disk(service, tmp_path, first_run, how, where, count):
    broken = finished(
        COMMAND[0],
        "-m",
        "tests.support.sabotage",
        how,
        where,
        count,
        "run",
        "--no-prefect",
        "--config",
        service.config,
    )
    assert broken.returncode == (-9 if how == "kill" else 1), broken.stderr
    named = rf"Error: \[Errno 28\] No space left on device: '{tmp_path}/.*{where}/.+'"
    assert how == "kill" or re.fullmatch(named, broken.stderr.splitlines()[-1])
    assert latest(tmp_path / "out") == latest(first_run / "out")
    is_in_place = where == "latest.qgs"  # so the next run must find the same issue, reports and all
    assert_recovers(service, tmp_path, first_run, nullcontext if is_in_place else brief_reports)


def test_of_two_runs_at_once_one_waits_and_then_changes_nothing(service, tmp_path, first_run):
    command, piped = (
        [*COMMAND, "run", "--no-prefect", "--config", service.config],
        {"stderr": subprocess.PIPE, "text": True},
    )
    with running(*command, **piped) as first, running(*command, **piped) as second:
        said = sorted(
            (one.communicate(timeout=300)[1] for one in (first, second)), key=lambda text: "unchanged" in text
        )
    assert (first.returncode, second.returncode) == (0, 0), said
    assert ["Waiting for another run" in text and "unchanged" in text for text in said] == [False, True]
    assert_survived(tmp_path, first_run)


def test_output_and_archive_on_s3_with_official_boundaries_and_retention(
    bucket, inputs, issue, tmp_path, monkeypatch
):
    boundaries = {"/georef": (issue / "districts.geojson").read_bytes()}
    with Providers(WEATHER, TODAY, LAGS, exact=True, files=boundaries) as server:
        tables = {
            "service": {"archive": f"{bucket}/archive", "keep_issues": 1},
            "report": {"districts": "georef"},
        }
        config = write_config(
            tmp_path, out=f"{bucket}/out", providers=server.settings(forecasts=[]), **tables, **SMALL
        )
        for day, reports in ((TODAY - DAY, brief_reports), (TODAY, nullcontext)):
            set_today(monkeypatch, server, day)
            with reports():
                run("--config", config)
    assert server.log.count("/georef") == 1
    date, s3 = f"{TODAY - 3 * DAY:%F}", fsspec.filesystem("s3", use_listings_cache=False)
    assert sorted(path.split("/")[-1] for path in s3.ls(f"{bucket}/out")) == [
        date,
        "catalog.json",
        "feed.xml",
        "history.zarr",
        "index.html",
        "latest.qgs",
        "outlooks",
        "status.json",
    ]
    assert b"O'Higgins" in s3.cat(f"{bucket}/out/{date}/districts.csv")
    assert (
        "Servicio Georef – argentina.gob.ar/georef" in s3.cat(f"{bucket}/out/{date}/bulletin.html").decode()
    )
    WEATHER.to_netcdf(tmp_path / "w.nc")
    with brief_reports():
        run("--weather", tmp_path / "w.nc", "--date", date, "--config", write_config(tmp_path, **SMALL))
    remote, local = (xr.open_zarr(f"{out}/{date}/risk.zarr") for out in (bucket + "/out", tmp_path / "out"))
    xr.testing.assert_allclose(remote, local, rtol=1e-4)


@pytest.fixture
def namesakes(tmp_path):
    """A user's own code in `tmp_path`, named like our packages and like libraries, one loaded in mid-run."""
    for name in ("flows/__init__.py", "grids/__init__.py", "regionalsim.py", "prefect.py", "docx.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f'raise RuntimeError("the user\'s {name} was imported")')


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


def test_the_schedule_and_a_backfill_run_on_a_real_prefect_server(service, tmp_path, namesakes, webhook):
    """`make month-test` waits for scheduled runs too."""
    config = write_config(
        tmp_path,
        out="overridden",
        providers=service.settings(stale_after_days=1),
        service={"retry_delay_seconds": 1, "notify": ["custom-webhook/operators"], "ping_url": webhook.url},
        **SMALL,
    )
    service.faults = [Fault("last_available", 503, 3)]  # enough to fail the first step once
    port, log = free_port(), (tmp_path / "serve.log").open("w")
    api = httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=60)

    def found(kind, **filters):
        try:
            return api.post(f"/{kind}/filter", json=filters).raise_for_status().json()
        except httpx.HTTPError:
            return []

    def requested(deployment, parameters):
        """While its database is busy the server answers 503, and Prefect's own client asks again too."""
        answer = api.post(f"/deployments/{deployment['id']}/create_flow_run", json={"parameters": parameters})
        return answer.status_code != 503 and answer.raise_for_status()

    def completed(deployment):
        runs = found(
            "flow_runs",
            deployments={"name": {"any_": [deployment]}},
            flow_runs={"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}},
        )
        assert all(one["state_type"] == "COMPLETED" for one in runs), (tmp_path / "serve.log").read_text()
        return runs

    relative = ["--config", config.name, "--out", "out", "--archive", "fresh"]
    options = {"env": os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}, "stdout": log, "stderr": log}
    with log, api, running(*SCRIPT, "serve", *relative, "--port", port, cwd=tmp_path, **options) as served:
        wait_until(lambda: is_listening(port), 300, "the server's start")
        assert api.post("/deployments/filter").status_code == 401
        foreign = {"Origin": "https://example.org", "Access-Control-Request-Method": "POST"}
        assert api.options("/deployments/filter", headers=foreign).status_code == 400
        password = saved_password(os.environ["PREFECT_HOME"])
        api.auth = tuple(password.split(":"))
        webhook.save_block("operators", api.base_url, password)
        wait_until(lambda: len(found("deployments")) == 2, 300, "registration")
        backfill, daily = sorted(found("deployments"), key=lambda one: one["name"])
        assert daily["schedules"][0]["schedule"]["timezone"] == "America/Argentina/Buenos_Aires"
        dates = {"start": f"{TODAY - 7 * DAY:%F}", "end": f"{TODAY - 5 * DAY:%F}", "every_days": 2}
        wait_until(lambda: requested(backfill, dates), 60, "the request for a backfill")
        wait_until(lambda: completed("daily"), 300, "the run that is owed")
        scheduled = wait_until(
            lambda: [one for one in found("flow_runs") if one["auto_scheduled"]], 120, "the schedule"
        )
        assert "T09:30:00" in scheduled[0]["expected_start_time"]
        wait_until(lambda: completed("backfill"), 300, "the backfill")
        wait_until(lambda: any(task["run_count"] == 2 for task in found("task_runs")), 60, "a retry")
        ours = found("artifacts", artifacts={"key": {"any_": ["regionalsim-issue"]}})
        summaries = " ".join(artifact["data"] for artifact in ours)
        wait_until(
            lambda: requested(backfill, dates | {"every_days": 0}), 60, "the request for a bad backfill"
        )
        failure = wait_until(lambda: webhook.about("regionalsim-backfill failed"), 300, "word of a failure")
        with temporary_settings(
            {PREFECT_API_URL: str(api.base_url).rstrip("/"), PREFECT_API_AUTH_STRING: password}
        ):
            assert scheduler.check_prefect(load_config(config)).text.endswith(
                "and has custom-webhook/operators."
            )
        served.kill()
        wait_until(lambda: not is_listening(port), 60, "the server's end")
    assert webhook.pings
    assert "The next is due by" in regionalsim("status", tmp_path / "out").out
    assert "A backfill runs from start to a later end" in failure[0]
    assert "STALE weather" in webhook.about("was published with a warning")[0]
    for date in (dates["start"], dates["end"], latest(tmp_path / "out")):
        assert f"# Issue {date}" in summaries
        assert (tmp_path / "out" / date / "bulletin.pdf").exists()
    assert (tmp_path / "fresh" / "archive.json").exists()
    assert pd.Timestamp(latest(tmp_path / "out")) >= TODAY - DAY


def test_the_real_grid_through_the_providers_gives_the_files_maps(real_data, tmp_path, monkeypatch):
    weather = xr.open_dataset(real_data / GRID_FILE).load()
    weather.sel(time=slice("2026-07-01", "2026-07-15")).to_netcdf(tmp_path / "forecast.nc")
    with Providers(weather, None, exact=True) as server:
        set_today(monkeypatch, server, pd.Timestamp("2026-07-01"))
        config = write_config(
            tmp_path, providers=server.settings(), models=["pasture", "house"], forecast={"members": 5}
        )
        run("--config", config)
    run(
        "--config",
        config,
        "--weather",
        real_data / GRID_FILE,
        "--forecast",
        tmp_path / "forecast.nc",
        "--date",
        "2026-06-30",
        "--out",
        tmp_path / "file",
    )
    pulled, from_file = (
        xr.open_zarr(tmp_path / out / "2026-06-30" / "risk.zarr").load() for out in ("out", "file")
    )
    for name in ("pasture_risk", "vinchuca_risk", "pasture_risk_d030", "vinchuca_risk_d090"):
        xr.testing.assert_equal(pulled[name], from_file[name])
    for name in ("pasture_l3", "vinchuca_house"):
        np.testing.assert_allclose(pulled[name], from_file[name], rtol=1e-3, atol=0.01)
