"""Draw what surrounds a map's cells: its outlines, towns, scale and inset, in its projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import pyproj
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from flows.report.common.legends import OUTSIDE_COLOUR
from flows.report.figures.drawing import INK, MUTED
from grids.space.grid import ARGENTINA, Array, Box
from grids.space.outlines import TIERRA_DEL_FUEGO, Outlines
from grids.space.towns import towns
from regionalsim.core.words import Words

# Degrees of latitude. The longest province has 8, and the smaller of the default regions 19.
NATIONAL_FROM = 14
MALVINAS = Box(-61.5, -52.5, -57.6, -50.9)
ANTARCTIC_SECTOR = shapely.box(-74, -90, -25, -60)
KM_PER_DEGREE = 111
MAX_TOWNS, TOWN_POINTS = 24, 5.8
SMALL_MAP_POINTS = 300  # in height
SHORT_NAMES = {"San Salvador de Jujuy": "Jujuy", "San Miguel de Tucumán": "Tucumán"}
HALO = [withStroke(linewidth=1.6, foreground="white")]
TOWN_DOT: dict[str, Any] = {
    "marker": "o",
    "color": INK,
    "ms": 2.4,
    "mec": "white",
    "mew": 0.4,
    "ls": "",
    "zorder": 5,
}
LETTER_WIDTH = 0.6  # of the font's size
Shapes: TypeAlias = shapely.Geometry | Sequence[shapely.Geometry]


@dataclass(frozen=True)
class Projection:
    """An azimuthal equidistant projection to kilometres east and north of a centre.

    Across the mainland, lengths are true within 1%.
    """

    lon: float
    lat: float

    @cached_property
    def _projection(self) -> pyproj.Proj:
        return pyproj.Proj(proj="aeqd", lon_0=self.lon, lat_0=self.lat, R=6_371_000, units="km")

    def points(self, lon: Any, lat: Any) -> tuple[Array, Array]:
        """Return the projected x and y of the points, in km."""
        return self._projection(lon, lat)

    def _path(self, shapes: Shapes) -> Path:
        """Return the projected polygons as one path."""
        parts = shapely.get_parts(shapes)
        # Holes run the other way round, which is how a path knows them.
        polygons = shapely.orient_polygons(parts[shapely.area(parts) > 0])
        rings = shapely.segmentize(shapely.get_rings(polygons), 0.5)
        lengths = shapely.get_num_coordinates(rings)
        ends = np.cumsum(lengths)
        codes = np.full(lengths.sum(), Path.LINETO)
        codes[ends - lengths], codes[ends - 1] = Path.MOVETO, Path.CLOSEPOLY
        return Path(np.column_stack(self.points(*shapely.get_coordinates(rings).T)), codes)

    def box(self, shapes: Shapes) -> Box:
        """Return the bounds of the projected polygons, in km."""
        points = np.asarray(self._path(shapes).vertices)
        return Box(*points.min(axis=0), *points.max(axis=0))

    def patch(self, axes: Axes, shapes: Shapes, **style: Any) -> PathPatch:
        """Draw the polygons on the axes in that style, and return the patch."""
        patch = PathPatch(self._path(shapes), joinstyle="round", **style)
        axes.add_artist(patch)  # `add_patch` would spend most of a map's time on its limits
        return patch

    def lines(self, axes: Axes, shapes: Shapes, colour: str, width: float) -> None:
        """Draw the polygons' outlines, `width` points thick, above the cells."""
        self.patch(axes, shapes, fill=False, edgecolor=colour, linewidth=width, zorder=3)


INSET_PROJECTION = Projection(-55, -58)


def _set_view(axes: Axes, bounds: Box) -> None:
    """Make the axes show `bounds` at equal scales, with no ticks."""
    axes.set(xlim=(bounds.west, bounds.east), ylim=(bounds.south, bounds.north), aspect="equal")
    axes.set(xticks=[], yticks=[])


