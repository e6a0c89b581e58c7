"""Compute quantiles over chosen days of many cells' series, from which the normals are made.

A national issue sorts 25 million short lists. A sorting network makes the same comparisons whatever the
values, so it sorts many cells at once in vector instructions, several times faster than `numpy.sort`.
"""

from collections.abc import Sequence

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import kernel
from regionalsim.core.statistics import quantile_positions

CELLS_AT_ONCE = 64


@kernel
def _sorting_network(count: int) -> Integers:
    """Return the pairs of places that Batcher's merge exchange compares to sort `count` values.

    This is algorithm 5.2.2M in volume 3 of Knuth's The Art of Computer Programming.
    """
    pairs, pair_count, top = np.empty((count * count, 2), "i8"), 0, 1
    while 2 * top < count:
        top *= 2
    p = top
    while p:
        q, r, distance = top, 0, p
        while distance:
            for i in range(count - distance):
                if i & p == r:
                    pairs[pair_count, 0], pairs[pair_count, 1] = i, i + distance
                    pair_count += 1
            distance, q, r = q - p, q // 2, p
        p //= 2
    return pairs[:pair_count]


@kernel
def _sample_quantiles(
    series: Floats,
    cells: Integers,
    sources: Integers,
    below: Integers,
    above: Integers,
    fraction: Floats,
    out: Floats,
) -> None:
    """Write the quantiles of `sample_quantiles` into `out`, sorting `CELLS_AT_ONCE` cells together.

    `below`, `above` and `fraction` come from `quantile_positions`.
    """
    pairs = _sorting_network(sources.shape[1])
    by_day = np.zeros((series.shape[1], CELLS_AT_ONCE), "f4")
    samples = np.empty((sources.shape[1], CELLS_AT_ONCE), "f4")
    for first in range(0, len(cells), CELLS_AT_ONCE):
        width = min(CELLS_AT_ONCE, len(cells) - first)
        for start in range(0, series.shape[1], 64):  # in pieces that stay in the processor's cache
            for lane in range(width):
                piece = series[cells[first + lane], start : start + 64]
                for day in range(len(piece)):
                    by_day[start + day, lane] = piece[day]
        for day in range(len(sources)):
            for sample in range(sources.shape[1]):
                source = sources[day, sample]
                for lane in range(CELLS_AT_ONCE):
                    samples[sample, lane] = by_day[source, lane] if source >= 0 else np.inf
            for pair in range(len(pairs)):
                lower, upper = samples[pairs[pair, 0]], samples[pairs[pair, 1]]
                for lane in range(len(lower)):
                    # `if` and `min` compile to masked stores, which take thrice as long on AMD processors.
                    one, other = lower[lane], upper[lane]
                    lower[lane], upper[lane] = np.minimum(one, other), np.maximum(one, other)
            for share in range(len(below)):
                for lane in range(width):
                    low, high = samples[below[share, day], lane], samples[above[share, day], lane]
                    out[first + lane, share, day] = low + (high - low) * fraction[share, day]


def sample_quantiles(series: Floats, cells: Integers, sources: Integers, shares: Sequence[float]) -> Floats:
    """Return the quantiles at `shares` (0-1), as (cell, share, day), for some `cells` of `series`.

    `series` is (cell, day).

    `sources` is (day, sample): the days that each quantile is taken of, and then -1s. A day with only -1s
    is missing. A cell's series must be missing on all of those days or on none.
    """
    below, above, fraction = quantile_positions((sources >= 0).sum(axis=1), shares)
    result = np.empty((len(cells), len(shares), len(sources)), "f4")
    series, sources = np.require(series, "f4", ["C", "W"]), np.ascontiguousarray(sources)
    _sample_quantiles(series, cells, sources, below, above, fraction.astype("f4"), result)
    return result
