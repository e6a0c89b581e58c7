"""The columns of the tables: each a title and a way to read it from a place's figures."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from flows.issue.published import Subject
from flows.report.common.legends import LIKELIHOODS, RISK_CLASSES, STANDINGS, class_name
from flows.report.common.phrases import why_no_class
from flows.report.facts.place_facts import Ahead, Exposure, Figures, Found, Normal
from flows.report.facts.topic_facts import Facts
from regionalsim.core.words import LOCALES, Text, Words, capitalised, text
from regionalsim.models.registry import censuses


def class_of(
    row: Figures, number: float, subject: Subject, words: Words, names: Sequence[Text] = RISK_CLASSES
) -> str:
    return class_name(number, words, names) if row.status.has_figures else why_no_class(row, subject, words)


@dataclass(frozen=True)
class Column:
    key: str  # the same in every language
    title: Text
    read: Callable[[Figures], float | None]  # None where the topic has no such figure
    decimals: int = 0
    names: Sequence[Text] = ()  # of its classes, if it holds one

    def cell(self, row: Figures, subject: Subject, words: Words) -> str | float:
        value = self.read(row)
        if value is None:
            return math.nan
        if self.names:
            return class_of(row, value, subject, words, self.names)
        return round(float(value), self.decimals) + 0.0  # never -0


def _normal(read: Callable[[Normal], float]) -> Callable[[Figures], float | None]:
    return lambda row: read(row.normal) if row.normal else None


def _exposure(read: Callable[[Exposure], float | None]) -> Callable[[Figures], float | None]:
    return lambda row: read(row.exposure) if row.exposure else None


def _found(read: Callable[[Found], float]) -> Callable[[Figures], float | None]:
    return lambda row: read(row.found) if row.found else None


def _outlook(lead: int) -> Iterator[Column]:
    def ahead(read: Callable[[Ahead], float | None]) -> Callable[[Figures], float | None]:
        return lambda row: read(row.ahead[lead])

    yield Column(f"value_{lead}", text("column.value_ahead", count=lead), ahead(lambda one: one.value), 2)
    title = text("column.class_ahead", count=lead)
    yield Column(f"class_{lead}", title, ahead(lambda one: one.risk), names=RISK_CLASSES)
    yield Column(
        f"chance_{lead}", text("column.chance_ahead", count=lead), ahead(lambda one: one.chance_high), 1
    )


def _census_title() -> Text:
    things = [census.things for census in censuses().values()]
    return Text(*(capitalised(words.listed(list(map(words, things)), "or")) for words in map(Words, LOCALES)))


VALUE = Column("value", text("column.value"), lambda row: row.value, 2)
RISK = Column("class", text("column.class"), lambda row: row.risk, names=RISK_CLASSES)
EXPOSED = Column("exposed", text("column.exposed"), _exposure(lambda one: one.exposed))
PRESENCE = Column("presence", text("column.presence"), _found(lambda one: one.index), 3)
WHERE_LIKELY = Column("where_likely", text("column.where_likely"), _exposure(lambda one: one.where_likely))
# Programs may read the released columns by position, so those added since stand after the note.
ADDED = (
    PRESENCE,
    Column(
        "presence_class", text("column.presence_class"), _found(lambda one: one.likelihood), names=LIKELIHOODS
    ),
    Column("share_likely", text("column.share_likely"), _found(lambda one: one.share_likely), 1),
    WHERE_LIKELY,
    Column("in_range", text("column.in_range"), lambda row: row.in_range, 1),
    Column(
        "class_week_ago", text("column.class_week_ago"), lambda row: row.risk_a_week_ago, names=RISK_CLASSES
    ),
)
COUNTED = Column("counted", text("column.counted"), _exposure(lambda one: one.counted), 1)


def figure_columns(tables: Sequence[Facts]) -> list[Column]:
    """After the value, and before the note."""
    return [
        RISK,
        Column("share_high", text("column.share_high"), lambda row: row.share_high, 1),
        Column("change", text("column.change"), lambda row: row.change.amount, 2),
        Column("change_percent", text("column.change_percent"), lambda row: row.change.percent, 1),
        Column("standing", text("column.standing"), _normal(lambda one: one.standing), names=STANDINGS),
        Column("share_above_normal", text("column.share_above"), _normal(lambda one: one.share_above), 1),
        Column("percentile", text("column.percentile"), _normal(lambda one: one.percentile), 1),
        Column("ratio", text("column.ratio"), _normal(lambda one: one.ratio), 2),
        *(column for lead in tables[0].skill for column in _outlook(lead)),
        Column("census", _census_title(), _exposure(lambda one: one.census)),
        EXPOSED,
        Column("coverage", text("column.coverage"), lambda row: row.coverage, 1),
    ]


def filled(columns: Sequence[Column], tables: Sequence[Facts]) -> list[Column]:
    """Those that any of these topics has."""
    return [one for one in columns if any(one.read(facts.whole) is not None for facts in tables)]
