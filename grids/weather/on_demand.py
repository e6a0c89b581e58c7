"""Staged weather on a run's grid, regridded only for the cells and days that are asked for."""

import hashlib
import math
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from grids.space.grid import Array, Grid
from grids.space.regrid import Method, source_weights
from grids.weather.climate.samples import WeatherSample, sample_slices
from grids.weather.dataset import weather_dataset
from grids.weather.series_file import SeriesFile
from grids.weather.staging import NAMES, NativeWeather, cell_batches

VALUES_IN_A_TILE = 2**22
MIN_TILES = 8  # so that a small grid still keeps every core busy
METHODS: dict[str, Method] = {"tas": "bilinear", "pr": "nearest"}
# A target cell's value is the weighted sum of its sources, plus its offset; NaN marks a cell without weather.
TERMS = np.dtype([("sources", "<i4", 4), ("weights", "<f4", 4), ("offset", "<f4")])
DIGESTS_FILE, REGRIDDING_FILE = "digests", "regridding"


def tile_side(grid: Grid, days: int) -> int:
    """Return the side, in cells, of a square tile whose series fit in memory."""
    cells = min(VALUES_IN_A_TILE / days, grid.cells / MIN_TILES)
    return int(np.clip(math.sqrt(cells), 4, 24))


@dataclass(frozen=True)
class Regridding:
    """How each cell of `grid` is made from the staged cells. The terms are kept in a scratch file."""

    path: Path
    grid: Grid
    digests: dict[str, str]  # by variable

    @classmethod
    def write(cls, native: NativeWeather, grid: Grid, wanted: Array, warming: Array) -> Self:
        """Work out the terms of the `wanted` cells, adding `warming` (°C by cell) to their temperature."""
        path, digests = native.folder / REGRIDDING_FILE, {}
        with path.open("wb") as file:
            for name in NAMES:
                cells, weights = source_weights(native.grid, native.covered, grid, METHODS[name])
                weights[~wanted.ravel()] = 0
                terms = np.zeros(grid.cells, TERMS)
                terms["sources"] = np.where(weights > 0, native.positions.flat[cells], -1)
                terms["weights"] = weights
                offset = warming.ravel() if name == "tas" else 0
                terms["offset"] = np.where(weights.any(axis=1), offset, np.nan)
                file.write(terms.tobytes())
                grids = np.array([astuple(native.grid), astuple(grid)], "<f8")
                layout = grids.tobytes() + native.positions.tobytes()
                digests[name] = hashlib.sha1(layout + terms.tobytes(), usedforsecurity=False).hexdigest()
        return cls(path, grid, digests)

    def terms(self, name: str) -> Array:
        """Return one variable's terms as a read-only (row, column) array."""
        both = np.memmap(self.path, TERMS, "r", shape=(len(NAMES), *self.grid.shape))
        return np.asarray(both[NAMES.index(name)])

    def covered(self) -> Array:
        """Return which cells have weather."""
        return np.isfinite(self.terms("tas")["offset"])


class _CellSeries:
    """One variable's staged series for some target cells, held in memory."""

    def __init__(self, file: SeriesFile, terms: Array) -> None:
        used = terms["weights"] > 0
        sources, columns = np.unique(terms["sources"][used], return_inverse=True)
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        self._matrix = sparse.csr_array((terms["weights"][used], columns, starts), (len(terms), len(sources)))
        self._offsets = terms["offset"][:, None] if terms["offset"].any() else None
        self._native = file.read(sources)

    def take(self, days: slice | Array) -> Array:
        """Return the regridded values at these positions in time, as (cell, *days.shape)."""
        native = self._native[:, days] if isinstance(days, slice) else self._native.take(days, axis=1)
        values = self._matrix @ native.reshape(len(native), math.prod(native.shape[1:]))
        if self._offsets is not None:
            values += self._offsets
        return values.reshape(len(values), *native.shape[1:])


