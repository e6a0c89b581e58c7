"""Write what the bulletin says of other years, and of how the last month's outlooks turned out."""

from collections.abc import Iterator
from itertools import islice

from flows.issue.metadata import VERIFICATION_FILE
from flows.issue.outlooks import RecentScores
from flows.report.bulletin.prose import place_name
from flows.report.common.phrases import SEASON_NAMES, plain_unit, share_in_sentence
from flows.report.documents.blocks import Block, Paragraph, Picture
from flows.report.facts.all_years import AllYears
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.topic_view import TopicView
from flows.report.facts.years import MIN_YEARS
from flows.report.figures.channel import channel_charts
from flows.report.figures.draw_queue import DrawQueue
from regionalsim.core.words import Words

MAX_CHANNELS = 3


def _candidates(view: TopicView) -> list[PlaceFacts]:
    """Return the whole area and then its provinces, since one long warm-up leaves the whole no years."""
    return [view.whole, *(row for row in view.likely_places if row.place.level == "provinces")]


def season_sentence(view: TopicView, years: AllYears, words: Words) -> Iterator[str]:
    """Yield the rank of the season so far, in the whole area or else in the first province that has one."""
    for row in _candidates(view):
        if (found := years.season_rank(row)) is None:
            continue
        standing = words("bulletin.season.rank", rank=found.rank, years=found.years)
        if found.is_alike:
            standing = words("bulletin.season.alike", years=found.years)
        elif found.rank == 1:
            standing = words("bulletin.season.highest", years=found.years)
        elif found.rank == found.years:
            standing = words("bulletin.season.lowest", years=found.years)
        yield words(
            "bulletin.season",
            where=words("advice.whole_area") if row is view.whole else place_name(row, words),
            season=SEASON_NAMES[found.season],
            start=words.day_and_month(found.start),
            standing=standing,
            mean=found.mean,
            unit=plain_unit(view.facts.subject, words),
            median=found.median,
        )
        return


def channels(view: TopicView, years: AllYears, words: Words, queue: DrawQueue) -> Iterator[Block]:
    """Yield the endemic channels of the whole area and its first provinces, or why there is none."""
    drawable = (
        (
            view.province or words("bulletin.chart.whole") if row is view.whole else place_name(row, words),
            daily,
        )
        for row in _candidates(view)
        if (daily := years.daily(row)) is not None and years.has_channel(daily)
    )
    if panels := list(islice(drawable, MAX_CHANNELS)):
        yield Paragraph(words("history.not_cases"), words("bulletin.channel.lead"), small=True)
        yield Picture(
            queue.add(channel_charts(panels, years.weeks, words)),
            words("bulletin.channel.lead"),
            is_elastic=True,
        )
    elif years.daily(view.whole) is not None:
        yield Paragraph(words("bulletin.channel.none", least=MIN_YEARS), small=True)


def scores_sentence(view: TopicView, words: Words) -> Iterator[str]:
    """Yield how the outlooks for the last month turned out in the area, if enough could be scored."""
    topic = RecentScores.load(view.issue.store.with_name(VERIFICATION_FILE)).topics.get(
        view.facts.subject.topic.prefix
    )
    if topic is None or (score := topic.places.get(view.whole.place.id)) is None:
        return
    yield words(
        "bulletin.scores",
        lead=topic.lead,
        issues=len(topic.dates),
        first=words.day_and_month(topic.dates[0]),
        last=words.day_and_month(topic.dates[-1]),
        right=share_in_sentence(score.outlook, words),
        persistence=share_in_sentence(score.persistence, words),
    )
    if score.climatology is not None:
        yield words("bulletin.scores.normal", right=share_in_sentence(score.climatology, words))
    yield words("verify.limit")
