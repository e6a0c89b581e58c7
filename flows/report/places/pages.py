"""Lay out the PDF of `places`: an overview, and then a page for each place."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from flows.issue.notes import LIMIT
from flows.issue.published import Issue, Subject
from flows.issue.skill import SKILL_MARKS
from flows.report.common.legends import LIKELIHOODS, RISK_COLOURS, STANDINGS, class_name, text_colour_on
from flows.report.common.phrases import species_limits
from flows.report.documents.blocks import (
    Agency,
    Banner,
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    Picture,
    TableBlock,
    TableCell,
)
from flows.report.facts.point_facts import PointStatus
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.fan_chart import fan_charts
from flows.report.figures.map_frame import KM_PER_DEGREE
from flows.report.figures.point_map import Marker, PointMapPainter
from flows.report.places.farm_page import farm_blocks, next_dose_in_words
from flows.report.places.listing import PlaceList
from flows.report.places.survey_pages import locality_blocks, numbered_name, survey_overview
from regionalsim.core.statistics import classes
from regionalsim.core.variables import Variable
from regionalsim.core.words import MISSING_NUMBER, Words, capitalised
from regionalsim.forecast.outlook_variables import LeadMap, lead_text

MAX_PAGES = 200
ON_THE_MAP = (PointStatus.OK, PointStatus.BEYOND_RANGE, PointStatus.NO_DATA, PointStatus.OUTSIDE)


def cell_size_in_words(issue: Issue, lat: float, words: Words) -> str:
    """Return a sentence on how large a cell is at that latitude, and how coarse its weather is."""
    box, (rows, columns) = issue.grid.box, issue.grid.shape
    height = KM_PER_DEGREE * (box.north - box.south) / rows
    width = KM_PER_DEGREE * (box.east - box.west) / columns * math.cos(math.radians(lat))
    native = words.degrees(issue.metadata.native_resolution)
    return words("places.cell_size", width=round(width), height=round(height), native=native)


def _value(places: PlaceList, variable: Variable | None, point: int) -> float:
    """Return a map's value at one point, or NaN if the issue has no such map."""
    return math.nan if variable is None else float(places.facts.values(variable)[point])


def _risk_cell(risk: float, words: Words) -> TableCell:
    fill = "" if math.isnan(risk) else RISK_COLOURS[int(risk) - 1]
    return TableCell(class_name(risk, words), fill, text_colour_on(fill))


def _standing(places: PlaceList, subject: Subject, point: int, lead: int = 0) -> str:
    """Return a point's standing against normal in words, or a dash if it has no normal."""
    variable = places.issue.at_lead(subject, "percentile", lead)
    if variable is None or math.isnan(percentile := _value(places, variable, point)):
        return MISSING_NUMBER
    return class_name(float(classes(np.array(percentile, "f4"), variable.breaks)), places.words, STANDINGS)


def _outlook_table(places: PlaceList, subject: Subject, point: int) -> TableBlock:
    """Return a row for the issue date and for each lead."""
    words, issue, rows = places.words, places.issue, []
    for lead in (0, *issue.leads(subject)):

        def at_lead(kind: LeadMap, lead: int = lead) -> float:
            return _value(places, issue.at_lead(subject, kind, lead), point)

        mark = SKILL_MARKS.get(issue.skill(subject, lead)) if lead else None
        when = f"{words.day_and_month(issue.date + pd.Timedelta(days=lead))}, {words(lead_text(lead))}"
        rows.append(
            [
                TableCell(when + (f" ({words(mark)})" if mark else "")),
                TableCell(_standing(places, subject, point, lead)),
                TableCell(words.number_within_class(at_lead("value"), subject.risk.breaks)),
                _risk_cell(at_lead("risk"), words),
                TableCell(words.percent(at_lead("chance_high")) if lead else ""),
            ]
        )
    header = [words("column.date"), words("column.standing"), words("column.value"), words("column.class")]
    return TableBlock([*header, words("places.column.chance")], rows, [4, 2.2, 1, 1.2, 1.8], text_columns=1)


def topic_blocks(places: PlaceList, subject: Subject, point: int, queue: DrawQueue) -> Iterator[Block]:
    """Yield one topic's part of a place's page."""
    words, issue, presence = places.words, places.issue, subject.species.presence
    title = words(subject.topic.title)
    yield Heading(words("survey.heading.modelled", topic=title) if places.surveyed else title, 2)
    if reason := places.reason(subject, point):
        yield Paragraph(words("places.no_figures_because", reason=reason))
        return
    if presence and subject.presence:
        likelihood = class_name(_value(places, subject.presence, point), words, LIKELIHOODS)
        index = _value(places, issue.variables[presence.index], point)
        yield Paragraph(words("places.presence", likelihood=likelihood, index=index))
    sentences = []
    if (standing := _standing(places, subject, point)) != MISSING_NUMBER:
        sentences.append(words("places.standing", standing=standing))
    value = words.number_within_class(
        _value(places, issue.at_lead(subject, "value", 0), point), subject.risk.breaks
    )
    risk = class_name(_value(places, subject.risk, point), words)
    sentences.append(words("places.level", risk=risk, value=value, unit=subject.risk.unit))
    sentences += subject.topic.advice.seasonal_warnings(words, issue.date.date())
    yield Paragraph(" ".join(sentences), f"{words(presence.if_present)}." if presence else "")
    series = places.facts.series(subject, point)
    chart = fan_charts(issue, subject, [("", series)], words)
    yield Picture(queue.add(chart), words("bulletin.picture.course"))
    yield _outlook_table(places, subject, point)


