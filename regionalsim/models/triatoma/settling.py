"""How long a colony takes to forget its made-up start.

Where it only just lasts, that takes many years, and the slow decline would read as "below normal".
"""

from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, Simulator, State, fresh_state, run_arrays
from regionalsim.core.trials import Trials, in_modelled_cells
from regionalsim.models.triatoma.colony import colony_calendar, colony_simulator
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

# The share of a year's mean abundance that the start may still account for.
SETTLED_WITHIN = 0.025
# Twice that, so that what is left of the start cannot by itself rank a value above or below normal.
RESOLUTION = 2 * SETTLED_WITHIN


def _year(
    simulator: Simulator, calendar: Floats, trials: Trials, rows: Integers, days: slice, state: State
) -> tuple[Floats, State]:
    tas, site = trials.tas[rows, days], [values[rows] for values in trials.site]
    abundance, end = run_arrays(simulator, calendar[days], True, tas, tas, state, *site)
    return abundance.mean(axis=1), end


def _search(triatoma: Triatoma, habitat: Habitat, calendar: Floats, trials: Trials) -> Floats:
    """Run a twin from half the start, year by year, in the cells where the two still differ."""
    twin = colony_simulator(triatoma.model_copy(update={"start_size": triatoma.start_size / 2}), habitat)
    rows, unsettled = np.arange(len(trials.tas)), np.zeros(len(trials.tas))
    state = twin_state = fresh_state(twin)
    for start in range(0, len(calendar), YEAR):
        days = slice(start, start + YEAR)
        mean, state = _year(trials.simulator, calendar, trials, rows, days, state)
        twin_mean, twin_state = _year(twin, calendar, trials, rows, days, twin_state)
        differ = 2 * abs(mean - twin_mean) > SETTLED_WITHIN * mean
        rows, state, twin_state = rows[differ], state[differ], twin_state[differ]
        unsettled[rows] = days.stop
        if not rows.size:
            break
    return unsettled[:, None]


def unsettled_days(triatoma: Triatoma, habitat: Habitat, weather: xr.Dataset, maps: Maps) -> xr.DataArray:
    """By cell, in whole years of 365 days."""
    search = partial(_search, triatoma, habitat, colony_calendar(triatoma, habitat, weather.indexes["time"]))
    recipe = partial(colony_simulator, triatoma, habitat)
    return in_modelled_cells(recipe, search, weather, maps, axes={"result": [0]}, dtype="f4").isel(
        result=0, drop=True
    )
