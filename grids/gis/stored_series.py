"""A store's (time, lat, lon) series, read straight from its tiles' files.

Zarr and xarray spend twice as long on copies and bookkeeping as on unpacking the tiles, and the reports read
nearly every series of an issue.
"""

import json
from itertools import product
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from grids.space.grid import Array

# What `.zarray` says of the series that `write_store` writes.
USUAL_LAYOUT = {
    "dtype": "<f4",
    "fill_value": "NaN",
    "order": "C",
    "filters": None,
    "dimension_separator": ".",
}


def _as_slice(indices: Array) -> slice | Array:
    """Return increasing indices as a slice if they have no gaps, since that is copied much faster."""
    return slice(indices[0], indices[-1] + 1) if len(indices) and (np.diff(indices) == 1).all() else indices


def _by_tile(indices: Array, tile_size: int) -> list[tuple[int, slice | Array, slice]]:
    """Return each tile with any of the sorted indices: its number, their place in it and in `indices`."""
    tiles, firsts, counts = np.unique(indices // tile_size, return_index=True, return_counts=True)
    places = map(slice, firsts, firsts + counts)
    return [(tile, _as_slice(indices[at] % tile_size), at) for tile, at in zip(tiles, places, strict=True)]


class _TiledArray(BackendArray):
    """A Zarr array of `USUAL_LAYOUT`, as xarray reads it."""

    def __init__(self, folder: Path, layout: dict[str, Any]) -> None:
        self.folder, self.tile_shape = folder, tuple(layout["chunks"])
        self.shape, self.dtype = tuple(layout["shape"]), np.dtype("f4")
        self.codec = numcodecs.get_codec(layout["compressor"])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        """Return the values for an integer, a slice or sorted indices on each axis.

        A tile that has no file reads as NaN.
        """
        indices_by_axis = [np.arange(size)[indexer] for size, indexer in zip(self.shape, key, strict=True)]
        axes = list(map(np.atleast_1d, indices_by_axis))
        values, tile = np.empty(list(map(len, axes)), self.dtype), np.empty(self.tile_shape, self.dtype)
        for spans in product(*map(_by_tile, axes, self.tile_shape)):
            tile_numbers, (days, rows, columns), target = zip(*spans, strict=True)
            try:
                packed = (self.folder / ".".join(map(str, tile_numbers))).read_bytes()
            except FileNotFoundError:  # a tile without values has no file
                values[target] = np.nan
            else:
                self.codec.decode(packed, tile)
                values[target] = tile[days][:, rows][:, :, columns]
        return values.reshape([len(indices) for indices in indices_by_axis if indices.ndim])


def read_by_tile(series: xr.DataArray, store: Path) -> xr.DataArray:
    """Return a lazy series of `open_store(store)` that is quicker to read, if it has the usual layout."""
    folder = store / str(series.name)
    layout = json.loads((folder / ".zarray").read_bytes())
    is_usual = all(layout.get(key, value) == value for key, value in USUAL_LAYOUT.items())
    if not (is_usual and layout["compressor"]):
        return series
    return series.copy(deep=False, data=indexing.LazilyIndexedArray(_TiledArray(folder, layout)))
