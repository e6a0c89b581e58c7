"""Reading of a census: counts by district, or one count's share of another."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.codes import CodeKind, code_kind, district_key
from grids.space.grid import Array
from grids.tables.cells import cell_text, join_titles, read_table
from grids.tables.census_codes import (
    DistrictJoin,
    agreeing_rows,
    code_column,
    district_rows,
    name_column,
    rough_count,
)
from grids.tables.dates import PART_NAMES
from grids.tables.numbers import read_numbers
from grids.tables.subtotals import SUMMED, drop_summed_columns, rows_to_add, says_total
from grids.tables.table import OVER, Table

TITLES_BY_SUBJECT = {
    "cattle": ("bovinos", "cabezas", "cabezas de bovinos", "cattle"),
    "dwellings": ("viviendas", "dwellings"),
}
VAGUE_NAMES = ("count", "cantidad")
MAIN_CATEGORIES = ("vacas", "vaquillonas", "novillos", "novillitos", "terneros", "terneras", "toros")
SENASA_CATEGORIES = (*MAIN_CATEGORIES, "toritos", "bueyes")
DASHES = ("-", "–", "—")
_FILLER = re.compile(r"total(es)?|de|of|cantidad|count|numero|number|(19|20)\d\d")
_LIKE_A_CATEGORY = re.compile(r"\b(vaca|vaquill|novill|terner|toro|torit|buey|mej\b)")
_IN_THOUSANDS = re.compile(r"\b(en miles|miles de|in thousands|thousands of|thousand head)\b|^miles$")
_SHARE_TITLE = re.compile(r"(?i)%|(?<![a-z])(porc(ent\w*)?|pct|percent\w*|proporci\w+|share)(?![a-z])")
_DASH_LEGEND = re.compile(
    r"(?im)(?:^|[\s(\"'])[-–—][\s)\"':=]+"
    r"(?:(?P<zero>(?:dato igual a )?[cz]ero)|sin dato|dato no|no data|not? )"
)
MIN_ESTIMATED_COUNT = 1000  # a spreadsheet that takes 1.234 for a decimal makes only smaller fractions


class CensusValues(NamedTuple):
    """A count or a share for each district, as read from a census."""

    values: pd.Series  # by `district_key`
    year: int | None  # the latest, if the table has a column of years
    incomplete: frozenset[str]  # the keys whose sum lacks a row or a category
    receipt: Receipt


class _CensusRows(NamedTuple):
    """The rows of a census that are to be added up."""

    table: Table
    counts: pd.DataFrame  # by district key and column
    year: int | None
    meanings: dict[int, str]  # of the columns that were read

    def result(
        self, values: pd.Series, incomplete: frozenset[str], sums: pd.DataFrame, join: DistrictJoin
    ) -> CensusValues:
        """Return the values with their receipt. `sums` has each row's count of each thing."""
        reasons = [
            "no such district"
            if join.names and key not in join.names
            else "a blank count" * (key in incomplete)
            for key in self.counts.index
        ]
        table, used = self.table.leave_out(reasons), sums[[not reason for reason in reasons]]
        total = " and ".join(f"{count:,.0f} {things}" for things, count in used.sum().items())
        dated = f" in {self.year}" if self.year else ""
        sentences = f"Total: {total}{dated}. Districts: {used.index.nunique():,}."
        if dashes := sum(cell in DASHES for index in self.counts for cell in table.column(index)):
            sentences += f" Dashes read as zero: {dashes:,}."
        return CensusValues(values, self.year, incomplete, table.receipt(self.meanings, sentences))


def is_share_title(title: str) -> bool:
    """Return whether a column's title says that it holds percentages or proportions."""
    return bool(_SHARE_TITLE.search(title))


def named_columns(table: Table, titles: tuple[str, ...]) -> list[int]:
    """Return the positions of the columns with these titles, or raise `InputError` if one is unclear."""
    return list(map(table.named_column, titles))


def _subject_words(title: object) -> frozenset[str]:
    """Return the words of a title that say what is counted, which "total" or a year does not."""
    return frozenset(word for word in normalize_name(title).split() if not _FILLER.fullmatch(word))


def columns_counting(table: Table, usual: Collection[str]) -> list[int]:
    """Return the positions of the columns that count what one of the `usual` titles does, and no share."""
    subjects = set(map(_subject_words, usual))
    found = [at for at, title in enumerate(table.header) if _subject_words(title) in subjects]
    return [at for at in found if not is_share_title(table.header[at])] or found


