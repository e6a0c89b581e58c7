"""NetCDF files and zarr stores."""

import re
import warnings
from collections.abc import Hashable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from affine import Affine

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.reading.axes import Reader, geographic, projected, without_fills
from grids.weather.reading.calendars import real_stamps
from grids.weather.reading.field import ROLES, Field, Role, minutes
from grids.weather.reading.quantities import role_named
from grids.weather.reading.stated import ReadOptions

AXIS_NAMES = {
    "Y": ("lat", "latitude", "latitud", "y", "south_north", "projection_y_coordinate"),
    "X": ("lon", "longitude", "longitud", "long", "x", "west_east", "projection_x_coordinate"),
}
MEMBER_NAMES = ("member", "number", "realization", "ensemble_member", "ensemble", "ens")
RAIN_STANDARD_NAMES = re.compile(r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)")


def open_cf(path: Path | str) -> xr.Dataset:
    """Lazily, with each variable decoded by its own scale and fill value."""
    is_file = isinstance(path, Path) and path.is_file()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about several fill values, or no consolidated metadata
        raw = xr.open_dataset(path, engine="netcdf4" if is_file else "zarr", decode_cf=False, cache=False)
        for variable in raw.variables.values():
            # Zarr's default fill is 0, which would turn every dry day into a gap.
            unshifted = not variable.attrs.get("add_offset")
            if unshifted and np.array_equal(variable.attrs.get("_FillValue", np.nan), 0):
                variable.encoding["zero_fill"] = variable.attrs.pop("_FillValue") == 0
        return xr.decode_cf(raw, decode_timedelta=False)


def _described_role(variable: xr.DataArray) -> Role | None:
    standard_name = str(variable.attrs.get("standard_name", ""))
    if RAIN_STANDARD_NAMES.fullmatch(standard_name):
        return "pr"
    if standard_name != "air_temperature":
        return None
    method = re.search(r"time: (min|max)imum", str(variable.attrs.get("cell_methods", "")))
    return "tas" if not method else "tasmin" if method[1] == "min" else "tasmax"


def _roles(dataset: xr.Dataset, label: str, options: ReadOptions) -> dict[Role, Hashable]:
    named = {name: role_named(name, options) for name in dataset.data_vars}
    for name, role in named.items():
        if role == "tas" and not options.tas:  # a daily extreme may keep the plain name
            named[name] = _described_role(dataset[name]) or role
    roles = {}
    for role in ROLES:
        names = [name for name in named if named[name] == role]
        if not names and not getattr(options, role):
            names = [n for n in named if not named[n] and _described_role(dataset[n]) == role]
        if len(names) > 1:
            raise InputError(
                f"{label}: {' and '.join(map(str, names))} could each be {role}. "
                f'Choose one in the configuration: [weather] {role} = "{names[0]}".'
            )
        if names:
            roles[role] = names[0]
    return roles


def _map_axis(variable: xr.DataArray, axis: str, label: str) -> xr.DataArray:
    for name, coordinate in variable.coords.items():
        names = {str(name).lower(), coordinate.attrs.get("standard_name")}
        if coordinate.ndim == 1 and (names & {*AXIS_NAMES[axis]} or coordinate.attrs.get("axis") == axis):
            return coordinate
    raise InputError(
        f"{label} has no one-dimensional {AXIS_NAMES[axis][1]} coordinate "
        f"(its dimensions are {', '.join(map(str, variable.dims))})."
    )


def _projection(dataset: xr.Dataset, variable: xr.DataArray) -> pyproj.CRS | None:
    named = variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping"))
    for name, candidate in dataset.variables.items():
        if name == named or (named is None and "grid_mapping_name" in candidate.attrs):
            crs = pyproj.CRS.from_cf(candidate.attrs)
            return crs if crs.is_projected or crs.is_derived else None
    return None


