"""Draw an issue's maps as pictures."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from rasterio.features import shapes

from flows.issue.notes import LIMIT
from flows.issue.published import PublishedStore
from flows.report.common.legends import (
    NO_DATA,
    NO_DATA_COLOUR,
    OUTSIDE,
    OUTSIDE_COLOUR,
    VEIL_COLOUR,
    VEIL_OPACITY,
    style_of,
)
from flows.report.figures.drawing import ALERT, INK, MUTED, Sketch, new_figure
from flows.report.figures.map_frame import Frame
from grids.gis.style import ClassStyle
from grids.space.grid import Array, Box, Grid
from grids.space.regions import Region
from regionalsim.core.statistics import classes
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised, text

PAGE_WIDTH, LEGEND_LINE, DATE_LINE = 7.0, 0.114, 0.13  # inches
LEGEND_POINTS = 6.8
# A lone map is narrower than the page and has larger letters, so that they can be read on a phone.
LONE_MAP_SHARE, LONE_MAP_ENLARGEMENT = 0.7, 1.45
HATCHING: dict[str, Any] = {"hatch": "/////", "edgecolor": "#7fa69c", "hatch_linewidth": 0.4}

MAX_ENTRIES_AT_SEA = 8  # more would reach the Malvinas


def rings(polygons: Sequence[shapely.Geometry]) -> list[Array]:
    """Return the (point, 2) coordinates of every ring of the polygons."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(polygons))]


def class_colours(values: Array, style: ClassStyle) -> Array:
    """Return the colour of each value's class as RGBA bytes, transparent where the value is missing."""
    palette = np.round(255 * to_rgba_array(["none", *style.colours])).astype("u1")
    return palette[np.nan_to_num(classes(values, style.breaks)).astype(int)]


def _pixels_and_legend(
    issue: PublishedStore[Any], variable: Variable, words: Words
) -> tuple[Array, list[tuple[str, str]]]:
    """Return a map's RGBA bytes, masked beyond its species' range, and its legend's colours and labels."""
    style, beyond = style_of(variable, words), issue.beyond_range(variable)
    picture, legend = (
        class_colours(issue.values(variable), style),
        [*zip(style.colours, style.labels, strict=True)][::-1],
    )
    if (limit := issue.range_limit(variable)) and beyond.any():
        veil = 255 * to_rgba_array(VEIL_COLOUR)
        under = np.where(picture[beyond, 3:] > 0, picture[beyond], veil)
        picture[beyond] = np.round(VEIL_OPACITY * veil + (1 - VEIL_OPACITY) * under)
        legend.append((VEIL_COLOUR, capitalised(words(limit.beyond))))
    return picture, legend


def modelled_box(issue: PublishedStore[Any]) -> Box:
    """Return the smallest box that holds every cell with a value in any map."""
    variables = issue.variables.values()
    rows, columns = np.nonzero(np.any([np.isfinite(issue.values(one)) for one in variables], axis=0))
    if not rows.size:
        return issue.grid.box
    return issue.grid.window(slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)).box


@lru_cache(maxsize=4)
def _cells_touched(region: shapely.Geometry, grid: Grid) -> Array:
    """Return the mask of the grid's cells that the polygon touches."""
    return Region("", region).mask(grid)


