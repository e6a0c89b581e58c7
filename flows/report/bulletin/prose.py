"""The bulletin's sentences. They word the facts and work out nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from flows.issue.skill import MARKS
from flows.report.common.phrases import reads_as_percent, rounds_to_all, rounds_to_none
from flows.report.facts.place_facts import NEARLY_ALL, Direction, Figures, Found
from flows.report.facts.topic_view import View
from regionalsim.core.words import Words
from regionalsim.forecast.outlook_variables import lead_text

MOST_NAMES, MOST_OF_THE_WEEK = 4, 8


def name_of(row: Figures, words: Words) -> str:
    return words("bulletin.part_of", place=row.place.name) if row.is_named_in_part else row.place.name


@dataclass(frozen=True)
class Prose:
    view: View
    words: Words

    def _names(self, rows: list[Figures], most: int = MOST_NAMES) -> list[str]:
        """Among several provinces a district has its own beside it, as names such as Capital recur."""
        provinces = {row.place.province for row in self.view.districts}
        return [
            f"{row.place.name} ({row.place.province})"
            if row.place.level == "districts"
            and row.place.province
            and len(provinces) > 1
            and not self.view.province
            else name_of(row, self.words)
            for row in rows[:most]
        ]

    def _share(self, share: float) -> str:
        """As it stands in a sentence."""
        if rounds_to_none(share):
            return self.words("amount.under_the_share", share=self.words.percent(1))
        if rounds_to_all(share):
            return self.words("amount.over_the_share", share=self.words.percent(99))
        return self.words("amount.the_share", share=self.words.percent(share))

    def _counted(self, count: float | None) -> Iterator[str]:
        words, exposure, census = self.words, self.view.whole.exposure, self.view.facts.subject.topic.census
        if census is None or exposure is None or count is None or not count > 0:
            return
        amount = words.roughly(count, census.things, at_most=exposure.census)
        if exposure.counted >= NEARLY_ALL:
            yield words("bulletin.now.exposed", amount=amount)
        else:
            yield words("bulletin.now.exposed_in_part", amount=amount, share=self._share(exposure.counted))

    def partial_districts(self) -> Iterator[str]:
        if (share := self.view.whole.in_districts) < NEARLY_ALL:
            yield self.words("bulletin.partial_districts", share=self._share(share))

    def extent(self) -> Iterator[str]:
        words, whole, limit = self.words, self.view.whole, self.view.facts.subject.species.range_limit
        if 0 < whole.coverage < NEARLY_ALL:
            yield words("bulletin.now.partly_modelled", share=self._share(whole.coverage))
        if limit and whole.in_range is not None and whole.in_range < 100:
            share = self._share(100 - whole.in_range)
            yield words("bulletin.now.partly_beyond_range", share=share, beyond=limit.beyond)

    def _presence(self, found: Found) -> Iterator[str]:
        words, view, share = self.words, self.view, self._share(found.share_likely)
        if found.share_likely == 0:
            yield words("bulletin.where.none_likely")
        elif view.worth_a_visit:
            yield words("bulletin.where.likely_in", share=share, places=self._names(view.worth_a_visit))
        else:
            yield words("bulletin.where.likely", share=share)
        yield from self._counted(view.whole.exposure.where_likely if view.whole.exposure else None)

    def _risk(self) -> Iterator[str]:
        words, view, whole = self.words, self.view, self.view.whole
        if whole.share_high == 0:
            yield words("bulletin.now.none_high")
        elif view.most_at_risk:
            share = self._share(whole.share_high)
            yield words("bulletin.now.high_in", share=share, places=self._names(view.most_at_risk))
        else:
            yield words("bulletin.now.high", share=self._share(whole.share_high))
        yield from self._counted(whole.exposure.exposed if whole.exposure else None)
        yield from self.worse_than_normal(view.parts)

    def worse_than_normal(self, rows: list[Figures]) -> Iterator[str]:
        if worse := self.view.worse_than_normal(rows):
            yield self.words("bulletin.now.worse_than_normal", places=self._names(worse))

    def where(self) -> Iterator[str]:
        """By presence if the species has such a map, and else by the risk now."""
        view = self.view
        yield from self.extent()
        if view.names_places:
            yield from self._presence(view.whole.found) if view.whole.found else self._risk()
        if view.parts and view.parts is view.districts:
            yield from self.partial_districts()

    def if_present(self) -> str:
        whole, unit = self.view.whole, self.view.facts.subject.risk.unit
        share = self._share(whole.share_high)
        return self.words("bulletin.if_present.level", value=whole.value, unit=unit, share=share)

    def trend(self) -> Iterator[str]:
        words, whole = self.words, self.view.whole
        change = whole.change
        if change.direction is Direction.STEADY:
            yield words("bulletin.trend.steady")
        elif change.direction is Direction.RISING and reads_as_percent(change):
            yield words("bulletin.trend.rose", percent=words.percent(change.percent))
        elif change.direction is Direction.RISING:
            yield words("bulletin.trend.rose_from", before=change.before, after=change.after)
        elif reads_as_percent(change):
            yield words("bulletin.trend.fell", percent=words.percent(-change.percent))
        else:
            yield words("bulletin.trend.steady")  # it was negligible already
        if whole.normal and not math.isnan(whole.normal.share_above):
            yield words("bulletin.trend.above_normal", share=self._share(whole.normal.share_above))
        if self.view.rising:
            yield words("bulletin.trend.rising_in", places=self._names(self.view.rising))

    def _all_names(self, rows: list[Figures]) -> list[str]:
        names, others = self._names(rows, MOST_OF_THE_WEEK), len(rows) - MOST_OF_THE_WEEK
        return [*names, self.words("bulletin.week.others", count=others)] if others > 0 else names

    def week(self) -> Iterator[str]:
        words, watched = self.words, self.view.watched
        entered, left = (
            [row for row in watched if row.entered_high],
            [row for row in watched if row.left_high],
        )
        if entered:
            yield words("bulletin.week.entered", places=self._all_names(entered))
        if left:
            yield words("bulletin.week.left", places=self._all_names(left))
        if not entered and not left:
            yield words("bulletin.week.none")

    def outlook(self) -> Iterator[str]:
        words, soon = self.words, self.view.whole.soon
        if soon is None:
            yield words("bulletin.outlook.none")
            return
        (lead, verdict), change = next(iter(self.view.facts.skill.items())), soon.change
        if change.direction is Direction.RISING and reads_as_percent(change):
            yield words("bulletin.outlook.rise", count=lead, percent=words.percent(change.percent))
        elif change.direction is Direction.RISING:
            yield words("bulletin.outlook.rise_from", count=lead, before=change.before, after=change.after)
        elif change.direction is Direction.FALLING and reads_as_percent(change):
            yield words("bulletin.outlook.fall", count=lead, percent=words.percent(-change.percent))
        else:
            yield words("bulletin.outlook.steady", count=lead)
        if self.view.becoming_high:
            yield words("bulletin.outlook.becoming_high", places=self._names(self.view.becoming_high))
        if verdict in MARKS:
            yield words("skill.of_the_outlook", lead=lead_text(lead), mark=MARKS[verdict])

    def action(self) -> str:
        words, view, advice = self.words, self.view, self.view.facts.subject.topic.advice
        if not view.names_places:
            return advice.action(words, words("advice.known_infestations"))
        if view.calls_for_action:
            unnamed = words("advice.likely_areas") if view.whole.found else words("advice.high_risk_areas")
            return advice.action(words, words.listed(self._names(view.urgent)) or unnamed)
        return words("advice.routine")

    def timing(self) -> Iterator[str]:
        words, view, advice = self.words, self.view, self.view.facts.subject.topic.advice
        benefit = view.issue.metadata.benefit(view.facts.subject.topic.prefix)
        if benefit and (timing := view.timing):
            cuts = list(map(words.percent, timing.coming_cuts))
            yield advice.timing(words, words.month(timing.coming), cuts, benefit.treatment)
            if timing.best == timing.coming:
                yield words("advice.is_best_month")
            else:
                cuts = list(map(words.percent, timing.best_cuts))
                yield words("advice.best_month", month=words.month(timing.best), cut=cuts)

    def further_advice(self) -> Iterator[str]:
        words, view = self.words, self.view
        if view.parts is not view.districts:
            yield from self.worse_than_normal(view.districts)
        if extremes := view.usual_extremes:
            yield words(
                "advice.usual_year", highest=words.month(extremes[0]), lowest=words.month(extremes[1])
            )
        if view.peak is not None:
            yield words("advice.peak", date=words.day_and_month(view.peak))
        yield from view.facts.subject.topic.advice.further(words, view.whole.means)
