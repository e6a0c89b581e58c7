"""Work that runs a model many times in each cell, as the planners and the hindcast do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.engine import Maps, Recipe, Simulator, fresh_state, run_arrays
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.limits import CellCheck


@dataclass(frozen=True)
class Trials:
    """The modelled cells of one block, as rows."""

    simulator: Simulator
    tas: Floats
    pr: Floats
    site: list[Floats]

    def of_rows(self, rows: Flags) -> "Trials":
        return Trials(self.simulator, self.tas[rows], self.pr[rows], [values[rows] for values in self.site])

    def run(self, calendar: Floats, rows: Flags | slice = slice(None)) -> Floats:
        """The first output series, by (row, day)."""
        start, site = fresh_state(self.simulator), [values[rows] for values in self.site]
        return run_arrays(self.simulator, calendar, False, self.tas[rows], self.pr[rows], start, *site)[0]


def _block(
    recipe: Recipe,
    check: CellCheck,
    work: Callable[[Trials], Floats],
    shape: tuple[int, ...],
    dtype: str,
    *arrays: Any,
) -> Floats:
    tas, pr, *site = arrays
    check(tas, pr, *site)
    cells = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], *map(np.shape, site))
    tas, pr = (np.broadcast_to(series, (*cells, tas.shape[-1])) for series in (tas, pr))
    site = [np.broadcast_to(values, cells) for values in site]
    modelled = np.isfinite(tas + pr).all(axis=-1) & np.isfinite(site).all(axis=0)
    results = np.full((*cells, *shape), np.nan, dtype)
    if modelled.any():
        trials = Trials(recipe(), tas[modelled], pr[modelled], [values[modelled] for values in site])
        results[modelled] = work(trials)
    return results


def in_modelled_cells(
    recipe: Recipe,
    work: Callable[[Trials], Floats],
    weather: xr.Dataset,
    maps: Maps | None,
    *,
    axes: dict[str, list[Any]],
    dtype: str,
) -> xr.DataArray:
    """`work` gives (row, *axes) for each block of cells. Cells that are not modelled stay missing."""
    _, tas, pr, site, check = checked_inputs(recipe(), weather, maps)
    sizes = {name: len(labels) for name, labels in axes.items()}
    results = xr.apply_ufunc(
        partial(_block, recipe, check, work, tuple(sizes.values()), dtype),
        tas,
        pr,
        *site,
        input_core_dims=[["time"], ["time"], *([] for _ in site)],
        output_core_dims=[list(axes)],
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=False,
    )
    return results.assign_coords(axes)
