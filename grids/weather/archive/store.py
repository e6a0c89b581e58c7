"""The archive on disk: zarr segments that never change, and a manifest that lists the current ones.

An update writes a new segment and then replaces the manifest in one step, so whenever it is cut
short the archive is as it was before or as it is after.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numcodecs
import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import InputError, ServiceError
from grids.space.grid import Grid
from grids.storage.location import Location
from grids.weather.climate.area_checks import QUANTITIES
from grids.weather.climate.climatology import Quantity

FORMAT_VERSION = 1
MANIFEST, SEGMENTS = "archive.json", "segments"
SEGMENT_NAME = re.compile(r"[a-z0-9-]+_\d{4}(-\d\d)?_[0-9a-f]{12}\.zarr")
MAX_CELLS_FOR_YEARLY_SEGMENTS = 50_000


@dataclass(frozen=True)
class Segment:
    """One zarr store of the archive, which holds a layer's days in one year or month."""

    location: Location
    days: pd.DatetimeIndex

    def open(self) -> xr.Dataset:
        """Open the segment lazily, or raise `InputError` if it is damaged."""
        try:
            return xr.open_zarr(self.location.address, chunks=None, consolidated=True, zarr_format=2)
        except (OSError, ValueError) as error:
            raise InputError(f"The archive's segment {self.location} is damaged: {error}") from error


def _iso_dates(days: pd.DatetimeIndex) -> list[str]:
    return list(days.strftime("%Y-%m-%d"))


