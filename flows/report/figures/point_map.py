"""Draw an issue's maps around a user's points, with the points on top."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from flows.report.figures.drawing import INK
from flows.report.figures.map_frame import Frame
from flows.report.figures.maps import MapPainter
from grids.space.grid import Array, Box
from regionalsim.core.variables import Variable

MARGIN_DEGREES = 0.7
MAX_LABELLED = 60  # more numbers would hide each other


class Marker(NamedTuple):
    """A point to draw, with a short label."""

    lon: float
    lat: float
    label: str
    colour: str = "#ffffff"


def label_points(axes: Axes, labels: Sequence[str], x: Array, y: Array) -> None:
    """Write each label beside its point, with a white edge."""
    halo = [withStroke(linewidth=2, foreground="white")]
    style: dict[str, Any] = {"fontsize": 7, "weight": "bold", "path_effects": halo, "zorder": 9}
    for label, *at in zip(labels, x, y, strict=True):
        axes.annotate(label, tuple(at), (3, 3), textcoords="offset points", **style)


@dataclass(frozen=True)
class PointMapPainter(MapPainter):
    """Draws a store's maps in a frame that holds all the markers, of which there must be one at least."""

    markers: Sequence[Marker] = ()

    @cached_property
    def frame(self) -> Frame:
        """The frame around the markers."""
        box = Box(*shapely.multipoints([(one.lon, one.lat) for one in self.markers]).bounds)
        return Frame.around(shapely.box(*box.padded(MARGIN_DEGREES)), self.issue.outlines)

    def _draw(self, axes: Axes, variable: Variable) -> None:
        """Draw one map, and then the markers."""
        super()._draw(axes, variable)
        lon, lat, labels, colours = zip(*self.markers, strict=True)
        x, y = self.frame.projection.points(lon, lat)
        axes.scatter(x, y, s=26, c=list(colours), edgecolors=INK, linewidths=0.8, zorder=8)
        if len(labels) <= MAX_LABELLED:
            label_points(axes, labels, x, y)
