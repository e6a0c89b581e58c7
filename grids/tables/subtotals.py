"""The rows and columns of a census that add up others, and so must not be added to them."""

import re
from collections.abc import Collection
from itertools import combinations

import numpy as np
import pandas as pd

from grids.names import normalize_name
from grids.space.codes import INDEC_DIGITS, CodeKind, code_kind, province_codes
from grids.space.grid import Array
from grids.tables.cells import Table

_TOTAL = re.compile(r"\b((sub)?total(es|s)?|tot|suma?|amb[oa]s|tod[oa]s|all|both)\b")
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


def rows_to_add(table: Table, keys: list[str], counts: Array, labels: list[int]) -> list[int]:
    """Return the positions of each district's total row or of its parts, never both.

    `labels` are the columns that may tell them apart.
    """
    label_columns, kept_rows = [table.column(index) for index in labels], list[int]()
    for key, rows in pd.Series(keys).groupby(keys).indices.items():
        if len(rows) > 1:
            total_labels = np.array(
                [sum(says_total(column[row]) for column in label_columns) for row in rows]
            )
            if total_labels.min() < total_labels.max():
                rows = _choose_by_total_label(table, rows, counts, total_labels, key)
            else:
                blanks = np.array(
                    [sum(not normalize_name(column[row]) for column in label_columns) for row in rows]
                )
                rows = _choose_by_sum(table, rows, counts, blanks, key)
        kept_rows.extend(rows)
    return sorted(kept_rows)
