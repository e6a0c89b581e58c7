"""Compute percentiles, normals and maps by lead, from a series' history and its ensemble members."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.days import YEAR
from regionalsim.core.sample_quantiles import sample_quantiles
from regionalsim.core.statistics import (
    HIGH,
    classes,
    negligible_value,
    percentile_rank,
    quantiles,
    ratio_to,
    reaches_class,
    sorted_samples,
    trailing_mean,
)
from regionalsim.core.timeline import Timeline
from regionalsim.models.base import Indicator

PERCENTILES = (10, 50, 90)
SHARES = tuple(percentile / 100 for percentile in PERCENTILES)
MEDIAN = PERCENTILES.index(50)
LIKELY_PERCENT = 50  # per cent


def sorted_members_ahead(history: Floats, members: Floats, mean_days: int = 1) -> Floats:
    """Return the members' trailing means over `mean_days`, sorted, as (cell, lead from 0, member).

    The means for the first leads reach back into `history`.
    """
    recent = np.broadcast_to(history[:, None, -mean_days:], (*members.shape[:2], mean_days))
    means = trailing_mean(np.concatenate([recent, members], axis=-1), mean_days)
    ordered = np.ascontiguousarray(means[..., mean_days - 1 :].swapaxes(1, 2))
    ordered.sort(axis=-1)
    return ordered


def _series_and_band(history: Floats, ordered: Floats) -> tuple[Floats, Floats]:
    """Return the last 365 days followed by the median ahead, and the percentiles from the issue date on."""
    band = quantiles(ordered, ordered.shape[-1], SHARES)
    return np.concatenate([history[:, -YEAR:], band[:, MEDIAN, 1:]], axis=-1), band


def _highest_month(daily: Floats, months: Integers, thresholds: Sequence[float]) -> Floats:
    """Return the month, from 1, with the highest mean of (cell, day) values, or NaN if all are negligible."""
    means = np.stack([daily[:, months == month].mean(axis=1) for month in range(1, 13)], axis=1)
    return np.where(means.max(axis=1) >= negligible_value(thresholds), 1 + means.argmax(axis=1), np.nan)


@dataclass(frozen=True)
class Outlook:
    """The calculator of one series' statistics. Without an indicator it gives only the median ahead."""

    timeline: Timeline
    indicator: Indicator | None
    warm_up_years: int

    def statistics(
        self, history: Floats, members: Floats | None, unsettled_days: Floats | float = 0
    ) -> dict[str, Floats]:
        """Return, by name, each statistic for which there are enough members and past years.

        `history` is (cell, day), and `members` is (cell, member, day ahead).

        Cells come first. Then come the percentiles, if there are any, and then the days or the leads.
        Curves end on the last published day, and those of the spread start on the issue date.
        """
        if members is None:
            members = np.empty((len(history), 1, 0), "f4")
        ordered = sorted_members_ahead(history, members)
        series, band = _series_and_band(history, ordered)
        by_name = {"series": series}
        if self.indicator is None:
            return by_name
        spread = {"band": band}
        if (days := self.indicator.mean_days) > 1:
            ordered, history = sorted_members_ahead(history, members, days), trailing_mean(history, days)
            by_name["mean"], band = _series_and_band(history, ordered)
            spread["mean_band"] = band
        value = by_name["value"] = band[:, MEDIAN, self.timeline.leads]
        by_name["risk"] = classes(value, self.indicator.thresholds)
        if self.timeline.has_spread:
            by_name |= spread | self._ensemble_statistics(self.indicator, ordered, band[:, MEDIAN])
        if self.timeline.normal_years(self.warm_up_years):
            by_name |= self._normal_statistics(self.indicator, history, value, unsettled_days)
        return by_name

    def _ensemble_statistics(
        self, indicator: Indicator, ordered: Floats, median: Floats
    ) -> dict[str, Floats]:
        """Return the ensemble's mean, its chance (%) of high risk, and the days to high risk and peak.

        The days count from the issue date. `first_high` is NaN where high risk never becomes likely.
        """
        complete = np.isfinite(ordered[..., -1])  # members that lack weather sort last
        chance = 100 * reaches_class(ordered, indicator.thresholds, HIGH).mean(axis=-1)
        is_likely_high, is_always_complete = chance >= LIKELY_PERCENT, complete.all(axis=-1)
        return {
            "expected": ordered.mean(axis=-1),
            "chance_high": np.where(complete, chance, np.nan)[:, self.timeline.leads],
            "first_high": np.where(
                is_always_complete & is_likely_high.any(axis=-1), is_likely_high.argmax(axis=-1), np.nan
            ),
            "peak": np.where(is_always_complete, median.argmax(axis=-1), np.nan),
        }

    def _normal_statistics(
        self, indicator: Indicator, history: Floats, value: Floats, unsettled_days: Floats | float
    ) -> dict[str, Floats]:
        """Return the normal band and its highest month, and each lead's percentile and ratio to normal.

        A cell's normal is of the years after it settled, and is missing if those are too few.
        """
        timeline, at_leads = self.timeline, YEAR - 1 + np.array(self.timeline.leads)
        normal = np.full((len(history), len(SHARES), len(timeline.published)), np.nan, "f4")
        percentile = np.full(value.shape, np.nan)
        unsettled_years = np.ceil(np.broadcast_to(unsettled_days, len(history)) / YEAR)
        first_years = np.maximum(unsettled_years, self.warm_up_years)
        for years in np.unique(first_years[np.isfinite(first_years)]).astype(int).tolist():
            if timeline.normal_years(years):
                cells = np.flatnonzero(first_years == years)
                sources = timeline.published_normal_sources(years)
                normal[cells] = sample_quantiles(history, cells, sources, SHARES)
                samples = sorted_samples(history, sources[at_leads])[cells]
                percentile[cells] = percentile_rank(value[cells], samples, indicator.resolution)
        ratio = ratio_to(value, normal[:, MEDIAN, at_leads], indicator.thresholds)
        peak_month = _highest_month(
            normal[:, MEDIAN, :YEAR], timeline.published[:YEAR].month.to_numpy(), indicator.thresholds
        )
        return {"normal": normal, "percentile": percentile, "ratio": ratio, "usual_peak_month": peak_month}
