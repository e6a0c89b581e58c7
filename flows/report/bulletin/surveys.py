"""Write the bulletin's page of house surveys, which holds no modelled figure."""

from collections.abc import Iterator, Sequence

from flows.issue.surveys.totals import SurveyTotals
from flows.report.common.survey_phrases import (
    course_sentence,
    format_index,
    format_interval,
    format_work,
    format_years,
    survey_notes,
    totals_sentences,
)
from flows.report.documents.blocks import Block, Bullets, Heading, Paragraph, TableBlock, TableCell
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.topic_view import TopicView
from regionalsim.core.words import MISSING_NUMBER, Words

MAX_DISTRICTS = 30  # no province has more, except Buenos Aires


def totals_table(title: str, rows: Sequence[tuple[str, SurveyTotals]], words: Words) -> TableBlock:
    """Return the table of these places' totals. `title` heads their names."""

    def cells(name: str, one: SurveyTotals) -> list[str]:
        surveyed, index = one.latest, one.latest.index
        return [
            name,
            words(
                "survey.part_of",
                part=words.number(surveyed.localities, 0),
                whole=words.number(one.localities, 0),
            ),
            format_years(one),
            words(
                "survey.part_of",
                part=words.number(surveyed.infested, 0),
                whole=words.number(surveyed.inspected, 0),
            )
            if surveyed.inspected
            else MISSING_NUMBER,
            format_index(index.percent, words),
            format_interval(index, words),
            format_index(one.current.index.percent, words),
            format_work(one.to_spray, one.undercounted_sprays > 0, words),
            format_work(one.team_days, one.undercounted > 0, words),
        ]

    header = [
        title,
        words("survey.column.surveyed"),
        words("survey.short.years"),
        words("survey.column.infested"),
        words("survey.short.index"),
        words("survey.short.interval"),
        words("survey.short.current"),
        words("survey.column.to_spray"),
        words("survey.column.team_days"),
    ]
    body = [list(map(TableCell, cells(*row))) for row in rows]
    return TableBlock(header, body, [3.4, 1.7, 1.6, 1.9, 1.2, 1.9, 1.5, 1.5, 1.3], 1)


def _named(rows: Sequence[PlaceFacts], with_province: bool) -> list[tuple[str, SurveyTotals]]:
    """Return each place's name and totals."""
    return [
        (
            f"{row.place.name} ({row.place.province})"
            if with_province and row.place.province
            else row.place.name,
            row.surveys,
        )
        for row in rows
        if row.surveys
    ]


def survey_page(view: TopicView, words: Words) -> Iterator[Block]:
    """Yield the page of the area's surveys, or nothing if it has no listed locality."""
    if (totals := view.surveys) is None:
        return
    yield Heading(words("survey.heading"), new_page=True)
    yield Paragraph(" ".join([*totals_sentences(totals, words), *course_sentence(totals, words)]))
    districts, provinces = view.surveyed("districts"), view.surveyed("provinces")
    if districts:
        yield Heading(words("survey.heading.districts"), 2)
        rows = _named(districts[:MAX_DISTRICTS], view.province is None and len(provinces) > 1)
        yield totals_table(words("column.name"), rows, words)
        if len(districts) > MAX_DISTRICTS:
            yield Paragraph(words("bulletin.week.others", count=len(districts) - MAX_DISTRICTS), small=True)
    if len(provinces) > 1 or not districts:
        yield Heading(words("bulletin.heading.by_province"), 2)
        yield totals_table(words("column.province"), _named(provinces, False), words)
    yield Bullets(list(survey_notes(view.issue.surveys, words)), small=True)
