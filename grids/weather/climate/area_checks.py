"""Tests of a source's daily means over an area: against another source, and against the area's climate.

They look for mistakes of units, and let any real storm or drought pass. docs/providers.md gives the limits.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from grids.space.grid import Array, Box, Grid
from grids.space.regions import find_region
from grids.weather.climate.climatology import LocalClimatology, Quantity, harmonics

QUANTITIES: dict[Quantity, tuple[str, ...]] = {"tas": ("tasmin", "tasmax"), "pr": ("pr",)}
SHORT_WINDOWS, LONG_WINDOW = (1, 3, 7), 30  # days
# Sources' rain may differ by this factor, plus a margin in mm that shrinks as the area grows.
RAIN_RATIO, MARGIN_MM_AT_ONE_DEGREE = 5, 30
OVER_RECORD_RAIN, UNDER_RECORD_RAIN, DEGREES_APART = 2.5, 3, 8
MIN_RECORD_DAYS = 365
DROUGHT_WEIGHT = 0.6  # a third of the usual rain is less strange than three times it
# Without a record: the wettest spell has this many more days' usual rain for each root of its length.
STORM_DAYS, DEGREES_FROM_USUAL = 12, 18


@cache
def _counted_cells(grid: Grid, box: Box | None) -> Array:
    """Return the mask of the cells in the box and in Argentina, or of all the box's if none are there."""
    lon, lat = np.meshgrid(grid.lon, grid.lat)
    inside = shapely.contains_xy(shapely.box(*box or grid.box), lon, lat)
    # Some sources cover the sea and some do not.
    on_land = inside & shapely.contains_xy(find_region("argentina").shape, lon, lat)
    return on_land if on_land.any() else inside


def quantities_of(weather: xr.Dataset) -> list[Quantity]:
    """Return the quantities that the weather has."""
    return [quantity for quantity, names in QUANTITIES.items() if names[0] in weather]


def area_means(weather: xr.Dataset, quantity: Quantity, box: Box | None = None) -> pd.Series:
    """Return the daily means of north-up weather over cells and any members, on the days that have one."""
    cells, days = _counted_cells(Grid.of(weather), box), weather.indexes["time"]
    maps = (weather.variables[name].transpose("time", ..., "lat", "lon") for name in QUANTITIES[quantity])
    values = np.hstack([one.values[..., cells].reshape(len(days), -1) for one in maps])
    counts = np.isfinite(values).sum(axis=1)
    means = pd.Series(np.nansum(values, axis=1, dtype="f8") / np.maximum(counts, 1), days)
    return means[counts > 0].sort_index()


def _window_sums(values: Array, length: int) -> Array:
    """Return the sum of each run of `length` days, on its first day. It is NaN if a day is missing."""
    return np.convolve(np.append(values, np.full(length - 1, np.nan)), np.ones(length), "valid")


def _within_windows(failed: Array, length: int) -> Array:
    """Return which days lie in the windows that failed, which are marked on their first days."""
    return np.convolve(failed, np.ones(length))[: len(failed)] > 0


