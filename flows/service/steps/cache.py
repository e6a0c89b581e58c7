"""The cache that lets a run take up where earlier ones had got to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.config.settings import Config
from grids.storage.cache import Cache
from grids.storage.location import Location
from grids.storage.scratch import CACHE, WORK


def cache_of(config: Config) -> Cache | None:
    """Always in a folder of its own, as it removes files by their names, and the folder once empty."""
    out, compute = Location(config.out).local, config.compute
    parent = Path(compute.cache_dir) if compute.cache_dir else out and out / WORK
    return Cache(parent.expanduser().absolute() / CACHE, 1e9 * compute.cache_gb) if parent else None


@contextmanager
def giving_way(config: Config) -> Iterator[None]:
    """Trim before a run's downloads and scratch files, and again if it fails, as it may for want of room."""
    cache = cache_of(config)
    if cache:
        cache.trim()
    try:
        yield
    except Exception:
        if cache:
            cache.trim()
        raise


@contextmanager
def caching(config: Config) -> Iterator[Cache | None]:
    """With a size of 0 it is emptied, and not used."""
    cache = cache_of(config)
    try:
        yield cache if cache and cache.most_bytes else None
    finally:
        if cache:
            cache.trim()
