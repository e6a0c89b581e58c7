"""Measure how long a colony's abundance depends on the arbitrary size that it starts from.

Where a colony barely survives, that is many years, and the slow decline would read as "below normal".
"""

from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.cell_batches import CellBatch, apply_to_modelled_cells
from regionalsim.core.days import YEAR
from regionalsim.core.engine import initial_state, run_arrays, select_states
from regionalsim.core.simulator import Maps
from regionalsim.models.triatoma.colony import colony_calendar, colony_simulator
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

# The share of a year's mean abundance that the start may still account for.
SETTLED_WITHIN = 0.025
# Twice that, so that what is left of the start cannot by itself rank a value above or below normal.
RESOLUTION = 2 * SETTLED_WITHIN


def _days_until_twin_agrees(
    triatoma: Triatoma, habitat: Habitat, calendar: Floats, batch: CellBatch
) -> Floats:
    """Return, as (row, 1), the days until a twin colony of half the starting size matches the real one.

    The twin is run a year at a time, and only in the cells where the two still differ.
    """
    assert batch.series is not None
    twin = colony_simulator(triatoma.model_copy(update={"start_size": triatoma.start_size / 2}), habitat)
    rows, unsettled, state = np.arange(len(batch.tas)), np.full(len(batch.tas), np.inf), initial_state(twin)
    for start in range(0, len(calendar) - YEAR + 1, YEAR):
        days = slice(start, start + YEAR)
        tas, site = batch.tas[rows, days], [values[rows] for values in batch.site]
        from_half, state = run_arrays(twin, calendar[days], True, tas, tas, state, *site)
        mean = batch.series[rows, days].mean(axis=1)
        differ = 2 * abs(mean - from_half.mean(axis=1)) > SETTLED_WITHIN * mean
        unsettled[rows[~differ]] = start
        if not differ.any():
            break
        if not differ.all():
            rows, state = rows[differ], select_states(state, differ)
    return unsettled[:, None]


def unsettled_days(
    triatoma: Triatoma, habitat: Habitat, weather: xr.Dataset, maps: Maps, abundance: xr.DataArray
) -> xr.DataArray:
    """Return how many days depend on the arbitrary start in each cell, in whole years of 365 days.

    It is infinite where the last whole year still does. `abundance` is the colony's own on that weather.
    """
    search = partial(
        _days_until_twin_agrees,
        triatoma,
        habitat,
        colony_calendar(triatoma, habitat, weather.indexes["time"]),
    )
    make_simulator = partial(colony_simulator, triatoma, habitat)
    found = apply_to_modelled_cells(
        make_simulator, search, weather, maps, axes={"result": [0]}, dtype="f4", series=abundance
    )
    return found.isel(result=0, drop=True)
