"""Reading of NetCDF files and zarr stores that follow the CF conventions, however loosely."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from affine import Affine

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.reading.axes import WindowReader, geographic_reader, reprojecting_reader, without_fills
from grids.weather.reading.calendars import gregorian_stamps, gregorian_windows
from grids.weather.reading.cf_metadata import (
    at_screen_level,
    holds_dates,
    is_from_ecmwf,
    is_raw_hourly,
    time_statistic,
    weather_variables,
)
from grids.weather.reading.field import DAY, Field
from grids.weather.reading.fill_values import drop_invalid, undeclared_fills, valid_limits
from grids.weather.reading.netcdf3 import check_not_truncated
from grids.weather.reading.stated import ReadOptions

AXIS_NAMES = {
    "Y": ("lat", "latitude", "latitud", "y", "south_north", "projection_y_coordinate"),
    "X": ("lon", "longitude", "longitud", "long", "x", "west_east", "projection_x_coordinate"),
}
MEMBER_NAMES = ("member", "number", "realization", "ensemble_member", "ensemble", "ens")
CRS_ATTRIBUTES = (
    "proj4",
    "proj4text",
    "proj4string",
    "proj4_params",
    "proj",
    "epsg_code",
    "epsg",
    "wkt",
    "crs",
)
METRES = {"km": 1000.0, "m": 1.0}


def _declare_fill_values(variable: xr.Variable, is_netcdf: bool) -> None:
    """Record a raw variable's valid range and undeclared fill values, in place, before it is decoded.

    A declared fill value of 0 is removed, and is noted as `zero_fill` in the encoding.
    """
    attrs = variable.attrs
    scale = float(np.ravel(attrs.get("scale_factor", 1))[0])
    offset = float(np.ravel(attrs.get("add_offset", 0))[0])
    variable.encoding["valid_limits"] = valid_limits(attrs, variable.dtype, scale, offset)
    if is_netcdf and "_FillValue" not in attrs and "_Unsigned" not in attrs:
        declared = [code for code in np.ravel(attrs.get("missing_value", [])) if not isinstance(code, str)]
        if fills := undeclared_fills(variable.dtype, scale, offset):
            attrs["missing_value"] = np.array([*declared, *fills])
    # Zarr's default fill is 0, which would turn every dry day into a gap.
    if not offset and np.array_equal(attrs.get("_FillValue", np.nan), 0):
        variable.encoding["zero_fill"] = attrs.pop("_FillValue") == 0


def open_cf(path: Path | str) -> xr.Dataset:
    """Open a NetCDF file or zarr store lazily, with each variable decoded by its own scale and fill value."""
    is_file = isinstance(path, Path) and path.is_file()
    if is_file:
        check_not_truncated(Path(path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about several fill values, or no consolidated metadata
        raw = xr.open_dataset(path, engine="netcdf4" if is_file else "zarr", decode_cf=False, cache=False)
        bounds = {variable.attrs.get("bounds") for variable in raw.variables.values()}
        for name, variable in raw.variables.items():
            is_axis = name in raw.dims or name in bounds or " since " in str(variable.attrs.get("units"))
            if variable.dtype.kind in "fiu":
                _declare_fill_values(variable, is_netcdf=is_file and not is_axis and name != "expver")
        return xr.decode_cf(raw, decode_timedelta=False)


def _is_axis(name: Hashable, coordinate: xr.DataArray, axis: str) -> bool:
    """Return whether a coordinate's name or attributes make it the map axis "X" or "Y"."""
    names = {str(name).lower(), coordinate.attrs.get("standard_name")}
    return bool(names & {*AXIS_NAMES[axis]}) or coordinate.attrs.get("axis") == axis


def _with_map_axes(dataset: xr.Dataset, variable: xr.DataArray) -> xr.DataArray:
    """Return the variable with any map axis restored that selecting one point, row or column took away."""
    for axis in "YX":
        if any(dim in variable.coords and _is_axis(dim, variable[dim], axis) for dim in variable.dims):
            continue
        scalar_coordinates = [
            n for n in dataset.variables if dataset[n].size == 1 and _is_axis(n, dataset[n], axis)
        ]
        if scalar_coordinates:
            name = min(scalar_coordinates, key=lambda one: str(one).lower() in ("x", "y"))  # degrees first
            position = name, dataset[name].values.ravel(), dataset[name].attrs
            variable = variable.drop_vars(scalar_coordinates, errors="ignore").expand_dims(name)
            variable = variable.assign_coords({name: position})
    return variable


def _map_axis(variable: xr.DataArray, axis: str, label: str) -> xr.DataArray:
    """Return the variable's one-dimensional coordinate along "X" or "Y", or raise `InputError`."""
    for name, coordinate in variable.coords.items():
        if coordinate.ndim == 1 and _is_axis(name, coordinate, axis):
            if coordinate.dtype.kind not in "fiu":
                raise InputError(f"{label}: its coordinate '{name}' does not hold numbers.")
            return coordinate
    raise InputError(
        f"{label} has no one-dimensional {AXIS_NAMES[axis][1]} coordinate "
        f"(its dimensions are {', '.join(map(str, variable.dims))})."
    )


