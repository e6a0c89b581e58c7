"""Write tables as an xlsx file, with real numbers and dates, and all text as text."""

import datetime as dt
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

from flows.report.common.legends import RISK_CLASSES, RISK_COLOURS, text_colour_on
from regionalsim.core.words import Words


class SheetColumn(NamedTuple):
    """One column of a sheet, with its values. `key` is the same in every language."""

    key: str
    title: str
    cells: Sequence[Any]
    decimals: int | None = None  # of numbers
    is_risk: bool = False


class Sheet(NamedTuple):
    """A titled table."""

    title: str
    columns: Sequence[SheetColumn]


def _number_format(column: SheetColumn) -> str:
    """Return the Excel format for a column of dates, text or numbers."""
    if any(isinstance(cell, dt.date) for cell in column.cells):
        return "dd/mm/yyyy"
    if column.decimals is None:
        return "@"
    if column.key.endswith("year"):
        return "0"
    return f"#,##0.{'0' * column.decimals}" if column.decimals else "#,##0"


def _add_table(book: xlsxwriter.Workbook, table: Sheet, words: Words) -> None:
    """Add a worksheet with frozen headings, filters, and the risk classes in their colours."""
    sheet = book.add_worksheet(table.title)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#e8edf2"})
    fills = {
        words(name): book.add_format({"bg_color": colour, "font_color": text_colour_on(colour)})
        for name, colour in zip(RISK_CLASSES, RISK_COLOURS, strict=True)
    }
    for index, column in enumerate(table.columns):
        usual = book.add_format({"num_format": _number_format(column)})
        widest = max(len(str(cell)) + 1 for cell in column.cells) if column.decimals is None else 0
        sheet.set_column(index, index, min(max(widest, 12), 48))
        sheet.write_string(0, index, column.title, heading)
        for row, cell in enumerate(column.cells, 1):
            if isinstance(cell, str):
                sheet.write_string(row, index, cell, fills.get(cell, usual) if column.is_risk else usual)
            elif not pd.isna(cell):
                sheet.write(row, index, cell, usual)
    sheet.set_row(0, 62)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(table.columns[0].cells), len(table.columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A:B"})


def _add_notes(book: xlsxwriter.Workbook, lines: Sequence[str], words: Words) -> None:
    """Add a worksheet with one note on each row."""
    sheet = book.add_worksheet(words("level.notes"))
    sheet.set_column(0, 0, 120, book.add_format({"text_wrap": True}))
    for row, line in enumerate(lines):
        sheet.write_string(row, 0, line)


def as_xlsx(title: str, date: dt.date, pages: Sequence[Any], words: Words) -> bytes:
    """Return an xlsx file with a worksheet for each page, which is a `Sheet` or the lines of the notes."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": title, "created": dt.datetime.combine(date, dt.time())})
        for page in pages:
            if isinstance(page, Sheet):
                _add_table(book, page, words)
            else:
                _add_notes(book, page, words)
    return buffer.getvalue()
