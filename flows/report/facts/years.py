"""Compare the years: ranks, the endemic channel, the trend and the means of groups.

The tables here are (..., step, year), with NaN for a period that is not whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from grids.space.grid import Array
from regionalsim.core.statistics import percentile_rank, quantiles

MIN_YEARS = 5  # for a percentile, a channel, a trend or an anomaly
CONFIDENCE = 0.95


class YearRanks(NamedTuple):
    """How each period stands among the same period of all the years, as (step, year)."""

    percentile: Array  # among the other years
    rank: Array  # from 1 for the highest; ties share the better rank
    years: Array  # that were ranked, with its own


def year_ranks(table: Array, resolution: float = 0) -> YearRanks:
    """Return each period's standing. For its percentile, values within the share `resolution` are ties."""
    others = np.where(np.eye(table.shape[-1], dtype=bool), np.nan, table[:, None, :])
    years = np.where(np.isfinite(table), np.isfinite(table).sum(axis=-1, keepdims=True), np.nan)
    # Near ties do not chain, so with them a year could rank first below a higher one.
    rank = 1 + (others > table[..., None]).sum(axis=-1)
    percentile = percentile_rank(table, others, resolution)
    return YearRanks(
        np.where(years >= MIN_YEARS, percentile, np.nan), np.where(years > 1, rank, np.nan), years
    )


def last_year(table: Array) -> int:
    """Return the position of the last year that has a whole period."""
    return int(np.flatnonzero(np.isfinite(table).any(axis=0)).max(initial=0))


def channel(past: Array) -> Array:
    """Return the three quartiles of past years as (quartile, step), or NaN where the years are too few."""
    counts = np.isfinite(past).sum(axis=-1)
    if not (counts >= MIN_YEARS).any():
        return np.full((3, len(past)), np.nan)
    return np.where(counts >= MIN_YEARS, quantiles(np.sort(past), counts, (0.25, 0.5, 0.75)), np.nan)


class Trend(NamedTuple):
    """A least-squares line through yearly values, with the half widths of its confidence intervals."""

    slope: float  # a year
    slope_margin: float
    years: Array
    line: Array  # at those years
    line_margin: Array


def trend(years: Sequence[int], values: Array) -> Trend | None:
    """Return the trend of the values that are not NaN, or None if they are too few."""
    known = np.isfinite(values)
    if (count := int(known.sum())) < MIN_YEARS:
        return None
    used, y = np.array(years)[known], values[known].astype("f8")
    x = used - used.mean()
    slope = x @ (y - y.mean()) / (x @ x)
    line = y.mean() + slope * x
    scatter = stdtrit(count - 2, (1 + CONFIDENCE) / 2) * np.sqrt(((y - line) ** 2).sum() / (count - 2))
    return Trend(slope, scatter / np.sqrt(x @ x), used, line, scatter * np.sqrt(1 / count + x**2 / (x @ x)))


class Composite(NamedTuple):
    """Some years taken together, as (..., step)."""

    years: Array  # how many have a value
    mean: Array
    minimum: Array
    maximum: Array
    anomaly: Array  # the mean, less that of all the years


def _count_and_mean(table: Array) -> tuple[Array, Array]:
    """Return the number of years that have a value, and their mean."""
    count = np.isfinite(table).sum(axis=-1)
    return count, np.nansum(table, axis=-1, dtype="f8") / np.where(count, count, np.nan)


def normal(table: Array) -> Array:
    """Return the mean of all the years as (..., step), or NaN where they are too few."""
    count, mean = _count_and_mean(table)
    return np.where(count >= MIN_YEARS, mean, np.nan)


def composite(table: Array, chosen: Array) -> Composite:
    """Return the composite of the years that are true in `chosen`."""
    own = np.where(chosen, table, np.nan)
    count, mean = _count_and_mean(own)
    return Composite(count, mean, np.fmin.reduce(own, -1), np.fmax.reduce(own, -1), mean - normal(table))
