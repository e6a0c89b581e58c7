"""Regular latitude-longitude grids, north up."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from grids.errors import InputError

Array = NDArray[Any]
# A 0.05° national run of 45 years has 294,000 cells and 16,400 days.
MAX_CELLS = 2_000_000
MAX_DAYS = 40_000
# Of a step. Coordinates stored as float32 or with three decimals are off by less.
COORDINATE_TOLERANCE = 0.02
LONE_CELL_STEP = 0.1
MIN_SNAP_DEGREES = 2e-5  # more than float32's rounding of a coordinate


class Box(NamedTuple):
    """A bounding box in degrees of longitude and latitude."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return f"longitude {self.west:g} to {self.east:g}, latitude {self.south:g} to {self.north:g}"

    def padded(self, degrees: float) -> "Box":
        return Box(self.west - degrees, self.south - degrees, self.east + degrees, self.north + degrees)

    def intersection(self, other: "Box") -> "Box | None":
        """Return the box that both boxes share, or None if they share no area."""
        shared = Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))
        return shared if shared.west < shared.east and shared.south < shared.north else None

    @classmethod
    def around(cls, boxes: "list[Box]") -> Self:
        """Return the smallest box that contains all the boxes."""
        west, south, east, north = zip(*boxes, strict=True)
        return cls(min(west), min(south), max(east), max(north))


ARGENTINA = Box(-74, -56, -53, -21)


def _snap(value: float, within: float) -> float:
    """Return the nearest multiple of 1, 1/40, 1/240 or 1/1200, the first that is no further than `within`.

    If none is so near, return the value rounded to seven decimals.
    """
    for denominator in (1, 40, 240, 1200):
        multiple = float(Fraction(round(value * denominator), denominator))
        if abs(multiple - value) <= within:
            return multiple
    return round(float(value), 7)


def _fit_axis(centres: Array, name: str, label: str) -> tuple[float, float | None]:
    """Return the first centre and the step of evenly rising coordinates. A single centre has no step.

    Both are snapped to a simple fraction of a degree, if one lies within the coordinates' noise.
    """
    if not np.isfinite(centres).all():
        raise InputError(f"{label}: the {name} coordinate has missing values.")
    if centres.size == 1:
        return _snap(float(centres[0]), MIN_SNAP_DEGREES), None
    index = np.arange(centres.size)
    step, first = np.polyfit(index, centres, 1)
    noise = np.abs(first + step * index - centres).max()
    if noise > COORDINATE_TOLERANCE * step:
        raise InputError(f"{label}: the {name} steps are uneven; regrid it to a regular grid first.")
    slack = max(3 * noise, MIN_SNAP_DEGREES)
    return _snap(first, slack), _snap(step, 2 * slack / index[-1])


