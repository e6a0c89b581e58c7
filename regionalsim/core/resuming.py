"""A run from the first day that takes up where an earlier one on the same weather had got to.

History is cut into years of 365 days. Each year's key is made from that of the year before and all that
the kernel reads in it, so nothing is ever out of date: other weather or parameters just have other keys.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, Recipe, Simulator, State, fresh_state, run_arrays, simulate
from regionalsim.core.shelf import Shelf, code_key, key_of

# Providers revise the last four months, so a state from within them would seldom be of use.
UNSETTLED_DAYS = 130


def settled_years(days: int) -> int:
    return max(days - UNSETTLED_DAYS, 0) // YEAR


def _has_a_key(kernel: Any) -> bool:
    """No key can vouch for what a closure, or a kernel from another package, may read."""
    function = getattr(kernel, "py_func", None)
    return (
        function is not None and function.__module__.startswith("regionalsim.") and not function.__closure__
    )


def model_key(simulator: Simulator) -> str:
    name = simulator.kernel.__module__, simulator.kernel.__qualname__
    return key_of(code_key(), name, simulator.constants, simulator.outputs, str(simulator.state))


@dataclass(frozen=True)
class _Cells:
    """Rows that have every site value."""

    simulator: Simulator
    calendar: Floats
    tas: Floats
    pr: Floats
    site: list[Floats]

    def run(self, days: slice, state: State, keep_state: bool) -> tuple[Floats, ...]:
        weather = self.tas[:, days], self.pr[:, days]
        return run_arrays(self.simulator, self.calendar[days], keep_state, *weather, state, *self.site)

    def year_keys(self) -> Iterator[str]:
        key = key_of(model_key(self.simulator), self.site)
        weather = (self.tas, self.pr) if self.simulator.uses_rain else (self.tas,)
        for year in range(settled_years(len(self.calendar))):
            days = slice(year * YEAR, (year + 1) * YEAR)
            yield (key := key_of(key, self.calendar[days], [values[:, days] for values in weather]))


def _take_down(shelf: Shelf, keys: list[str], cells: _Cells, out: Floats) -> tuple[int, State]:
    """Fill `out` up to the last state that has every year before it, and give its year and that state."""
    held = 0
    while held < len(keys) and (series := shelf.get(f"{keys[held]}-series", out.dtype)) is not None:
        out[..., held * YEAR : (held + 1) * YEAR] = series.reshape(*out.shape[:-1], YEAR)
        held += 1
    for years in range(held, 0, -1):
        if (state := shelf.get(f"{keys[years - 1]}-state", cells.simulator.state)) is not None:
            return years, state.view("f8").copy().view(state.dtype)  # writable, or it would be held twice
    return 0, fresh_state(cells.simulator)


def _resumed(shelf: Shelf, cells: _Cells, keep_state: bool) -> tuple[Floats, State]:
    """The series by (output, row, day), and the last state if it is kept."""
    outputs, keys = len(cells.simulator.outputs), list(cells.year_keys())
    out = np.empty((outputs, *cells.tas.shape), "f4")
    years, state = _take_down(shelf, keys, cells, out)
    if years < len(keys):
        days = slice(years * YEAR, len(keys) * YEAR)
        *series, state = cells.run(days, state, keep_state=True)
        out[..., days] = series
        for year in range(years, len(keys)):
            shelf.put(f"{keys[year]}-series", out[..., year * YEAR : (year + 1) * YEAR])
        shelf.put(f"{keys[-1]}-state", state)
    latest = slice(len(keys) * YEAR, None)
    results = cells.run(latest, state, keep_state)
    out[..., latest] = results[:outputs]
    return out, results[-1] if keep_state else None


def _run_resuming(
    shelf: Shelf,
    simulator: Simulator,
    calendar: Floats,
    keep_state: bool,
    tas: Floats,
    pr: Floats,
    _fresh: State,
    *site: Floats,
) -> tuple[Floats, ...]:
    """What `run_arrays` gives from a fresh state."""
    days = len(calendar)
    shape = np.broadcast_shapes(tas.shape[:-1], pr.shape[:-1], *map(np.shape, site))
    tas, pr = (np.broadcast_to(series, (*shape, days)) for series in (tas, pr))
    sites = [np.broadcast_to(values, shape).astype("f8") for values in site]
    modelled = np.isfinite(tas[..., 0] + pr[..., 0]) & ~np.isnan(sites).any(axis=0)
    results: list[Any] = [np.full((*shape, days), np.nan, "f4") for _ in simulator.outputs]
    if keep_state:
        results.append(np.zeros(shape, simulator.state))
    if modelled.any():
        cells = _Cells(simulator, calendar, tas[modelled], pr[modelled], [one[modelled] for one in sites])
        series, state = _resumed(shelf, cells, keep_state)
        for whole, found in zip(results, [*series, state], strict=False):
            whole[modelled] = found
    return tuple(results)


def simulate_resuming(
    recipe: Recipe, weather: xr.Dataset, shelf: Shelf | None, maps: Maps | None, keep_state: bool = False
) -> xr.Dataset:
    """The same as `simulate`, bit for bit."""
    run = partial(_run_resuming, shelf) if shelf and _has_a_key(recipe().kernel) else run_arrays
    return simulate(recipe, weather, maps=maps, keep_state=keep_state, run=run)
