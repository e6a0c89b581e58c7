"""Missing days. Missing weather is never zero."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.quality import Quality

LONGEST_SHORT_GAP = 5
SEASON_DAYS = 31


def _neighbours(missing: Array) -> tuple[Array, Array]:
    """For each (day, place), the last day with a value and the next; -1 and the length if none."""
    day = np.arange(len(missing), dtype="i4")[:, None]
    before = np.maximum.accumulate(np.where(missing, -1, day), axis=0)
    after = np.minimum.accumulate(np.where(missing, len(missing), day)[::-1], axis=0)[::-1]
    return before, after


def _season_means(values: Array, days: pd.DatetimeIndex) -> Array:
    """Each place's mean for the month around each day, over all years."""
    from scipy.ndimage import uniform_filter1d  # slow to load

    day_of_year = np.minimum(days.day_of_year, 365) - 1
    sums, counts = np.zeros((2, 365, values.shape[1]))
    np.add.at(sums, day_of_year, np.nan_to_num(values))
    np.add.at(counts, day_of_year, np.isfinite(values))
    sums, counts = (uniform_filter1d(a, SEASON_DAYS, axis=0, mode="wrap") for a in (sums, counts))
    return (sums / np.where(counts > 0.5 / SEASON_DAYS, counts, np.nan))[day_of_year]


def _fill(
    values: Array, days: pd.DatetimeIndex, what: str, fill_long: bool, where: Callable[[int], str]
) -> tuple[Array, int]:
    missing = np.isnan(values)
    before, after = _neighbours(missing)
    long = missing & (after - before - 1 > LONGEST_SHORT_GAP)

    def first_gap(among: Array) -> str:
        day, place = np.argwhere(among)[0]
        first, last = days[before[day, place] + 1], days[after[day, place] - 1]
        return (
            f"There is no {what} from {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            f"({(last - first).days + 1} days){where(place)}"
        )

    if long.any() and not fill_long:
        raise InputError(
            f"{first_gap(long)}. Only gaps of up to {LONGEST_SHORT_GAP} days are filled unasked; "
            "--fill-gaps fills longer ones from the season's mean."
        )
    filled = _season_means(values, days)
    if what == "rain":
        filled = np.maximum(filled, 0)
    else:
        left, right = (np.where(before < 0, after, before), np.where(after == len(days), before, after))
        low, high = (np.take_along_axis(values, side, axis=0) for side in (left, right))
        way = (np.arange(len(days))[:, None] - left) / np.maximum(right - left, 1)
        filled = np.where(long, filled, low + (high - low) * way)
    if (unfillable := missing & np.isnan(filled)).any():
        raise InputError(f"{first_gap(unfillable)}, and no other year has that season to fill it from.")
    return np.where(missing, filled, values), int(long.sum())


def _place_among(where: Callable[[int], str], places: Array, index: int) -> str:
    return where(places[index])


def fill_gaps(
    tas: Array, pr: Array, days: pd.DatetimeIndex, fill_long: bool, where: Callable[[int], str]
) -> Quality:
    """Fill (day, place) arrays in place. A place that never has one of the two loses both.

    Temperature is interpolated, or held at either end; rain is the place's mean for the season.
    """
    absent = np.isnan(tas).sum(axis=0), np.isnan(pr).sum(axis=0)
    covered = (absent[0] < len(days)) & (absent[1] < len(days))
    tas[:, ~covered] = pr[:, ~covered] = np.nan
    in_long_gaps = 0
    for what, values, count in (("temperature", tas, absent[0]), ("rain", pr, absent[1])):
        if (places := np.flatnonzero(covered & (count > 0))).size:
            values[:, places], long = _fill(
                values[:, places], days, what, fill_long, partial(_place_among, where, places)
            )
            in_long_gaps += long
    return Quality(
        filled_temperatures=int(absent[0][covered].sum()),
        filled_rain=int(absent[1][covered].sum()),
        filled_in_long_gaps=in_long_gaps,
    )


def longest_usable_stretch(
    tas: Array, pr: Array, days: pd.DatetimeIndex
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of the longest part of one place's series with only short gaps."""
    missing = np.isnan(np.column_stack([tas, pr]))
    before, after = _neighbours(missing)
    in_long_gap = (after - before - 1 > LONGEST_SHORT_GAP).any(axis=1)
    complete = np.flatnonzero(~missing.any(axis=1))
    stretch = np.cumsum(in_long_gap)[complete]
    longest = complete[stretch == np.bincount(stretch).argmax()]
    return days[longest[0]], days[longest[-1]]


def fill_cells(
    tas: Array, pr: Array, days: pd.DatetimeIndex, grid: Grid, cells: Array, fill_long: bool
) -> Quality:
    """Fill (day, place) arrays in place. `cells` are the places' flat positions in `grid`."""

    def where(place: int) -> str:
        row, column = divmod(cells[place], grid.columns)
        return f" at latitude {grid.lat[row]:g}, longitude {grid.lon[column]:g}"

    return fill_gaps(tas, pr, days, fill_long, where)
