"""Check the weather and the maps that the models are given, whether from files or from Python.

Names, units, dimensions and coordinates are checked at once. Values are checked as they are computed,
so lazy weather stays lazy.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.days import Days
from regionalsim.core.errors import ModelInputError
from regionalsim.core.limits import DAYS_TO_JUDGE_RAIN, MIN_WETTEST_DAY_MM, CellCheck, Limits, check_values
from regionalsim.core.simulator import Maps, Simulator

UNIT_SPELLINGS = {
    "tas": {"degc", "°c", "c", "celsius", "degreecelsius", "degreescelsius", "degreec", "degreesc"},
    "pr": {"mm/day", "mm/d", "mm", "mmday-1", "mmd-1"},
}
# The attribute in which a climate scenario notes what it multiplied the rain by.
RAIN_FACTOR = "rain_factor"
SPATIAL_NAMES = {
    "lat",
    "latitude",
    "latitud",
    "rlat",
    "y",
    "lon",
    "long",
    "longitude",
    "longitud",
    "rlon",
    "x",
}
COORDINATE_TOLERANCE = 1e-4  # degrees; more than single precision loses
# A negative number is some rasters' "outside", and would count as true.
REGION_LIMITS = Limits(ge=0)


class CheckedInputs(NamedTuple):
    """The weather and the site values of a run, with their layout and units checked."""

    days: Days
    tas: xr.DataArray  # with each cell's days in one chunk
    pr: xr.DataArray  # `tas` again for a model without rain
    site: list[xr.DataArray]  # the simulator's site values, and last the region: NaN outside it
    check: CellCheck  # to call on each block of `tas`, `pr` and `site` before it is used


def in_one_time_chunk(values: xr.DataArray) -> xr.DataArray:
    """Return `values` with all of a cell's days in one dask chunk, as a daily recursion needs."""
    return values.chunk(time=-1) if values.chunks else values


def _units(values: xr.DataArray) -> str:
    return str(values.attrs.get("units", ""))


def checked_days(weather: xr.Dataset, uses_rain: bool = True) -> Days:
    """Return the weather's days, after checking that it is daily, unbroken and in the models' units."""
    if not isinstance(weather, xr.Dataset):
        raise ModelInputError(
            f"The weather must be an xarray Dataset, not {type(weather).__name__}. "
            "grids.open_weather reads one from files."
        )
    for name in ("tas", "pr") if uses_rain else ("tas",):
        if name not in weather or "time" not in weather[name].dims:
            raise ModelInputError(f"The weather needs a daily variable '{name}' along 'time'.")
        if weather[name].dtype.kind not in "iuf":
            raise ModelInputError(f"'{name}' must hold numbers, not {weather[name].dtype}.")
        units = _units(weather[name])
        if units and units.lower().replace(" ", "").replace("_", "") not in UNIT_SPELLINGS[name]:
            raise ModelInputError(
                f"'{name}' is in '{units}', but the models take °C and mm/day. "
                "grids.open_weather converts units."
            )
    days = weather.indexes.get("time")
    if days is None or not hasattr(days, "month") or len(days) == 0:
        raise ModelInputError("The weather needs dates in its 'time' coordinate.")
    if len(days) > 1 and np.any((days[1:] - days[:-1]) != np.timedelta64(1, "D")):
        raise ModelInputError("The weather must have one step a day, in order, with none absent.")
    return days


def _refuse_slight_rain(pr: Floats, too_slight: Flags) -> Floats:
    """Return `pr` unchanged, or raise if it was found too slight to be in mm."""
    if too_slight.any():
        raise ModelInputError(
            f"'pr' has no day over {MIN_WETTEST_DAY_MM} in any cell, so it seems to be in metres or "
            "kg m-2 s-1. Convert it or, if it is in mm, set its 'units' attribute to 'mm/day'."
        )
    return pr


