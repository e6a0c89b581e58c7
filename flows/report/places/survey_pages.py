"""Lay out the parts of the PDF of `places` that are about house surveys."""

import math
from collections.abc import Iterator

from flows.issue.point_notes import look_alike_texts
from flows.issue.published import Issue
from flows.issue.surveys.actions import index_of
from flows.report.common.legends import ACTION_COLOURS, text_colour_on
from flows.report.common.survey_phrases import format_index, format_interval, format_part, work_cell
from flows.report.documents.blocks import Block, Bullets, Heading, Paragraph, Picture, TableBlock, TableCell
from flows.report.documents.survey_blocks import totals_paragraphs, totals_table
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.survey_figures import action_map, course_chart
from flows.report.places.survey_sentences import (
    EVIDENCE,
    action_phrase,
    assumptions,
    format_period,
    locality_work,
    reason_sentences,
    survey_sentences,
    timing_sentences,
)
from flows.report.places.surveyed import Area, SurveyedPlaces
from regionalsim.core.words import MISSING_NUMBER, Words


def numbered_name(surveyed: SurveyedPlaces, point: int) -> str:
    """Return a locality's name after its rank, if it has one."""
    rank, name = surveyed.rank(point), surveyed.points.names[point]
    return f"{rank}. {name}" if rank else name


def ranking_table(surveyed: SurveyedPlaces, words: Words) -> TableBlock:
    """Return a row for every locality, in order of work. It holds no modelled figure."""
    rows = []
    for point, (one, district, province, _) in enumerate(surveyed.localities):
        latest, fill = one.locality.latest, "" if one.due else ACTION_COLOURS[one.action]
        figures = [
            format_period(latest.when if latest else None, words),
            words(EVIDENCE[one.evidence]),
            format_index(one.index.percent, words),
            format_interval(one.index, words),
            *(
                work_cell(amount if surveyed.rank(point) else math.nan, one.is_undercounted, words)
                for amount in (one.to_visit, one.team_days)
            ),
        ]
        rows.append(
            [
                TableCell(numbered_name(surveyed, point)),
                TableCell(district.name or province.name or MISSING_NUMBER),
                TableCell(action_phrase(one, words), fill, text_colour_on(fill)),
                *map(TableCell, figures),
            ]
        )
    header = [
        words("survey.short.locality"),
        words("survey.short.district") if surveyed.districts else words("column.province"),
        words("survey.column.action"),
        words("survey.column.latest"),
        words("survey.column.evidence"),
        words("survey.short.index"),
        words("survey.short.interval"),
        words("survey.column.to_visit"),
        words("survey.column.team_days"),
    ]
    return TableBlock(header, rows, [3.2, 2.5, 3.3, 1.9, 1.7, 1.3, 2.1, 1.8, 1.6], 3)


def _area_name(area: Area, with_province: bool, words: Words) -> str:
    if with_province and area.province:
        return f"{area.name} ({area.province})"
    return area.name or words("survey.nowhere")


def survey_overview(
    surveyed: SurveyedPlaces, issue: Issue, on_map: list[int], words: Words, queue: DrawQueue
) -> Iterator[Block]:
    """Yield the findings, the map of the localities `on_map`, the ranking, the totals and the rules."""
    yield from totals_paragraphs(surveyed.whole, words)
    localities = [one.assessment.locality for one in surveyed.localities]
    if warnings := list(map(words, look_alike_texts(surveyed.rows, localities))):
        yield Bullets(warnings)
    if on_map:
        markers = [(str(surveyed.rank(at) or ""), surveyed.localities[at].assessment) for at in on_map]
        yield Picture(queue.add(action_map(markers, issue.outlines, words)), words("survey.column.action"))
    yield Heading(words("survey.heading.ranking"), 2)
    yield Paragraph(" ".join([words("survey.note.order"), *assumptions(surveyed, words)]), small=True)
    yield ranking_table(surveyed, words)
    several = len({area.province for area, _ in surveyed.districts} - {""}) > 1
    for heading, title, areas in (
        (words("survey.heading.districts"), words("survey.short.district"), surveyed.districts),
        (words("bulletin.heading.by_province"), words("column.province"), surveyed.provinces),
    ):
        if areas:
            yield Heading(heading, 2)
            yield totals_table(title, [(_area_name(area, several, words), one) for area, one in areas], words)
    yield Heading(words("survey.heading.method"), 2)
    yield Bullets([words("survey.note.totals"), words("survey.note.current")], small=True)


def _years_table(surveyed: SurveyedPlaces, point: int, words: Words) -> TableBlock:
    """Return a row for each of a locality's surveys."""
    locality, rows = surveyed.localities[point].assessment.locality, []
    for survey, row in zip(locality.surveys, locality.survey_rows, strict=True):
        cells = [
            format_period(survey.when, words),
            format_part(survey.infested, survey.inspected, words),
            format_index(index_of(survey).percent, words),
            format_interval(index_of(survey), words),
            str(surveyed.line(row)),
        ]
        rows.append(list(map(TableCell, cells)))
    header = [
        words("column.date"),
        words("survey.short.infested"),
        words("survey.short.index"),
        words("survey.short.interval"),
        words("survey.column.line"),
    ]
    return TableBlock(header, rows, [1, 2, 1, 1.5, 1.5], 1)


def locality_blocks(
    surveyed: SurveyedPlaces, point: int, issue: Issue, words: Words, queue: DrawQueue
) -> Iterator[Block]:
    """Yield a locality's action and work, its surveys over the years, and the good dates to spray."""
    ranked = surveyed.localities[point]
    one = ranked.assessment
    action = [*reason_sentences(one, surveyed.rules, words), *locality_work(one, words)]
    yield Paragraph(" ".join(action), f"{action_phrase(one, words)}.")
    yield Heading(words("survey.heading"), 2)
    yield Paragraph(" ".join(survey_sentences(one, words)))
    if len(one.locality.surveys) > 1:
        chart = course_chart(one.locality, surveyed.rules.spray_all_percent, surveyed.today, words)
        yield Picture(queue.add(chart), words("survey.column.index"))
    if one.locality.surveys:
        yield _years_table(surveyed, point, words)
    lines = [str(surveyed.line(row)) for row in one.locality.rows]
    source = words("survey.lines", count=len(lines), lines=lines)
    yield Paragraph(" ".join([source, *assumptions(surveyed, words)]), small=True)
    if timing := " ".join(timing_sentences(ranked, issue, words)):
        yield Heading(words("survey.heading.timing"), 2)
        yield Paragraph(timing)
