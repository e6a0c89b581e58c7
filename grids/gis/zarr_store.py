"""Zarr stores that both xarray and QGIS 3.22 open: format 2, with GDAL's `_CRS` attribute."""

import shutil
from pathlib import Path
from typing import Any, cast

import dask.array as da
import numcodecs
import numpy as np
import pyproj
import rioxarray  # noqa: F401
import xarray as xr
import zarr

from grids.space.grid import Array, Grid

NO_CLASS = 255
# Shuffling by bits gathers the zeros that rounding leaves.
SERIES_PACKER = numcodecs.Blosc("zstd", 2, numcodecs.Blosc.BITSHUFFLE)


def map_names(data: xr.Dataset) -> list[str]:
    return [str(name) for name, values in data.data_vars.items() if values.dims == ("lat", "lon")]


def is_classes(values: xr.DataArray) -> bool:
    return "flag_values" in values.attrs


def _described(data: xr.Dataset, grid: Grid) -> xr.Dataset:
    data = data.drop_encoding().assign_coords(grid.coords)
    data = data.rio.set_spatial_dims("lon", "lat").rio.write_crs(4326).rio.write_transform(grid.transform)
    crs = {"url": "http://www.opengis.net/def/crs/EPSG/0/4326", "wkt": pyproj.CRS(4326).to_wkt()}
    for values in data.data_vars.values():
        values.attrs["_CRS"] = crs
        stored = ("u1", NO_CLASS) if is_classes(values) else ("f4", np.nan)
        # Every GDAL has zlib; the series are large, and Blosc is several times faster.
        packer = numcodecs.Zlib(4) if values.ndim == 2 else SERIES_PACKER
        values.encoding.update(dtype=stored[0], _FillValue=stored[1], compressors=[packer])
    for axis in data.coords.values():
        axis.encoding.update(_FillValue=None, compressors=[numcodecs.Zlib(4)])
    if "time" in data.coords:
        data["time"].attrs.update(standard_name="time", axis="T", units_metadata="leap_seconds: none")
        data["time"].encoding.update(units="days since 1970-01-01", calendar="standard", dtype="i4")
    return data


def _lazy(values: xr.DataArray) -> Any:
    return da.asarray(values.data).astype("f4")


def write_store(data: xr.Dataset, grid: Grid, path: Path) -> None:
    """Compute lazy maps and (time, lat, lon) series in one pass; each task writes its own tile."""
    data = data.transpose(..., "lat", "lon")
    maps = map_names(data)
    series = [str(name) for name in data.data_vars if name not in maps]
    blank = {
        name: da.zeros(values.shape, dtype="f4", chunks=-1 if name in maps else _lazy(values).chunks)
        for name, values in data.data_vars.items()
    }
    template = _described(data.copy(data=blank), grid)
    template.to_zarr(path, mode="w", zarr_format=2, consolidated=True, compute=False)
    stack = da.stack([_lazy(data[name]) for name in maps]).rechunk({0: -1})
    # QGIS wants each map whole, so their tiles are gathered beside the store first.
    tiles = zarr.create_array(
        path.with_name(f"{path.name}.tiles"),
        shape=stack.shape,
        chunks=stack.chunksize,
        dtype="f4",
        fill_value=np.nan,
        compressors=numcodecs.Blosc("lz4", 1),
        zarr_format=2,
        overwrite=True,
    )
    targets = [zarr.open_array(path / name, mode="r+") for name in series]
    da.store([*(_lazy(data[name]) for name in series), stack], cast(Any, [*targets, tiles]), lock=False)
    gathered: Array = np.asarray(tiles[:])
    for name, values in zip(maps, gathered, strict=True):
        stored = np.nan_to_num(values, nan=NO_CLASS) if is_classes(data[name]) else values
        zarr.open_array(path / name, mode="r+")[:] = stored
    shutil.rmtree(path.with_name(f"{path.name}.tiles"))


def open_store(path: Path | str) -> xr.Dataset:
    """Lazily, with maps of dates left as days."""
    data = xr.open_zarr(
        path, chunks=None, consolidated=True, zarr_format=2, decode_times=False, decode_coords="all"
    )
    return data.assign_coords(time=xr.decode_cf(data[["time"]])["time"]) if "time" in data else data
