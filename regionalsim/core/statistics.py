"""Statistics along the last axis of plain arrays."""

from collections.abc import Sequence

import numpy as np

from regionalsim.core.arrays import Floats, Integers


def trailing_mean(series: Floats, days: int) -> Floats:
    """The mean of each day and those before it; the first `days - 1` are missing."""
    if days == 1:
        return series
    sums = np.cumsum(series, axis=-1, dtype="f8")
    means = np.full(series.shape, np.nan, series.dtype)
    means[..., days - 1] = sums[..., days - 1] / days
    means[..., days:] = (sums[..., days:] - sums[..., :-days]) / days
    return means


def sorted_samples(series: Floats, sources: Integers) -> Floats:
    """(..., day, sample): the values at `sources`, in rising order, then NaN for each -1."""
    samples = np.take(series, sources, axis=-1)
    samples[..., sources < 0] = np.inf  # sorts faster than NaN
    samples.sort(axis=-1)
    samples[..., sources < 0] = np.nan
    return samples


def quantiles(ordered: Floats, counts: Integers | int, shares: Sequence[float]) -> Floats:
    """(..., share, day) from sorted (..., day, sample), of which each day has `counts`.

    The i-th of n values stands at i/(n + 1), so that one more value from the same source falls
    inside the 10-90% band eight times in ten. NumPy's default gives 65% with ten members.
    """
    days = np.arange(ordered.shape[-2])
    last = np.maximum(np.broadcast_to(counts, days.shape) - 1, 0)
    place = np.clip(np.asarray(shares)[:, None] * (last + 2) - 1, 0, last)
    below = place.astype(int)
    low, high = ordered[..., days, below], ordered[..., days, np.minimum(below + 1, last)]
    return low + (high - low) * (place - below).astype(ordered.dtype)


def percentile_rank(values: Floats, samples: Floats) -> Floats:
    """The percentage of the samples below each value, with ties counted half."""
    count = np.isfinite(samples).sum(axis=-1)
    below = (samples < values[..., None]).sum(axis=-1) + (samples == values[..., None]).sum(-1) / 2
    return np.where((count > 0) & np.isfinite(values), 100 * below / np.maximum(count, 1), np.nan)


def classes(values: Floats, thresholds: Sequence[float]) -> Floats:
    """1 below the first threshold, 2 from it on, and so on; missing stays missing."""
    return np.where(np.isnan(values), np.nan, np.digitize(values, thresholds) + 1).astype("f4")


def crps(ordered: Floats, truth: Floats) -> Floats:
    """The continuous ranked probability score of sorted members, NaN last, against the truth."""
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    rank = np.arange(1, ordered.shape[-1] + 1)
    error = np.nansum(np.abs(ordered - truth[..., None]) / count, axis=-1)
    return error - np.nansum((2 * rank - count - 1) * ordered.astype("f8") / count**2, axis=-1)
