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


def area_means(weather: xr.Dataset, quantity: Quantity, box: Box | None = None) -> pd.Series:
    """Return each day's mean in °C or mm over the cells and any members, without the days that lack one."""
    weather = weather.sortby("lat", ascending=False).transpose("time", ..., "lat", "lon")
    cells = _counted_cells(Grid.of(weather), box)
    means = [
        pd.DataFrame(weather[name].values[..., cells].reshape(weather.sizes["time"], -1)).mean(axis=1)
        for name in QUANTITIES[quantity]
    ]
    return pd.Series(np.mean(means, axis=0, dtype="f8"), weather.indexes["time"]).dropna().sort_index()


def _window_sums(series: pd.Series, length: int) -> pd.Series:
    """Return the sum of each run of `length` days, on its last day. It is NaN if a day is missing."""
    return series.rolling(f"{length}D", min_periods=length).sum()


def _days_within(failed: pd.Series, length: int) -> pd.DatetimeIndex:
    """Return the days of the windows that failed, which are marked on their last days."""
    ends = pd.DatetimeIndex(failed.index[failed])
    return ends[:0].append([ends - pd.Timedelta(days=back) for back in range(length)]).unique()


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

    def _limits(self, days: pd.DatetimeIndex, length: int) -> tuple[pd.Series | float, pd.Series | float]:
        """Return the least and the most that the sum of `length` days can be."""
        if self.record is not None and len(self.record) >= MIN_RECORD_DAYS:
            sums = _window_sums(self.record, length)
            if self.quantity == "tas":
                return sums.min() - DEGREES_APART * length, sums.max() + DEGREES_APART * length
            return (sums.min() - self._margin_mm) / UNDER_RECORD_RAIN, OVER_RECORD_RAIN * sums.max()
        if self.quantity == "tas":
            usual = _window_sums(self.usual(days), length)
            return usual - DEGREES_FROM_USUAL * length, usual + DEGREES_FROM_USUAL * length
        wettest = self._usual_terms[0] * (length + STORM_DAYS * math.sqrt(length))
        return -math.inf, OVER_RECORD_RAIN * (wettest + self._margin_mm)

    def beyond_climate(self, series: pd.Series) -> pd.DatetimeIndex:
        """Return the days of the spells that are far beyond anything in the area's climate."""
        found = pd.DatetimeIndex([])
        for length in {*SHORT_WINDOWS, min(max(len(series), 1), LONG_WINDOW)}:
            sums, (least, most) = _window_sums(series, length), self._limits(series.index, length)
            found = found.union(_days_within((sums < least) | (sums > most), length))
        return found

    def _exceeds(self, one: pd.Series, other: pd.Series, length: int) -> pd.Series:
        """Return whether `one` is far above `other` in each window."""
        if self.quantity == "tas":
            return _window_sums(one - other, length) > DEGREES_APART * length
        # Sources may put a storm on the day before or after.
        before, after = (
            other.reindex(other.index + pd.Timedelta(days=shift), fill_value=0).to_numpy()
            for shift in (-length, 1)
        )
        allowed = RAIN_RATIO * (_window_sums(other, length) + before + after) + self._margin_mm
        return _window_sums(one, length) > allowed

    def disagreements(self, series: pd.Series, other: pd.Series, shortest: int = 1) -> pd.DatetimeIndex:
        """Return the days of the spells, of `shortest` days or more, in which two sources are far apart."""
        series, other = series.align(other, join="inner")
        found = pd.DatetimeIndex([])
        for length in {*SHORT_WINDOWS, min(len(series), LONG_WINDOW)}:
            if length >= shortest:
                apart = self._exceeds(series, other, length) | self._exceeds(other, series, length)
                found = found.union(_days_within(apart, length))
        return found

    def _distance_from_usual(self, series: pd.Series) -> float:
        found, usual = series.mean(), self.usual(series.index).mean()
        if self.quantity == "tas":
            return float(abs(found - usual))
        return abs(math.log(max(found, 1e-9) / max(usual, 0.1)))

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
