"""A table of the places and years in which a species was found, or was sought in vain."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import plain
from grids.space.grid import Array, Grid
from grids.tables.cells import Table, read_table
from grids.tables.dates import PART_NAMES
from grids.tables.numbers import MISSING, read_numbers

NAMES = {
    "lat": ("lat", "latitude", "latitud", "decimallatitude"),
    "lon": ("lon", "long", "longitude", "longitud", "decimallongitude"),
    "year": PART_NAMES["y"],
}
LIMITS = {"lat": (-90, 90), "lon": (-180, 180), "year": (1700, 2200)}
FOUND_NAMES = (
    *("found", "presence", "present", "presence absence", "detected", "infested", "infestation", "positive"),
    *("occurrence", "occurrencestatus", "occurrence status", "presencia", "presente", "presencia ausencia"),
    *("hallazgo", "infestada", "infestado", "infestacion", "positiva", "positivo"),
)
ABSENT_NAMES = ("absence", "absent", "ausencia", "ausente")
NO_COLUMN = "none"
# A yes answers the column's title, whereas "present" means a find under any title.
ANSWERS = dict.fromkeys(("1", "1.0", "1,0", "si", "sí", "s", "yes", "y", "true", "verdadero"), 1.0)
ANSWERS |= dict.fromkeys(("0", "0.0", "0,0", "no", "n", "false", "falso"), 0.0)
OUTCOMES = dict.fromkeys(("present", "presente", "presencia", "positive", "positivo", "positiva"), 1.0)
OUTCOMES |= dict.fromkeys(("absent", "ausente", "ausencia", "negative", "negativo", "negativa"), 0.0)


class Records(NamedTuple):
    rows: pd.DataFrame  # lat, lon, year (which may be NaN) and found
    incomplete: int  # rows left out for want of a coordinate or an outcome
    found_column: str | None
    possible_outcomes: list[str]  # other columns that look like finds and absences, if none was read


def _columns(header: list[str]) -> dict[str, int]:
    return {key: i for i, title in enumerate(header) for key, usual in NAMES.items() if plain(title) in usual}


def _word(cell: Any) -> str:
    return str(cell).lower().replace("i\u0301", "í")


def _outcome_column(table: Table, stated: str | None) -> int | None:
    if stated == NO_COLUMN:
        return None
    wanted = (plain(stated),) if stated else (*FOUND_NAMES, *ABSENT_NAMES)
    found = [index for index, title in enumerate(table.header) if plain(title) in wanted]
    if stated and not found:
        raise InputError(f"{table.name} has no column '{stated}'; it has {', '.join(table.header)}.")
    if len(found) > 1:
        listed = " and ".join(f"'{table.header[index]}'" for index in found)
        raise InputError(f"{table.name}: {listed} could each mark the finds; choose with --found-column.")
    return found[0] if found else None


def _outcomes(table: Table, index: int) -> Array:
    title, meanings = table.header[index], ANSWERS
    if plain(title) in ABSENT_NAMES:
        meanings = {word: 1 - answer for word, answer in ANSWERS.items()}
    meanings = meanings | OUTCOMES | dict.fromkeys(MISSING, np.nan)
    for row, cell in enumerate(table.column(index)):
        if _word(cell) not in meanings:
            raise table.refusal(
                row,
                f"'{cell}' under '{title}' is not 1, 0, sí, yes or no. "
                f"If every row is a find, add --found-column {NO_COLUMN}.",
            )
    return np.array([meanings[_word(cell)] for cell in table.column(index)])


def _looks_like_outcomes(cells: list[Any]) -> bool:
    """Yes and no, or counts of which some are zero."""
    words, meanings = set(map(_word, cells)) - MISSING, ANSWERS | OUTCOMES
    known = all(word in meanings or word.removesuffix(".0").isdigit() for word in words)
    return known and any(meanings.get(word) == 0 for word in words)


def _check_limits(table: Table, key: str, index: int, values: Array) -> None:
    least, most = LIMITS[key]
    if (wrong := np.flatnonzero((values < least) | (values > most))).size:
        fix = "Write it in full, or leave it blank." if key == "year" else "Write decimal degrees."
        cell, title = table.column(index)[wrong[0]], table.header[index]
        raise table.refusal(wrong[0], f"'{cell}' under '{title}' is not from {least} to {most}. {fix}")


def read_records(path: Path, found_column: str | None = None) -> Records:
    """Without a column of outcomes, every row is a find."""
    table = read_table(path, lambda header: {"lat", "lon"} <= set(_columns(header)), "lat and lon.")
    columns, outcome = _columns(table.header), _outcome_column(table, found_column)
    values = dict(zip(columns, read_numbers(table, list(columns.values()), size="small"), strict=True))
    if "year" in columns:  # a spreadsheet may show 2.008
        (values["year"],) = read_numbers(table, [columns["year"]], size="whole")
    for key, index in columns.items():
        _check_limits(table, key, index, values[key])
    found = 1.0 if outcome is None else _outcomes(table, outcome)
    rows = pd.DataFrame({"year": np.nan, **values, "found": found}).dropna(subset=["lat", "lon", "found"])
    if not rows["found"].any():
        raise InputError(f"{path.name} has no find with both its coordinates.")
    possible = [
        title
        for index, title in enumerate(table.header)
        if outcome is None and found_column is None and index not in columns.values()
        if _looks_like_outcomes(table.column(index))
    ]
    title = None if outcome is None else table.header[outcome]
    return Records(rows.astype({"found": bool}), len(table.rows) - len(rows), title, possible)


def count_by_cell(lat: Array, lon: Array, grid: Grid) -> Array:
    box = grid.box
    edges = (box.south, box.north), (box.west, box.east)
    return np.histogram2d(lat, lon, grid.shape, edges)[0][::-1].astype(int)
