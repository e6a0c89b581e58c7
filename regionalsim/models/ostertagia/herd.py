"""The kernel of the herd's paddock: the parasite's whole cycle, with arrested development and doses."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import kernel, step, vector_step
from regionalsim.core.days import YEAR, Days, Event, day_of_year, month_and_day
from regionalsim.core.limits import LATITUDE
from regionalsim.core.lookup import Axis, interpolate, locate
from regionalsim.core.simulator import KernelBatch, Simulator, State, load_start_state, state_dtype
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.drugs import DRUG_NAMES, Drugs
from regionalsim.models.ostertagia.free_living import (
    FREE_LIVING_FIELDS,
    HALF_YEAR,
    advance_dung,
    lay_eggs,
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
from regionalsim.models.ostertagia.parameters import MOST_ARREST_AGE, Dose, Herd, Ostertagia

# The calendar's columns. From EFFICACIES on there is one for each drug, 0 on days without a dose of it.
DAY, TAN_DECLINATION, ENTRY_SOUTH, ENTRY_NORTH, DOSE_KILL, ARRESTED_KILL, EFFICACIES = range(7)
# The calves are new at each entry, so cohorts are indexed by days since then.
MOST_HERD_DAYS = YEAR + 2
STATE = state_dtype(
    ("age", "i8"),
    ("carried_days", "i8"),  # cohorts on the grass from before the entry
    ("adults", "f8"),
    ("inhibited", "f8"),
    ("last_resumption", "i8"),
    ("grass_scale", "f8"),  # survival that is yet to be applied to `grass`
    ("grass", "f8", (MOST_ARREST_AGE + MOST_HERD_DAYS,)),  # by the day they arrived, the carried ones first
    ("cover", "f8", (MOST_HERD_DAYS,)),  # the efficacy of the strongest dose that acts on each day
    ("developing", "f8", (MOST_HERD_DAYS + YEAR,)),  # by the day they will be adults
    ("arrested", "f8", (MOST_HERD_DAYS + YEAR,)),
    *FREE_LIVING_FIELDS,
)


class HerdConstants(NamedTuple):
    """The tables and constants that the herd's kernel reads."""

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
    entry_worms: float
    carry_over: float
    drug_days: Integers


@step
def _clear_paddock(state: State) -> None:
    """Remove all the eggs and larvae from the dung and the grass."""
    state.cohorts, state.carried_days, state.grass_scale = 0, 0, 1.0
    state.new_l3, state.dung, state.pasture = 0.0, 0.0, 0.0


@step
def _carry_paddock_over(state: State, share: float) -> None:
    """Keep a `share` (0-1) of the eggs and larvae in the paddock for the next calves."""
    for cohort in range(state.cohorts):
        state.eggs[cohort] *= share
    state.new_l3 *= share
    state.dung *= share
    state.pasture *= share
    # Older larvae cannot arrest, so they need only be counted in `pasture`.
    held = state.carried_days + state.age + 1
    state.carried_days = min(held, MOST_ARREST_AGE)
    for day in range(state.carried_days):
        state.grass[day] = state.grass[held - state.carried_days + day] * state.grass_scale * share
    state.grass_scale = 1.0


@step
def _start_new_herd(state: State, constants: HerdConstants) -> None:
    """Replace the calves with newly weaned ones, and clear the paddock or carry part of it over."""
    if state.days_run > 0 and constants.carry_over > 0:
        _carry_paddock_over(state, constants.carry_over)
    else:
        _clear_paddock(state)
    state.age, state.last_resumption = 0, 0
    state.adults, state.inhibited = constants.entry_worms, 0.0
    for day in range(MOST_HERD_DAYS + YEAR):
        state.developing[day], state.arrested[day] = 0.0, 0.0
    for day in range(MOST_HERD_DAYS):
        state.cover[day] = 0.0


