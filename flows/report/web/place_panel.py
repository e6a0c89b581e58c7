"""Prepare what the web map's panel shows about each province and district."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flows.issue.published import Issue, Subject
from flows.report.common.legends import LIKELIHOODS, RISK_CLASSES, STANDINGS, class_name
from flows.report.common.phrases import (
    format_change,
    format_index,
    format_share,
    if_present,
    index_with_class,
    place_remarks,
    skill_remarks,
    value_with_class,
)
from flows.report.facts.place_facts import PlaceFacts, PlaceStatus
from flows.report.facts.topic_facts import TopicFacts
from flows.report.web.ranking import ranking
from flows.report.web.survey_panel import survey_panel
from grids.space.grid import Array
from regionalsim.core.statistics import classes
from regionalsim.core.words import Words, capitalised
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


def _fact_rows(issue: Issue, row: PlaceFacts, subject: Subject, words: Words) -> Iterator[tuple[str, str]]:
    """Yield the title and the text of each row in a place's table. Each title says what is counted."""
    things = capitalised(words(subject.topic.census.things)) if subject.topic.census else ""

    def classed(value: float, risk: float) -> str:
        return value_with_class(value, risk, subject, words)

    def of_risk(title: str) -> str:
        return if_present(title, subject, words)

    if row.presence:
        yield words("column.presence"), index_with_class(row.presence, subject, words)
        yield words("web.fact.share_likely"), format_share(row.presence.share_likely, words)
    if row.exposure and row.exposure.where_likely is not None:
        yield words("web.fact.where_likely", things=things), words.number(row.exposure.where_likely, 0)
    yield of_risk(words(subject.risk.unit)), classed(row.value, row.risk)
    yield of_risk(words("web.fact.share_high")), format_share(row.share_high, words)
    yield words("web.fact.change"), format_change(row.change, words)
    if row.normal:
        yield words("column.standing"), class_name(row.normal.standing, words, STANDINGS)
    for lead, ahead in row.ahead.items():
        yield of_risk(words("web.fact.value_ahead", count=lead)), classed(ahead.value, ahead.risk)
        if ahead.chance_high is not None:
            yield of_risk(words("web.fact.chance_ahead", count=lead)), format_share(ahead.chance_high, words)
    if row.exposure:
        yield of_risk(words("web.fact.exposed", things=things)), words.number(row.exposure.exposed, 0)
        year = issue.districts.years.get(subject.topic.census.name) if subject.topic.census else None
        title = (
            words("web.fact.census_of", things=things, year=year)
            if year
            else words("web.fact.census", things=things)
        )
        yield title, words.number(row.exposure.census, 0)
    yield words("web.fact.coverage"), format_share(row.coverage, words)


def _panel_data(issue: Issue, subject: Subject, row: PlaceFacts, words: Words) -> dict[str, Any]:
    """Return a place's caveats and, if it has figures, its table and the curves of its chart."""
    remark = " ".join(place_remarks(row, subject, words))
    if not row.has_class:
        return {"remark": remark, "isOutside": row.status is PlaceStatus.OUTSIDE}
    breaks = subject.risk.breaks
    ahead, weekly = slice(issue.today, None), slice(None, None, NORMAL_STEP_DAYS)
    parts: dict[Curve, slice] = {"p10": ahead, "p90": ahead}
    parts |= dict.fromkeys(NORMAL_CURVES, weekly)
    shown: dict[str, Any] = {
        curve: _rounded_within_class(row.curves[curve][part], breaks)
        for curve, part in parts.items()
        if curve in row.curves
    }
    facts = [said for _, said in _fact_rows(issue, row, subject, words)]
    if row.presence:
        likelihood = class_name(row.presence.likelihood, words, LIKELIHOODS)
        shown["presence"] = {
            "figure": format_index(row.presence.index, subject, words),
            "name": capitalised(likelihood),
        }
    return {"remark": remark, "facts": facts, "value": _rounded_within_class(row.daily, breaks), **shown}


def topic_panels(issue: Issue, facts: TopicFacts, words: Words) -> dict[str, Any]:
    """Return a topic's titles, and the panel's data for every province and district."""
    risk = facts.subject.risk
    places = [_panel_data(issue, facts.subject, row, words) for row in facts.rows[1:]]
    for place, row in zip(places, facts.level("provinces"), strict=False):  # the districts come after
        place["ranking"] = ranking(issue, facts, row.place.name, words)
    return {
        "title": words(facts.subject.topic.title),
        "unit": words(risk.unit),
        "high": risk.breaks[1],
        "breaks": risk.breaks,
        "risks": [if_present(words("web.risk_is", risk=name), facts.subject, words) for name in RISK_CLASSES],
        "presenceTitle": words("web.presence_of", topic=facts.subject.topic.short_title),
        "ranking": ranking(issue, facts, None, words),
        "maps": [one.name for one in (risk, facts.subject.presence) if one],
        "caveat": " ".join(skill_remarks(facts, words)),
        "facts": [title for title, _ in _fact_rows(issue, facts.whole, facts.subject, words)],
        "places": places,
        "surveys": survey_panel(issue, facts, words),
    }
