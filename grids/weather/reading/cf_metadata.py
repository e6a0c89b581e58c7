"""What CF attributes, and the tools that wrote them, say a variable is."""

import re
from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import InputError
from grids.weather.reading.field import Role
from grids.weather.reading.quantities import (
    VariableMatch,
    VariableMetadata,
    VerticalLevel,
    classify_variable,
    is_screen_level,
    name_with_objection,
    names_screen_height,
)
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import to_millimetres

VERTICAL = re.compile(
    r"(?i)\b(p?lev(el)?s?|z|nivel|altura|height|depth|isobaric|hybrid|sigma)(?![a-z])|_level|pressure|"
    r"heightAbove|isobaricIn|depthBelow|soilLayer"
)
METHODS = {"min": "minimum", "max": "maximum", "avg": "mean", "average": "mean", "total": "sum"}
DAILY_OPERATOR = re.compile(
    r"\b(?:day|timsel)(min|max|mean|avg|sum)\b(?![.\w])|daily_reduce\(.*?how=\W?([a-z]+)"
)
# cdo's choice of hours, and nco's of every 24th step.
HOURS_PICKED = re.compile(r"\bsel(hour|time),|\bselect,\S*hour=|-d ?\w*time,[^,\s]*,[^,\s]*,24(?![,\d])")
DAILY_TOTAL = re.compile(r"(?i)\bdaily (total|sum|accum)|\btotal (daily|diari[ao])")


def time_method(cell_methods: str, time_names: Iterable[Hashable] = ()) -> str:
    """Return the statistic over time that a `cell_methods` attribute declares, or "".

    A minimum or maximum stays one whatever is done to it next. Otherwise the last method counts.
    """
    times = {"time", "valid_time", "t", "step", "day", *time_names}
    entries = re.findall(r"((?:\w+\s*:\s*)+)(\w+)", re.sub(r"\(.*?\)", "", cell_methods))
    methods = [m.lower() for names, m in entries if times & {*re.findall(r"\w+", names)}]
    methods = [METHODS.get(method, method) for method in methods]
    return next((m for m in methods if m in ("minimum", "maximum")), methods[-1] if methods else "")


def holds_dates(coordinate: xr.DataArray) -> bool:
    """Return whether a coordinate holds dates, in any calendar."""
    if coordinate.dtype.kind == "O" and coordinate.size:
        return hasattr(coordinate.values.flat[0], "calendar")
    return coordinate.dtype.kind == "M" and coordinate.size > 0


def _data_variables(dataset: xr.Dataset) -> list[Hashable]:
    """Return the names of the numeric variables, leaving out time bounds and projections."""
    return [n for n, v in dataset.data_vars.items() if v.ndim and v.dtype.kind in "fiu"]


def _is_shifted_era5_land_rain(dataset: xr.Dataset, variable: xr.DataArray) -> bool:
    """Return whether the variable is ERA5-Land's rain after cdo's `shifttime` and `daymax`.

    Once 00:00 is moved into the day before, the maximum of its running total is the day's rain.
    """
    lat = variable.coords.get("latitude", variable.coords.get("lat"))
    if variable.name != "tp" or lat is None or lat.ndim != 1 or lat.size < 2:
        return False
    shifted = re.search(r"daymax.*shifttime,-1(h|min|s)", str(dataset.attrs.get("history")), re.DOTALL)
    return bool(shifted) and np.allclose(abs(np.diff(lat)), 0.1, atol=1e-3)


def _is_called_a_daily_total(variable: xr.DataArray) -> bool:
    """Return whether the long name calls the variable a daily total, and its units are not a rate."""
    # The mean of a rate is a true mean, whatever it is called.
    try:
        period = to_millimetres(str(variable.attrs.get("units")), "")[1]
    except InputError:
        period = None
    return period is None and bool(DAILY_TOTAL.search(str(variable.attrs.get("long_name"))))


