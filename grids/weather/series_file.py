"""A scratch file of daily values, written a block of days at a time and read cell by cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from grids.space.grid import Array

VALUE_BYTES = 4


def slices_of(length: int, size: int) -> list[slice]:
    """Return consecutive slices of at most `size` that cover `length`."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def _runs(cells: Array) -> list[tuple[int, slice]]:
    """Return each run of consecutive cells as its first cell and its positions in `cells`."""
    if not len(cells):
        return []
    edges = [0, *(np.flatnonzero(np.diff(cells) != 1) + 1).tolist(), len(cells)]
    return [(int(cells[start]), slice(start, stop)) for start, stop in pairwise(edges)]


@dataclass(frozen=True)
class SeriesFile:
    """A file of raw float32 values in the order (block of days, cell, day).

    Any number of threads may use it.
    """

    path: Path
    cells: int
    days: int
    block_days: int

    @property
    def blocks(self) -> list[slice]:
        return slices_of(self.days, self.block_days)

    def _offsets(self, block: slice, runs: list[tuple[int, slice]]) -> Iterator[tuple[int, slice]]:
        """Yield the byte offset of each run of cells within a block, with the run's positions."""
        for first, positions in runs:
            yield VALUE_BYTES * (block.start * self.cells + first * (block.stop - block.start)), positions

    def create(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_bytes(b"")

    def write(self, cells: Array, values: Array, block: slice | None = None) -> None:
        """Write (cell, day) values for one of `blocks`, or for all the days."""
        runs = _runs(cells)
        with self.path.open("r+b") as file:
            for days in [block] if block else self.blocks:
                part = np.ascontiguousarray(values if block else values[:, days], "f4")
                for offset, positions in self._offsets(days, runs):
                    file.seek(offset)
                    file.write(part[positions].data)

    def read(self, cells: Array, block: slice | None = None) -> Array:
        """Return (cell, day) values for one of `blocks`, or for all the days."""
        stretches, parts = _runs(cells), []
        with self.path.open("rb") as file:
            for days in [block] if block else self.blocks:
                parts.append(part := np.empty((len(cells), days.stop - days.start), "f4"))
                for offset, positions in self._offsets(days, stretches):
                    file.seek(offset)
                    if file.readinto(part[positions].data) != part[positions].nbytes:
                        raise OSError(f"The scratch file {self.path} was cut short.")
        return parts[0] if len(parts) == 1 else np.hstack(parts)
