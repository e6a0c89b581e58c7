"""A text or spreadsheet file as rows of cells, and the header among them."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from grids.errors import InputError

MOST_BYTES = 50_000_000
MOST_TITLE_ROWS = 60
Rows = list[tuple[int, list[Any]]]  # with their line numbers


def _as_windows_latin(error: Any) -> tuple[str, int]:
    """Byte by byte, so that one stray byte does not garble a UTF-8 file's accents."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("windows-latin", _as_windows_latin)


def decode_text(data: bytes) -> str:
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data[:200].count(0) > len(data[:200]) / 4:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    return data.decode("utf-8-sig", errors="windows-latin")


def _text_readings(text: str, name: str) -> Iterator[Rows]:
    """The text as each separator would split it."""
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    for separator in "\t;,|":
        if separator in text:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
            try:
                yield [(reader.line_num, row) for row in reader]
            except csv.Error as error:
                raise InputError(f"{name}, line {reader.line_num}: {error}; is a quote unclosed?") from None
    yield [(number, line.split()) for number, line in enumerate(text.split("\n"), 1)]


def _sheets(data: bytes, name: str) -> Iterator[Rows]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in workbook.sheet_names:
            yield list(enumerate(workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False), 1))
    except CalamineError as error:
        raise InputError(f"{name} cannot be read as a spreadsheet: {error}") from None


def _trimmed(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.strip(" \t\n\xa0\u200b\ufeff\u202f")
    return re.sub(r'^="(.*)"$|^\'(.*?)\'?$', r"\1\2", text).strip()


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: Rows

    def column(self, index: int) -> list[Any]:
        return [row[index] if index < len(row) else "" for _, row in self.rows]

    def refusal(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.rows[row][0]}: {problem}")

    def keeping(self, wanted: list[bool]) -> "Table":
        return Table(
            self.name, self.header, [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        )


def _body(name: str, header: list[str], rows: Rows) -> Table:
    table = Table(
        name, header, [(n, row) for n, row in rows if row != header and not str(row[0]).startswith("#")]
    )
    if not table.rows:
        raise InputError(f"{name} has a header but no rows.")
    width = max(index for index, title in enumerate(header) if title) + 1
    for index, (_, row) in enumerate(table.rows):
        if any(cell != "" for cell in row[max(width, len(header)) :]):
            raise table.refusal(index, "it has more cells than the header; is a decimal comma unquoted?")
    return table


def read_table(path: Path, is_header: Callable[[list[str]], bool], needs: str) -> Table:
    """Title rows, blank rows and repeats of the header are passed over.

    Of several sheets, exactly one must have such a header.
    """
    if not path.is_file():
        raise InputError(f"The table {path} does not exist.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} is larger than the limit for tables, {MOST_BYTES // 10**6} MB.")
    data, found = path.read_bytes(), []
    is_workbook = data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))
    for reading in _sheets(data, path.name) if is_workbook else _text_readings(decode_text(data), path.name):
        trimmed = ((number, list(map(_trimmed, row))) for number, row in reading)
        rows = [(number, row) for number, row in trimmed if any(cell != "" for cell in row)]
        for index, (_, row) in enumerate(rows[:MOST_TITLE_ROWS]):
            if len(row) > 1 and is_header(header := [str(cell) for cell in row]):
                found.append(_body(path.name, header, rows[index + 1 :]))
                break
        if found and not is_workbook:
            break
    if len(found) > 1:
        raise InputError(f"{path.name} has {len(found)} sheets of data; save the one to use by itself.")
    if not found:
        raise InputError(f"{path.name} has no header row with {needs}")
    return found[0]
