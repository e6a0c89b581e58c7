"""Define the tables' columns. Each has a title, and a way to read its value from a place's facts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from flows.issue.published import Subject
from flows.report.common.legends import LIKELIHOODS, RISK_CLASSES, STANDINGS, class_name
from flows.report.common.phrases import why_no_class
from flows.report.facts.place_facts import Exposure, LeadOutlook, NormalComparison, PlaceFacts, PresenceFacts
from flows.report.facts.topic_facts import TopicFacts
from regionalsim.core.variables import Variable
from regionalsim.core.words import LOCALES, Text, Words, capitalised, text
from regionalsim.models.registry import censuses


def _class_or_reason(
    row: PlaceFacts, number: float, subject: Subject, words: Words, names: Sequence[Text] = RISK_CLASSES
) -> str:
    """Return the name of class `number`, or why the place has no class."""
    return class_name(number, words, names) if row.has_class else why_no_class(row, subject, words)


@dataclass(frozen=True)
class TableColumn:
    """A column of numbers or of classes, and how to read it from a place's facts."""

    key: str  # the same in every language
    title: Text
    read: Callable[[PlaceFacts], float | None]  # None where the topic has no such figure
    decimals: int = 0
    names: Sequence[Text] = ()  # of its classes, if it holds one

    def cell(self, row: PlaceFacts, subject: Subject, words: Words) -> str | float:
        """Return a place's entry: a rounded number, a class's name, or NaN if the topic has none."""
        value = self.read(row)
        if value is None:
            return math.nan
        if self.names:
            return _class_or_reason(row, value, subject, words, self.names)
        return round(float(value), self.decimals) + 0.0  # never -0


def _from_normal(read: Callable[[NormalComparison], float]) -> Callable[[PlaceFacts], float | None]:
    """Return a reader of a place's comparison with normal, which gives None if it has none."""
    return lambda row: read(row.normal) if row.normal else None


def _from_exposure(read: Callable[[Exposure], float | None]) -> Callable[[PlaceFacts], float | None]:
    """Return a reader of a place's exposure, which gives None if it has none."""
    return lambda row: read(row.exposure) if row.exposure else None


def _from_presence(read: Callable[[PresenceFacts], float]) -> Callable[[PlaceFacts], float | None]:
    """Return a reader of a place's presence, which gives None if it has none."""
    return lambda row: read(row.presence) if row.presence else None


def _outlook_at(row: PlaceFacts, lead: int) -> LeadOutlook | None:
    return row.ahead.get(lead) or row.soon.get(lead)


def _outlook_columns(lead: int) -> Iterator[TableColumn]:
    """Yield the columns of the value, the class and the chance of high risk `lead` days ahead."""

    def ahead(read: Callable[[LeadOutlook], float | None]) -> Callable[[PlaceFacts], float | None]:
        return lambda row: read(found) if (found := _outlook_at(row, lead)) else None

    yield TableColumn(
        f"value_{lead}", text("column.value_ahead", count=lead), ahead(lambda one: one.value), 2
    )
    title = text("column.class_ahead", count=lead)
    yield TableColumn(f"class_{lead}", title, ahead(lambda one: one.risk), names=RISK_CLASSES)
    yield TableColumn(
        f"chance_{lead}", text("column.chance_ahead", count=lead), ahead(lambda one: one.chance_high), 1
    )


def _census_title() -> Text:
    """Return the title of the census column, such as "Cattle or dwellings"."""
    things = [census.things for census in censuses().values()]
    return Text(
        *(capitalised(words.join_list(list(map(words, things)), "or")) for words in map(Words, LOCALES))
    )


VALUE = TableColumn("value", text("column.value"), lambda row: row.value, 2)
RISK = TableColumn("class", text("column.class"), lambda row: row.risk, names=RISK_CLASSES)
EXPOSED = TableColumn("exposed", text("column.exposed"), _from_exposure(lambda one: one.exposed))
PRESENCE = TableColumn("presence", text("column.presence"), _from_presence(lambda one: one.index), 3)
WHERE_LIKELY = TableColumn(
    "where_likely", text("column.where_likely"), _from_exposure(lambda one: one.where_likely)
)
# Programs may read the released columns by position, so those added since stand after the note.
COLUMNS_AFTER_NOTE = (
    PRESENCE,
    TableColumn(
        "presence_class",
        text("column.presence_class"),
        _from_presence(lambda one: one.likelihood),
        names=LIKELIHOODS,
    ),
    TableColumn("share_likely", text("column.share_likely"), _from_presence(lambda one: one.share_likely), 1),
    WHERE_LIKELY,
    TableColumn("in_range", text("column.in_range"), lambda row: row.in_range, 1),
    TableColumn(
        "class_week_ago", text("column.class_week_ago"), lambda row: row.risk_a_week_ago, names=RISK_CLASSES
    ),
)
PRESENCE_RANK = TableColumn(
    "presence_rank", text("column.presence_rank"), _from_presence(lambda one: one.rank)
)
COUNTED = TableColumn("counted", text("column.counted"), _from_exposure(lambda one: one.counted), 1)


def columns_before_note(tables: Sequence[TopicFacts]) -> list[TableColumn]:
    """Return the columns that stand between the value and the note."""
    return [
        RISK,
        TableColumn("share_high", text("column.share_high"), lambda row: row.share_high, 1),
        TableColumn("change", text("column.change"), lambda row: row.change.amount, 2),
        TableColumn("change_percent", text("column.change_percent"), lambda row: row.change.percent, 1),
        TableColumn(
            "standing", text("column.standing"), _from_normal(lambda one: one.standing), names=STANDINGS
        ),
        TableColumn(
            "share_above_normal", text("column.share_above"), _from_normal(lambda one: one.share_above), 1
        ),
        TableColumn("percentile", text("column.percentile"), _from_normal(lambda one: one.percentile), 1),
        TableColumn("ratio", text("column.ratio"), _from_normal(lambda one: one.ratio), 2),
        *(column for lead in tables[0].skill for column in _outlook_columns(lead)),
        TableColumn("census", _census_title(), _from_exposure(lambda one: one.census)),
        EXPOSED,
        TableColumn("coverage", text("column.coverage"), lambda row: row.coverage, 1),
    ]


def _as_number(column: TableColumn) -> TableColumn:
    """Return a column of classes as one of their numbers, from 1 for the lowest."""

    def read(row: PlaceFacts) -> float | None:
        number = column.read(row)
        return number if number is None or row.has_class else math.nan

    title = text("column.as_number", title=column.title, last=len(column.names))
    return TableColumn(f"{column.key}_number", title, read)


def _map_column(variable: Variable) -> TableColumn:
    """Return the column of a place's mean of a further map."""
    title = text("title.marked", title=variable.title, mark=variable.unit)
    return TableColumn(variable.name.removesuffix("_now"), title, lambda row: row.means.get(variable.name), 2)


def last_columns(tables: Sequence[TopicFacts]) -> list[TableColumn]:
    """Return the shorter leads, the means of further maps, and each class as a number."""
    soon = [column for lead in tables[0].skill_soon for column in _outlook_columns(lead)]
    classed = (one for one in (*columns_before_note(tables), *COLUMNS_AFTER_NOTE, *soon) if one.names)
    return [
        *soon,
        *(_map_column(one) for facts in tables for one in facts.table_maps),
        *map(_as_number, classed),
    ]


def columns_in_use(columns: Sequence[TableColumn], tables: Sequence[TopicFacts]) -> list[TableColumn]:
    """Return the columns for which at least one of the topics has a figure."""
    return [one for one in columns if any(one.read(facts.whole) is not None for facts in tables)]
