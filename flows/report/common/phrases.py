"""Put a place's facts into the words that the bulletin, the tables and the web map share."""

import math
from collections.abc import Iterator, Sequence

from flows.issue.published import Issue, Subject
from flows.issue.skill import SKILL_MARKS
from flows.report.common.legends import LIKELIHOODS, NO_DATA, OUTSIDE, class_name
from flows.report.facts.place_facts import (
    MOSTLY_PERCENT,
    NEARLY_ALL_PERCENT,
    Direction,
    PlaceFacts,
    PlaceStatus,
    PresenceFacts,
    ValueChange,
)
from flows.report.facts.places import Level, ReportedPlace
from flows.report.facts.scenarios import Comparison
from flows.report.facts.topic_facts import TopicFacts
from grids.names import normalize_name
from grids.space.regions import Region, provinces
from regionalsim.core.words import MISSING_NUMBER, Text, Words, capitalised, text
from regionalsim.models.species import CensusDefinition

# Beyond a trebling, the two values say more than a percentage does.
LARGEST_PERCENT = 200
WITH_PARTIDOS = "Buenos Aires"  # the other provinces have departamentos
LEVELS: dict[Level, Text] = {
    "provinces": text("level.provinces"),
    "districts": text("level.districts"),
    "zones": text("level.zones"),
    "region": text("level.region"),
}
SEASON_NAMES = {
    "summer": text("history.summer"),
    "autumn": text("history.autumn"),
    "winter": text("history.winter"),
    "spring": text("history.spring"),
}


def is_shown_as_percent(change: ValueChange) -> bool:
    """Return whether the change has a percentage, and one that is small enough to be worth giving."""
    return not math.isnan(change.percent) and change.percent <= LARGEST_PERCENT


def rounds_to_none(share: float) -> bool:
    """Return whether a percentage above zero would be rounded to 0."""
    return 0 < share <= 0.5


def rounds_to_all(share: float) -> bool:
    """Return whether a percentage that is noticeably under 100 would be rounded to 100."""
    return 99.5 <= share < 99.95


def format_share(share: float, words: Words) -> str:
    """Return a percentage as text, with "under 1%" or "over 99%" where rounding would mislead."""
    if rounds_to_none(share):
        return words("amount.under", share=words.percent(1))
    return words("amount.over", share=words.percent(99)) if rounds_to_all(share) else words.percent(share)


def share_in_sentence(share: float, words: Words) -> str:
    """Return a percentage as it is written within a sentence."""
    if rounds_to_none(share):
        return words("amount.under_the_share", share=words.percent(1))
    if rounds_to_all(share):
        return words("amount.over_the_share", share=words.percent(99))
    return words("amount.the_share", share=words.percent(share))


def format_index(index: float, subject: Subject, words: Words) -> str:
    """Return a presence index as text, rounded down if it would otherwise read as the next class's limit."""
    shown, limits = words.number(index), subject.presence.breaks if subject.presence else ()
    if any(index < limit and shown == words.number(limit) for limit in limits):
        return words.number(math.floor(100 * index) / 100, 2)
    return shown


def index_with_class(presence: PresenceFacts, subject: Subject, words: Words) -> str:
    """Return a presence index and its class, such as "2.5 (likely)"."""
    likelihood = class_name(presence.likelihood, words, LIKELIHOODS)
    return f"{format_index(presence.index, subject, words)} ({likelihood})"


def value_with_class(value: float, risk: float, subject: Subject, words: Words) -> str:
    """Return a topic's value and its class, such as "1,545 (high)"."""
    return f"{words.number_within_class(value, subject.risk.breaks)} ({class_name(risk, words)})"


def if_present(title: str, subject: Subject, words: Words) -> str:
    """Return a title of risk, with the condition that the species is there if it may not be."""
    if (presence := subject.species.presence) is None:
        return capitalised(title)
    return words("title.in_group", group=presence.if_present, title=title[:1].lower() + title[1:])


def plain_unit(subject: Subject, words: Words) -> str:
    """Return the unit of a topic's value, without what it assumes."""
    return words(subject.risk.unit).partition(",")[0]


def name_in_table(place: ReportedPlace, subject: Subject, words: Words) -> str:
    """Return the place's name. A region of only some provinces is named by their number."""
    if place.level == "region" and is_of_some_provinces(subject.region):
        return words("level.some_provinces", provinces=len(subject.region.members))
    return place.name


def is_of_some_provinces(region: Region) -> bool:
    """Return whether a region has several provinces but not all, although it bears the country's name."""
    return 1 < len(region.members) < len(provinces())


def district_kind(rows: Sequence[PlaceFacts], count: int = 2) -> Text:
    """Return what `count` of those districts are called, which in Spanish depends on their province."""
    are_partidos = {row.place.province == WITH_PARTIDOS for row in rows}
    if are_partidos == {True}:
        return text("level.partidos", count=count)
    if are_partidos == {False}:
        return text("level.departamentos", count=count)
    return text("level.departamentos_or_partidos", count=count)


