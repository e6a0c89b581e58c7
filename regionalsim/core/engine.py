"""Run any model's kernel in every cell of an xarray dataset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.compiled import step
from regionalsim.core.days import Days
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.limits import CellCheck, Limits

# A numpy record inside a kernel; its fields are those of the model's state dtype.
State = Any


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
    start_states: State  # `start`, seen as records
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
    site_limits: Mapping[str, Limits] = field(default_factory=dict)  # any finite number if absent
    # Zeroes what the kernel will never read again in a row of states, so that they pack small.
    clear_unused: Callable[[State], None] | None = None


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
            start_states=starts,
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


def states_of(states: State, rows: Flags) -> State:
    """A copy of `states[rows]`. NumPy would copy field by field, three times slower and holding the GIL."""
    return states.view("f8").reshape(len(states), -1)[rows].view(states.dtype)[:, 0]


def fresh_state(simulator: Simulator) -> State:
    state = np.zeros((), simulator.state)
    state["alive"] = 1
    return state


def _run_block(
    recipe: Recipe,
    check: CellCheck,
    calendar: Floats,
    keep_state: bool,
    *arrays: Floats,
) -> Floats | tuple[Floats, ...]:
    tas, pr, start, *site = arrays
    check(tas, pr, *site)
    results = run_arrays(recipe(), calendar, keep_state, tas, pr, start, *site)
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
    `maps` give site values by cell, and `maps["region"]` is false or NaN where cells are to be skipped.
    Maps that the model does not take are ignored.
    """
    simulator = recipe()
    days, tas, pr, site, check = checked_inputs(simulator, weather, maps)
    names = list(simulator.outputs)
    if keep_state:
        names.append("state")
    results = xr.apply_ufunc(
        partial(_run_block, recipe, check, simulator.calendar(days), keep_state),
        tas,
        pr,
        xr.DataArray(fresh_state(simulator)) if state is None else state,
        *site,
        input_core_dims=[["time"], ["time"], [], *([] for _ in site)],
        output_core_dims=[[] if name == "state" else ["time"] for name in names],
        dask="parallelized",
        output_dtypes=[simulator.state if name == "state" else "f4" for name in names],
        keep_attrs=False,
    )
    return xr.Dataset(dict(zip(names, results if len(names) > 1 else [results], strict=True)))
