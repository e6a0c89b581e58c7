"""Statistics along the last axis of plain arrays."""

from collections.abc import Sequence

import numpy as np

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.compiled import kernel

LOW, MODERATE, HIGH, VERY_HIGH = 1, 2, 3, 4
LIKELY = 3  # the class of presence, of four
TERCILES = (100 / 3, 200 / 3)
STANDING_BREAKS = (10, *TERCILES, 90)  # percentiles, from well below normal to well above
ABOVE_NORMAL = 4  # the first class of those that is
NEGLIGIBLE_SHARE = 1e-3  # of the first threshold


@kernel
def _trailing_means(series: Floats, days: int, means: Floats) -> None:
    sums = np.zeros(series.shape[1] + 1)
    for row in range(len(series)):
        total = 0.0
        for day in range(series.shape[1]):
            total += series[row, day]
            sums[day + 1] = total
        means[row, : days - 1] = np.nan
        ends, starts, out = sums[days:], sums[:-days], means[row, days - 1 :]
        for day in range(len(out)):
            out[day] = (ends[day] - starts[day]) / days


def trailing_mean(series: Floats, days: int) -> Floats:
    """The mean of each day and those before it; the first `days - 1` are missing."""
    if days == 1:
        return series
    rows = np.require(series, requirements=["C", "W"]).reshape(-1, series.shape[-1])
    means = np.empty_like(rows)
    _trailing_means(rows, days, means)
    return means.reshape(series.shape)


@kernel
def _mean_ranks(series: Floats, order: Integers, found: Floats) -> None:
    length = series.shape[1]
    for row in range(len(series)):
        first = 0
        for stop in range(1, length + 1):
            if stop == length or series[row, order[row, stop]] != series[row, order[row, first]]:
                for place in range(first, stop):
                    found[row, order[row, place]] = (first + stop + 1) / 2
                first = stop
        if length and np.isnan(series[row, order[row, length - 1]]):
            found[row] = np.nan


def ranks(series: Floats) -> Floats:
    """Return each value's rank from 1. Ties share their mean rank, and a series with NaN has none."""
    rows = np.require(series, requirements=["C", "W"]).reshape(-1, series.shape[-1])
    found = np.empty(rows.shape)
    _mean_ranks(rows, rows.argsort(axis=-1), found)
    return found.reshape(series.shape)


def sorted_samples(series: Floats, sources: Integers) -> Floats:
    """(..., day, sample): the values at `sources`, in rising order, then NaN for each -1."""
    samples = np.take(series, sources, axis=-1)
    samples[..., sources < 0] = np.inf  # sorts faster than NaN
    samples.sort(axis=-1)
    samples[..., sources < 0] = np.nan
    return samples


def quantile_places(counts: Integers, shares: Sequence[float]) -> tuple[Integers, Integers, Floats]:
    """Return, by (share, day), the places of the sorted samples on either side, and the way between them.

    The i-th of n values stands at i/(n + 1), so that one more value from the same source falls
    inside the 10-90% band eight times in ten. NumPy's default gives 65% with ten members.
    """
    last = np.maximum(counts - 1, 0)
    place = np.clip(np.asarray(shares)[:, None] * (last + 2) - 1, 0, last)
    below = place.astype(int)
    return below, np.minimum(below + 1, last), place - below


def quantiles(ordered: Floats, counts: Integers | int, shares: Sequence[float]) -> Floats:
    """(..., share, day) from sorted (..., day, sample), of which each day has `counts`."""
    days = np.arange(ordered.shape[-2])
    below, above, way = quantile_places(np.broadcast_to(counts, days.shape), shares)
    low, high = ordered[..., days, below], ordered[..., days, above]
    return low + (high - low) * way.astype(ordered.dtype)


def percentile_rank(values: Floats, samples: Floats, resolution: float = 0) -> Floats:
    """The percentage of the samples below each value. Ties, to that share of the value, count half."""
    count = np.isfinite(samples).sum(axis=-1)
    lower, upper = (values[..., None] * (1 + sign * resolution) for sign in (-1, 1))
    below = ((samples < lower).sum(axis=-1) + (samples <= upper).sum(axis=-1)) / 2
    return np.where((count > 0) & np.isfinite(values), 100 * below / np.maximum(count, 1), np.nan)


def classes(values: Floats, thresholds: Sequence[float]) -> Floats:
    """1 below the first threshold, 2 from it on, and so on; missing stays missing.

    Every class in every product comes from here. It compares in single precision, as values are
    stored and as QGIS reads them, or a percentile of exactly two thirds would fall on either side.
    """
    place = np.digitize(np.asarray(values, "f4"), np.asarray(thresholds, "f4"))
    return np.where(np.isnan(values), np.nan, place + 1).astype("f4")


def reaches_class(values: Floats, thresholds: Sequence[float], number: int) -> Flags:
    """Return where `classes` would give that class or a higher one."""
    return np.asarray(values, "f4") >= np.float32(thresholds[number - 2])


def negligible(thresholds: Sequence[float]) -> float:
    """The value below which a ratio to it, or a percentage of it, would be noise."""
    return NEGLIGIBLE_SHARE * thresholds[0]


def ratio_to(values: Floats, base: Floats, thresholds: Sequence[float]) -> Floats:
    """Missing where the base is negligible."""
    return values / np.where(base >= negligible(thresholds), base, np.nan)


def crps(ordered: Floats, truth: Floats) -> Floats:
    """The continuous ranked probability score of sorted members, NaN last, against the truth."""
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    rank = np.arange(1, ordered.shape[-1] + 1)
    error = np.nansum(np.abs(ordered - truth[..., None]) / count, axis=-1)
    return error - np.nansum((2 * rank - count - 1) * ordered.astype("f8") / count**2, axis=-1)
