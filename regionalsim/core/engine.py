"""Run any model's kernel in every cell of an xarray dataset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import step
from regionalsim.core.days import Days
from regionalsim.core.errors import ModelInputError

# A numpy record inside a kernel; its fields are those of the model's state dtype.
State = Any
WILDEST_TEMPERATURE, SLIGHT_NEGATIVE_RAIN = 90, 0.1
UNIT_SPELLINGS = {
    "tas": {"degc", "°c", "c", "celsius", "degreecelsius", "degreescelsius", "degreec", "degreesc"},
    "pr": {"mm/day", "mm/d", "mm", "mmday-1", "mmd-1"},
}


def state_dtype(*fields: tuple[Any, ...]) -> np.dtype:
    """A model's state: one record a cell, of 8-byte fields. All zeros is a cell that was skipped."""
    return np.dtype([("alive", "i8"), ("days_run", "i8"), *fields], align=True)


class Batch(NamedTuple):
    """What a kernel gets: one row for each cell and member."""

    rows: Integers  # those to run
    tas: Floats  # (row, day)
    pr: Floats
    known_days: Integers  # how many precede the row's first missing weather
    site: Floats  # (row, value)
    calendar: Floats  # (day, column)
    start: Floats  # (state, number); members share one
    start_row: Integers
    end: Floats  # a state for each row, or one to work in if they are not kept
    end_states: State  # `end`, seen as records
    out: Floats  # (series, row, day)


@step
def open_state(batch: Batch, row: int) -> State:
    """The state to work in for `row`, set to that row's starting state."""
    source, target = batch.start_row[row], min(row, len(batch.end) - 1)
    for i in range(batch.end.shape[1]):
        batch.end[target, i] = batch.start[source, i]
    return batch.end_states[target]


@dataclass(frozen=True)
class Simulator:
    """A model with its parameters set."""

    kernel: Callable[[Batch, Any], None]
    constants: Any
    state: np.dtype
    outputs: tuple[str, ...]
    calendar: Callable[[Days], Floats]
    site: Mapping[str, float | None]  # what may vary by cell, with its usual value; None has none
    uses_rain: bool = True


# Dask tasks carry this and not the simulator, so that workers build their own tables.
Recipe = Callable[[], Simulator]
Maps = Mapping[str, xr.DataArray]


def run_arrays(
    simulator: Simulator,
    calendar: Floats,
    keep_state: bool,
    tas: Floats,
    pr: Floats,
    start: State,
    *site: Floats,
) -> tuple[Floats, ...]:
    """Each output series and then, if kept, the state. Time is the last axis.

    A cell with a missing site value is skipped, and one is missing from its first missing day on.
    """
    days = tas.shape[-1]
    cells = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], start.shape, *map(np.shape, site))

    def by_row(values: Any, dtype: str, *tail: int) -> Any:
        return np.require(np.broadcast_to(values, (*cells, *tail)).reshape(-1, *tail), dtype, ["C", "W"])

    tas, pr = by_row(tas, "f4", days), by_row(pr, "f4", days)
    starts = np.require(start.reshape(-1), requirements=["C", "W"])
    start_row = by_row(np.arange(start.size).reshape(start.shape), "i8")
    site_values = np.stack([by_row(values, "f8") for values in site], axis=1)
    known = np.isfinite(tas) & np.isfinite(pr)
    known_days = np.where(known.all(axis=1), days, known.argmin(axis=1))
    known_days[np.isnan(site_values).any(axis=1) | (starts["alive"][start_row] == 0)] = 0
    rows = np.flatnonzero(known_days)
    rows = rows[np.argsort(start_row[rows], kind="stable")]  # a cell's members share its cache
    end = np.zeros(len(tas) if keep_state else 1, simulator.state)
    out = np.full((len(simulator.outputs), len(tas), days), np.nan, "f4")
    if rows.size:
        batch = Batch(
            rows=rows,
            tas=tas,
            pr=pr,
            known_days=known_days,
            site=site_values,
            calendar=np.require(calendar, "f8", ["C", "W"]),
            start=starts.view("f8").reshape(len(starts), -1),
            start_row=start_row,
            end=end.view("f8").reshape(len(end), -1),
            end_states=end,
            out=out,
        )
        simulator.kernel(batch, simulator.constants)
    series = tuple(values.reshape(*cells, days) for values in out)
    if not keep_state:
        return series
    end["alive"][rows[known_days[rows] < days]] = 0
    return (*series, end.reshape(cells))