@dataclass(frozen=True)
class Frame:
    """The extent and projection of a map, and all that is drawn on it besides the cells."""

    outlines: Outlines
    subject: shapely.Geometry  # what must be in view
    is_national: bool = False

    @classmethod
    def around(cls, subject: shapely.Geometry, outlines: Outlines) -> Self:
        """Return a frame around `subject`, or around the whole country if it spans much of that."""
        box = Box(*subject.bounds)
        if box.north - box.south >= NATIONAL_FROM and box.intersection(ARGENTINA.padded(1)) == box:
            return cls(outlines, shapely.clip_by_rect(outlines.country, *ARGENTINA), is_national=True)
        return cls(outlines, subject)

    @cached_property
    def _has_islands(self) -> bool:
        """Whether to show the Malvinas and the inset: on maps of the country or of Tierra del Fuego.

        A map of a farm in that province does not show them, or the farm would be a speck.
        """
        province = self.outlines.modelled.set_index("name").geometry[TIERRA_DEL_FUEGO]
        return self.is_national or bool(self.subject.intersection(province).area > province.area / 2)

    @cached_property
    def projection(self) -> Projection:
        """The projection, centred on the subject."""
        west, south, east, north = self.subject.bounds
        return Projection((west + east) / 2, (south + north) / 2)

    @cached_property
    def bounds(self) -> Box:
        """The extent of the map, in projected km."""
        shown = [self.subject, shapely.box(*MALVINAS)] if self._has_islands else [self.subject]
        box = self.projection.box(shown)
        margin = (0.01 if self.is_national else 0.06) * max(box.north - box.south, box.east - box.west)
        return box.padded(margin)

    @property
    def height_per_width(self) -> float:
        return (self.bounds.north - self.bounds.south) / (self.bounds.east - self.bounds.west)

    @cached_property
    def _provinces(self) -> list[shapely.Geometry]:
        """The provinces' outlines, clipped near the map and simplified for its scale."""
        near = Box.around([ARGENTINA, Box(*self.subject.bounds)]).padded(3)
        shapes = shapely.clip_by_rect(self.outlines.drawn.geometry.to_numpy(), *near)
        return list(shapely.simplify(shapes, (self.bounds.north - self.bounds.south) / KM_PER_DEGREE / 2000))

    @cached_property
    def _inset_outline(self) -> shapely.Geometry:
        """The country's whole outline, simplified for the inset."""
        return self.outlines.country.simplify(0.05, preserve_topology=False)

    def draw(self, axes: Axes, words: Words) -> None:
        """Draw the land, borders, scale, towns and any inset."""
        # The cells go between the land, at `zorder` 0, and the lines, at 3.
        _set_view(axes, self.bounds)
        axes.set_axis_off()
        axes.apply_aspect()
        self.projection.patch(axes, self._provinces, facecolor=OUTSIDE_COLOUR, linewidth=0, zorder=0)
        self.projection.lines(axes, self._provinces, "#444444", 0.35)
        points_per_km = 72 * axes.bbox.width / axes.figure.dpi / (self.bounds.east - self.bounds.west)
        self._draw_scale(axes, words, points_per_km)
        self._draw_towns(axes, points_per_km)
        if self._has_islands:
            self._draw_islands(axes, words)

    @cached_property
    def _towns_in_view(self) -> pd.DataFrame:
        """The capitals on a national map, and otherwise the towns in or just outside the subject."""
        # A port may lie just off a coarse outline.
        if self.is_national:
            return towns()[towns()["is_capital"]].replace({"name": SHORT_NAMES})
        return towns()[shapely.dwithin(self.subject, shapely.points(towns()[["lon", "lat"]]), 0.02)]

    def _draw_scale(self, axes: Axes, words: Words, points_per_km: float) -> None:
        """Draw a scale bar of a round number of km in the lower left corner."""
        box = self.bounds
        length = MaxNLocator(1, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(0, 12 / points_per_km)[-1]
        left, bottom = box.west + 4 / points_per_km, box.south + 3 / points_per_km
        style: dict[str, Any] = {"color": INK, "zorder": 5, "path_effects": HALO}
        axes.plot([left, left + length], [bottom] * 2, linewidth=0.8, marker="|", markersize=3, **style)
        label = words("map.scale", length=length)
        axes.text(left + length / 2, bottom + 2.5 / points_per_km, label, ha="center", size=5.5, **style)

    def _draw_towns(self, axes: Axes, points_per_km: float) -> None:
        """Draw as many towns as fit, the capitals first, each named on the side where there is room."""
        table = self._towns_in_view
        is_small = points_per_km * (self.bounds.north - self.bounds.south) < SMALL_MAP_POINTS
        spacing = (0.6 if self.is_national else 1.3) + is_small * 0.9
        size = TOWN_POINTS / points_per_km
        taken: list[shapely.Geometry] = []
        # A name may pass the map's edge, but not into the room of the map beside it.
        spare = axes.get_position(original=True).width / axes.get_position().width - 1
        overhang = min(
            size * (4 if self.is_national else 1), spare / 2 * (self.bounds.east - self.bounds.west)
        )
        view = shapely.box(*self.bounds.padded(overhang))
        for name, x, y in zip(
            table["name"], *self.projection.points(table["lon"], table["lat"]), strict=True
        ):
            reach, room = size * (0.6 + LETTER_WIDTH * len(name)), size * spacing
            for side, sign in (("left", 1), ("right", -1)):
                label = shapely.box(x - sign * size / 2, y - room, x + sign * reach, y + room)
                if (
                    len(taken) < MAX_TOWNS
                    and view.contains(label)
                    and not shapely.intersects(taken, label).any()
                ):
                    axes.add_artist(Line2D([x], [y], **TOWN_DOT))
                    text = {"ha": side, "va": "center", "size": TOWN_POINTS, "path_effects": HALO}
                    axes.text(x + sign * size * 0.45, y, name, color=INK, zorder=5, **text)  # type: ignore[arg-type]
                    taken.append(label)
                    break

    def _draw_islands(self, axes: Axes, words: Words) -> None:
        """Label the Malvinas, and draw the inset of the country with its Antarctic sector."""
        x, y = self.projection.points(MALVINAS.west + 1, MALVINAS.south)
        axes.text(float(x), float(y), words("map.malvinas"), ha="center", va="top", size=5, color=MUTED)
        width = 0.19 if self.is_national else 0.12
        inset = axes.inset_axes((1 - width, 0, width, 2 * width / self.height_per_width), anchor="SE")
        projection = INSET_PROJECTION
        projection.patch(inset, ANTARCTIC_SECTOR, fill=False, edgecolor=MUTED, linewidth=0.3)
        projection.patch(inset, self._inset_outline, facecolor="#bdbdbd", edgecolor="#444444", linewidth=0.25)
        _set_view(inset, projection.box([self._inset_outline, ANTARCTIC_SECTOR]).padded(200))
        for spine in inset.spines.values():
            spine.set(visible=True, linewidth=0.4, color=MUTED)
