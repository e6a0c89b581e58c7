"""Where dask graphs run: on this machine's threads, or on a cluster."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask

from flows.config.settings import Compute
from grids.errors import InputError, ServiceError

WORKER_WAIT_SECONDS, NUDGE_SECONDS = 60, 5


@contextmanager
def _nudging(client: Any) -> Iterator[None]:
    """Dask's scheduler does not look at its queue when a worker dies, only when a task ends.

    If the others were left idle by that death, the run would wait for ever without these empty tasks.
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
def computing(compute: Compute) -> Iterator[None]:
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
    with client, _nudging(client):
        yield
