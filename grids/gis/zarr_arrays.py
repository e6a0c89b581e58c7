"""The files of a zarr group of format 2, made and read as plain bytes.

A run handles thousands of chunks. Through the zarr library each would cost milliseconds under Python's
lock, and none could be checked against a checksum. The tests open what this writes with zarr and QGIS.
"""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Self

import numcodecs
import numpy as np
import pandas as pd
import pyproj
import rioxarray  # noqa: F401
import xarray as xr
from numcodecs.abc import Codec

from grids.space.grid import Array, Grid

Attributes = Mapping[str, Any]
ZLIB = numcodecs.Zlib(4)  # every GDAL has it
GROUP = {"zarr_format": 2}
TIME_ATTRIBUTES = {"standard_name": "time", "axis": "T"}


class ChunkCells(NamedTuple):
    """The cells, out of a longer list, that lie in one chunk."""

    place: str  # the chunk's row and column, as in its file's name
    chosen: Array  # their positions in the list
    rows: Array  # within the chunk
    columns: Array


class ArrayLayout(NamedTuple):
    """How an array is cut into chunks, and how those are packed. Latitude and longitude come last."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    compressor: Codec = ZLIB
    dtype: str = "<f4"
    fill_value: int | Literal["NaN"] | None = "NaN"
    order: Literal["C", "F"] = "C"
    filters: tuple[Codec, ...] = ()

    def document(self) -> dict[str, Any]:
        """Return the content of `.zarray`."""
        return {
            "shape": list(self.shape),
            "chunks": list(self.chunks),
            "dtype": self.dtype,
            "fill_value": self.fill_value,
            "order": self.order,
            "filters": [one.get_config() for one in self.filters] or None,
            "dimension_separator": ".",
            "compressor": self.compressor.get_config(),
            "zarr_format": 2,
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        """Return the layout that the content of a `.zarray` describes."""
        return cls(
            shape=tuple(document["shape"]),
            chunks=tuple(document["chunks"]),
            compressor=numcodecs.get_codec(document["compressor"]),
            dtype=document["dtype"],
            fill_value=document["fill_value"],
            order=document["order"],
            filters=tuple(map(numcodecs.get_codec, document["filters"] or ())),
        )

    def encode(self, chunk: Array) -> bytes:
        """Return the bytes of a chunk's file, filtered and compressed."""
        data = np.asarray(chunk, self.dtype).ravel(self.order)
        for codec in (*self.filters, self.compressor):
            data = codec.encode(data)
        return bytes(data)

    def decode(self, data: Any) -> Array:
        """Return the chunk that a file's bytes hold, as a read-only array."""
        for codec in (self.compressor, *reversed(self.filters)):
            data = codec.decode(data)
        return np.frombuffer(data, self.dtype).reshape(self.chunks, order=self.order)

    def by_chunk(self, rows: Array, columns: Array) -> Iterator[ChunkCells]:
        """Yield the cells at those rows and columns of the grid, chunk by chunk."""
        (down, rows), (across, columns) = divmod(rows, self.chunks[-2]), divmod(columns, self.chunks[-1])
        for row, column in sorted(set(zip(down.tolist(), across.tolist(), strict=True))):
            chosen = np.flatnonzero((down == row) & (across == column))
            yield ChunkCells(f"{row}.{column}", chosen, rows[chosen], columns[chosen])

    def encode_series(self, rows: Array, columns: Array, series: Array) -> Iterator[tuple[str, bytes]]:
        """Yield the name and bytes of each chunk of (cell, day) `series`, which end on the array's last day.

        They must start where a chunk does. Other cells of their chunks are missing.
        """
        chunk_days = self.chunks[0]
        skipped_chunks, remainder = divmod(self.shape[0] - series.shape[1], chunk_days)
        assert not remainder
        for cells in self.by_chunk(rows, columns):
            for step, first in enumerate(range(0, series.shape[1], chunk_days), skipped_chunks):
                piece = series[cells.chosen, first : first + chunk_days]
                by_cell = np.full((self.chunks[2], self.chunks[1], chunk_days), np.nan, "f4")
                by_cell[cells.columns, cells.rows, : piece.shape[1]] = piece
                yield f"{step}.{cells.place}", self.encode(by_cell.T)

    def whole_chunk_name(self) -> str:
        """Return the name of the only chunk of an array that has one, such as `0.0`."""
        return ".".join("0" * len(self.shape))


def georeferenced(data: xr.Dataset, grid: Grid) -> xr.Dataset:
    """Return the data with the grid's coordinates, and its CRS as CF and rioxarray state it."""
    data = data.assign_coords(grid.coords)
    return data.rio.set_spatial_dims("lon", "lat").rio.write_crs(4326).rio.write_transform(grid.transform)


@lru_cache(4)
def _crs_attributes(grid: Grid) -> tuple[Attributes, Attributes]:
    """Return the attributes of `spatial_ref`, and those that give each array's CRS.

    GDAL reads only `_CRS`.
    """
    crs = {"url": "http://www.opengis.net/def/crs/EPSG/0/4326", "wkt": pyproj.CRS(4326).to_wkt()}
    return georeferenced(xr.Dataset(), grid)["spatial_ref"].attrs, {
        "_CRS": crs,
        "grid_mapping": "spatial_ref",
    }


def as_json(document: Any) -> bytes:
    """Return the document as JSON, with numpy's arrays and numbers as plain ones."""
    return json.dumps(document, default=lambda value: value.tolist()).encode()


def consolidated_metadata(documents: Mapping[str, Any]) -> bytes:
    """Return the content of `.zmetadata`."""
    return as_json({"metadata": documents, "zarr_consolidated_format": 1})


def group_files(
    grid: Grid,
    days: pd.DatetimeIndex | None,
    arrays: Mapping[str, tuple[ArrayLayout, Attributes]],
    attributes: Attributes,
) -> dict[str, bytes]:
    """Return, by name, every file of a group on that grid but the chunks of its `arrays`."""
    reference, crs = _crs_attributes(grid)
    axes = {name: (axis.values, axis.attrs) for name, axis in grid.coords.items()}
    if days is not None:
        units = {
            "units_metadata": "leap_seconds: none",
            "units": "days since 1970-01-01",
            "calendar": "standard",
        }
        axes["time"] = days.values.astype("datetime64[D]").astype("i4"), TIME_ATTRIBUTES | units
    documents: dict[str, Any] = {".zgroup": GROUP, ".zattrs": dict(attributes)}
    files = {}

    def describe(name: str, layout: ArrayLayout, array_attributes: Attributes, dims: tuple[str, ...]) -> None:
        documents[f"{name}/.zarray"] = layout.document()
        documents[f"{name}/.zattrs"] = {**array_attributes, "_ARRAY_DIMENSIONS": dims}

    for name, (layout, array_attributes) in arrays.items():
        describe(name, layout, {**array_attributes, **crs}, ("time", "lat", "lon")[-len(layout.shape) :])
    for name, (values, array_attributes) in axes.items():
        layout = ArrayLayout(values.shape, values.shape, ZLIB, values.dtype.str, None)
        describe(name, layout, array_attributes, (name,))
        files[f"{name}/0"] = layout.encode(values)
    layout = ArrayLayout((), (), ZLIB, "<i8", None)
    describe("spatial_ref", layout, reference, ())
    files["spatial_ref/0"] = layout.encode(np.array(0))
    return (
        files
        | {name: as_json(one) for name, one in documents.items()}
        | {".zmetadata": consolidated_metadata(documents)}
    )
