"""The cache that lets a run take up where earlier ones had got to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.config.settings import Config
from grids.storage.cache import Cache
from grids.storage.location import Location
from grids.storage.scratch import CACHE, WORK


def cache_of(config: Config) -> Cache | None:
    out, compute = Location(config.out).local, config.compute
    folder = Path(compute.cache_dir) if compute.cache_dir else out and out / WORK / CACHE
    return Cache(folder.expanduser().absolute(), 1e9 * compute.cache_gb) if folder else None


@contextmanager
def caching(config: Config) -> Iterator[Cache | None]:
    """With a size of 0 it is emptied, and not used."""
    cache = cache_of(config)
    try:
        yield cache if cache and cache.most_bytes else None
    finally:
        if cache:
            cache.trim()
