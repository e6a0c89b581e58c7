"""The compiled daily steps of the eggs and larvae outside the host, which both paddocks share."""

from regionalsim.core.compiled import step
from regionalsim.core.days import YEAR
from regionalsim.core.lookup import interpolate, locate
from regionalsim.core.simulator import State
from regionalsim.models.ostertagia.fuzzy_tables import (
    LOG_GROWTH,
    LOG_HATCH_LENGTH,
    LOG_L3_LENGTH,
    MOST_COHORTS,
    FreeLivingTables,
)

# Pre-infective cohorts are a packed list, oldest first. Lengths are logarithms, so growth adds.
FREE_LIVING_FIELDS = (
    ("cohorts", "i8"),
    ("eggs", "f8", (MOST_COHORTS,)),
    ("survival", "f8", (MOST_COHORTS,)),
    ("hatch_length", "f8", (MOST_COHORTS,)),
    ("grown", "f8", (MOST_COHORTS,)),
    ("new_l3", "f8"),
    ("dung", "f8"),
    ("pasture", "f8"),
)
HALF_YEAR = 182


@step
def southern_day(calendar_day: float, latitude: float) -> int:
    """Return the day of the year (1-365) that has the same season south of the equator."""
    day = int(calendar_day)
    return (day + HALF_YEAR - 1) % YEAR + 1 if latitude > 0 else day


@step
def _development_at(tables: FreeLivingTables, tas: float, column: int) -> float:
    """Return one `LOG_` column of the development table, interpolated at `tas` (°C)."""
    node, fraction = locate(tables.development_axis, tas)
    return interpolate(tables.development[node, column], tables.development[node + 1, column], fraction)


@step
def _grow(state: State, tables: FreeLivingTables, tas: float, day: int, pr: float) -> float:
    """Apply a day's growth and deaths to the pre-infective cohorts, and return the larvae that reach L3."""
    growth = _development_at(tables, tas, LOG_GROWTH) if tas <= tables.no_growth_above else 0.0
    l3_length = _development_at(tables, tas, LOG_L3_LENGTH)
    rain, rain_fraction = locate(tables.preinfective_rain_axis, pr)
    drier = tables.preinfective_survival[day - 1, rain]
    wetter = tables.preinfective_survival[day - 1, rain + 1]
    young_survival = interpolate(drier[0], wetter[0], rain_fraction)
    matured, kept = 0.0, 0
    for cohort in range(state.cohorts):
        eggs, hatch_length = state.eggs[cohort], state.hatch_length[cohort]
        grown, needed = state.grown[cohort] + growth, l3_length - hatch_length
        survival = state.survival[cohort]
        if grown < tables.age_axis.start * needed and grown < needed:
            survival *= young_survival
        else:
            age, fraction = locate(tables.age_axis, grown / needed if grown < needed else 1.0)
            survival *= interpolate(
                interpolate(drier[age], drier[age + 1], fraction),
                interpolate(wetter[age], wetter[age + 1], fraction),
                rain_fraction,
            )
            if grown >= needed:
                matured += eggs * survival
                continue
        if survival >= tables.negligible_survival:
            state.eggs[kept], state.hatch_length[kept] = eggs, hatch_length
            state.grown[kept], state.survival[kept] = grown, survival
            kept += 1
    state.cohorts = kept
    return matured


@step
def advance_dung(state: State, tables: FreeLivingTables, tas: float, day: int, pr: float) -> float:
    """Advance the dung by one day, and return the number of L3 that leave it for the grass."""
    state.dung = state.dung * tables.dung_survival + state.new_l3
    state.new_l3 = _grow(state, tables, tas, day, pr)
    if pr < tables.migration_rain:
        return 0.0
    rain, fraction = locate(tables.migration_axis, pr)
    share = interpolate(tables.migration[day - 1, rain], tables.migration[day - 1, rain + 1], fraction)
    leaving = state.dung * share
    state.dung -= leaving
    return leaving


@step
def pasture_survival(tables: FreeLivingTables, tas: float, day: int) -> float:
    """Return the share (0-1) of L3 on grass that survive the southern `day` at a mean of `tas` (°C)."""
    node, fraction = locate(tables.pasture_axis, tas)
    table = tables.pasture_survival
    return interpolate(table[day - 1, node], table[day - 1, node + 1], fraction)


@step
def lay_eggs(state: State, tables: FreeLivingTables, tas: float, eggs: float) -> None:
    """Add the day's eggs to the dung as a new cohort, whose length at hatching depends on `tas` (°C)."""
    if eggs > 0:
        cohort = state.cohorts
        state.eggs[cohort], state.survival[cohort], state.grown[cohort] = eggs, 1.0, 0.0
        state.hatch_length[cohort] = _development_at(tables, tas, LOG_HATCH_LENGTH)
        state.cohorts += 1
