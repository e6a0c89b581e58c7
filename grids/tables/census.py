"""Reading of a census: counts by district, or one count's share of another."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import CodeKind, code_kind, district_key
from grids.space.grid import Array
from grids.tables.cells import Table, read_table
from grids.tables.census_codes import DistrictJoin, code_column, district_rows
from grids.tables.dates import PART_NAMES
from grids.tables.numbers import read_numbers
from grids.tables.subtotals import drop_summed_columns, rows_to_add, says_total

TITLES_BY_SUBJECT = {
    "cattle": ("total bovinos", "total de bovinos", "bovinos", "cabezas", "cattle"),
    "dwellings": ("total viviendas", "total de viviendas", "viviendas", "dwellings"),
}
VAGUE_NAMES = ("count", "cantidad")
TOTAL_NAMES = ("total", *VAGUE_NAMES, *(name for names in TITLES_BY_SUBJECT.values() for name in names))
MAIN_CATEGORIES = ("vacas", "vaquillonas", "novillos", "novillitos", "terneros", "terneras", "toros")
SENASA_CATEGORIES = (*MAIN_CATEGORIES, "toritos", "bueyes")
MAX_REPEATS = 0.05  # SENASA splits the odd district over two rows; more would be several censuses
_LIKE_A_CATEGORY = re.compile(r"\b(vaca|vaquill|novill|terner|toro|torit|buey|mej\b)")
_IN_THOUSANDS = re.compile(r"\b(en miles|miles de|in thousands|thousands of|thousand head)\b")
_SHARE_TITLE = re.compile(r"(?i)%|(?<![a-z])(porc(ent\w*)?|pct|percent\w*|proporci\w+|share)(?![a-z])")
MIN_ESTIMATED_COUNT = 1000  # fractional counts are estimates if the largest reaches this


class CensusValues(NamedTuple):
    """A count or a share for each district, as read from a census."""

    values: pd.Series  # by `district_key`
    year: int | None  # the latest, if the table has a column of years
    incomplete: frozenset[str] = frozenset()  # the keys whose sum lacks a row or a category


def is_share_title(title: str) -> bool:
    """Return whether a column's title says that it holds percentages or proportions."""
    return bool(_SHARE_TITLE.search(title))


def named_columns(table: Table, titles: tuple[str, ...]) -> list[int]:
    """Return the positions of the columns with these titles, or raise `InputError` if one is absent."""
    names = [normalize_name(title) for title in table.header]
    if absent := [title for title in titles if normalize_name(title) not in names]:
        raise InputError(f"{table.name} has no column '{absent[0]}'; it has {', '.join(table.header)}.")
    return [
        table.header.index(one) if one in table.header else names.index(normalize_name(one)) for one in titles
    ]


def require_non_negative(table: Table, counts: Array) -> Array:
    """Return the (column, row) counts unchanged, or raise `InputError` if one is negative."""
    if (negative := np.flatnonzero((counts < 0).any(axis=0))).size:
        raise table.row_error(int(negative[0]), "a count cannot be negative.")
    return counts


def read_census_table(path: Path, join: DistrictJoin) -> Table:
    """Return the table in a file whose header has a column of district codes."""
    needs = f"district codes (a column named {', '.join(join.titles[:1] + join.titles[4:9])})."
    return read_table(
        path, lambda titles: any(normalize_name(title) in join.titles for title in titles), needs
    )


def _first_column_titled(table: Table, usual: tuple[str, ...]) -> int | None:
    """Return the position of the column with the earliest of the `usual` titles, or None.

    Shares are ignored.
    """
    names = ["" if is_share_title(title) else normalize_name(title) for title in table.header]
    return next((names.index(name) for name in usual if name in names), None)


def _latest_year_rows(table: Table) -> tuple[Table, int | None]:
    """Return the rows of the latest year and that year, or the whole table and None if it has no years."""
    if (column := _first_column_titled(table, PART_NAMES["y"])) is None:
        return table, None
    (years,) = read_numbers(table, [column], size="whole")
    if np.isnan(years).any():
        raise table.row_error(int(np.isnan(years).argmax()), "the year is missing.")
    year = int(years.max(initial=0))
    return table.filter_rows(list(years == year)), year


def _without_repeats(table: Table, needed: list[int]) -> Table:
    """Return the table without rows that were pasted twice, which differ at most in their row number."""
    columns = map(table.column, range(len(table.header)))
    compared = [
        map(str, cells)
        for index, cells in enumerate(columns)
        if index in needed or len(set(cells)) < len(cells) or code_kind(cells) != CodeKind.ROW_NUMBER
    ]
    return table.filter_rows(list(~pd.Series(list(zip(*compared, strict=True))).duplicated()))


