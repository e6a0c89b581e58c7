"""The three or four figures that head the bulletin, the front page and the feed."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from flows.report.common.phrases import change_in_words, share_in_words
from flows.report.documents.blocks import Headline
from flows.report.facts.place_facts import NEARLY_ALL
from flows.report.facts.topic_view import View
from regionalsim.core.words import MISSING_NUMBER, Words, capitalised

MOST_HEADLINES = 4


def _count(view: View, words: Words) -> Iterator[tuple[str, str]]:
    exposure, census = view.whole.exposure, view.facts.subject.topic.census
    if exposure is None or census is None:
        return
    count = exposure.where_likely if view.whole.found else exposure.exposed
    if count is None or math.isnan(count):
        return
    things = capitalised(words(census.things))
    meaning = words("headline.exposed", things=things)
    if view.whole.found:
        meaning = words("headline.where_likely", things=things)
    if exposure.counted < NEARLY_ALL:
        meaning = words(
            "headline.counted_in_part", meaning=meaning, share=share_in_words(exposure.counted, words)
        )
    yield words.round_number(count, at_most=exposure.census), meaning


def _figures(view: View, words: Words) -> Iterator[tuple[str, str]]:
    """The most telling first."""
    whole, presence = view.whole, view.facts.subject.species.presence

    def qualified(meaning: str) -> str:
        return (
            words("title.in_group", group=presence.if_present, title=meaning)
            if presence
            else capitalised(meaning)
        )

    if whole.found:
        yield share_in_words(whole.found.share_likely, words), words("headline.share_likely")
        yield from _count(view, words)
    if not whole.coverage:
        return
    yield share_in_words(whole.share_high, words), qualified(words("headline.share_high"))
    if not presence:
        yield from _count(view, words)
    if (change := change_in_words(whole.change, words)) != MISSING_NUMBER:
        yield change, qualified(words("headline.change"))
    if whole.normal and not math.isnan(whole.normal.share_above):
        yield share_in_words(whole.normal.share_above, words), qualified(words("headline.above_normal"))


def headlines(views: Sequence[View], words: Words) -> list[Headline]:
    each = max(MOST_HEADLINES // max(len(views), 1), 1)
    return [
        Headline(words(view.facts.subject.topic.title), figure, meaning)
        for view in views
        for figure, meaning in islice(_figures(view, words), each)
    ]
