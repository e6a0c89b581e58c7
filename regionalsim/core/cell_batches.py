"""Apply a function that runs a model many times to each block of cells, for planners and hindcasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.engine import initial_state, run_arrays, select_states
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.limits import CellCheck
from regionalsim.core.simulator import Maps, Simulator, SimulatorFactory


@dataclass(frozen=True)
class CellBatch:
    """A model with the weather and site values of a block's modelled cells, one row for each."""

    simulator: Simulator
    tas: Floats
    pr: Floats
    site: list[Floats]
    series: Floats | None = None  # what the caller has already run, by (row, day)

    def select_rows(self, rows: Flags) -> "CellBatch":
        """Return the batch of the cells where `rows` is true."""
        site = [values[rows] for values in self.site]
        series = None if self.series is None else self.series[rows]
        return CellBatch(self.simulator, self.tas[rows], self.pr[rows], site, series)

    def run(self, calendar: Floats) -> Floats:
        """Run the model from its start under `calendar`, and return its first output as (row, day)."""
        start = initial_state(self.simulator)
        return run_arrays(self.simulator, calendar, False, self.tas, self.pr, start, *self.site)[0]

    def peaks(self, calendar: Floats, rows: Integers, stages: Sequence[slice], bounds: Floats) -> Floats:
        """Return each row's highest value of the first output within `stages`, consecutive slices of days.

        A row is given up after the stage in which it passes its bound, so its true peak may be higher.
        """
        peaks, active = np.full(len(rows), -np.inf, "f4"), np.arange(len(rows))
        state, today = initial_state(self.simulator), 0
        for stage in stages:
            active_rows, days = rows[active], slice(today, stage.stop)
            weather, site = (
                (self.tas[active_rows, days], self.pr[active_rows, days]),
                [one[active_rows] for one in self.site],
            )
            series, *_, state = run_arrays(self.simulator, calendar[days], True, *weather, state, *site)
            peaks[active] = np.maximum(peaks[active], series[:, stage.start - today :].max(axis=1))
            is_within_bound = peaks[active] <= bounds[active]
            if not is_within_bound.any():
                break
            if not is_within_bound.all():
                active, state = active[is_within_bound], select_states(state, is_within_bound)
            today = stage.stop
        return peaks


def _apply_to_block(
    make_simulator: SimulatorFactory,
    check: CellCheck,
    work: Callable[[CellBatch], Floats],
    shape: tuple[int, ...],
    dtype: str,
    *arrays: Any,
) -> Floats:
    """Check one block of cells, and return `work`'s results for the modelled ones and NaN elsewhere."""
    series, tas, pr, *site = arrays
    check(tas, pr, *site)
    cell_shape = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], *map(np.shape, site))
    tas, pr = (np.broadcast_to(daily, (*cell_shape, tas.shape[-1])) for daily in (tas, pr))
    site = [np.broadcast_to(values, cell_shape) for values in site]
    modelled = np.isfinite(tas + pr).all(axis=-1) & np.isfinite(site).all(axis=0)
    results = np.full((*cell_shape, *shape), np.nan, dtype)
    if modelled.any():
        known_series = None if series is None else np.broadcast_to(series, tas.shape)
        results[modelled] = work(
            CellBatch(make_simulator(), tas, pr, site, known_series).select_rows(modelled)
        )
    return results


def apply_to_modelled_cells(
    make_simulator: SimulatorFactory,
    work: Callable[[CellBatch], Floats],
    weather: xr.Dataset,
    maps: Maps | None,
    *,
    axes: dict[str, list[Any]],
    dtype: str,
    series: xr.DataArray | None = None,
) -> xr.DataArray:
    """Return the results of `work` in every modelled cell, and NaN elsewhere; lazy if the weather is.

    `work` takes a `CellBatch` and returns (row, *axes). `axes` has the labels of each new dimension, and
    `series` is passed on in the batch.
    """
    _, tas, pr, site, check = checked_inputs(make_simulator(), weather, maps)
    sizes = {name: len(labels) for name, labels in axes.items()}
    block = partial(_apply_to_block, make_simulator, check, work, tuple(sizes.values()), dtype)
    daily = [tas, pr] if series is None else [series, tas, pr]
    results = xr.apply_ufunc(
        partial(block, None) if series is None else block,
        *daily,
        *site,
        input_core_dims=[*(["time"] for _ in daily), *([] for _ in site)],
        output_core_dims=[list(axes)],
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=False,
    )
    return results.assign_coords(axes)
