"""Build and cache the lookup tables that stand in for the fuzzy systems inside the kernels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.days import YEAR
from regionalsim.core.errors import ModelInputError
from regionalsim.core.fuzzy.sets import span
from regionalsim.core.fuzzy.slices import evaluate_in_slices
from regionalsim.core.lookup import Axis, axis_over, nodes
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.parameters import (
    Arrest,
    Development,
    EggOutput,
    Migration,
    Ostertagia,
    PastureMortality,
    PreinfectiveMortality,
    Seasons,
)

DAYS = np.arange(1.0, YEAR + 1)
MOST_COHORTS = 512
# A centroid turns steeply where a rule starts to fire, so nodes must fall on the sets' corners:
# between nodes, migration at exactly 5 mm would be a third too high.
PREINFECTIVE_RAIN_STEP, MIGRATION_RAIN_STEP = 0.2, 0.02  # mm
MOST_RAIN_RANGE = 200
AGE_STEPS = 30
ARREST_UNIT = 1 / 32767
LOG_HATCH_LENGTH, LOG_L3_LENGTH, LOG_GROWTH = range(3)


class FreeLivingTables(NamedTuple):
    """The tables and constants of development, survival and migration outside the host."""

    development_axis: Axis
    development: Floats  # (temperature, the three LOG_ columns)
    no_growth_above: float
    preinfective_rain_axis: Axis
    age_axis: Axis
    preinfective_survival: Floats  # (day, rain, age)
    negligible_survival: float
    dung_survival: float
    migration_axis: Axis
    migration: Floats  # (day, rain)
    migration_rain: float
    pasture_axis: Axis
    pasture_survival: Floats  # (day, temperature)


def _rain_axis(rain: tuple[str, ...], step: float) -> Axis:
    """Return an axis over the range of the rain sets, with nodes about `step` mm apart."""
    low, high = span(rain)
    return axis_over(low, high, max(round(min(high - low, MOST_RAIN_RANGE) / step), 1))


@lru_cache(4)
def _development_table(development: Development) -> tuple[Axis, Floats]:
    """Return a temperature axis (°C), and the logarithms of hatch length, L3 length and growth on it."""
    ends = (*development.length_range, *development.growth_range)
    axis = axis_over(min(ends), max(ends), 3500)
    tas = nodes(axis)
    hatch, l3 = rates.hatch_length(development, tas), rates.l3_length(development, tas)
    growth = rates.daily_growth_share(development, np.minimum(tas, development.no_growth_above))
    if hatch.min() <= 0 or l3.min() <= 0 or growth.min() < 0:
        raise ModelInputError("ostertagia.development gives a negative length or growth.")
    return axis, np.log(np.stack([hatch, l3, 1 + growth], axis=1))


@lru_cache(2)
def _preinfective_table(
    mortality: PreinfectiveMortality, seasons: Seasons, rain: tuple[str, ...]
) -> tuple[Axis, Floats, float]:
    """Return the age axis, the daily survival (0-1) in dung as (day, rain, age), and its maximum."""
    system = rates.preinfective_mortality_system(mortality, seasons, rain)
    axis = axis_over(*mortality.old_age, AGE_STEPS)
    ages, pr = nodes(axis), nodes(_rain_axis(rain, PREINFECTIVE_RAIN_STEP))[:, None]
    by_day = (1 - dying for dying in evaluate_in_slices(system, ages, DAYS, pr, along=1))
    table = np.fromiter(by_day, ("f4", (len(pr), len(ages))), YEAR)
    return axis, table, float(table.max())


@lru_cache(4)
def _migration_table(migration: Migration, seasons: Seasons, rain: tuple[str, ...]) -> Floats:
    """Return the daily share (0-1) of L3 that leave the dung, as (southern day, rain)."""
    pr = nodes(_rain_axis(rain, MIGRATION_RAIN_STEP))
    by_day = evaluate_in_slices(rates.migration_system(migration, seasons, rain), DAYS, pr, along=0)
    return np.fromiter(by_day, ("f4", pr.shape), YEAR)


@lru_cache(4)
def _printed_pasture_mortality(mortality: PastureMortality, seasons: Seasons, axis: Axis) -> Floats:
    """Return the thesis's daily mortality (0-1) on grass, as (southern day, temperature)."""
    return rates.pasture_mortality_system(mortality, seasons)(DAYS[:, None], nodes(axis))


