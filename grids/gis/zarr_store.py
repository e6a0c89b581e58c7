"""Zarr stores that both xarray and QGIS 3.22 open: format 2, with GDAL's `_CRS` attribute."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numcodecs
import numpy as np
import xarray as xr

from grids.gis.zarr_arrays import ArrayLayout, group_files
from grids.space.grid import Grid

NO_CLASS = 255
# Shuffling by bits gathers the zeros that rounding leaves.
SERIES_PACKER = numcodecs.Blosc("zstd", 2, numcodecs.Blosc.BITSHUFFLE)


def map_names(data: xr.Dataset) -> list[str]:
    """Return the names of the variables that are single (lat, lon) maps."""
    return [str(name) for name, values in data.data_vars.items() if values.dims == ("lat", "lon")]


def is_categorical(values: xr.DataArray) -> bool:
    """Return whether a map holds class numbers rather than quantities."""
    return "flag_values" in values.attrs


def series_layout(grid: Grid, days: int, side: int, known_days: int) -> ArrayLayout:
    """Return the layout of a series in tiles of `side` cells.

    Only its last `known_days` have values. A chunk starts with them, so the days before take no files.
    """
    skipped_days = days - known_days
    # The chunk's length must hold the known days, and divide the skipped ones exactly.
    lengths = (n for n in range(known_days, skipped_days + 1) if skipped_days % n == 0)
    length = min(lengths, default=skipped_days or days)
    return ArrayLayout((days, *grid.shape), (length, side, side), SERIES_PACKER)


def write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> None:
    """Write each (relative name, bytes) pair under `folder`, creating subfolders as needed."""
    for name, data in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def write_store(
    data: xr.Dataset, grid: Grid, path: Path, written: Mapping[str, ArrayLayout] | None = None
) -> None:
    """Write maps and (time, lat, lon) series. Those in `written` have their chunks there already."""
    layouts = dict(written or {})
    for name, values in data.data_vars.items():
        if name in layouts:
            continue
        # QGIS wants each map whole.
        array = values.variable.transpose(..., "lat", "lon").values
        if is_categorical(values):
            layout = ArrayLayout(array.shape, array.shape, dtype="|u1", fill_value=NO_CLASS)
            array = np.nan_to_num(array, nan=NO_CLASS)
        else:
            layout = ArrayLayout(array.shape, array.shape)
        write_files(path / str(name), [(layout.whole_chunk_name(), layout.encode(array))])
        layouts[str(name)] = layout
    arrays = {str(name): (layouts[str(name)], values.attrs) for name, values in data.data_vars.items()}
    write_files(path, group_files(grid, data.indexes.get("time"), arrays, data.attrs).items())


def open_store(path: Path | str) -> xr.Dataset:
    """Open a store lazily. Only its time axis is decoded, so maps of dates stay numbers of days."""
    data = xr.open_zarr(
        path, chunks=None, consolidated=True, zarr_format=2, decode_times=False, decode_coords="all"
    )
    return data.assign_coords(time=xr.decode_cf(data[["time"]])["time"]) if "time" in data else data
