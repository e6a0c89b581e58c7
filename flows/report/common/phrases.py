"""Put a place's facts into the words that the bulletin, the tables and the web map share."""

import math
from collections.abc import Iterator

from flows.issue.published import Issue, Subject
from flows.issue.skill import MARKS
from flows.report.common.legends import NO_DATA, OUTSIDE
from flows.report.facts.place_facts import MOSTLY, NEARLY_ALL, Change, Direction, Figures, Status
from flows.report.facts.topic_facts import Facts
from regionalsim.core.words import MISSING_NUMBER, Words, capitalised

# Beyond a trebling, the two values say more than a percentage does.
LARGEST_PERCENT = 200


def reads_as_percent(change: Change) -> bool:
    return not math.isnan(change.percent) and change.percent <= LARGEST_PERCENT


def rounds_to_none(share: float) -> bool:
    return 0 < share <= 0.5


def rounds_to_all(share: float) -> bool:
    return 99.5 <= share < 99.95


def share_in_words(share: float, words: Words) -> str:
    if rounds_to_none(share):
        return words("amount.under", share=words.percent(1))
    return words("amount.over", share=words.percent(99)) if rounds_to_all(share) else words.percent(share)


def change_in_words(change: Change, words: Words) -> str:
    if reads_as_percent(change):
        return words.percent(change.percent, signed=True)
    if change.direction is not Direction.RISING:
        return MISSING_NUMBER
    return words("amount.from_to", before=change.before, after=change.after)


def why_no_class(row: Figures, subject: Subject, words: Words) -> str:
    limit, census = subject.species.range_limit, subject.topic.census
    if limit and row.status is Status.BEYOND_RANGE:
        return words(limit.beyond)
    if census and row.status is Status.NO_HOSTS:
        return words("status.no_hosts", things=census.things)
    return words(OUTSIDE if row.status is Status.OUTSIDE else NO_DATA)


def place_remarks(row: Figures, subject: Subject, words: Words) -> Iterator[str]:
    """What a reader must know before using this row."""
    limit = subject.species.range_limit
    if row.status is Status.OUTSIDE:
        yield words("status.outside")
    elif row.status is Status.NO_HOSTS:
        yield f"{capitalised(why_no_class(row, subject, words))}."
    elif 0 < row.coverage < MOSTLY:
        yield words("status.partly")
    if limit and row.status is Status.BEYOND_RANGE:
        yield words("status.beyond_range", beyond=capitalised(words(limit.beyond)))
    elif limit and row.in_range is not None and row.in_range < NEARLY_ALL:
        yield words("status.partly_beyond_range", beyond=limit.beyond)
    if row.exposure and row.exposure.census >= 0 and row.exposure.counted < NEARLY_ALL:
        yield words("status.partly_counted")


def skill_remarks(facts: Facts, words: Words) -> list[str]:
    marked = {lead: MARKS[verdict] for lead, verdict in facts.skill.items() if verdict in MARKS}
    return [words("skill.at_lead", count=lead, mark=mark) for lead, mark in marked.items()]


def species_limits(issue: Issue, words: Words) -> list[str]:
    texts = []
    for subject in issue.subjects:
        limit = issue.range_limit(subject.risk)
        texts += [limit.reason] if limit else []
        texts += [issue.weakness(variable) for variable in (subject.presence, subject.risk) if variable]
    return list(map(words, dict.fromkeys(texts)))
