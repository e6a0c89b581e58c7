"""The weather of a few places, which stand for a whole input."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import Array, Grid

MOST_PLACES = 900


class Sample(NamedTuple):
    """Weather as (day, place). Only a lone station may lack its longitude."""

    tas: Array
    pr: Array
    days: pd.DatetimeIndex
    lat: Array
    lon: Array | None

    def during(self, days: slice) -> "Sample":
        return self._replace(tas=self.tas[days], pr=self.pr[days], days=self.days[days])

    def at(self, places: Array) -> "Sample":
        lon = None if self.lon is None else self.lon[places]
        # Unlike indexing, `take` keeps each day's values together, so short periods are quick to sum.
        columns = np.arange(len(self.lat))[places]
        tas, pr = self.tas.take(columns, axis=1), self.pr.take(columns, axis=1)
        return Sample(tas, pr, self.days, self.lat[places], lon)


def sampling(covered: Array, places: float = MOST_PLACES) -> tuple[slice, slice]:
    """Evenly spaced rows and columns, with at least one of the covered cells."""
    row, column = np.argwhere(covered)[0] if covered.any() else (0, 0)
    step = math.ceil(math.sqrt(covered.size / places))
    return slice(row % step, None, step), slice(column % step, None, step)


def site_sample(weather: xr.Dataset, lat: float, lon: float | None) -> Sample:
    tas, pr = (weather[name].values[:, None] for name in ("tas", "pr"))
    return Sample(tas, pr, weather.indexes["time"], np.array([lat]), None if lon is None else np.array([lon]))


def sample_of(
    tas: Array, pr: Array, days: pd.DatetimeIndex, grid: Grid, cells: tuple[slice, slice]
) -> Sample:
    """`tas` and `pr` are (day, row, column) of those `cells`. The ones without weather are left out."""
    lat, lon = np.meshgrid(grid.lat[cells[0]], grid.lon[cells[1]], indexing="ij")
    whole = Sample(tas.reshape(len(days), -1), pr.reshape(len(days), -1), days, lat.ravel(), lon.ravel())
    return whole.at(np.flatnonzero((np.isfinite(whole.tas) | np.isfinite(whole.pr)).any(axis=0)))


def joined(samples: Sequence[Sample]) -> Sample:
    """Of parts of one grid."""
    tas, pr, days, lat, lon = zip(*samples, strict=True)
    return Sample(np.hstack(tas), np.hstack(pr), days[0], np.hstack(lat), np.hstack(lon))