def format_change(change: ValueChange, words: Words) -> str:
    """Return a change as a signed percentage, as "from A to B" for a very large rise, or as a dash."""
    if is_shown_as_percent(change):
        return words.percent(change.percent, signed=True)
    if change.direction is not Direction.RISING:
        return MISSING_NUMBER
    return words("amount.from_to", before=change.before, after=change.after)


def why_no_class(row: PlaceFacts, subject: Subject, words: Words) -> str:
    """Return why the place has no class: it is beyond the range, has no hosts, or is not modelled."""
    limit, census = subject.species.range_limit, subject.topic.census
    if limit and (row.status is PlaceStatus.BEYOND_RANGE or row.is_mostly_beyond_range):
        return words(limit.beyond)
    if census and row.status is PlaceStatus.NO_HOSTS:
        return words("status.no_hosts", things=census.things)
    return words(OUTSIDE if row.status is PlaceStatus.OUTSIDE else NO_DATA)


def region_in_words(region: Region, words: Words) -> str:
    """Return what a region is made of: its provinces, the country but for some, or a drawn area's name."""
    others = sorted(set(provinces()["name"]) - set(region.members), key=normalize_name)
    if not region.members:
        return words("region.drawn", name=region.name)
    if not others:
        return words("region.country")
    if len(others) < len(region.members):
        return words("region.all_but", provinces=others)
    return words.join_list(sorted(region.members, key=normalize_name))


def region_sentences(subjects: Sequence[Subject], words: Words) -> list[str]:
    """Return a sentence on the region that is modelled for each species."""
    first = {one.species: one for one in reversed(subjects)}
    return [
        words("region.of_topic", topic=one.topic.short_title, region=region_in_words(one.region, words))
        for one in reversed(first.values())
    ]


def with_census_year(phrase: str, issue: Issue, census: CensusDefinition, words: Words) -> str:
    """Return a phrase about a count with the year of its census, if that is known."""
    year = issue.districts.years.get(census.name)
    return words("amount.in_census", amount=phrase, year=year) if year else phrase


def place_remarks(row: PlaceFacts, subject: Subject, words: Words) -> Iterator[str]:
    """Yield the caveats that a reader must know before using a place's figures."""
    limit = subject.species.range_limit
    if row.status is PlaceStatus.OUTSIDE:
        yield words("status.outside_of", region=region_in_words(subject.region, words))
    elif row.status is PlaceStatus.NO_HOSTS:
        yield f"{capitalised(why_no_class(row, subject, words))}."
    elif 0 < row.coverage < MOSTLY_PERCENT:
        yield words("status.partly")
    if limit and row.status is PlaceStatus.BEYOND_RANGE:
        has_exposed = row.exposure and row.exposure.exposed > 0  # in a corner of one of its districts
        beyond = capitalised(words(limit.beyond))
        yield (
            words("status.nearly_beyond_range", beyond=beyond)
            if has_exposed
            else words("status.beyond_range", beyond=beyond)
        )
    elif limit and row.is_mostly_beyond_range:
        yield words(
            "status.mostly_beyond_range",
            beyond=capitalised(words(limit.beyond)),
            share=format_share(row.in_range or 0, words),
        )
    elif limit and row.in_range is not None and row.in_range < NEARLY_ALL_PERCENT:
        yield words("status.share_in_range", share=format_share(row.in_range, words), beyond=limit.beyond)
    if row.exposure and row.exposure.census >= 0 and row.exposure.counted < NEARLY_ALL_PERCENT:
        yield words("status.partly_counted")


def skill_remarks(facts: TopicFacts, words: Words) -> list[str]:
    """Return a caveat for each lead whose skill is absent or unmeasured."""
    marked = {
        lead: SKILL_MARKS[verdict]
        for lead, verdict in {**facts.skill_soon, **facts.skill}.items()
        if verdict in SKILL_MARKS
    }
    return [words("skill.at_lead", count=lead, mark=mark) for lead, mark in marked.items()]


def result_title(comparison: Comparison, words: Words) -> str:
    """Return the title of what a scenario is compared by, with "if present" where presence is mapped."""
    subject, presence = comparison.subject, comparison.subject.species.presence
    title = words(subject.topic.title if comparison.result.subject else comparison.result.title)
    return f"{title}, {words(presence.if_present).lower()}" if presence else title


def unmoved_by_scenarios(issue: Issue, subjects: Sequence[Subject], words: Words) -> Iterator[str]:
    """Yield a sentence on each of the topics' maps of where a species lives, which no scenario changes."""
    if any(one.presence for one in subjects):
        yield words("scenario.presence_stays")
    if any(issue.range_limit(one.risk) for one in subjects):
        yield words("scenario.range_stays")


def species_limits(issue: Issue, words: Words, subjects: Sequence[Subject] = ()) -> list[str]:
    """Return the sentences on each species' range and on the known limits of its models.

    They are for the `subjects`, or else for all the issue's.
    """
    texts = []
    for subject in subjects or issue.subjects:
        limit = issue.range_limit(subject.risk)
        texts += [limit.reason] if limit else []
        texts += [issue.known_limits(variable) for variable in (subject.presence, subject.risk) if variable]
    return list(map(words, dict.fromkeys(texts)))
