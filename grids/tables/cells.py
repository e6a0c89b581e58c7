"""Reading of a text or spreadsheet file as a header and rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from grids.errors import InputError
from grids.tables.compressed import ZIP_MARK, read_table_bytes
from grids.tables.fixed_width import split_aligned, titles_in
from grids.tables.table import OVER, Rows, Table

MAX_TITLE_ROWS = 60
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]+[!?])")
TITLE, HEADER_AGAIN = "title or comment", "header again"  # reasons for leaving out a row
SEPARATORS = "\t;,|"
_NUMBER = re.compile(r"\s*[-+−]?\d[\d.,]*\s*")
_FIGURE = re.compile(r"\W*\d(?!.*[a-zñ]{3}).*")  # also a date or an angle, but not "1 a 2 años"
_YEAR = re.compile(r"(19|20)\d\d")
HeaderTest = Callable[[list[str]], bool]


class NoHeaderError(InputError):
    """A file has no row with the titles that its kind of table needs."""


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


def _split(text: str, separator: str, name: str) -> Rows:
    """Return the text's rows, each with the line on which it starts.

    If every line has the same number of tabs, each is a row whatever its quotes, as in GBIF's downloads.
    """
    lines = text.split("\n")
    if separator == "\t" and len({line.count("\t") for line in lines if line}) == 1:
        rows = (line.split("\t") for line in lines)
        return list(enumerate(([_unquoted(cell) for cell in row] for row in rows), 1))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    numbered, start = [], 1
    try:
        for row in reader:
            numbered.append((start, row))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {start}: {error}; is a quote unclosed?") from None
    return numbered


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _sheets(data: bytes, name: str) -> Iterator[tuple[str, Rows]]:
    """Yield the name and the rows of each sheet of a workbook."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            yield sheet, list(enumerate(rows, 1))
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


def _is_comment(row: list[Any]) -> bool:
    return str(row[0]).startswith(("#", "!")) and not _SPREADSHEET_ERROR.fullmatch(str(row[0]))


def _check_quotes(name: str, rows: Rows, separator: str) -> None:
    """Raise `InputError` if an untrimmed cell holds the rows below it. The first row is the header."""
    width = len(rows[0][1])
    for line, row in rows:
        for cell in (cell for cell in row if "\n" in cell and separator in cell):
            has_number = any(map(_NUMBER.fullmatch, cell.replace("\n", separator).split(separator)))
            if has_number and (len(row) != width or cell.count(separator) >= width - 1):
                raise InputError(f"{name}, line {line}: a cell takes in the next rows; is a quote unclosed?")


def _check_separators(name: str, rows: Rows) -> None:
    """Raise `InputError` if a row of text has all its values in one cell. The first row is the header."""
    width = len(rows[0][1])
    for line, row in rows:
        if not any(row[1:]) and not _is_comment(row):
            for cells in (row[0].split(other) for other in SEPARATORS + " " * row[0][:4].isdecimal()):
                if len(cells) == width and _NUMBER.fullmatch(cells[-1]) and cells[-1][0] != " ":
                    raise InputError(f"{name}, line {line}: its cells are not separated as the header's are.")


def join_titles(upper: Sequence[Any], lower: Sequence[Any]) -> list[str]:
    """Return two rows of titles as one. An upper title also covers the blank cells to its right."""
    titles, covering = [], ""
    for over, under in zip_longest(upper, lower, fillvalue=""):
        covering = cell_text(over) or (covering if under != "" else "")
        titles.append(OVER.join(dict.fromkeys(filter(None, (covering, cell_text(under))))))
    return titles


