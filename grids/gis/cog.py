"""Cloud-optimised GeoTIFFs, each with its QGIS style beside it."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import xarray as xr

from grids.gis.style import ClassStyle, RasterRenderer, qml
from grids.gis.zarr_store import NO_CLASS, is_categorical
from grids.space.grid import Array, Grid

SMALLEST_TILE, LARGEST_TILE = 128, 512  # cells on a side
VEILED_OPACITY = 15  # of 255


def _tile_size(grid: Grid) -> int:
    """Return the side of a tile: no larger than the grid needs, since its padding is compressed too."""
    return min(SMALLEST_TILE * math.ceil(max(grid.shape) / SMALLEST_TILE), LARGEST_TILE)


class Veil(NamedTuple):
    """The cells that a style all but hides, and the legend's words for them."""

    cells: Array
    label: str


def _mask_file(has_value: Array, is_veiled: Array, grid: Grid) -> bytes:
    """Return GDAL's side file of opacities, which QGIS offers to a style as a second band.

    Other readers take any opacity above 0 for a valid cell, so they still get every value.
    """
    shape = {"height": grid.rows, "width": grid.columns, "count": 1, "transform": grid.transform}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="uint8", compress="deflate", **shape) as raster:
            raster.write((has_value * np.where(is_veiled, VEILED_OPACITY, 255)).astype("u1"), 1)
            raster.update_tags(INTERNAL_MASK_FLAGS_1=rasterio.enums.MaskFlags.per_dataset.value)
        return bytes(memory.read())


def write_cog(
    values: xr.DataArray,
    grid: Grid,
    style: ClassStyle,
    tags: Mapping[str, str],
    path: Path,
    veil: Veil | None = None,
) -> None:
    """Write a map as a cloud-optimised GeoTIFF, with a QGIS style (.qml) of the same name beside it."""
    dtype, nodata = ("uint8", NO_CLASS) if is_categorical(values) else ("float32", np.nan)
    # Through memory, because GDAL can meet a full disk without raising an error.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="COG",
            height=grid.rows,
            width=grid.columns,
            count=1,
            dtype=dtype,
            nodata=nodata,
            crs="EPSG:4326",
            transform=grid.transform,
            compress="deflate",
            level=1,  # the default takes twice as long to save 2%
            blocksize=_tile_size(grid),
            resampling="nearest",
        ) as raster:
            raster.write(np.nan_to_num(values.values, nan=nodata).astype(dtype), 1)
            raster.update_tags(**tags)
            raster.set_band_description(1, values.attrs.get("long_name", ""))
            raster.set_band_unit(1, values.attrs.get("units", ""))
        path.write_bytes(memory.read())
    if veil:
        path.with_name(f"{path.name}.msk").write_bytes(_mask_file(values.notnull().values, veil.cells, grid))
    path.with_suffix(".qml").write_bytes(qml(RasterRenderer(style, veil.label if veil else "")))