def _crs_in(attrs: dict[Any, Any]) -> pyproj.CRS | None:
    """Return the CRS that a grid mapping's attributes describe, or None."""
    with suppress(pyproj.exceptions.CRSError, KeyError):
        return pyproj.CRS.from_cf(attrs)
    for key, value in attrs.items():
        if str(key).lower() in CRS_ATTRIBUTES:
            with suppress(pyproj.exceptions.CRSError):
                return pyproj.CRS.from_user_input(str(value))
    return None


def _projection(
    dataset: xr.Dataset, variable: xr.DataArray, y: xr.DataArray, label: str
) -> pyproj.CRS | None:
    """Return the variable's projected or rotated CRS, or None if it is in plain latitude and longitude."""
    if str(y.name).lower().startswith("lat") and abs(y.values).max() <= 90 and y.size == 1:
        return None
    mapping_name = variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping"))
    for name, candidate in dataset.variables.items():
        if name == mapping_name or (mapping_name is None and "grid_mapping_name" in candidate.attrs):
            if crs := _crs_in(candidate.attrs):
                return crs if crs.is_projected or crs.is_derived else None
            if not (str(y.name).lower().startswith("lat") or "north" in str(y.attrs.get("units"))):
                raise InputError(f"{label}: its grid mapping, '{name}', names no known projection.")
    return None


def map_reader(
    dataset: xr.Dataset, variable: xr.DataArray, along: Hashable, label: str, smooth: bool
) -> tuple[Grid, WindowReader]:
    """Return the grid and a reader of a variable that has only the dimension `along` and two map axes.

    `smooth` is true for temperature. It is then reprojected bilinearly, and a map that is all zeros is
    missing if zero is the fill value.
    """
    y, x = _map_axis(variable, "Y", label), _map_axis(variable, "X", label)
    order = (along, y.dims[0], x.dims[0])
    extra_dims = [f"{dim} ({size})" for dim, size in variable.sizes.items() if dim not in order]
    if extra_dims or len(set(order)) < 3:
        raise InputError(f"{label} is not one map at each time: it has {extra_dims or variable.dims}.")
    zero_is_unwritten = variable.encoding.get("zero_fill") and smooth

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        """Return a window of these steps, reading each stretch of consecutive steps at once."""
        unique_steps, repeats = np.unique(steps, return_inverse=True)
        stretches = np.split(unique_steps, np.flatnonzero(np.diff(unique_steps) > 1) + 1)
        parts = [
            variable.variable.isel(dict(zip(order, (slice(r[0], r[-1] + 1), rows, columns), strict=True)))
            for r in stretches
        ]
        loaded = [part.load().transpose(*order).values for part in parts]
        values = without_fills(loaded[0] if len(loaded) == 1 else np.concatenate(loaded))
        drop_invalid(values, variable.encoding.get("valid_limits"))
        if zero_is_unwritten:
            values[(values == 0).all(axis=(1, 2))] = np.nan
        return values if np.array_equal(unique_steps, steps) else values[repeats]

    crs = _projection(dataset, variable, y, label)
    if crs is None:
        return geographic_reader(y.values, x.values, read, label)
    unit = crs.axis_info[0].unit_conversion_factor
    ys, xs = (axis.values * (METRES.get(axis.attrs.get("units", ""), unit) / unit) for axis in (y, x))
    if ys.size == xs.size == 1:
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(xs.tolist(), ys.tolist())
        return geographic_reader(np.array(lat), np.array(lon), read, label)
    if 1 in (ys.size, xs.size):
        raise InputError(f"{label} is one row or column of a projected grid, so its cells have no size.")
    dy, dx = np.diff(ys).mean(), np.diff(xs).mean()
    transform = Affine(dx, 0, xs[0] - dx / 2, 0, dy, ys[0] - dy / 2)
    return reprojecting_reader(crs.to_wkt(), transform, (ys.size, xs.size), read, smooth)


def _time_axis(variable: xr.DataArray, label: str) -> xr.DataArray:
    """Return the coordinate of the times at which the variable is valid.

    It has two dimensions where cfgrib has laid out runs by their steps.
    """
    date_coordinates = [one for one in variable.coords.values() if one.ndim < 3 and holds_dates(one)]
    if not date_coordinates:
        raise InputError(f"{label} has no dates: it needs a time coordinate with CF units.")
    time = max(date_coordinates, key=lambda one: (one.name == "valid_time", one.size))
    step = variable.coords.get("step")
    if time.name == "time" and step is not None and "step" not in time.dims and "units" in step.attrs:
        leads = pd.to_timedelta(step.values.ravel(), step.attrs["units"]).values.reshape(step.shape)
        if time.dtype.kind == "M" and (step.ndim or time.attrs.get("standard_name") != "time"):
            return (time + step.copy(data=leads)).rename("valid_time")
    return time


