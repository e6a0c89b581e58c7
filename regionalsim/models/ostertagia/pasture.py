"""The reference paddock: larvae on grass under a set contamination."""

from functools import partial
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel
from regionalsim.core.days import Days, day_of_year, position
from regionalsim.core.engine import Batch, Simulator, open_state, state_dtype
from regionalsim.core.limits import LATITUDE
from regionalsim.models.ostertagia.free_living import (
    FREE_LIVING_FIELDS,
    lay,
    migrants,
    pasture_survival,
    southern_day,
)
from regionalsim.models.ostertagia.fuzzy_tables import FreeLivingTables, free_living_tables
from regionalsim.models.ostertagia.parameters import Ostertagia, Pasture

DAY, EGGS = range(2)


class PastureConstants(NamedTuple):
    tables: FreeLivingTables
    uneaten_share: float
    herbage_kg: float


@kernel
def _run_pasture(batch: Batch, constants: PastureConstants) -> None:
    tables = constants.tables
    for row in batch.rows:
        state = open_state(batch, row)
        for t in range(batch.known_days[row]):
            tas, day = batch.tas[row, t], southern_day(batch.calendar[t, DAY], batch.site[row, 0])
            arriving = migrants(state, tables, tas, day, batch.pr[row, t])
            on_grass = state.pasture * pasture_survival(tables, tas, day) + arriving
            state.pasture = on_grass * constants.uneaten_share
            lay(state, tables, tas, batch.calendar[t, EGGS])
            batch.out[0, row, t] = state.pasture / constants.herbage_kg
        state.days_run += batch.known_days[row]


def eggs_laid(pasture: Pasture, days: Days) -> Floats:
    """Each day's eggs: at `epg` until the first measured count, and each count until the next."""
    epg = np.full(len(days), float(pasture.epg))
    for count in sorted(pasture.measured_epg, key=lambda count: count.date):
        epg[max(position(days, *count.date.timetuple()[:3]), 0) :] = count.epg
    return epg * pasture.dung_grams_daily


def _calendar(pasture: Pasture, days: Days) -> Floats:
    return np.column_stack([day_of_year(days), eggs_laid(pasture, days)])


def pasture_simulator(ostertagia: Ostertagia, pasture: Pasture) -> Simulator:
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