@step
def _thin_grass(state: State, survival: float) -> None:
    """Multiply the larvae on the grass by `survival` (0-1)."""
    state.pasture *= survival
    state.grass_scale *= survival
    if state.grass_scale < 1e-100:
        for day in range(state.carried_days + state.age + 1):
            state.grass[day] *= state.grass_scale
        state.grass_scale = 1.0


@vector_step
def _larvae_prone_to_arrest(state: State, table: ArrestTable, tas: float, cosine: float) -> float:
    """Return the number of larvae on the grass that would arrest if they were eaten today.

    `cosine` is that of the sun's hour angle at sunset, which gives the length of the day.
    """
    hours = 24 / math.pi * math.acos(min(max(cosine, -1.0), 1.0))
    row, down = locate(table.hours_axis, hours)
    column, right = locate(table.temperature_axis, tas)
    held = state.carried_days + state.age + 1
    count = min(held, table.share.shape[2])
    grass = state.grass[held - count : held]
    a, b = table.share[row, column, -count:], table.share[row, column + 1, -count:]
    c, d = table.share[row + 1, column, -count:], table.share[row + 1, column + 1, -count:]
    wa, wb = np.float32((1 - down) * (1 - right)), np.float32((1 - down) * right)
    wc, wd = np.float32(down * (1 - right)), np.float32(down * right)
    total = 0.0
    for i in range(len(grass)):
        total += grass[i] * (wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i])
    return total * state.grass_scale * ARREST_UNIT


@step
def _apply_dose(state: State, constants: HerdConstants, today: Floats) -> None:
    """Kill the worms and larvae that today's doses reach, and note the days that they protect."""
    state.adults *= 1 - today[DOSE_KILL]
    for day in range(state.age, state.age + constants.prepatent_days):
        state.developing[day] *= 1 - today[DOSE_KILL]
    state.inhibited *= 1 - today[ARRESTED_KILL]
    for day in range(state.age, state.last_resumption + 1):
        state.arrested[day] *= 1 - today[ARRESTED_KILL]
    # The cover is part of the state, so that it leaves with the calves that were dosed.
    for drug in range(len(constants.drug_days)):
        for day in range(state.age, min(state.age + constants.drug_days[drug], MOST_HERD_DAYS)):
            state.cover[day] = max(state.cover[day], today[EFFICACIES + drug])


@step
def _mature(state: State, constants: HerdConstants, spared: float) -> None:
    """Apply a day's deaths to the adults, and add the larvae that become adults today.

    `spared` is the share (0-1) of resuming larvae that no drug kills.
    """
    resuming = state.arrested[state.age]
    waiting = state.age < state.last_resumption
    state.inhibited = max(state.inhibited - resuming, 0.0) if waiting else 0.0
    arrivals = state.developing[state.age] + resuming * spared
    state.adults = state.adults * constants.adult_survival + arrivals


@step
def _eggs_per_gram(state: State, constants: HerdConstants) -> float:
    """Return the eggs per gram of faeces, from the calves' age and their adult worms."""
    node, fraction = locate(constants.worms_axis, state.adults)
    table = constants.egg_output
    full = interpolate(table[state.age, node], table[state.age, node + 1], fraction)
    return full * min(1.0, state.adults / constants.full_from_worms)


