"""Hold all that `places` knows of a user's list, and word what its products share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from flows.issue.notes import SHORT_LIMIT
from flows.issue.point_notes import bad_cell_text
from flows.issue.published import Issue, Subject
from flows.report.facts.point_facts import PointFacts, PointStatus
from flows.report.places.farm_plans import FarmPlan
from flows.report.places.survey_sentences import assumptions, row_problems
from flows.report.places.surveyed import SurveyedPlaces
from grids.tables.points import PointTable
from regionalsim.analysis.farms import FARM_TOPIC
from regionalsim.core.words import NO_TEXT, Text, Words, capitalised, text

REASONS = {
    PointStatus.OK: NO_TEXT,
    PointStatus.NO_POSITION: text("places.status.no_position"),
    PointStatus.SWAPPED: text("places.status.swapped"),
    PointStatus.NOT_ON_LAND: text("places.status.not_on_land"),
    PointStatus.OUTSIDE: text("places.status.outside"),
    PointStatus.NO_DATA: text("places.status.no_data"),
}

MISPLACED = (PointStatus.NO_POSITION, PointStatus.SWAPPED, PointStatus.NOT_ON_LAND)


@dataclass(frozen=True)
class PlaceList:
    """A user's places with the issue's values at each, and any farms' plans."""

    points: PointTable
    facts: PointFacts
    farms: Sequence[FarmPlan | Text | None] | None  # None if the file is not of farms
    warnings: list[str]  # that head every product
    words: Words
    surveyed: SurveyedPlaces | None = None  # if the file is of surveys; `points` are then its localities

    def __len__(self) -> int:
        return len(self.points.names)

    @property
    def issue(self) -> Issue:
        return self.facts.issue

    @cached_property
    def subjects(self) -> list[Subject]:
        """The topics that the pages and the workbook show. Farms and surveys each need only their own."""
        prefixes = {one.topic.prefix for one in self.issue.subjects}
        main = [one for one in self.issue.subjects if one.topic.stands_in_for not in prefixes]
        if self.surveyed and (own := [one for one in main if one.topic.takes_surveys]):
            return own
        return [one for one in main if self.farms is not None and one.topic == FARM_TOPIC] or main

    @cached_property
    def short_limit(self) -> str:
        """The line that says that the figures are modelled, which any surveys are not."""
        return self.words("limit.short_with_surveys") if self.surveyed else self.words(SHORT_LIMIT)

    @cached_property
    def survey_rules(self) -> list[str]:
        """The sentences on the rules and assumptions behind the localities' actions, if there are any."""
        return assumptions(self.surveyed, self.words) if self.surveyed else []

    def plan(self, point: int) -> FarmPlan | None:
        """Return the point's farm plan, if it has one."""
        plan = self.farms[point] if self.farms else None
        return plan if isinstance(plan, FarmPlan) else None

    def reason(self, subject: Subject, point: int) -> str:
        """Return why the point has no figures for a topic, or "" if it has them."""
        status, limit = self.facts.status(subject, point), subject.species.range_limit
        return self.words(limit.beyond if limit and status is PointStatus.BEYOND_RANGE else REASONS[status])

    def problems(self, point: int) -> Iterator[str]:
        """Yield a sentence on each of the row's bad cells, and on why a farm has no plan."""
        if self.surveyed:
            yield from row_problems(self.surveyed, point, self.words)
            if (status := self.facts.status(self.subjects[0], point)) in MISPLACED:
                yield f"{capitalised(self.words(REASONS[status]))}."
        bad_cells = self.points.bad_cells.get(point, [])
        yield from (self.words(bad_cell_text(one)) for one in bad_cells)
        if self.farms is None or self.plan(point):
            return
        if isinstance(reason := self.farms[point], Text):
            yield self.words(reason)
        else:
            yield self.words("places.farm.bad_row") if bad_cells else self.words("places.farm.no_weaning")

    def remarks(self, point: int) -> list[str]:
        """Return the row's problems, and then any warnings about its drugs or its count of houses."""
        if self.surveyed and self.surveyed.localities[point].assessment.is_undercounted:
            return [*self.problems(point), self.words("survey.houses_unknown")]
        plan = self.plan(point)
        return [*self.problems(point), *map(self.words, plan.warnings if plan else ())]
