"""Build the bulletin's tables: the places that most need attention, and every province."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flows.report.bulletin.prose import place_name
from flows.report.common.legends import (
    LIKELIHOODS,
    PRESENCE_COLOURS,
    RISK_CLASSES,
    RISK_COLOURS,
    VEIL_COLOUR,
    class_name,
    text_colour_on,
)
from flows.report.common.phrases import format_change, format_index, format_share, plain_unit, why_no_class
from flows.report.documents.blocks import Block, Paragraph, TableBlock, TableCell
from flows.report.facts.place_facts import PlaceFacts, PlaceStatus
from flows.report.facts.topic_view import TopicView
from flows.report.figures.drawing import MUTED
from flows.report.tables.columns import EXPOSED, PRESENCE_RANK, WHERE_LIKELY
from grids.names import normalize_name
from regionalsim.core.words import MISSING_NUMBER, Text, Words, capitalised, text

SHORT_STANDINGS = (
    text("standing.short.well_below"),
    text("standing.short.below"),
    text("standing.short.near"),
    text("standing.short.above"),
    text("standing.short.well_above"),
)
WORSE_THAN_NORMAL_FILL = "#f4a582"


def _class_cell(number: float, words: Words, names: Sequence[Text], colours: Sequence[str]) -> TableCell:
    """Return a cell with the name and colour of class `number`, which counts from 1."""
    if math.isnan(number):
        return TableCell(class_name(number, words))
    fill = colours[int(number) - 1]
    return TableCell(class_name(number, words, names), fill, text_colour_on(fill))


def risk_cell(number: float, words: Words) -> TableCell:
    return _class_cell(number, words, RISK_CLASSES, RISK_COLOURS)


class _BulletinColumn(NamedTuple):
    """A column's title and width, and the function that makes its cell for a place."""

    title: str
    width: float  # relative
    cell: Callable[[PlaceFacts], TableCell]
    is_share: bool = False  # of the place's area


@dataclass(frozen=True)
class _TopicColumns:
    """Makes the columns that one topic can have in the bulletin's tables."""

    view: TopicView
    words: Words

    def _number(
        self,
        title: str,
        width: float,
        read: Callable[[PlaceFacts], float | None],
        decimals: int | None = None,
    ) -> _BulletinColumn:
        """Return a column of the numbers that `read` takes from each place."""

        def cell(row: PlaceFacts) -> TableCell:
            value = read(row)
            return TableCell(self.words.number(math.nan if value is None else value, decimals))

        return _BulletinColumn(title, width, cell)

    def _value(self, title: str) -> _BulletinColumn:
        """Return the column of the topic's value, which is never rounded up into the next class."""
        breaks = self.view.facts.subject.risk.breaks
        return _BulletinColumn(
            title, 2, lambda row: TableCell(self.words.number_within_class(row.value, breaks))
        )

    def likelihood(self, title: str) -> _BulletinColumn:
        """Return the column of the class of presence."""

        def cell(row: PlaceFacts) -> TableCell:
            return _class_cell(
                row.presence.likelihood if row.presence else math.nan,
                self.words,
                LIKELIHOODS,
                PRESENCE_COLOURS,
            )

        return _BulletinColumn(title, 2.1, cell)

    def share_likely(self, title: str) -> _BulletinColumn:
        """Return the column of the percentage of the area where presence is likely."""

        def cell(row: PlaceFacts) -> TableCell:
            return TableCell(
                format_share(row.presence.share_likely if row.presence else math.nan, self.words)
            )

        return _BulletinColumn(title, 1.6, cell, is_share=True)

    def risk(self, title: str) -> _BulletinColumn:
        return _BulletinColumn(title, 1.4, lambda row: risk_cell(row.risk, self.words))

    def share_high(self, title: str) -> _BulletinColumn:
        """Return the column of the percentage of the area at high risk."""
        return _BulletinColumn(
            title, 1.4, lambda row: TableCell(format_share(row.share_high, self.words)), is_share=True
        )

    def risk_ahead(self, title: str, lead: int) -> _BulletinColumn:
        return _BulletinColumn(title, 1.4, lambda row: risk_cell(row.ahead[lead].risk, self.words))

    def _index(self, row: PlaceFacts) -> TableCell:
        index = row.presence.index if row.presence else math.nan
        return TableCell(format_index(index, self.view.facts.subject, self.words))

    def _standing(self, row: PlaceFacts) -> TableCell:
        """Return a cell on how the place compares with normal, coloured if it is worse."""
        name = class_name(row.normal.standing if row.normal else math.nan, self.words, SHORT_STANDINGS)
        return TableCell(name, WORSE_THAN_NORMAL_FILL if row.is_worse_than_normal else "")

    def for_ranking(self) -> Iterator[_BulletinColumn]:
        """Yield the columns of the table of places that most need attention."""
        words, whole, subject = self.words, self.view.whole, self.view.facts.subject
        unit = plain_unit(subject, words)
        if whole.presence and subject.species.presence:
            if self.view.districts and self.view.main_places is self.view.districts:  # of one province
                yield self._number(words("column.presence_rank"), 1.5, PRESENCE_RANK.read, 0)
            yield _BulletinColumn(words("column.presence"), 1.5, self._index)
            yield self.likelihood(words("column.presence_class"))
            if whole.exposure and subject.topic.census:
                title = words(
                    "bulletin.column.where_likely", things=capitalised(words(subject.topic.census.things))
                )
                yield self._number(title, 2, WHERE_LIKELY.read, 0)
            if_present = subject.species.presence.if_present
            yield self._value(words("title.in_group", group=if_present, title=unit))
        else:
            yield self._value(capitalised(unit))
        yield self.risk(words("column.class"))
        if not whole.presence:
            yield self.share_high(words("bulletin.column.share_high"))
            yield _BulletinColumn(
                words("bulletin.column.change"), 2.2, lambda row: TableCell(format_change(row.change, words))
            )
        if whole.normal:
            yield _BulletinColumn(words("column.standing"), 1.75, self._standing)
        for lead in list(self.view.facts.skill)[:1]:
            yield self.risk_ahead(words("column.class_ahead", count=lead), lead)
        if whole.exposure and not whole.presence and (census := subject.topic.census):
            title = capitalised(words("headline.exposed", things=census.things))
            yield self._number(title, 1.8, EXPOSED.read, 0)

    def for_overview(self) -> Iterator[_BulletinColumn]:
        """Yield the topic's columns in the table of every province."""
        words, subject = self.words, self.view.facts.subject
        topic = subject.topic.short_title
        if subject.presence:
            yield self.likelihood(words("bulletin.overview.presence", topic=topic))
            yield self.share_likely(words("bulletin.overview.share_likely", topic=topic))
        if subject.species.presence:
            yield self.risk(words("bulletin.overview.risk", topic=subject.species.presence.if_present))
            return
        yield self.risk(words("bulletin.overview.risk", topic=topic))
        yield self.share_high(words("bulletin.overview.share", topic=topic))
        for lead in list(self.view.facts.skill)[:1]:
            yield self.risk_ahead(words("bulletin.overview.ahead", topic=topic, count=lead), lead)


