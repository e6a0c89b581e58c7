"""Set a province's season beside those of all the years, from the means that an issue keeps."""

import datetime as dt
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flows.issue.metadata import PROVINCES_GROUP, WHOLE_REGION
from flows.issue.published import Issue, Subject
from flows.report.facts.periods import Periods, period_of
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.years import MIN_YEARS, channel, last_year
from grids.space.grid import Array
from regionalsim.core.statistics import trailing_mean
from regionalsim.models.base import Indicator


class SeasonRank(NamedTuple):
    """How the season so far stands among the same days of all the years."""

    season: str
    start: dt.date
    mean: float
    median: float  # of the other years
    rank: int  # from 1 for the highest
    years: int  # with this one
    is_alike: bool  # all the years are too close to one another to be ranked


class AllYears:
    """One topic's daily means for all the years, in the whole region and in each province."""

    def __init__(self, issue: Issue, subject: Subject) -> None:
        self._issue, self._subject, self._means = issue, subject, issue.group(PROVINCES_GROUP)

    @cached_property
    def _indicator(self) -> Indicator:
        return self._issue.indicator(self._subject)

    @cached_property
    def weeks(self) -> Periods:
        """The epidemiological weeks of all the days."""
        assert self._means is not None
        return Periods.of(self._means.indexes["time"], "epiweek")

    def daily(self, row: PlaceFacts) -> Array | None:
        """Return the series that the classes apply to, with NaN in the warm-up, or None if it is not kept."""
        if (
            self._means is None
            or row.place.level not in ("region", "provinces")
            or not row.status.has_figures
        ):
            return None
        indicator = self._indicator
        stored = self._means[indicator.series.name].sel(place=int(row.place.id or WHOLE_REGION)).values
        is_settled = trailing_mean(np.isfinite(stored).astype("f4"), indicator.mean_days) == 1
        return np.where(is_settled, trailing_mean(np.nan_to_num(stored), indicator.mean_days), np.nan)

    def has_channel(self, daily: Array) -> bool:
        """Return whether a series has enough past years for quartiles in most weeks."""
        table = self.weeks.by_year(self.weeks.means(daily).whole_values)
        return bool(np.isfinite(channel(table[:, : last_year(table)])[0]).mean() > 0.5)

    def season_rank(self, row: PlaceFacts) -> SeasonRank | None:
        """Return the standing of the season up to the issue date, or None with too few years."""
        if (daily := self.daily(row)) is None:
            return None
        today = self._issue.date.date()
        season, first_day = period_of(today, "season", 1), today - dt.timedelta(days=len(daily) - 1)
        starts = (
            season.start.replace(year=year) for year in range(season.start.year, first_day.year - 1, -1)
        )
        places, length = [(start - first_day).days for start in starts], (today - season.start).days + 1
        means = np.array([daily[at : at + length].mean(dtype="f8") for at in places if at >= 0])
        if np.isfinite(means).sum() < MIN_YEARS or np.isnan(means[0]):
            return None
        mean, others = means[0], means[1:][np.isfinite(means[1:])]
        is_alike = np.allclose(others, mean, rtol=self._indicator.resolution, atol=0)
        rank = 1 + int((others > mean).sum())
        return SeasonRank(
            season.step, season.start, mean, float(np.median(others)), rank, len(others) + 1, is_alike
        )
