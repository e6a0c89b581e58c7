"""One topic as a bulletin sees it, over the whole region or one province: which places it names."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows.issue.published import Issue
from flows.report.facts.figures import Change, Direction, Figures, Status
from flows.report.facts.table import Facts
from grids.errors import InputError
from regionalsim.core.statistics import LOW

# Per cent: of its area at high risk before a place is named for it, and the least benefit worth advising.
WIDESPREAD, WORTHWHILE = 10, 5


class Timing(NamedTuple):
    """Months from 1, and the percentage by which one treatment at their start cuts the yearly mean."""

    coming: int
    coming_cut: float
    best: int
    best_cut: float


def _ranked(rows: Iterable[Figures], by: Callable[[Figures], float]) -> list[Figures]:
    return sorted(rows, key=lambda row: (by(row), row.value), reverse=True)


@dataclass(frozen=True)
class View:
    issue: Issue
    facts: Facts
    province: str | None

    @cached_property
    def whole(self) -> Figures:
        provinces = {row.place.name: row for row in self.facts.level("provinces")}
        return provinces[self.province] if self.province else self.facts.whole

    @cached_property
    def districts(self) -> list[Figures]:
        """Those that may be named, the neediest first."""
        rows = (row for row in self.facts.level("districts") if self.province in (None, row.place.province))
        return _ranked((row for row in rows if row.status is Status.MODELLED), lambda row: row.need)

    @cached_property
    def parts(self) -> list[Figures]:
        """The places to name, the neediest first: provinces where there are several, or else districts."""
        provinces = [row for row in self.facts.level("provinces") if row.status is Status.MODELLED]
        if self.province or len(provinces) < 2:
            return self.districts
        return _ranked(provinces, lambda row: row.need)

    @property
    def most_at_risk(self) -> list[Figures]:
        widespread = (row for row in self.parts if row.share_high >= WIDESPREAD)
        return _ranked(widespread, lambda row: round(row.share_high))

    @property
    def rising(self) -> list[Figures]:
        rising = (row for row in self.parts if row.change.direction is Direction.RISING and row.risk > LOW)
        return _ranked(rising, lambda row: row.change.amount)

    @property
    def becoming_high(self) -> list[Figures]:
        return [row for row in self.parts if row.becomes_high]

    @property
    def urgent(self) -> list[Figures]:
        return [row for row in self.parts if row.is_urgent]

    @property
    def calls_for_action(self) -> bool:
        """High risk anywhere in view, now or soon."""
        rows = (self.whole, *self.parts, *self.districts)
        return self.whole.share_high > 0 or any(row.is_urgent for row in rows)

    @property
    def timing(self) -> Timing | None:
        """Averaged over the provinces in view."""
        found = self.issue.metadata.monthly_benefit.get(self.facts.subject.topic.prefix, {})
        rows = [row for name, row in found.items() if self.province in (None, name)]
        if not rows or (benefit := np.mean(rows, axis=0)).max() < WORTHWHILE:
            return None
        coming, best = self.issue.date.month % 12, int(benefit.argmax())
        if benefit[coming] == benefit[best]:
            best = coming
        return Timing(coming + 1, max(benefit[coming], 0), best + 1, benefit[best])

    @property
    def usual_extremes(self) -> tuple[int, int] | None:
        """The months in which a normal year is highest and lowest."""
        if "normal_p50" not in self.whole.curves:
            return None
        normal = pd.Series(self.whole.curves["normal_p50"], self.issue.days)
        by_month = normal.groupby(normal.index.month).mean().dropna()
        if len(by_month) < 12 or by_month.max() == by_month.min():
            return None
        return by_month.idxmax(), by_month.idxmin()

    @property
    def peak(self) -> pd.Timestamp | None:
        """The outlook's highest day, if it rises to it and falls again within the horizon."""
        ahead = self.whole.course[self.issue.today :]
        lead = int(ahead.argmax())
        rise = Change(ahead[0], ahead[lead], self.facts.subject.risk.breaks)
        within = lead < len(ahead) - 1 and rise.direction is Direction.RISING
        return self.issue.days[self.issue.today + lead] if within else None


def views_of(issue: Issue, tables: Iterable[Facts], province: str | None) -> list[View]:
    """The topics that a bulletin has."""
    views = [View(issue, facts, province) for facts in tables]
    views = [view for view in views if view.whole.status.has_figures]
    if not views:
        raise InputError(f"No part of {province or 'the area'} is modelled, so it has no bulletin.")
    present = {view.facts.subject.topic.prefix for view in views}
    return [view for view in views if view.facts.subject.topic.stands_in_for not in present]
