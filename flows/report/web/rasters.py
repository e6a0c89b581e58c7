"""Pack the cells of every view, in as much detail as the page has room for.

Cells are never merged or sampled, so what a click reads is that cell's own. A fine grid gets fewer dates
instead, then classes without values, and then fewer maps.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flows.issue.published import Issue, Subject
from flows.report.web.packing import CellContent, pack_raster
from flows.report.web.views import MapView, web_style
from grids.space.grid import Array, Box
from regionalsim.core.statistics import classes
from regionalsim.core.words import ENGLISH, Words

MAX_VALUES = 12_000_000  # in one raster, which a phone must hold unpacked
CONTENT_BY_LEGEND: dict[str, CellContent] = {
    "presence": "classes",
    "month": "classes",
    "agreement": "classes",
    "whole": "whole",
    "date": "dates",
}


class Detail(NamedTuple):
    """A level of detail: the days between dates, and whether values and minor maps are kept."""

    step_days: int  # 0 for the issue date alone
    has_values: bool = True
    has_every_map: bool = True

    def remarks(self, words: Words) -> Iterator[str]:
        """Yield sentences on what this level leaves out, or nothing for full detail."""
        if self == DETAILS[0]:
            return
        yield words("web.coarse.why")
        if self.step_days:
            yield words("web.coarse.steps", days=self.step_days)
        else:
            yield words("web.coarse.no_steps")
        if not self.has_values:
            yield words("web.coarse.classes")
        if not self.has_every_map:
            yield words("web.coarse.maps")


DETAILS = (
    Detail(7),
    Detail(14),
    Detail(28),
    Detail(28, has_values=False),
    Detail(91, has_values=False),
    Detail(91, has_values=False, has_every_map=False),
    Detail(0, has_values=False, has_every_map=False),
)


class PackedViews(NamedTuple):
    """The level of detail that was chosen, the views that it keeps, and their packed rasters."""

    detail: Detail
    views: list[MapView]
    rasters: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class RasterPacker:
    """Packs an issue's cells within a box for the web map."""

    issue: Issue
    box: Box

    @property
    def _window(self) -> tuple[slice, slice]:
        return self.issue.grid.slices(self.box)

    def _days(self, view: MapView, detail: Detail) -> list[int] | None:
        """Return the view's dates as days from the issue date, which is among them, or None if undated."""
        if view.first.lead is None:
            return None
        if not detail.step_days:
            return [0]
        leads, today = {layer.lead or 0 for layer in view.layers}, self.issue.today
        if not view.follows_series:
            return sorted(leads)
        every_day = range(-today, len(self.issue.days) - today)
        return sorted({*leads, every_day[-1], *(day for day in every_day if day % detail.step_days == 0)})

    def _series(self, subject: Subject, days: Sequence[int]) -> tuple[Array, Array]:
        """Return the (day, row, column) values and risk classes on those days from the issue date.

        A day that has published maps takes them, so that the page cannot differ from them.
        """
        issue, (rows, columns) = self.issue, self._window
        series = issue.curve(subject, None)
        assert series is not None
        values = np.array(series.isel(time=[issue.today + day for day in days], lat=rows, lon=columns))
        risks = np.stack([classes(frame, subject.risk.breaks) for frame in values])
        for frame, day in enumerate(days):
            if day >= 0 and (value := issue.at_lead(subject, "value", day)):
                values[frame] = issue.values(value)[rows, columns]
            if day >= 0 and (risk := issue.at_lead(subject, "risk", day)):
                risks[frame] = issue.values(risk)[rows, columns]
        return values, risks

    def _raster(self, view: MapView, detail: Detail) -> dict[str, Any]:
        """Return one view's packed cells, with its days."""
        days, window = self._days(view, detail), self._window
        if view.subject and view.follows_series and days:
            breaks = view.subject.risk.breaks
            values, cell_classes = self._series(view.subject, days)
        else:
            breaks = web_style(view.first, ENGLISH).breaks
            values = np.stack([self.issue.values(layer)[window] for layer in view.layers])
            cell_classes = classes(values, breaks)
        holding = CONTENT_BY_LEGEND.get(view.first.legend, "rounded") if detail.has_values else "classes"
        beyond = self.issue.beyond_range(view.first)[window]
        return {"days": days, **pack_raster(values, cell_classes, beyond, breaks, holding)}

    def _pack_at(self, views: Sequence[MapView], detail: Detail, room: float) -> PackedViews | None:
        """Return the views packed at that detail, or None if they pass `room` bytes or `MAX_VALUES`."""
        kept = [one for one in views if detail.has_every_map or one.first.legend in ("risk", "presence")]
        cells = self.issue.grid.covering(self.box).cells
        if any(cells * len(self._days(view, detail) or [0]) > MAX_VALUES for view in kept):
            return None
        rasters: dict[str, dict[str, Any]] = {}
        for view in kept:
            if view.raster not in rasters:
                rasters[view.raster] = self._raster(view, detail)
                room -= len(json.dumps(rasters[view.raster], separators=(",", ":")))
            if room < 0:
                return None
        return PackedViews(detail, kept, rasters)

    def pack_within(self, views: Sequence[MapView], room: int) -> PackedViews:
        """Return the views at the most detail that fits in `room` bytes, or else at the least."""
        tried = (self._pack_at(views, one, np.inf if one == DETAILS[-1] else room) for one in DETAILS)
        return next(filter(None, tried))
