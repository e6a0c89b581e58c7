"""Where dask graphs run: on this machine's threads, or on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

import dask

from flows.config.settings import Compute
from grids.errors import InputError, ServiceError

WORKER_WAIT_SECONDS = 60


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
    with client:
        yield
