"""Work out which dates an issue uses for its spin-up, its ensemble members and its normals."""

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
    """The settings of the outlook: its days ahead, its members, and the years of its normals."""

    horizon: Annotated[int, Field(strict=True, ge=0, le=365)] = 90
    members: Annotated[Count, Field(le=100)] = 20
    least_members: Annotated[Count, Field(ge=2)] = 5
    normal_years: Annotated[Count, Field(le=100)] = 30
    least_normal_years: Annotated[Count, Field(ge=2)] = 3


@dataclass(frozen=True)
class Timeline:
    """The dates of one issue, from the start of its spin-up to the end of its outlook.

    Spin-up is the earliest weather repeated before the first day, to give a history of five years. Each
    member of the ensemble takes the weather forecast, and then the weather of one past year.
    """

    first_day: pd.Timestamp  # of real weather
    issue_date: pd.Timestamp
    ensemble: Ensemble = Ensemble()
    forecast_days: int = 0
    forecast_members: int = 1

    def __post_init__(self) -> None:
        """Raise if there is less than a whole year of weather up to the issue date."""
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
        """The number of days in `history` before the first day of real weather."""
        return (self.first_day - self.history[0]).days

    @property
    def observed_days(self) -> int:
        """The number of days of real weather, up to and including the issue date."""
        return len(self.history) - self.spin_up_days

    @cached_property
    def _final_years(self) -> int:
        """The number of whole years from the first day whose weather is no longer revised."""
        first_revised = self.issue_date - (REVISED_DAYS - 1) * ONE_DAY
        years = first_revised.year - self.first_day.year
        last_is_revised = self.first_day + pd.DateOffset(years=years) > first_revised
        return years - 1 if last_is_revised else years

    @property
    def has_final_years(self) -> bool:
        """Whether there are enough years of final weather for the climate maps."""
        return self._final_years >= HISTORY_YEARS

    @cached_property
    def checkpoint_day(self) -> int:
        """The number of days of `history` before the checkpoint, which the climate maps are made from.

        The checkpoint is at the end of the last whole year of final weather, so it moves once a year. With
        too few such years, it is at the end of the issue date.
        """
        if not self.has_final_years:
            return len(self.history)
        return (self.first_day + pd.DateOffset(years=self._final_years) - self.first_day).days

    @property
    def climate_end(self) -> pd.Timestamp:
        """The last day before the checkpoint."""
        return self.history[self.checkpoint_day - 1]

    def _real_positions(self, days: Days) -> Integers:
        """Return each date's index in the real weather; negative before its first day."""
        return np.asarray((days - self.first_day).days)

    @cached_property
    def history_sources(self) -> Integers:
        """For each day of `history`, the index of the real day whose weather it takes."""
        sources = self._real_positions(self.history)
        for years in range(1, HISTORY_YEARS + 1):
            later = self._real_positions(self.history + pd.DateOffset(years=years))
            sources = np.where(sources < 0, later, sources)
        return sources

    @cached_property
    def years_back(self) -> tuple[int, ...]:
        """How many years back each member takes its weather from, the latest year first.

        A year counts only if it has every day after the weather forecast. With too few, there are none.
        """
        if self.forecast_days >= self.ensemble.horizon:
            return ()
        start = self.issue_date + (self.forecast_days + 1) * ONE_DAY
        candidates = range(1, max(self.ensemble.members, self.ensemble.least_members) + 1)
        available_years = [k for k in candidates if start - pd.DateOffset(years=k) >= self.first_day]
        return (
            tuple(available_years[: self.ensemble.members])
            if len(available_years) >= self.ensemble.least_members
            else ()
        )

    @property
    def horizon(self) -> int:
        """The number of days ahead that can be run: without enough past years, the weather forecast's."""
        wanted = self.ensemble.horizon
        return wanted if self.years_back else min(wanted, self.forecast_days)

    @property
    def members(self) -> int:
        """The number of ensemble members; 0 if there is no outlook."""
        return max(len(self.years_back), self.forecast_members) if self.horizon else 0

    @property
    def has_spread(self) -> bool:
        """Whether there are enough members to publish percentiles and chances."""
        return self.members >= self.ensemble.least_members

    @property
    def leads(self) -> tuple[int, ...]:
        """The numbers of days ahead for which maps are published."""
        return tuple(lead for lead in LEADS if lead <= self.horizon)

    @cached_property
    def future(self) -> Days:
        """The days after the issue date, up to the horizon."""
        return pd.date_range(self.issue_date + ONE_DAY, periods=self.horizon)

    @cached_property
    def published(self) -> Days:
        """The 365 days up to the issue date, and on through the horizon."""
        return pd.date_range(self.history[-YEAR], periods=YEAR + self.horizon)

    @cached_property
    def member_sources(self) -> Integers:
        """The index of the real day that each (member, day after the weather forecast) takes."""
        days = self.future[self.forecast_days :]
        years = np.resize(self.years_back, self.members)
        return np.array([self._real_positions(days - pd.DateOffset(years=int(k))) for k in years])

    def normal_sources(self, days: Days, warm_up_years: int) -> Integers:
        """Return, as (day, sample), the indices in `history` of the same season in past years.

        Rows are padded with -1.

        Spin-up never counts, nor do the first years of a run, which depend on its arbitrary start.
        A day with too few past years has only -1s.
        """
        first_usable_day = max(self.spin_up_days, warm_up_years * YEAR)
        years = range(1, min(self.ensemble.normal_years, len(self.history) // YEAR + 1) + 1)
        centres = np.array([(days - pd.DateOffset(years=k) - self.history[0]).days for k in years]).T
        sample_days = centres[..., None] + SEASON_OFFSETS
        valid = (sample_days >= first_usable_day) & (sample_days < len(self.history))
        valid[(centres >= first_usable_day).sum(axis=1) < self.ensemble.least_normal_years] = False
        padded = np.where(valid, sample_days, -1).reshape(len(days), -1)
        latest_first = -np.sort(-padded, axis=1)
        most_samples = valid.sum(axis=(1, 2)).max()
        return latest_first[:, :most_samples]

    def normal_sources_today(self, warm_up_years: int) -> Integers:
        """Return `normal_sources` for the issue date alone."""
        return _published_normal_sources(self, warm_up_years, today_only=True)

    def published_normal_sources(self, warm_up_years: int) -> Integers:
        """Return `normal_sources` for all the published days."""
        return _published_normal_sources(self, warm_up_years, today_only=False)

    def normal_years(self, warm_up_years: int) -> int:
        """Return how many past years the issue date is compared with; 0 if there are too few."""
        return round(self.normal_sources_today(warm_up_years).size / len(SEASON_OFFSETS))


@lru_cache(256)
def _published_normal_sources(timeline: Timeline, warm_up_years: int, today_only: bool) -> Integers:
    """Return `Timeline.normal_sources` for the issue date, or for all the published days."""
    # This is cached because every tile asks for it, and pandas is slow to compute it.
    return timeline.normal_sources(timeline.history[-1:] if today_only else timeline.published, warm_up_years)
