"""Which rows and columns of a census may be added up: not totals and their parts, nor unlike things."""

import re
from collections.abc import Collection, Iterable
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import INDEC_DIGITS, CodeKind, code_kind, province_codes
from grids.space.grid import Array
from grids.tables.cells import HEADER_AGAIN, TITLE, cell_text
from grids.tables.dates import DATE_WORDS
from grids.tables.numbers import is_blank
from grids.tables.table import Table

_TOTAL = re.compile(r"\b((sub)?total(es|s)?|tot|suma?|amb[oa]s|tod[oa]s|all|both)\b")
MAIN_CATEGORIES = ("vacas", "vaquillonas", "novillos", "novillitos", "terneros", "terneras", "toros")
SENASA_CATEGORIES = (*MAIN_CATEGORIES, "toritos", "bueyes")
_PART_OF_DISTRICT = re.compile(r"\b(urban(?=[oa]?s?\b)|rural(?=(?:es)?\b))")
_DATE_IN_DIGITS = re.compile(r"(19|20)\d\d(\d\d){0,2}|\d{3,4}(19|20)\d\d")
_MONTH = re.compile(r"0?[1-9]|1[012]")  # or another short list's number
SUMMED, NOTE = "counted in other rows", "no code and no count"
MAX_REPEATS = 0.05  # SENASA splits the odd district over two rows; more would be several censuses
MIN_ROWS_TO_TELL = 5  # in fewer, an untitled column may be the sum of others by chance
MAX_COLUMNS_TO_COMBINE = 12


def says_total(cell: object) -> bool:
    """Return whether a cell has a word such as "total", "suma" or "both"."""
    return bool(_TOTAL.search(normalize_name(cell)))


def aggregate_area_keys(keys: Collection[str]) -> set[str]:
    """Return the keys that stand for the country, or for a province whose departamentos are there too."""
    if code_kind(keys) != CodeKind.OFFICIAL:
        return set()
    parted = {code for code in province_codes(key for key in keys if not key.endswith("000")) if code}
    return {"0", *(form.lstrip("0") for code in parted for form in (code, code.ljust(INDEC_DIGITS, "0")))}


def drop_summed_columns(counts: pd.DataFrame, titled_total: Collection[int]) -> pd.DataFrame:
    """Return the counts without the columns whose sum is another column."""
    for total in counts.sum().sort_values(ascending=False).index:
        if total not in counts:
            continue
        rows = counts[counts[total] > 0].fillna(0)
        other_columns = [column for column in rows if column != total and rows[column].any()]
        if len(rows) < (1 if total in titled_total else MIN_ROWS_TO_TELL):
            continue
        sizes = (
            range(len(other_columns), 1, -1)
            if len(other_columns) <= MAX_COLUMNS_TO_COMBINE
            else [len(other_columns)]
        )
        values = {column: rows[column].to_numpy() for column in rows}
        for parts in (combination for size in sizes for combination in combinations(other_columns, size)):
            if np.array_equal(sum(values[part] for part in parts), values[total]):
                counts = counts.drop(columns=list(parts))
                break
    return counts


def _adds_up(totals: Array, parts: Array) -> bool:
    """Return whether the parts sum to the totals. A blank part or total contradicts nothing."""
    total, known = totals.sum(axis=0), np.nansum(parts, axis=0)
    agrees = np.isclose(total, known, rtol=1e-9) | (np.isnan(parts).any(axis=0) & (total > known))
    return bool((agrees | np.isnan(total)).all())


def _choose_by_total_label(table: Table, rows: Array, counts: Array, total_labels: Array, key: str) -> Array:
    """Return a district's rows labelled as totals or, if those have blanks, the rows of its parts.

    `total_labels` is how many of each row's cells say total. In a table by area and type, that is up to two.
    """
    parts, totals = rows[total_labels == total_labels.min()], rows[total_labels == total_labels.max()]
    for total in (*totals[:, None], totals):
        if not np.isnan(counts[total]).any() and _adds_up(counts[total], counts[parts]):
            return np.asarray(total)
    if np.isnan(counts[totals]).any() and _adds_up(counts[totals], counts[parts]):
        return np.asarray(parts)
    raise table.row_error(
        totals[0], f"this total of {key} is not the sum of its other rows. Keep the total or the parts."
    )


def _choose_by_sum(table: Table, rows: Array, counts: Array, blanks: Array, key: str) -> Array:
    """Return a district's unlabelled total row if it has one, and otherwise all its rows.

    Such a row is the sum of the others, and leaves blank the cell that names each part.
    """
    for row, row_blanks in zip(rows, blanks, strict=True):
        is_other_row = rows != row
        if not np.nansum(counts[row]) or not np.array_equal(
            counts[row], np.nansum(counts[rows[is_other_row]], 0)
        ):
            continue
        if row_blanks > blanks[is_other_row].max():
            return np.array([row])
        if counts[rows[is_other_row]].any(axis=1).sum() > 1:
            raise table.row_error(
                row, f"this row of {key} is the sum of its others. Label it Total, or give one row for {key}."
            )
    return rows


