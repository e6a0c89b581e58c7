"""`make month-test`: thirty mornings of `serve` under a real Prefect server, most with a seeded fault.

The service keeps its default schedule and limits. Its clock is moved on, so a morning takes a minute.
"""

import json
import os
import random
import subprocess
import time
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil
import xarray as xr

import regionalsim
from tests.support.command import write_config
from tests.support.processes import COMMAND, free_port, running, wait_until
from tests.support.providers import DAY, Fault, Providers
from tests.support.pulled import FEW_REQUESTS
from tests.support.weather import as_model_weather, gridded_weather
from tests.support.webhook import Webhook, saved_password

FIRST_DAY, MORNINGS = pd.Timestamp("2027-03-01"), int(os.environ.get("MORNINGS", 30))
WEATHER = gridded_weather("2022-01-01", "2027-04-30")
CLOCK = Path(__file__).with_name("clock.c")
PATIENCE = 300  # seconds
WARNING, OVERDUE = "was published with a warning", "the issue is overdue"


class Service:
    """`serve`, its clock, and what its operator and monitor hear."""

    def __init__(self, folder, providers, webhook):
        self.folder, self.providers, self.webhook = folder, providers, webhook
        self.port, self.stack, self.process = free_port(), ExitStack(), None
        subprocess.run(["cc", "-shared", "-fPIC", "-o", folder / "clock.so", CLOCK], check=True)
        self._offset = np.memmap(folder / "clock", "i8", "w+", shape=1)
        self.env = os.environ | {
            "LD_PRELOAD": str(folder / "clock.so"),
            "CLOCK_OFFSET": str(folder / "clock"),
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "2",
        }
        self.configure()

    def configure(self, **more):
        told = {"notify": ["custom-webhook/operators"], "ping_url": self.webhook.url}
        tables = {"models": ["pasture"], "forecast": {"horizon": 2}, "compute": {"threads": 1}}
        service = {"retry_delay_seconds": 1, "retries": 1, "keep_issues": 3, **told}
        write_config(self.folder, providers=self.providers.settings(), service=service, **tables, **more)

    def set_clock(self, local_time):
        instant = pd.Timestamp(f"{self.providers.today:%F} {local_time}-03:00")
        self._offset[0] = instant.timestamp() - time.time()

    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        self.stack.close()
        log = self.stack.enter_context((self.folder / "log").open("a"))
        starts = self.log().count("polling for")
        command = [*COMMAND, "serve", "--config", self.folder / "config.toml", "--port", self.port]
        self.process = self.stack.enter_context(running(*command, env=self.env, stdout=log, stderr=log))
        wait_until(lambda: self.log().count("polling for") > starts, PATIENCE, "the start")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(90) == 0

    def api(self, path, **body):
        auth = tuple(saved_password(self.folder / "prefect").split(":"))
        reply = httpx.post(f"http://127.0.0.1:{self.port}/api/{path}", json=body, auth=auth, timeout=60)
        return reply.raise_for_status().json() if reply.content else None

    def runs_under_way(self):
        with suppress(httpx.HTTPError):
            states = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
            return self.api("flow_runs/filter", flow_runs={"state": states})
        return None

    def child(self, word):
        (found,) = [one for one in psutil.Process(self.process.pid).children() if word in one.cmdline()]
        return found

    def in_mid_run(self):
        """Lets the morning's run start, and gives its process."""
        before = self.log().count("Checking the weather...")
        self.set_clock("06:29:58")
        wait_until(lambda: self.log().count("Checking the weather...") > before, PATIENCE, "the run")
        return self.child("prefect.engine")

    def hears(self, subject, words=""):
        wait_until(
            lambda: words in "".join(self.webhook.about(subject)) and self.webhook.about(subject),
            PATIENCE,
            subject,
        )

    def assert_publishes(self):
        """The newest issue is yesterday's, and is what the model makes of the true weather."""
        wait_until(lambda: self.webhook.pings, PATIENCE, "the ping")
        date = self.providers.today - DAY
        status = json.loads((self.folder / "out" / "status.json").read_text())
        assert status["newest_issue"] == f"{date:%F}"
        assert status["overdue_after"] == f"{date + 2 * DAY:%F}T12:30:00Z"
        cell = {"lat": -33.25, "lon": -61.25, "time": slice(date - 300 * DAY, date)}
        found = xr.open_zarr(self.folder / "out" / f"{date:%F}" / "risk.zarr").pasture_l3.sel(cell)
        expected = regionalsim.pasture_infectivity(as_model_weather(WEATHER)).sel(cell)
        np.testing.assert_allclose(found, expected, rtol=0.01, atol=0.1)

    def assert_overdue(self, cause):
        self.set_clock("09:30:30")
        self.hears(OVERDUE, cause)
        assert not self.webhook.pings


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def calm(service):
    service.set_clock("06:29:58")
    service.assert_publishes()
    assert service.webhook.messages == []


def bad_provider(name, warning=None, **changes):
    def morning(service):
        vars(service.providers).update(changes)
        service.set_clock("06:29:58")
        service.assert_publishes()
        if warning:
            service.hears(WARNING, warning)

    morning.__name__ = name
    return morning


def every_provider_down(service):
    service.providers.faults = [Fault("/", 503)]
    service.set_clock("06:29:58")
    # Yesterday's forecast, if there is one, still gives yesterday's weather.
    wait_until(lambda: service.webhook.pings or service.webhook.about(WARNING), PATIENCE, "an outcome")
    if not service.webhook.about(WARNING):
        service.assert_publishes()


