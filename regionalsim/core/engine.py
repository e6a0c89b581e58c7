"""Run any model's kernel in every cell of an xarray dataset."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.limits import CellCheck
from regionalsim.core.simulator import KernelBatch, Maps, Simulator, SimulatorFactory, State


def run_arrays(
    simulator: Simulator,
    calendar: Floats,
    keep_state: bool,
    tas: Floats,
    pr: Floats,
    start: State,
    *site: Floats,
) -> tuple[Floats, ...]:
    """Run the kernel on plain arrays. Return each output series and then, if kept, the last state.

    Time is the last axis of `tas` (°C), `pr` (mm/day) and the series. The other axes are broadcast.

    A cell with a missing site value is skipped, and one is missing from its first missing day on.

    In the returned state, such cells have `alive` set to 0, so a later run skips them too.
    """
    days = tas.shape[-1]
    cell_shape = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], start.shape, *map(np.shape, site))

    def by_row(values: Any, dtype: str, *tail: int) -> Any:
        """Return `values` broadcast to all the cells, as a contiguous array with a row for each."""
        return np.require(np.broadcast_to(values, (*cell_shape, *tail)).reshape(-1, *tail), dtype, ["C", "W"])

    tas, pr = by_row(tas, "f4", days), by_row(pr, "f4", days)
    starts = np.require(start.reshape(-1), requirements=["C", "W"])
    start_row = by_row(np.arange(start.size).reshape(start.shape), "i8")
    site_values = np.stack([by_row(values, "f8") for values in site], axis=1)
    has_weather = np.isfinite(tas) & np.isfinite(pr)
    known_days = np.where(has_weather.all(axis=1), days, has_weather.argmin(axis=1))
    skipped = np.isnan(site_values).any(axis=1) | (starts["alive"][start_row] == 0)
    known_days[skipped] = 0
    rows = np.flatnonzero(known_days)
    rows = rows[np.argsort(start_row[rows], kind="stable")]  # a cell's members share its cache
    end = np.zeros(len(tas) if keep_state else 1, simulator.state)
    out = np.full((len(simulator.outputs), len(tas), days), np.nan, "f4")
    if rows.size:
        batch = KernelBatch(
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
    series = tuple(values.reshape(*cell_shape, days) for values in out)
    if not keep_state:
        return series
    cut_short = rows[known_days[rows] < days]
    end["alive"][cut_short] = 0
    return (*series, end.reshape(cell_shape))


def select_states(states: State, rows: Flags) -> State:
    """Return a copy of `states[rows]`."""
    # NumPy would copy field by field, three times slower and holding the GIL.
    return states.view("f8").reshape(len(states), -1)[rows].view(states.dtype)[:, 0]


def initial_state(simulator: Simulator) -> State:
    """Return the state of a cell that has not been run yet."""
    state = np.zeros((), simulator.state)
    state["alive"] = 1
    return state


def _run_block(
    make_simulator: SimulatorFactory,
    check: CellCheck,
    calendar: Floats,
    keep_state: bool,
    *arrays: Floats,
) -> Floats | tuple[Floats, ...]:
    """Check one block of cells and run the model on it, as `xarray.apply_ufunc` asks."""
    tas, pr, start, *site = arrays
    check(tas, pr, *site)
    results = run_arrays(make_simulator(), calendar, keep_state, tas, pr, start, *site)
    return results if len(results) > 1 else results[0]


def simulate(
    make_simulator: SimulatorFactory,
    weather: xr.Dataset,
    *,
    state: xr.DataArray | None = None,
    maps: Maps | None = None,
    keep_state: bool = False,
) -> xr.Dataset:
    """Return the model's daily series, and its last `state` if kept. They are lazy if the weather is.

    `state` continues an earlier run; it may lack dimensions that the weather has, such as members.
    `maps` give site values by cell, and `maps["region"]` is false or NaN where cells are to be skipped.
    Maps that the model does not take are ignored.
    """
    simulator = make_simulator()
    days, tas, pr, site, check = checked_inputs(simulator, weather, maps)
    names = list(simulator.outputs)
    if keep_state:
        names.append("state")
    results = xr.apply_ufunc(
        partial(_run_block, make_simulator, check, simulator.calendar(days), keep_state),
        tas,
        pr,
        xr.DataArray(initial_state(simulator)) if state is None else state,
        *site,
        input_core_dims=[["time"], ["time"], [], *([] for _ in site)],
        output_core_dims=[[] if name == "state" else ["time"] for name in names],
        dask="parallelized",
        output_dtypes=[simulator.state if name == "state" else "f4" for name in names],
        keep_attrs=False,
    )
    return xr.Dataset(dict(zip(names, results if len(names) > 1 else [results], strict=True)))
