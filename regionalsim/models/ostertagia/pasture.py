"""The kernel of the reference paddock, which gives the larvae on grass under a set contamination."""

from functools import partial
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel
from regionalsim.core.days import Days, day_of_year, days_from_start
from regionalsim.core.limits import LATITUDE
from regionalsim.core.simulator import KernelBatch, Simulator, load_start_state, state_dtype
from regionalsim.models.ostertagia.free_living import (
    FREE_LIVING_FIELDS,
    advance_dung,
    lay_eggs,
    pasture_survival,
    southern_day,
)
from regionalsim.models.ostertagia.fuzzy_tables import FreeLivingTables, free_living_tables
from regionalsim.models.ostertagia.parameters import Ostertagia, Pasture

DAY, EGGS = range(2)


class PastureConstants(NamedTuple):
    """The tables and constants that the reference paddock's kernel reads."""

    tables: FreeLivingTables
    uneaten_share: float
    herbage_kg: float


@kernel
def _run_pasture(batch: KernelBatch, constants: PastureConstants) -> None:
    """Run each row through its days, and write the daily L3 per kg of dry herbage."""
    tables = constants.tables
    for row in batch.rows:
        state = load_start_state(batch, row)
        for t in range(batch.known_days[row]):
            tas, day = batch.tas[row, t], southern_day(batch.calendar[t, DAY], batch.site[row, 0])
            arriving = advance_dung(state, tables, tas, day, batch.pr[row, t])
            on_grass = state.pasture * pasture_survival(tables, tas, day) + arriving
            state.pasture = on_grass * constants.uneaten_share
            lay_eggs(state, tables, tas, batch.calendar[t, EGGS])
            batch.out[0, row, t] = state.pasture / constants.herbage_kg
        state.days_run += batch.known_days[row]


def eggs_laid(pasture: Pasture, days: Days) -> Floats:
    """Return the number of eggs that are dropped on the paddock on each day.

    The eggs per gram are `pasture.epg` until the first measured count, and then each count until the next.
    """
    epg = np.full(len(days), float(pasture.epg))
    for count in sorted(pasture.measured_epg, key=lambda count: count.date):
        epg[max(days_from_start(days, *count.date.timetuple()[:3]), 0) :] = count.epg
    return epg * pasture.dung_grams_daily


def _calendar(pasture: Pasture, days: Days) -> Floats:
    return np.column_stack([day_of_year(days), eggs_laid(pasture, days)])


def pasture_simulator(ostertagia: Ostertagia, pasture: Pasture) -> Simulator:
    """Return the simulator of the reference paddock for these parameters."""
    return Simulator(
        kernel=_run_pasture,
        constants=PastureConstants(
            free_living_tables(ostertagia), 1.0 - pasture.share_eaten_daily, float(pasture.herbage_kg)
        ),
        state=state_dtype(*FREE_LIVING_FIELDS),
        outputs=("pasture_l3",),
        calendar=partial(_calendar, pasture),
        site={"lat": -35.0},  # only the hemisphere matters
        site_limits={"lat": LATITUDE},
    )
