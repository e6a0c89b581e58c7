"""Statistics along the last axis of plain arrays."""

from collections.abc import Sequence

import numpy as np

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.compiled import kernel

LOW, HIGH = 1, 3  # of the four classes of risk: low, moderate, high and very high
LIKELY = 3  # of the four classes of presence
TERCILES = (100 / 3, 200 / 3)
PERCENTILE_BREAKS = (10, *TERCILES, 90)  # percentiles, from well below normal to well above
ABOVE_NORMAL = 4  # the first of the classes of percentile that is above normal
NEGLIGIBLE_SHARE = 1e-3  # of the first threshold


@kernel
def _trailing_means(series: Floats, days: int, means: Floats) -> None:
    """Write the trailing means over `days` of each row of `series` into `means`."""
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
    """Return the mean of the `days` days that end on each day. The first `days - 1` are NaN."""
    if days == 1:
        return series
    rows = np.require(series, requirements=["C", "W"]).reshape(-1, series.shape[-1])
    means = np.empty_like(rows)
    _trailing_means(rows, days, means)
    return means.reshape(series.shape)


@kernel
def _mean_ranks(series: Floats, order: Integers, ranks: Floats) -> None:
    """Write the ranks of each row into `ranks`, given the `order` that sorts the row.

    Ranks start at 1, and ties share their mean rank. A row with any NaN gets NaN throughout.
    """
    length = series.shape[1]
    for row in range(len(series)):
        first = 0
        for stop in range(1, length + 1):
            if stop == length or series[row, order[row, stop]] != series[row, order[row, first]]:
                for place in range(first, stop):
                    ranks[row, order[row, place]] = (first + stop + 1) / 2
                first = stop
        if length and np.isnan(series[row, order[row, length - 1]]):
            ranks[row] = np.nan


def ranks(series: Floats) -> Floats:
    """Return each value's rank from 1. Ties share their mean rank, and a series with NaN has none."""
    rows = np.require(series, requirements=["C", "W"]).reshape(-1, series.shape[-1])
    found = np.empty(rows.shape)
    _mean_ranks(rows, rows.argsort(axis=-1), found)
    return found.reshape(series.shape)


def sorted_samples(series: Floats, sources: Integers) -> Floats:
    """Return the values on the days in `sources`, sorted, as (..., day, sample).

    `sources` is (day, sample). Each row may end in -1s, which give NaN.
    """
    samples = np.take(series, sources, axis=-1)
    samples[..., sources < 0] = np.inf  # sorts faster than NaN
    samples.sort(axis=-1)
    samples[..., sources < 0] = np.nan
    return samples


def quantile_positions(counts: Integers, shares: Sequence[float]) -> tuple[Integers, Integers, Floats]:
    """Return the indices of the sorted samples below and above each quantile, and the fraction between.

    Each result is (share, day), and `counts` is the number of samples on each day.

    The i-th of n values stands at i/(n + 1), so that one more value from the same source falls
    inside the 10-90% band eight times in ten. NumPy's default gives 65% with ten members.
    """
    last = np.maximum(counts - 1, 0)
    place = np.clip(np.asarray(shares)[:, None] * (last + 2) - 1, 0, last)
    below = place.astype(int)
    return below, np.minimum(below + 1, last), place - below


def quantiles(ordered: Floats, counts: Integers | int, shares: Sequence[float]) -> Floats:
    """Return the quantiles at `shares` (0-1) as (..., share, day), from sorted (..., day, sample).

    Each day has `counts` samples.
    """
    days = np.arange(ordered.shape[-2])
    below, above, fraction = quantile_positions(np.broadcast_to(counts, days.shape), shares)
    low, high = ordered[..., days, below], ordered[..., days, above]
    return low + (high - low) * fraction.astype(ordered.dtype)


def percentile_rank(values: Floats, samples: Floats, resolution: float = 0) -> Floats:
    """Return the percentage (0-100) of the samples that are below each value, with ties counted half.

    A sample is a tie if it differs from the value by no more than the share `resolution` of it.
    """
    count = np.isfinite(samples).sum(axis=-1)
    lower, upper = (values[..., None] * (1 + sign * resolution) for sign in (-1, 1))
    n_below = (samples < lower).sum(axis=-1)
    n_tied = (samples <= upper).sum(axis=-1) - n_below
    rank = n_below + n_tied / 2
    return np.where((count > 0) & np.isfinite(values), 100 * rank / np.maximum(count, 1), np.nan)


def classes(values: Floats, thresholds: Sequence[float]) -> Floats:
    """Return each value's class: 1 below the first threshold, 2 from it on, and so on. NaN stays NaN.

    Every class in every product comes from here. It compares in single precision, as values are
    stored and as QGIS reads them, or a percentile of exactly two thirds would fall on either side.
    """
    place = np.digitize(np.asarray(values, "f4"), np.asarray(thresholds, "f4"))
    return np.where(np.isnan(values), np.nan, place + 1).astype("f4")


def reaches_class(values: Floats, thresholds: Sequence[float], number: int) -> Flags:
    """Return where `classes` would give that class or a higher one."""
    return np.asarray(values, "f4") >= np.float32(thresholds[number - 2])


def negligible_value(thresholds: Sequence[float]) -> float:
    """Return the value below which a ratio to it, or a percentage of it, would be noise."""
    return NEGLIGIBLE_SHARE * thresholds[0]


def ratio_to(values: Floats, base: Floats, thresholds: Sequence[float]) -> Floats:
    """Return `values` / `base`, or NaN where the base is negligible beside the class thresholds."""
    return values / np.where(base >= negligible_value(thresholds), base, np.nan)


def crps(ordered: Floats, truth: Floats) -> Floats:
    """Return the continuous ranked probability score of an ensemble, in the units of `truth`.

    The members are on the last axis of `ordered`, sorted, with any NaN last.
    """
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    rank = np.arange(1, ordered.shape[-1] + 1)
    error = np.nansum(np.abs(ordered - truth[..., None]) / count, axis=-1)
    # Half the mean distance between two members, which their ranks give without a loop over pairs.
    spread = np.nansum((2 * rank - count - 1) * ordered.astype("f8") / count**2, axis=-1)
    return error - spread
