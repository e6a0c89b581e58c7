"""Reading of a text or spreadsheet file as a header and rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from grids.errors import InputError
from grids.tables.compressed import ZIP_MARK, read_table_bytes
from grids.tables.fixed_width import split_aligned, titles_in

MAX_TITLE_ROWS = 60
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]+[!?])")
Rows = list[tuple[int, list[Any]]]  # with their line numbers
HeaderTest = Callable[[list[str]], bool]


def _as_windows_latin(error: Any) -> tuple[str, int]:
    """Decode just the bytes that are not UTF-8 as cp1252, so that one stray byte garbles no other accent."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("windows-latin", _as_windows_latin)


def decode_text(data: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows' Latin code page."""
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # UTF-16 without a byte order mark shows as a zero byte beside each Latin letter.
    if data[:200].count(0) > len(data[:200]) / 4:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    return data.decode("utf-8-sig", errors="windows-latin")


def _rows_by_separator(text: str, name: str) -> Iterator[Rows]:
    """Yield the text's rows as each separator that occurs in it would split them."""
    for separator in "\t;,|":
        if separator in text:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
            try:
                yield [(reader.line_num, row) for row in reader]
            except csv.Error as error:
                raise InputError(f"{name}, line {reader.line_num}: {error}; is a quote unclosed?") from None


def _sheets(data: bytes, name: str) -> Iterator[Rows]:
    """Yield the rows of each sheet of a workbook."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in workbook.sheet_names:
            yield list(enumerate(workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False), 1))
    except CalamineError as error:
        raise InputError(f"{name} cannot be read as a spreadsheet: {error}") from None


def _trimmed(cell: Any) -> Any:
    """Return a cell without surrounding spaces, or the quotes with which spreadsheets force text."""
    if not isinstance(cell, str):
        return cell
    text = cell.strip(" \t\n\xa0\u200b\ufeff\u202f")
    if text.startswith(("=", "'")):
        text = re.sub(r'^="(.*)"$|^\'(.*?)\'?$', r"\1\2", text)
    return text.strip()


@dataclass(frozen=True)
class Table:
    """A file's header and its rows of unparsed cells, each row with its line number."""

    name: str
    header: list[str]
    rows: Rows
    remarks: str = ""  # the title rows and comments

    def column(self, index: int) -> list[Any]:
        """Return a column's cells, with "" where a row is too short."""
        return [row[index] if index < len(row) else "" for _, row in self.rows]

    def row_error(self, row: int, problem: str) -> InputError:
        """Return an `InputError` that names the file and the line of this row."""
        return InputError(f"{self.name}, line {self.rows[row][0]}: {problem}")

    def filter_rows(self, wanted: list[bool]) -> "Table":
        """Return the table with only the rows that are true in `wanted`."""
        return replace(self, rows=[row for row, keep in zip(self.rows, wanted, strict=True) if keep])


def _is_comment(row: list[Any]) -> bool:
    return str(row[0]).startswith(("#", "!")) and not _SPREADSHEET_ERROR.fullmatch(str(row[0]))


def _build_table(name: str, header: list[str], above: Rows, below: Rows, every_row: bool = False) -> Table:
    """Return the table of the rows below a header. The rows above it and the comments become its remarks.

    Repeats of the header are dropped. Raise `InputError` if no rows are left. `every_row` is as in
    `read_table`.
    """

    def is_remark(row: list[Any]) -> bool:
        return _is_comment(row) and not (every_row and any(cell != "" for cell in row[1:]))

    remarks = [row for _, row in above] + [row for _, row in below if is_remark(row)]
    rows = [(number, row) for number, row in below if row != header and not is_remark(row)]
    table = Table(name, header, rows, "\n".join(" ".join(map(str, row)) for row in remarks))
    if not table.rows:
        raise InputError(f"{name} has a header but no rows.")
    for index, (_, row) in enumerate(table.rows):
        if every_row and len(row) < len(header) and "\n" in str(row[-1]):
            raise table.row_error(index, "a cell runs over several lines up to here; is a quote unclosed?")
        if not every_row and any(cell != "" for cell in row[len(header) :]):
            raise table.row_error(index, "it has more cells than the header; is a decimal comma unquoted?")
    return table


def _nonblank_rows(reading: Rows) -> Rows:
    """Return the rows that are not blank, with their cells trimmed."""
    trimmed = ((number, list(map(_trimmed, row))) for number, row in reading)
    return [(number, row) for number, row in trimmed if row.count("") < len(row)]


def _header_index(rows: Rows, is_header: HeaderTest) -> int | None:
    """Return the position of the first row near the top that passes `is_header`, or None."""
    for index, (_, row) in enumerate(rows[:MAX_TITLE_ROWS]):
        if len(row) > 1 and not str(row[0]).startswith("!") and is_header([str(cell) for cell in row]):
            return index
    return None


def _table_in_rows(reading: Rows, name: str, is_header: HeaderTest, every_row: bool) -> Table | None:
    """Return the table in these rows, or None if they have no header."""
    rows = _nonblank_rows(reading)
    if (index := _header_index(rows, is_header)) is None:
        return None
    return _build_table(
        name, [str(cell) for cell in rows[index][1]], rows[:index], rows[index + 1 :], every_row
    )


def _table_in_spaces(text: str, name: str, is_header: HeaderTest) -> Table | None:
    """Return the table in a text whose cells are separated by spaces, or None if it has no header."""
    lines = [(n, line) for n, line in enumerate(text.expandtabs().split("\n"), 1) if line.strip()]
    top_rows: Rows = [(number, titles_in(line)) for number, line in lines[:MAX_TITLE_ROWS]]
    if (index := _header_index(top_rows, is_header)) is None:
        return None
    header_line, remarks, data_lines = lines[index][1], top_rows[:index], []
    for number, line in lines[index + 1 :]:
        values, *comment = re.split(r"^\s*#|(?:^|\s)!", line, maxsplit=1)
        if comment:
            remarks.append((number, comment))
        if values.strip() and values.split() != header_line.split():
            data_lines.append((number, values))
    header, rows = split_aligned(name, header_line, data_lines)
    return _build_table(name, list(map(_trimmed, header)), remarks, _nonblank_rows(rows))


def _table_in_text(text: str, name: str, is_header: HeaderTest, every_row: bool) -> Table | None:
    """Return the table in a text, trying each separator and then spaces, or None if it has no header."""
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    for reading in _rows_by_separator(text, name):
        if table := _table_in_rows(reading, name, is_header, every_row):
            return table
    return _table_in_spaces(text, name, is_header)


def read_table(path: Path, is_header: HeaderTest, needs: str, *, every_row: bool = False) -> Table:
    """Return the table under the first row that passes `is_header`. `needs` describes that row in errors.

    Title rows, comments, blank rows and repeats of the header are skipped. With `every_row`, a row of
    several cells is never a comment, and one with more cells than the header is left to the caller.

    Of several sheets, exactly one must have such a header. The file may be compressed.
    """
    data = read_table_bytes(path)
    if data.startswith((ZIP_MARK, b"\xd0\xcf\x11\xe0")):
        tables = [
            _table_in_rows(sheet, path.name, is_header, every_row) for sheet in _sheets(data, path.name)
        ]
    else:
        tables = [_table_in_text(decode_text(data), path.name, is_header, every_row)]
    data_tables = [table for table in tables if table]
    if len(data_tables) > 1:
        raise InputError(f"{path.name} has {len(data_tables)} sheets of data; save the one to use by itself.")
    if not data_tables:
        raise InputError(f"{path.name} has no header row with {needs}")
    return data_tables[0]