def _rain_in_millimetres(pr: xr.DataArray) -> xr.DataArray:
    """Return `pr` with a lazy check, which raises if it has no units and is too slight to be in mm.

    One cell may be a desert, so all are judged together.
    """
    if _units(pr) or pr.sizes["time"] < DAYS_TO_JUDGE_RAIN:
        return pr
    from dask.graph_manipulation import clone  # slow to load

    # Reading it twice spares dask from holding every chunk until the verdict is in.
    judged = pr.copy(data=clone(pr.data, seed=0)) if pr.chunks else pr
    too_slight = (judged > 0).any() & ~(judged > MIN_WETTEST_DAY_MM).any()
    return xr.apply_ufunc(
        _refuse_slight_rain, pr, too_slight.variable, dask="parallelized", output_dtypes=[pr.dtype]
    )


def _as_map(value: Any, label: str) -> xr.DataArray:
    """Return a number or an array as a numeric DataArray without `time`, or raise."""
    is_number = isinstance(value, Real | np.bool_) or (isinstance(value, np.ndarray) and value.ndim == 0)
    if not is_number and not isinstance(value, xr.DataArray | xr.Variable):
        raise ModelInputError(
            f"{label} must be a DataArray with named dimensions or a number, not {type(value).__name__}."
        )
    values = xr.DataArray(value)
    if "time" in values.dims:
        raise ModelInputError(f"{label} has a 'time' dimension, but it must hold for the whole run.")
    if values.dtype.kind in "biuf":
        return values
    if values.dtype.kind == "O":  # what `where` makes of booleans
        with suppress(TypeError, ValueError):
            return values.astype("f8")
    raise ModelInputError(f"{label} must hold numbers, not {values.dtype}.")


def _is_spatial(values: xr.DataArray, name: Hashable) -> bool:
    """Return whether the coordinate `name` looks like a latitude, a longitude, an x or a y."""
    attrs = values[name].attrs
    in_degrees = str(attrs.get("units")).startswith(("degrees_north", "degrees_east"))
    return str(name).lower() in SPATIAL_NAMES or attrs.get("axis") in ("X", "Y") or in_degrees


def _check_dimensions(values: xr.DataArray, weather: list[xr.DataArray], label: str) -> None:
    """Raise if `values` seem to be on the weather's cells under other dimension names.

    One extra dimension is allowed if it is not spatial: it is a sweep over a parameter's values.
    """
    weather_dims = list(dict.fromkeys(dim for series in weather for dim in series.dims))
    cell_dims = [dim for dim in weather_dims if dim not in ("time", "member")]
    new_dims = [dim for dim in values.dims if dim not in weather_dims]
    # A sweep adds only one dimension. A region that has none of the weather's is never a sweep.
    is_another_grid = len(new_dims) > 1 or (new_dims and label == "'region'" and len(new_dims) == values.ndim)
    if cell_dims and (is_another_grid or any(_is_spatial(values, dim) for dim in new_dims)):
        raise ModelInputError(
            f"{label} is on {values.dims}, but the weather's cells are on {tuple(cell_dims)}. "
            "Give them the same dimensions, or every cell would be run with every value."
        )


def _check_coordinates(values: xr.DataArray, other: xr.DataArray, label: str, other_label: str) -> None:
    """Raise if two arrays differ in the size or the coordinates of a dimension that they share."""

    def refusal(name: Hashable) -> ModelInputError:
        return ModelInputError(
            f"{label} and {other_label} differ along '{name}'. They need the same coordinates in the "
            "same order; reindex_like or interp_like can give them that."
        )

    for dim in values.dims:
        if dim in other.dims and values.sizes[dim] != other.sizes[dim]:
            raise refusal(dim)
    for name in values.coords:
        if name not in other.coords or not values[name].ndim or not other[name].ndim:
            continue
        ours, theirs = values[name].variable, other[name].variable
        if name in values.indexes and name in other.indexes:
            if not values.indexes[name].equals(other.indexes[name]):
                raise refusal(name)
        # Stations and curved grids have places that xarray does not compare.
        elif _is_spatial(values, name) and ours.dtype.kind == theirs.dtype.kind == "f":
            in_memory = not ours.chunks and not theirs.chunks
            if (
                in_memory
                and set(ours.dims) == set(theirs.dims)
                and (abs(ours - theirs) > COORDINATE_TOLERANCE).any()
            ):
                raise refusal(name)


