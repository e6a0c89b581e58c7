"""A file's own rows and columns, whatever their order or projection, as a north-up grid."""

from collections.abc import Callable
from typing import Any

import numpy as np
from affine import Affine
from rasterio.transform import array_bounds
from rasterio.warp import Resampling, calculate_default_transform, reproject

from grids.errors import InputError
from grids.space.grid import Array, Box, Grid, check_size

WindowReader = Callable[[Array, slice, slice], Array]
# Codes for "no value" that files use without declaring them.
UNTAGGED_FILLS = np.array([-99, -99.9, -99.99], "f4")
LOWEST_VALUE, HIGHEST_VALUE = -998, 9998


def without_fills(values: Array) -> Array:
    """Return a float32 copy of the values, with NaN for the usual undeclared codes for no value."""
    values = np.array(values, "f4", order="C")
    fills = (values < LOWEST_VALUE) | (values > HIGHEST_VALUE)
    for code in UNTAGGED_FILLS:
        fills |= values == code
    values[fills] = np.nan
    return values


def geographic_reader(lat: Array, lon: Array, read: WindowReader, label: str) -> tuple[Grid, WindowReader]:
    """Return the north-up grid of these coordinates, and a reader that puts a file's values in its order.

    Longitudes may run 0-360 or start anywhere, and latitudes in either order.
    """
    if np.nanmax(np.abs(lat)) > 90.01 or np.nanmax(np.abs(lon)) > 540:
        raise InputError(f"{label}: the coordinates are not degrees, and no projection is given.")
    lats, rows = np.unique(lat, return_index=True)
    lons, columns = np.unique(np.round((lon.astype("f8") + 180) % 360 - 180, 8), return_index=True)
    north_up = rows[::-1]

    def read_window(steps: Array, row_slice: slice, column_slice: slice) -> Array:
        """Return a window of the north-up grid from the file's own rows and columns."""
        file_rows, file_columns = north_up[row_slice], columns[column_slice]
        block = read(
            steps,
            slice(file_rows.min(), file_rows.max() + 1),
            slice(file_columns.min(), file_columns.max() + 1),
        )
        for axis, order in ((1, file_rows), (2, file_columns)):
            if (np.diff(order) != 1).any():
                block = block.take(order - order.min(), axis=axis)
        return block

    return Grid.fitted(lats, lons, label), read_window


def reprojecting_reader(
    crs: Any, transform: Affine, shape: tuple[int, int], read: WindowReader, smooth: bool
) -> tuple[Grid, WindowReader]:
    """Return a latitude-longitude grid with cells about as large as the raster's, and a reader onto it.

    The reader interpolates bilinearly if `smooth`, and otherwise takes the nearest cell.
    """
    bounds = array_bounds(*shape, transform)
    west, east = sorted(bounds[::2])
    south, north = sorted(bounds[1::2])
    warped, width, height = calculate_default_transform(
        crs, "EPSG:4326", shape[1], shape[0], west, south, east, north
    )
    assert width is not None
    grid = Grid.with_step(float(f"{warped.a:.2g}"), Box(*array_bounds(height, width, warped)))

    def read_window(steps: Array, rows: slice, columns: slice) -> Array:
        """Return a window of the grid, reprojected from the whole raster."""
        window = grid.window(rows, columns)
        check_size(window, 0)
        result = np.full((len(steps), *window.shape), np.nan, "f4")
        reproject(
            read(steps, slice(0, shape[0]), slice(0, shape[1])),
            result,
            src_transform=transform,
            src_crs=crs,
            src_nodata=np.nan,
            dst_transform=window.transform,
            dst_crs="EPSG:4326",
            dst_nodata=np.nan,
            resampling=Resampling.bilinear if smooth else Resampling.nearest,
        )
        return result

    return grid, read_window
