"""Cut a run of days into periods that can be compared from year to year."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from epiweeks import Week

from grids.space.grid import Array

PeriodKind = Literal["day", "epiweek", "month", "season", "year"]
SEASONS = ("summer", "autumn", "winter", "spring")  # of the south, from December
COMMON_YEAR = dt.date(2001, 1, 1)


class Period(NamedTuple):
    """One period of the calendar, such as June 2026."""

    label: str
    step: str  # what it shares with the same period of other years, such as "06"
    start: dt.date
    end: dt.date  # its last day
    year: int  # the calendar year in which its own year begins
    order: tuple[int, int]  # of its step within that year


def year_label(year: int, first_month: int) -> str:
    """Return "2025", or "2025/2026" for a year that does not begin in January."""
    return str(year) if first_month == 1 else f"{year}/{year + 1}"


def _months(year: int, month: int, count: int) -> tuple[dt.date, dt.date]:
    """Return the first and last day of `count` months. Month 0 is December of the year before."""
    first, following = (
        dt.date(year + (one - 1) // 12, (one - 1) % 12 + 1, 1) for one in (month, month + count)
    )
    return first, following - dt.timedelta(days=1)


def period_of(day: dt.date, kind: PeriodKind, first_month: int) -> Period:
    """Return the period that holds a day. It belongs to the year that holds its middle."""
    year, month, within = day.year, day.month, 0
    if kind == "day":
        label, step, span, within = f"{day}", f"{day:%m-%d}", (day, day), day.day
    elif kind == "epiweek":
        week = Week.fromdate(day, system="cdc")
        year, within, step = week.year, week.week, f"EW{week.week:02d}"
        label, span = f"{year}-{step}", (week.startdate(), week.enddate())
        # The month in which its middle usually falls, so that every year begins with the same week.
        month = (COMMON_YEAR + dt.timedelta(days=min(7 * within - 4, 364))).month
    elif kind == "month":
        label, step, span = f"{day:%Y-%m}", f"{day:%m}", _months(year, month, 1)
    elif kind == "season":
        season, year = month % 12 // 3, year + (month == 12)
        step, month, span = SEASONS[season], 3 * season + 1, _months(year, 3 * season, 3)
        label = f"{year}-{step}" if season else f"{year - 1}/{year}-{step}"
    else:
        year, month = year - (month < first_month), first_month
        label, step, span = year_label(year, first_month), "year", _months(year, month, 12)
    return Period(label, step, *span, year - (month < first_month), ((month - first_month) % 12, within))


class PeriodMeans(NamedTuple):
    """A series' mean in each period, on the last axis."""

    values: Array  # NaN where no day has a value
    days: Array  # that have a value
    is_whole: Array  # whether all the period's days have

    @property
    def whole_values(self) -> Array:
        """The values, with NaN for part periods."""
        return np.where(self.is_whole, self.values, np.nan)


@dataclass(frozen=True)
class Periods:
    """The periods that some consecutive days touch, in order, and their places in a table of years."""

    kind: PeriodKind
    first_month: int
    each: list[Period]
    first_days: Array  # the index among the days at which each period begins
    lengths: Array  # in days, of each whole period
    steps: list[str]  # in their order within a year
    years: list[int]
    cells: tuple[Array, Array]  # the index of each period's step and year

    @classmethod
    def of(cls, days: pd.DatetimeIndex, kind: PeriodKind, first_month: int = 1) -> Self:
        """Return the periods of that kind which hold any of the days."""
        first, last = days[0].date(), days[-1].date()
        each = [period_of(first, kind, first_month)]
        while each[-1].end < last:
            each.append(period_of(each[-1].end + dt.timedelta(days=1), kind, first_month))
        steps = [step for _, step in sorted({(one.order, one.step) for one in each})]
        years = list(range(each[0].year, each[-1].year + 1))
        return cls(
            kind,
            first_month,
            each,
            first_days=np.array([max((one.start - first).days, 0) for one in each]),
            lengths=np.array([(one.end - one.start).days + 1 for one in each]),
            steps=steps,
            years=years,
            cells=(
                np.array([steps.index(one.step) for one in each]),
                np.array([one.year - years[0] for one in each]),
            ),
        )

    def means(self, daily: Array) -> PeriodMeans:
        """Return the mean in each period of (..., day) values, of the days that are not NaN."""
        known = np.isfinite(daily)
        sums = np.add.reduceat(np.where(known, daily, 0), self.first_days, axis=-1, dtype="f8")
        days = np.add.reduceat(known, self.first_days, axis=-1, dtype="i4")
        # Single precision, as the record has, so that the rounding of sums breaks no tie.
        return PeriodMeans((sums / np.where(days, days, np.nan)).astype("f4"), days, days == self.lengths)

    def by_year(self, values: Array) -> Array:
        """Return (..., period) values as (..., step, year), with NaN where a year lacks a step."""
        table = np.full((*values.shape[:-1], len(self.steps), len(self.years)), np.nan, values.dtype)
        table[..., self.cells[0], self.cells[1]] = values
        return table
