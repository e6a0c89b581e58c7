"""The bulletin's tables: the places that most need attention, and every province."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flows.report.bulletin.prose import name_of
from flows.report.common.legends import (
    LIKELIHOODS,
    PRESENCE_COLOURS,
    RISK_CLASSES,
    RISK_COLOURS,
    VEIL_COLOUR,
    class_name,
    ink_on,
)
from flows.report.common.phrases import change_in_words, share_in_words, why_no_class
from flows.report.documents.blocks import Block, Cell, Paragraph, Table
from flows.report.facts.place_facts import Figures, Status
from flows.report.facts.topic_view import View
from flows.report.figures.drawing import MUTED
from flows.report.tables.columns import EXPOSED, PRESENCE, VALUE, WHERE_LIKELY
from grids.names import plain
from regionalsim.core.words import MISSING_NUMBER, Text, Words, capitalised, text

SHORT_STANDINGS = (
    text("standing.short.well_below"),
    text("standing.short.below"),
    text("standing.short.near"),
    text("standing.short.above"),
    text("standing.short.well_above"),
)
WORSE_THAN_NORMAL = "#f4a582"


def _class_cell(number: float, words: Words, names: Sequence[Text], colours: Sequence[str]) -> Cell:
    if math.isnan(number):
        return Cell(class_name(number, words))
    fill = colours[int(number) - 1]
    return Cell(class_name(number, words, names), fill, ink_on(fill))


def _risk_cell(number: float, words: Words) -> Cell:
    return _class_cell(number, words, RISK_CLASSES, RISK_COLOURS)


class _Column(NamedTuple):
    title: str
    width: float  # relative
    cell: Callable[[Figures], Cell]
    is_share: bool = False  # of the place's area


@dataclass(frozen=True)
class _Columns:
    view: View
    words: Words

    def _number(
        self, title: str, width: float, read: Callable[[Figures], float | None], decimals: int | None = None
    ) -> _Column:
        def cell(row: Figures) -> Cell:
            value = read(row)
            return Cell(self.words.number(math.nan if value is None else value, decimals))

        return _Column(title, width, cell)

    def likelihood(self, title: str) -> _Column:
        def cell(row: Figures) -> Cell:
            return _class_cell(
                row.found.likelihood if row.found else math.nan, self.words, LIKELIHOODS, PRESENCE_COLOURS
            )

        return _Column(title, 2.1, cell)

    def share_likely(self, title: str) -> _Column:
        def cell(row: Figures) -> Cell:
            return Cell(share_in_words(row.found.share_likely if row.found else math.nan, self.words))

        return _Column(title, 1.6, cell, is_share=True)

    def risk(self, title: str) -> _Column:
        return _Column(title, 1.4, lambda row: _risk_cell(row.risk, self.words))

    def share_high(self, title: str) -> _Column:
        return _Column(
            title, 1.4, lambda row: Cell(share_in_words(row.share_high, self.words)), is_share=True
        )

    def risk_ahead(self, title: str, lead: int) -> _Column:
        return _Column(title, 1.4, lambda row: _risk_cell(row.ahead[lead].risk, self.words))

    def _standing(self, row: Figures) -> Cell:
        name = class_name(row.normal.standing if row.normal else math.nan, self.words, SHORT_STANDINGS)
        return Cell(name, WORSE_THAN_NORMAL if row.is_worse_than_normal else "")

    def of_ranking(self) -> Iterator[_Column]:
        words, whole, subject = self.words, self.view.whole, self.view.facts.subject
        if whole.found and subject.species.presence:
            yield self._number(words("column.presence"), 1.5, PRESENCE.read)
            yield self.likelihood(words("column.presence_class"))
            if whole.exposure and subject.topic.census:
                title = words(
                    "bulletin.column.where_likely", things=capitalised(words(subject.topic.census.things))
                )
                yield self._number(title, 2, WHERE_LIKELY.read, 0)
            if_present = subject.species.presence.if_present
            yield self._number(words("bulletin.column.value_if", if_present=if_present), 2, VALUE.read)
        else:
            yield self._number(words("column.value"), 1, VALUE.read)
        yield self.risk(words("column.class"))
        if not whole.found:
            yield self.share_high(words("bulletin.column.share_high"))
            yield _Column(
                words("bulletin.column.change"), 2.2, lambda row: Cell(change_in_words(row.change, words))
            )
        if whole.normal:
            yield _Column(words("column.standing"), 1.75, self._standing)
        for lead in list(self.view.facts.skill)[:1]:
            yield self.risk_ahead(words("column.class_ahead", count=lead), lead)
        if whole.exposure and not whole.found:
            yield self._number(words("column.exposed"), 1.5, EXPOSED.read, 0)

    def of_overview(self) -> Iterator[_Column]:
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


def ranking(view: View, rows: Sequence[Figures], words: Words) -> Iterator[Block]:
    def reaches_beyond(row: Figures) -> bool:
        return view.province is not None and len(row.provinces) > 1

    def name(row: Figures) -> Cell:
        return Cell(f"{row.place.name} †" if reaches_beyond(row) else name_of(row, words))

    columns = [_Column(words("column.name"), 3, name)]
    if not view.province and rows[0].place.level == "districts":
        columns.append(_Column(words("column.province"), 2.7, lambda row: Cell(row.place.province)))
    text_columns = len(columns)
    columns += _Columns(view, words).of_ranking()
    cells = [[column.cell(row) for column in columns] for row in rows]
    yield Table([one.title for one in columns], cells, [one.width for one in columns], text_columns)
    if any(map(reaches_beyond, rows)):
        yield Paragraph(f"† {words('bulletin.crosses_border')}", small=True)


def _overview_cell(column: _Column, row: Figures, words: Words) -> Cell:
    if row.status is Status.BEYOND_RANGE:
        return Cell("‡", VEIL_COLOUR)
    if row.status is Status.OUTSIDE:
        return Cell(words("bulletin.overview.outside"), ink=MUTED)
    if row.status is Status.NO_HOSTS:
        return Cell("§", ink=MUTED)
    if row.status is Status.PARTLY:  # a share of so little would pass for one of the province
        return Cell(f"{MISSING_NUMBER if column.is_share else column.cell(row).text}*")
    return column.cell(row)


def overview(views: Sequence[View], words: Words) -> Iterator[Block]:
    """Nothing, unless some province has figures."""
    by_province = zip(*(view.facts.level("provinces") for view in views), strict=True)
    shown = [rows for rows in by_province if any(row.coverage > 0 for row in rows)]
    if not shown:
        return
    columns = [list(_Columns(view, words).of_overview()) for view in views]
    header = [words("column.province"), *(column.title for own in columns for column in own)]
    cells = [
        [
            Cell(rows[0].place.name),
            *(
                _overview_cell(column, row, words)
                for row, own in zip(rows, columns, strict=True)
                for column in own
            ),
        ]
        for rows in sorted(shown, key=lambda rows: plain(rows[0].place.name))
    ]
    yield Table(header, cells, [2.0] + [1.0] * (len(header) - 1), 1)
    if any(row.status is Status.PARTLY for rows in shown for row in rows):
        yield Paragraph(f"* {words('bulletin.overview.partly')}", small=True)
    if any(row.status is Status.OUTSIDE for rows in shown for row in rows):
        yield Paragraph(words("bulletin.overview.outside_means"), small=True)
    for view, rows in zip(views, zip(*shown, strict=True), strict=True):
        for status, mark in ((Status.BEYOND_RANGE, "‡"), (Status.NO_HOSTS, "§")):
            if row := next((row for row in rows if row.status is status), None):
                reason = capitalised(why_no_class(row, view.facts.subject, words))
                yield Paragraph(f"{mark} {reason}.", small=True)