@dataclass(frozen=True)
class CellWeather:
    """The weather of some cells, held in memory."""

    _series: dict[str, _CellSeries]

    def take(self, name: str, days: slice | Array) -> Array:
        """Return "tas" or "pr" at these positions in time, as a new float32 (cell, *days.shape) array."""
        return self._series[name].take(days)


def read_cells(
    files: dict[str, SeriesFile], regridding: Regridding, rows: Array, columns: Array
) -> CellWeather:
    """Return the weather of the target cells at these rows and columns."""
    cells = np.asarray(rows, int), np.asarray(columns, int)
    return CellWeather({name: _CellSeries(files[name], regridding.terms(name)[cells]) for name in NAMES})


def _read_tile(file: SeriesFile, regridding: Regridding, name: str, rows: Array, columns: Array) -> Array:
    """Return (day, row, column) values where those rows and columns cross."""
    terms = regridding.terms(name)[np.ix_(rows, columns)]
    values = _CellSeries(file, terms.ravel()).take(slice(None))
    return values.T.reshape(file.days, *terms.shape)


@dataclass(frozen=True)
class GridWeather:
    """Daily `tas` and `pr` on a grid. It holds only paths to the values, so it is cheap to pickle."""

    folder: Path
    days: pd.DatetimeIndex
    side: int  # of a tile, in cells
    files: dict[str, SeriesFile]
    regridding: Regridding

    @classmethod
    def of(cls, native: NativeWeather, regridding: Regridding, side: int) -> Self:
        """Return the staged weather as seen through `regridding`, and store its digests beside it."""
        (native.folder / DIGESTS_FILE).write_bytes(native.day_digests().tobytes())
        return cls(native.folder, native.days, side, native.files, regridding)

    @property
    def grid(self) -> Grid:
        return self.regridding.grid

    @property
    def day_digests(self) -> dict[str, Array]:
        """Return, by variable, a uint64 digest of each day's checked and gap-filled native values."""
        digests = np.fromfile(self.folder / DIGESTS_FILE, "<u8").reshape(len(NAMES), -1)
        return dict(zip(NAMES, digests, strict=True))

    @property
    def regridding_digest(self) -> dict[str, str]:
        """Return, by variable, a hex digest of all else that decides the values: grids, weights, heights."""
        return self.regridding.digests

    def at(self, rows: Array, columns: Array) -> CellWeather:
        """Read all the days of the native cells that these cells of `grid` are made from."""
        return read_cells(self.files, self.regridding, rows, columns)

    def batches(self, cells: int) -> list[slice]:
        """Return slices of that many cells, each few enough to read at once however long the record is."""
        return cell_batches(cells, len(self.days))

    def sample(self, covered: Array) -> WeatherSample:
        """Return the weather of a few evenly spaced cells, out of those that are `covered`."""
        spaced = sample_slices(covered)
        rows, columns = np.indices(self.grid.shape)[:, *spaced][:, covered[spaced]]
        tas, pr = np.empty((2, len(self.days), len(rows)), "f4")
        for batch in self.batches(len(rows)):
            weather = self.at(rows[batch], columns[batch])
            tas[:, batch], pr[:, batch] = (weather.take(name, slice(None)).T for name in NAMES)
        return WeatherSample(tas, pr, self.days, self.grid.lat[rows], self.grid.lon[columns])

    def open(self) -> xr.Dataset:
        """Return a lazy (time, lat, lon) dataset, with all of a tile's days in one chunk."""
        import dask.array as da  # slow to load

        rows, columns = (da.arange(length, chunks=self.side) for length in self.grid.shape)
        arrays = {
            name: da.blockwise(
                partial(_read_tile, self.files[name], self.regridding, name),
                "tyx",
                *(rows, "y", columns, "x"),
                new_axes={"t": len(self.days)},
                meta=np.empty((0, 0, 0), "f4"),
            )
            for name in NAMES
        }
        return weather_dataset(self.grid, self.days, **arrays)
