"""Write the bulletin's sentences. They put the facts into words, and calculate nothing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flows.issue.skill import SKILL_MARKS
from flows.issue.surveys.actions import Action
from flows.issue.surveys.totals import SurveyTotals
from flows.report.bulletin.timing import TimingSentences
from flows.report.common.legends import LIKELIHOODS, STANDINGS, class_name
from flows.report.common.phrases import (
    district_kind,
    format_index,
    format_share,
    is_of_some_provinces,
    is_shown_as_percent,
    share_in_sentence,
    with_census_year,
)
from flows.report.common.survey_phrases import missing_columns
from flows.report.facts.place_facts import NEARLY_ALL_PERCENT, Direction, PlaceFacts, PresenceFacts
from flows.report.facts.topic_view import TopicView
from regionalsim.core.statistics import HIGH
from regionalsim.core.words import Words
from regionalsim.forecast.outlook_variables import lead_text

MAX_NAMES, MAX_WEEKLY_NAMES = 4, 8


def place_name(row: PlaceFacts, words: Words) -> str:
    """Return the place's name, or "part of" it if much of it is beyond the species' range."""
    return words("bulletin.part_of", place=row.place.name) if row.is_named_in_part else row.place.name


@dataclass(frozen=True)
class TopicSentences:
    """Writes the sentences about one topic. A method yields nothing if there is nothing to say."""

    view: TopicView
    words: Words

    def _name(self, row: PlaceFacts, figure: str = "") -> str:
        """Return a place's name, with any figure of its own."""
        # Among several provinces a district has its own beside it, as names such as Capital recur.
        is_ambiguous = row.place.level == "districts" and not self.view.province and self.view.spans_provinces
        details = "; ".join(filter(None, [row.place.province if is_ambiguous else "", figure]))
        return place_name(row, self.words) + (f" ({details})" if details else "")

    def _others(self, rows: list[PlaceFacts]) -> str:
        """Return the phrase that counts the places that a list leaves out."""
        levels = {row.place.level for row in rows}
        if levels == {"provinces"}:
            return self.words("bulletin.others.provinces", count=len(rows))
        if levels == {"districts"}:
            return self.words(
                "bulletin.others.districts", count=len(rows), kind=district_kind(rows, len(rows))
            )
        return self.words("bulletin.week.others", count=len(rows))

    def _names(
        self,
        rows: list[PlaceFacts],
        figure: Callable[[PlaceFacts], str] = lambda _: "",
        most: int = MAX_NAMES,
    ) -> list[str]:
        """Return the names of the first `most` places, and then how many more there are."""
        names = [self._name(row, figure(row)) for row in rows[:most]]
        return [*names, self._others(rows[most:])] if rows[most:] else names

    def _share_phrase(self, share: float) -> str:
        return share_in_sentence(share, self.words)

    def _exposure_sentence(self, count: float | None) -> Iterator[str]:
        """Yield how many cattle or dwellings are at risk, if any are. It follows the share of the area."""
        words, exposure, census = self.words, self.view.whole.exposure, self.view.facts.subject.topic.census
        if census is None or exposure is None or count is None or not count > 0:
            return
        amount = words.rounded_amount(count, census.things, at_most=exposure.census)
        amount = with_census_year(amount, self.view.issue, census, words)
        if exposure.counted >= NEARLY_ALL_PERCENT:
            yield words("bulletin.now.exposed", amount=amount)
        else:
            yield words(
                "bulletin.now.exposed_in_part", amount=amount, share=self._share_phrase(exposure.counted)
            )
        if includes := words(census.includes):
            yield includes

    def partial_districts(self) -> Iterator[str]:
        """Yield a caveat if the districts cover only part of the modelled area."""
        if (share := self.view.whole.in_districts) < NEARLY_ALL_PERCENT:
            yield self.words("bulletin.partial_districts", share=self._share_phrase(share))

    def coverage_caveats(self) -> Iterator[str]:
        """Yield sentences on how much of the area is modelled, and how much is beyond the range."""
        words, whole, limit = self.words, self.view.whole, self.view.facts.subject.species.range_limit
        if 0 < whole.coverage < NEARLY_ALL_PERCENT:
            yield words("bulletin.now.partly_modelled", share=self._share_phrase(whole.coverage))
        if limit and whole.in_range is not None and whole.in_range < 100:
            share, region = self._share_phrase(100 - whole.in_range), self.view.facts.subject.region
            area = words("bulletin.area")
            if not self.view.province and is_of_some_provinces(region):
                area = words("bulletin.area_of_provinces", provinces=len(region.members))
            yield words("bulletin.now.partly_beyond_range", share=share, area=area, beyond=limit.beyond)

    def _presence(self, presence: PresenceFacts) -> Iterator[str]:
        """Yield sentences on where the species is likely, and on how many dwellings are there."""
        words, view, share = self.words, self.view, self._share_phrase(presence.share_likely)
        if presence.share_likely == 0:
            yield words("bulletin.where.none_likely")
            return
        yield words("bulletin.where.likely", share=share)
        yield from self._exposure_sentence(view.whole.exposure.where_likely if view.whole.exposure else None)
        likely = view.likely_places
        if likely and likely[0].place.level == "provinces":
            yield words("bulletin.where.largest_shares", places=self._names(likely, self._share_likely))
        elif likely:
            yield words("bulletin.where.highest_index", places=self._names(likely, self._index))
        yield from self._ranking_within_class()

    def _share_likely(self, row: PlaceFacts) -> str:
        return format_share(row.presence.share_likely, self.words) if row.presence else ""

    def _index(self, row: PlaceFacts) -> str:
        return format_index(row.presence.index, self.view.facts.subject, self.words) if row.presence else ""

    def _exposed(self, row: PlaceFacts) -> str:
        return self.words.round_number(row.exposure.exposed, row.exposure.census) if row.exposure else ""

    def _risk(self) -> Iterator[str]:
        """Yield sentences on where the risk is high now, how many are exposed, and where it is unusual."""
        words, view, whole, census = (
            self.words,
            self.view,
            self.view.whole,
            self.view.facts.subject.topic.census,
        )
        if whole.share_high == 0:
            yield words("bulletin.now.none_high")
            return
        yield words("bulletin.now.high", share=self._share_phrase(whole.share_high))
        yield from self._exposure_sentence(whole.exposure.exposed if whole.exposure else None)
        if census and view.most_exposed:
            yield words(
                "bulletin.now.most_exposed",
                things=census.things,
                places=self._names(view.most_exposed, self._exposed),
            )
        elif view.most_at_risk:
            places = self._names(view.most_at_risk, lambda row: format_share(row.share_high, words))
            yield words("bulletin.now.largest_shares", places=places)
        yield from self.worse_than_normal(view.main_places)

    def worse_than_normal(self, rows: list[PlaceFacts]) -> Iterator[str]:
        """Yield a sentence that names the places where the risk is both high and above normal."""
        if worse := self.view.worse_than_normal(rows):
            yield self.words("bulletin.now.worse_than_normal", places=self._names(worse))

    def where(self) -> Iterator[str]:
        """Yield sentences on where the problem is: by presence if that is mapped, or else by risk now."""
        view = self.view
        yield from self.coverage_caveats()
        if view.names_places:
            yield from self._presence(view.whole.presence) if view.whole.presence else self._risk()
        if view.main_places and view.main_places is view.districts:
            yield from self.partial_districts()

    def if_present(self) -> str:
        """Return the sentence on how high the risk would be wherever the species is present."""
        whole, unit = self.view.whole, self.view.facts.subject.risk.unit
        share = self._share_phrase(whole.share_high)
        return self.words("bulletin.if_present.level", value=whole.value, unit=unit, share=share)

    @property
    def has_normal(self) -> bool:
        """Whether the area can be compared with past years."""
        normal = self.view.whole.normal
        return normal is not None and not math.isnan(normal.share_above)

    def standing(self) -> Iterator[str]:
        """Yield sentences on how the area compares with the same season of past years."""
        words, normal = self.words, self.view.whole.normal
        if self.has_normal and normal:
            yield words("bulletin.standing.whole", standing=class_name(normal.standing, words, STANDINGS))
            share = self._share_phrase(normal.share_above)
            if above := self.view.above_normal:
                yield words("bulletin.standing.above_in", share=share, places=self._names(above))
            else:
                yield words("bulletin.trend.above_normal", share=share)

    def _ranking_within_class(self) -> Iterator[str]:
        """Yield how the districts rank, if nearly all have the same class of presence."""
        words, alike = self.words, self.view.districts_of_one_class
        if alike and (first := alike[0].presence) and (last := alike[-1].presence):
            yield words(
                "bulletin.where.ranked",
                alike=len(alike),
                districts=len(self.view.districts),
                kind=district_kind(self.view.districts),
                likelihood=class_name(first.likelihood, words, LIKELIHOODS),
                highest=first.index,
                first=alike[0].place.name,
                lowest=last.index,
                last=alike[-1].place.name,
            )

    def trend(self) -> Iterator[str]:
        """Yield sentences on the change over the last 30 days, and on how the risk compares with normal."""
        words, whole = self.words, self.view.whole
        change = whole.change
        if change.direction is Direction.STEADY:
            yield words("bulletin.trend.steady")
        elif change.direction is Direction.RISING and is_shown_as_percent(change):
            yield words("bulletin.trend.rose", percent=words.percent(change.percent))
        elif change.direction is Direction.RISING:
            yield words("bulletin.trend.rose_from", before=change.before, after=change.after)
        elif is_shown_as_percent(change):
            yield words("bulletin.trend.fell", percent=words.percent(-change.percent))
        else:
            yield words("bulletin.trend.steady")  # it was negligible already
        if self.view.rising and change.direction is Direction.RISING:
            yield words("bulletin.trend.rising_in", places=self._names(self.view.rising))
        elif self.view.rising:
            yield words("bulletin.trend.rising_only_in", places=self._names(self.view.rising))
        if self.has_normal and whole.normal and not self.view.facts.subject.topic.leads_with_standing:
            yield words("bulletin.trend.above_normal", share=self._share_phrase(whole.normal.share_above))

    def week(self) -> Iterator[str]:
        """Yield sentences on the places that entered or left high risk in the last week."""
        words, watched = self.words, self.view.weekly_places
        near = [row for row in watched if row.is_near_limit]
        entered = [row for row in watched if row.entered_high and not row.is_near_limit]
        left = [row for row in watched if row.left_high and not row.is_near_limit]
        if entered:
            yield words("bulletin.week.entered", places=self._names(entered, most=MAX_WEEKLY_NAMES))
        if left:
            yield words("bulletin.week.left", places=self._names(left, most=MAX_WEEKLY_NAMES))
        if near:
            breaks = self.view.facts.subject.risk.breaks
            places = self._names(near, lambda row: words.number_within_class(row.value, breaks))
            yield words("bulletin.week.near_limit", limit=breaks[HIGH - 2], places=places)
        if not (entered or left or near):
            yield words("bulletin.week.none")

    def outlook(self) -> Iterator[str]:
        """Yield sentences on the change expected by the first lead, and on the outlook's skill."""
        words, outlook = self.words, self.view.whole.first_outlook
        if outlook is None:
            yield words("bulletin.outlook.none")
            return
        (lead, verdict), change = next(iter(self.view.facts.skill.items())), outlook.change
        if change.direction is Direction.RISING and is_shown_as_percent(change):
            yield words("bulletin.outlook.rise", count=lead, percent=words.percent(change.percent))
        elif change.direction is Direction.RISING:
            yield words("bulletin.outlook.rise_from", count=lead, before=change.before, after=change.after)
        elif change.direction is Direction.FALLING and is_shown_as_percent(change):
            yield words("bulletin.outlook.fall", count=lead, percent=words.percent(-change.percent))
        else:
            yield words("bulletin.outlook.steady", count=lead)
        if self.view.becoming_high:
            yield words("bulletin.outlook.becoming_high", places=self._names(self.view.becoming_high))
        if verdict in SKILL_MARKS:
            yield words("skill.of_the_outlook", lead=lead_text(lead), mark=SKILL_MARKS[verdict])

    def _action_from_surveys(self, totals: SurveyTotals) -> Iterator[str]:
        """Yield where the surveys say to spray and to inspect, and where the model says to survey."""
        words, view = self.words, self.view
        if view.to_spray:
            yield words("survey.advice.spray", places=self._names(view.to_spray))
        elif totals.needs_spraying:
            yield words("survey.advice.spray", places=words("survey.advice.infested_localities"))
        elif totals.current.surveyed:
            yield words("survey.advice.no_spraying")
        else:
            yield words("survey.none_current")
        if totals.needs_spraying and (surveys := view.issue.surveys):
            yield from missing_columns(surveys.has_dates, surveys.has_sprays, words)
        if due := totals.localities_to(Action.INSPECT_AGAIN, Action.INSPECT_FIRST):
            yield words("survey.advice.inspect", count=due)
        if doubtful := totals.localities_to(Action.CHECK_ROWS):
            yield words("survey.in_doubt", count=doubtful)
        if view.to_survey:
            yield words("survey.advice.unsurveyed", places=self._names(view.to_survey))

    def action(self) -> str:
        """Return the main advice: where to act or that routine measures are enough, and the season's."""
        words, view, advice = self.words, self.view, self.view.facts.subject.topic.advice
        if view.surveys:
            main = " ".join(self._action_from_surveys(view.surveys))
        elif not view.names_places:
            main = advice.action(words, words("advice.known_infestations"))
        elif view.calls_for_action:
            unnamed = words("advice.likely_areas") if view.whole.presence else words("advice.high_risk_areas")
            first, rest = view.urgent[:MAX_NAMES], view.urgent[MAX_NAMES:]
            main = advice.action(words, words.join_list(self._names(first)) or unnamed)
            main += f" {words('advice.then', places=self._others(rest))}" if rest else ""
        else:
            main = words("advice.routine")
        return " ".join([main, *advice.seasonal_warnings(words, view.issue.date.date())])

    def timing(self) -> Iterator[str]:
        """Yield sentences on when to treat, in the places that `action` names or else in the whole area."""
        words, view = self.words, self.view

        def name(rows: list[PlaceFacts]) -> str:
            if rows[0] is view.whole and len(rows) == 1:
                return words("advice.whole_area")
            return words.join_list(
                self._names([row for row in rows if row is not view.whole], most=MAX_WEEKLY_NAMES)
            )

        if benefit := view.issue.metadata.benefit(view.facts.subject.topic.prefix):
            named = view.urgent[:MAX_NAMES] if view.names_places and view.calls_for_action else []
            timing = TimingSentences(view, benefit, words, name)
            if view.surveys:
                yield from timing.sentences(view.to_spray[:MAX_NAMES], view.to_spray)
            else:
                yield from timing.sentences(named or [view.whole], view.likely_districts)

    def further_advice(self) -> Iterator[str]:
        """Yield the remaining advice: unusual districts, the usual season, the peak, the topic's own."""
        words, view = self.words, self.view
        if view.main_places is not view.districts:
            yield from self.worse_than_normal(view.districts)
        if extremes := view.usual_extremes:
            yield view.facts.subject.topic.advice.usual_year(words, *map(words.month, extremes))
        if view.peak is not None:
            yield words("advice.peak", date=words.day_and_month(view.peak))
        yield from view.facts.subject.topic.advice.extra_sentences(words, view.whole.means)
