"""Follow one farm's calves from their weaning, and plan the doses that are still to come."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.core.days import YEAR, day_number
from regionalsim.core.engine import simulate
from regionalsim.core.words import Text
from regionalsim.models.ostertagia.deworming import grazed_carry_over, monthly_from
from regionalsim.models.ostertagia.deworming_planner import DewormingPlanner
from regionalsim.models.ostertagia.drug_names import (
    INGREDIENTS,
    RESISTANT_BELOW,
    ingredient_named,
    modelled_as,
    resistance_warnings,
)
from regionalsim.models.ostertagia.models import HerdModel
from regionalsim.models.ostertagia.species import ON_PASTURE
from regionalsim.models.planning import PlanningKeys
from regionalsim.models.registry import Parameters, with_changes

FARM_MODEL, FARM_TOPIC, FAILS_BELOW = HerdModel, ON_PASTURE, RESISTANT_BELOW
MOST_DAYS_BEFORE_WEANING, MOST_MEMBERS = 180, 20
# Tomorrow is tried as a date too, unless one of the monthly dates comes within this many days.
SOON_DAYS = 7
# An egg count reduction test repeats the count this long after the dose.
RECOUNT_DAYS = 14


def drug_named(name: Any) -> str:
    """Return the active ingredient that has this English or Spanish name, or raise `ValueError`."""
    return ingredient_named(name)


def drug_name(ingredient: str) -> Text:
    """Return an active ingredient's name in both languages."""
    return INGREDIENTS[ingredient][0]


class GivenDose(NamedTuple):
    """A dose that the calves have had."""

    date: dt.date
    drug: str  # an active ingredient


@dataclass(frozen=True)
class Farm:
    """What a veterinarian knows of one farm's calves."""

    weaning: dt.date
    doses: tuple[GivenDose, ...] = ()
    efficacies: Mapping[str, float] = field(default_factory=dict)  # 0-1, by active ingredient

    @property
    def entry(self) -> str:
        """The "MM-DD" of weaning. The model's year has no 29 February."""
        return f"{self.weaning:%m-%d}".replace("02-29", "02-28")

    def date_of(self, month_day: str) -> dt.date:
        """Return the day on which a "MM-DD" falls in these calves' year."""
        year = self.weaning.year + (month_day < self.entry)
        return max(dt.date.fromisoformat(f"{year}-{month_day.replace('02-29', '02-28')}"), self.weaning)

    def is_followed_on(self, today: dt.date) -> bool:
        """Return whether the day is in the calves' year, or shortly before it."""
        return -MOST_DAYS_BEFORE_WEANING <= (self._last_known_day(today) - self.weaning).days < YEAR - 1

    def _last_known_day(self, today: dt.date) -> dt.date:
        """Return today, or the date of the last dose if the farm's own notes are newer than the weather."""
        return max([today, *(dose.date for dose in self.doses)])

    def dates_left(self, today: dt.date) -> list[str]:
        """Return the "MM-DD" of the candidate dates after today, in the calves' year."""
        today = self._last_known_day(today)
        dates = sorted(
            (one for one in monthly_from(self.entry) if self.date_of(one) > today), key=self.date_of
        )
        tomorrow = today + dt.timedelta(days=1)
        if today >= self.weaning and (not dates or (self.date_of(dates[0]) - today).days > SOON_DAYS):
            dates.insert(0, f"{tomorrow:%m-%d}".replace("02-29", "03-01"))
        return list(dict.fromkeys(dates))


class FarmResults(NamedTuple):
    """A farm's planner with its keys and best plans, and the calves' series without any further dose."""

    planner: DewormingPlanner
    planning: Any
    plans: xr.Dataset
    course: xr.Dataset  # `worms` per calf and `epg`, by paddock ("clean", "grazed"), member and time
    warnings: list[Text]  # of the drugs that the worms resist