def require_non_negative(table: Table, counts: Array) -> Array:
    """Return the (column, row) counts unchanged, or raise `InputError` if one is negative."""
    if (negative := np.flatnonzero((counts < 0).any(axis=0))).size:
        raise table.row_error(int(negative[0]), "a count cannot be negative.")
    return counts


def read_census_table(path: Path, join: DistrictJoin) -> Table:
    """Return the table in a file whose header has a column of district codes."""

    def is_header(titles: list[str]) -> bool:
        return any(normalize_name(title) in join.titles for title in titles)

    needs = f"district codes (a column named {', '.join(join.titles[:1] + join.titles[4:9])})."
    table = read_table(path, is_header, needs)
    # Titles of groups of columns, unlike the table's own, are several and leave the first column free.
    is_grouped = sum(cell != "" for cell in table.above) > 1 and table.above[0] == ""
    joined = join_titles(table.above, table.header)
    return replace(table, header=joined) if is_grouped and is_header(joined) else table


def _columns_titled(table: Table, usual: Collection[str]) -> list[int]:
    """Return the positions of the columns with one of the `usual` titles, without any shares."""
    titles = enumerate(table.header)
    return [at for at, title in titles if normalize_name(title) in usual and not is_share_title(title)]


def _categories(table: Table) -> list[str]:
    """Return each column's own normalised title, without that of any group that it is in."""
    return [normalize_name(title.split(OVER)[-1]) for title in table.header]


def _latest_year_rows(table: Table, column: int | None) -> tuple[Table, int | None]:
    """Return the rows of the latest year and that year, or the whole table and None if it has no years."""
    if column is None:
        return table, None
    (years,) = read_numbers(table, [column], size="whole")
    if np.isnan(years).any():
        raise table.row_error(int(np.isnan(years).argmax()), "the year is missing.")
    year = int(years.max(initial=0))
    return table.filter_rows(list(years == year), f"before {year}"), year


def _without_repeats(table: Table, code: int, counted: list[int]) -> Table:
    """Return the table without rows that were entered twice, but for their row number and punctuation."""
    compared = [list(map(district_key, table.column(code)))]
    for index, cells in enumerate(map(table.column, range(len(table.header)))):
        is_numbering = len(set(cells)) == len(cells) and code_kind(cells) == CodeKind.ROW_NUMBER
        if index in counted or not (index == code or is_numbering):
            compared.append([normalize_name(cell_text(cell)).replace(" ", "") or cell for cell in cells])
    return table.filter_rows(list(~pd.Series(list(zip(*compared, strict=True))).duplicated()), "a copy")


def _with_dashes_settled(table: Table, columns: list[int], notes: str) -> Table:
    """Return the table in which a dash among the counts is zero, as INDEC writes it.

    If the notes say that it is no data, it is blanked. Beside written zeros, only the notes can tell.
    """
    if (legend := _DASH_LEGEND.search(notes)) and not legend["zero"]:
        rows = [(line, ["s/d" if cell in DASHES else cell for cell in row]) for line, row in table.rows]
        return replace(table, rows=rows)
    for index in () if legend else columns:
        cells = table.column(index)
        if (dashes := [row for row, cell in enumerate(cells) if cell in DASHES]) and {0, "0"} & set(cells):
            raise table.row_error(
                dashes[0], f"'{table.header[index]}' has zeros too, so is the dash 0 or s/d? Write which."
            )
    return table


def _category_counts(table: Table, columns: list[int]) -> pd.DataFrame:
    """Return the counts to add up in each row, without the columns that another column already sums."""
    numbers = read_numbers(table, columns, size="whole", words=dict.fromkeys(DASHES, 0))
    counts = require_non_negative(table, np.array(numbers))
    whole = columns_counting(
        table, ["total", *(one for usual in TITLES_BY_SUBJECT.values() for one in usual)]
    )
    totals = [index for index in columns if index in whole and re.search("[A-Za-z]", table.header[index])]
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


