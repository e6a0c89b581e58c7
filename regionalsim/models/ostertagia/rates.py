"""The exact rates. `tas` is in °C, `pr` in mm, and `day` is the southern day of the year."""

from functools import lru_cache

import numpy as np

from regionalsim.core.arrays import Floats, Values
from regionalsim.core.fuzzy.sets import rising_spline
from regionalsim.core.fuzzy.systems import Mamdani, Rule, TakagiSugeno, rule_row
from regionalsim.models.ostertagia.parameters import (
    Arrest,
    Development,
    EggOutput,
    Migration,
    Ostertagia,
    PastureMortality,
    PreinfectiveMortality,
    SeasonRules,
    Seasons,
)

DAYS_IN_MONTH = 30.4375
YOUNG, OLD = 1, 2


def _by_season(table: Seasons | SeasonRules) -> tuple[str, ...]:
    return table.summer, table.autumn, table.winter, table.spring


def _season_rules(table: SeasonRules, *leading: int) -> list[Rule]:
    rows = enumerate(_by_season(table), 1)
    return [rule for season, row in rows for rule in rule_row(row, *leading, season)]


def hatch_length(development: Development, tas: Values) -> Floats:
    """µm."""
    system = TakagiSugeno(development.temperature, development.hatch_length)
    return system(np.clip(tas, *development.length_range))


def l3_length(development: Development, tas: Values) -> Floats:
    """µm."""
    system = TakagiSugeno(development.temperature, development.l3_length)
    return system(np.clip(tas, *development.length_range))


def growth_rate(development: Development, tas: Values) -> Floats:
    """The share of its length that a larva gains in a day."""
    system = TakagiSugeno(development.temperature, development.growth)
    return system(np.clip(tas, *development.growth_range)) * (tas <= development.no_growth_above)


@lru_cache(16)
def preinfective_system(mortality: PreinfectiveMortality, seasons: Seasons, rain: tuple[str, ...]) -> Mamdani:
    """Daily mortality in dung from age (0-1), day and rain."""
    ages = (f"Z{mortality.old_age}", f"S{mortality.old_age}")
    rules = _season_rules(mortality.young, YOUNG) + _season_rules(mortality.old, OLD)
    return Mamdani((ages, _by_season(seasons), rain), mortality.outputs, (0, 1), rules)


def migration_system(migration: Migration, seasons: Seasons, rain: tuple[str, ...]) -> Mamdani:
    """The share of L3 that leave the dung, from day and rain, on a day wet enough for any to."""
    return Mamdani((_by_season(seasons), rain), migration.outputs, (0, 1), _season_rules(migration))


def pasture_mortality_system(mortality: PastureMortality, seasons: Seasons) -> Mamdani:
    """Daily mortality on grass as printed, from day and temperature."""
    inputs = (_by_season(seasons), mortality.temperature)
    return Mamdani(inputs, mortality.outputs, (0, mortality.universe_top), _season_rules(mortality))


def pasture_mortality_factor(biology: Ostertagia, tas: Values) -> Floats:
    cool = biology.cool_mortality_factor if biology.preset == "field" else 1.0
    return cool + (1 - cool) * rising_spline(tas, *biology.mortality_factor_range)


def arrest_system(arrest: Arrest) -> Mamdani:
    """The percentage that arrests, from weeks on pasture, temperature and hours of day."""
    inputs = (arrest.weeks, arrest.temperature, arrest.day_length)
    return Mamdani(inputs, arrest.outputs, (0, 100), [Rule(r[:3], r[3]) for r in arrest.rules])


def egg_output_system(eggs: EggOutput) -> Mamdani:
    """Eggs per gram from months of age and worms, before the ramp that takes it to 0."""
    rules = [rule for age, row in enumerate(eggs.rules, 1) for rule in rule_row(row, age)]
    return Mamdani((eggs.months, eggs.worms), eggs.outputs, (0, eggs.universe_top), rules)


def established_share(biology: Ostertagia, months: Floats) -> Floats:
    if biology.preset == "published":
        return np.ones_like(months)
    naive = 1 - rising_spline(months, 0, biology.immunity_months)
    return biology.establishment_floor + biology.establishment_naive * naive


def arrest_days(biology: Ostertagia, day: Floats) -> Floats:
    """From ingestion to adulthood, for a larva that arrests: the two waves of resumption."""
    way = (day - biology.late_arrest_from_day) / biology.late_arrest_span
    late = np.round(biology.late_arrest_days - biology.late_arrest_shortening * way)
    return np.maximum(np.where(way < 0, biology.early_arrest_days, late), 1)


def solar_declination(calendar_day: Values) -> Floats:
    """Radians."""
    return 0.4093 * np.sin(2 * np.pi * np.asarray(calendar_day) / 365 - 1.405)


def day_length(latitude: Values, calendar_day: Values) -> Floats:
    """Hours."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(solar_declination(calendar_day))
    return 24 / np.pi * np.arccos(np.clip(cosine, -1, 1))
