"""Colony growth: the yearly factor of a closed colony with unlimited high places."""

import math
from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel, step
from regionalsim.core.days import YEAR, Days
from regionalsim.core.engine import Batch, Maps, Simulator, State, open_state, simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import checked_days
from regionalsim.models.triatoma.cohorts import QUEUES, recount
from regionalsim.models.triatoma.colony import uncontrolled
from regionalsim.models.triatoma.constants import ColonyConstants, colony_constants
from regionalsim.models.triatoma.day import STATE, Places, Pressure, colony_day, fed, found_colony
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

YEARS_APART = 3
LEAST_DAYS = (YEARS_APART + 1) * YEAR


@step
def _shrink_to_one(state: State) -> float:
    """Scale the colony to one individual, and return how many it had."""
    total = 0.0
    for queue in range(QUEUES):
        recount(state, queue)
        total += state.count[queue]
    if total < 1e-250:
        return 1.0
    for queue in range(QUEUES):
        state.scale[queue] = 1 / total
        recount(state, queue)
    return total


@kernel
def _run_closed_colony(batch: Batch, constants: ColonyConstants) -> None:
    """Write the growth factor on the last day."""
    places, alone = Places(math.inf, 0.0), Pressure(0.0, 1.0, 1.0, 1.0)
    days = batch.tas.shape[1]
    for row in batch.rows:
        if batch.known_days[row] < days:
            continue
        state = open_state(batch, row)
        found_colony(state, constants, places)
        # Unchecked, decades of growth or decay would overflow; the colony is linear, so each year
        # starts again from one individual.
        log_size, log_then, log_now = 0.0, 0.0, 0.0
        for years_back in range((days - 1) // YEAR, -1, -1):
            end, total = days - years_back * YEAR, 0.0
            for t in range(max(end - YEAR, 0), end):
                colony_day(state, constants, places, batch.tas[row, t], alone)
                total += fed(state)
            log_now = log_size + math.log(total) if total > 0 else -math.inf
            if years_back == YEARS_APART:
                log_then = log_now
            log_size += math.log(_shrink_to_one(state))
        alive = log_now > -math.inf
        batch.out[0, row, -1] = math.exp((log_now - log_then) / YEARS_APART) if alive else 0.0


def _no_calendar(days: Days) -> Floats:
    return np.zeros((len(days), 0))


def _closed_colony(triatoma: Triatoma, habitat: Habitat) -> Simulator:
    return Simulator(
        kernel=_run_closed_colony,
        constants=colony_constants(triatoma, uncontrolled(habitat)),
        state=STATE,
        outputs=("growth",),
        calendar=_no_calendar,
        site={},
        uses_rain=False,
    )


def colony_growth(
    triatoma: Triatoma, habitat: Habitat, weather: xr.Dataset, maps: Maps | None = None
) -> xr.DataArray:
    """(Mean abundance of the last 365 days / that of three years before)^(1/3), without control."""
    if len(checked_days(weather, uses_rain=False)) < LEAST_DAYS:
        raise ModelInputError(f"Colony growth needs at least {LEAST_DAYS} days of weather.")
    closed = simulate(partial(_closed_colony, triatoma, habitat), weather, maps=maps)
    return closed["growth"].isel(time=-1, drop=True)