def cell_text(cell: Any) -> str:
    """Return a cell as text, without the ".0" that a spreadsheet gives a whole number."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_number(cell: Any) -> bool:
    """Return whether a cell is a number in any format."""
    return bool(_NUMBER.fullmatch(str(cell)))


def _continues_header(header: list[str], row: list[Any]) -> bool:
    """Return whether a row holds the titles of the columns that share one title in the header."""
    pairs = list(zip(header, map(cell_text, row), strict=False))
    is_covered = [cell in ("", title) for title, cell in pairs if title]
    # Dates and ranges are titles too, unless the row starts as one of data does.
    value = _NUMBER if is_covered and is_covered[0] else _FIGURE
    return (
        any(cell and title in ("", before) for (before, _), (title, cell) in pairwise(pairs))
        and any(is_covered)
        and not any(value.fullmatch(cell) and not _YEAR.fullmatch(cell) for _, cell in pairs)
    )


def _shifted_rows(table: Table) -> list[int]:
    """Return the rows that have pushed a number just past the last title.

    Such a row lacks a number where most rows have one. If most do not, the numbers are notes in the margin.
    """
    first_untitled = max((at + 1 for at, title in enumerate(table.header) if title), default=0)
    beyond = table.column(first_untitled)
    strays = [row for row, cell in enumerate(beyond) if cell == "-" or is_number(cell)]
    if not strays or 2 * beyond.count("") <= len(beyond):
        return []
    columns = ([is_number(cell) for cell in table.column(at)] for at in range(first_untitled))
    numeric = [column for column in columns if 2 * sum(column) >= len(column)]
    shifted = [
        row
        for row in strays
        if len(table.rows[row][1]) > len(table.header) or not all(column[row] for column in numeric)
    ]
    return shifted if 2 * len(shifted) >= len(strays) else []


def _check_row_lengths(table: Table) -> None:
    """Raise `InputError` if a row runs past the header, or is shifted past its last title."""
    width = len(table.header)
    long_rows = [at for at, (_, row) in enumerate(table.rows) if any(cell != "" for cell in row[width:])]
    if wrong := long_rows or _shifted_rows(table):
        raise table.row_error(
            wrong[0], "it has more cells than the header. Are they shifted, or is a decimal comma unquoted?"
        )


def _check_one_order(table: Table) -> None:
    """Raise `InputError` if a row has most of the titles in another order, which those below it follow."""
    places = {title.casefold(): at for at, title in enumerate(table.header) if title}
    for index, (_, row) in enumerate(table.rows):
        found = {text: at for at, cell in enumerate(row) if (text := str(cell).casefold()) in places}
        if 2 * len(found) > len(places) and not found.items() <= places.items():
            raise table.row_error(index, "it has the titles again, in another order. Give one table.")


def _build_table(name: str, header: list[str], above: Rows, below: Rows, every_row: bool = False) -> Table:
    """Return the table of the rows below a header, or raise `InputError` if it has none.

    The rows above it and the comments become its remarks. `every_row` is as in `read_table`.
    """
    header_rows = [header]
    while below and _continues_header(header, below[0][1]):
        header_rows.append(below[0][1])
        header, below = join_titles(header, below[0][1]), below[1:]

    def is_remark(row: list[Any]) -> bool:
        return _is_comment(row) and not (every_row and any(cell != "" for cell in row[1:]))

    remarks = [row for _, row in above] + [row for _, row in below if is_remark(row)]
    table = Table(
        name,
        header,
        below,
        remarks="\n".join(" ".join(map(str, row)) for row in remarks),
        left_out=tuple((line, TITLE) for line, _ in above),
        above=above[-1][1] if above else (),
    ).leave_out([HEADER_AGAIN if row in header_rows else TITLE * is_remark(row) for _, row in below])
    if not table.rows:
        raise InputError(f"{name} has a header but no rows.")
    if every_row:  # whose reader would take such titles for one bad row, and go on
        _check_one_order(table)
    else:
        _check_row_lengths(table)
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


def _table_in_rows(
    reading: Rows, name: str, is_header: HeaderTest, every_row: bool, separator: str = ""
) -> Table | None:
    """Return the table in these rows, or None if they have no header. A sheet has no `separator`."""
    rows = _nonblank_rows(reading)
    if (index := _header_index(rows, is_header)) is None:
        return None
    if separator:
        _check_quotes(name, [row for row in reading if row[0] >= rows[index][0]], separator)
        if not every_row:
            _check_separators(name, rows[index:])
    return _build_table(
        name, list(map(cell_text, rows[index][1])), rows[:index], rows[index + 1 :], every_row
    )


def _table_in_spaces(text: str, name: str, is_header: HeaderTest) -> Table | None:
    """Return the table in a text whose cells are separated by spaces, or None if it has no header."""
    lines = [(n, line) for n, line in enumerate(text.expandtabs().split("\n"), 1) if line.strip()]
    top_rows: Rows = [(number, titles_in(line)) for number, line in lines[:MAX_TITLE_ROWS]]
    if (index := _header_index(top_rows, is_header)) is None:
        return None
    header_line, remarks, data_lines, repeats = lines[index][1], top_rows[:index], [], []
    for number, line in lines[index + 1 :]:
        values, *comment = re.split(r"^\s*#|(?:^|\s)!", line, maxsplit=1)
        if comment:
            remarks.append((number, comment))
        if values.split() == header_line.split():
            repeats.append((number, HEADER_AGAIN))
        elif values.strip():
            data_lines.append((number, values))
    header, rows = split_aligned(name, header_line, data_lines)
    table = _build_table(name, list(map(_trimmed, header)), remarks, _nonblank_rows(rows))
    used = {number for number, _ in table.rows}  # a comment may follow a row's values
    return replace(
        table, left_out=(*(one for one in table.left_out if one[0] not in used), *repeats), above=()
    )


def _table_in_text(text: str, name: str, is_header: HeaderTest, every_row: bool) -> Table | None:
    """Return the table in a text, trying each separator and then spaces, or None if it has no header."""
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    for separator in filter(text.__contains__, SEPARATORS):
        if table := _table_in_rows(_split(text, separator, name), name, is_header, every_row, separator):
            return table
    return _table_in_spaces(text, name, is_header)


def read_table(path: Path, is_header: HeaderTest, needs: str, *, every_row: bool = False) -> Table:
    """Return the table under the first row that passes `is_header`. `needs` describes that row in errors.

    Title rows, comments and repeats of the header are left out. With `every_row`, a row of
    several cells is never a comment, and one with more cells than the header is left to the caller.

    Of several sheets, exactly one must have such a header. The file may be compressed.
    """
    data = read_table_bytes(path)
    if data.startswith((ZIP_MARK, b"\xd0\xcf\x11\xe0")):
        tables = {
            name: _table_in_rows(rows, path.name, is_header, every_row)
            for name, rows in _sheets(data, path.name)
            if any(cell != "" for _, row in rows for cell in row)
        }
    else:
        tables = {"": _table_in_text(decode_text(data), path.name, is_header, every_row)}
    data_tables = [table for table in tables.values() if table]
    if len(data_tables) > 1:
        raise InputError(f"{path.name} has {len(data_tables)} sheets of data; save the one to use by itself.")
    if not data_tables:
        raise NoHeaderError(f"{path.name} has no header row with {needs}")
    if not is_header(header := data_tables[0].header):
        raise InputError(f"{path.name} has the titles {', '.join(header)}, and needs one row with {needs}")
    return replace(data_tables[0], other_sheets=tuple(name for name, table in tables.items() if not table))
