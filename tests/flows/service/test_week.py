"""A week of daily runs, with a different fault each day."""

import errno
from contextlib import nullcontext

import pandas as pd
import pytest

from flows.report import build
from flows.service.steps import inputs
from tests.flows.service.test_service import latest, notes
from tests.support.command import contents, run, write_config
from tests.support.providers import DAY, Fault, Providers
from tests.support.pulled import FEW_REQUESTS
from tests.support.tiny_service import brief_reports
from tests.support.weather import gridded_weather

MONDAY = pd.Timestamp("2024-06-10")
WEATHER = gridded_weather("2023-05-01", "2024-07-15")
SMALL = {"models": ["pasture"], "forecast": {"horizon": 2}}
FULL_DISK = "full disk"
# The fault, the newest issue after that day's run, and what it says.
WEEK = [
    ([Fault("/ifs/", 503)], "2024-06-09", "ECMWF"),
    ([Fault("/power/", 404)], "2024-06-10", "GEOS-IT) could not"),
    ([Fault("/ifs/.*grib2", "cut"), Fault("/gfs/", 500)], "2024-06-11", "could not"),
    ([Fault("T2M_M../", "fill")], "2024-06-12", "GEOS-IT) could not"),
    (FULL_DISK, "2024-06-12", ""),
    ([Fault("PRECTOTCORR/", "short")], "2024-06-14", "GEOS-IT) could not"),
    ([Fault("/ifs/", 503, 2), Fault("/power/", "cut", 2)], "2024-06-15", ""),
]


def no_room(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.slow
def test_it_publishes_every_day_that_it_can_and_ends_as_a_clean_run_does(tmp_path, monkeypatch):
    out, clean = tmp_path / "out", tmp_path / "clean"
    with Providers(WEATHER, MONDAY, FEW_REQUESTS) as server:
        monkeypatch.setattr(inputs, "today", lambda: server.today)
        config = write_config(tmp_path, providers=server.settings(), **SMALL)
        for day, (faults, newest, said) in enumerate(WEEK):
            server.today, server.faults = MONDAY + day * DAY, [] if faults == FULL_DISK else faults
            is_in_full = faults == FULL_DISK or day == len(WEEK) - 1
            with monkeypatch.context() as today_only, nullcontext() if is_in_full else brief_reports():
                if faults == FULL_DISK:
                    today_only.setattr(build, "write_geotiffs", no_room)
                run("--config", config, status=int(faults == FULL_DISK))
            assert latest(out) == newest
            assert said in notes(out)
        assert [fault.times for fault in server.faults] == [0, 0]
        run("--config", config, "--out", clean, "--archive", tmp_path / "fresh")
    assert "could not" not in notes(out)
    assert contents(out / newest) == contents(clean / newest)
    assert sorted(folder.name for folder in out.glob("2*")) == sorted({date for _, date, _ in WEEK})
