"""Prepare the web map's lists of places, which are in the bulletin's order."""

from collections.abc import Iterator
from typing import Any

from flows.issue.published import Issue
from flows.report.common.phrases import district_kind, format_share, index_with_class, value_with_class
from flows.report.facts.place_facts import PlaceFacts, PlaceStatus
from flows.report.facts.topic_facts import TopicFacts
from flows.report.facts.topic_view import TopicView
from regionalsim.core.words import Words, capitalised


def _figures(row: PlaceFacts, facts: TopicFacts, words: Words) -> Iterator[tuple[str, str]]:
    """Yield the title and text of each of a row's figures, starting with the one that it is ranked by."""
    census = facts.subject.topic.census
    things = capitalised(words(census.things)) if census else ""
    if row.presence:
        if row.place.level == "provinces":
            yield words("web.fact.share_likely"), format_share(row.presence.share_likely, words)
        else:
            yield words("column.presence"), index_with_class(row.presence, facts.subject, words)
        if row.exposure and row.exposure.where_likely is not None:
            yield words("web.fact.where_likely", things=things), words.number(row.exposure.where_likely, 0)
        return
    if row.exposure:
        yield words("web.fact.exposed", things=things), words.number(row.exposure.exposed, 0)
    unit = capitalised(words(facts.subject.risk.unit))
    value = value_with_class(row.value, row.risk, facts.subject, words)
    yield unit, words("web.ranking.in_part", value=value) if row.is_named_in_part else value


def ranking(issue: Issue, facts: TopicFacts, province: str | None, words: Words) -> dict[str, Any] | None:
    """Return a province's districts or, for None, the region's main places. It is None if there are none."""
    rows = TopicView(issue, facts, province).main_places
    if not rows:
        return None
    keys, level = {row.place: key for key, row in enumerate(facts.rows[1:])}, rows[0].place.level
    figures = [dict(_figures(row, facts, words)) for row in rows]
    titles = list(dict.fromkeys(title for own in figures for title in own))
    in_area = (row for row in facts.level(level) if province in (None, *row.provinces))
    left_out = sum(row.status is not PlaceStatus.OUTSIDE for row in in_area) - len(rows)
    note = [words("web.ranking.order", topic=facts.subject.topic.title, date=issue.date)]
    note += [words("web.ranking.left_out", count=left_out)] if left_out > 0 else []
    if rows[0].exposure and (census := facts.subject.topic.census):
        note.append(words(census.includes))
    return {
        "title": words("web.ranking.provinces")
        if level == "provinces"
        else words("web.ranking.districts", kind=capitalised(words(district_kind(rows)))),
        "note": " ".join(note).strip(),
        "columns": [words("column.name"), *titles],
        "rows": [
            [keys[row.place], *(own.get(title, "") for title in titles)]
            for row, own in zip(rows, figures, strict=True)
        ],
    }
