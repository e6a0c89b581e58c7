"""Reading of occurrence records: the places and years in which a species was found or sought in vain."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.codes import PROVINCE_TITLES, in_another_province
from grids.space.grid import Array, Grid
from grids.tables.cells import cell_text, read_table
from grids.tables.dates import DATE_WORDS, PART_NAMES
from grids.tables.numbers import MISSING, is_blank, parse_count, read_numbers
from grids.tables.outcomes import ABSENT_NAMES, RESULT_NAMES, may_be_outcomes, parse_outcomes
from grids.tables.points import AGREEING_DEGREES, TITLES
from grids.tables.species import other_species, species_column
from grids.tables.survey_columns import is_share, survey_columns
from grids.tables.table import Table

NAMES = {**TITLES, "year": PART_NAMES["y"]}
LIMITS = {"lat": (-90, 90), "lon": (-180, 180), "year": (1700, 2200)}
FOUND_NAMES = (
    *("found", "presence", "present", "presence absence", "detected", "infested", "infestation", "positive"),
    *("occurrence", "occurrencestatus", "occurrence status", "presencia", "presente", "presencia ausencia"),
    *("hallazgo", "infestada", "infestado", "infestacion", "positiva", "positivo"),
)
NO_COLUMN = "none"
UNDATED = {*MISSING, "s/f", "sin fecha"}
DATE_TITLES = ("fecha", "date", "eventdate", "event date")
INCOMPLETE = "no coordinate or no outcome"


class OccurrenceRecords(NamedTuple):
    """The usable rows of a table of finds and absences, with notes on how it was read."""

    rows: pd.DataFrame  # lat, lon, year (which may be NaN) and found
    receipt: Receipt
    found_column: str | None
    possible_outcomes: list[str]  # other columns that look like finds and absences, if none was read

    @property
    def incomplete(self) -> int:
        """The number of rows left out for want of a coordinate or an outcome."""
        return len(self.receipt.left_out.get(INCOMPLETE, ()))


def _columns_titled(header: list[str], usual: Collection[str]) -> list[int]:
    return [index for index, title in enumerate(header) if normalize_name(title) in usual]


def _outcome_column(table: Table, stated: str | None) -> int | None:
    """Return the position of the column that says whether the species was found, or None."""
    if stated:
        return None if stated == NO_COLUMN else table.named_column(stated)
    found = _columns_titled(table.header, (*FOUND_NAMES, *ABSENT_NAMES))
    if counts := survey_columns(table.header, "houses infested"):
        found = sorted({*counts, *(index for index in found if not is_share(table.header[index]))})
    found = found or [
        index
        for index in _columns_titled(table.header, RESULT_NAMES)
        if None not in parse_outcomes(table.header[index], table.column(index))
    ]
    return table.only_column("the outcome", found, "Choose with --found-column.")


def _counts(table: Table, index: int) -> Array:
    """Return a column of whole numbers, with NaN for blanks, or raise `InputError`."""
    counts = np.full(len(table.rows), np.nan)
    for row, cell in enumerate(table.column(index)):
        try:
            counts[row] = np.nan if is_blank(cell) else parse_count(cell)
        except ValueError:
            raise table.row_error(row, f"'{cell}' under '{table.header[index]}' is not a count.") from None
    return counts


def _amounts(table: Table, index: int, is_stated: bool) -> Array | None:
    """Return a column of counts or indices, or None if it is neither.

    A column with no zero may be of codes, such as 1 for yes and 2 for no, unless its title says otherwise.
    """
    if index in survey_columns(table.header, "houses infested"):
        return _counts(table, index)
    if not is_stated or normalize_name(table.header[index]) in ABSENT_NAMES:
        return None
    cells = [[str(cell).removesuffix("%").strip()] for cell in table.column(index)]
    try:
        (amounts,) = read_numbers(replace(table, rows=list(enumerate(cells))), [0], size="small")
    except InputError:
        return None
    return amounts if (amounts == 0).any() and not (amounts < 0).any() else None


def _read_outcomes(table: Table, index: int, is_stated: bool) -> Array:
    """Return a column as 1 for a find, 0 for an absence and NaN for no data, or raise `InputError`.

    A row has no data if no house was inspected, or fewer than were infested.
    """
    title, cells = table.header[index], table.column(index)
    found = parse_outcomes(title, cells)
    amounts = _amounts(table, index, is_stated) if None in found else np.array(found)
    if amounts is None:
        row = found.index(None)
        raise table.row_error(
            row,
            f"'{cells[row]}' under '{title}' is not 1, 0, sí, yes or no, nor a count among zeros. "
            f"If every row is a find, add --found-column {NO_COLUMN}.",
        )
    if len(searched := survey_columns(table.header, "houses inspected")) == 1:
        is_of_houses = index in survey_columns(table.header, "houses infested")
        amounts[_counts(table, searched[0]) < (np.maximum(amounts, 1) if is_of_houses else 1)] = np.nan
    return np.sign(amounts)


def _date_columns(header: list[str]) -> list[int]:
    """Return the positions of the columns that may hold dates, preferring those titled just "date"."""
    names = [normalize_name(title) for title in header]
    dated = [
        i
        for i, name in enumerate(names)
        if DATE_WORDS & set(name.split()) and name not in NAMES["year"]
        if i not in survey_columns(header, "last spray")
    ]
    return [index for index in dated if names[index] in DATE_TITLES] or dated


def _year_in(date: Any) -> int | None:
    """Return the year of a date in any order of day and month, or None. Of a span, return the first year."""
    text = cell_text(date)
    for pattern in (
        r"^\d{3,4}((?:19|20)\d\d)$",
        r"^((?:19|20)\d\d)[01]\d[0-3]\d(?!\d)",
        r"(?<!\d)((?:1[7-9]|2[01])\d\d)(?!\d)",
    ):
        if found := re.search(pattern, text):
            return int(found[1])
    return None


def _fill_years_from_dates(table: Table, columns: list[int], years: Array) -> Array:
    """Return `years` with each blank filled from the row's dates, if it has any."""
    years, dates = years.copy(), {table.header[index]: table.column(index) for index in columns}
    for row in np.flatnonzero(np.isnan(years)).tolist():
        given = {
            title: cells[row] for title, cells in dates.items() if str(cells[row]).lower() not in UNDATED
        }
        found = set(map(_year_in, given.values()))
        if None in found or len(found) > 1:
            listed = " and ".join(f"'{cell}' under '{title}'" for title, cell in given.items())
            raise table.row_error(
                row, f"the year cannot be told from {listed}. Write it in full, in a column named year."
            )
        years[row] = found.pop() if found else np.nan
    return years


