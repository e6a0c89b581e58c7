"""A run's new record, while it is in the scratch folder. Tasks write its chunks, each for its own tile."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numcodecs
import numpy as np
import pandas as pd

from grids.gis.zarr_arrays import ArrayLayout, Attributes, ChunkCells, as_json, group_files
from grids.gis.zarr_store import write_files
from grids.history.index import (
    FORMAT_VERSION,
    INDEX,
    WARM_UP_DAYS,
    Period,
    RecordIndex,
    RecordPart,
    StoredArray,
)
from grids.history.reading import read_verified_chunk
from grids.space.grid import Array, Grid
from grids.storage.location import Location

Packing = Literal["exact", "rounded", "smooth"]
# Subtracting neighbours' bits as whole numbers loses nothing, and shuffling by bits gathers the zeros.
_DIFFERENCES = {
    "compressor": numcodecs.Blosc("zstd", 1, numcodecs.Blosc.BITSHUFFLE),
    "filters": (numcodecs.Delta("<i4"),),
}
_PACKINGS: dict[Packing, dict[str, Any]] = {
    # The quickest to read by cell, which every run does.
    "exact": {"compressor": numcodecs.Blosc("lz4", 5, numcodecs.Blosc.SHUFFLE), "order": "F"},
    "rounded": _DIFFERENCES | {"order": "F"},  # from day to day
    "smooth": _DIFFERENCES,  # from cell to cell
}


class RecordSeries(NamedTuple):
    """The description of one series in the record: who makes it, how it is compressed, and its attributes."""

    source: str  # a model, or the weather
    packing: Packing
    attributes: Attributes  # they must not change from day to day, as they are hashed into a part's name


class CellIndices(NamedTuple):
    """The rows and columns of some cells of a grid."""

    rows: Array
    columns: Array

    def among(self, chosen: Array) -> "CellIndices":
        """Return the cells that an index or a mask selects."""
        return CellIndices(self.rows[chosen], self.columns[chosen])


@dataclass(frozen=True)
class RecordDraft:
    """A new record that is being written in a scratch folder, and the published parts that it may reuse."""

    folder: Path
    store: Location  # the published record
    grid: Grid
    days: pd.DatetimeIndex
    final_days: int
    sides: Mapping[Period, int]  # of a chunk, in cells. A tile is made of whole chunks.
    series: Mapping[str, RecordSeries]
    # By source, the published final parts that were made from the same inputs as this run's would be.
    kept: Mapping[str, RecordPart]

    def _days_of(self, period: Period) -> pd.DatetimeIndex:
        return self.days[: self.final_days] if period == "final" else self.days[self.final_days :]

    def _layout(self, name: str, period: Period) -> ArrayLayout:
        """Return the chunks and codecs of one series in one period."""
        days = self.final_days if period == "final" else len(self.days) - self.final_days
        side = self.sides[period]
        return ArrayLayout(
            (days, *self.grid.shape), (days, side, side), **_PACKINGS[self.series[name].packing]
        )

    def is_laid_out_like(self, part: RecordPart) -> bool:
        """Return whether a published final part has the arrays, chunks and codecs that this draft's would."""
        own = (name for name, series in self.series.items() if series.source == part.source)
        wanted = {name: self._layout(name, "final").document() for name in own}
        return wanted == {name: array.zarray for name, array in part.arrays.items()}

    def write(self, name: str, period: Period, cells: CellIndices, values: Array) -> None:
        """Write a tile's (cell, day) values. Any days before the period's are spin-up, and are left out."""
        layout = self._layout(name, period)
        if days := layout.shape[0]:
            write_files(self.folder / period / name, layout.encode_series(*cells, values[:, -days:]))

    def _kept_chunks(self, name: str, cells: CellIndices) -> Iterator[tuple[ChunkCells, bytes]]:
        """Yield each published final chunk that has some of these cells, with its verified bytes."""
        part = self.kept[self.series[name].source]
        for chunk in self._layout(name, "final").by_chunk(*cells):
            file = f"0.{chunk.place}"
            yield (
                chunk,
                read_verified_chunk(self.store / part.name / name / file, part.arrays[name].crc32[file]),
            )

    def check_final(self, name: str, cells: CellIndices) -> None:
        """Raise `DamagedRecordError` unless the published final years of a tile match their checksums."""
        for _ in self._kept_chunks(name, cells):
            pass

    def read_final(self, name: str, cells: CellIndices) -> Array:
        """Return the published final years of a tile as (cell, day), or raise `DamagedRecordError`."""
        layout, values = self._layout(name, "final"), np.empty((len(cells.rows), self.final_days), "f4")
        for chunk, data in self._kept_chunks(name, cells):
            values[chunk.chosen] = layout.decode(data).T[chunk.columns, chunk.rows]
        return values

    def _assemble_part(
        self,
        source: str,
        period: Period,
        arrays: dict[str, tuple[ArrayLayout, Attributes]],
        title: str,
        inputs: dict[str, str],
    ) -> RecordPart:
        """Gather the arrays' chunks in a folder that is named after its content, and return that part.

        Chunks of the final years that this run did not write are copied from the published part, unless the
        new part has the same name and so is already there.
        """
        kept_part, stored = self.kept.get(source) if period == "final" else None, {}
        for name, (layout, attributes) in arrays.items():
            checksums = dict(kept_part.arrays[name].crc32) if kept_part else {}
            checksums |= {
                file.name: zlib.crc32(file.read_bytes()) for file in (self.folder / period / name).glob("*")
            }
            stored[name] = StoredArray(
                zarray=layout.document(), attributes=dict(attributes), crc32=dict(sorted(checksums.items()))
            )
        days = None if period == "start" else self._days_of(period)
        files = group_files(self.grid, days, arrays, {"title": title, "format_version": FORMAT_VERSION})
        content = [[one.crc32 for one in stored.values()], [data.hex() for data in files.values()]]
        folder = self.folder / f"{source}-{period}-{hashlib.sha256(as_json(content)).hexdigest()[:16]}"
        folder.mkdir(parents=True)
        for name in arrays:
            if (self.folder / period / name).exists():
                (self.folder / period / name).rename(folder / name)
            if kept_part and kept_part.name != folder.name:
                published_folder = self.store / kept_part.name / name
                unchanged_chunks = [
                    (file, read_verified_chunk(published_folder / file, crc32))
                    for file, crc32 in kept_part.arrays[name].crc32.items()
                    if not (folder / name / file).exists()
                ]
                write_files(folder / name, unchanged_chunks)
        write_files(folder, files.items())
        return RecordPart(name=folder.name, source=source, period=period, inputs=inputs, arrays=stored)

    def finish(
        self, warm_up_days: Mapping[str, Array], inputs: Mapping[str, dict[str, str]], **about: Any
    ) -> None:
        """Assemble the parts and write the index. `about` gives the index's descriptive fields.

        `warm_up_days` are maps by series, and `inputs` are by source.
        """
        title, parts = about["attributes"]["title"], []
        periods: list[Period] = ["final", "recent"] if len(self.days) > self.final_days else ["final"]
        for source in dict.fromkeys(description.source for description in self.series.values()):
            source_series = {
                name: description for name, description in self.series.items() if description.source == source
            }
            for period in periods:
                arrays = {
                    name: (self._layout(name, period), description.attributes)
                    for name, description in source_series.items()
                }
                parts.append(
                    self._assemble_part(
                        source, period, arrays, title, inputs[source] if period == "final" else {}
                    )
                )
        layout, maps = ArrayLayout(self.grid.shape, self.grid.shape), {}
        for series, values in warm_up_days.items():
            name = WARM_UP_DAYS.format(series)
            write_files(self.folder / "start" / name, [(layout.whole_chunk_name(), layout.encode(values))])
            maps[name] = (
                layout,
                {"long_name": f"Days on which {series} shows its made-up start", "units": "1"},
            )
        parts.append(self._assemble_part("models", "start", dict(maps), title, {}))
        first, last = self.days[0].date(), self.days[-1].date()
        index = RecordIndex(grid=self.grid, first_day=first, last_day=last, parts=parts, **about)
        (self.folder / INDEX).write_bytes(index.to_bytes())