@dataclass(frozen=True)
class AreaCheck:
    """The tests of one quantity over a grid's area, or the part of it in `box`."""

    quantity: Quantity
    grid: Grid
    box: Box | None = None
    record: pd.Series | None = None  # the area's own past means; with too few, the built-in climate serves

    @cached_property
    def _margin_mm(self) -> float:
        area = _counted_cells(self.grid, self.box).sum() * self.grid.lat_step * self.grid.lon_step
        return MARGIN_MM_AT_ONE_DEGREE / math.sqrt(max(area, 1))

    @cached_property
    def _usual_terms(self) -> Array:
        rows, columns = np.nonzero(_counted_cells(self.grid, self.box))
        some = slice(None, None, len(rows) // 1000 + 1)
        around = LocalClimatology(self.grid.lat[rows[some]], self.grid.lon[columns[some]])
        return around.typical_terms(self.quantity).mean(axis=0)

    def usual(self, days: pd.DatetimeIndex) -> pd.Series:
        """Return the built-in climate's mean for each day."""
        return pd.Series(harmonics(days) @ self._usual_terms, days)

    def _limits(self, days: pd.DatetimeIndex, length: int) -> tuple[Array | float, Array | float]:
        """Return the least and the most that the sum of `length` days can be."""
        if self.record is not None and len(self.record) >= MIN_RECORD_DAYS:
            sums = _window_sums(self.record.to_numpy(), length)
            least, most = np.nanmin(sums), np.nanmax(sums)
            if self.quantity == "tas":
                return least - DEGREES_APART * length, most + DEGREES_APART * length
            return (least - self._margin_mm) / UNDER_RECORD_RAIN, OVER_RECORD_RAIN * most
        if self.quantity == "tas":
            usual = _window_sums(self.usual(days).to_numpy(), length)
            return usual - DEGREES_FROM_USUAL * length, usual + DEGREES_FROM_USUAL * length
        wettest = self._usual_terms[0] * (length + STORM_DAYS * math.sqrt(length))
        return -math.inf, OVER_RECORD_RAIN * (wettest + self._margin_mm)

    def beyond_climate(self, series: pd.Series) -> pd.DatetimeIndex:
        """Return the days of the spells that are far beyond anything in the area's climate."""
        daily = series.asfreq("D")
        found = np.zeros(len(daily), bool)
        for length in {*SHORT_WINDOWS, min(len(series), LONG_WINDOW)} if len(series) else ():
            sums, (least, most) = _window_sums(daily.to_numpy(), length), self._limits(daily.index, length)
            found |= _within_windows((sums < least) | (sums > most), length)
        return daily.index[found]

    def _exceeds(self, one: Array, other: Array, length: int, unknown: float) -> Array:
        """Return whether `one` is far above `other` in each window.

        A day beside the window that `other` lacks counts as `unknown` mm, and NaN lets the window pass.
        """
        if self.quantity == "tas":
            return _window_sums(one - other, length) > DEGREES_APART * length
        # Sources may put a storm on the day before or after.
        padded = np.nan_to_num(np.pad(other, 1, constant_values=np.nan), nan=unknown)
        limit = RAIN_RATIO * _window_sums(padded, length + 2)[: len(one)] + self._margin_mm
        return _window_sums(np.where(np.isnan(other), np.nan, one), length) > limit

    def disagreements(self, series: pd.Series, other: pd.Series, shortest: int = 1) -> pd.DatetimeIndex:
        """Return the days of the spells, of `shortest` days or more, in which two sources are far apart."""
        shared = series.index.intersection(other.index)
        daily = pd.DataFrame({"ours": series, "theirs": other}).sort_index().asfreq("D")
        (ours, theirs), found = daily.to_numpy().T, np.zeros(len(daily), bool)
        for length in {*SHORT_WINDOWS, longest := min(len(shared), LONG_WINDOW)}:
            if shortest <= length <= len(shared):
                unknown = 0 if length == longest else np.nan  # or a short batch would never be judged
                for one, another in ((ours, theirs), (theirs, ours)):
                    found |= _within_windows(self._exceeds(one, another, length, unknown), length)
        return daily.index[found]

    def _distance_from_usual(self, series: pd.Series) -> float:
        found, usual = series.mean(), self.usual(series.index).mean()
        if self.quantity == "tas":
            return float(abs(found - usual))
        wetness = math.log(max(found, 1e-9) / max(usual, 0.1))
        return max(wetness, -DROUGHT_WEIGHT * wetness)

    def faults_against(self, series: pd.Series, other: pd.Series, shortest: int = 1) -> pd.DatetimeIndex:
        """Return the days on which two sources disagree, unless it is `other` that is the less usual."""
        days = self.disagreements(series, other, shortest)
        if days.empty or self._distance_from_usual(series[days]) < self._distance_from_usual(other[days]):
            return days[:0]
        return days

    def describe(self, series: pd.Series, other: pd.Series | None = None, name: str = "") -> str:
        """Return a clause that sets these days' values beside the source `name`'s, or else the usual."""
        beside = self.usual(series.index) if other is None else other[series.index]
        found, expected = (
            f"{one.sum():,.1f} mm of rain" if self.quantity == "pr" else f"a mean of {one.mean():.1f} °C"
            for one in (series, beside)
        )
        where = f"{expected} is usual" if other is None else f"{name} has {expected}"
        return f"{found} from {series.index[0]:%F} to {series.index[-1]:%F}, where {where}"