def _in_another_year(dates: list[Any], years: Array) -> list[bool]:
    """Return whether each row's date is in another year than its own. A span of dates may start earlier."""
    return [
        not np.isnan(year) and _year_in(date) not in (None, year) and f"{year:.0f}" not in cell_text(date)
        for date, year in zip(dates, years, strict=True)
    ]


def _check_limits(table: Table, key: str, index: int, values: Array) -> None:
    """Raise `InputError` at the first latitude, longitude or year that is out of range."""
    least, most = LIMITS[key]
    if (wrong := np.flatnonzero((values < least) | (values > most))).size:
        fix = "Write it in full, or leave it blank." if key == "year" else "Write decimal degrees."
        cell, title = table.column(index)[wrong[0]], table.header[index]
        raise table.row_error(wrong[0], f"'{cell}' under '{title}' is not from {least} to {most}. {fix}")


def _value_column(table: Table, key: str) -> int | None:
    """Return the position of the column of latitudes, longitudes or years, or None.

    Text such as 28°30'S is no rival to numbers, and nor is a rounded copy.
    """
    found, numbers = _columns_titled(table.header, NAMES[key]), {}
    for index in found if len(found) > 1 else ():
        with suppress(InputError):
            (numbers[index],) = read_numbers(table, [index], size="small")
    found = sorted(numbers, key=lambda at: np.isfinite(numbers[at]).sum()) or found
    if numbers and not any(
        (abs(one - numbers[found[-1]]) > AGREEING_DEGREES).any() for one in numbers.values()
    ):
        return found[-1]
    return table.only_column(key, sorted(found))


def read_occurrences(path: Path, found_column: str | None = None, species: str = "") -> OccurrenceRecords:
    """Return the records of a `species` in a file. Without a column of outcomes, every row is a find."""
    table = read_table(
        path, lambda header: all(_columns_titled(header, usual) for usual in TITLES.values()), "lat and lon."
    )
    chosen = {key: _value_column(table, key) for key in NAMES}
    columns = {key: index for key, index in chosen.items() if index is not None}
    values = {"year": np.full(len(table.rows), np.nan)}
    for key, index in columns.items():  # a spreadsheet may show a year as 2.008
        (values[key],) = read_numbers(table, [index], size="whole" if key == "year" else "small")
        _check_limits(table, key, index, values[key])
    dated, outcome = _date_columns(table.header), _outcome_column(table, found_column)
    values["year"] = _fill_years_from_dates(table, dated, values["year"])
    found = (
        np.ones(len(table.rows)) if outcome is None else _read_outcomes(table, outcome, bool(found_column))
    )
    rows = pd.DataFrame({**values, "found": found})
    meanings = dict.fromkeys(dated, "date") | {index: key for key, index in columns.items()}
    reasons = np.where(rows[["lat", "lon", "found"]].isna().any(axis=1), INCOMPLETE, "").astype(object)
    for index in _columns_titled(table.header, DATE_TITLES):
        reasons[_in_another_year(table.column(index), values["year"])] = "its year and date disagree"
    for index in _columns_titled(table.header, PROVINCE_TITLES)[:1]:
        meanings[index] = "province"
        reasons[in_another_province(table.column(index), values["lat"], values["lon"])] = (
            "not in its province"
        )
    if species and (named := species_column(table, species)) is not None:
        meanings[named], others = "species", np.array(other_species(table, named, species, found))
        reasons = np.where(others == "", reasons, others)
    rows = rows[reasons == ""].astype({"found": bool})
    table = table.leave_out(reasons.tolist())
    if not rows["found"].any():
        why = ", ".join(sorted(set(reasons) - {""})) or "none"
        raise InputError(f"{path.name} has no find that can be used. Reasons for leaving rows out: {why}.")
    possible = [
        title
        for index, title in enumerate(table.header)
        if outcome is None and found_column is None and index not in meanings
        if index not in survey_columns(table.header, "houses inspected")
        if may_be_outcomes(title, table.column(index))
    ]
    total = f"Finds: {rows['found'].sum():,}. Absences: {(~rows['found']).sum():,}."
    receipt = table.receipt(meanings if outcome is None else meanings | {outcome: "outcome"}, total)
    return OccurrenceRecords(rows, receipt, None if outcome is None else table.header[outcome], possible)


def count_by_cell(lat: Array, lon: Array, grid: Grid) -> Array:
    """Return a (row, column) map of how many of the points lie in each cell."""
    box = grid.box
    edges = (box.south, box.north), (box.west, box.east)
    return np.histogram2d(lat, lon, grid.shape, edges)[0][::-1].astype(int)