@lru_cache(4)
def free_living_tables(biology: Ostertagia) -> FreeLivingTables:
    """Return the tables of the stages outside the host for these parameters."""
    age_axis, survival, best = _preinfective_table(biology.preinfective, biology.seasons, biology.rain)
    if best ** (MOST_COHORTS - 2) >= biology.negligible_survival:
        raise ModelInputError(
            f"With these parameters, cohorts in dung could outlive {MOST_COHORTS} days. "
            "Raise ostertagia.negligible_survival or the pre-infective mortality."
        )
    ends = (*span(biology.pasture_mortality.temperature), *biology.mortality_factor_range)
    pasture_axis = axis_over(min(ends), max(ends), 640)
    printed = _printed_pasture_mortality(biology.pasture_mortality, biology.seasons, pasture_axis)
    mortality = printed * rates.pasture_mortality_factor(biology, nodes(pasture_axis))
    development_axis, development = _development_table(biology.development)
    return FreeLivingTables(
        development_axis=development_axis,
        development=development,
        no_growth_above=float(biology.development.no_growth_above),
        preinfective_rain_axis=_rain_axis(biology.rain, PREINFECTIVE_RAIN_STEP),
        migration_axis=_rain_axis(biology.rain, MIGRATION_RAIN_STEP),
        age_axis=age_axis,
        preinfective_survival=survival,
        negligible_survival=float(biology.negligible_survival),
        dung_survival=1.0 - biology.dung_mortality,
        migration=_migration_table(biology.migration, biology.seasons, biology.rain),
        migration_rain=float(biology.migration_rain),
        pasture_axis=pasture_axis,
        pasture_survival=(1 - mortality).astype("f4"),
    )


class ArrestTable(NamedTuple):
    """The share of eaten larvae that arrest, by hours of daylight, temperature and days on grass."""

    hours_axis: Axis
    temperature_axis: Axis
    # In 16 bits, since the kernel spends its time waiting for this table.
    share: Integers  # ARREST_UNITs by (hours, temperature, days on pasture with the oldest first)


@lru_cache(2)
def arrest_table(arrest: Arrest) -> ArrestTable:
    """Return the table of the share of larvae that arrest, for these fuzzy rules."""
    system = rates.arrest_system(arrest)
    hours_axis = axis_over(*span(arrest.day_length), 288)
    temperature_axis = axis_over(*span(arrest.temperature), 214)
    weeks, tas = np.arange(arrest.oldest_days, -1, -1) / 7, nodes(temperature_axis)[:, None]
    by_hours = evaluate_in_slices(system, weeks, tas, nodes(hours_axis), along=2)
    units = (np.rint(percent / 100 / ARREST_UNIT) for percent in by_hours)
    share = np.fromiter(units, ("i2", (len(tas), len(weeks))), hours_axis.steps + 1)
    return ArrestTable(hours_axis, temperature_axis, share)


def herd_months(entry_months: float) -> Floats:
    """Return the calves' months since weaning, on each day from one entry to the next."""
    return entry_months + np.arange(YEAR + 2) / rates.DAYS_IN_MONTH


@lru_cache(4)
def egg_output_table(eggs: EggOutput, entry_months: float) -> tuple[Axis, Floats]:
    """Return an axis of worms per calf, and the eggs per gram of faeces as (days since entry, worms)."""
    axis = axis_over(*span(eggs.worms), 540)
    table = rates.egg_output_system(eggs)(herd_months(entry_months)[:, None], nodes(axis))
    return axis, table.astype("f4")
