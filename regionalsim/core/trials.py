"""Work that runs a model many times in each cell, as the planners and the hindcast do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.engine import Maps, Recipe, Simulator, fresh_state, run_arrays, states_of
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.limits import CellCheck


@dataclass(frozen=True)
class Trials:
    """The modelled cells of one block, as rows."""

    simulator: Simulator
    tas: Floats
    pr: Floats
    site: list[Floats]
    series: Floats | None = None  # what the caller has already run, by (row, day)

    def of_rows(self, rows: Flags) -> "Trials":
        site, series = [one[rows] for one in self.site], None if self.series is None else self.series[rows]
        return Trials(self.simulator, self.tas[rows], self.pr[rows], site, series)

    def run(self, calendar: Floats) -> Floats:
        """The first output series, by (row, day)."""
        start = fresh_state(self.simulator)
        return run_arrays(self.simulator, calendar, False, self.tas, self.pr, start, *self.site)[0]

    def peaks(self, calendar: Floats, rows: Integers, stages: Sequence[slice], bounds: Floats) -> Floats:
        """The first output's highest value in `stages`, which follow on from each other.

        A row is given up after the stage in which it passes its bound, so its true peak may be higher.
        """
        peaks, going = np.full(len(rows), -np.inf, "f4"), np.arange(len(rows))
        state, today = fresh_state(self.simulator), 0
        for stage in stages:
            here, days = rows[going], slice(today, stage.stop)
            weather, site = (self.tas[here, days], self.pr[here, days]), [one[here] for one in self.site]
            series, *_, state = run_arrays(self.simulator, calendar[days], True, *weather, state, *site)
            peaks[going] = np.maximum(peaks[going], series[:, stage.start - today :].max(axis=1))
            within = peaks[going] <= bounds[going]
            if not within.any():
                break
            if not within.all():
                going, state = going[within], states_of(state, within)
            today = stage.stop
        return peaks


def _block(
    recipe: Recipe,
    check: CellCheck,
    work: Callable[[Trials], Floats],
    shape: tuple[int, ...],
    dtype: str,
    *arrays: Any,
) -> Floats:
    series, tas, pr, *site = arrays
    check(tas, pr, *site)
    cells = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], *map(np.shape, site))
    tas, pr = (np.broadcast_to(daily, (*cells, tas.shape[-1])) for daily in (tas, pr))
    site = [np.broadcast_to(values, cells) for values in site]
    modelled = np.isfinite(tas + pr).all(axis=-1) & np.isfinite(site).all(axis=0)
    results = np.full((*cells, *shape), np.nan, dtype)
    if modelled.any():
        known = None if series is None else np.broadcast_to(series, tas.shape)
        results[modelled] = work(Trials(recipe(), tas, pr, site, known).of_rows(modelled))
    return results


def in_modelled_cells(
    recipe: Recipe,
    work: Callable[[Trials], Floats],
    weather: xr.Dataset,
    maps: Maps | None,
    *,
    axes: dict[str, list[Any]],
    dtype: str,
    series: xr.DataArray | None = None,
) -> xr.DataArray:
    """`work` gives (row, *axes) for each block of cells. Cells that are not modelled stay missing."""
    _, tas, pr, site, check = checked_inputs(recipe(), weather, maps)
    sizes = {name: len(labels) for name, labels in axes.items()}
    block = partial(_block, recipe, check, work, tuple(sizes.values()), dtype)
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
