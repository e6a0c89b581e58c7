"""Write the bulletin's page of house surveys, which holds no modelled figure."""

from collections.abc import Iterator, Sequence

from flows.issue.surveys.totals import SurveyTotals
from flows.report.common.survey_phrases import (
    survey_notes,
)
from flows.report.documents.blocks import Block, Bullets, Heading, Paragraph
from flows.report.documents.survey_blocks import totals_paragraphs, totals_table
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.topic_view import TopicView
from regionalsim.core.words import Words

MAX_DISTRICTS = 30  # no province has more, except Buenos Aires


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
    yield from totals_paragraphs(totals, words)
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
    yield Heading(words("survey.heading.method"), 2)
    yield Bullets(list(survey_notes(view.issue.surveys, words)), small=True)
