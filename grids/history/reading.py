"""Reading of the published record, with `open_history` as the entry point for Python users."""

import zlib
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from grids.errors import InputError
from grids.gis.zarr_arrays import TIME_ATTRIBUTES, ArrayLayout, georeferenced
from grids.history.index import HISTORY, INDEX, WARM_UP_DAYS, DamagedRecordError, RecordIndex, RecordPart
from grids.space.grid import Array
from grids.storage.location import Location
from grids.storage.published import read_published

DIMS = ("time", "lat", "lon")


def read_index(store: Location) -> RecordIndex | None:
    """Return the record's index, or None if the store has none."""
    data = read_published(store / INDEX, fresh=True)
    return None if data is None else RecordIndex.from_bytes(data, str(store / INDEX))


def read_verified_chunk(file: Location, crc32: int) -> bytes:
    """Return a chunk's compressed bytes, or raise `DamagedRecordError` if it is missing or damaged."""
    # Zarr would read a missing chunk as missing values, and say nothing.
    data = read_published(file)
    if data is None:
        raise DamagedRecordError(
            f"{file} is missing. If the record has been updated since it was opened, open it again. "
            "Otherwise it is damaged, and the service's next run rebuilds it."
        )
    if zlib.crc32(data) != crc32:
        raise DamagedRecordError(f"{file} is damaged. The service's next run rebuilds it.")
    return data


class _ChunkReader:
    """A callable with which dask reads one array of one part, a whole chunk at a time."""

    def __init__(self, folder: str, layout: ArrayLayout, checksums: dict[str, int]) -> None:
        self._folder, self._layout, self._checksums = folder, layout, checksums

    def __call__(self, block_info: Any) -> Array:
        """Return the chunk that dask asks for, or NaN if it has no modelled cell."""
        place, shape = block_info[None]["chunk-location"], block_info[None]["chunk-shape"]
        name = ".".join(map(str, place))
        if name not in self._checksums:
            return np.full(shape, np.nan, "f4")
        chunk = self._layout.decode(read_verified_chunk(Location(self._folder) / name, self._checksums[name]))
        return np.array(chunk[tuple(map(slice, shape))])


def _lazy_array(store: Location, part: RecordPart, name: str) -> da.Array:
    """Return one array of a part as a dask array."""
    stored, folder = part.arrays[name], str(store / part.name / name)
    layout = stored.layout
    return da.map_blocks(
        _ChunkReader(folder, layout, stored.crc32),
        chunks=da.core.normalize_chunks(layout.chunks, layout.shape),
        meta=np.empty((0,) * len(layout.shape), "f4"),
        name=f"{name}-{tokenize(folder)}",
    )


def _warm_up_flags(days: da.Array, series: da.Array) -> xr.Variable:
    """Return whether each day of each cell is among the cell's first `days`."""
    day = da.arange(series.shape[0], chunks=(series.chunks[0],))
    flags = day[:, None, None] < days.rechunk(series.chunks[1:])
    return xr.Variable(DIMS, flags, {"long_name": "The value still shows the model's made-up start"})


def _store_at(path: str | Path) -> Location:
    """Return the location of `history.zarr`, given either that store or the folder that holds it."""
    place = Location(str(path).rstrip("/") or "/")
    place = Location(place.path) if place.local else place  # it must survive a change of working folder
    return place if place.address.endswith(HISTORY) else place / HISTORY


def open_history(path: str | Path) -> xr.Dataset:
    """Open the record that a service publishes: every model's daily series, for all the years.

    Only the index is read at once. A chunk holds a few dozen cells, so one point's series costs a few
    megabytes, and each is checked as it is read.

    Parameters
    ----------
    path : str or pathlib.Path
        The folder that holds the issues and `history.zarr`, or that store itself. It may be a URL of
        object storage or of a plain web server.

    Returns
    -------
    xarray.Dataset
        Lazy series on (time, lat, lon), north up and in EPSG:4326, from the first day of real weather to
        the newest issue's date. They include `tas` (°C) and `pr` (mm/day) unless the service leaves the
        weather out. The coordinate `provisional` is true on the days whose weather may still be revised.
        Beside each model's series, `<series>_warm_up` is true where it still shows its made-up start.
        The attributes hold the parameters, the sources, and the notices that must stay with the data.

    Raises
    ------
    InputError
        If there is no record, or it is damaged or of a newer format. Computing the result raises it too,
        if a chunk is damaged or a later run has replaced it.

    Examples
    --------
    >>> import grids
    >>> history = grids.open_history("demo")  # doctest: +SKIP
    >>> tandil = history.sel(lat=-37.3, lon=-59.1, method="nearest")  # doctest: +SKIP
    >>> larvae = tandil.pasture_l3.where(~tandil.pasture_l3_warm_up)  # doctest: +SKIP
    >>> try:
    ...     grids.open_history("absent")
    ... except grids.InputError as error:
    ...     print(str(error).partition(" at ")[0])
    There is no record
    """
    store = _store_at(path)
    index = read_index(store)
    if index is None:
        raise InputError(
            f"There is no record at {store}: it has no {INDEX}. `regionalsim run` publishes one."
        )
    pieces: dict[str, list[da.Array]] = {}
    attributes = {}
    for part in index.parts:  # the final years come before the recent days
        for name, stored in part.arrays.items():
            pieces.setdefault(name, []).append(_lazy_array(store, part, name))
            attributes[name] = stored.attributes
    series, flags = {}, {}
    for name, comment in index.comments.items():
        values = da.concatenate(pieces[name])
        series[name] = xr.Variable(DIMS, values, attributes[name] | {"comment": comment})
        if warm_up_days := pieces.get(WARM_UP_DAYS.format(name)):
            flags[f"{name}_warm_up"] = _warm_up_flags(warm_up_days[0], values)
            series[name].attrs["ancillary_variables"] = f"{name}_warm_up"
    days = index.days
    provisional = np.arange(len(days)) >= len(days) - index.provisional_days
    coords = {
        "time": ("time", days, TIME_ATTRIBUTES),
        "provisional": ("time", provisional, {"long_name": "The day's weather may still be revised"}),
    }
    return georeferenced(xr.Dataset(series | flags, coords, index.attributes), index.grid)
