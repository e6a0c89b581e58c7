"""Count days of the year, and find the days on which calendar events fall."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from regionalsim.core.arrays import Integers
from regionalsim.core.section import Count, Section

YEAR = 365
MEAN_YEAR = 365.25
# A pandas DatetimeIndex or, for no-leap runs, an xarray CFTimeIndex.
Days: TypeAlias = pd.DatetimeIndex


def day_of_year(days: Days) -> Integers:
    """Return the day of the year (1-365) of each date. The 366th counts as the 365th."""
    # Older xarray knows only the second spelling for calendars such as noleap.
    numbers = days.day_of_year if hasattr(days, "day_of_year") else days.dayofyear
    return np.minimum(np.asarray(numbers), YEAR)


def last_whole_years(days: int, most_years: int | None = None) -> slice:
    """Return the slice of the last whole years, at most `most_years`, in a series of that many days."""
    # A part year would give one season more weight in a mean.
    years = days // YEAR if most_years is None else min(days // YEAR, most_years)
    return slice(max(days - int(years * MEAN_YEAR), 0), days)


def month_and_day(day: int) -> str:
    """Return the "MM-DD" of a day of the year, counted as in a year without 29 February."""
    return f"{dt.date(2001, 1, 1) + dt.timedelta(days=day - 1):%m-%d}"


def day_number(value: Any) -> Any:
    """Return the inverse of `month_and_day` for a "MM-DD" or a date, and any other value as it is."""
    if isinstance(value, dt.date):
        value = f"{value:%m-%d}"
    if not isinstance(value, str):
        return value
    date = dt.date.fromisoformat(f"2001-{_checked_month_and_day(value).replace('02-29', '02-28')}")
    return date.timetuple().tm_yday


def _checked_month_and_day(text: str) -> str:
    """Return the text as "MM-DD", or raise `ValueError` if it is not a month and a day."""
    try:
        return f"{dt.date.fromisoformat(f'2000-{text}'):%m-%d}"
    except ValueError:
        raise ValueError('write the month and then the day, such as "05-15"') from None


def days_from_start(days: Days, year: int, month: int, day: int) -> int:
    """Return how many days a date falls after the first of `days`.

    In a year without 29 February, that date becomes the 28th.
    """
    first: Any = days[0]
    if isinstance(first, pd.Timestamp):
        first = first.date()  # which reaches any year
    try:
        date = first.replace(year=year, month=month, day=day)
    except ValueError:
        date = first.replace(year=year, month=month, day=day - 1)
    return int((date - first).days)


class Event(Section):
    """The schedule of a treatment: on `date`, perhaps repeated from then on, or `yearly` on "MM-DD"."""

    date: dt.date | None = None
    every_years: Count | None = None
    every_days: Count | None = None
    until: dt.date | None = None
    yearly: str | None = None

    @field_validator("yearly")
    @classmethod
    def _month_and_day(cls, text: str | None) -> str | None:
        """Return `yearly` as "MM-DD", or raise if it is not a date."""
        return text if text is None else _checked_month_and_day(text)

    @model_validator(mode="after")
    def _one_calendar(self) -> Self:
        """Raise unless the keys describe exactly one schedule."""
        if (self.date is None) == (self.yearly is None):
            raise ValueError("give either date or yearly")
        if sum(repeat is not None for repeat in (self.yearly, self.every_years, self.every_days)) > 1:
            raise ValueError("give only one of yearly, every_years and every_days")
        if self.date and self.until and self.until < self.date:
            raise ValueError("until comes before date")
        return self

    def positions(self, days: Days) -> list[int]:
        """Return each occurrence up to the last of `days`, counted in days from the first.

        Earlier occurrences are negative. The latest of those is always included, since it may still be
        acting.
        """
        last = len(days) - 1
        if self.until:
            last = min(last, days_from_start(days, *self.until.timetuple()[:3]))
        return [at for at in self._occurrences(days) if at <= last]

    def positions_within(self, days: Days) -> list[int]:
        """Return the index in `days` of each occurrence that falls on one of them."""
        return [at for at in self.positions(days) if at >= 0]

    def _occurrences(self, days: Days) -> Iterator[int]:
        """Yield the occurrences in days from the first of `days`, before `until` is applied."""
        if self.date is None:
            month, day = map(int, str(self.yearly).split("-"))
            first_year = min(days[0].year, self.until.year) if self.until else days[0].year
            years = range(max(first_year - 1, dt.MINYEAR), days[-1].year + 1)
            yield from (days_from_start(days, year, month, day) for year in years)
            return
        year, month, day = self.date.timetuple()[:3]
        if self.every_years:
            years = range(year, days[-1].year + 1, self.every_years)
            yield from (days_from_start(days, later, month, day) for later in years)
        elif self.every_days:
            yield from range(days_from_start(days, year, month, day), len(days), self.every_days)
        else:
            yield days_from_start(days, year, month, day)