def _maps_or_empty(maps: Maps | None) -> Maps:
    """Return the maps, or an empty dict for None. Raise if they are not a mapping."""
    if maps is None:
        return {}
    if not isinstance(maps, Mapping):
        raise ModelInputError(f"maps must be a dict of DataArrays by name, not {type(maps).__name__}.")
    return maps


def check_map_names(simulator: Simulator, maps: Maps | None) -> None:
    """Raise if `maps` has a name that the model does not take.

    Call it only on maps that are meant for this model alone. A run passes every model the maps of all.
    """
    known = ["region", *simulator.site]
    for name in _maps_or_empty(maps):
        if name not in known:
            raise ModelInputError(f"This model has no map named {name!r}; it takes {', '.join(known)}.")


def check_site_values(simulator: Simulator, name: str, values: ArrayLike, label: str) -> None:
    """Raise if a run would refuse these values of the map `name`. The message starts with `label`."""
    check_values(values, _site_limits(simulator)[name], label)


def _site_limits(simulator: Simulator) -> dict[str, Limits]:
    """Return the limits of each site value, in the kernel's order, and last those of the region."""
    limits = {name: simulator.site_limits.get(name, Limits()) for name in simulator.site}
    return {**limits, "region": REGION_LIMITS}


def _given_site_values(simulator: Simulator, weather: xr.Dataset, maps: Maps | None) -> dict[str, Any]:
    """Return the site values that the caller gave. A map overrides a weather variable of its name."""
    given: dict[str, Any] = {
        name: weather.variables[name] for name in simulator.site if name in weather.variables
    }
    if "latitude" in weather.variables:
        given.setdefault("lat", weather.variables["latitude"])
    return {**given, **_maps_or_empty(maps)}


def site_maps(simulator: Simulator, weather: xr.Dataset, maps: Maps | None) -> dict[str, xr.DataArray]:
    """Return each site value as a checked map, given or default, and last the region (NaN outside it)."""
    given_values = _given_site_values(simulator, weather, maps)
    series = [weather["tas"], weather["pr"]] if simulator.uses_rain else [weather["tas"]]
    checked_maps: dict[str, xr.DataArray] = {}
    for name, default in (*simulator.site.items(), ("region", True)):
        if default is None and name not in given_values:
            raise ModelInputError(f"The weather needs a '{name}' coordinate for this model.")
        label = f"'{name}'"
        values = _as_map(given_values.get(name, default), label)
        _check_dimensions(values, series, label)
        for other_map in series:
            _check_coordinates(values, other_map, label, "the weather")
        for earlier_name, other_map in checked_maps.items():
            _check_coordinates(values, other_map, label, f"'{earlier_name}'")
        checked_maps[name] = values
    region = checked_maps["region"].astype("f8")
    return {**checked_maps, "region": region.where(region != 0)}


def checked_inputs(simulator: Simulator, weather: xr.Dataset, maps: Maps | None) -> CheckedInputs:
    """Return the inputs of a run, after checking all that can be checked without reading values."""
    days = checked_days(weather, simulator.uses_rain)
    tas = pr = in_one_time_chunk(weather["tas"])
    if simulator.uses_rain:
        _check_dimensions(weather["pr"], [tas], "'pr'")
        pr = in_one_time_chunk(_rain_in_millimetres(weather["pr"]))
    given_values = _given_site_values(simulator, weather, maps)
    check = CellCheck(
        {name: limits if name in given_values else None for name, limits in _site_limits(simulator).items()},
        simulator.uses_rain,
        temperature_units_stated=bool(_units(weather["tas"])),
        rain_scaled=simulator.uses_rain and RAIN_FACTOR in weather["pr"].attrs,
    )
    return CheckedInputs(days, tas, pr, list(site_maps(simulator, weather, maps).values()), check)
