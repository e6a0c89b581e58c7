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
from grids.space.codes import CodeKind, code_kind, district_key, is_code_title
from grids.space.grid import Array
from grids.tables.cells import cell_text, is_number, join_titles, read_table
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
from grids.tables.species import SPECIES_TITLES
from grids.tables.subtotals import (
    MAIN_CATEGORIES,
    SENASA_CATEGORIES,
    SUMMED,
    drop_summed_columns,
    rows_to_add,
    says_total,
    years_in,
)
from grids.tables.table import OVER, Table

TITLES_BY_SUBJECT = {
    "cattle": ("bovinos", "cabezas", "cabezas de bovinos", "vacunos", "cattle"),
    "dwellings": ("viviendas", "dwellings"),
}
VAGUE_NAMES = ("count", "cantidad")
UNIT_TITLE = "cabezas"  # which may be of any animal
DASHES = ("-", "–", "—")
_FILLER = re.compile(r"total(es)?|de|of|cantidad|count|numero|number|(19|20)\d\d")
_LIKE_A_CATEGORY = re.compile(r"\b(vaca|vaquill|novill|terner|toro|torit|buey|mej\b)")
_IN_THOUSANDS = re.compile(
    r"\b(?:(?:en|in) (?:miles|millones|thousands|millions)|miles(?= de |$)|thousands(?= of )|thousand head)\b"
    r"(?! (?:de|of) (?:hect|has?\b|km|ton|peso|productor|persona|habitante))"  # which are not the count
)
_SHARE_TITLE = re.compile(r"(?i)%|(?<![a-z])(porc(ent\w*)?|pct|percent\w*|proporci\w+|share)(?![a-z])")
_ZERO_LEGEND = re.compile(r"(?im)(?:^|[\s(\"'])[-–—][\s)\"':=]+(?:[^\W\d]+ ){0,4}(?:[cz]ero|nul[oa])\b")
_OTHER_LEGEND = re.compile(
    r"(?im)[(\"'][-–—][)\"']|(?:^|\s)[-–—]\s*(?:[:=]|s/d|sin dato|dato |no data|no disp|no corr|not a)"
)
DOUBTFUL_DASH = "a dash in a column that has zeros too"
# A spreadsheet that takes 1.234 for a decimal makes a small fraction of every count in this range.
MISREAD_COUNTS = (1000, 999_999)
MAX_UNCATEGORISED = 0.1  # the share by which a total may differ from its categories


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
    doubtful_lines: set[int]  # whose dash may or may not be zero

    def result(
        self, values: pd.Series, incomplete: frozenset[str], sums: pd.DataFrame, join: DistrictJoin
    ) -> CensusValues:
        """Return the values with their receipt. `sums` has each row's count of each thing."""
        reasons = [
            "no such district"
            if join.names and key not in join.names
            else (DOUBTFUL_DASH if line in self.doubtful_lines else "a blank count") * (key in incomplete)
            for key, (line, _) in zip(self.counts.index, self.table.rows, strict=True)
        ]
        table, used = self.table.leave_out(reasons), sums[[not reason for reason in reasons]]
        total = " and ".join(f"{count:,.0f} {things}" for things, count in used.sum().items())
        dated = f" in {self.year}" if self.year else ""
        sentences = f"Total: {total}{dated}. Districts: {used.index.nunique():,}."
        if added := used.index[used.index.duplicated()].unique().tolist():
            sentences += f" Added up from several rows: {len(added):,}, such as {added[0]}."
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
    own_subjects = subjects - {_subject_words(UNIT_TITLE), frozenset()}  # which need no title above them
    found = found or [at for at, own in enumerate(_categories(table)) if _subject_words(own) in own_subjects]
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
    return _with_group_titles(read_table(path, is_header, needs), join)


def _with_group_titles(table: Table, join: DistrictJoin) -> Table:
    """Return the table with the row above its header joined to it, if that puts its counts in groups.

    A title that starts in the first column, or that is over every count, is the table's own.
    """
    first = next(at for at, title in enumerate(table.header) if title)
    above = [cell if at > first else "" for at, cell in enumerate(table.above)]
    if not any(above):
        return table
    joined, groups = join_titles(above, table.header), {}
    for at, title in enumerate(table.header):
        is_key = normalize_name(title) in (*join.titles, *PART_NAMES["y"]) or is_code_title(title)
        if title and not is_key and any(map(is_number, table.column(at))):
            groups[at] = joined[at].removesuffix(title)
    if len(set(groups.values())) < 2:
        return table
    return replace(table, header=[joined[at] if at in groups else one for at, one in enumerate(table.header)])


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


def _with_dashes_settled(table: Table, columns: list[int], notes: str) -> tuple[Table, set[int]]:
    """Return the table with "s/d" for each dash that is not zero, and the lines on which that is in doubt.

    A dash is zero, as INDEC writes it, unless the notes define it otherwise or its column has zeros too.
    """
    if _ZERO_LEGEND.search(notes):
        return table, set()
    is_defined = _OTHER_LEGEND.search(notes)
    blanked = [at for at in columns if is_defined or {0, "0"} & set(table.column(at))]
    rows = [
        (line, ["s/d" if at in blanked and cell in DASHES else cell for at, cell in enumerate(row)])
        for line, row in table.rows
    ]
    changed = {new[0] for old, new in zip(table.rows, rows, strict=True) if old != new}
    return replace(table, rows=rows), set() if is_defined else changed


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


