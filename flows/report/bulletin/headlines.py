"""Choose the three or four figures that head the bulletin, the front page and the feed."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from flows.report.common.phrases import format_change, format_share, if_present, with_census_year
from flows.report.documents.blocks import Headline
from flows.report.facts.place_facts import NEARLY_ALL_PERCENT
from flows.report.facts.topic_view import TopicView
from regionalsim.core.words import MISSING_NUMBER, Words, capitalised

MAX_HEADLINES = 4


def _exposure_headline(view: TopicView, words: Words) -> Iterator[tuple[str, str]]:
    """Yield the number of cattle or dwellings at risk and its caption, if a census gives one."""
    exposure, census = view.whole.exposure, view.facts.subject.topic.census
    if exposure is None or census is None:
        return
    count = exposure.where_likely if view.whole.presence else exposure.exposed
    if count is None or math.isnan(count):
        return
    things = capitalised(words(census.things))
    meaning = words("headline.exposed", things=things)
    if view.whole.presence:
        meaning = words("headline.where_likely", things=things)
    meaning = with_census_year(meaning, view.issue, census, words)
    if exposure.counted < NEARLY_ALL_PERCENT:
        meaning = words(
            "headline.counted_in_part", meaning=meaning, share=format_share(exposure.counted, words)
        )
    yield words.round_number(count, at_most=exposure.census), meaning


def _candidate_headlines(view: TopicView, words: Words) -> Iterator[tuple[str, str]]:
    """Yield each figure that could head a topic, with its caption, the most telling first."""
    whole, subject = view.whole, view.facts.subject
    presence = subject.species.presence

    def qualified(meaning: str) -> str:
        return if_present(meaning, subject, words)

    if whole.presence:
        yield format_share(whole.presence.share_likely, words), words("headline.share_likely")
        yield from _exposure_headline(view, words)
    if not whole.coverage:
        return
    standing = []
    if whole.normal and not math.isnan(whole.normal.share_above):
        standing = [
            (format_share(whole.normal.share_above, words), qualified(words("headline.above_normal")))
        ]
    level = [(format_share(whole.share_high, words), qualified(words("headline.share_high")))]
    if not presence:
        level += _exposure_headline(view, words)
    if assumes := words(subject.risk.assumes):
        level = [
            (figure, words("title.qualified", title=meaning, qualifier=assumes)) for figure, meaning in level
        ]
    if (change := format_change(whole.change, words)) != MISSING_NUMBER:
        level.append((change, qualified(words("headline.change"))))
    yield from [*standing, *level] if subject.topic.leads_with_standing else [*level, *standing]


def headlines(views: Sequence[TopicView], words: Words) -> list[Headline]:
    """Return the headline figures, shared evenly among the topics."""
    each = max(MAX_HEADLINES // max(len(views), 1), 1)
    return [
        Headline(words(view.facts.subject.topic.title), figure, meaning)
        for view in views
        for figure, meaning in islice(_candidate_headlines(view, words), each)
    ]
