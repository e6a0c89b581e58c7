"""Choose which places a bulletin names for one topic, in the whole region or in one province."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flows.issue.published import Issue
from flows.issue.surveys.totals import SurveyTotals, spraying_order
from flows.report.facts.place_facts import FRINGE_PERCENT, Direction, PlaceFacts, PlaceStatus, ValueChange
from flows.report.facts.places import Level
from flows.report.facts.topic_facts import TopicFacts
from grids.errors import InputError
from regionalsim.core.statistics import ABOVE_NORMAL, LIKELY, LOW

WIDESPREAD_PERCENT = 10  # a place is named if this much of it is at high risk, or likely has the species
ENDEMIC_SHARE = 0.75  # if this share of the districts have one class of presence, it cannot order them


def _ranked(rows: Iterable[PlaceFacts], by: Callable[[PlaceFacts], float]) -> list[PlaceFacts]:
    """Return the rows from the highest `by` down, with ties broken by presence and then by value."""
    return sorted(
        rows,
        key=lambda row: (by(row), row.presence.index if row.presence else 0, row.highest_value),
        reverse=True,
    )


def _priority(row: PlaceFacts) -> float:
    """Return what places are ranked by: presence if it is mapped, or else the number exposed.

    A province goes by the share where presence is likely, since a few cells can lift its mean index.
    """
    if row.presence:
        return row.presence.share_likely if row.place.level == "provinces" else row.presence.index
    return float(np.nan_to_num(row.exposure.exposed)) if row.exposure else 0


def _may_have_species(row: PlaceFacts) -> bool:
    """Return whether the species is possible in the place, or likely in part. True if it has no such map."""
    return row.presence is None or row.presence.likelihood > LOW or row.presence.share_likely > 0


def _likely_has_species(row: PlaceFacts) -> bool:
    """Return whether the species is likely in the place, or in much of it. True if it has no such map."""
    return (
        row.presence is None
        or row.presence.likelihood >= LIKELY
        or row.presence.share_likely >= WIDESPREAD_PERCENT
    )


def _has_recent_survey(row: PlaceFacts) -> bool:
    return row.surveys is not None and row.surveys.recent > 0


@dataclass(frozen=True)
class TopicView:
    """One topic's facts as a bulletin uses them, for the whole region or for one province."""

    issue: Issue
    facts: TopicFacts
    province: str | None

    @cached_property
    def whole(self) -> PlaceFacts:
        """The row of the area that the bulletin is about."""
        provinces = {row.place.name: row for row in self.facts.level("provinces")}
        return provinces[self.province] if self.province else self.facts.whole

    @property
    def names_places(self) -> bool:
        """Whether places may be named. They may not if the species needs a presence map and has none."""
        return self.facts.subject.species.presence is None or self.facts.subject.presence is not None

    def _nameable(self, rows: Iterable[PlaceFacts]) -> list[PlaceFacts]:
        """Return the rows that are modelled enough to be named, in order of priority."""
        nameable = (row for row in rows if row.status is PlaceStatus.MODELLED or row.is_named_in_part)
        return _ranked(nameable if self.names_places else (), _priority)

    @property
    def is_within_range(self) -> bool:
        """Whether the area has figures, and either more than a fringe or a whole district in range."""
        share = self.whole.in_range
        return self.whole.status.has_figures and (
            share is None or share >= FRINGE_PERCENT or bool(self.districts)
        )

    @cached_property
    def districts(self) -> list[PlaceFacts]:
        """The area's districts that may be named, in order of priority."""
        return self._nameable(
            row for row in self.facts.level("districts") if self.province in (None, *row.provinces)
        )

    @cached_property
    def spans_provinces(self) -> bool:
        return len({row.place.province for row in self.districts}) > 1

    @cached_property
    def main_places(self) -> list[PlaceFacts]:
        """The places to name, in order of priority: provinces if there are several, or else districts."""
        provinces = self._nameable(self.facts.level("provinces"))
        return self.districts if self.province or len(provinces) < 2 else provinces

    @property
    def ranking_rows(self) -> list[PlaceFacts]:
        """The rows of the ranking: districts, or else provinces, except where the species is unlikely.

        The model ranks no place that has a recent survey.
        """
        rows = self.districts or self.main_places
        return [row for row in rows if _may_have_species(row) and not _has_recent_survey(row)]

    @property
    def surveys(self) -> SurveyTotals | None:
        """The totals of the area's house surveys, or None if it lists no locality."""
        return self.whole.surveys if self.whole.surveys and self.whole.surveys.localities else None

    def surveyed(self, level: Level) -> list[PlaceFacts]:
        """Return the area's places that list a locality, with those to spray first."""
        rows = (
            row
            for row in self.facts.level(level)
            if row.surveys and row.surveys.localities and row.status is not PlaceStatus.OUTSIDE
            if self.province in (None, *(row.provinces if level == "districts" else [row.place.name]))
        )
        return sorted(rows, key=lambda row: spraying_order(row.surveys or SurveyTotals()))

    @property
    def to_spray(self) -> list[PlaceFacts]:
        """The districts, or else the provinces, where the surveys call for spraying, in order."""
        levels: tuple[Level, ...] = ("districts", "provinces")
        found = (
            [row for row in self.surveyed(one) if row.surveys and row.surveys.needs_spraying]
            for one in levels
        )
        return next(filter(None, found), [])

    @property
    def to_survey(self) -> list[PlaceFacts]:
        """The places with no recent survey that are likely to have the species, in order of presence."""
        return list(filter(_likely_has_species, self.ranking_rows))

    @property
    def most_at_risk(self) -> list[PlaceFacts]:
        """The main places where high risk is widespread, from the largest share of area down."""
        widespread = (row for row in self.main_places if row.share_high >= WIDESPREAD_PERCENT)
        return _ranked(widespread, lambda row: round(row.share_high))

    @property
    def most_exposed(self) -> list[PlaceFacts]:
        """The main places that have any cattle or dwellings at high risk, from the most down."""
        return [row for row in self.main_places if row.exposure and row.exposure.exposed > 0]

    @property
    def likely_places(self) -> list[PlaceFacts]:
        """The main places that are likely to have the species; all of them if it has no presence map."""
        return list(filter(_likely_has_species, self.main_places))

    @property
    def rising(self) -> list[PlaceFacts]:
        """The likely places where the risk is above low and rising, from the largest rise down."""
        rising = (
            row for row in self.likely_places if row.change.direction is Direction.RISING and row.risk > LOW
        )
        return _ranked(rising, lambda row: row.change.amount)

    @property
    def becoming_high(self) -> list[PlaceFacts]:
        """The likely places where the risk will become high by the first outlook."""
        return [row for row in self.likely_places if row.becomes_high and not row.is_near_limit]

    @property
    def weekly_places(self) -> list[PlaceFacts]:
        """The places whose week is reported: the provinces if there are several, then the districts."""
        provinces = [] if self.main_places is self.districts else self.main_places
        return list(filter(_likely_has_species, [*provinces, *self.districts] or [self.whole]))

    def worse_than_normal(self, rows: Iterable[PlaceFacts]) -> list[PlaceFacts]:
        """Return those of the rows that likely have the species, and a risk both high and above normal."""
        return [row for row in rows if row.is_worse_than_normal and _likely_has_species(row)]

    @property
    def urgent(self) -> list[PlaceFacts]:
        """The places to act in: where presence is likely or, without that map, risk is high now or soon.

        Those whose mean is lower come last, if high risk is widespread in them.
        """
        if self.whole.presence:
            return self.likely_places
        in_part = (row for row in self.main_places if row.share_high >= WIDESPREAD_PERCENT)
        return [
            *(row for row in self.main_places if row.is_urgent),
            *(row for row in in_part if not row.is_urgent),
        ]

    @property
    def calls_for_action(self) -> bool:
        """Whether presence is likely anywhere in the area or, without that map, risk is high now or soon."""
        if self.whole.presence:
            return self.whole.presence.share_likely > 0
        rows = (self.whole, *self.main_places, *self.districts)
        return self.whole.share_high > 0 or any(row.is_urgent for row in rows)

    @property
    def likely_districts(self) -> list[PlaceFacts]:
        """The districts that are likely to have the species; all of them if it has no presence map."""
        return list(filter(_likely_has_species, self.districts))

    @property
    def districts_of_one_class(self) -> list[PlaceFacts]:
        """The districts with the highest class of presence, if they are most of one province's."""
        classed = [row for row in self.districts if row.presence]
        top = max((row.presence.likelihood for row in classed if row.presence), default=0)
        alike = [row for row in classed if row.presence and row.presence.likelihood == top]
        is_endemic = top >= LIKELY and len(alike) >= max(ENDEMIC_SHARE * len(classed), 2)
        return alike if is_endemic and self.main_places is self.districts and not self.surveys else []

    @property
    def above_normal(self) -> list[PlaceFacts]:
        """The main places that are above normal for the season, from the highest percentile down."""
        above = (row for row in self.main_places if row.normal and row.normal.standing >= ABOVE_NORMAL)
        return _ranked(above, lambda row: row.normal.percentile if row.normal else 0)

    @property
    def usual_extremes(self) -> tuple[int, int] | None:
        """The months, from 1, in which a normal year is highest and lowest, or None if unknown."""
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
        ahead = self.whole.daily[self.issue.today :]
        lead = int(ahead.argmax())
        rise = ValueChange(ahead[0], ahead[lead], self.facts.subject.risk.breaks)
        within = lead < len(ahead) - 1 and rise.direction is Direction.RISING
        return self.issue.days[self.issue.today + lead] if within else None


def topic_views(issue: Issue, tables: Iterable[TopicFacts], province: str | None) -> list[TopicView]:
    """Return a view of each topic that the area's bulletin has, or raise `InputError` if there is none."""
    views = [TopicView(issue, facts, province) for facts in tables]
    views = [view for view in views if view.whole.status not in (PlaceStatus.OUTSIDE, PlaceStatus.NO_DATA)]
    if not views:
        raise InputError(f"No part of {province or 'the area'} is modelled, so it has no bulletin.")
    present = {view.facts.subject.topic.prefix for view in views}
    return [view for view in views if view.facts.subject.topic.stands_in_for not in present]