@step
def herd_day(
    state: State, constants: HerdConstants, tas: float, pr: float, today: Floats, place: Floats
) -> float:
    """Advance the paddock and its calves by one day, and return the eggs per gram of faeces.

    `today` is the day's row of the calendar, and `place` is the latitude (degrees) and its tangent.
    """
    tables, day = constants.tables, southern_day(today[DAY], place[0])
    if state.days_run == 0 or today[ENTRY_NORTH if place[0] > 0 else ENTRY_SOUTH] > 0:
        _start_new_herd(state, constants)
    else:
        state.age = min(state.age + 1, MOST_HERD_DAYS - 1)
    state.days_run += 1

    arriving = advance_dung(state, tables, tas, day, pr)
    _thin_grass(state, pasture_survival(tables, tas, day))
    state.pasture += arriving
    state.grass[state.carried_days + state.age] = arriving / state.grass_scale

    if today[DOSE_KILL] > 0:
        _apply_dose(state, constants, today)
    spared = 1 - state.cover[state.age]
    taken = constants.eaten_share / constants.animals * constants.established[state.age] * spared
    prone = 0.0
    if constants.arrest_from_day <= day <= constants.arrest_to_day:
        cosine = -place[1] * today[TAN_DECLINATION]
        prone = min(_larvae_prone_to_arrest(state, constants.arrest, tas, cosine), state.pasture)
        resumption = state.age + constants.arrest_days[day - 1]
        state.arrested[resumption] += prone * taken
        state.inhibited += prone * taken
        state.last_resumption = max(state.last_resumption, resumption)
    state.developing[state.age + constants.prepatent_days] = (state.pasture - prone) * taken
    _thin_grass(state, 1 - constants.eaten_share)

    _mature(state, constants, spared)
    epg = _eggs_per_gram(state, constants)
    lay_eggs(state, tables, tas, epg * constants.dung_grams)
    return epg


@kernel
def _run_herd(batch: KernelBatch, constants: HerdConstants) -> None:
    """Run each row through its days, and write the adults and arrested larvae per calf and the epg."""
    for row in batch.rows:
        state = load_start_state(batch, row)
        place = np.array([batch.site[row, 0], math.tan(math.radians(batch.site[row, 0]))])
        for t in range(batch.known_days[row]):
            tas, pr = batch.tas[row, t], batch.pr[row, t]
            batch.out[2, row, t] = herd_day(state, constants, tas, pr, batch.calendar[t], place)
            batch.out[0, row, t], batch.out[1, row, t] = state.adults, state.inhibited


def entry_date(herd: Herd, *, north: bool) -> str:
    """Return the "MM-DD" on which new calves enter, which is half a year away in the north."""
    return month_and_day((herd.entry_day - 1 - HALF_YEAR) % YEAR + 1 if north else herd.entry_day)


def add_dose(calendar: Floats, drugs: Drugs, dose: Dose, positions: list[int] | slice) -> None:
    """Write a dose into the calendar's rows at `positions`.

    Of several doses on one day, the strongest against each stage counts.
    """
    drug = getattr(drugs, dose.drug)
    efficacy = drug.efficacy if dose.efficacy is None else dose.efficacy
    columns = [DOSE_KILL, EFFICACIES + DRUG_NAMES.index(dose.drug)]
    if drug.kills_arrested:
        columns.append(ARRESTED_KILL)
    for column in columns:
        calendar[positions, column] = np.maximum(calendar[positions, column], efficacy)


def herd_calendar(drugs: Drugs, herd: Herd, days: Days) -> Floats:
    """Return the kernel's (day, column) calendar: the season, the calves' entries and the doses."""
    calendar = np.zeros((len(days), EFFICACIES + len(DRUG_NAMES)))
    calendar[:, DAY] = day_of_year(days)
    calendar[:, TAN_DECLINATION] = np.tan(rates.solar_declination(calendar[:, DAY]))
    for column, north in ((ENTRY_SOUTH, False), (ENTRY_NORTH, True)):
        calendar[Event(yearly=entry_date(herd, north=north)).positions_within(days), column] = 1
    for dose in herd.doses:
        add_dose(calendar, drugs, dose, dose.positions_within(days))
    return calendar


def herd_simulator(ostertagia: Ostertagia, herd: Herd) -> Simulator:
    """Return the simulator of the herd's paddock for these parameters."""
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
        entry_worms=float(herd.entry_worms),
        carry_over=float(herd.carry_over),
        drug_days=np.array([getattr(ostertagia.drugs, name).days for name in DRUG_NAMES], "i8"),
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