def _category_counts(table: Table, columns: list[int]) -> pd.DataFrame:
    """Return the counts to add up in each row, without the columns that another column already sums."""
    counts = require_non_negative(table, np.array(read_numbers(table, columns, size="whole")))
    totals = [index for index in columns if normalize_name(table.header[index]) in TOTAL_NAMES]
    total_columns = [index for index in columns if index in totals or says_total(table.header[index])]
    count_table = drop_summed_columns(pd.DataFrame(counts.T, columns=columns), total_columns)
    for total in totals if count_table.shape[1] > 1 else ():
        if (
            total in count_table
            and not (count_table[total] < count_table.drop(columns=total).sum(axis=1)).any()
        ):
            raise InputError(
                f"{table.name}: '{table.header[total]}' seems to include the other columns that are to be "
                "added to it. Name the total or its parts."
            )
    return count_table


def _rows_to_sum(
    table: Table, groups: list[list[int]], join: DistrictJoin
) -> tuple[Table, pd.DataFrame, int | None]:
    """Return the rows to add up, their counts by district key and column, and their year.

    Only districts' rows of the latest year are kept, without repeats or subtotals.
    """
    count_columns = [index for group in groups for index in group]
    for index in count_columns:
        if count_columns.count(index) > 1:
            raise InputError(f"{table.name}: the column '{table.header[index]}' is named twice.")
        if [title.casefold() for title in table.header].count(table.header[index].casefold()) > 1:
            raise InputError(
                f"{table.name} has several columns called '{table.header[index]}'. Keep only one."
            )
        if is_share_title(table.header[index]):
            raise InputError(f"{table.name}: '{table.header[index]}' is a share; give whole counts.")
    code_index = code_column(table, join, count_columns)
    table, year = _latest_year_rows(district_rows(table, code_index, join))
    if not table.rows:
        raise InputError(
            f"{table.name} has no row with a district's code under '{table.header[code_index]}'."
        )
    table = _without_repeats(table, [code_index, *count_columns])
    keys = [district_key(cell) for cell in table.column(code_index)]
    counts = pd.concat([_category_counts(table, group) for group in groups], axis=1).set_axis(keys)
    label_columns = [index for index in range(len(table.header)) if index not in (code_index, *count_columns)]
    is_kept = np.isin(np.arange(len(keys)), rows_to_add(table, keys, counts.to_numpy(), label_columns))
    if (repeat_count := counts.index[is_kept].duplicated().sum()) > max(MAX_REPEATS * is_kept.sum(), 1):
        raise InputError(
            f"{table.name} has {repeat_count} codes more than once. Give one row a district, or name "
            "the column that tells them apart 'año' or 'year'."
        )
    return table.filter_rows(list(is_kept)), counts[is_kept], year


