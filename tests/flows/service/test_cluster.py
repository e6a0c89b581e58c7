"""The same run on a real dask scheduler with two worker processes."""

import os
import signal
import subprocess

import dask
import pytest
import xarray as xr
from distributed import Client

import grids
from flows.config.settings import Compute
from flows.service import compute
from flows.service.steps.tile_storage import IssueStorage
from grids.errors import ServiceError
from tests.flows.conftest import DATE
from tests.support.command import run, write_config
from tests.support.processes import COMMAND, free_port, is_listening, running, wait_until
from tests.support.tiny_service import brief_reports

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster():
    port, program = free_port(), [COMMAND[0], "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    worker = [*program, "worker", address, "--no-nanny", "--nthreads", "1", *LOOPBACK]
    with (
        running(*program, "scheduler", "--port", port, *LOOPBACK, **QUIET),
        running(*worker, **QUIET) as one,
        running(*worker, **QUIET),
    ):
        wait_until(lambda: is_listening(port), 60, "the scheduler's start")
        with Client(address, set_as_default=False) as watcher:
            watcher.wait_for_workers(2, timeout=120)
            yield address, watcher, one


def die_after_writing_a_tile(pid):
    """Make the worker of that process kill itself once it has written a tile, before it can say so."""
    run_tile = IssueStorage.run

    def run_and_die(*arguments):
        run_tile(*arguments)
        os.kill(pid, signal.SIGKILL)

    if os.getpid() == pid:
        IssueStorage.run = run_and_die


def test_a_queue_that_the_scheduler_forgets_is_set_going_again(cluster, monkeypatch):
    """As after a worker's death: tasks are queued, the workers idle, and nothing is due to happen."""
    address, watcher, _ = cluster
    monkeypatch.setattr(compute, "NUDGE_SECONDS", 1)

    def forget(dask_scheduler):
        def only_after_an_empty_task(stimulus_id):
            if any(str(key).startswith("int-") for key in dask_scheduler.tasks):
                del dask_scheduler.stimulus_queue_slots_maybe_opened
                dask_scheduler.stimulus_queue_slots_maybe_opened(stimulus_id=stimulus_id)

        dask_scheduler.stimulus_queue_slots_maybe_opened = only_after_an_empty_task

    watcher.run_on_scheduler(forget)
    with compute.dask_scheduler(Compute(scheduler=address)):
        total = dask.delayed(sum)([dask.delayed(abs)(-n) for n in range(50)])
        assert Client.current().compute(total).result(timeout=60) == 1225


def test_the_result_is_the_local_one_even_if_a_worker_is_killed(cluster, issue, inputs, tmp_path):
    address, watcher, victim = cluster
    config = write_config(tmp_path, compute={"scheduler": address})
    watcher.run(die_after_writing_a_tile, victim.pid)
    with brief_reports():
        run("--weather", inputs / "weather.nc", "--date", DATE, "--config", config, "--out", tmp_path / "out")
    found, local = (xr.open_zarr(folder / "risk.zarr") for folder in (tmp_path / "out" / DATE, issue))
    xr.testing.assert_identical(found, local)
    xr.testing.assert_equal(grids.open_history(tmp_path / "out"), grids.open_history(issue.parent))
    assert victim.poll() == -signal.SIGKILL


def test_a_run_whose_last_worker_dies_gives_up(cluster, monkeypatch):
    """It leaves the cluster without workers, so it comes last."""
    monkeypatch.setattr(compute, "NUDGE_SECONDS", 0.2)

    def kill_every_worker():
        with compute.dask_scheduler(Compute(scheduler=cluster[0])):
            monkeypatch.setattr(compute, "WORKER_WAIT_SECONDS", 0)
            dask.delayed(os._exit)(1).compute()

    with pytest.raises(ServiceError, match="lost all its workers"):
        kill_every_worker()
