"""A run's weather, checked and rewritten as a zarr store of tiles.

Files hold whole maps day by day and models need whole series cell by cell. Turning one into the
other on disk keeps memory flat however many cells and years there are.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import dask.array as da
import numcodecs
import numpy as np
import pandas as pd
import xarray as xr
import zarr

from grids.space.grid import Array, Grid, check_size
from grids.space.regrid import Regridder
from grids.weather.climate.samples import Sample, sample_of, sampling
from grids.weather.dataset import weather_dataset
from grids.weather.gaps import fill_window
from grids.weather.quality import Quality, check_plausible
from grids.weather.reading.source import Source, day_range

VALUES_IN_A_TILE = 2**22
VALUES_IN_A_BLOCK = 2**23
LEAST_TILES = 8  # so that a small grid still keeps every core busy
NAMES = ("tas", "pr")
Item = TypeVar("Item")


def _slices(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def _summed(work: Callable[[Item], Quality], items: list[Item]) -> Quality:
    pool = ThreadPoolExecutor(2)
    try:
        return sum(pool.map(work, items), Quality())
    finally:
        pool.shutdown(cancel_futures=True)


def tile_side(grid: Grid, days: int) -> int:
    cells = min(VALUES_IN_A_TILE / days, grid.cells / LEAST_TILES)
    return int(np.clip(math.sqrt(cells), 4, 24))


@dataclass(frozen=True)
class Staged:
    path: Path
    grid: Grid
    days: pd.DatetimeIndex
    side: int  # of a tile, in cells

    @cached_property
    def _block_days(self) -> int:
        return min(max(VALUES_IN_A_BLOCK // self.grid.cells, 366), len(self.days))

    def create(self) -> None:
        for name in NAMES:
            zarr.create_array(
                self.path / name,
                shape=(len(self.days), *self.grid.shape),
                chunks=(self._block_days, self.side, self.side),
                dtype="f4",
                fill_value=np.nan,
                compressors=numcodecs.Blosc("lz4", 1),
                zarr_format=2,
                overwrite=True,
            )

    def read(self, name: str, *where: slice) -> Array:
        return np.asarray(zarr.open_array(self.path / name, mode="r")[where])

    def write(self, name: str, values: Array, *where: slice) -> None:
        zarr.open_array(self.path / name, mode="r+")[where] = values

    def blocks(self) -> Iterator[tuple[slice, slice, slice]]:
        """Whole chunks, as wide as the grid."""
        tiles_high = max(VALUES_IN_A_BLOCK // (self._block_days * self.grid.columns * self.side), 1)
        for days in _slices(len(self.days), self._block_days):
            for rows in _slices(self.grid.rows, tiles_high * self.side):
                yield days, rows, slice(0, self.grid.columns)

    def tiles(self) -> list[tuple[slice, slice]]:
        rows, columns = (_slices(length, self.side) for length in self.grid.shape)
        return [(row, column) for row in rows for column in columns]

    def sample(self, covered: Array) -> Sample:
        cells = sampling(covered)
        tas, pr = (self.read(name, slice(None), *cells) for name in NAMES)
        return sample_of(tas, pr, self.days, self.grid, cells)

    def open(self) -> xr.Dataset:
        """Lazily, with all of a tile's days in one chunk."""
        chunks = (-1, self.side, self.side)
        arrays = {
            name: da.from_zarr(str(self.path / name), chunks=chunks, inline_array=True) for name in NAMES
        }
        return weather_dataset(self.grid, self.days, **arrays)


def stage(source: Source, target: Staged, needed: Array) -> tuple[Array, Quality]:
    """Write the `needed` cells with their gaps filled, and return which of them have weather."""
    check_size(target.grid, len(target.days))
    target.create()
    covered = np.zeros(target.grid.shape, bool)

    def copy(block: tuple[slice, slice, slice]) -> Quality:
        days, rows, columns = block
        if not needed[rows].any():
            return Quality()
        window = target.grid.window(rows, columns)
        tas, pr, quality = source.read(day_range(target.days[days]), window, needed[rows])
        target.write("tas", tas, *block)
        target.write("pr", pr, *block)
        return quality

    def mend(tile: tuple[slice, slice]) -> Quality:
        tas, pr = (np.ascontiguousarray(target.read(name, slice(None), *tile)) for name in NAMES)
        before = np.isnan(tas[-1]), np.isnan(pr[-1])
        quality = fill_window(tas, pr, target.days, target.grid.window(*tile), source.options.fill_gaps)
        covered[tile] = np.isfinite(tas[-1])
        if quality != Quality() or not np.array_equal(*before):
            target.write("tas", tas, slice(None), *tile)
            target.write("pr", pr, slice(None), *tile)
        return quality

    quality = _summed(copy, list(target.blocks()))
    check_plausible(quality, len(target.days), source.options.temperature_units, source.options.rain_units)
    return covered, quality + _summed(mend, [tile for tile in target.tiles() if needed[tile].any()])


def restage(source: Staged, covered: Array, target: Staged, needed: Array, warming: Array) -> Array:
    """Regrid, adding `warming` (°C by target cell), and return which needed cells have weather."""
    check_size(target.grid, len(target.days))
    target.create()
    reached = np.zeros(target.grid.shape, bool)
    margin = 3 * max(source.grid.lat_step, source.grid.lon_step)

    def copy(block: tuple[slice, slice, slice]) -> Quality:
        days, rows, columns = block
        window = target.grid.window(rows, columns)
        shared = source.grid.box.within(window.box.padded(margin))
        if shared is None or not needed[rows].any():
            return Quality()
        part = source.grid.slices(shared)
        origin = source.grid.window(*part)
        for name, method in (("tas", "bilinear"), ("pr", "nearest")):
            regrid = Regridder(origin, covered[part], window, method)  # type: ignore[arg-type]
            pieces = _slices(days.stop - days.start, max(VALUES_IN_A_BLOCK // origin.cells, 1))
            starts = [slice(days.start + piece.start, days.start + piece.stop) for piece in pieces]
            values = np.concatenate([regrid(source.read(name, some, *part)) for some in starts])
            values += np.where(needed[rows], warming[rows] if name == "tas" else 0, np.nan).astype("f4")
            target.write(name, values, *block)
        reached[rows] = regrid.covered & needed[rows]
        return Quality()

    _summed(copy, list(target.blocks()))
    return reached
