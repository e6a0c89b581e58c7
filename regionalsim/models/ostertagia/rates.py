"""The exact rates of the *Ostertagia* model. Tables and sections are those of Chaparro's thesis (2011).

A southern day is the day of the year (1-365) that has the same season south of the equator.
docs/ostertagia.md lists the departures from the printed tables.
"""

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
    """Return the rules of all four seasons. `leading` are the sets of any inputs before the season."""
    rows = enumerate(_by_season(table), 1)
    return [rule for season, row in rows for rule in rule_row(row, *leading, season)]


def hatch_length(development: Development, tas: Values) -> Floats:
    """Return l0, a larva's length at hatching (µm), from the laying day's mean `tas` (°C). Table 3.1."""
    system = TakagiSugeno(development.temperature, development.hatch_length)
    return system(np.clip(tas, *development.length_range))


def l3_length(development: Development, tas: Values) -> Floats:
    """Return l3, the length (µm) at which a larva is infective, at a mean of `tas` (°C). Table 3.2."""
    system = TakagiSugeno(development.temperature, development.l3_length)
    return system(np.clip(tas, *development.length_range))


def daily_growth_share(development: Development, tas: Values) -> Floats:
    """Return r, the share of its length that a larva gains in a day at `tas` (°C). Table 3.3."""
    system = TakagiSugeno(development.temperature, development.growth)
    return system(np.clip(tas, *development.growth_range)) * (tas <= development.no_growth_above)


@lru_cache(16)
def preinfective_mortality_system(
    mortality: PreinfectiveMortality, seasons: Seasons, rain: tuple[str, ...]
) -> Mamdani:
    """Return the fuzzy system of the share (0-1) of eggs and larvae in dung that die in a day.

    Call it with their age (0 when laid, 1 at L3), the southern day and the rain (mm). Tables 4.1 and 4.2.
    """
    ages = (f"Z{mortality.old_age}", f"S{mortality.old_age}")
    rules = _season_rules(mortality.young, YOUNG) + _season_rules(mortality.old, OLD)
    return Mamdani((ages, _by_season(seasons), rain), mortality.outputs, (0, 1), rules)


def migration_system(migration: Migration, seasons: Seasons, rain: tuple[str, ...]) -> Mamdani:
    """Return the fuzzy system of the share (0-1) of L3 that leave the dung on a day that is wet enough.

    Call it with the southern day and the rain (mm). Tables 4.3 and 4.4.
    """
    return Mamdani((_by_season(seasons), rain), migration.outputs, (0, 1), _season_rules(migration))


def pasture_mortality_system(mortality: PastureMortality, seasons: Seasons) -> Mamdani:
    """Return the fuzzy system of the share (0-1) of L3 on grass that die in a day, as printed.

    Call it with the southern day and the mean temperature (°C). Tables 4.5 and 4.6.
    """
    inputs = (_by_season(seasons), mortality.temperature)
    return Mamdani(inputs, mortality.outputs, (0, mortality.universe_top), _season_rules(mortality))


def pasture_mortality_factor(biology: Ostertagia, tas: Values) -> Floats:
    """Return the factor (0-1) on the printed mortality on grass, at a day's mean of `tas` (°C).

    Not in the thesis: it was fitted to the field dates, and is 1 under the preset `published`.
    """
    cool = biology.cool_mortality_factor if biology.preset == "field" else 1.0
    return cool + (1 - cool) * rising_spline(tas, *biology.mortality_factor_range)


def arrest_system(arrest: Arrest) -> Mamdani:
    """Return the fuzzy system of the percentage (0-100) of eaten larvae that arrest.

    Call it with their weeks on grass, the mean temperature (°C) and the hours of daylight.
    Tables 5.1 and 5.2.
    """
    inputs = (arrest.weeks, arrest.temperature, arrest.day_length)
    return Mamdani(inputs, arrest.outputs, (0, 100), [Rule(r[:3], r[3]) for r in arrest.rules])


def egg_output_system(eggs: EggOutput) -> Mamdani:
    """Return the fuzzy system of the eggs per gram of faeces, before it is scaled down for few worms.

    Call it with the calves' months since weaning and the adult worms in each. Tables 6.1 and 6.2.
    """
    rules = [rule for age, row in enumerate(eggs.rules, 1) for rule in rule_row(row, age)]
    return Mamdani((eggs.months, eggs.worms), eggs.outputs, (0, eggs.universe_top), rules)


def established_share(biology: Ostertagia, months: Floats) -> Floats:
    """Return the share (0-1) of eaten larvae that establish in calves weaned `months` ago.

    Not in the thesis: it is 1 under the preset `published`.
    """
    if biology.preset == "published":
        return np.ones_like(months)
    naive = 1 - rising_spline(months, 0, biology.immunity_months)
    return biology.establishment_floor + biology.establishment_naive * naive


def days_to_adult_if_arrested(biology: Ostertagia, day: Floats) -> Floats:
    """Return the whole days to adulthood of a larva that is eaten on the southern `day` and arrests.

    The two waves of resumption, written from their description in section 5.4.
    """
    fraction = (day - biology.late_arrest_from_day) / biology.late_arrest_span
    late = np.round(biology.late_arrest_days - biology.late_arrest_shortening * fraction)
    return np.maximum(np.where(fraction < 0, biology.early_arrest_days, late), 1)


def solar_declination(calendar_day: Values) -> Floats:
    """Return the sun's declination (radians, north positive) on `calendar_day` (1-365). Section 5.3.3."""
    return 0.4093 * np.sin(2 * np.pi * np.asarray(calendar_day) / 365 - 1.405)


def daylight_hours(latitude: Values, calendar_day: Values) -> Floats:
    """Return the hours from sunrise to sunset (0-24). Section 5.3.3.

    `latitude` is in degrees, negative in the south, and `calendar_day` is 1-365 in either hemisphere.
    """
    cosine = -np.tan(np.radians(latitude)) * np.tan(solar_declination(calendar_day))
    return 24 / np.pi * np.arccos(np.clip(cosine, -1, 1))