@dataclass(frozen=True)
class MapPainter:
    """Draws a store's maps, all in the same frame."""

    issue: PublishedStore[Any]
    words: Words
    focus: shapely.Geometry | None = None  # a province, to zoom to
    districts: Sequence[shapely.Geometry] = ()

    @cached_property
    def frame(self) -> Frame:
        """The frame of the province in focus, or else of all that is modelled."""
        issue = self.issue
        if self.focus:
            return Frame(issue.outlines, self.focus)
        by_model = {variable.model: variable for variable in issue.variables.values()}
        regions = shapely.union_all([issue.region_of(variable) for variable in by_model.values()])
        return Frame.around(regions.intersection(shapely.box(*modelled_box(issue))), issue.outlines)

    def _draw_cells(self, axes: Axes, variable: Variable, picture: Array) -> None:
        """Draw the cells clipped to the region, over the colour for no data, and hatch those beyond range."""
        projection, grid = self.frame.projection, self.issue.grid
        region = projection.patch(
            axes, self.issue.region_of(variable), facecolor=NO_DATA_COLOUR, linewidth=0, zorder=1
        )
        lon = np.linspace(grid.box.west, grid.box.east, grid.shape[1] + 1)
        lat = np.linspace(grid.box.north, grid.box.south, grid.shape[0] + 1)
        cells = axes.pcolormesh(
            *projection.points(*np.meshgrid(lon, lat)), picture, zorder=2, antialiased=False
        )
        cells.set_clip_path(region)
        if (beyond := self.issue.beyond_range(variable)).any():
            areas = shapes(beyond.astype("u1"), beyond, transform=grid.transform)
            veiled = [shapely.geometry.shape(area) for area, _ in areas]
            projection.patch(axes, veiled, fill=False, linewidth=0, zorder=2, **HATCHING).set_clip_path(
                region
            )

    def _grey_legend_entries(self, variable: Variable) -> Iterator[tuple[str, str]]:
        """Yield the legend's colour and label for "no data", if the map has any, and for "outside"."""
        issue, region = self.issue, self.issue.region_of(variable)
        blank = np.isnan(issue.values(variable)) & ~issue.beyond_range(variable)
        if (blank & _cells_touched(region, issue.grid)).any() or not region.within(
            shapely.box(*issue.grid.box.padded(1e-6))
        ):
            # A plan has no month for a treatment that it does without.
            label = text("legend.none_or_no_data") if variable.legend == "month" else NO_DATA
            yield NO_DATA_COLOUR, capitalised(self.words(label))
        yield OUTSIDE_COLOUR, capitalised(self.words(OUTSIDE))

    def _draw(self, axes: Axes, variable: Variable) -> None:
        """Draw one map on the axes, with its frame and any districts."""
        self._draw_cells(axes, variable, _pixels_and_legend(self.issue, variable, self.words)[0])
        self.frame.draw(axes, self.words)
        if self.districts:
            self.frame.projection.lines(axes, self.districts, MUTED, 0.25)
        if self.focus:
            self.frame.projection.lines(axes, [self.focus], INK, 1.2)

    def _legend(self, variable: Variable) -> list[Patch]:
        """Return the handles of a map's legend."""
        entries = _pixels_and_legend(self.issue, variable, self.words)[1]
        return [
            Patch(
                facecolor=colour,
                linewidth=0.4,
                label=textwrap.fill(label, 34),
                **(HATCHING if colour == VEIL_COLOUR else {"edgecolor": MUTED}),
            )
            for colour, label in [*entries, *self._grey_legend_entries(variable)]
        ]

    def side_by_side(self, panels: Sequence[tuple[str, Variable]], tallest: float) -> Sketch:
        """Return a figure of titled maps in a row, as wide as a page and at most `tallest` inches high."""
        share = min(1 / len(panels), LONE_MAP_SHARE)
        margin, letters = (1 - share * len(panels)) / 2, int(88 * share)
        # Beside Patagonia there is sea enough for the legend of a large map, if its unit takes two lines.
        is_brief = all(len(textwrap.wrap(self.words(one.unit), 28)) <= 2 for _, one in panels)
        legends = [self._legend(variable) for _, variable in panels]
        is_at_sea = (
            self.frame.is_national
            and len(panels) < 3
            and is_brief
            and max(map(len, legends)) <= MAX_ENTRIES_AT_SEA
        )
        larger = LONE_MAP_ENLARGEMENT if len(panels) == 1 and not is_at_sea else 1
        unit_letters = 28 if is_at_sea else int((letters + 14) / larger)
        units = [textwrap.fill(self.words(one.unit), unit_letters) for _, one in panels]
        dated = self.words("map.of_issue", date=self.issue.date)
        lines = max(len(legend) + len(unit.splitlines()) for legend, unit in zip(legends, units, strict=True))
        above, below = 0.3 + DATE_LINE, 0.02 if is_at_sea else 0.1 + LEGEND_LINE * larger * lines
        height = min(tallest, above + below + self.frame.height_per_width * PAGE_WIDTH * share * 0.98)
        with new_figure(PAGE_WIDTH, height, layout=None) as drawing:
            for place, (title, variable) in enumerate(panels):
                bottom, top, middle = below / height, 1 - above / height, margin + (place + 0.5) * share
                axes = drawing.add_axes((middle - share / 2, bottom, share * 0.98, top - bottom))
                self._draw(axes, variable)
                title = textwrap.fill(title, letters)
                size = 8 if len(panels) > 2 or "\n" in title else 9
                over = top + DATE_LINE / height
                drawing.text(
                    middle, (1 + over) / 2, title, ha="center", va="center", weight="bold", size=size
                )
                drawing.text(middle, over, dated, ha="center", va="top", color=MUTED, size=LEGEND_POINTS)
                beside = {"loc": "upper left", "bbox_to_anchor": (0.56, 0.43)}
                under = {
                    "loc": "upper center",
                    "bbox_to_anchor": (middle, bottom),
                    "bbox_transform": drawing.transFigure,
                }
                axes.legend(
                    handles=legends[place],
                    title=units[place] or None,
                    fontsize=LEGEND_POINTS * larger,
                    title_fontsize=LEGEND_POINTS * larger,
                    labelspacing=0.2,
                    handlelength=1.4,
                    alignment="left",
                    **(beside if is_at_sea else under),
                )
            return Sketch(drawing, 200, panels=tuple(title for title, _ in panels))

    def poster(self, *variables: Variable) -> bytes:
        """Return `poster_sketch` as a PNG file."""
        return self.poster_sketch(*variables).png()

    def poster_sketch(self, *variables: Variable) -> Sketch:
        """Return a figure of the maps with their date, warnings and sources, to be passed around alone."""
        words, issue, width = self.words, self.issue, 1 / len(variables)
        warnings = "\n".join(textwrap.fill(line, 100 * len(variables)) for line in issue.warnings(words))
        resolution, credits = issue.metadata.native_resolution, "; ".join(issue.metadata.weather_sources)
        sources = words("poster.sources", resolution=words.degrees(resolution), sources=credits)
        weaknesses = (words(issue.known_limits(one)) for one in variables)
        notices = " ".join([*map(words, issue.metadata.notices), *issue.map_credits(words)])
        lines = dict.fromkeys([words(LIMIT), *weaknesses, textwrap.shorten(sources, 600), notices])
        footer = "\n".join(textwrap.fill(line, 130 * len(variables)) for line in lines if line)
        # Inches
        above, below = 0.7 + 0.13 * len(warnings.splitlines()), 0.2 + 0.115 * len(footer.splitlines())
        tall = min(7.2, max(4.4 * self.frame.height_per_width, 3))
        height = above + tall + below
        with new_figure(PAGE_WIDTH * len(variables), height, layout=None) as drawing:
            for place, variable in enumerate(variables):
                left, title = place * width, words(variable.title)
                axes = drawing.add_axes((left + 0.02 * width, below / height, 0.62 * width, tall / height))
                heading: dict[str, Any] = {"size": min(14, 740 / len(title)), "weight": "bold", "va": "top"}
                drawing.text(left + 0.03 * width, 1 - 0.15 / height, title, **heading)
                self._draw(axes, variable)
                drawing.legend(
                    handles=self._legend(variable),
                    title=textwrap.fill(words(variable.unit), 30) or None,
                    loc="center left",
                    bbox_to_anchor=(left + 0.64 * width, (below + tall / 2) / height),
                    fontsize=8.5,
                    alignment="left",
                )
            left, date = 0.03 * width, words.date(issue.date)
            drawing.text(left, 1 - 0.44 / height, date, fontsize=10, color=MUTED, va="top")
            drawing.text(left, 1 - 0.66 / height, warnings, color=ALERT, weight="bold", va="top", size=7.5)
            drawing.text(left, 0.1 / height, footer, fontsize=6.8, color=MUTED)
            return Sketch(drawing, 150)
