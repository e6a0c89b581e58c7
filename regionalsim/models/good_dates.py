"""Decide which dates for a treatment do about as well as the best, and whether any is worth it."""

import numpy as np

from regionalsim.core.arrays import Floats

# A treatment hardly works if its best date reduces the yearly mean by a smaller percentage.
HARDLY_WORKS_BELOW = 10
# Dates this near the best trade places between neighbouring cells, and between spans of years.
TOLERANCE_POINTS, TOLERANCE_SHARE = 3, 0.1


def good_dates(reductions: Floats) -> Floats:
    """Return whether each date does about as well as the best, from reductions (%) along the last axis.

    None does where the treatment hardly works, or where the reductions are NaN.
    """
    shown = np.round(reductions)  # so that dates which print alike are judged alike
    best = shown.max(axis=-1, keepdims=True)
    near = shown >= best - np.maximum(TOLERANCE_POINTS, TOLERANCE_SHARE * best)
    return near & (best >= HARDLY_WORKS_BELOW)


def runs_of(chosen: Floats) -> list[list[int]]:
    """Return the positions in each unbroken run of chosen dates. A run may cross the end of the year."""
    runs: list[list[int]] = []
    for position in np.flatnonzero(chosen).tolist():
        if runs and runs[-1][-1] == position - 1:
            runs[-1].append(position)
        else:
            runs.append([position])
    if len(runs) > 1 and chosen[0] and chosen[-1]:
        runs = [runs[-1] + runs[0], *runs[1:-1]]
    return runs
