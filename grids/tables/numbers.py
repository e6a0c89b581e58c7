"""Columns of numbers, with either decimal mark."""

import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from grids.space.grid import Array
from grids.tables.table import Table

Decimal = Literal["point", "comma"]
MISSING = {
    *("", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "\\n", "na", "n/a", "#n/a", "#n/d"),
    *("nan", "null", "none", "s/d", "sd", "s.d.", "n/d", "nd", "sin dato", "sin datos", "m", "missing"),
}
NO_LABEL = MISSING - {"m", "none"}  # either of which may name a zone or a group
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def is_blank(cell: Any) -> bool:
    """Return whether a cell is empty, or one of the usual marks for no data."""
    return str(cell).lower() in MISSING


def _number_text(cell: Any) -> str:
    """Return a cell as lower-case text, with a plain minus and no spaces or apostrophes between thousands."""
    return re.sub(r"(?<=\d)[ \xa0\u202f'’](?=\d{3})", "", str(cell).replace("−", "-")).lower()


def _certain_decimal_marks(texts: Sequence[str]) -> set[str]:
    """Return the marks that some text surely uses for decimals. The point in 1.234 is not such a mark."""
    shown = set()
    for text in texts:
        marks = re.findall(r"[.,]", text)
        if marks and re.fullmatch(r"[-+\d.,e]*\d[.,]?", text) and not _GROUPED[marks[-1]].fullmatch(text):
            shown.add(marks[-1])
    return shown


def _parse_number(text: str, mark: str) -> float:
    """Return the number in a text whose decimal mark is `mark`, or raise `ValueError`."""
    integer_part, has_mark, fraction = text.partition(mark)
    grouping = "," if mark == "." else "."
    if _GROUPED[grouping].fullmatch(integer_part):
        integer_part = integer_part.replace(grouping, "")
    number = f"{integer_part}.{fraction}" if has_mark else integer_part
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", number) or not np.isfinite(float(number)):
        raise ValueError(text)
    return float(number)


def parse_count(cell: Any) -> int:
    """Return a cell's whole number, in which 1.234 is thousands, or raise `ValueError`."""
    text = f"{cell:.6f}" if isinstance(cell, float) else _number_text(cell)
    if any(grouped.fullmatch(text) for grouped in _GROUPED.values()):
        text = re.sub("[.,]", "", text)
    if not (found := re.fullmatch(r"([0-9]{1,7})([.,]0+)?", text)):
        raise ValueError(text)
    return int(found[1])


def _check_one_format(table: Table, index: int, decimal_marks: set[str]) -> None:
    """Raise `InputError` if a count such as 1.234 may not be thousands, to judge by the other cells."""
    texts = [_number_text(cell) if isinstance(cell, str) else "" for cell in table.column(index)]
    in_doubt = {
        mark: [at for at, text in enumerate(texts) if _GROUPED[mark].fullmatch(text)] for mark in ".,"
    }
    for mark, rows in in_doubt.items():
        has_three_decimals = any(re.fullmatch(rf"(0|\d{{4,}})\{mark}\d{{3,}}", text) for text in texts)
        if rows and (all(in_doubt.values()) or (mark in decimal_marks and not has_three_decimals)):
            raise table.row_error(
                rows[0],
                f"'{texts[rows[0]]}' may have decimals or thousands, since '{table.header[index]}' has "
                "numbers in two formats. Write whole counts, with no mark for thousands.",
            )


def read_numbers(
    table: Table,
    columns: Sequence[int],
    *,
    size: Literal["small", "whole", "any"],
    decimal: Decimal | None = None,
    words: dict[str, float] | None = None,
    remedy: str = "use --decimal point or comma",
) -> list[Array]:
    """Return each column as floats, with NaN for blanks and the usual codes for "no data".

    `size` settles 1.234: `small` numbers never have thousands, and `whole` ones never decimals.
    `remedy` is what to tell the user if such a number stays in doubt.

    `words` gives numbers for words, such as 0 for a trace of rain. Any other text raises `InputError`.
    """
    results = []
    distinct_cells = {cell for index in columns for cell in table.column(index) if isinstance(cell, str)}
    texts = list(map(_number_text, distinct_cells))
    decimal_marks = {{"point": ".", "comma": ","}[decimal]} if decimal else _certain_decimal_marks(texts)
    parsed_by_text: dict[str, float] = {}  # a long column repeats a few hundred values
    for index in columns:
        if size == "whole":
            _check_one_format(table, index, decimal_marks)
        values = np.full(len(table.rows), np.nan)
        for row, cell in enumerate(table.column(index)):
            if isinstance(cell, str) and cell in parsed_by_text:
                values[row] = parsed_by_text[cell]
                continue
            text = _number_text(cell)
            marks = re.findall(r"[.,]", text)
            mark = marks[-1] if marks else "."
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                values[row] = cell
                continue
            if text in MISSING or text in (words or {}):
                values[row] = (words or {}).get(text, np.nan)
                continue
            if _GROUPED[mark].fullmatch(text) and size != "small":
                if size == "any" and len(decimal_marks) != 1 and text.count(mark) == 1:
                    raise table.row_error(row, f"'{cell}' may have decimals or thousands; {remedy}.")
                if decimal_marks != {mark} or text.count(mark) > 1:
                    mark = "," if mark == "." else "."
            try:
                values[row] = parsed_by_text[str(cell)] = _parse_number(text, mark)
            except ValueError:
                raise table.row_error(
                    row, f"'{cell}' under '{table.header[index]}' is not a number."
                ) from None
        results.append(values)
    return results
