"""The herd's paddock: the closed cycle, with arrested development and doses."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import kernel, step, vector_step
from regionalsim.core.days import YEAR, Days, day_of_year
from regionalsim.core.engine import Batch, Simulator, State, open_state, state_dtype
from regionalsim.core.limits import LATITUDE
from regionalsim.core.lookup import Axis, between, locate
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.free_living import (
    FREE_LIVING_FIELDS,
    lay,
    migrants,
    pasture_survival,
    southern_day,
)
from regionalsim.models.ostertagia.fuzzy_tables import (
    ARREST_UNIT,
    DAYS,
    ArrestTable,
    FreeLivingTables,
    arrest_table,
    egg_output_table,
    free_living_tables,
    herd_months,
)
from regionalsim.models.ostertagia.parameters import Drugs, Herd, Ostertagia

DAY, TAN_DECLINATION, DOSE_KILL, COVER_KILL, COVER_AGE = range(5)
# Everything starts afresh at each entry, so cohorts are indexed by days since then.
SEASON = YEAR + 2
STATE = state_dtype(
    ("age", "i8"),
    ("yesterday", "i8"),
    ("adults", "f8"),
    ("inhibited", "f8"),
    ("last_resumption", "i8"),
    ("grass_scale", "f8"),  # survival that is yet to be applied to `grass`
    ("grass", "f8", (SEASON,)),  # by the day they arrived
    ("developing", "f8", (SEASON + YEAR,)),  # by the day they will be adults
    ("arrested", "f8", (SEASON + YEAR,)),
    *FREE_LIVING_FIELDS,
)


class HerdConstants(NamedTuple):
    tables: FreeLivingTables
    arrest: ArrestTable
    arrest_from_day: int
    arrest_to_day: int
    arrest_days: Integers  # by day of the year
    prepatent_days: int
    established: Floats  # by days since entry
    adult_survival: float
    worms_axis: Axis
    egg_output: Floats
    full_from_worms: float
    animals: float
    eaten_share: float
    dung_grams: float
    entry_day: int
    entry_worms: float


@step
def _enter(state: State, constants: HerdConstants) -> None:
    state.age, state.cohorts, state.last_resumption = 0, 0, 0
    state.new_l3, state.dung, state.pasture, state.inhibited = 0.0, 0.0, 0.0, 0.0
    state.adults, state.grass_scale = constants.entry_worms, 1.0
    for day in range(SEASON + YEAR):
        state.developing[day], state.arrested[day] = 0.0, 0.0


@step
def _thin_grass(state: State, survival: float) -> None:
    state.pasture *= survival
    state.grass_scale *= survival
    if state.grass_scale < 1e-100:
        for day in range(state.age + 1):
            state.grass[day] *= state.grass_scale
        state.grass_scale = 1.0


@vector_step
def _prone_to_arrest(state: State, table: ArrestTable, tas: float, cosine: float) -> float:
    """Larvae on the grass that would arrest if eaten today."""
    hours = 24 / math.pi * math.acos(min(max(cosine, -1.0), 1.0))
    row, down = locate(table.hours_axis, hours)
    column, right = locate(table.temperature_axis, tas)
    count = min(state.age + 1, table.share.shape[2])
    grass = state.grass[state.age + 1 - count : state.age + 1]
    a, b = table.share[row, column, -count:], table.share[row, column + 1, -count:]
    c, d = table.share[row + 1, column, -count:], table.share[row + 1, column + 1, -count:]
    wa, wb = np.float32((1 - down) * (1 - right)), np.float32((1 - down) * right)
    wc, wd = np.float32(down * (1 - right)), np.float32(down * right)
    total = 0.0
    for i in range(len(grass)):
        total += grass[i] * (wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i])
    return total * state.grass_scale * ARREST_UNIT


@step
def _dose(state: State, constants: HerdConstants, kill: float) -> None:
    state.adults *= 1 - kill
    for day in range(state.age, state.age + constants.prepatent_days):
        state.developing[day] *= 1 - kill


@step
def _mature(state: State, constants: HerdConstants, spared: float) -> None:
    resuming = state.arrested[state.age]
    waiting = state.age < state.last_resumption
    state.inhibited = max(state.inhibited - resuming, 0.0) if waiting else 0.0
    arrivals = state.developing[state.age] + resuming * spared
    state.adults = state.adults * constants.adult_survival + arrivals


@step
def _eggs_per_gram(state: State, constants: HerdConstants) -> float:
    node, way = locate(constants.worms_axis, state.adults)
    table = constants.egg_output
    full = between(table[state.age, node], table[state.age, node + 1], way)
    return full * min(1.0, state.adults / constants.full_from_worms)


@step
def _herd_day(
    state: State, constants: HerdConstants, tas: float, pr: float, today: Floats, place: Floats
) -> float:
    """Advance one day and return the eggs per gram. `place` is the latitude and its tangent."""
    tables, day = constants.tables, southern_day(today[DAY], place[0])
    # A leap year has day 365 twice, and the calves enter once.
    if state.days_run == 0 or (day == constants.entry_day and day != state.yesterday):
        _enter(state, constants)
    else:
        state.age = min(state.age + 1, SEASON - 1)
    state.yesterday, state.days_run = day, state.days_run + 1

    arriving = migrants(state, tables, tas, day, pr)
    _thin_grass(state, pasture_survival(tables, tas, day))
    state.pasture += arriving
    state.grass[state.age] = arriving / state.grass_scale

    if today[DOSE_KILL] > 0:
        _dose(state, constants, today[DOSE_KILL])
    # A dose given before the entry went to last year's calves.
    spared = 1 - today[COVER_KILL] if today[COVER_AGE] <= state.age else 1.0
    taken = constants.eaten_share / constants.animals * constants.established[state.age] * spared
    prone = 0.0
    if constants.arrest_from_day <= day <= constants.arrest_to_day:
        cosine = -place[1] * today[TAN_DECLINATION]
        prone = min(_prone_to_arrest(state, constants.arrest, tas, cosine), state.pasture)
        resumption = state.age + constants.arrest_days[day - 1]
        state.arrested[resumption] += prone * taken
        state.inhibited += prone * taken
        state.last_resumption = max(state.last_resumption, resumption)
    state.developing[state.age + constants.prepatent_days] = (state.pasture - prone) * taken
    _thin_grass(state, 1 - constants.eaten_share)

    _mature(state, constants, spared)
    epg = _eggs_per_gram(state, constants)
    lay(state, tables, tas, epg * constants.dung_grams)
    return epg


@kernel
def _run_herd(batch: Batch, constants: HerdConstants) -> None:
    for row in batch.rows:
        state = open_state(batch, row)
        place = np.array([batch.site[row, 0], math.tan(math.radians(batch.site[row, 0]))])
        for t in range(batch.known_days[row]):
            tas, pr = batch.tas[row, t], batch.pr[row, t]
            batch.out[2, row, t] = _herd_day(state, constants, tas, pr, batch.calendar[t], place)
            batch.out[0, row, t], batch.out[1, row, t] = state.adults, state.inhibited


def herd_calendar(drugs: Drugs, herd: Herd, days: Days) -> Floats:
    """Where two doses act at once, the stronger counts."""
    calendar = np.zeros((len(days), 5))
    calendar[:, DAY] = day_of_year(days)
    calendar[:, TAN_DECLINATION] = np.tan(rates.solar_declination(calendar[:, DAY]))
    given = [(getattr(drugs, dose.drug), at) for dose in herd.doses for at in dose.positions(days)]
    for drug, at in sorted(given, key=lambda dose: (dose[0].efficacy, dose[1])):
        if at >= 0:
            calendar[at, DOSE_KILL] = drug.efficacy
        covered = np.arange(max(at, 0), min(at + drug.days, len(days)))
        calendar[covered, COVER_KILL], calendar[covered, COVER_AGE] = drug.efficacy, covered - at
    return calendar


def herd_simulator(ostertagia: Ostertagia, herd: Herd) -> Simulator:
    worms_axis, egg_output = egg_output_table(ostertagia.egg_output, herd.entry_months)
    constants = HerdConstants(
        tables=free_living_tables(ostertagia),
        arrest=arrest_table(ostertagia.arrest),
        arrest_from_day=ostertagia.arrest_from_day,
        arrest_to_day=ostertagia.arrest_to_day,
        arrest_days=rates.days_to_adult_if_arrested(ostertagia, DAYS).astype("i8"),
        prepatent_days=ostertagia.prepatent_days,
        established=rates.established_share(ostertagia, herd_months(herd.entry_months)),
        adult_survival=1.0 - ostertagia.adult_mortality,
        worms_axis=worms_axis,
        egg_output=egg_output,
        full_from_worms=float(ostertagia.egg_output.full_from_worms),
        animals=float(herd.animals),
        eaten_share=float(herd.share_eaten_daily),
        dung_grams=herd.dung_grams_daily,
        entry_day=herd.entry_day,
        entry_worms=float(herd.entry_worms),
    )
    return Simulator(
        kernel=_run_herd,
        constants=constants,
        state=STATE,
        outputs=("herd_worms", "herd_inhibited", "herd_epg"),
        calendar=partial(herd_calendar, ostertagia.drugs, herd),
        site={"lat": None},
        site_limits={"lat": LATITUDE},
    )