def _blanks_meaning_zero(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Return which blank cells mean zero.

    SENASA's own table leaves blank the categories of which a district has no animals.
    """
    names = [normalize_name(title) for title in table.header]
    empty = pd.DataFrame({index: [cell == "" for cell in table.column(index)] for index in rows}, rows.index)
    is_senasas = set(MAIN_CATEGORIES) <= set(names) and all(names[i] in SENASA_CATEGORIES for i in rows)
    return empty & is_senasas & rows.notna().any(axis=1).to_numpy()[:, None]


def _default_count_columns(table: Table, counted: str) -> list[int]:
    """Return the columns to add up when the user names none, or raise `InputError` if that is unclear.

    One table may count several things, so a title that names what is wanted comes first.
    """
    advice = f"Name those to add up in [report] {counted}_columns."
    if (
        total := _first_column_titled(
            table, (*TITLES_BY_SUBJECT.get(counted, (normalize_name(counted),)), "total")
        )
    ) is not None:
        return [total]
    names = [normalize_name(title) for title in table.header]
    category_like = [
        i for i, name in enumerate(names) if counted == "cattle" and _LIKE_A_CATEGORY.search(name)
    ]
    if categories := [index for index in category_like if names[index] in SENASA_CATEGORIES]:
        if doubtful_titles := [
            table.header[i]
            for i in category_like
            if i not in categories and not is_share_title(table.header[i])
        ]:
            raise InputError(
                f"{table.name}: '{doubtful_titles[0]}' may be one more category of cattle, or not. {advice}"
            )
        if set(MAIN_CATEGORIES) <= set(names) or _first_column_titled(table, VAGUE_NAMES) is None:
            return categories
    elif (total := _first_column_titled(table, VAGUE_NAMES)) is not None:
        return [total]
    raise InputError(
        f"{table.name} has no column of counts of {counted} that is recognised "
        f"(it has {', '.join(table.header)}). {advice}"
    )


def _check_whole_counts(table: Table, rows: pd.DataFrame) -> None:
    """Raise `InputError` if the counts seem to be in thousands.

    Fractions among large counts are taken for estimates, and among small ones for thousands.
    """
    if match := _IN_THOUSANDS.search(
        normalize_name(" ".join([table.remarks, *(table.header[i] for i in rows)]))
    ):
        raise InputError(f"{table.name} says '{match[0]}'. Give whole counts, not thousands.")
    fractional = (rows % 1 > 0).any(axis=1).to_numpy()
    if fractional.any() and rows.max(axis=None) < MIN_ESTIMATED_COUNT:
        raise table.row_error(
            int(fractional.argmax()),
            "a count has decimals. Is it in thousands, or has a spreadsheet taken the mark for thousands "
            "for a decimal one? Give whole counts.",
        )


def read_census(table: Table, counted: str, titles: tuple[str, ...], join: DistrictJoin) -> CensusValues:
    """Return each district's number of what is `counted`, such as cattle.

    The columns with these `titles` are added up, and so are the rows of a district's parts.

    The result also has the table's year, and the districts in which some count is missing.
    """
    table, rows, year = _rows_to_sum(
        table, [named_columns(table, titles) or _default_count_columns(table, counted)], join
    )
    _check_whole_counts(table, rows)
    is_incomplete = (rows.isna() & ~_blanks_meaning_zero(table, rows)).any(axis=1)
    counts = rows.sum(axis=1, min_count=1).groupby(level=0).sum(min_count=1)
    return CensusValues(counts, year, frozenset(rows.index[is_incomplete]))


def _ambiguous_count(table: Table, part_columns: list[int], total_columns: list[int]) -> str | None:
    """Return a cell such as 11.437 that could be a count or a percentage, or None if there is none.

    Such a cell is surely a count only if the `total_columns` mark their thousands in the same way.
    """
    total_texts = [
        str(cell) for index in total_columns for cell in table.column(index) if isinstance(cell, str)
    ]
    for cell in (cell for index in part_columns for cell in table.column(index) if isinstance(cell, str)):
        if match := re.fullmatch(r"\d\d?([.,])\d{3}", cell):
            grouped = re.compile(rf"\d{{1,3}}(\{match[1]}\d{{3}})+")
            if not any(map(grouped.fullmatch, total_texts)) or any(
                re.match(r"\d{4}", text) for text in total_texts
            ):
                return cell
    return None


def read_shares(table: Table, titles: Mapping[str, tuple[str, ...]], join: DistrictJoin) -> CensusValues:
    """Return each district's share, from 0 to 1, of one count in another.

    `titles` has two entries, the part and then the whole. Each maps what is counted to its columns' titles.

    The result also has the table's year, and the districts in which some count is missing.
    """
    part_name, total_name = titles
    groups = [named_columns(table, group_titles) for group_titles in titles.values()]
    table, rows, year = _rows_to_sum(table, groups, join)
    part, total = (rows[[i for i in group if i in rows]].sum(axis=1, skipna=False) for group in groups)
    if (cell := _ambiguous_count(table, *groups)) or (part.dropna() % 1).any():
        example = f" '{cell}' may be a percentage; write counts without a mark for thousands." if cell else ""
        raise InputError(
            f"{table.name} must count {part_name} in whole numbers, not give their share.{example}"
        )
    if (excess_keys := part.index[part > total]).size:
        raise InputError(
            f"{table.name} has more {part_name} than {total_name} in "
            f"{join.names.get(excess_keys[0], excess_keys[0])}. "
            "Both must be counts of the same things."
        )
    has_both = (part + total).notna()
    # The rows that are left, such as a district's towns, need not be like the one that is blank.
    incomplete_keys = frozenset(rows.index[~has_both & (total != 0)])
    part, total = (one.where(has_both).groupby(level=0).sum(min_count=1) for one in (part, total))
    shares = part / total.where(total > 0)
    if shares.count() > 1 and shares.min() == 1:
        raise InputError(f"{table.name} has as many {part_name} as {total_name} in every district.")
    return CensusValues(shares, year, incomplete_keys)
