"""How long a colony takes to forget its made-up start.

Where it only just lasts, that takes many years, and the slow decline would read as "below normal".
"""

from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, Simulator, fresh_state, run_arrays, states_of
from regionalsim.core.resuming import model_key, settled_years
from regionalsim.core.shelf import Shelf, key_of
from regionalsim.core.trials import Trials, in_modelled_cells
from regionalsim.models.triatoma.colony import colony_calendar, colony_simulator
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

# The share of a year's mean abundance that the start may still account for.
SETTLED_WITHIN = 0.025
# Twice that, so that what is left of the start cannot by itself rank a value above or below normal.
RESOLUTION = 2 * SETTLED_WITHIN


def _search(twin: Simulator, calendar: Floats, trials: Trials) -> Floats:
    """Run a twin from half the start, year by year, in the cells where the two still differ."""
    assert trials.series is not None
    rows, unsettled, state = np.arange(len(trials.tas)), np.zeros(len(trials.tas)), fresh_state(twin)
    for start in range(0, len(calendar), YEAR):
        days = slice(start, start + YEAR)
        tas, site = trials.tas[rows, days], [values[rows] for values in trials.site]
        from_half, state = run_arrays(twin, calendar[days], True, tas, tas, state, *site)
        mean = trials.series[rows, days].mean(axis=1)
        differ = 2 * abs(mean - from_half.mean(axis=1)) > SETTLED_WITHIN * mean
        if not differ.any():
            break
        if not differ.all():
            rows, state = rows[differ], states_of(state, differ)
        unsettled[rows] = start + YEAR
    return unsettled


def _recalled(shelf: Shelf, twin: Simulator, calendar: Floats, trials: Trials) -> Floats:
    """A cell that settled in the years that are no longer revised has its answer for good."""
    early = calendar[: YEAR * settled_years(len(calendar))]
    models = model_key(trials.simulator), model_key(twin)
    key = f"{key_of(models, early, trials.tas[:, : len(early)], trials.site)}-settling"
    if (known := shelf.get(key, np.dtype("f8"))) is None:
        unsettled = _search(twin, calendar, trials)
        shelf.put(key, np.minimum(unsettled, len(early)))
        return unsettled
    unsettled, still_open = known.copy(), known == len(early)
    if still_open.any():
        unsettled[still_open] = _search(twin, calendar, trials.of_rows(still_open))
    return unsettled


def _of_block(
    triatoma: Triatoma, habitat: Habitat, calendar: Floats, shelf: Shelf | None, trials: Trials
) -> Floats:
    twin = colony_simulator(triatoma.model_copy(update={"start_size": triatoma.start_size / 2}), habitat)
    found = _recalled(shelf, twin, calendar, trials) if shelf else _search(twin, calendar, trials)
    return found[:, None]


def unsettled_days(
    triatoma: Triatoma,
    habitat: Habitat,
    weather: xr.Dataset,
    maps: Maps,
    abundance: xr.DataArray,
    shelf: Shelf | None,
) -> xr.DataArray:
    """By cell, in whole years of 365 days. `abundance` is the colony's own on that weather."""
    calendar = colony_calendar(triatoma, habitat, weather.indexes["time"])
    search = partial(_of_block, triatoma, habitat, calendar, shelf)
    recipe = partial(colony_simulator, triatoma, habitat)
    found = in_modelled_cells(
        recipe, search, weather, maps, axes={"result": [0]}, dtype="f4", series=abundance
    )
    return found.isel(result=0, drop=True)