@dataclass(frozen=True)
class Grid:
    """A regular latitude-longitude grid in degrees, whose first row is the northernmost."""

    north: float  # centre of the first cell
    west: float
    lat_step: float
    lon_step: float
    rows: int
    columns: int

    @classmethod
    def fitted(cls, lat: Array, lon: Array, label: str) -> Self:
        """Return the grid with these rising cell centres, ignoring floating-point noise in them."""
        south, lat_step = _fit_axis(np.asarray(lat, "f8"), "latitude", label)
        west, lon_step = _fit_axis(np.asarray(lon, "f8"), "longitude", label)
        lat_step = lat_step or lon_step or LONE_CELL_STEP
        north = round(south + lat_step * (len(lat) - 1), 9)
        return cls(north, west, lat_step, lon_step or lat_step, len(lat), len(lon))

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> Self:
        """Return the grid of a dataset or array that this package made."""
        fitted = cls.fitted(data["lat"].values[::-1], data["lon"].values, "The grid")
        steps = {f"{axis}_step": data[axis].attrs.get("step") for axis in ("lat", "lon")}
        return replace(fitted, **{name: step for name, step in steps.items() if step})

    @classmethod
    def with_step(cls, step: float, box: Box) -> Self:
        """Return the grid that covers the box with cells whose edges are multiples of `step` degrees."""
        return cls(step / 2, step / 2, step, step, 1, 1).covering(box)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def lat(self) -> Array:
        return np.round(self.north - self.lat_step * np.arange(self.rows), 10)

    @property
    def lon(self) -> Array:
        return np.round(self.west + self.lon_step * np.arange(self.columns), 10)

    @property
    def coords(self) -> dict[str, xr.Variable]:
        """Return `lat` and `lon` as xarray coordinates with CF attributes."""
        north = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
        east = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}
        return {
            "lat": xr.Variable("lat", self.lat, north | {"step": self.lat_step}),
            "lon": xr.Variable("lon", self.lon, east | {"step": self.lon_step}),
        }

    @property
    def box(self) -> Box:
        """Return the box of the cells' outer edges."""
        west, north = self.west - self.lon_step / 2, self.north + self.lat_step / 2
        edges = west, north - self.rows * self.lat_step, west + self.columns * self.lon_step, north
        return Box(*(round(edge, 10) for edge in edges))

    @property
    def transform(self) -> Affine:
        return Affine(self.lon_step, 0, self.box.west, 0, -self.lat_step, self.box.north)

    @property
    def resolution(self) -> str:
        """Return the cell size as text, such as "0.1°" or "0.5° × 0.625°"."""
        steps = dict.fromkeys(f"{step:.4g}°" for step in (self.lat_step, self.lon_step))
        return " × ".join(steps)

    def window(self, rows: slice, columns: slice) -> Self:
        """Return the grid of these rows and columns. The slices may reach beyond this grid."""
        return replace(
            self,
            north=round(self.north - rows.start * self.lat_step, 10),
            west=round(self.west + columns.start * self.lon_step, 10),
            rows=rows.stop - rows.start,
            columns=columns.stop - columns.start,
        )

    def _lattice_slices(self, box: Box) -> tuple[slice, slice]:
        """Return the rows and columns, at least one of each, that overlap the box on the endless lattice."""

        def between(first: float, last: float) -> slice:
            start = math.floor(first + 1e-6)
            return slice(start, max(math.ceil(last - 1e-6), start + 1))

        grid_box = self.box
        return (
            between(
                (grid_box.north - box.north) / self.lat_step, (grid_box.north - box.south) / self.lat_step
            ),
            between((box.west - grid_box.west) / self.lon_step, (box.east - grid_box.west) / self.lon_step),
        )

    def slices(self, box: Box) -> tuple[slice, slice]:
        """Return this grid's rows and columns that overlap the box, or the nearest if it only grazes."""

        def clipped(part: slice, length: int) -> slice:
            return slice(min(max(part.start, 0), length - 1), min(max(part.stop, 1), length))

        rows, columns = self._lattice_slices(box)
        return clipped(rows, self.rows), clipped(columns, self.columns)

    def cells_at(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Return the row and column of the cell that holds each point. Both are -1 off the grid.

        A point on a cell's edge belongs to the cell to its north or east.
        """
        # The small step keeps rounding from choosing the side.
        columns, rows = np.floor(~self.transform * (lon + 1e-7, lat + 1e-7))
        inside = (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)
        return np.where(inside, rows, -1).astype(int), np.where(inside, columns, -1).astype(int)

    def covering(self, box: Box) -> Self:
        """Return the cells of this lattice that overlap the box, also beyond this grid."""
        return self.window(*self._lattice_slices(box))

    def offset_in(self, other: "Grid") -> tuple[int, int] | None:
        """Return the row and column of `other` at which this grid starts, or None if they do not align."""
        rows = (other.north - self.lat) / other.lat_step - np.arange(self.rows)
        columns = (self.lon - other.west) / other.lon_step - np.arange(self.columns)
        offset = round(rows[0]), round(columns[0])
        same_steps = np.allclose(
            (self.lat_step, self.lon_step), (other.lat_step, other.lon_step), COORDINATE_TOLERANCE
        )
        drift = max(np.abs(rows - offset[0]).max(), np.abs(columns - offset[1]).max())
        return offset if same_steps and drift <= COORDINATE_TOLERANCE else None


def check_size(grid: Grid, days: int) -> None:
    """Raise `InputError` if the grid has too many cells or the weather too many days."""
    if grid.cells > MAX_CELLS:
        raise InputError(
            f"The grid would have {grid.cells:,} cells of {grid.resolution}, and the limit is "
            f"{MAX_CELLS:,}. Use a smaller region or coarser cells."
        )
    if days > MAX_DAYS:
        raise InputError(f"The weather spans {days:,} days, and the limit is {MAX_DAYS:,}.")
