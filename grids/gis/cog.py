"""Cloud-optimised GeoTIFFs, each with its QGIS style beside it."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr

from grids.gis.style import ClassStyle, RasterRenderer, qml
from grids.gis.zarr_store import NO_CLASS, is_categorical
from grids.space.grid import Grid

SMALLEST_TILE, LARGEST_TILE = 128, 512  # cells on a side


def _tile_size(grid: Grid) -> int:
    """Return the side of a tile: no larger than the grid needs, since its padding is compressed too."""
    return min(SMALLEST_TILE * math.ceil(max(grid.shape) / SMALLEST_TILE), LARGEST_TILE)


def write_cog(
    values: xr.DataArray, grid: Grid, style: ClassStyle, tags: Mapping[str, str], path: Path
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
    path.with_suffix(".qml").write_bytes(qml(RasterRenderer(style)))