def fresh_state(simulator: Simulator) -> State:
    state = np.zeros((), simulator.state)
    state["alive"] = 1
    return state


def checked_days(weather: xr.Dataset, uses_rain: bool = True) -> Days:
    """The weather's days, once it is known to be daily, unbroken and in the models' units."""
    for name in ("tas", "pr") if uses_rain else ("tas",):
        if name not in weather or "time" not in weather[name].dims:
            raise ModelInputError(f"The weather needs a daily variable '{name}' along 'time'.")
        units = str(weather[name].attrs.get("units", ""))
        if units and units.lower().replace(" ", "").replace("_", "") not in UNIT_SPELLINGS[name]:
            raise ModelInputError(
                f"'{name}' is in '{units}', but the models take °C and mm/day. "
                "grids.open_weather converts units."
            )
    days = weather.indexes.get("time")
    if days is None or not hasattr(days, "day_of_year") or len(days) == 0:
        raise ModelInputError("The weather needs dates in its 'time' coordinate.")
    if np.any((days[1:] - days[:-1]) != np.timedelta64(1, "D")):
        raise ModelInputError("The weather must have one step a day, in order, with none absent.")
    return days


def site_values(simulator: Simulator, weather: xr.Dataset, maps: Maps | None) -> list[xr.DataArray]:
    """The simulator's site values by cell, and last the region: NaN outside it."""
    values, coords = [], {"lat": weather.variables["latitude"]} if "latitude" in weather.variables else {}
    for name, usual in simulator.site.items():
        value = (maps or {}).get(name, weather.variables.get(name, coords.get(name, usual)))
        if value is None:
            raise ModelInputError(f"The weather needs a '{name}' coordinate for this model.")
        values.append(xr.DataArray(value))
    inside = (maps or {}).get("region", xr.DataArray(True))
    return [*values, xr.where(inside, 1.0, np.nan)]


def whole_series(values: xr.DataArray) -> xr.DataArray:
    """A recursion needs all of a cell's days in one chunk."""
    return values.chunk(time=-1) if values.chunks else values


def _run_block(
    recipe: Recipe, calendar: Floats, keep_state: bool, *arrays: Floats
) -> Floats | tuple[Floats, ...]:
    simulator, (tas, pr, *_) = recipe(), arrays
    if (abs(tas) > WILDEST_TEMPERATURE).any():
        raise ModelInputError("'tas' is not in °C, or has a fill value in place of NaN.")
    if simulator.uses_rain and (pr < -SLIGHT_NEGATIVE_RAIN).any():
        raise ModelInputError("'pr' has negative values; missing rain must be NaN.")
    results = run_arrays(simulator, calendar, keep_state, *arrays)
    return results if len(results) > 1 else results[0]


def simulate(
    recipe: Recipe,
    weather: xr.Dataset,
    *,
    state: xr.DataArray | None = None,
    maps: Maps | None = None,
    keep_state: bool = False,
) -> xr.Dataset:
    """The model's daily series, lazy if the weather is, and its last `state` if kept.

    `state` continues an earlier run; it may lack dimensions that the weather has, such as members.
    `maps` give site values by cell, and `maps["region"]` is false where cells are to be skipped.
    """
    simulator = recipe()
    days = checked_days(weather, simulator.uses_rain)
    tas = whole_series(weather["tas"])
    pr = whole_series(weather["pr"]) if simulator.uses_rain else tas
    site = site_values(simulator, weather, maps)
    names = [*simulator.outputs, *["state"] * keep_state]
    results = xr.apply_ufunc(
        partial(_run_block, recipe, simulator.calendar(days), keep_state),
        tas,
        pr,
        xr.DataArray(fresh_state(simulator)) if state is None else state,
        *site,
        input_core_dims=[["time"], ["time"], [], *[[]] * len(site)],
        output_core_dims=[[] if name == "state" else ["time"] for name in names],
        dask="parallelized",
        output_dtypes=[simulator.state if name == "state" else "f4" for name in names],
        keep_attrs=False,
    )
    return xr.Dataset(dict(zip(names, results if len(names) > 1 else [results], strict=True)))
