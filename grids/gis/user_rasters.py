"""Single maps that users supply: elevation, and parameters by cell."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioIOError
from rasterio.warp import Resampling, reproject

from grids.errors import InputError, as_input_error
from grids.space.grid import Array, Grid
from grids.space.regrid import Regridder
from grids.weather.reading.axes import WindowReader
from grids.weather.reading.cf import map_reader, open_cf
from grids.weather.reading.geotiff import raster_reader, read_bands, value_bands

HIGHEST_GROUND = 9000  # m
MAX_RASTER_CELLS = 200_000_000
CF_SUFFIXES = (".nc", ".nc4", ".zarr")


class OutsideRasterError(InputError):
    """A raster is readable, but does not cover the cells that were asked for."""


def is_raster(path: Path) -> bool:
    """Return whether GDAL reads a file as a raster, or its name says that it is a damaged one."""
    if path.suffix.lower() in (*CF_SUFFIXES, ".tif", ".tiff"):
        return True
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            # GDAL takes any three columns of numbers for x, y and z, even if they are codes and years.
            return bool(raster.driver != "XYZ" or max(map(abs, raster.bounds)) <= 360)
    except RasterioIOError:
        return False


def _open_map(path: Path) -> tuple[Grid, WindowReader]:
    """Return the grid of a one-map raster, NetCDF or zarr file, and a function that reads windows of it."""
    if path.suffix.lower() in CF_SUFFIXES:
        dataset = open_cf(path)
        bounds = {one.attrs.get("bounds") for one in dataset.variables.values()}
        bounds |= {f"{axis}_{ending}" for axis in dataset.coords for ending in ("bnds", "bounds")}
        maps = [
            one.squeeze() for name, one in dataset.data_vars.items() if one.ndim > 1 and name not in bounds
        ]
        if len(maps) != 1:
            raise InputError(f"{path.name} must hold one map, and it has {len(maps)}.")
        return map_reader(dataset, maps[0].expand_dims("band"), "band", path.name, smooth=False)

    def read(bands: Array, rows: slice, columns: slice) -> Array:
        with rasterio.open(path) as reopened:
            return read_bands(reopened, bands, rows, columns, keep_zero=False)

    with rasterio.open(path) as raster:
        if value_bands(raster) != [0]:
            raise InputError(f"{path.name} must have one band, and it has {raster.count}.")
        return raster_reader(raster, read, path.name, smooth=False)


def _with_blank_rim(values: Array, own: Grid, grid: Grid) -> tuple[Array, Grid]:
    """Return a raster and its grid with a line of NaN added on each side where it ends within `grid`."""
    # GDAL gives an edge pixel the weight of all the part of a cell that lies beyond it.
    west, south = int(own.box.west > grid.box.west), int(own.box.south > grid.box.south)
    east, north = int(own.box.east < grid.box.east), int(own.box.north < grid.box.north)
    padded = np.pad(values, ((north, south), (west, east)), constant_values=np.nan)
    return padded, own.window(slice(-north, own.rows + south), slice(-west, own.columns + east))


def read_map(path: Path, grid: Grid, floor: float = -np.inf) -> Array:
    """Return the raster's mean in each cell of `grid`, or NaN where it has no data.

    Values below `floor` are raised to it before the mean is taken.
    """
    if not path.exists():
        raise InputError(f"The raster {path} does not exist.")
    with as_input_error(path.name):
        raster_grid, read = _open_map(path)
        overlap = raster_grid.box.intersection(grid.box)
        if overlap is None:
            raise OutsideRasterError(
                f"{path.name} covers {raster_grid.box}, which misses the run's {grid.box}."
            )
        slices = raster_grid.slices(overlap)
        if raster_grid.window(*slices).cells > MAX_RASTER_CELLS:
            raise InputError(f"{path.name} has over {MAX_RASTER_CELLS:,} cells in the region; coarsen it.")
        values = np.maximum(read(np.array([0]), *slices)[0], floor, dtype="f4")
    values, window = _with_blank_rim(values, raster_grid.window(*slices), grid)
    result = np.full(grid.shape, np.nan, "f4")
    reproject(
        values,
        result,
        src_transform=window.transform,
        dst_transform=grid.transform,
        src_crs="EPSG:4326",
        dst_crs="EPSG:4326",
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.average,
    )
    return result


def height_below_source(path: Path, source: Grid, covered: Array, target: Grid) -> Array:
    """Return the metres by which each target cell lies below the terrain that its temperature came from."""
    coarse, fine = (read_map(path, grid, floor=0) for grid in (source, target))  # the sea is level
    if np.nanmax(fine, initial=0) > HIGHEST_GROUND:
        raise InputError(f"{path.name} reaches {np.nanmax(fine):.0f}; elevation must be in metres.")
    return Regridder(source, covered & np.isfinite(coarse), target, "bilinear")(coarse) - fine
