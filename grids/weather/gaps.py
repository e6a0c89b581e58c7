"""Filling of missing days. Missing weather is never taken for zero."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.quality import QualityCounts

LONGEST_SHORT_GAP = 5  # days
SEASON_DAYS = 31
LEAST_SAMPLES = 15  # in a season's mean, so that one storm beside a gap cannot fill all of it


class GapError(InputError):
    """A gap that cannot be filled."""


def _neighbours(missing: Array) -> tuple[Array, Array]:
    """Return, for each (day, place), the previous and the next day with a value.

    Where there is none they are -1 and the number of days.
    """
    day = np.arange(len(missing), dtype="i4")[:, None]
    before = np.maximum.accumulate(np.where(missing, -1, day), axis=0)
    after = np.minimum.accumulate(np.where(missing, len(missing), day)[::-1], axis=0)[::-1]
    return before, after


def _season_means(values: Array, days: pd.DatetimeIndex, day: Array, place: Array) -> Array:
    """Return each `place`'s mean for the month around its `day`, in that year and all earlier ones.

    Later years are added one by one until there are `LEAST_SAMPLES` values. If all the years have too few,
    the season is widened. The mean is NaN where no year has any value in that month.
    """
    # Running totals are summed in order of time, so later days cannot change even their rounding.
    running_totals, running_counts = np.zeros((2, len(days) + 1, values.shape[1]))
    np.cumsum(np.nan_to_num(values), axis=0, dtype="f8", out=running_totals[1:])
    np.cumsum(np.isfinite(values), axis=0, out=running_counts[1:])

    def season_totals(day: Array, place: Array, reach: int) -> tuple[Array, Array]:
        """Return the sum and the number of the values within `reach` days of each date."""
        gap_year, into_year = days.year.to_numpy()[day], days.day_of_year.to_numpy()[day] - 1
        sums, counts = np.zeros((2, len(day)))
        for year in range(days[0].year - 1, days[-1].year + 2):  # a window may cross the new year
            centre = (date(year, 1, 1) - days[0].date()).days + into_year
            start, stop = np.clip(centre - reach, 0, len(days)), np.clip(centre + reach + 1, 0, len(days))
            is_used = (year <= gap_year) | (counts < LEAST_SAMPLES)
            sums += np.where(is_used, running_totals[stop, place] - running_totals[start, place], 0)
            counts += np.where(is_used, running_counts[stop, place] - running_counts[start, place], 0)
        return sums, counts

    sums, counts = season_totals(day, place, SEASON_DAYS // 2)
    for reach in range(SEASON_DAYS - 1, 366 // 2, SEASON_DAYS // 2):
        if (too_few := (counts > 0) & (counts < LEAST_SAMPLES)).any():
            sums[too_few], counts[too_few] = season_totals(day[too_few], place[too_few], reach)
    return sums / np.where(counts > 0, counts, np.nan)


def _fill_variable(
    values: Array, days: pd.DatetimeIndex, what: str, fill_long: bool, where: Callable[[int], str]
) -> tuple[Array, int]:
    """Return one variable's (day, place) values with their gaps filled, and how many lay in long gaps.

    Raise `GapError` for a long gap unless `fill_long`, and for a season that no year has.
    """
    missing = np.isnan(values)
    before, after = _neighbours(missing)
    in_long_gap = missing & (after - before - 1 > LONGEST_SHORT_GAP)

    def first_gap(mask: Array) -> str:
        """Return a clause that gives the dates and place of the first gap in the mask."""
        day, place = np.argwhere(mask)[0]
        first, last = days[before[day, place] + 1], days[after[day, place] - 1]
        return (
            f"There is no {what} from {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            f"({(last - first).days + 1} days){where(place)}"
        )

    if in_long_gap.any() and not fill_long:
        raise GapError(
            f"{first_gap(in_long_gap)}. Only gaps of up to {LONGEST_SHORT_GAP} days are filled unasked; "
            "--fill-gaps fills longer ones from the season's mean."
        )
    filled = np.full(values.shape, np.nan)
    filled[missing] = _season_means(values, days, *np.nonzero(missing))
    if what == "rain":
        filled = np.maximum(filled, 0)
    else:
        left, right = (np.where(before < 0, after, before), np.where(after == len(days), before, after))
        low, high = (np.take_along_axis(values, side, axis=0) for side in (left, right))
        fraction = (np.arange(len(days))[:, None] - left) / np.maximum(right - left, 1)
        filled = np.where(in_long_gap, filled, low + (high - low) * fraction)
    if (unfillable := missing & np.isnan(filled)).any():
        raise GapError(f"{first_gap(unfillable)}, and no other year has that season to fill it from.")
    return np.where(missing, filled, values), int(in_long_gap.sum())


def _place_among(where: Callable[[int], str], places: Array, index: int) -> str:
    return where(places[index])


def fill_gaps(
    tas: Array, pr: Array, days: pd.DatetimeIndex, fill_long: bool, where: Callable[[int], str]
) -> QualityCounts:
    """Fill the gaps of (day, place) arrays in place, and return the counts of filled values.

    A place that never has one of the two variables loses both. `where` describes a place in errors.

    Temperature is interpolated, or held at either end; rain is the place's mean for the season so far.
    """
    missing_counts = np.isnan(tas).sum(axis=0), np.isnan(pr).sum(axis=0)
    covered = (missing_counts[0] < len(days)) & (missing_counts[1] < len(days))
    tas[:, ~covered] = pr[:, ~covered] = np.nan
    in_long_gaps = 0
    for what, values, count in (("temperature", tas, missing_counts[0]), ("rain", pr, missing_counts[1])):
        if (places := np.flatnonzero(covered & (count > 0))).size:
            values[:, places], long_gap_count = _fill_variable(
                values[:, places], days, what, fill_long, partial(_place_among, where, places)
            )
            in_long_gaps += long_gap_count
    return QualityCounts(
        filled_temperatures=int(missing_counts[0][covered].sum()),
        filled_rain=int(missing_counts[1][covered].sum()),
        filled_in_long_gaps=in_long_gaps,
    )


def with_usable_stretch(error: GapError, tas: Array, pr: Array, days: pd.DatetimeIndex) -> GapError:
    """Return the error with the dates of the longest stretch in which no place has a long gap."""
    missing = np.isnan(np.column_stack([tas, pr]))
    before, after = _neighbours(missing)
    in_long_gap = (after - before - 1 > LONGEST_SHORT_GAP).any(axis=1)
    complete_days = np.flatnonzero(~missing.any(axis=1))
    if not complete_days.size:
        return error
    stretch = np.cumsum(in_long_gap)[complete_days]
    longest_stretch = complete_days[stretch == np.bincount(stretch).argmax()]
    first, last = days[longest_stretch[0]], days[longest_stretch[-1]]
    return GapError(f"{error} The longest stretch without one is --start {first:%F} --end {last:%F}.")


def fill_cells(
    tas: Array,
    pr: Array,
    days: pd.DatetimeIndex,
    grid: Grid,
    cells: Array,
    fill_long: bool,
    check_areas: Callable[[bool, pd.Timestamp, float, float], None],
) -> QualityCounts:
    """Fill the gaps of (day, place) arrays in place, and return the counts of filled values.

    `cells` are the places' flat positions in `grid`, by which errors give their coordinates. `check_areas`
    is the source's, which raises a better error for a gap that comes of files with different areas.
    """

    def where(place: int) -> str:
        row, column = divmod(cells[place], grid.columns)
        return f" at latitude {grid.lat[row]:g}, longitude {grid.lon[column]:g}"

    try:
        return fill_gaps(tas, pr, days, fill_long, where)
    except GapError:
        rows, columns = np.divmod(cells, grid.columns)
        for rain, values in ((False, tas), (True, pr)):
            missing = np.isnan(values)
            before, after = _neighbours(missing)
            in_long_gap = missing & (after - before - 1 > LONGEST_SHORT_GAP) & ~missing.all(axis=0)
            if in_long_gap.any():
                day, place = np.argwhere(in_long_gap)[0]
                check_areas(rain, days[day], grid.lat[rows[place]], grid.lon[columns[place]])
        raise
