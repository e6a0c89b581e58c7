"""Prepare what the web map shows of the house surveys, apart from the modelled figures."""

from typing import Any

from flows.issue.published import Issue
from flows.issue.surveys.totals import SurveyTotals
from flows.report.common.survey_phrases import (
    course_sentence,
    findings_sentences,
    missing_columns,
    short_rule,
    survey_notes,
    work_sentences,
)
from flows.report.facts.topic_facts import TopicFacts
from flows.report.facts.topic_view import TopicView
from regionalsim.core.words import Words

MOST_LISTED = 10


def _about(totals: SurveyTotals | None, words: Words) -> list[str]:
    """Return the sentences on one place's surveys."""
    if totals is None or not totals.localities:
        return [words("survey.none_here")]
    return [" ".join(part(totals, words)) for part in (findings_sentences, course_sentence, work_sentences)]


def survey_panel(issue: Issue, facts: TopicFacts, words: Words) -> dict[str, Any] | None:
    """Return the sentences for each province and district, and where to spray, or None without surveys."""
    if issue.surveys is None or facts.whole.surveys is None:
        return None
    keys = {row.place: key for key, row in enumerate(facts.rows[1:])}
    places = [row.place for row in TopicView(issue, facts, None).to_spray]
    to_spray, centres = [keys[one] for one in places], [one.shape.point_on_surface() for one in places]
    gaps = missing_columns(issue.surveys.has_dates, issue.surveys.has_sprays, words)
    return {
        "title": words("survey.heading"),
        "places": [_about(row.surveys, words) for row in facts.rows[1:]],
        "toSpray": to_spray,
        "centres": [[round(one.y, 3), round(one.x, 3)] for one in centres],
        "first": to_spray[:MOST_LISTED],
        "firstTitle": words("survey.web.first") if to_spray else words("survey.advice.no_spraying"),
        "legend": words("survey.web.legend"),
        "rule": " ".join([short_rule(issue.surveys.rules, words), *gaps]),
        "notesTitle": words("survey.heading.method"),
        "notes": list(survey_notes(issue.surveys, words)),
    }