class Archive:
    """The weather archive, in layers that each hold one source's unadjusted values on its own grid.

    An ensemble's layer has a first dimension `member`, and the manifest gives its size as `members`.
    """

    def __init__(self, root: Location) -> None:
        self.root = root
        stored = (root / MANIFEST).read()
        try:
            manifest: Any = json.loads(stored) if stored else {"format_version": FORMAT_VERSION, "layers": {}}
            version, self._layers = manifest["format_version"], manifest["layers"]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{root / MANIFEST} is damaged: {error}") from error
        if version > FORMAT_VERSION:
            raise InputError(
                f"The archive {root} has format {version}; this release reads up to {FORMAT_VERSION}."
            )
        if not stored and (root / SEGMENTS).children():
            raise InputError(f"{root} has {SEGMENTS} but no {MANIFEST}. Restore it, or use a new folder.")

    @property
    def layers(self) -> list[str]:
        return sorted(self._layers)

    def _entries(self, layer: str) -> list[dict[str, Any]]:
        """Return the manifest's entries for a layer's segments, oldest first."""
        return [entry for _, entry in sorted(self._layers.get(layer, {}).get("segments", {}).items())]

    def grid(self, layer: str) -> Grid:
        return Grid(**self._layers[layer]["grid"])

    def days(self, layer: str) -> pd.DatetimeIndex:
        """Return the days that a layer holds, which are none if there is no such layer."""
        return pd.DatetimeIndex([day for entry in self._entries(layer) for day in entry["days"]])

    def final_days(self, layer: str) -> pd.DatetimeIndex:
        """Return the layer's days that its provider will no longer revise."""
        provisional = [day for entry in self._entries(layer) for day in entry["provisional"]]
        return self.days(layer).difference(pd.DatetimeIndex(provisional))

    def sound_days(self, layer: str, quantity: Quantity) -> pd.DatetimeIndex:
        """Return the layer's days that have the quantity, which leaves out those where it was set aside."""
        name = QUANTITIES[quantity][0]
        if name not in self._layers.get(layer, {}).get("variables", ()):
            return pd.DatetimeIndex([])
        set_aside = [
            day for entry in self._entries(layer) for day in entry.get("set_aside", {}).get(name, ())
        ]
        return self.days(layer).difference(pd.DatetimeIndex(set_aside))

    def version(self, layer: str) -> str | None:
        """Return the provider's version of the layer, or None if none is recorded."""
        return self._layers.get(layer, {}).get("version")

    def version_changed_on(self, layer: str) -> pd.Timestamp | None:
        """Return the day on which the provider's version was last found to have changed, if it ever was."""
        day = self._layers.get(layer, {}).get("version_changed_on")
        return pd.Timestamp(day) if day else None

    def record_version(self, layer: str, version: str, today: pd.Timestamp) -> None:
        """Record the provider's version of an existing layer. A change makes all its days provisional."""
        if (earlier := self.version(layer)) == version:
            return
        about = {"version": version}
        if earlier is not None:
            self.reopen(layer, self.days(layer))
            about["version_changed_on"] = f"{today:%F}"
        self._commit(self._layers | {layer: self._layers[layer] | about})

    def reopen(self, layer: str, days: pd.DatetimeIndex) -> None:
        """Make these days of an existing layer provisional again."""
        reopened, about = set(_iso_dates(days)), self._layers[layer]
        segments = {
            period: entry | {"provisional": sorted({*entry["provisional"], *(reopened & {*entry["days"]})})}
            for period, entry in about["segments"].items()
        }
        self._commit(self._layers | {layer: about | {"segments": segments}})

    def segments(self, layer: str) -> list[Segment]:
        return [
            Segment(self.root / SEGMENTS / entry["name"], pd.DatetimeIndex(entry["days"]))
            for entry in self._entries(layer)
        ]

    def read(self, layer: str, days: pd.DatetimeIndex, names: Sequence[str] = ()) -> xr.Dataset:
        """Return those of `days` that the layer has, in memory, with all variables or those named."""
        held = [(segment, segment.days.intersection(days)) for segment in self.segments(layer)]
        parts = [one.open().sel(time=some) for one, some in held if len(some)]
        return xr.concat([(part[list(names)] if names else part).load() for part in parts], "time")

    def _commit(self, layers: dict[str, Any]) -> None:
        """Replace the manifest atomically with one that lists these layers."""
        manifest = {"format_version": FORMAT_VERSION, "layers": layers}
        (self.root / MANIFEST).write(json.dumps(manifest, sort_keys=True).encode())
        self._layers = layers

    def _write_segment(self, layer: str, period: str, data: xr.Dataset) -> dict[str, Any]:
        """Write a segment named after its content, unless it exists, and return its manifest entry."""
        days = data.indexes["time"]
        digest = hashlib.sha256(" ".join(_iso_dates(days)).encode())
        for name in sorted(map(str, data.data_vars)):
            digest.update(data[name].values.tobytes())
        name = f"{layer}_{period}_{digest.hexdigest()[:12]}.zarr"
        if name not in (entry["name"] for entry in self._entries(layer)):
            data = data.drop_encoding().assign_attrs(source=layer, format_version=FORMAT_VERSION)
            chunks = (1, len(days), *Grid.of(data).shape) if "member" in data.dims else (366, 128, 128)
            packing = {"compressors": numcodecs.Blosc("zstd", 3), "chunks": chunks}
            with TemporaryDirectory() as folder:
                encoding = {key: packing for key in data.data_vars if key != "provisional"}
                data.to_zarr(
                    folder,
                    mode="w",
                    zarr_format=2,
                    consolidated=True,
                    encoding=encoding,
                    write_empty_chunks=True,
                )
                (self.root / SEGMENTS / name).upload(Path(folder))
        blank = data.drop_vars("provisional").isnull().all([dim for dim in data.dims if dim != "time"])
        set_aside = {str(key): _iso_dates(days[one.values]) for key, one in blank.items() if one.any()}
        return {
            **({"set_aside": set_aside} if set_aside else {}),
            "name": name,
            "days": _iso_dates(days),
            "provisional": _iso_dates(days[data["provisional"].values]),
        }

    def write(self, layer: str, batch: xr.Dataset) -> None:
        """Add a batch of days to a layer, replacing those that it already has.

        Raise `ServiceError` if its grid, variables or number of members differ from the layer's.
        """
        batch = batch.sortby("lat", ascending=False).sortby("lon").transpose(..., "time", "lat", "lon")
        batch = batch.drop_duplicates("time", keep="last")
        grid, variables = Grid.of(batch), sorted(map(str, batch.data_vars))
        members = {"members": batch.sizes["member"]} if "member" in batch.dims else {}
        new_entry = {"grid": asdict(grid), "variables": variables, "segments": {}, **members}
        layer_entry = self._layers.get(layer, new_entry)
        if layer_entry.get("members") != new_entry.get("members"):
            raise ServiceError(
                f"New {layer} data has {new_entry.get('members', 'no')} members and the archive's has "
                f"{layer_entry.get('members', 'none')}, so it was not added."
            )
        layer_grid = Grid(**layer_entry["grid"])
        if (
            variables != layer_entry["variables"]
            or grid.shape != layer_grid.shape
            or grid.offset_in(layer_grid) != (0, 0)
        ):
            raise ServiceError(
                f"New {layer} data ({variables} over {grid.box}) does not match the archive's "
                f"({layer_entry['variables']} over {layer_grid.box}), so it was not added."
            )
        if not self._layers:
            self._commit({})
        batch = batch.assign_coords(layer_grid.coords)
        yearly = layer_grid.cells <= MAX_CELLS_FOR_YEARLY_SEGMENTS
        periods = np.asarray(batch.indexes["time"].strftime("%Y" if yearly else "%Y-%m"))
        for period in np.unique(periods):
            data = batch.isel(time=periods == period)
            archived_days = pd.DatetimeIndex(layer_entry["segments"].get(period, {}).get("days", []))
            if len(kept_days := archived_days.difference(data.indexes["time"])):
                # The manifest has the last word, since `reopen` changes no segment.
                is_provisional = kept_days.isin(
                    pd.DatetimeIndex(layer_entry["segments"][period]["provisional"])
                )
                kept = self.read(layer, kept_days).assign(provisional=("time", is_provisional))
                data = xr.concat([kept, data], "time")
            entry = self._write_segment(layer, period, data.sortby("time"))
            layer_entry = layer_entry | {"segments": layer_entry["segments"] | {period: entry}}
            self._commit(self._layers | {layer: layer_entry})

    def drop(self, layers: list[str]) -> None:
        """Take layers out of the manifest. Their files stay until `remove_unused_segments` is called."""
        if layers:
            self._commit({name: about for name, about in self._layers.items() if name not in layers})

    def _listed_segments(self) -> set[str]:
        return {entry["name"] for layer in self._layers for entry in self._entries(layer)}

    def missing_segments(self) -> list[str]:
        """Return the names of the segments that the manifest lists but the folder lacks."""
        return sorted(self._listed_segments() - set((self.root / SEGMENTS).children()))

    def remove_unused_segments(self) -> None:
        """Remove the segments that were replaced or never finished. Call it under the lock."""
        for name in (
            set(filter(SEGMENT_NAME.fullmatch, (self.root / SEGMENTS).children())) - self._listed_segments()
        ):
            (self.root / SEGMENTS / name).remove()
