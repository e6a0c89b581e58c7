"""Put a programme's localities in order of work, each with its district, province and good months."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flows.config.settings import SurveyRules
from flows.issue.newest import PublishedIssue
from flows.issue.published import Issue, Subject
from flows.issue.surveys.actions import Action, Assessment, assess, work_order
from flows.issue.surveys.totals import SurveyTotals, add_up, ranked_totals, spraying_order
from flows.report.facts.places import PlaceHierarchy
from flows.report.facts.point_facts import PointFacts, PointStatus
from flows.report.facts.survey_places import Whereabouts, whereabouts
from grids.names import normalize_name
from grids.space.grid import Array
from grids.tables.localities import DISTRICT_TITLES, Locality
from grids.tables.points import PointTable


class Area(NamedTuple):
    """A district or a province that localities are added up in. All is blank for those that are in none."""

    code: str = ""
    name: str = ""
    province: str = ""  # of a district


class RankedLocality(NamedTuple):
    """A locality's assessment, its areas, and what the model says one spray on each date achieves."""

    assessment: Assessment
    district: Area
    province: Area
    benefit: Array | None  # by date, the reduction (%) of the yearly mean


@dataclass(frozen=True)
class SurveyedPlaces:
    """The localities of a survey table, the most pressing first."""

    rows: PointTable  # the whole table
    localities: list[RankedLocality]
    rules: SurveyRules
    today: dt.date

    @cached_property
    def points(self) -> PointTable:
        """The table with one row for each locality, in their order, and no bad cells."""
        main = [one.assessment.locality.main_row for one in self.localities]
        rows, table = self.rows, self.rows.table
        return PointTable(
            replace(table, rows=[table.rows[row] for row in main]),
            names=[rows.names[row] for row in main],
            lat=rows.lat[main],
            lon=rows.lon[main],
        )

    def line(self, row: int) -> int:
        return self.rows.table.rows[row][0]

    def rank(self, point: int) -> int | None:
        """Return a locality's place in the order of work, or None if its rows need checking."""
        return None if self.localities[point].assessment.action is Action.CHECK_ROWS else point + 1

    @cached_property
    def whole(self) -> SurveyTotals:
        return add_up([one.assessment for one in self.localities])

    def _totals(self, area_of: Callable[[RankedLocality], Area]) -> list[tuple[Area, SurveyTotals]]:
        """Return each area's totals, with those to spray first and the localities in none last."""
        members = defaultdict(list)
        for one in self.localities:
            members[area_of(one)].append(one.assessment)
        nowhere = members.pop(Area(), [])
        totals = sorted(ranked_totals(members).items(), key=lambda pair: spraying_order(pair[1]))
        return [*totals, (Area(), add_up(nowhere))] if nowhere and totals else totals

    @cached_property
    def districts(self) -> list[tuple[Area, SurveyTotals]]:
        return self._totals(lambda one: one.district)

    @cached_property
    def provinces(self) -> list[tuple[Area, SurveyTotals]]:
        return self._totals(lambda one: one.province)


def surveyed_subject(issue: Issue) -> Subject | None:
    """Return the topic that house surveys are reported with, if the issue has it."""
    return next((one for one in issue.subjects if one.topic.takes_surveys), None)


def _districts_by_name(rows: PointTable, localities: list[Locality], found: list[Whereabouts]) -> list[Area]:
    """Return each locality's district from the table's own column, however its rows spell it."""
    if (column := rows.column("district", DISTRICT_TITLES)) is None:
        return [Area()] * len(localities)
    cells, spellings, areas = rows.table.column(column), dict[str, str](), []
    for locality, place in zip(localities, found, strict=True):
        name = next(filter(None, (str(cells[row]) for row in locality.rows)), "")
        name = spellings.setdefault(normalize_name(name), name)
        areas.append(Area("", name, place.province.name) if name and place.province else Area())
    return areas


def _modelled(newest: PublishedIssue, facts: PointFacts) -> tuple[Array, list[Array | None]]:
    """Return each point's presence index, and the benefit of a spray on each date, where there are any."""
    issue, subject = newest.issue, surveyed_subject(newest.issue)
    presence, benefits = np.full(len(facts.lat), np.nan), list[Array | None]([None] * len(facts.lat))
    if subject is None:
        return presence, benefits
    if subject.presence and subject.species.presence:
        presence = facts.values(issue.variables[subject.species.presence.index])
    newest.fetch_benefits()
    if (maps := issue.benefit_maps(subject)) is not None:
        for point, own in enumerate(maps.mean(axis=0)[:, *facts.cells].T):
            if facts.status(subject, point) is PointStatus.OK and np.isfinite(own).all():
                benefits[point] = own
    return presence, benefits


def rank_localities(
    rows: PointTable, localities: list[Locality], newest: PublishedIssue, rules: SurveyRules
) -> SurveyedPlaces:
    """Return the localities assessed as of the issue date.

    Their districts are the issue's or, if it has none, those that the table names.
    """
    issue, today = newest.issue, newest.issue.date.date()
    hierarchy = PlaceHierarchy(newest.districts().table, issue.outlines)
    found = whereabouts(localities, hierarchy)
    provinces = [Area(one.id, one.name) if one else Area() for _, one in found]
    districts = [Area(one.id, one.name, one.province) if one else Area() for one, _ in found]
    if not hierarchy.districts:
        districts = _districts_by_name(rows, localities, found)
    main = [one.main_row for one in localities]
    presence, benefits = _modelled(newest, PointFacts(issue, rows.lat[main], rows.lon[main]))
    assessments = [assess(one, rules, today) for one in localities]
    ranked = list(map(RankedLocality, assessments, districts, provinces, benefits))
    return SurveyedPlaces(
        rows, [ranked[at] for at in work_order(assessments, presence.tolist())], rules, today
    )
