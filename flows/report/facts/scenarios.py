"""Compare each scenario with the baseline by place, over the same area."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from flows.issue.metadata import SCENARIOS_GROUP
from flows.issue.published import Issue, Subject, species_of
from flows.report.facts.overlay import Overlay
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.places import PlaceHierarchy
from flows.report.facts.topic_facts import TopicFacts, overlay_of
from grids.space.grid import Array
from regionalsim.core.statistics import HIGH, classes, negligible_value
from regionalsim.core.variables import Variable
from regionalsim.forecast.scenarios import SIDES, Span, compared_name


class CaseFigures(NamedTuple):
    """A place's figures with a scenario or without it. A result that has no classes has only a value."""

    value: float
    risk: float
    exposed: float


class PlaceComparison(NamedTuple):
    """A place's figures without a scenario and with it."""

    row: PlaceFacts  # the issue's own, which has the place's caveats
    baseline: CaseFigures
    scenario: CaseFigures
    percent: float  # the change; NaN where the baseline is negligible

    @property
    def change(self) -> float:
        return self.scenario.value - self.baseline.value


@dataclass(frozen=True)
class Comparison:
    """What a scenario does to one result over one span of days, in each place that has figures."""

    scenario: str
    result: Variable  # its `series` is its name, and it has a `subject` if it has classes
    span: Span
    subject: Subject  # whose region, range and census apply
    places: Sequence[PlaceComparison]


def _figures(values: Array, result: Variable, subject: Subject, overlay: Overlay) -> list[CaseFigures]:
    """Return one map's figures for each row of the overlay."""
    rows = overlay.rows
    means = overlay.in_range.mean(values)[: len(rows)]
    risks, exposed = np.full((2, len(rows)), np.nan)
    if result.subject:
        risks = classes(means, result.breaks)
    if result.subject and (census := subject.topic.census) and census.name in overlay.censuses:
        exposures = overlay.with_high(classes(values, result.breaks) >= HIGH).exposures(census.name, False)
        exposed = np.array([exposures[place].exposed for place in rows])
    return list(map(CaseFigures, means.tolist(), risks.tolist(), exposed.tolist()))


def _compared(row: PlaceFacts, before: CaseFigures, after: CaseFigures, result: Variable) -> PlaceComparison:
    """Return a place's comparison, which has no classes if the place has none in the other tables."""
    if not row.has_class:
        before, after = before._replace(risk=math.nan), after._replace(risk=math.nan)
    is_known = before.value > (negligible_value(result.breaks) if result.breaks else 0)
    return PlaceComparison(
        row, before, after, 100 * (after.value / before.value - 1) if is_known else math.nan
    )


def comparisons(issue: Issue, tables: Sequence[TopicFacts]) -> Iterator[Comparison]:
    """Yield each scenario's comparison of each result that it may change."""
    if (maps := issue.group(SCENARIOS_GROUP)) is None:
        return
    hierarchy = PlaceHierarchy(issue.districts.table, issue.outlines)
    overlays = {one.topic.prefix: overlay_of(issue, one, hierarchy) for one in issue.subjects}
    rows = {one.subject.topic.prefix: [*one.rows, *one.zones] for one in tables}  # as the overlays have them
    results = {(one := Variable.from_labelled(maps[name])).series: one for name in maps.attrs["maps"].split()}
    for scenario, result, span in product(issue.metadata.scenarios, results.values(), get_args(Span)):
        names = [compared_name(result.series, span, side, scenario) for side in SIDES]
        subjects = [one for one in issue.subjects if one.species == species_of(result)]
        if names[0] not in maps or not subjects:
            continue
        subject = next((one for one in subjects if one.topic.prefix == result.subject), subjects[0])
        overlay = overlays[subject.topic.prefix]
        sides = (_figures(maps[name].values, result, subject, overlay) for name in names)
        places = [
            _compared(row, before, after, result)
            for row, before, after in zip(rows[subject.topic.prefix], *sides, strict=True)
            if row.status.has_figures and not math.isnan(before.value)
        ]
        yield Comparison(scenario, result, span, subject, places)
