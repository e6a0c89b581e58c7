"""Regridding: bilinear for temperature, and from the nearest cell for rain.

Averaging neighbours would turn one cell's storm into several cells' drizzle, and both parasites'
responses to rain are far from linear.
"""

import math
from itertools import product
from typing import Literal

import numpy as np

from grids.space.grid import Array, Grid

Method = Literal["bilinear", "nearest"]
# In source cells. Coastal land often lies in a cell that the source counts as sea.
COASTAL_REACH = 1.5


def _source_positions(source: Grid, target: Grid) -> tuple[Array, Array]:
    """Return each target cell's centre as a fractional row and column of the source grid."""
    rows = (source.north - target.lat) / source.lat_step
    columns = (target.lon - source.west) / source.lon_step
    row, column = np.meshgrid(np.round(rows, 9), np.round(columns, 9), indexing="ij")
    return row.ravel(), column.ravel()


def _fraction(position: Array) -> Array:
    # Rounded, so that weights and their ties are the same whichever cell the source starts at.
    return np.round(position - np.floor(position), 9)


def _cells_at(row: Array, column: Array, down: int, right: int, known: Array) -> tuple[Array, Array]:
    """Return the flat source cell that many steps from each place's north-west one, and if it is known."""
    r, c = np.floor(row).astype(int) + down, np.floor(column).astype(int) + right
    on_grid = (r >= 0) & (r < known.shape[0]) & (c >= 0) & (c < known.shape[1])
    cell = np.where(on_grid, r * known.shape[1] + c, 0)
    return cell, on_grid & known.ravel()[cell]


def _corners(row: Array, column: Array, known: Array) -> tuple[Array, Array]:
    """Return the source cells around each place, and their weights if they have data, as (4, place)."""
    south, east = _fraction(row), _fraction(column)
    cells, weights = [], []
    for down, right in product((0, 1), repeat=2):
        cell, is_known = _cells_at(row, column, down, right, known)
        cells.append(cell)
        weights.append((1 - abs(south - down)) * (1 - abs(east - right)) * is_known)
    return np.array(cells), np.array(weights)


def _nearest_known(row: Array, column: Array, known: Array) -> tuple[Array, Array]:
    """Return each place's nearest known cell, and whether it is in reach. Ties go north, then west."""
    south, east = _fraction(row), _fraction(column)
    nearest, least_squared = np.zeros(len(row), int), np.full(len(row), np.inf)
    for down, right in product(range(-math.floor(COASTAL_REACH), math.ceil(COASTAL_REACH) + 1), repeat=2):
        cell, is_known = _cells_at(row, column, down, right, known)
        squared = np.round((south - down) ** 2 + (east - right) ** 2, 9)
        is_nearer = is_known & (squared < least_squared)
        nearest[is_nearer], least_squared[is_nearer] = cell[is_nearer], squared[is_nearer]
    return nearest, least_squared <= COASTAL_REACH**2


def source_weights(source: Grid, known: Array, target: Grid, method: Method) -> tuple[Array, Array]:
    """Return the flat source cells of each target cell and their weights, both as (target cell, 4).

    Only `known` cells get weight. A target's weights sum to 1, or to 0 if it is beyond their reach.
    """
    row, column = _source_positions(source, target)
    cells, weights = _corners(row, column, known)
    if method == "nearest":
        is_heaviest = np.arange(4)[:, None] == weights.argmax(axis=0)
        weights = (is_heaviest & (weights > 0)).astype(float)
    stranded = np.flatnonzero(weights.sum(axis=0) == 0)
    cells[0, stranded], weights[0, stranded] = _nearest_known(row[stranded], column[stranded], known)
    beyond = (row < -0.5) | (row > source.rows - 0.5)
    weights[:, beyond | (column < -0.5) | (column > source.columns - 0.5)] = 0
    totals = weights.sum(axis=0)
    return cells.T, (weights / np.where(totals > 0, totals, 1)).astype("f4").T


class Regridder:
    """A callable that regrids maps from the `known` source cells. Targets beyond their reach stay missing."""

    def __init__(self, source: Grid, known: Array, target: Grid, method: Method) -> None:
        from scipy import sparse  # slow to load

        cells, weights = source_weights(source, known, target, method)
        self.covered = weights.any(axis=1).reshape(target.shape)
        place, corner = np.nonzero(weights)
        self._matrix = sparse.csr_array(
            (weights[place, corner], (place, cells[place, corner])), (target.cells, source.cells)
        )

    def __call__(self, values: Array) -> Array:
        """Return (..., row, column) values of the source grid on the target grid."""
        flat = values.reshape(-1, self._matrix.shape[1])
        result = (self._matrix @ flat.T).T.reshape(*values.shape[:-2], *self.covered.shape)
        result[..., ~self.covered] = np.nan
        return result


def regrid(values: Array, source: Grid, target: Grid, method: Method) -> Array:
    """Return (step, row, column) values on the target grid, using the source cells that have any data."""
    return Regridder(source, np.asarray(np.isfinite(values).any(axis=0)), target, method)(values)