def years_in(texts: Iterable[str]) -> set[str]:
    """Return the years that any of these titles or labels name."""
    return set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", " ".join(texts)))


def _filled(cells: list[str]) -> list[str]:
    """Return the cells that have a value, or none if the column only numbers the rows."""
    is_numbering = len(set(cells)) == len(cells) and all(map(str.isdecimal, cells))
    if is_numbering and code_kind(cells) == CodeKind.ROW_NUMBER:
        return []
    return [cell for cell in cells if not is_blank(cell)]


def holds_labels(title: str, cells: list[str]) -> bool:
    """Return whether a column holds words or dates, rather than numbering or measuring its rows."""
    filled = _filled(cells)
    is_numeric = all(re.fullmatch(r"[-+]?[\d\s]+([.,]\d+)*\s?%?", cell) for cell in filled)
    are_dates = bool(filled) and all(map(_DATE_IN_DIGITS.fullmatch, filled))
    return not is_numeric or are_dates or bool(DATE_WORDS & set(normalize_name(title).split()))


def may_hold_labels(cells: list[str]) -> bool:
    """Return whether a column's numbers may be labels: months, or the same few values over and over."""
    filled = _filled(cells)
    recur = len(set(filled)) ** 2 <= len(filled) and "0" not in filled
    return bool(filled) and (recur or all(map(_MONTH.fullmatch, filled)))


def _are_parts(labels: list[str]) -> bool:
    """Return whether normalised labels name things that do not overlap: categories of cattle, or areas."""
    overlap = any(set(one.split()) <= set(other.split()) for one, other in permutations(labels, 2))
    are_areas = all(len(set(_PART_OF_DISTRICT.findall(label))) == 1 for label in labels)
    return not overlap and len(years_in(labels)) < 2 and (are_areas or set(labels) <= set(SENASA_CATEGORIES))


def _check_alike(table: Table, rows: Array, labels: dict[int, list[str]], key: str) -> bool:
    """Return whether labels show rows to be parts of one count. Raise `InputError` if others differ."""
    are_parts = False
    for index, cells in labels.items():
        names = [normalize_name(cells[row]) for row in rows]
        if len(set(names)) == 1:
            continue
        if not _are_parts(names):
            other = next(row for row, name in zip(rows, names, strict=True) if name != names[0])
            raise table.row_error(
                other,
                f"{key} comes more than once, with '{cells[rows[0]]}' and '{cells[other]}' under "
                f"'{table.header[index]}'. Keep the rows that are meant, or give one row with their sum.",
            )
        are_parts = True
    return are_parts


def rows_to_add(table: Table, keys: list[str], counts: Array, others: list[int]) -> list[int]:
    """Return the positions of each district's total row or of its parts, never both.

    `others` are the columns that may tell rows apart. Rows that they do tell apart raise `InputError`.
    """
    columns = {index: list(map(cell_text, table.column(index))) for index in others}
    labels = {index: cells for index, cells in columns.items() if holds_labels(table.header[index], cells)}
    numbered = {index: cells for index, cells in columns.items() if may_hold_labels(cells)}
    headings = [line for line, reason in table.left_out if reason in (TITLE, HEADER_AGAIN, NOTE)]
    kept_rows, repeated = list[int](), []
    for key, rows in pd.Series(keys).groupby(keys).indices.items():
        if len(rows) > 1:
            cells = [[column[row] for column in columns.values()] for row in rows]
            total_labels = np.array([sum(map(says_total, own)) for own in cells])
            if total_labels.min() < total_labels.max():
                rows = _choose_by_total_label(table, rows, counts, total_labels, key)
            else:
                blanks = np.array([sum(not normalize_name(cell) for cell in own) for own in cells])
                rows = _choose_by_sum(table, rows, counts, blanks, key)
        if len(rows) > 1 and not _check_alike(table, rows, labels, key):
            _check_alike(table, rows, numbered, key)
            first, last = (table.rows[row][0] for row in (rows[0], rows[-1]))
            if any(first < line < last for line in headings):
                raise table.row_error(rows[-1], f"{key} comes more than once, under different headings.")
            if any(says_total(cells[rows[0]]) for cells in labels.values()):
                raise table.row_error(rows[-1], f"{key} has more than one total. Keep the one that is meant.")
            if np.nansum(counts[rows]) and len(np.unique(counts[rows], axis=0)) < len(rows):
                raise table.row_error(rows[-1], f"{key} comes twice with the same count. Keep one row.")
            repeated += [key] * (len(rows) - 1)
        kept_rows.extend(rows)
    if len(repeated) > max(MAX_REPEATS * len(kept_rows), 1):
        raise InputError(
            f"{table.name} has {len(set(repeated))} of its {len(set(keys))} codes more than once, such as "
            f"{repeated[0]}. Give one row a district, or a column 'año' or 'year' that tells them apart."
        )
    return sorted(kept_rows)
