"""Series of maps as CF NetCDF that QGIS opens as a mesh layer in time.

Each cell is a face of a UGRID mesh. From a plain latitude-longitude grid QGIS would put the values on the
cells' centres, blend between them, and drop whatever touches a missing cell.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from grids.space.grid import Array, Grid

EPOCH = pd.Timestamp("1900-01-01")
CRS_VARIABLE = "wgs84"  # QGIS looks for this name
FACES_IN_CHUNK = 4096


def _read_faces(series: xr.DataArray) -> tuple[Array, Array]:
    """Return the mask of the cells that ever have a value, and their (face, time) values."""
    # A row of the store's tiles at a time, so that each tile is read once and empty cells are not kept.
    height = series.encoding.get("preferred_chunks", {}).get("lat", 1)
    masks, values = [], []
    for first in range(0, series.sizes["lat"], height):
        band = series.variable[:, first : first + height].values
        masks.append(np.isfinite(band).any(axis=0))
        values.append(band[:, masks[-1]].T)
    return np.concatenate(masks), np.concatenate(values)


def _add_variable(
    file: netCDF4.Dataset, name: str, dims: tuple[str, ...], values: Array, **attributes: Any
) -> None:
    """Add a compressed variable to the file, and create any of its dimensions that are new."""
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    variable = file.createVariable(name, values.dtype, dims, compression="zlib")
    variable.setncatts(attributes)
    variable[...] = values


def _add_faces(file: netCDF4.Dataset, grid: Grid, has_values: Array) -> None:
    """Add the UGRID mesh and its CRS, with one square face for each cell that is true in `has_values`."""
    rows, columns = np.nonzero(has_values)
    width = grid.columns + 1
    anticlockwise = np.array([width, width + 1, 1, 0])
    nodes, corners = np.unique((rows * width + columns)[:, None] + anticlockwise, return_inverse=True)
    node_lon = np.round(grid.box.west + grid.lon_step * (nodes % width), 10)
    node_lat = np.round(grid.box.north - grid.lat_step * (nodes // width), 10)
    _add_variable(file, "node_lon", ("node",), node_lon, standard_name="longitude", units="degrees_east")
    _add_variable(file, "node_lat", ("node",), node_lat, standard_name="latitude", units="degrees_north")
    _add_variable(
        file,
        "face_lon",
        ("face",),
        grid.lon[columns],
        long_name="centre's longitude",
        units="degrees_east",
        axis="X",
    )
    _add_variable(
        file,
        "face_lat",
        ("face",),
        grid.lat[rows],
        long_name="centre's latitude",
        units="degrees_north",
        axis="Y",
    )
    _add_variable(
        file,
        "face_nodes",
        ("face", "corner"),
        corners.reshape(-1, 4).astype("i4"),
        long_name="corners of each cell",
        cf_role="face_node_connectivity",
        start_index=np.int32(0),
    )
    _add_variable(
        file,
        "mesh",
        (),
        np.array(0, "i4"),
        long_name="the cells that have values",
        cf_role="mesh_topology",
        topology_dimension=np.int32(2),
        node_coordinates="node_lon node_lat",
        face_coordinates="face_lon face_lat",
        face_node_connectivity="face_nodes",
    )
    _add_variable(file, CRS_VARIABLE, (), np.array(0, "i4"), **pyproj.CRS(4326).to_cf(), epsg=np.int32(4326))


def _add_time(file: netCDF4.Dataset, days: pd.DatetimeIndex) -> None:
    """Add the time axis, in hours since `EPOCH`."""
    _add_variable(
        file,
        "time",
        ("time",),
        ((days - EPOCH) / pd.Timedelta(hours=1)).to_numpy(),
        standard_name="time",
        axis="T",
        units=f"hours since {EPOCH}",
        units_metadata="leap_seconds: none",
        calendar="standard",
    )


def _add_values(file: netCDF4.Dataset, series: xr.DataArray, values: Array) -> None:
    """Add the (face, time) values under the name and attributes of `series`."""
    chunks = (min(len(values), FACES_IN_CHUNK), 1)
    variable = file.createVariable(
        str(series.name), "f4", ("face", "time"), compression="zlib", chunksizes=chunks, fill_value=np.nan
    )
    on_faces = {"mesh": "mesh", "location": "face", "coordinates": "face_lon face_lat"}
    variable.setncatts({**series.attrs, **on_faces, "grid_mapping": CRS_VARIABLE})
    variable[...] = values


def write_mesh(series: xr.DataArray, grid: Grid, attributes: Mapping[str, Any], path: Path) -> None:
    """Write a lazy (time, lat, lon) series as a mesh file, leaving out the cells that never have a value."""
    has_values, values = _read_faces(series)
    try:
        # The classic model keeps all text as characters, the only kind that QGIS reads.
        with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
            file.setncatts({**attributes, "Conventions": "CF-1.11 UGRID-1.0"})
            _add_time(file, series.indexes["time"])
            _add_faces(file, grid, has_values)
            _add_values(file, series, values)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"cannot write {path}: {error}") from error
