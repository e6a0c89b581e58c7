"""One topic as a bulletin sees it, over the whole region or one province: which places it names."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows.issue.published import Issue
from flows.report.facts.place_facts import FRINGE, Change, Direction, Figures, Status
from flows.report.facts.topic_facts import Facts
from grids.errors import InputError
from regionalsim.core.statistics import LIKELY, LOW

# Per cent: of its area at high risk before a place is named for it, and the least benefit worth advising.
WIDESPREAD, WORTHWHILE = 10, 5


class Timing(NamedTuple):
    """Months from 1, and for each case the percentage by which one treatment then cuts the yearly mean."""

    coming: int
    coming_cuts: list[float]
    best: int
    best_cuts: list[float]


def _ranked(rows: Iterable[Figures], by: Callable[[Figures], float]) -> list[Figures]:
    return sorted(rows, key=lambda row: (by(row), row.need), reverse=True)


def _priority(row: Figures) -> float:
    """By presence where the species has such a map, and else by the number exposed."""
    if row.found:
        return row.found.index
    return float(np.nan_to_num(row.exposure.exposed)) if row.exposure else 0


def _is_possible(row: Figures) -> bool:
    return row.found is None or row.found.likelihood > LOW or row.found.share_likely > 0


def _is_worth_a_visit(row: Figures) -> bool:
    return row.found is None or row.found.likelihood >= LIKELY or row.found.share_likely >= WIDESPREAD


@dataclass(frozen=True)
class View:
    issue: Issue
    facts: Facts
    province: str | None

    @cached_property
    def whole(self) -> Figures:
        provinces = {row.place.name: row for row in self.facts.level("provinces")}
        return provinces[self.province] if self.province else self.facts.whole

    @property
    def names_places(self) -> bool:
        """Not for a species that goes by presence, in an issue without that map."""
        return self.facts.subject.species.presence is None or self.facts.subject.presence is not None

    def _named(self, rows: Iterable[Figures]) -> list[Figures]:
        nameable = (row for row in rows if row.status is Status.MODELLED or row.is_named_in_part)
        return _ranked(nameable if self.names_places else (), _priority)

    @property
    def is_within_range(self) -> bool:
        """Not by a fringe alone, unless a district in that can be named."""
        share = self.whole.in_range
        return self.whole.status.has_figures and (share is None or share >= FRINGE or bool(self.districts))

    @cached_property
    def districts(self) -> list[Figures]:
        """Those that may be named, the neediest first."""
        return self._named(
            row for row in self.facts.level("districts") if self.province in (None, *row.provinces)
        )

    @cached_property
    def parts(self) -> list[Figures]:
        """The places to name, the neediest first: provinces where there are several, or else districts."""
        provinces = self._named(self.facts.level("provinces"))
        return self.districts if self.province or len(provinces) < 2 else provinces

    @property
    def listed(self) -> list[Figures]:
        """For the table of districts or, without those, provinces: none where the species is unlikely."""
        return [row for row in self.districts or self.parts if _is_possible(row)]

    @property
    def most_at_risk(self) -> list[Figures]:
        widespread = (row for row in self.parts if row.share_high >= WIDESPREAD)
        return _ranked(widespread, lambda row: round(row.share_high))

    @property
    def worth_a_visit(self) -> list[Figures]:
        return list(filter(_is_worth_a_visit, self.parts))

    @property
    def rising(self) -> list[Figures]:
        rising = (
            row for row in self.worth_a_visit if row.change.direction is Direction.RISING and row.risk > LOW
        )
        return _ranked(rising, lambda row: row.change.amount)

    @property
    def becoming_high(self) -> list[Figures]:
        return [row for row in self.worth_a_visit if row.becomes_high]

    @property
    def watched(self) -> list[Figures]:
        """The places whose week is reported: the provinces where there are several, then the districts."""
        provinces = [] if self.parts is self.districts else self.parts
        return list(filter(_is_worth_a_visit, [*provinces, *self.districts] or [self.whole]))

    def worse_than_normal(self, rows: Iterable[Figures]) -> list[Figures]:
        return [row for row in rows if row.is_worse_than_normal and _is_worth_a_visit(row)]

    @property
    def urgent(self) -> list[Figures]:
        return self.worth_a_visit if self.whole.found else [row for row in self.parts if row.is_urgent]

    @property
    def calls_for_action(self) -> bool:
        """Likely presence anywhere in view or, without that map, high risk now or soon."""
        if self.whole.found:
            return self.whole.found.share_likely > 0
        rows = (self.whole, *self.parts, *self.districts)
        return self.whole.share_high > 0 or any(row.is_urgent for row in rows)

    @property
    def timing(self) -> Timing | None:
        """Averaged over the provinces in view that have figures, and judged on all the cases together."""
        benefit = self.issue.metadata.benefit(self.facts.subject.topic.prefix)
        provinces = [self.whole] if self.province else self.facts.level("provinces")
        provinces = [
            row for row in provinces if benefit and row.status.has_figures and row.place.name in benefit.cuts
        ]
        if benefit is None or not provinces:
            return None
        provinces = list(filter(_is_worth_a_visit, provinces)) or provinces
        cuts = np.maximum(np.mean([benefit.cuts[row.place.name] for row in provinces], axis=0), 0)
        overall, coming = cuts.mean(axis=0), self.issue.date.month % 12
        if overall.max() < WORTHWHILE:
            return None
        best = coming if overall[coming] == overall.max() else int(overall.argmax())
        return Timing(coming + 1, list(cuts[:, coming]), best + 1, list(cuts[:, best]))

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
    views = [view for view in views if view.whole.status not in (Status.OUTSIDE, Status.NO_DATA)]
    if not views:
        raise InputError(f"No part of {province or 'the area'} is modelled, so it has no bulletin.")
    present = {view.facts.subject.topic.prefix for view in views}
    return [view for view in views if view.facts.subject.topic.stands_in_for not in present]