def farm_planning(farm: Farm, planning: Any, today: dt.date) -> Any:
    """Return the keys that plan on the dates left, after the doses given, with the farm's tested drugs.

    Drugs that the worms resist are left out, unless no other has been tested.
    """
    tested = list(farm.efficacies.items())
    working = [pair for pair in tested if pair[1] >= RESISTANT_BELOW]
    keys = planning.keys_for_drugs(working or tested) if tested else {}
    measured = [*tested, *((one.drug, one.efficacy) for one in planning.farm_drugs)]

    def efficacy_of(drug: str) -> float | None:
        """Return the efficacy measured for the drug, or else for one that is modelled alike."""
        alike = [
            pair for pair in measured if modelled_as(pair[0]) == modelled_as(drug) and pair[1] is not None
        ]
        return min(alike, key=lambda pair: (pair not in tested, pair[0] != drug))[1] if alike else None

    given = [
        {"drug": one.drug, "yearly": f"{one.date:%m-%d}", "efficacy": efficacy_of(one.drug)}
        for one in farm.doses
    ]
    keys |= {"doses_given": given, "dose_dates": farm.dates_left(today)}
    return type(planning).model_validate(planning.model_dump() | keys)


def _with_past_years(weather: xr.Dataset, days: pd.DatetimeIndex) -> xr.Dataset:
    """Return the weather on `days`, by `member`. After its last day, each member takes one past year's."""
    first, last = weather.indexes["time"][[0, -1]]
    ahead = days > last
    # Going back two years at least, if need be, so that no member reaches past the weather.
    least = 1 + int((days[-1] - last).days > YEAR)
    shifts = [
        years for years in range(least, least + MOST_MEMBERS) if last - pd.DateOffset(years=years) >= first
    ]
    sources = [np.where(ahead, days - pd.DateOffset(years=years), days) for years in shifts]
    chosen = weather.sel(time=xr.DataArray(np.array(sources), dims=("member", "day")))
    return chosen.drop_vars("time").rename(day="time").assign_coords(time=days)


def _course(farm: Farm, parameters: Parameters, planning: Any, weather: xr.Dataset) -> xr.Dataset:
    """Return the calves' series through their year, on a clean paddock and on a grazed one."""
    entry = pd.Timestamp(f"{farm.weaning.year}-{farm.entry}")
    # Last year's untreated calves contaminate the grazed paddock.
    days = pd.date_range(entry - pd.DateOffset(years=1), entry + pd.DateOffset(years=1), inclusive="left")
    members = _with_past_years(weather, days)
    doses = [
        {"drug": dose.drug, "date": dose.date, "efficacy": given.efficacy}
        for dose, given in zip(farm.doses, planning.doses_given, strict=True)
    ]
    paddocks = {"clean": 0, "grazed": grazed_carry_over(parameters.herd)}
    runs = []
    for carry_over in paddocks.values():
        herd = HerdModel.configured(
            with_changes(parameters, {"herd": {"doses": doses, "carry_over": carry_over}})
        )
        runs.append(
            simulate(herd.simulator, members)[["herd_worms", "herd_epg"]].sel(time=slice(entry, None))
        )
    return xr.concat(runs, pd.Index(list(paddocks), name="paddock")).rename(
        herd_worms="worms", herd_epg="epg"
    )


def follow_farm(
    farm: Farm, parameters: Parameters, planning: PlanningKeys, weather: xr.Dataset
) -> FarmResults:
    """Return a farm's plans and its calves' series, from one cell's weather up to today.

    The plans are those of `plan deworming` with the farm's entry, drugs, doses given and dates left.
    """
    today = weather.indexes["time"][-1].date()
    parameters = with_changes(parameters, {"herd": {"entry_day": day_number(farm.entry)}})
    planner, keys = HerdModel.configured(parameters).planner(), farm_planning(farm, planning, today)
    planned = [(one.drug, one.efficacy) for one in (*keys.farm_drugs, *keys.doses_given)]
    measured = [*farm.efficacies.items(), *(pair for pair in planned if pair[1] is not None)]
    course = _course(farm, parameters, keys, weather)
    return FarmResults(
        planner, keys, planner.search(keys, weather, {}), course, resistance_warnings(measured)
    )