def _stems(cell: object) -> frozenset[str]:
    """Return `_subject_words` without their endings, so that bovinos and bovina match."""
    return frozenset(word.rstrip("aos") for word in _subject_words(cell))


def _check_species(table: Table, usual: Collection[str]) -> None:
    """Raise `InputError` if a column of species names only others than those in the `usual` titles."""
    starts = {word[:3] for title in usual for word in _subject_words(title) - {UNIT_TITLE}}
    for index in _columns_titled(table, SPECIES_TITLES):
        words = set(re.findall("[a-z]{3,}", normalize_name(" ".join(map(str, set(table.column(index)))))))
        if words and not starts & {word[:3] for word in words}:
            raise InputError(
                f"{table.name} has no {next(iter(usual))} under '{table.header[index]}', only "
                f"{', '.join(sorted(words)[:3])}. If it is the right table, remove that column."
            )


def _rows_of_subject(
    table: Table, code: int, counted: list[int], usual: Collection[str]
) -> tuple[Table, dict[int, str]]:
    """Return the rows that count the subject, if columns such as "especie" say so, and those columns."""
    subjects, meanings = set(map(_stems, usual)), {}
    is_titled = any(_stems(table.header[at]) & set().union(*subjects) - _stems(UNIT_TITLE) for at in counted)
    if usual and not is_titled:
        _check_species(table, usual)
    if len(set(table.column(code))) == len(table.rows) and (is_titled or len(counted) > 1):
        return table, {}  # so a cell that says "bovinos" is of something else, such as the main activity
    for index in range(len(table.header)):
        cells = table.column(index)
        wanted = {cell for cell in set(cells) if _stems(cell) in subjects}
        if wanted and set(cells) - wanted - {""} and "" in cells:  # as under a merged cell
            raise table.row_error(cells.index(""), f"'{table.header[index]}' does not say what it counts.")
        if wanted:
            table = table.filter_rows(
                [cell in wanted or cell == "" for cell in cells], "counts something else"
            )
            meanings[index] = "what is counted"
    return table, meanings


def _rows_to_sum(table: Table, groups: Mapping[str, list[int]], join: DistrictJoin) -> _CensusRows:
    """Return districts' rows of the latest year, without repeats or subtotals.

    `groups` has the columns to add up for each thing that is counted.
    """
    meanings = {index: things for things, group in groups.items() for index in group}
    count_columns = [index for group in groups.values() for index in group]
    code, rows = code_column(table, join, count_columns), table
    table = district_rows(table, code, count_columns, join)
    left_out = dict(table.left_out)
    notes = table.remarks.splitlines()
    notes += [str(cell) for line, row in rows.rows if line in left_out for cell in row]
    _check_titles(rows, count_columns, notes)
    if not table.rows:
        raise InputError(f"{table.name} has no row with a district's code under '{table.header[code]}'.")
    table, subject = _rows_of_subject(
        table, code, count_columns, TITLES_BY_SUBJECT.get(next(iter(groups)), ())
    )
    years = table.only_column("the year", _columns_titled(table, PART_NAMES["y"]))
    table, year = _latest_year_rows(table, years)
    read = {name_column(table, join): "name", code: "code", years: "year"} | subject | meanings
    table = _without_repeats(agreeing_rows(table, code, join), code, count_columns)
    table, doubtful = _with_dashes_settled(table, count_columns, "\n".join(notes))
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
    return _CensusRows(table.filter_rows(list(is_kept), SUMMED), counts[is_kept], year, read_as, doubtful)


def _blanks_meaning_zero(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Return which blank cells mean zero.

    SENASA's own table leaves blank the categories of which a district has no animals.
    """
    names = _categories(table)
    empty = pd.DataFrame({index: [cell == "" for cell in table.column(index)] for index in rows}, rows.index)
    is_senasas = set(MAIN_CATEGORIES) <= set(names) and all(names[i] in SENASA_CATEGORIES for i in rows)
    return empty & is_senasas & rows.notna().any(axis=1).to_numpy()[:, None]


def _is_sum_of(table: Table, total: int, parts: list[int], leeway: float) -> bool:
    """Return whether a column is the sum of others in most rows, to within a share of itself."""
    whole, *rest = (np.array(list(map(rough_count, table.column(at)))) for at in (total, *parts))
    return bool((abs(whole - sum(rest)) <= leeway * whole).mean() > 0.5)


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
        if has_all_categories:
            rivals = [at for at in category_like if names[at] in SENASA_CATEGORIES]
        elif category_like and not totals:
            rivals = category_like
        is_settled = not rivals or _is_sum_of(table, found[0], rivals, MAX_UNCATEGORISED * has_all_categories)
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
    """Raise `InputError` if a count has decimals, unless the table plainly holds estimates."""
    fractions, (least, most) = rows.where(rows % 1 > 0), MISREAD_COUNTS
    are_usual = (2 * fractions.count() >= rows.count()) & ((rows >= least) & (rows <= most)).any(axis=None)
    are_estimates = (are_usual & (fractions.count() > 1)) | (fractions.max(axis=None) >= least)
    if (is_wrong := (fractions.notna() & ~are_estimates).any(axis=1)).any():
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
    years = [years_in(table.header[at] for at in group) for group in groups]
    if all(years) and years[0] != years[1]:
        raise InputError(
            f"{table.name} counts {part_name} in {min(years[0])}, but {total_name} in {min(years[1])}."
        )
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
