"""Compute the yearly growth factor of a closed colony in which every insect has the high intake."""

import math
from functools import partial

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel, step
from regionalsim.core.days import YEAR, Days
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import checked_days
from regionalsim.core.simulator import KernelBatch, Maps, Simulator, State, load_start_state, state_dtype
from regionalsim.models.triatoma.cohorts import COHORT_FIELDS, HIGH_ONLY, QUEUES, recount
from regionalsim.models.triatoma.colony import without_control
from regionalsim.models.triatoma.constants import ColonyConstants, colony_constants
from regionalsim.models.triatoma.day import (
    ExternalForcing,
    FeedingCapacity,
    colony_day,
    fed_insects,
    start_colony,
)
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

YEARS_APART = 3
LEAST_DAYS = (YEARS_APART + 1) * YEAR
CLOSED_STATE = state_dtype(("starving", "f8"), ("log_scale", "f8"), *COHORT_FIELDS)


@step
def _shrink_to_one(state: State) -> float:
    """Scale the colony to one individual, and return how many it had."""
    total = 0.0
    for queue in range(0, QUEUES, HIGH_ONLY):
        recount(state, queue)
        total += state.count[queue]
    if total < 1e-250:
        return 1.0
    for queue in range(0, QUEUES, HIGH_ONLY):
        state.scale[queue] = 1 / total
        recount(state, queue)
    return total


@kernel
def _run_closed_colony(batch: KernelBatch, constants: ColonyConstants) -> None:
    """Run each row through its days, and write the natural logarithm of each day's abundance."""
    capacity, no_forcing = FeedingCapacity(math.inf, 0.0), ExternalForcing(0.0, 1.0, 1.0, 1.0)
    for row in batch.rows:
        state = load_start_state(batch, row)
        if state.days_run == 0:
            start_colony(state, constants, capacity)
        for t in range(batch.known_days[row]):
            colony_day(state, constants, capacity, batch.tas[row, t], no_forcing, HIGH_ONLY)
            insects = fed_insects(state)
            batch.out[0, row, t] = state.log_scale + math.log(insects) if insects > 0 else -math.inf
            # Unchecked, decades of growth or decay would overflow; the colony is linear, so each year
            # starts again from one individual.
            if state.days_run % YEAR == 0:
                state.log_scale += math.log(_shrink_to_one(state))


def _yearly_factor(log_abundance: Floats) -> Floats:
    """Return the yearly growth factor from daily log abundance; 0 where the colony has died out."""
    windows = log_abundance[..., -LEAST_DAYS : -YEARS_APART * YEAR], log_abundance[..., -YEAR:]
    with np.errstate(invalid="ignore"):
        then, now = (np.logaddexp.reduce(days.astype("f8"), axis=-1) for days in windows)
        return np.where(now == -np.inf, 0, np.exp((now - then) / YEARS_APART)).astype("f4")


def _no_calendar(days: Days) -> Floats:
    return np.zeros((len(days), 0))


def _closed_colony(triatoma: Triatoma, habitat: Habitat) -> Simulator:
    """Return the simulator of a colony with unlimited blood, and with no migration or control."""
    return Simulator(
        kernel=_run_closed_colony,
        constants=colony_constants(triatoma, without_control(habitat)),
        state=CLOSED_STATE,
        outputs=("log_abundance",),
        calendar=_no_calendar,
        site={},
        uses_rain=False,
    )


def colony_growth(
    triatoma: Triatoma,
    habitat: Habitat,
    weather: xr.Dataset,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Return the yearly growth factor of a closed, untreated colony in each cell.

    It is (mean abundance of the last 365 days / that of three years before)^(1/3).

    It takes the whole history: the last five years alone give up to a tenth more or less, as the mix of
    stages is slow to forget its start.
    """
    if len(checked_days(weather, uses_rain=False)) < LEAST_DAYS:
        raise ModelInputError(f"Colony growth needs at least {LEAST_DAYS} days of weather.")
    closed = simulate(partial(_closed_colony, triatoma, habitat), weather, maps=maps)
    return xr.apply_ufunc(
        _yearly_factor,
        closed["log_abundance"],
        input_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=["f4"],
    )
