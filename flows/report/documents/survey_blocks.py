"""Lay out surveys' totals, for the bulletin and for a programme's own list of localities."""

from collections.abc import Iterator, Sequence

from flows.issue.surveys.totals import SurveyTotals
from flows.report.common.survey_phrases import (
    course_sentence,
    findings_sentences,
    format_index,
    format_interval,
    format_part,
    format_years,
    work_cell,
    work_sentences,
)
from flows.report.documents.blocks import Paragraph, TableBlock, TableCell
from regionalsim.core.words import Words


def totals_paragraphs(totals: SurveyTotals, words: Words) -> Iterator[Paragraph]:
    """Yield paragraphs on what was found, on its course over the years, and on the work that is due."""
    for lead, sentences in (
        (words("survey.lead.found"), findings_sentences(totals, words)),
        (words("survey.lead.course"), course_sentence(totals, words)),
        (words("survey.lead.work"), work_sentences(totals, words)),
    ):
        if paragraph := " ".join(sentences):
            yield Paragraph(paragraph, lead)


def totals_table(title: str, rows: Sequence[tuple[str, SurveyTotals]], words: Words) -> TableBlock:
    """Return the table of these places' totals. `title` heads their names."""

    def cells(name: str, one: SurveyTotals) -> list[str]:
        surveyed, index = one.latest, one.latest.index
        return [
            name,
            format_part(surveyed.surveyed, one.localities, words),
            format_years(one),
            words("survey.short.withheld")
            if surveyed.is_withheld
            else format_part(surveyed.infested, surveyed.inspected, words),
            format_index(index.percent, words),
            format_interval(index, words),
            format_index(one.current.index.percent, words),
            work_cell(one.to_spray, one.has_more_spraying, words),
            work_cell(one.team_days, one.has_more_work, words),
        ]

    header = [
        title,
        words("survey.column.surveyed"),
        words("survey.short.years"),
        words("survey.short.infested"),
        words("survey.short.index"),
        words("survey.short.interval"),
        words("survey.short.current"),
        words("survey.column.to_spray"),
        words("survey.column.team_days"),
    ]
    body = [list(map(TableCell, cells(*row))) for row in rows]
    return TableBlock(header, body, [4.2, 1.7, 1.6, 1.9, 1.1, 1.8, 1.4, 1.4, 1.3], 1)
