"""Write the bulletin's page for each scenario: what it changes, and what follows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flows.issue.published import Issue
from flows.report.bulletin.tables import risk_cell
from flows.report.common.phrases import result_title, unmoved_by_scenarios
from flows.report.documents.blocks import (
    Block,
    Bullets,
    Heading,
    Link,
    Paragraph,
    Picture,
    TableBlock,
    TableCell,
)
from flows.report.facts.scenarios import CaseFigures, Comparison, PlaceComparison
from flows.report.facts.topic_view import TopicView
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.maps import MapPainter
from flows.report.tables.files import SCENARIOS_TABLE
from regionalsim.core.words import MISSING_NUMBER, Words, capitalised, text
from regionalsim.forecast.members import Climate
from regionalsim.forecast.scenarios import SPANS, change_name
from regionalsim.models.departures import departures
from regionalsim.models.registry import MODELS

MAX_MAPS = 2


def _assumptions(issue: Issue, scenario: str, words: Words) -> str:
    """Return the sentence on how a scenario differs from the issue's baseline."""
    own, baseline = issue.metadata.scenarios[scenario], issue.metadata.parameters
    files = {key: name for key, name in own["rasters"].items() if baseline["rasters"].get(key) != name}
    changes = list(map(words, departures(MODELS, own, files, reference=baseline)))
    after, before = Climate(**own["climate"]), Climate(**baseline["climate"])
    if after.rain_factor != before.rain_factor:
        changes.insert(
            0, words("scenario.rain", percent=words.percent(100 * (after.rain_factor - 1), signed=True))
        )
    if after.temperature_offset != before.temperature_offset:
        changes.insert(0, words("scenario.warming", change=_signed(after.temperature_offset, words)))
    return words("scenario.assumes", changes=changes) if changes else ""


def _signed(value: float, words: Words) -> str:
    shown = words.number(value)
    return f"+{shown}" if value > 0 and shown != "0" else shown


def _cells(one: Comparison, pair: PlaceComparison, has_counts: bool, words: Words) -> list[TableCell]:
    """Return a row of a scenario's table."""

    def value(figures: CaseFigures) -> TableCell:
        number = words.number_within_class(figures.value, one.result.breaks)
        if math.isnan(figures.risk):
            return TableCell(number)
        cell = risk_cell(figures.risk, words)
        return cell._replace(text=f"{number} ({cell.text})")

    def exposed(figures: CaseFigures) -> TableCell:
        census = one.subject.topic.census
        if census is None or math.isnan(figures.exposed):
            return TableCell(MISSING_NUMBER)
        return TableCell(words.rounded_amount(figures.exposed, census.things))

    change = _signed(pair.change, words)
    if not math.isnan(pair.percent):
        change += f" ({words.percent(pair.percent, signed=True)})"
    cells = [
        TableCell(capitalised(words(SPANS[one.span]))),
        value(pair.baseline),
        value(pair.scenario),
        TableCell(change),
    ]
    return cells + ([exposed(pair.baseline), exposed(pair.scenario)] if has_counts else [])


def _table(found: Sequence[tuple[Comparison, PlaceComparison]], words: Words) -> TableBlock:
    """Return a scenario's table, with a row for each result and span."""
    has_counts = any(not math.isnan(pair.baseline.exposed) for _, pair in found)
    header = [
        words("scenario.column.result"),
        words("scenario.column.span"),
        words("scenario.column.without"),
        words("scenario.column.with"),
        words("scenario.column.change"),
        *(
            [words("scenario.column.exposed_without"), words("scenario.column.exposed_with")]
            if has_counts
            else []
        ),
    ]
    rows, last = [], ""
    for one, pair in found:
        unit = words(one.result.unit)
        name = result_title(one, words) + (f" ({unit})" if unit else "")
        rows.append([TableCell("" if name == last else name), *_cells(one, pair, has_counts, words)])
        last = name
    return TableBlock(header, rows, [4, 2.1, 1.8, 1.8, 1.6, 2, 2][: len(header)], 2)


def scenario_page(
    scenario: str,
    comparisons: Sequence[Comparison],
    views: Sequence[TopicView],
    painter: MapPainter,
    queue: DrawQueue,
) -> Iterator[Block]:
    """Yield a scenario's page, for the area and the species of the bulletin that has those views."""
    issue, words, whole = painter.issue, painter.words, views[0].whole.place if views else None
    assert isinstance(issue, Issue)
    species = [view.facts.subject.species for view in views]
    found = [
        (one, pair)
        for one in comparisons
        if one.scenario == scenario and one.subject.species in species
        for pair in one.places
        if whole and (pair.row.place.level, pair.row.place.id) == (whole.level, whole.id)
    ]
    moved = {one.result.series for one, pair in found if pair.change}
    found = [(one, pair) for one, pair in found if one.result.series in moved]
    yield Heading(words("scenario.group", scenario=scenario), new_page=bool(found))
    yield Paragraph(f"{_assumptions(issue, scenario, words)} {words('scenario.not_a_forecast')}".strip())
    if not found:
        yield Paragraph(words("scenario.changes_nothing"))
        return
    topics = [view.facts.subject.topic.prefix for view in views]
    changed = [one for one, pair in found if one.span == "year" and pair.change]
    panels = [
        (
            words(one.subject.topic.title if one.result.subject else one.result.title),
            replace(
                issue.variables[change_name(one.result.series, "year", scenario)],
                unit=text("scenario.map_unit"),
            ),
        )
        for one in [one for one in changed if one.result.subject in topics] or changed[:MAX_MAPS]
    ]
    if panels:
        titles = "; ".join(title for title, _ in panels)
        height = 4.2 if len(panels) > 1 else 6  # inches; with one topic the table is short
        yield Picture(queue.add(painter.side_by_side(panels, height)), titles, is_elastic=True)
    shown = [(one, pair) for one, pair in found if one.result.subject in topics or one.span == "year"]
    yield _table(
        sorted(shown, key=lambda row: (species.index(row[0].subject.species), not row[0].result.subject)),
        words,
    )
    compared = {one.result.subject for one, _ in found}
    unchanged = [
        view.facts.subject.topic.title for view in views if view.facts.subject.topic.prefix not in compared
    ]
    counts_dwellings = any(one.subject.presence and pair.baseline.exposed >= 0 for one, pair in found)
    notes = [words("scenario.unchanged", topics=unchanged)] if unchanged else []
    yield Bullets(
        [
            *notes,
            *unmoved_by_scenarios(issue, [view.facts.subject for view in views], words),
            words("scenario.method"),
            *([words("scenario.wherever")] if counts_dwellings else []),
        ],
        small=True,
    )
    yield Link(words("scenario.link"), SCENARIOS_TABLE)
