"""Which days an issue uses: spin-up, members' years and normals. Dates only, no weather."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from regionalsim.core.arrays import Integers
from regionalsim.core.days import YEAR, Days
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, Section

ONE_DAY = pd.Timedelta(days=1)
HISTORY_YEARS = 5
# Providers revise the last four months of weather. Days before these are taken as final.
REVISED_DAYS = 130
LEADS = (0, 7, 14, 30, 60, 90, 180, 365)
# The "same season" of a past year: the same date, and a week either side.
SEASON_OFFSETS = (-7, 0, 7)


class Ensemble(Section):
    horizon: Annotated[int, Field(strict=True, ge=0, le=365)] = 90
    members: Annotated[Count, Field(le=100)] = 20
    least_members: Annotated[Count, Field(ge=2)] = 5
    normal_years: Annotated[Count, Field(le=100)] = 30
    least_normal_years: Annotated[Count, Field(ge=2)] = 3


@dataclass(frozen=True)
class Timeline:
    first_day: pd.Timestamp  # of real weather
    issue_date: pd.Timestamp
    ensemble: Ensemble = Ensemble()
    forecast_days: int = 0
    forecast_members: int = 1

    def __post_init__(self) -> None:
        # Counted backwards: a year on from 29 February would end a day early, with no 28th to repeat.
        if self.first_day > self.issue_date + ONE_DAY - pd.DateOffset(years=1):
            raise ModelInputError(
                f"The history is too short: the weather starts on {self.first_day:%Y-%m-%d}, and "
                f"the models need one whole year up to the issue date, {self.issue_date:%Y-%m-%d}."
            )

    @cached_property
    def history(self) -> Days:
        """Every day that the models run up to the issue date, spin-up included."""
        five_years_ago = self.issue_date + ONE_DAY - pd.DateOffset(years=HISTORY_YEARS)
        return pd.date_range(min(self.first_day, five_years_ago), self.issue_date)

    @property
    def spin_up_days(self) -> int:
        return (self.first_day - self.history[0]).days

    @property
    def observed_days(self) -> int:
        return len(self.history) - self.spin_up_days

    @cached_property
    def _final_years(self) -> int:
        """How many whole years, counted from the first day, are no longer revised."""
        first_revised = self.issue_date - (REVISED_DAYS - 1) * ONE_DAY
        years = first_revised.year - self.first_day.year
        return years - (self.first_day + pd.DateOffset(years=years) > first_revised)

    @property
    def has_final_years(self) -> bool:
        """Whether those years are enough for the climate maps."""
        return self._final_years >= HISTORY_YEARS

    @cached_property
    def checkpoint_day(self) -> int:
        """How many days of `history` precede the checkpoint. The climate maps are of those days.

        It follows the final years, so it moves once a year. With too few, it follows the issue date.
        """
        if not self.has_final_years:
            return len(self.history)
        return (self.first_day + pd.DateOffset(years=self._final_years) - self.first_day).days

    @property
    def climate_end(self) -> pd.Timestamp:
        """The last day before the checkpoint."""
        return self.history[self.checkpoint_day - 1]

    def _real_positions(self, days: Days) -> Integers:
        return np.asarray((days - self.first_day).days)

    @cached_property
    def history_sources(self) -> Integers:
        """For each day of `history`, the real day whose weather it has."""
        sources = self._real_positions(self.history)
        for years in range(1, HISTORY_YEARS + 1):
            later = self._real_positions(self.history + pd.DateOffset(years=years))
            sources = np.where(sources < 0, later, sources)
        return sources

    @cached_property
    def years_back(self) -> tuple[int, ...]:
        """The past years that hold every day after the weather forecast, the latest first."""
        if self.forecast_days >= self.ensemble.horizon:
            return ()
        start = self.issue_date + (self.forecast_days + 1) * ONE_DAY
        candidates = range(1, max(self.ensemble.members, self.ensemble.least_members) + 1)
        held = [k for k in candidates if start - pd.DateOffset(years=k) >= self.first_day]
        return tuple(held[: self.ensemble.members]) if len(held) >= self.ensemble.least_members else ()

    @property
    def horizon(self) -> int:
        """The days ahead that can be run; without enough past years, the weather forecast's."""
        wanted = self.ensemble.horizon
        return wanted if self.years_back else min(wanted, self.forecast_days)

    @property
    def members(self) -> int:
        return max(len(self.years_back), self.forecast_members) if self.horizon else 0

    @property
    def has_spread(self) -> bool:
        return self.members >= self.ensemble.least_members

    @property
    def leads(self) -> tuple[int, ...]:
        return tuple(lead for lead in LEADS if lead <= self.horizon)

    @cached_property
    def future(self) -> Days:
        return pd.date_range(self.issue_date + ONE_DAY, periods=self.horizon)

    @cached_property
    def published(self) -> Days:
        """The 365 days up to the issue date, and on through the horizon."""
        return pd.date_range(self.history[-YEAR], periods=YEAR + self.horizon)

    @cached_property
    def member_sources(self) -> Integers:
        """(member, day after the weather forecast): the real day whose weather it has."""
        days = self.future[self.forecast_days :]
        years = np.resize(self.years_back, self.members)
        return np.array([self._real_positions(days - pd.DateOffset(years=int(k))) for k in years])

    def normal_sources(self, days: Days, warm_up_years: int) -> Integers:
        """(day, sample): positions in `history` of the same season in past years, then -1s.

        Spin-up never counts, nor do the first years of a run, which still show its made-up start.
        A day with too few past years has only -1s.
        """
        usable = max(self.spin_up_days, warm_up_years * YEAR)
        years = range(1, min(self.ensemble.normal_years, len(self.history) // YEAR + 1) + 1)
        centres = np.array([(days - pd.DateOffset(years=k) - self.history[0]).days for k in years]).T
        around = centres[..., None] + SEASON_OFFSETS
        valid = (around >= usable) & (around < len(self.history))
        valid[(centres >= usable).sum(axis=1) < self.ensemble.least_normal_years] = False
        sources = -np.sort(-np.where(valid, around, -1).reshape(len(days), -1), axis=1)
        return sources[:, : valid.sum(axis=(1, 2)).max()]

    def normal_sources_today(self, warm_up_years: int) -> Integers:
        """Return `normal_sources` for the issue date alone."""
        return _published_normal_sources(self, warm_up_years, today_only=True)

    def published_normal_sources(self, warm_up_years: int) -> Integers:
        """Return `normal_sources` for all the published days."""
        return _published_normal_sources(self, warm_up_years, today_only=False)

    def normal_years(self, warm_up_years: int) -> int:
        """How many past years the issue date is compared with; 0 if there are too few."""
        return round(self.normal_sources_today(warm_up_years).size / len(SEASON_OFFSETS))


@lru_cache(256)
def _published_normal_sources(timeline: Timeline, warm_up_years: int, today_only: bool) -> Integers:
    """Every tile asks, and pandas is slow to answer."""
    return timeline.normal_sources(timeline.history[-1:] if today_only else timeline.published, warm_up_years)