def stopped_across_the_hour(service):
    service.stop()
    service.set_clock("07:15")
    service.start()
    service.assert_publishes()


def stopped_in_mid_run(service):
    service.in_mid_run()
    service.stop()
    service.hears("regionalsim-daily cancelled")
    service.start()
    service.assert_publishes()


def killed_in_mid_run(service):
    left = [service.in_mid_run(), service.child("server")]
    service.process.kill()
    wait_until(lambda: all(map(is_gone, left)), 30, "the end of its run and its server")
    service.start()
    service.hears("a run was interrupted")
    service.assert_publishes()


def prefect_killed(service):
    service.child("server").kill()
    assert service.process.wait(30) == 1
    service.hears("the service stopped")
    service.set_clock("11:00")
    service.start()
    service.hears(OVERDUE, "only just started")
    service.assert_publishes()


def run_killed(service):
    service.in_mid_run().kill()
    service.hears("regionalsim-daily crashed")
    service.assert_overdue("is Crashed")


def run_hung(service):
    (run := service.in_mid_run()).suspend()
    service.assert_overdue("is Running")
    service.set_clock("10:45")
    service.hears("a run hung")
    wait_until(lambda: is_gone(run), 120, "the run's end")


def run_cancelled(service):
    service.in_mid_run().suspend()
    (run,) = wait_until(service.runs_under_way, 60, "the run's record")
    service.api(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
    service.hears("regionalsim-daily cancelled")


def no_room(service):
    service.in_mid_run().rlimit(psutil.RLIMIT_FSIZE, (500, 500))
    service.hears("regionalsim-daily failed", f"File too large: '{service.folder}/out/.work/")


def bad_configuration(service):
    service.configure(regoin="Chaco")
    service.set_clock("06:29:58")
    service.hears("regionalsim-daily failed", "Did you mean 'region'?")
    service.assert_overdue("is Failed")


def schedule_paused(service):
    (daily,) = service.api("deployments/filter", deployments={"name": {"any_": ["daily"]}})
    service.api(f"deployments/{daily['id']}/pause_deployment")
    service.assert_overdue("")
    service.stop()
    service.start()
    service.assert_publishes()


PROVIDER_FAULTS = [
    bad_provider("ifs_down", faults=[Fault("/ifs/", 503)]),
    bad_provider("power_moved", faults=[Fault("/power/", 404)]),
    bad_provider("replies_cut", faults=[Fault("PRECTOTCORR/|/ifs/.*grib2", "cut")]),
    bad_provider("geosit_too_wet", "rain from NASA POWER (GEOS-IT)", wetting={"geosit": 24}),
    bad_provider("merra2_too_dry", "rain from NASA POWER (MERRA-2)", wetting={"merra2": 1 / 24}),
    bad_provider("geosit_too_cold", "temperatures from NASA POWER (GEOS-IT)", warming={"geosit": -20}),
    bad_provider("ifs_too_cold", "temperatures from ECMWF", warming={"ifs": -40}),
    every_provider_down,
]
SERVICE_FAULTS = [
    *(stopped_across_the_hour, stopped_in_mid_run, killed_in_mid_run, prefect_killed, run_killed),
    *(run_hung, run_cancelled, no_room, bad_configuration, schedule_paused),
]


def seeded_month(seed):
    """Every kind of fault comes in the first twenty mornings."""
    chance = random.Random(seed)
    parts = [*PROVIDER_FAULTS, *SERVICE_FAULTS, calm, calm], [*chance.sample(PROVIDER_FAULTS, 4), *[calm] * 6]
    return [morning for part in parts for morning in chance.sample(part, len(part))][:MORNINGS]


def test_each_morning_ends_with_a_right_issue_or_a_notification(tmp_path):
    with Providers(WEATHER, FIRST_DAY - DAY, FEW_REQUESTS, exact=True) as providers, Webhook() as webhook:
        service, failures = Service(tmp_path, providers, webhook), []
        with service.stack:
            service.set_clock("15:00")
            service.start()
            webhook.save_block(
                "operators", f"http://127.0.0.1:{service.port}/api", saved_password(tmp_path / "prefect")
            )
            service.assert_publishes()  # a new install does not wait for the morning
            for morning in seeded_month(int(os.environ.get("SEED", 1))):
                wait_until(lambda: service.runs_under_way() == [], PATIENCE, "the end of yesterday's run")
                webhook.messages, webhook.pings = [], 0
                vars(providers).update(today=providers.today + DAY, faults=[], wetting={}, warming={})
                providers.step_file.cache_clear()
                service.configure()
                try:
                    morning(service)
                    if not webhook.pings:
                        assert webhook.messages
                        if not webhook.about(OVERDUE):
                            service.assert_overdue("")
                except (AssertionError, psutil.Error):  # the later mornings have more to tell
                    failures.append(f"{morning.__name__}: {traceback.format_exc()}")
                    print(failures[-1], webhook.messages)
                heard = [message["subject"].removeprefix("regionalsim: ") for message in webhook.messages]
                print(
                    f"{providers.today:%F} {morning.__name__:24} issue: {bool(webhook.pings)!s:6} {heard}",
                    flush=True,
                )
    assert failures == []
