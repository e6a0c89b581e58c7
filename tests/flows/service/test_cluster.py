"""The same run on a real dask scheduler with two worker processes."""

import os
import subprocess
import threading

import dask
import pytest
import xarray as xr
from distributed import Client

from flows.config.settings import Compute
from flows.service import compute
from tests.flows.conftest import DATE
from tests.support.command import run, write_config
from tests.support.processes import COMMAND, free_port, is_listening, running, wait_until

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


def tasks_done(dask_worker):
    return os.getpid(), dask_worker.state.executed_count, len(dask_worker.data)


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
    local = xr.open_zarr(issue / "risk.zarr")

    def done():
        return {pid: (count, held) for pid, count, held in watcher.run(tasks_done).values()}

    def run_and_compare(out):
        run("--weather", inputs / "weather.nc", "--date", DATE, "--config", config, "--out", out)
        xr.testing.assert_identical(xr.open_zarr(out / DATE / "risk.zarr"), local)

    run_and_compare(tmp_path / "calm")
    before = done()
    assert min(count for count, _ in before.values()) > 20

    def kill_part_way():
        while (now := done()[victim.pid])[0] < before[victim.pid][0] + 20 or not now[1]:
            pass
        victim.kill()

    (killer := threading.Thread(target=kill_part_way, daemon=True)).start()
    run_and_compare(tmp_path / "stormy")
    killer.join(1)
    assert victim.poll() == -9
