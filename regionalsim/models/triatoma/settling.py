"""How long a colony takes to forget its made-up start.

Where it only just lasts, that takes many years, and the slow decline would read as "below normal".
"""

from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, fresh_state, run_arrays, states_of
from regionalsim.core.trials import Trials, in_modelled_cells
from regionalsim.models.triatoma.colony import colony_calendar, colony_simulator
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

# The share of a year's mean abundance that the start may still account for.
SETTLED_WITHIN = 0.025
# Twice that, so that what is left of the start cannot by itself rank a value above or below normal.
RESOLUTION = 2 * SETTLED_WITHIN


def _search(triatoma: Triatoma, habitat: Habitat, calendar: Floats, trials: Trials) -> Floats:
    """Run a twin from half the start, year by year, in the cells where the two still differ."""
    assert trials.series is not None
    twin = colony_simulator(triatoma.model_copy(update={"start_size": triatoma.start_size / 2}), habitat)
    rows, unsettled, state = np.arange(len(trials.tas)), np.full(len(trials.tas), np.inf), fresh_state(twin)
    for start in range(0, len(calendar) - YEAR + 1, YEAR):
        days = slice(start, start + YEAR)
        tas, site = trials.tas[rows, days], [values[rows] for values in trials.site]
        from_half, state = run_arrays(twin, calendar[days], True, tas, tas, state, *site)
        mean = trials.series[rows, days].mean(axis=1)
        differ = 2 * abs(mean - from_half.mean(axis=1)) > SETTLED_WITHIN * mean
        unsettled[rows[~differ]] = start
        if not differ.any():
            break
        if not differ.all():
            rows, state = rows[differ], states_of(state, differ)
    return unsettled[:, None]


def unsettled_days(
    triatoma: Triatoma, habitat: Habitat, weather: xr.Dataset, maps: Maps, abundance: xr.DataArray
) -> xr.DataArray:
    """Return how many days show the made-up start in each cell, in whole years of 365 days.

    It is infinite where the last whole year still does. `abundance` is the colony's own on that weather.
    """
    search = partial(_search, triatoma, habitat, colony_calendar(triatoma, habitat, weather.indexes["time"]))
    recipe = partial(colony_simulator, triatoma, habitat)
    found = in_modelled_cells(
        recipe, search, weather, maps, axes={"result": [0]}, dtype="f4", series=abundance
    )
    return found.isel(result=0, drop=True)