def _check_titles(table: Table, columns: list[int], notes: list[str]) -> None:
    """Raise `InputError` if the titles or the notes show that these columns are not plain counts."""
    for index in columns:
        if columns.count(index) > 1:
            raise InputError(f"{table.name}: the column '{table.header[index]}' is named twice.")
        if is_share_title(f"{table.header[index]} {table.column(index)[0]}"):  # the first may be a unit
            raise InputError(f"{table.name}: '{table.header[index]}' is a share; give whole counts.")
    for text in (*notes, *(table.header[index] for index in columns)):
        if match := _IN_THOUSANDS.search(normalize_name(text)):
            raise InputError(f"{table.name} says '{match[0]}'. Give whole counts, not thousands.")


def _rows_of_subject(table: Table, code: int, usual: Collection[str]) -> tuple[Table, dict[int, str]]:
    """Return the rows that count the subject, if a column such as "especie" says so, and that column."""
    subjects = set(map(_subject_words, usual))
    for index in range(len(table.header)) if len(set(table.column(code))) < len(table.rows) else ():
        is_wanted = {cell: _subject_words(cell) in subjects for cell in set(table.column(index))}
        if any(is_wanted.values()):
            wanted = [is_wanted[cell] or cell == "" for cell in table.column(index)]
            return table.filter_rows(wanted, "counts something else"), {index: "what is counted"}
    return table, {}


def _rows_to_sum(table: Table, groups: Mapping[str, list[int]], join: DistrictJoin) -> _CensusRows:
    """Return districts' rows of the latest year, without repeats or subtotals.

    `groups` has the columns to add up for each thing that is counted.
    """
    meanings = {index: things for things, group in groups.items() for index in group}
    count_columns = [index for group in groups.values() for index in group]
    code, rows = code_column(table, join, count_columns), table
    table = district_rows(table, code, count_columns, join)
    left_out = dict(table.left_out)
    notes = [table.remarks, *(str(cell) for line, row in rows.rows if line in left_out for cell in row)]
    _check_titles(rows, count_columns, notes)
    if not table.rows:
        raise InputError(f"{table.name} has no row with a district's code under '{table.header[code]}'.")
    table, subject = _rows_of_subject(table, code, TITLES_BY_SUBJECT.get(next(iter(groups)), ()))
    years = table.only_column("the year", _columns_titled(table, PART_NAMES["y"]))
    table, year = _latest_year_rows(table, years)
    read = {name_column(table, join): "name", code: "code", years: "year"} | subject | meanings
    table = _without_repeats(agreeing_rows(table, code, join), code, count_columns)
    table = _with_dashes_settled(table, count_columns, "\n".join(notes))
    keys = [district_key(cell) for cell in table.column(code)]
    counts = pd.concat([_category_counts(table, group) for group in groups.values()], axis=1).set_axis(keys)
    others = [
        index
        for index, name in enumerate(_categories(table))
        if index not in (code, *count_columns) and name not in SENASA_CATEGORIES
    ]
    is_kept = np.isin(np.arange(len(keys)), rows_to_add(table, keys, counts.to_numpy(), others))
    read_as = {
        at: what for at, what in read.items() if at is not None and (at in counts or at not in meanings)
    }
    return _CensusRows(table.filter_rows(list(is_kept), SUMMED), counts[is_kept], year, read_as)


