"""The bulletin's tables: the places that most need attention, and every province."""

import math
from collections.abc import Callable, Iterator, Sequence

from flows.report.blocks import Block, Cell, Paragraph, Table
from flows.report.bulletin_prose import reads_as_percent, share_in_words
from flows.report.facts.figures import Change, Figures, Status
from flows.report.facts.view import View
from flows.report.legends import RISK_COLOURS, class_name, ink_on
from grids.names import plain
from regionalsim.core.words import MISSING_NUMBER, Words, text

SHORT_STANDINGS = (
    text("standing.short.well_below"),
    text("standing.short.below"),
    text("standing.short.near"),
    text("standing.short.above"),
    text("standing.short.well_above"),
)
# Its title, its relative width, and its cell for a place.
TableColumn = tuple[str, float, Callable[[Figures], Cell]]


def _risk_cell(number: float, words: Words) -> Cell:
    if math.isnan(number):
        return Cell(class_name(number, words))
    fill = RISK_COLOURS[int(number) - 1]
    return Cell(class_name(number, words), fill, ink_on(fill))


def change_in_words(change: Change, words: Words) -> str:
    if reads_as_percent(change):
        return words.percent(change.percent, signed=True)
    return words("amount.from_to", before=change.before, after=change.after)


def _figure_columns(view: View, words: Words) -> Iterator[TableColumn]:
    def standing(row: Figures) -> Cell:
        return Cell(class_name(row.normal.standing if row.normal else math.nan, words, SHORT_STANDINGS))

    def exposed(row: Figures) -> Cell:
        return Cell(words.number(row.exposure.exposed if row.exposure else math.nan, 0))

    yield words("column.value"), 1, lambda row: Cell(words.number(row.value))
    yield words("column.class"), 1.4, lambda row: _risk_cell(row.risk, words)
    yield words("bulletin.column.share_high"), 1.5, lambda row: Cell(share_in_words(row.share_high, words))
    yield words("bulletin.column.change"), 1.7, lambda row: Cell(change_in_words(row.change, words))
    if view.whole.normal:
        yield words("column.standing"), 1.75, standing
    if lead := next(iter(view.facts.skill), 0):
        yield (
            words("column.class_ahead", count=lead),
            1.4,
            lambda row: _risk_cell(row.ahead[lead].risk, words),
        )
    if view.whole.exposure:
        yield words("column.exposed"), 1.5, exposed


def ranking(view: View, rows: Sequence[Figures], words: Words) -> Table:
    columns: list[TableColumn] = [(words("column.name"), 3, lambda row: Cell(row.place.name))]
    if not view.province and rows[0].place.level == "districts":
        columns.append((words("column.province"), 2.5, lambda row: Cell(row.place.province)))
    text_columns = len(columns)
    columns += _figure_columns(view, words)
    cells = [[cell(row) for _, _, cell in columns] for row in rows]
    return Table([title for title, _, _ in columns], cells, [width for _, width, _ in columns], text_columns)


def _overview_cells(row: Figures, words: Words) -> list[Cell]:
    risks = [row.risk, *([row.soon.risk] if row.soon else [])]
    if row.status is Status.PARTLY:  # a share of so little would pass for one of the province
        now, *ahead = (Cell(f"{class_name(risk, words)}*") for risk in risks)
        return [now, Cell(f"{MISSING_NUMBER}*"), *ahead]
    now, *ahead = (_risk_cell(risk, words) for risk in risks)
    return [now, Cell(share_in_words(row.share_high, words)), *ahead]


def overview(views: Sequence[View], words: Words) -> Iterator[Block]:
    """Nothing, unless some province has figures."""
    by_province = zip(*(view.facts.level("provinces") for view in views), strict=True)
    shown = [rows for rows in by_province if any(row.status.has_figures for row in rows)]
    if not shown:
        return
    header = [words("column.province")]
    for view in views:
        topic = view.facts.subject.topic.short_title
        header += [
            words("bulletin.overview.risk", topic=topic),
            words("bulletin.overview.share", topic=topic),
        ]
        header += [words("bulletin.overview.ahead", topic=topic, count=n) for n in list(view.facts.skill)[:1]]
    cells = [
        [Cell(rows[0].place.name), *(cell for row in rows for cell in _overview_cells(row, words))]
        for rows in sorted(shown, key=lambda rows: plain(rows[0].place.name))
    ]
    yield Table(header, cells, [2.0] + [1.0] * (len(header) - 1), 1)
    if any(row.status is Status.PARTLY for rows in shown for row in rows):
        yield Paragraph(f"* {words('status.partly')}", small=True)
