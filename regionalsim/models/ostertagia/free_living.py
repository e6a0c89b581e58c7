"""One day in the dung: the compiled steps that both paddocks share."""

from regionalsim.core.compiled import step
from regionalsim.core.days import YEAR
from regionalsim.core.engine import State
from regionalsim.core.lookup import between, locate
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
    """The day of the year with the same season south of the equator."""
    day = int(calendar_day)
    return (day + HALF_YEAR - 1) % YEAR + 1 if latitude > 0 else day


@step
def _development(tables: FreeLivingTables, tas: float, column: int) -> float:
    node, way = locate(tables.development_axis, tas)
    return between(tables.development[node, column], tables.development[node + 1, column], way)


@step
def _grow(state: State, tables: FreeLivingTables, tas: float, day: int, pr: float) -> float:
    """Grow and thin the pre-infective cohorts, and return those that reach L3."""
    growth = _development(tables, tas, LOG_GROWTH) if tas <= tables.no_growth_above else 0.0
    l3_length = _development(tables, tas, LOG_L3_LENGTH)
    rain, rain_way = locate(tables.preinfective_rain_axis, pr)
    drier = tables.preinfective_survival[day - 1, rain]
    wetter = tables.preinfective_survival[day - 1, rain + 1]
    young_survival = between(drier[0], wetter[0], rain_way)
    matured, kept = 0.0, 0
    for cohort in range(state.cohorts):
        eggs, hatch_length = state.eggs[cohort], state.hatch_length[cohort]
        grown, needed = state.grown[cohort] + growth, l3_length - hatch_length
        survival = state.survival[cohort]
        if grown < tables.age_axis.start * needed and grown < needed:
            survival *= young_survival
        else:
            age, way = locate(tables.age_axis, grown / needed if grown < needed else 1.0)
            survival *= between(
                between(drier[age], drier[age + 1], way), between(wetter[age], wetter[age + 1], way), rain_way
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
def migrants(state: State, tables: FreeLivingTables, tas: float, day: int, pr: float) -> float:
    """Take the dung through one day, and return the L3 that leave it for the grass."""
    state.dung = state.dung * tables.dung_survival + state.new_l3
    state.new_l3 = _grow(state, tables, tas, day, pr)
    if pr < tables.migration_rain:
        return 0.0
    rain, way = locate(tables.migration_axis, pr)
    share = between(tables.migration[day - 1, rain], tables.migration[day - 1, rain + 1], way)
    leaving = state.dung * share
    state.dung -= leaving
    return leaving


@step
def pasture_survival(tables: FreeLivingTables, tas: float, day: int) -> float:
    node, way = locate(tables.pasture_axis, tas)
    table = tables.pasture_survival
    return between(table[day - 1, node], table[day - 1, node + 1], way)


@step
def lay(state: State, tables: FreeLivingTables, tas: float, eggs: float) -> None:
    if eggs > 0:
        cohort = state.cohorts
        state.eggs[cohort], state.survival[cohort], state.grown[cohort] = eggs, 1.0, 0.0
        state.hatch_length[cohort] = _development(tables, tas, LOG_HATCH_LENGTH)
        state.cohorts += 1
