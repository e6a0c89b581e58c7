"""Means over polygons, weighted by the area that each shares with each cell."""

import copy
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from grids.space.grid import Array, Box, Grid

EARTH_RADIUS_KM = 6371.0088
SLIVER_KM2 = 1e-6  # what rounding leaves where an edge runs along a cell's


def _equal_area(points: Array) -> Array:
    """Return (lon, lat) points in km on Lambert's cylindrical projection, in which cells stay rectangles."""
    lon, lat = np.radians(points).T
    return EARTH_RADIUS_KM * np.column_stack([lon, np.sin(lat)])


def _shared_areas(shape: shapely.Geometry, projected: shapely.Geometry, grid: Grid) -> tuple[Array, Array]:
    """Return the flat indices of the cells that a shape overlaps, and the km² that it shares with each.

    `projected` is the same shape in the equal-area projection.
    """
    window = None if shape.is_empty else grid.box.intersection(Box(*shape.bounds))
    if window is None:
        return np.empty(0, int), np.empty(0)
    row, column = (index.ravel() for index in np.mgrid[grid.slices(window)])
    centres, half = (
        np.column_stack([grid.lon[column], grid.lat[row]]),
        np.array([grid.lon_step, grid.lat_step]) / 2,
    )
    cell_boxes = shapely.box(*_equal_area(centres - half).T, *_equal_area(centres + half).T)
    shapely.prepare(projected)
    inside = shapely.contains_properly(projected, cell_boxes)
    on_edge = ~inside & shapely.intersects(projected, cell_boxes)
    areas = shapely.area(cell_boxes) * inside
    areas[on_edge] = shapely.area(shapely.intersection(cell_boxes[on_edge], projected))
    is_kept = areas > SLIVER_KM2
    return (row * grid.columns + column)[is_kept], areas[is_kept]


def _project_shapes(shapes: Sequence[shapely.Geometry]) -> Array:
    """Return the shapes in the equal-area projection, in km."""
    return shapely.make_valid(shapely.transform(shapely.segmentize(shapes, 0.1), _equal_area))


def area_km2(shapes: Sequence[shapely.Geometry]) -> Array:
    """Return the area of each shape in km²."""
    return shapely.area(_project_shapes(shapes))


class Zones:
    """A set of polygons, with the area that each shares with each cell of a grid."""

    def __init__(self, shapes: Sequence[shapely.Geometry | None], grid: Grid) -> None:
        shapes = [shape or shapely.Polygon() for shape in shapes]
        projected = _project_shapes(shapes)
        cells, areas = zip(
            *(_shared_areas(*pair, grid) for pair in zip(shapes, projected, strict=True)), strict=True
        )
        starts = np.cumsum([0, *map(len, cells)])
        shape = len(shapes), grid.cells
        self._grid = grid
        self._by_zone = sparse.csr_array((np.concatenate(areas), np.concatenate(cells), starts), shape)
        self._weights = self._by_zone.tocsc()
        self.area_km2: Array = shapely.area(projected)

    @property
    def weights(self) -> sparse.csr_array:
        """The km² that each zone shares with each cell, as (zone, cell)."""
        return self._by_zone

    def within(self, cells: Array, zones: Array | None = None) -> "Zones":
        """Return the same zones, restricted to the cells that are true in `cells`.

        A zone that is false in `zones` keeps no cells, and so has no mean.
        """
        restricted = copy.copy(self)
        weights = self._by_zone.multiply(cells.ravel())
        restricted._by_zone = sparse.csr_array(weights if zones is None else weights.multiply(zones[:, None]))
        restricted._weights = restricted._by_zone.tocsc()
        return restricted

    def spread(self, values: Array) -> Array:
        """Return a map of one value per zone. Each cell gets the area-weighted mean of its zones, or NaN."""
        known = np.isfinite(values)
        sums, areas = np.where(known, values, 0) @ self._weights, known.astype("f8") @ self._weights
        return (sums / np.where(areas > 0, areas, np.nan)).reshape(self._grid.shape)

    def majority(self, values: Array) -> Array:
        """Return a map of one value per zone. Each cell gets the value that covers most of it, or NaN.

        Of values that cover it equally, it gets the greatest.
        """
        distinct, which = np.unique(-values, return_inverse=True)
        by_value = sparse.csr_array((np.ones(len(values)), (which, np.arange(len(values)))))
        areas = sparse.csc_array(by_value @ self._weights)
        areas.data = areas.data.astype("f4")  # so that rounding does not break a tie
        areas.sort_indices()
        chosen = np.where(areas.sum(axis=0) > 0, -distinct[areas.argmax(axis=0)], np.nan)
        return chosen.reshape(self._grid.shape)

    def area_of(self, cells: Array) -> Array:
        """Return the km² of each zone within the cells that are true."""
        return self._weights @ cells.ravel().astype("f8")

    def area_under(self, zone: int, others: Sequence[int], cells: Array) -> float:
        """Return the km² of one zone that the `others` cover, within the cells that are true.

        The overlap is estimated cell by cell, as the smaller of the two areas there.
        """
        own, theirs = (self._by_zone[list(rows)].sum(axis=0) for rows in ([zone], others))
        return float(np.minimum(own, theirs)[cells.ravel()].sum())

    def mean(self, values: xr.Variable | Array, rows_at_once: int | None = None) -> Array:
        """Return area-weighted (zone, ...) means of (..., row, column) values.

        Missing cells are left out, and a zone that has no others gets NaN.

        A zone is one of the shapes given. `rows_at_once` limits how many rows of the grid are read together.
        """
        leading, columns = values.shape[:-2], self._grid.columns
        sums, areas = np.zeros((2, len(self.area_km2), int(np.prod(leading))))
        height = rows_at_once or self._grid.rows
        for top in range(0, self._grid.rows, height):
            weights = self._weights[:, top * columns : min(top + height, self._grid.rows) * columns]
            if weighted_cells := np.flatnonzero(np.diff(weights.indptr)).tolist():
                band = (
                    np.asarray(values[..., top : top + height, :])
                    .reshape(sums.shape[1], -1)
                    .T[weighted_cells]
                )
                sums += weights[:, weighted_cells] @ np.nan_to_num(band)
                areas += weights[:, weighted_cells] @ np.isfinite(band)
        return (sums / np.where(areas > 0, areas, np.nan)).reshape(-1, *leading)


@lru_cache(maxsize=4)  # for each of two species, the provinces alone and all the places
def shared_zones(shapes: tuple[shapely.Geometry | None, ...], grid: Grid) -> Zones:
    """Return the shapes' zones. The topics of one species have the same, and so do a backfill's issues."""
    return Zones(shapes, grid)
