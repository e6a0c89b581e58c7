"""Round the daily series to fewer digits, so that they compress to under half the size."""

from collections.abc import Sequence

import numpy as np

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.compiled import kernel
from regionalsim.core.days import YEAR
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable

KEPT_BITS = 10  # of 23, which leaves an error of under 0.05%
_DROPPED = 23 - KEPT_BITS


@kernel
def _round(series: Floats, bits: Integers, thresholds: Floats, exact_days: Flags, rounded: Floats) -> None:
    """Write `series` into `rounded` with `KEPT_BITS` of mantissa. `bits` is `series` viewed as integers.

    A value stays exact on `exact_days`, if it is not finite, or if rounding would take it across a
    threshold.
    """
    rounded_bits = rounded.view(np.uint32)
    for row in range(len(series)):
        exact_row, rounded_row = series[row], rounded[row]
        for day in range(len(exact_row)):
            rounded_bits[row, day] = (bits[row, day] + (1 << (_DROPPED - 1))) >> _DROPPED << _DROPPED
        for day in range(len(exact_row)):
            rounded_row[day] = (
                exact_row[day] if exact_days[day] | (not abs(exact_row[day]) < np.inf) else rounded_row[day]
            )
        for threshold in thresholds:
            for day in range(len(exact_row)):
                rounded_row[day] = (
                    exact_row[day]
                    if (rounded_row[day] >= threshold) != (exact_row[day] >= threshold)
                    else rounded_row[day]
                )


def to_three_digits(series: Floats, thresholds: Sequence[float], exact_days: Flags | None = None) -> Floats:
    """Return (cell, day) `series`, rounded except on `exact_days` and where that would change a class."""
    series = np.require(series, "f4", ["C", "W"])
    rounded = np.empty_like(series)
    exact = np.zeros(series.shape[1], bool) if exact_days is None else exact_days
    _round(series, series.view("u4"), np.array(thresholds, "f4"), exact, rounded)
    return rounded


def days_kept_exact(timeline: Timeline, days_back: Sequence[int]) -> Flags:
    """Return which published days have maps, are the last, or are `days_back` before the issue date."""
    leads = [*(-days for days in days_back), *timeline.leads, timeline.horizon]
    return np.isin(np.arange(len(timeline.published)) - (YEAR - 1), leads)


def class_thresholds(series: Variable, variables: Sequence[Variable]) -> list[float]:
    """Return where a class starts in the series' own legend, or in that of its model's risk maps."""
    risks = (one for one in variables if one.model == series.model and one.legend == "risk")
    return sorted({start for one in (series, *risks) for start in one.breaks})