def ranking_table(view: TopicView, rows: Sequence[PlaceFacts], words: Words) -> Iterator[Block]:
    """Yield the table of these places, and a footnote if any crosses the province's border."""

    def reaches_beyond(row: PlaceFacts) -> bool:
        return view.province is not None and len(row.provinces) > 1

    def name(row: PlaceFacts) -> TableCell:
        return TableCell(f"{row.place.name} †" if reaches_beyond(row) else place_name(row, words))

    columns = [_BulletinColumn(words("column.name"), 3, name)]
    if not view.province and rows[0].place.level == "districts":
        columns.append(
            _BulletinColumn(words("column.province"), 2.7, lambda row: TableCell(row.place.province))
        )
    text_columns = len(columns)
    columns += _TopicColumns(view, words).for_ranking()
    cells = [[column.cell(row) for column in columns] for row in rows]
    yield TableBlock([one.title for one in columns], cells, [one.width for one in columns], text_columns)
    if any(map(reaches_beyond, rows)):
        yield Paragraph(f"† {words('bulletin.crosses_border')}", small=True)


def _is_shown_as_beyond(row: PlaceFacts) -> bool:
    return row.status is PlaceStatus.BEYOND_RANGE or row.is_mostly_beyond_range


def _overview_cell(column: _BulletinColumn, row: PlaceFacts, words: Words) -> TableCell:
    """Return a province's cell, with a footnote mark if its figures are missing or partial."""
    if _is_shown_as_beyond(row):
        return TableCell("‡", VEIL_COLOUR)
    if row.status is PlaceStatus.OUTSIDE:
        return TableCell(words("bulletin.overview.outside"), ink=MUTED)
    if row.status is PlaceStatus.NO_HOSTS:
        return TableCell("§", ink=MUTED)
    if row.status is PlaceStatus.PARTLY:  # a share of so little would pass for one of the province
        return TableCell(f"{MISSING_NUMBER if column.is_share else column.cell(row).text}*")
    return column.cell(row)


def province_table(views: Sequence[TopicView], words: Words) -> Iterator[Block]:
    """Yield the table of every modelled province and its footnotes, or nothing if there is none."""
    by_province = zip(*(view.facts.level("provinces") for view in views), strict=True)
    shown = [rows for rows in by_province if any(row.coverage > 0 for row in rows)]
    if not shown:
        return
    columns = [list(_TopicColumns(view, words).for_overview()) for view in views]
    header = [words("column.province"), *(column.title for own in columns for column in own)]
    cells = [
        [
            TableCell(rows[0].place.name),
            *(
                _overview_cell(column, row, words)
                for row, own in zip(rows, columns, strict=True)
                for column in own
            ),
        ]
        for rows in sorted(shown, key=lambda rows: normalize_name(rows[0].place.name))
    ]
    yield TableBlock(header, cells, [2.0] + [1.0] * (len(header) - 1), 1)
    if any(
        row.status is PlaceStatus.PARTLY and not _is_shown_as_beyond(row) for rows in shown for row in rows
    ):
        yield Paragraph(f"* {words('bulletin.overview.partly')}", small=True)
    if any(row.status is PlaceStatus.OUTSIDE for rows in shown for row in rows):
        yield Paragraph(words("bulletin.overview.outside_means"), small=True)
    for view, rows in zip(views, zip(*shown, strict=True), strict=True):
        limit = view.facts.subject.species.range_limit
        if limit and any(map(_is_shown_as_beyond, rows)):
            yield Paragraph(
                f"‡ {words('bulletin.overview.beyond', beyond=capitalised(words(limit.beyond)))}", small=True
            )
        if row := next((row for row in rows if row.status is PlaceStatus.NO_HOSTS), None):
            yield Paragraph(f"§ {capitalised(why_no_class(row, view.facts.subject, words))}.", small=True)
