"""NOAA's flags, some of which say that a value is not a measurement of its day."""

import re
from dataclasses import replace
from typing import Any

from grids.errors import InputError
from grids.tables.cells import Table

ABSENT = "S/D"
# GSOD's, for a rain of zero: some fell but was not measured, and nothing was reported.
INCOMPLETE, UNREPORTED = "H", "I"
PRESUMED_ZERO = "P"  # GHCN's measurement flag
_FLAGGED = re.compile(r"(-?[\d.]+)([A-I*])")


def _cells_and_flags(table: Table, index: int) -> list[tuple[Any, str]]:
    """Return each cell of a column with its NOAA flags, or an empty list if the table has no flags."""
    # Flags follow the value in GSOD's text, and have a column of their own in NOAA's CSVs.
    cells, title = table.column(index), f"{table.header[index]}_ATTRIBUTES"
    if title in table.header:
        return list(zip(cells, map(str, table.column(table.header.index(title))), strict=True))
    if "YEARMODA" not in table.header:
        return []
    matches = ((cell, _FLAGGED.fullmatch(str(cell))) for cell in cells)
    return [(match[1], match[2]) if match else (cell, "") for cell, match in matches]


def apply_noaa_flags(table: Table, index: int, rain: bool, blank_rain: str | None) -> Table:
    """Return the table with a column's values marked as missing where NOAA's flags reject them.

    A zero that stands for no report is really a blank, so `blank_rain` decides what it means.
    """
    if not (flagged := _cells_and_flags(table, index)):
        return table
    rows, unreported = [], []
    for (line, row), (cell, flags) in zip(table.rows, flagged, strict=True):
        measurement, failed_check, *_ = (*map(str.strip, flags.split(",")), "")
        is_unreported = rain and (flags == UNREPORTED or measurement == PRESUMED_ZERO)
        is_absent = failed_check or (rain and flags == INCOMPLETE) or (is_unreported and blank_rain != "zero")
        rows.append((line, [*row[:index], ABSENT if is_absent else cell, *row[index + 1 :]]))
        if is_unreported:
            unreported.append(line)
    if unreported and blank_rain is None:
        raise InputError(
            f"In {table.name}, NOAA's flags say that the zero under '{table.header[index]}' stands for no "
            f"report on {len(unreported):,} of its days, the first on line {unreported[0]}. Use --blank-rain "
            "zero if those days were dry, or --blank-rain missing if they were not measured."
        )
    return replace(table, rows=rows)
