"""Look up an issue's values at a user's points, and find why a point has none."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
import shapely

from flows.issue.published import Issue, Subject, species_of
from grids.space.grid import Array
from regionalsim.core.variables import Variable
from regionalsim.forecast.outlook_variables import Curve, curve_name

# Outlines are coarse, so a farm on the coast or by a border may seem to lie this far beyond it.
BORDER_DEGREES = 0.05


class PointStatus(StrEnum):
    """Whether a point has a topic's figures or, if not, why. The values are published in `places.csv`."""

    OK = "ok"
    NO_POSITION = "no position"
    SWAPPED = "signs missing or axes swapped"
    NOT_ON_LAND = "at sea or abroad"
    OUTSIDE = "outside the region"
    NO_DATA = "no data"
    BEYOND_RANGE = "beyond the range"


class CellSeries(NamedTuple):
    """One cell's series of a topic, on the issue's days. Ahead of the issue date it is the median."""

    daily: Array
    curves: dict[Curve, Array]


def _is_near(shape: shapely.Geometry, lat: Array, lon: Array) -> Array:
    """Return whether each point is in the shape, or within `BORDER_DEGREES` of it."""
    shapely.prepare(shape)
    near = shapely.contains_xy(shape, lon, lat)
    doubtful = ~near & np.isfinite(lat)
    near[doubtful] = shapely.dwithin(shape, shapely.points(lon[doubtful], lat[doubtful]), BORDER_DEGREES)
    return near


@dataclass(frozen=True)
class PointFacts:
    """An issue's values at some points. `lat` and `lon` are NaN for a point without a position."""

    issue: Issue
    lat: Array
    lon: Array
    _looked_up: dict[str, Array] = field(default_factory=dict, init=False)

    @cached_property
    def cells(self) -> tuple[Array, Array]:
        """The row and column of each point's cell. Both are -1 off the grid."""
        return self.issue.grid.cells_at(self.lat, self.lon)

    def _raw(self, variable: Variable) -> Array:
        """Return a map's value in each point's cell, whatever the point's status."""
        rows, columns = self.cells
        return np.where(rows >= 0, self.issue.values(variable)[rows, columns], np.nan).astype("f4")

    @cached_property
    def _reasons_to_be_outside(self) -> Array:
        """For each point, the status that it gets if a topic's region does not hold it."""
        lat, lon, land = self.lat, self.lon, self.issue.outlines.country
        on_land = _is_near(land, lat, lon)
        # Argentina is south and west, and its latitudes and longitudes hardly overlap.
        south, west = np.where(on_land, np.nan, -abs(lat)), -abs(lon)
        is_mistyped = shapely.contains_xy(land, west, south) | shapely.contains_xy(land, south, west)
        return np.select(
            [np.isnan(lat), on_land, is_mistyped],
            [PointStatus.NO_POSITION, PointStatus.OUTSIDE, PointStatus.SWAPPED],
            PointStatus.NOT_ON_LAND,
        )

    @cached_property
    def statuses(self) -> dict[str, Array]:
        """By topic, the value of each point's `PointStatus`."""
        rows, columns = self.cells
        return {
            subject.topic.prefix: np.select(
                [
                    ~_is_near(subject.region.shape, self.lat, self.lon),
                    np.isnan(self._raw(subject.risk)),
                    self.issue.beyond_range(subject.risk)[rows, columns],
                ],
                [self._reasons_to_be_outside, PointStatus.NO_DATA, PointStatus.BEYOND_RANGE],
                PointStatus.OK,
            )
            for subject in self.issue.subjects
        }

    def status(self, subject: Subject, point: int) -> PointStatus:
        return PointStatus(self.statuses[subject.topic.prefix][point])

    def values(self, variable: Variable) -> Array:
        """Return a map's value at each point, or NaN where it does not apply."""
        if variable.name not in self._looked_up:
            self._looked_up[variable.name] = self._look_up(variable)
        return self._looked_up[variable.name]

    def _look_up(self, variable: Variable) -> Array:
        """Return a map's values, blank at the points outside its species' region or range."""
        own = [one for one in self.issue.subjects if one.species == species_of(variable)]
        allowed = [PointStatus.OK, PointStatus.NO_DATA]  # a blank parameter leaves other maps their values
        if variable.legend == "range":
            allowed.append(PointStatus.BEYOND_RANGE)
        if own:
            applies = np.isin(self.statuses[own[0].topic.prefix], allowed)
        else:  # a species without a risk map
            applies = _is_near(self.issue.region_of(variable), self.lat, self.lon)
            applies &= ~self.issue.beyond_range(variable)[self.cells]
        return np.where(applies, self._raw(variable), np.float32("nan"))

    def series_names(self, subject: Subject) -> list[str]:
        """Return the names of the arrays that `series` reads."""
        names = [subject.risk.series, *(curve_name(subject.risk.series, one) for one in get_args(Curve))]
        return [name for name in names if name in self.issue.data]

    def series(self, subject: Subject, point: int) -> CellSeries:
        """Return a topic's series and curves in one point's cell."""
        row, column = (int(index[point]) for index in self.cells)
        stored = {curve: self.issue.curve(subject, curve) for curve in (None, *get_args(Curve))}
        found = {curve: one[:, row, column].values for curve, one in stored.items() if one is not None}
        return CellSeries(found[None], {curve: values for curve, values in found.items() if curve})