def _blanks_meaning_zero(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Return which blank cells mean zero.

    SENASA's own table leaves blank the categories of which a district has no animals.
    """
    names = _categories(table)
    empty = pd.DataFrame({index: [cell == "" for cell in table.column(index)] for index in rows}, rows.index)
    is_senasas = set(MAIN_CATEGORIES) <= set(names) and all(names[i] in SENASA_CATEGORIES for i in rows)
    return empty & is_senasas & rows.notna().any(axis=1).to_numpy()[:, None]


def _is_sum_of(table: Table, total: int, parts: list[int]) -> bool:
    """Return whether a column is the sum of others in most rows."""
    whole, *rest = (np.array(list(map(rough_count, table.column(at)))) for at in (total, *parts))
    return bool((whole == sum(rest)).mean() > 0.5)


def _default_count_columns(table: Table, counted: str) -> list[int]:
    """Return the columns to add up when the user names none, or raise `InputError` if that is unclear.

    One table may count several things, so a title that names what is wanted comes first.
    """
    advice, usual = f"Name those to add up in [report] {counted}_columns.", _usual_titles(counted)
    meaning, names = f"the count of {counted}", _categories(table)
    plain = [at for at, title in enumerate(table.header) if not is_share_title(title)]
    if named := [at for at in columns_counting(table, usual) if at in plain]:
        table.only_column(meaning, named, advice)
        return named[:1]
    category_like = [at for at in plain if counted == "cattle" and _LIKE_A_CATEGORY.search(names[at])]
    has_all_categories = set(MAIN_CATEGORIES) <= set(names)
    totals, vague = (_columns_titled(table, titles) for titles in (["total"], VAGUE_NAMES))
    if totals or (vague and not has_all_categories):
        found = totals or vague
        rivals = [at for at in plain if set(usual) & _subject_words(table.header[at])]
        rivals = category_like if has_all_categories or (category_like and not totals) else rivals
        is_settled = not rivals or _is_sum_of(table, found[0], rivals)
        table.only_column(meaning, found if is_settled else found + rivals, advice)
        return found[:1]
    if doubtful := [table.header[at] for at in category_like if names[at] not in SENASA_CATEGORIES]:
        raise InputError(
            f"{table.name}: '{doubtful[0]}' may be one more category of cattle, or not. {advice}"
        )
    if not category_like:
        raise InputError(
            f"{table.name} has no column of counts of {counted} that is recognised "
            f"(it has {', '.join(table.header)}). {advice}"
        )
    for index in category_like:
        table.only_column(names[index], [at for at in category_like if names[at] == names[index]], advice)
    return list({names[index]: index for index in category_like}.values())


def _usual_titles(counted: str) -> tuple[str, ...]:
    return TITLES_BY_SUBJECT.get(counted, (normalize_name(counted),))


def _check_whole_counts(table: Table, rows: pd.DataFrame) -> None:
    """Raise `InputError` if a count has decimals, unless its column plainly holds estimates."""
    fractions = rows.where(rows % 1 > 0)
    if (is_wrong := (fractions.notna() & (fractions.max() < MIN_ESTIMATED_COUNT)).any(axis=1)).any():
        raise table.row_error(
            int(is_wrong.argmax()),
            "a count has decimals. Is it in thousands, or has a spreadsheet taken the mark for thousands "
            "for a decimal one? Give whole counts.",
        )


def read_census(table: Table, counted: str, titles: tuple[str, ...], join: DistrictJoin) -> CensusValues:
    """Return each district's number of what is `counted`, such as cattle.

    The columns with these `titles` are added up, and so are the rows of a district's parts.
    """
    columns = named_columns(table, titles) or _default_count_columns(table, counted)
    table, rows, *_ = read = _rows_to_sum(table, {counted: columns}, join)
    _check_whole_counts(table, rows)
    is_incomplete = (rows.isna() & ~_blanks_meaning_zero(table, rows)).any(axis=1)
    sums = rows.sum(axis=1, min_count=1)
    counts = sums.groupby(level=0).sum(min_count=1)
    return read.result(counts, frozenset(rows.index[is_incomplete]), sums.to_frame(counted), join)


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
    """
    part_name, total_name = titles
    groups = [named_columns(table, group_titles) for group_titles in titles.values()]
    table, rows, *_ = read = _rows_to_sum(table, dict(zip(titles, groups, strict=True)), join)
    part, total = (rows[[i for i in group if i in rows]].sum(axis=1, skipna=False) for group in groups)
    if (cell := _ambiguous_count(table, *groups)) or (part.dropna() % 1).any():
        example = f" '{cell}' may be a percentage; write counts without a mark for thousands." if cell else ""
        raise InputError(
            f"{table.name} must count {part_name} in whole numbers, not give their share.{example}"
        )
    _check_whole_counts(table, rows)
    if (excess_keys := part.index[part > total]).size:
        raise InputError(
            f"{table.name} has more {part_name} than {total_name} in "
            f"{join.names.get(excess_keys[0], excess_keys[0])}. "
            "Both must be counts of the same things."
        )
    has_both = (part + total).notna()
    # The rows that are left, such as a district's towns, need not be like the one that is blank.
    incomplete_keys = frozenset(rows.index[~has_both & (total != 0)])
    sums = pd.DataFrame({part_name: part.where(has_both), total_name: total.where(has_both)})
    part, total = (sums[name].groupby(level=0).sum(min_count=1) for name in titles)
    shares = part / total.where(total > 0)
    if shares.count() > 1 and shares.min() == 1:
        raise InputError(f"{table.name} has as many {part_name} as {total_name} in every district.")
    return read.result(shares, incomplete_keys, sums, join)
