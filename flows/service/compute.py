"""Choose where dask graphs run: on this machine's threads, or on a cluster."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask

from flows.config.settings import Compute
from grids.errors import InputError, ServiceError

WORKER_WAIT_SECONDS, NUDGE_SECONDS = 60, 5


@contextmanager
def _keep_scheduler_awake(client: Any) -> Iterator[None]:
    """Submit an empty task every few seconds, so that the cluster cannot stall.

    Dask's scheduler looks at its queue only when a task ends, and not when a worker dies. If that death left
    the other workers idle, the run would wait for ever.
    """
    is_over = threading.Event()

    def nudge() -> None:
        while not is_over.wait(NUDGE_SECONDS):
            with suppress(Exception):  # the run itself hears of a cluster that has gone
                client.submit(int, pure=False).result(NUDGE_SECONDS)

    threading.Thread(target=nudge, daemon=True).start()
    try:
        yield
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
    with client, _keep_scheduler_awake(client):
        yield