def _place_page(places: PlaceList, point: int, queue: DrawQueue) -> Iterator[Block]:
    """Yield one place's page. It carries the warnings, since it may be handed over alone."""
    words, issue, lat, lon = places.words, places.issue, places.points.lat[point], places.points.lon[point]
    surveyed, name = places.surveyed, places.points.names[point]
    yield Heading(numbered_name(surveyed, point) if surveyed else f"{point + 1}. {name}", new_page=True)
    position = words("places.position", lat=words.number(lat, 4), lon=words.number(lon, 4), date=issue.date)
    has_figures = not all(places.reason(subject, point) for subject in places.subjects)
    cell_size = cell_size_in_words(issue, lat, words) if has_figures else ""
    if surveyed:
        _, district, province, _ = surveyed.localities[point]
        areas = ", ".join(filter(None, (district.name, province.name)))
        yield Paragraph(f"{areas}. {position}" if areas else position, small=True)
    else:
        yield Paragraph(f"{position} {cell_size}", small=True)
    if warnings := [*places.warnings, *places.problems(point)]:
        yield Banner(warnings)
    if surveyed:
        yield from locality_blocks(surveyed, point, issue, words, queue)
    for subject in places.subjects:
        yield from topic_blocks(places, subject, point, queue)
    if surveyed and cell_size:  # it is true only of the modelled part
        yield Paragraph(words("survey.modelled_part", cell_size=cell_size), small=True)
    if plan := places.plan(point):
        yield from farm_blocks(plan, words, queue)


def _summary_cells(places: PlaceList, subject: Subject, point: int) -> list[TableCell]:
    """Return a topic's two cells in the overview: presence or standing, and then the class of risk."""
    words = places.words
    if reason := places.reason(subject, point):
        return [TableCell(reason), TableCell("")]
    first = _standing(places, subject, point)
    if subject.presence:
        first = class_name(_value(places, subject.presence, point), words, LIKELIHOODS)
    return [TableCell(first), _risk_cell(_value(places, subject.risk, point), words)]


def _summary_table(places: PlaceList) -> TableBlock:
    """Return a row for every place, including those that have no page."""
    words, header = places.words, [places.words("column.name")]
    for subject in places.subjects:
        topic, presence = subject.topic.short_title, subject.species.presence
        if subject.presence:
            header.append(words("bulletin.overview.presence", topic=topic))
        else:
            header.append(words("bulletin.map.standing", topic=topic))
        header.append(words("bulletin.overview.risk", topic=presence.if_present if presence else topic))
    rows = []
    for point, name in enumerate(places.points.names):
        cells = [cell for subject in places.subjects for cell in _summary_cells(places, subject, point)]
        if places.farms is not None:
            plan = places.plan(point)
            cells.append(TableCell(next_dose_in_words(plan, words) if plan else words("places.farm.no_plan")))
        rows.append([TableCell(f"{point + 1}. {name}"), *cells])
    extra = [] if places.farms is None else [words("places.column.next_dose")]
    return TableBlock([*header, *extra], rows, [3, *[2.4, 1.4] * len(places.subjects), *[3] * len(extra)], 1)


def _map_and_summary(places: PlaceList, on_map: list[int], queue: DrawQueue) -> Iterator[Block]:
    """Yield the issue's maps with the places `on_map`, and the table of all the places."""
    words, points = places.words, places.points
    if markers := [Marker(points.lon[point], points.lat[point], str(point + 1)) for point in on_map]:
        mapped = [subject.presence or subject.risk for subject in places.subjects]
        painter = PointMapPainter(places.issue, words, markers=markers)
        sketch = painter.side_by_side([(words(one.title), one) for one in mapped], 5)
        yield Picture(queue.add(sketch), words("bulletin.picture.risk"))
    yield _summary_table(places)


def _problem_line(places: PlaceList, point: int) -> str:
    """Return a place's problems after its name. Those of a locality each give their own line."""
    name, problem = places.points.names[point], " ".join(places.problems(point))
    if places.surveyed:
        return f"{name}. {problem}"
    return places.words("places.line", line=str(places.points.lines[point]), name=name, problem=problem)


def _overview(places: PlaceList, queue: DrawQueue) -> Iterator[Block]:
    """Yield the first pages: the map, the table of all the places, the bad rows and the limits."""
    words, issue = places.words, places.issue
    if places.warnings:
        yield Banner(places.warnings)
    on_map = [
        point
        for point in range(len(places))
        if any(places.facts.status(subject, point) in ON_THE_MAP for subject in places.subjects)
    ]
    if places.surveyed:
        yield from survey_overview(places.surveyed, issue, on_map, words, queue)
    else:
        yield from _map_and_summary(places, on_map, queue)
    problems = [_problem_line(places, point) for point in range(len(places)) if any(places.problems(point))]
    if problems:
        yield Heading(words("places.heading.problems"), 2)
        yield Bullets(problems, small=True)
    yield Heading(words("bulletin.heading.limits"), 2)
    limits = [
        words(LIMIT),
        *species_limits(issue, words, places.subjects),
        *map(words, issue.metadata.notices),
    ]
    yield Bullets([*limits, " ".join(issue.map_credits(words))], small=True)


def places_document(places: PlaceList, agency: Agency, queue: DrawQueue) -> Document:
    """Return the overview, and a page for each locality, or else for each place that has figures."""
    words, issue = places.words, places.issue
    blocks = list(_overview(places, queue))
    for point in range(len(places)):
        if places.surveyed or not all(places.reason(subject, point) for subject in places.subjects):
            blocks += _place_page(places, point, queue)
    subtitle = words("places.subtitle", file=places.points.table.name, date=issue.date)
    footer = issue.mark_if_synthetic(places.short_limit, words)
    return Document(
        words("survey.title") if places.surveyed else capitalised(words("places.title")),
        subtitle,
        footer,
        words.language,
        issue.date.date(),
        agency,
        blocks,
    )