def time_statistic(dataset: xr.Dataset, variable: xr.DataArray) -> str:
    """Return what was done to a variable over time, such as "mean" or "sum", or "" if nothing says.

    The evidence is its attributes and the file's history.
    """
    times = [name for name, one in variable.coords.items() if holds_dates(one)]
    declared = time_method(str(variable.attrs.get("cell_methods", "")), times)
    if declared == "maximum" and _is_shifted_era5_land_rain(dataset, variable):
        return "sum"
    if declared in ("minimum", "maximum"):
        return declared
    history = str(dataset.attrs.get("history", ""))
    is_running = "timcumsum" in history or ("runsum," in history and not HOURS_PICKED.search(history))
    if is_running and len(_data_variables(dataset)) == 1:
        return "running total"
    if declared == "mean" and _is_called_a_daily_total(variable):
        return "sum"
    # cdo leaves a method that was there before, and the CDS's daily statistics write none.
    history_methods = {METHODS.get(a or b, a or b) for a, b in DAILY_OPERATOR.findall(history)}
    if len(history_methods) == 1 and (declared == "point" or len(_data_variables(dataset)) == 1):
        return history_methods.pop()
    stated_statistics = (str(variable.attrs.get(key)).lower() for key in ("GRIB_stepType", "statistic"))
    return declared or next(
        (METHODS[one[:3]] for one in stated_statistics if re.fullmatch("(min|max)(imum)?", one)), ""
    )


def is_from_ecmwf(dataset: xr.Dataset, variable: xr.DataArray) -> bool:
    """Return whether the variable comes from ECMWF, judging by marks that survive cdo and nco."""
    if centre := dataset.attrs.get("GRIB_centre") or variable.attrs.get("GRIB_centre"):
        return str(centre) == "ecmf"
    described = variable.name, variable.attrs.get("long_name"), variable.attrs.get("units")
    return (
        "GRIB_stepType" in variable.attrs
        or "grib_to_netcdf" in str(dataset.attrs.get("history"))
        or described == ("tp", "Total precipitation", "m")
    )


def is_raw_hourly(dataset: xr.Dataset, variable: xr.DataArray, at_midnight: bool) -> bool:
    """Return whether steps a day apart are still single hours of a reanalysis, in a file with no method."""
    history = str(dataset.attrs.get("history"))
    if "daily_reduce" in history:
        return False
    if "grib_to_netcdf" in history or (HOURS_PICKED.search(history) and not DAILY_OPERATOR.search(history)):
        return True
    # xarray's `resample` keeps the GRIB keys, but drops `expver`, stamps midnight and writes no history.
    was_subset = bool(re.search(r"\b(cdo|ncks|ncrcat)\b", history))
    return "GRIB_stepType" in variable.attrs and (
        "expver" in variable.coords or was_subset or not at_midnight
    )


def _levels(coordinate: xr.DataArray) -> list[VerticalLevel]:
    """Return the levels of a vertical coordinate, or an empty list for any other coordinate."""
    attrs = coordinate.attrs
    kind, units = f"{coordinate.name} {attrs.get('standard_name', '')}".strip(), str(attrs.get("units", ""))
    vertical = VERTICAL.search(kind) or attrs.get("axis") == "Z" or "positive" in attrs
    # A station's height above the sea is no level.
    terrain = re.search(r"(?i)\balt|elev|sea.level|orog|station", f"{kind} {attrs.get('long_name', '')}")
    if coordinate.ndim > 1 or coordinate.dtype.kind not in "fiu" or terrain:
        return []
    if not vertical and units.lower() not in ("hpa", "pa", "mb", "mbar", "millibars"):
        return []
    return [VerticalLevel(kind, float(value), units) for value in coordinate.values.flat]


def at_screen_level(variable: xr.DataArray) -> xr.DataArray:
    """Return the variable at screen height, if exactly one of its levels is at that height."""
    for dim in variable.dims:
        fitting = [i for i, level in enumerate(_levels(variable[dim])) if is_screen_level(level)]
        if len(fitting) == 1:
            variable = variable.isel({dim: fitting[0]})
    return variable