def _run_by_step_reader(
    dataset: xr.Dataset, variable: xr.DataArray, dims: tuple[Hashable, ...], label: str, smooth: bool
) -> tuple[Grid, WindowReader]:
    """Return the grid and a reader of a variable whose time has two dimensions, run and lead.

    Steps are counted through the first run, then the second, and so on.
    """
    runs, leads = dims
    by_lead = [
        map_reader(dataset, variable.isel({leads: lead}), runs, label, smooth)
        for lead in range(variable.sizes[leads])
    ]

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        run, lead = np.divmod(steps, len(by_lead))
        parts = [by_lead[one][1](run[lead == one], rows, columns) for one in np.unique(lead)]
        order_read = np.argsort(lead, kind="stable")
        return np.concatenate(parts)[np.argsort(order_read)]  # back in the order of `steps`

    return by_lead[0][0], read


def _time_bounds(dataset: xr.Dataset, time: xr.DataArray) -> Array | None:
    """Return a time coordinate's bounds as (step, 2), or None if it has none that are of use."""
    names = time.attrs.get("bounds"), time.encoding.get("bounds"), f"{time.name}_bnds", f"{time.name}_bounds"
    for name in names:
        if (
            name in dataset.variables
            and holds_dates(bounds := dataset[name])
            and bounds.size == 2 * time.size
        ):
            pairs = bounds.transpose(*(dim for dim in time.dims if dim in bounds.dims), ...).values
            pairs = pairs.reshape(-1, 2)
            return pairs if (pairs[:, 0] != pairs[:, 1]).any() or time.size == 1 else None
    return None


def _members_and_versions(variable: xr.DataArray) -> Iterator[tuple[int, xr.DataArray]]:
    """Yield each member's number and values, separately for each ERA5 experiment version."""
    members = [dim for dim in variable.dims if dim in MEMBER_NAMES][:1]
    split = members + ["expver"] * ("expver" in variable.dims)
    for indices in product(*(range(variable.sizes[dim]) for dim in split)):
        yield indices[0] if members else 0, variable.isel(dict(zip(split, indices, strict=True)))


def _variable_field(
    dataset: xr.Dataset, variable: xr.DataArray, label: str, **field_attributes: Any
) -> Field:
    """Return one variable as a field. `field_attributes` are those that the caller has established."""
    time = _time_axis(variable, label)
    if time.ndim == 0:
        variable, time = variable.expand_dims("_step"), time.expand_dims("_step")
    variable = _with_map_axes(dataset, at_screen_level(variable))
    axes = {*time.dims, *(_map_axis(variable, axis, label).dims[0] for axis in "YX")}
    variable = variable.squeeze([d for d, size in variable.sizes.items() if size == 1 and d not in axes])
    if time.ndim == 1:
        grid, read = map_reader(dataset, variable, time.dims[0], label, field_attributes["role"] != "pr")
    else:
        grid, read = _run_by_step_reader(
            dataset, variable, time.dims, label, field_attributes["role"] != "pr"
        )
    starts = None
    if (bounds := _time_bounds(dataset, time)) is None:
        stamps, steps, calendar = gregorian_stamps(time.values.ravel(), label)
    else:
        starts, stamps, steps, calendar = gregorian_windows(bounds, label)
    provisional: Any = False
    if "expver" in variable.coords:
        versions = variable["expver"].variable.set_dims(dict(time.sizes)).values.ravel()[steps]
        provisional = ~np.isin(np.char.lstrip(versions.astype(str), "0"), ("1", "1.0"))
    method = time_statistic(dataset, variable)
    if not method and is_raw_hourly(dataset, variable, at_midnight=not (stamps % DAY).any()):
        method = "point"
    return Field(
        label=label,
        grid=grid,
        stamps=stamps,
        units=variable.attrs.get("units") or variable.attrs.get("unit"),
        read=lambda wanted_steps, rows, columns: read(steps[wanted_steps], rows, columns),
        starts=starts,
        provisional=provisional,
        raw_reanalysis=is_from_ecmwf(dataset, variable),
        calendar=calendar,
        variable=str(variable.name),
        method=method,
        **field_attributes,
    )


def dataset_fields(dataset: xr.Dataset, path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return the weather fields of an open dataset, and the names of all its variables."""
    synthetic = str(dataset.attrs.get("synthetic", "")).lower() in ("true", "1", "yes")
    name = path.name
    origin = f"{name} ({dataset.attrs['title']})" if dataset.attrs.get("title") else name
    names_by_role, all_names = weather_variables(dataset, path, options)
    fields = [
        _variable_field(
            dataset, version, f"{name}: '{key}'", role=role, member=member, origin=origin, synthetic=synthetic
        )
        for role, key in names_by_role.items()
        for member, version in _members_and_versions(dataset[key])
    ]
    return fields, all_names


def cf_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return the weather fields of a NetCDF file or zarr store, and the names of all its variables."""
    try:
        return dataset_fields(open_cf(path), path, options)
    except OverflowError as error:
        raise InputError(f"{path.name} has dates too far off to be real; it may be damaged.") from error
