"""Prepare what the web map's panel shows about each province and district."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flows.issue.published import Issue, Subject
from flows.report.common.legends import LIKELIHOODS, STANDINGS, class_name
from flows.report.common.phrases import format_change, format_share, place_remarks, skill_remarks
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.topic_facts import TopicFacts
from flows.report.web.survey_panel import survey_panel
from grids.space.grid import Array
from regionalsim.core.statistics import classes
from regionalsim.core.words import Words
from regionalsim.forecast.outlook_variables import NORMAL_CURVES, Curve

NORMAL_STEP_DAYS = 7


def _rounded_within_class(values: Array, breaks: Sequence[float]) -> list[float | None]:
    """Return the values rounded for the page, with more decimals where one would change class."""
    values = np.asarray(values, "f8")
    shown, own = np.where(values >= 20, values.round(), values.round(1)), classes(values, breaks)
    for decimals in (2, 4, None):
        misplaced = (classes(shown, breaks) != own) & ~np.isnan(values)
        if not misplaced.any():
            break
        shown = np.where(misplaced, values.round(decimals) if decimals else values, shown)
    return [None if math.isnan(one) else int(one) if one.is_integer() else one for one in shown.tolist()]


def _fact_rows(row: PlaceFacts, words: Words) -> Iterator[tuple[str, str]]:
    """Yield the title and the text of each row in a place's table."""

    def classed(value: float, risk: float) -> str:
        return f"{words.number(value)} ({class_name(risk, words)})"

    if row.presence:
        likelihood = class_name(row.presence.likelihood, words, LIKELIHOODS)
        yield words("column.presence"), f"{words.number(row.presence.index)} ({likelihood})"
        yield words("web.fact.share_likely"), format_share(row.presence.share_likely, words)
    if row.exposure and row.exposure.where_likely is not None:
        yield words("column.where_likely"), words.number(row.exposure.where_likely, 0)
    yield words("column.value"), classed(row.value, row.risk)
    yield words("web.fact.share_high"), format_share(row.share_high, words)
    yield words("column.change"), format_change(row.change, words)
    if row.normal:
        yield words("column.standing"), class_name(row.normal.standing, words, STANDINGS)
    for lead, ahead in row.ahead.items():
        yield words("column.value_ahead", count=lead), classed(ahead.value, ahead.risk)
        if ahead.chance_high is not None:
            yield words("web.fact.chance_ahead", count=lead), format_share(ahead.chance_high, words)
    if row.exposure:
        yield words("column.exposed"), words.number(row.exposure.exposed, 0)
    yield words("web.fact.coverage"), format_share(row.coverage, words)


def _panel_data(issue: Issue, subject: Subject, row: PlaceFacts, words: Words) -> dict[str, Any]:
    """Return a place's caveats and, if it has figures, its table and the curves of its chart."""
    remark = " ".join(place_remarks(row, subject, words))
    if not row.status.has_figures:
        return {"remark": remark}
    breaks = subject.risk.breaks
    ahead, weekly = slice(issue.today, None), slice(None, None, NORMAL_STEP_DAYS)
    parts: dict[Curve, slice] = {"p10": ahead, "p90": ahead}
    parts |= dict.fromkeys(NORMAL_CURVES, weekly)
    curves: dict[str, Any] = {
        curve: _rounded_within_class(row.curves[curve][part], breaks)
        for curve, part in parts.items()
        if curve in row.curves
    }
    facts = [shown for _, shown in _fact_rows(row, words)]
    return {"remark": remark, "facts": facts, "value": _rounded_within_class(row.daily, breaks), **curves}


def topic_panels(issue: Issue, facts: TopicFacts, words: Words) -> dict[str, Any]:
    """Return a topic's titles, and the panel's data for every province and district."""
    risk = facts.subject.risk
    return {
        "title": words(facts.subject.topic.title),
        "unit": words(risk.unit),
        "high": risk.breaks[1],
        "maps": [one.name for one in (risk, facts.subject.presence) if one],
        "caveat": " ".join(skill_remarks(facts, words)),
        "facts": [title for title, _ in _fact_rows(facts.whole, words)],
        "places": [_panel_data(issue, facts.subject, row, words) for row in facts.rows[1:]],
        "surveys": survey_panel(issue, facts, words),
    }