def map_reader(
    dataset: xr.Dataset, variable: xr.DataArray, along: Hashable, label: str, smooth: bool
) -> tuple[Grid, Reader]:
    """For a variable that has only `along` and its two map axes."""
    y, x = _map_axis(variable, "Y", label), _map_axis(variable, "X", label)
    order = (along, y.dims[0], x.dims[0])
    extra = [f"{dim} ({size})" for dim, size in variable.sizes.items() if dim not in order]
    if extra or len(set(order)) < 3:
        raise InputError(f"{label} is not one map at each time: it has {extra or variable.dims}.")
    zero_is_unwritten = variable.encoding.get("zero_fill") and smooth

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        wanted, repeats = np.unique(steps, return_inverse=True)
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
        parts = [
            variable.variable.isel(dict(zip(order, (slice(r[0], r[-1] + 1), rows, columns), strict=True)))
            for r in runs
        ]
        values = without_fills(np.concatenate([p.load().transpose(*order).values for p in parts]))
        if zero_is_unwritten:
            values[(values == 0).all(axis=(1, 2))] = np.nan
        return values if np.array_equal(wanted, steps) else values[repeats]

    crs = _projection(dataset, variable)
    if crs is None:
        return geographic(y.values, x.values, read, label)
    ys, xs = (axis.values * (1000.0 if axis.attrs.get("units") == "km" else 1.0) for axis in (y, x))
    dy, dx = np.diff(ys).mean(), np.diff(xs).mean()
    transform = Affine(dx, 0, xs[0] - dx / 2, 0, dy, ys[0] - dy / 2)
    return projected(crs.to_wkt(), transform, (ys.size, xs.size), read, smooth)


def _time_axis(variable: xr.DataArray, label: str) -> xr.DataArray:
    def is_dated(coordinate: xr.DataArray) -> bool:
        return coordinate.dtype.kind == "M" or hasattr(coordinate.values.flat[0], "calendar")

    dated = [one for one in variable.coords.values() if one.size and one.ndim < 2 and is_dated(one)]
    if not dated:
        raise InputError(f"{label} has no dates: it needs a time coordinate with CF units.")
    return max(dated, key=lambda one: (one.name == "valid_time", one.size))


def _versions(variable: xr.DataArray) -> Iterator[tuple[int, xr.DataArray]]:
    """Each ensemble member, and within it each ERA5 experiment version."""
    members = [dim for dim in variable.dims if dim in MEMBER_NAMES][:1]
    split = members + ["expver"] * ("expver" in variable.dims)
    for indices in product(*(range(variable.sizes[dim]) for dim in split)):
        yield indices[0] if members else 0, variable.isel(dict(zip(split, indices, strict=True)))


def _field(dataset: xr.Dataset, variable: xr.DataArray, label: str, **known: Any) -> Field:
    time = _time_axis(variable, label)
    if time.ndim == 0:
        variable = variable.expand_dims(str(time.name))
        time = variable[time.name]
    axes = {time.dims[0], *(_map_axis(variable, axis, label).dims[0] for axis in "YX")}
    variable = variable.squeeze([d for d, size in variable.sizes.items() if size == 1 and d not in axes])
    grid, read = map_reader(dataset, variable, time.dims[0], label, known["role"] != "pr")
    stamps, steps, calendar = real_stamps(time.values, label)
    starts = None
    bounds = dataset.variables.get(time.attrs.get("bounds", time.encoding.get("bounds")))
    if bounds is not None and bounds.dtype.kind == "M":
        starts, stamps = np.sort(minutes(bounds.transpose(*time.dims, ...).values[steps])).T
    provisional: Any = False
    if "expver" in variable.coords:
        versions = np.broadcast_to(variable["expver"].values, time.shape)[steps]
        provisional = np.char.lstrip(versions.astype(str), "0") != "1"
    from_grib = "GRIB_stepType" in variable.attrs and "expver" in variable.coords
    return Field(
        label=label,
        grid=grid,
        stamps=stamps,
        units=variable.attrs.get("units") or variable.attrs.get("unit"),
        read=lambda wanted, rows, columns: read(steps[wanted], rows, columns),
        starts=starts,
        provisional=provisional,
        raw_reanalysis=from_grib or "grib_to_netcdf" in str(dataset.attrs.get("history")),
        calendar=calendar,
        **known,
    )


def dataset_fields(dataset: xr.Dataset, name: str, options: ReadOptions) -> list[Field]:
    synthetic = str(dataset.attrs.get("synthetic", "")).lower() in ("true", "1", "yes")
    origin = f"{name} ({dataset.attrs['title']})" if dataset.attrs.get("title") else name
    return [
        _field(
            dataset, version, f"{name}: '{key}'", role=role, member=member, origin=origin, synthetic=synthetic
        )
        for role, key in _roles(dataset, name, options).items()
        for member, version in _versions(dataset[key])
    ]


def cf_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    dataset = open_cf(path)
    return dataset_fields(dataset, path.name, options), list(map(str, dataset.data_vars))
