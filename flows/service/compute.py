"""Choose where dask graphs run: on this machine's threads, or on a cluster."""

import asyncio
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask

from flows.config.settings import Compute
from grids.errors import InputError, ServiceError

WORKER_WAIT_SECONDS, NUDGE_SECONDS = 60, 5


@contextmanager
def _watch_cluster(client: Any, address: str) -> Iterator[None]:
    """Keep the cluster from stalling, and raise `ServiceError` if it is left without workers.

    Dask's scheduler looks at its queue only when a task ends, and not when a worker dies. If that death left
    the other workers idle, the run would wait for ever. So an empty task is submitted every few seconds.
    """
    is_over, is_deserted = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        while not is_over.wait(NUDGE_SECONDS):
            with suppress(Exception):  # a cluster that has gone has no workers either
                if client.nthreads():
                    last_seen = time.monotonic()
                    client.submit(int, pure=False).result(NUDGE_SECONDS)
            if time.monotonic() - last_seen > WORKER_WAIT_SECONDS + 2 * NUDGE_SECONDS:
                is_deserted.set()
                client.close()  # which cancels what the run is waiting for
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:
        if is_deserted.is_set():
            raise ServiceError(f"The dask cluster at {address} has lost all its workers.") from error
        raise
    finally:
        is_over.set()


@contextmanager
def dask_scheduler(compute: Compute) -> Iterator[None]:
    """Run the block's dask computations on the configured threads or cluster."""
    if compute.scheduler is None:
        with dask.config.set(scheduler="threads", num_workers=compute.threads):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("compute.scheduler needs the extra regionalsim[cluster].") from None
    try:
        client = Client(compute.scheduler)
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except OSError as error:
        raise ServiceError(f"No dask cluster with workers answers at {compute.scheduler}: {error}") from error
    with client, _watch_cluster(client, compute.scheduler):
        yield
