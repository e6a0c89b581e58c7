"""Write the bulletin's sentences on when to treat, for the places that its advice names."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flows.issue.metadata import Benefit
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.topic_view import TopicView
from flows.report.facts.treatment_timing import TimingGroup, dates_to_come, last_entry, timing_groups
from regionalsim.core.words import NO_TEXT, Words
from regionalsim.models.plan_layout import dates_in_words, day_in_words, reduction_in_words
from regionalsim.models.species import TimingPhrases


@dataclass(frozen=True)
class TimingSentences:
    """Writes the advice on timing for one topic. `name` returns a phrase that names some places."""

    view: TopicView
    benefit: Benefit
    words: Words
    name: Callable[[list[PlaceFacts]], str]

    def _range(self, least: float, most: float) -> str:
        """Return a percentage, or a range of them if its ends differ as printed."""
        if round(least) == round(most):
            return reduction_in_words(most, self.words)
        return self.words("amount.range", least=round(least), most=reduction_in_words(most, self.words))

    def _phrases(self, group: TimingGroup) -> TimingPhrases:
        """Return a group's places, dates and reductions in words."""
        words, benefit = self.words, self.benefit
        # The animals' year runs from their entry.
        first = benefit.dates.index(benefit.entry) if benefit.entry else 0
        dates, good = [*benefit.dates[first:], *benefit.dates[:first]], np.roll(group.good, -first)
        return TimingPhrases(
            places=self.name(group.places),
            dates=dates_in_words(dates, good, words, benefit.entry),
            reductions=[self._range(*ends) for ends in group.reduction_ranges()],
            treatment=words(benefit.treatment or NO_TEXT),
            entry=day_in_words(benefit.entry, words) if benefit.entry else "",
        )

    def _missed(self, groups: list[TimingGroup]) -> Iterator[str]:
        """Yield what is left to do where the good dates have passed for this year's animals."""
        words, today = self.words, self.view.issue.date.date()
        if not self.benefit.entry:
            return
        to_come, entered = dates_to_come(self.benefit, today), last_entry(self.benefit.entry, today)
        missed = [
            row for one in groups if one.good.any() and not (one.good & to_come).any() for row in one.places
        ]
        left = timing_groups(missed, to_come)
        advice, is_everywhere = self.view.facts.subject.topic.advice, len(left) == len(groups) == 1
        for group in left:
            phrases = self._phrases(group)._replace(entry=words.date(entered))
            if is_everywhere:
                phrases = phrases._replace(places=words("advice.there"))
            else:
                phrases = phrases._replace(places=words("advice.in_places", places=phrases.places))
            yield advice.too_late(words, phrases if group.good.any() else phrases._replace(dates=""))

    def sentences(self, named: list[PlaceFacts], watched: list[PlaceFacts]) -> Iterator[str]:
        """Yield the good dates in the named places, and any `watched` where the treatment hardly works."""
        words, advice = self.words, self.view.facts.subject.topic.advice
        groups = [one for one in timing_groups(named) if one.good.any()]
        for group in groups:
            yield advice.timing(words, self._phrases(group))
        yield from self._missed(groups)
        others = (row for row in watched if all(row is not one for one in named))
        for group in timing_groups([*named, *others]):
            if not group.good.any():
                yield advice.hardly_works(words, self._phrases(group))
        yield from map(words, self.benefit.warnings)
