"""Read weather on its own grid, check it, fill its gaps and keep it in scratch files.

Files hold whole maps day by day and models need whole series cell by cell. Turning one into the
other on disk keeps memory flat however many cells and years there are.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from grids.space.grid import Array, Grid, check_size
from grids.weather.gaps import fill_cells
from grids.weather.quality import QualityCounts, check_plausible
from grids.weather.reading.source import WeatherSource, day_range
from grids.weather.series_file import SeriesFile, slices_of

VALUES_IN_A_BLOCK = 2**23
VALUES_IN_A_BATCH = 2**20  # what is worked on at once where we can choose: small arrays are quicker
NAMES = ("tas", "pr")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class NativeWeather:
    """Checked and gap-filled weather on its own grid."""

    folder: Path
    grid: Grid
    days: pd.DatetimeIndex
    files: dict[str, SeriesFile]  # by variable
    positions: Array  # each cell's position in the files; -1 if it has no weather
    quality: QualityCounts

    @property
    def covered(self) -> Array:
        return self.positions >= 0

    def day_digests(self) -> Array:
        """Return a 64-bit digest of each day's values, as (variable, day)."""
        cells = self.positions[self.covered]
        return np.array(list(_in_threads(lambda name: _day_digests(self.files[name], cells), NAMES)))


def cell_batches(cells: int, days: int) -> list[slice]:
    """Return slices of that many cells, each few enough to read at once for that many days."""
    return slices_of(cells, max(VALUES_IN_A_BATCH // days, 1))


def _in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the result of `work` on each item, in order, using two threads."""
    pool = ThreadPoolExecutor(2)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _day_digests(file: SeriesFile, cells: Array) -> Array:
    """Return a 64-bit digest of these cells' values on each day."""
    digests: list[bytes] = []
    for block in file.blocks:
        hashes = [hashlib.sha1(usedforsecurity=False) for _ in range(block.start, block.stop)]
        for batch in cell_batches(len(cells), len(hashes)):
            by_day = np.ascontiguousarray(file.read(cells[batch], block).T)
            for day_hash, values in zip(hashes, by_day, strict=True):
                day_hash.update(values)
        digests += [day_hash.digest()[:8] for day_hash in hashes]
    return np.frombuffer(b"".join(digests), "<u8")


def _copy(
    source: WeatherSource, grid: Grid, days: pd.DatetimeIndex, needed: Array, files: dict[str, SeriesFile]
) -> tuple[Array, QualityCounts]:
    """Copy the needed cells to the files. Return the days missing by (variable, cell), and the faults."""
    height = max(VALUES_IN_A_BLOCK // (files["tas"].block_days * grid.columns), 1)
    bands = [rows for rows in slices_of(grid.rows, height) if needed[rows].any()]

    def copy(piece: tuple[slice, slice]) -> tuple[Array, Array, QualityCounts]:
        """Copy one block of days of one band. Return its cells, their missing days and its faults."""
        block, rows = piece
        window = grid.window(rows, slice(0, grid.columns))
        tas, pr, quality = source.read(day_range(days[block]), window, needed[rows])
        cells = np.count_nonzero(needed[: rows.start]) + np.arange(np.count_nonzero(needed[rows]))
        missing = []
        for name, maps in zip(NAMES, (tas, pr), strict=True):
            series = np.moveaxis(maps, 0, -1)[needed[rows]]
            files[name].write(cells, series, block)
            missing.append(np.count_nonzero(np.isnan(series), axis=1))
        return cells, np.array(missing), quality

    missing, quality = np.zeros((len(NAMES), files["tas"].cells), int), QualityCounts()
    for cells, counts, piece_quality in _in_threads(copy, product(files["tas"].blocks, bands)):
        missing[:, cells] += counts
        quality += piece_quality
    return missing, quality


def stage_weather(
    source: WeatherSource, grid: Grid, days: pd.DatetimeIndex, needed: Array, folder: Path
) -> NativeWeather:
    """Write the `needed` cells of `grid` to `folder`, checked and with their gaps filled.

    A cell that never has one of the two variables gets the position -1, like one that is not needed.
    """
    check_size(grid, len(days))
    options, flat_cells = source.options, np.flatnonzero(needed)
    block_days = min(max(VALUES_IN_A_BATCH // grid.cells, 366), len(days))
    files = {name: SeriesFile(folder / name, len(flat_cells), len(days), block_days) for name in NAMES}
    for file in files.values():
        file.create()
    missing, quality = _copy(source, grid, days, needed, files)
    check_plausible(quality, len(days), options.temperature_units, options.rain_units)
    has_weather = (missing < len(days)).all(axis=0)

    def fill(cells: Array) -> QualityCounts:
        tas, pr = (files[name].read(cells) for name in NAMES)
        fill_counts = fill_cells(
            tas.T, pr.T, days, grid, flat_cells[cells], options.fill_gaps, source.check_areas
        )
        files["tas"].write(cells, tas)
        files["pr"].write(cells, pr)
        return fill_counts

    with_gaps = np.flatnonzero(has_weather & missing.any(axis=0))
    batches = [with_gaps[batch] for batch in cell_batches(len(with_gaps), len(days))]
    quality = sum(_in_threads(fill, batches), quality)
    positions = np.full(grid.shape, -1)
    positions.flat[flat_cells[has_weather]] = np.flatnonzero(has_weather)
    return NativeWeather(folder, grid, days, files, positions, quality)
