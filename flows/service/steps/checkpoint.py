"""Keep the checkpoint: what a run saves, besides the record, so that the next can resume from it."""

import hashlib
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from importlib.metadata import version
from pathlib import Path

import numcodecs
import pandas as pd
import scipy
import xarray as xr

from flows.config.settings import Config
from flows.service.steps.tiles import TiledJob
from grids.storage.checkpoints import CheckpointFolder, remove_old_cache
from grids.storage.location import Location
from grids.storage.scratch import CHECKPOINT, OLD_CACHE, WORK, remove_if_empty
from regionalsim.core.fingerprints import fingerprint, software_fingerprint, source_fingerprint
from regionalsim.forecast.cases import Arrays
from regionalsim.forecast.products import Dependencies

# Hashes of a result's software, cells, days, parameters and weather. It is empty if they cannot be known.
InputHashes = dict[str, str]
# Besides the models' own, the code that regrids the weather, works out benefits, and rounds and packs series.
OWN_PACKAGES, LIBRARIES = ("grids", "flows"), (numcodecs, pd, scipy, xr)


def setting_hashes(dependencies: Dependencies, tiles: TiledJob) -> InputHashes:
    """Return the hashes of a result's software and cells, which are known even if it cannot be reused."""
    weather_names = ("tas", "pr") if dependencies.uses_rain else ("tas",)
    sources, versions = [*map(source_fingerprint, OWN_PACKAGES)], [one.__version__ for one in LIBRARIES]
    return {
        "software": fingerprint(software_fingerprint(), version("regionalsim"), sources, versions),
        "area": fingerprint(astuple(tiles.grid), tiles.job.modelled(tiles.maps)),
        "cells": fingerprint(
            dependencies.cells, [tiles.prepared.weather.regridding_digest[name] for name in weather_names]
        ),
    }


def input_hashes(dependencies: Dependencies, tiles: TiledJob) -> InputHashes:
    """Return hashes of all that a result up to the checkpoint is made from.

    The result is empty if it cannot be reused: its parameters cannot be hashed, or there are no final years.
    """
    timeline, weather = tiles.prepared.timeline, tiles.prepared.weather
    if dependencies.parameters is None or not timeline.has_final_years:
        return {}
    weather_names = ("tas", "pr") if dependencies.uses_rain else ("tas",)
    return setting_hashes(dependencies, tiles) | {
        "days": fingerprint(str(timeline.first_day), timeline.checkpoint_day, list(tiles.sides)),
        "parameters": dependencies.parameters,
        "weather": fingerprint(
            [weather.day_digests[name][: timeline.checkpoint_day] for name in weather_names]
        ),
    }


def checkpoint_folders(config: Config) -> tuple[CheckpointFolder, CheckpointFolder]:
    """Return the folder of the run that wrote the record, and that of the last run which did not."""
    out, parent = Location(config.out), config.compute.cache_dir
    # Several services may share a `cache_dir`, so a folder under any other name is never cleared. The name
    # must outlast upgrades, which a `fingerprint` need not.
    service = hashlib.blake2b(f"{out.path!r}\0".encode(), digest_size=16).hexdigest()[:8]
    name = f"{CHECKPOINT}-{service}" if parent else f"{WORK}/{CHECKPOINT}"
    root = Location(parent) if parent else out
    root = Location(root.path) if root.local else root  # workers may have another working folder
    return CheckpointFolder(root / f"{name}-record"), CheckpointFolder(root / f"{name}-other")


def clear_unwanted_caches(config: Config) -> None:
    """Remove an earlier release's cache, and the checkpoint if it is off or the disk is nearly full."""
    if out := Location(config.out).local:
        remove_old_cache(out / WORK / OLD_CACHE)
    if config.compute.cache_dir:
        remove_old_cache(Path(config.compute.cache_dir).expanduser() / OLD_CACHE)
    for folder in checkpoint_folders(config):
        if not config.compute.cache_gb or folder.is_disk_nearly_full():
            folder.keep_only(())
    if out:
        remove_if_empty(out / WORK)


@dataclass(frozen=True)
class Checkpoint:
    """A run's results up to the checkpoint, by their name and tile."""

    folders: tuple[CheckpointFolder, ...]  # it reads them all, and writes to the first
    keys: Mapping[str, str]  # by name. A result with no key is not kept.

    @classmethod
    def open(cls, config: Config, inputs: Mapping[str, InputHashes], writes_record: bool) -> "Checkpoint":
        """Return the checkpoint, after removing what this run will replace.

        A backfill leaves alone the checkpoint that belongs to the record.
        """
        record_folder, backfill_folder = checkpoint_folders(config)
        keys = {name: fingerprint(name, list(hashes.values())) for name, hashes in inputs.items() if hashes}
        backfill_folder.keep_only(() if writes_record else keys.values())
        if writes_record:
            record_folder.keep_only(keys.values())
        return cls(
            (record_folder,) if writes_record else (backfill_folder, record_folder),
            keys if config.compute.cache_gb else {},
        )

    def load(self, name: str, tile: str) -> Arrays | None:
        """Return a tile's saved arrays for the named result, or None if there are none."""
        if name not in self.keys:
            return None
        found = (folder.load(self.keys[name], tile) for folder in self.folders)
        return next((arrays for arrays in found if arrays is not None), None)

    def save(self, name: str, tile: str, arrays: Arrays) -> None:
        """Save a tile's arrays for the named result, unless that result is not to be kept."""
        if name in self.keys:
            self.folders[0].save(self.keys[name], tile, arrays)

    def discard_if_over(self, gigabytes: float) -> list[str]:
        """Remove this run's files if the checkpoint exceeds `gigabytes`, and return a sentence if so."""
        size = sum(folder.size() for folder in self.folders) / 1e9
        if not self.keys or size <= gigabytes:
            return []
        self.folders[0].keep_only(())
        return [f"The checkpoint takes {size:.2g} GB, which is over cache_gb, so it was not kept."]
