"""The weather of a few places, which stand for a whole input."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import Array, Grid

MAX_PLACES = 900


class WeatherSample(NamedTuple):
    """The (day, place) weather of a few places, in °C and mm. Only a lone station may lack its longitude."""

    tas: Array
    pr: Array
    days: pd.DatetimeIndex
    lat: Array
    lon: Array | None

    def during(self, days: slice) -> "WeatherSample":
        return self._replace(tas=self.tas[days], pr=self.pr[days], days=self.days[days])

    def at(self, places: Array) -> "WeatherSample":
        """Return the sample at the places that an index or a mask selects."""
        lon = None if self.lon is None else self.lon[places]
        # Unlike indexing, `take` keeps each day's values together, so short periods are quick to sum.
        columns = np.arange(len(self.lat))[places]
        tas, pr = self.tas.take(columns, axis=1), self.pr.take(columns, axis=1)
        return WeatherSample(tas, pr, self.days, self.lat[places], lon)


def sample_slices(covered: Array, places: float = MAX_PLACES) -> tuple[slice, slice]:
    """Return slices of evenly spaced rows and columns that pick about `places` cells, one or more covered."""
    row, column = np.argwhere(covered)[0] if covered.any() else (0, 0)
    step = math.ceil(math.sqrt(covered.size / places))
    return slice(row % step, None, step), slice(column % step, None, step)


def site_sample(weather: xr.Dataset, lat: float, lon: float | None) -> WeatherSample:
    """Return one station's weather as a sample of one place."""
    tas, pr = (weather[name].values[:, None] for name in ("tas", "pr"))
    return WeatherSample(
        tas, pr, weather.indexes["time"], np.array([lat]), None if lon is None else np.array([lon])
    )


def grid_sample(
    tas: Array, pr: Array, days: pd.DatetimeIndex, grid: Grid, cells: tuple[slice, slice]
) -> WeatherSample:
    """Return a sample of those of the grid's `cells` that have weather.

    `tas` and `pr` are the (day, row, column) values of those cells alone.
    """
    lat, lon = np.meshgrid(grid.lat[cells[0]], grid.lon[cells[1]], indexing="ij")
    all_cells = WeatherSample(
        tas.reshape(len(days), -1), pr.reshape(len(days), -1), days, lat.ravel(), lon.ravel()
    )
    return all_cells.at(np.flatnonzero((np.isfinite(all_cells.tas) | np.isfinite(all_cells.pr)).any(axis=0)))


def concat_samples(samples: Sequence[WeatherSample]) -> WeatherSample:
    """Return the samples of several parts of one grid as one sample."""
    tas, pr, days, lat, lon = zip(*samples, strict=True)
    return WeatherSample(np.hstack(tas), np.hstack(pr), days[0], np.hstack(lat), np.hstack(lon))