def _may_be_terrain(coordinate: xr.DataArray) -> bool:
    """Return whether a coordinate is a height that does not say what it is above."""
    declared = {"standard_name", "positive", "axis"} & coordinate.attrs.keys()
    return str(coordinate.name).lower() in ("height", "z") and not declared


def _level_of(dataset: xr.Dataset, variable: xr.DataArray) -> VerticalLevel | None:
    """Return a level of the variable that is not screen height, or else its GRIB level, or None."""
    names_screen = names_screen_height(f"{variable.name}") or names_screen_height(
        str(variable.attrs.get("long_name"))
    )
    is_extreme = classify_variable(VariableMetadata(str(variable.name)), ReadOptions()).role in (
        "tasmin",
        "tasmax",
    )
    # xarray hands one variable's scalar level to all the others in its file.
    other_variables = [
        VariableMetadata(str(name)) for name in _data_variables(dataset) if name != variable.name
    ]
    has_others = any(
        classify_variable(other, ReadOptions()).role in (None, "tas") for other in other_variables
    )
    for coordinate in variable.coords.values():
        # Extremes are of the screen unless they are on a pressure or model level.
        of_the_screen = names_screen or (is_extreme and "height" in str(coordinate.name).lower())
        belongs_to_another = (
            coordinate.ndim == 0 and of_the_screen and (has_others or _may_be_terrain(coordinate))
        )
        levels = [] if belongs_to_another else _levels(coordinate)
        if levels and not any(map(is_screen_level, levels)):
            return levels[0]
    kind = str(variable.attrs.get("GRIB_typeOfLevel", ""))
    return VerticalLevel(kind, float(variable.attrs.get("GRIB_level", 0))) if kind else None


def _classify_variables(
    dataset: xr.Dataset, options: ReadOptions, file: Path | None
) -> dict[Hashable, VariableMatch]:
    """Return the classification of each variable. The name of `file` counts as evidence if it is given."""
    matches = {}
    for name, variable in dataset.data_vars.items():
        attrs = variable.attrs
        metadata = VariableMetadata(
            name=str(name),
            standard_name=str(attrs.get("standard_name", "")),
            long_name=str(attrs.get("long_name") or attrs.get("GRIB_name") or ""),
            method=time_statistic(dataset, variable),
            level=_level_of(dataset, variable),
            units=str(attrs.get("units") or attrs.get("unit") or ""),
            file=file,
        )
        matches[name] = (
            classify_variable(metadata, options) if variable.dtype.kind in "fiu" else VariableMatch(None)
        )
    return matches


def weather_variables(
    dataset: xr.Dataset, path: Path, options: ReadOptions
) -> tuple[dict[Role, Hashable], list[str]]:
    """Return the variable chosen for each role, and all the names with the reason why any was not used.

    Raise `InputError` if two variables match a role equally well.
    """
    matches = _classify_variables(dataset, options, None)
    roles = {match.role for match in matches.values()}
    # A file's name counts only where its variables do not tell the extremes themselves.
    if "tas" in roles or options.tas or options.tasmin or options.tasmax:
        by_file = _classify_variables(dataset, options, path)
        temperature_matches = [one for one in by_file.values() if one.role not in (None, "pr")]
        matches = by_file if len(temperature_matches) == 1 or not roles & {"tasmin", "tasmax"} else matches
    names_by_role = {}
    for role in dict.fromkeys(match.role for match in matches.values() if match.role):
        rivals = {name: match.strength for name, match in matches.items() if match.role == role}
        names = [name for name, strength in rivals.items() if strength == max(rivals.values())]
        if len(names) > 1:
            raise InputError(
                f"{path.name}: {' and '.join(map(str, names))} could each be {role}. "
                f'Choose one in the configuration: [weather] {role} = "{names[0]}".'
            )
        names_by_role[role] = names[0]
    return names_by_role, [name_with_objection(str(name), match) for name, match in matches.items()]
