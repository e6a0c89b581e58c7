"""Maps as pictures."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from rasterio.features import shapes

from flows.issue.notes import LIMIT
from flows.issue.published import Published
from flows.report.drawing import ALERT, INK, MUTED, figure, png
from flows.report.legends import NO_DATA, NO_DATA_COLOUR, VEIL_COLOUR, VEIL_OPACITY, style_of
from grids.gis.style import Style
from grids.space.grid import Array, Box
from grids.space.regions import provinces
from regionalsim.core.statistics import classes
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised

HATCHING: dict[str, Any] = {"hatch": "/////", "edgecolor": "#7fa69c", "hatch_linewidth": 0.4}


def rings(polygons: Sequence[shapely.Geometry]) -> list[Array]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(polygons))]


def coloured(values: Array, style: Style) -> Array:
    """RGBA bytes, clear where the value is missing."""
    palette = np.round(255 * to_rgba_array(["none", *style.colours])).astype("u1")
    return palette[np.nan_to_num(classes(values, style.breaks)).astype(int)]


def painted(issue: Published[Any], variable: Variable, words: Words) -> tuple[Array, list[tuple[str, str]]]:
    """A map's RGBA bytes, veiled beyond its species' range, and its legend's colours and labels."""
    style, beyond = style_of(variable, words), issue.beyond_range(variable)
    picture, legend = (
        coloured(issue.values(variable), style),
        [*zip(style.colours, style.labels, strict=True)][::-1],
    )
    if (limit := issue.range_limit(variable)) and beyond.any():
        veil = 255 * to_rgba_array(VEIL_COLOUR)
        under = np.where(picture[beyond, 3:] > 0, picture[beyond], veil)
        picture[beyond] = np.round(VEIL_OPACITY * veil + (1 - VEIL_OPACITY) * under)
        legend.append((VEIL_COLOUR, capitalised(words(limit.beyond))))
    return picture, legend


def modelled_box(issue: Published[Any]) -> Box:
    variables = issue.variables.values()
    rows, columns = np.nonzero(np.any([np.isfinite(issue.values(one)) for one in variables], axis=0))
    if not rows.size:
        return issue.grid.box
    return issue.grid.window(slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)).box


def squeeze(box: Box) -> float:
    """How long a degree of longitude is there, in degrees of latitude."""
    return math.cos(math.radians((box.south + box.north) / 2))


@dataclass(frozen=True)
class MapPainter:
    issue: Published[Any]
    words: Words
    focus: shapely.Geometry | None = None  # a province, to zoom to
    districts: Sequence[shapely.Geometry] = ()

    def _box(self) -> Box:
        box = Box(*self.focus.bounds) if self.focus else modelled_box(self.issue)
        return box.padded(0.03 * (box.north - box.south))

    def _draw(self, axes: Axes, variable: Variable, box: Box) -> list[Patch]:
        picture, entries = painted(self.issue, variable, self.words)
        outlines, own = rings(provinces().geometry.values), self.issue.grid.box
        axes.add_collection(PolyCollection(outlines, facecolors=NO_DATA_COLOUR, zorder=0))
        extent = own.west, own.east, own.south, own.north
        axes.imshow(picture, extent=extent, interpolation="nearest", zorder=1)
        if (beyond := self.issue.beyond_range(variable)).any():
            areas = shapes(beyond.astype("u1"), beyond, transform=self.issue.grid.transform)
            path = Path.make_compound_path(*(Path(ring) for area, _ in areas for ring in area["coordinates"]))
            axes.add_patch(PathPatch(path, fill=False, linewidth=0, zorder=1, **HATCHING))
        if self.districts:
            axes.add_collection(LineCollection(rings(self.districts), colors=MUTED, linewidths=0.25))
        axes.add_collection(LineCollection(outlines, colors="#333333", linewidths=0.45))
        if self.focus:
            axes.add_collection(LineCollection(rings([self.focus]), colors=INK, linewidths=1.3))
        axes.set(xlim=(box.west, box.east), ylim=(box.south, box.north), aspect=1 / squeeze(box))
        axes.set_axis_off()
        entries.append((NO_DATA_COLOUR, capitalised(self.words(NO_DATA))))
        return [
            Patch(
                facecolor=colour,
                linewidth=0.4,
                label=label,
                **(HATCHING if colour == VEIL_COLOUR else {"edgecolor": MUTED}),
            )
            for colour, label in entries
        ]

    def row(self, panels: Sequence[tuple[str, Variable]], height: float) -> bytes:
        """Titled maps side by side, as wide as a page, each with its legend below."""
        box, width, legend_height = self._box(), 7.0, 1.15
        letters = 88 // len(panels)
        with figure(width, height, layout=None) as drawing:
            for place, (title, variable) in enumerate(panels):
                left, share = place / len(panels), 1 / len(panels)
                bottom, top = legend_height / height, 1 - 0.34 / height
                handles = self._draw(
                    drawing.add_axes((left, bottom, share * 0.98, top - bottom)), variable, box
                )
                middle = left + share / 2
                drawing.text(
                    middle, 0.995, textwrap.fill(title, letters), ha="center", va="top", weight="bold"
                )
                drawing.legend(
                    handles=handles,
                    loc="upper center",
                    bbox_to_anchor=(middle, bottom + 0.01),
                    title=textwrap.fill(self.words(variable.unit), letters + 14) or None,
                    fontsize=6.8,
                    title_fontsize=6.8,
                    labelspacing=0.2,
                    alignment="left",
                )
            return png(drawing)

    def poster(self, *variables: Variable) -> bytes:
        """Maps side by side with all that a reader needs, should they be passed around alone."""
        words, issue, width = self.words, self.issue, 1 / len(variables)
        warnings = "\n".join(textwrap.fill(line, 100 * len(variables)) for line in issue.warnings(words))
        banner = 0.024 * len(warnings.splitlines())
        with figure(7.0 * len(variables), 6.2, layout=None) as drawing:
            for place, variable in enumerate(variables):
                left, title = place * width, words(variable.title)
                axes = drawing.add_axes((left + 0.02 * width, 0.13, 0.62 * width, 0.75 - banner))
                size = min(14, 740 / len(title))
                drawing.text(left + 0.03 * width, 0.975, title, fontsize=size, weight="bold", va="top")
                drawing.legend(
                    handles=self._draw(axes, variable, self._box()),
                    title=textwrap.fill(words(variable.unit), 30) or None,
                    loc="center left",
                    bbox_to_anchor=(left + 0.64 * width, 0.5),
                    fontsize=9,
                    alignment="left",
                )
            drawing.text(0.03 * width, 0.928, words.date(issue.date), fontsize=10, color=MUTED, va="top")
            drawing.text(0.03 * width, 0.893, warnings, color=ALERT, weight="bold", va="top", fontsize=7.5)
            resolution, credits = issue.metadata.native_resolution, "; ".join(issue.metadata.weather_sources)
            sources = words("poster.sources", resolution=words.degrees(resolution), sources=credits)
            lines = dict.fromkeys([words(LIMIT), *(words(issue.weakness(one)) for one in variables), sources])
            footer = "\n".join(
                textwrap.fill(line, 130 * len(variables), max_lines=2) for line in lines if line
            )
            drawing.text(0.03 * width, 0.015, footer, fontsize=6.8, color=MUTED)
            return png(drawing, 150)
