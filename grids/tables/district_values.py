"""Reading of one number for each district, or each polygon, from a table that may list only a few."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.codes import PROVINCE_TITLES, CodeKind, code_kind, district_key, is_code_title, province_code
from grids.space.districts import NAME_COLUMNS
from grids.space.grid import Array
from grids.tables.cells import read_table
from grids.tables.census import is_share_title
from grids.tables.census_codes import (
    CODE_NAMES,
    DistrictJoin,
    agreeing_rows,
    bare_name,
    code_column,
    share_a_word,
)
from grids.tables.numbers import read_numbers
from grids.tables.table import Table

NAME_TITLES = (
    *NAME_COLUMNS,
    *("depto", "dpto", "nombre departamento", "nombre del departamento", "department", "district name"),
)
SHAPEFILE_TITLE_LENGTH = 10
_CODE_TITLE = re.compile(r"(cod|codigo|code|id)( del?)? (departamento|de?pto|partido|distrito)|district code")


@dataclass(frozen=True)
class WantedColumn:
    """How to recognise the column of a quantity."""

    key: str  # the quantity's name in the configuration
    titles: tuple[str, ...]  # that it usually has, normalised
    other_titles: tuple[str, ...] = ()  # those of other quantities
    stated: str | None = None  # the title that the user gave

    def usual_title_in(self, title: str) -> str | None:
        """Return the longest usual title, of this quantity or another, that `title` includes."""
        name, known = normalize_name(title), (*self.titles, *self.other_titles)
        if is_share_title(title) or any(re.search(rf"\b(con|sin|with|without) {one}", name) for one in known):
            return None  # "viviendas con perros" counts dwellings
        if included := [usual for usual in known if f" {usual} " in f" {name} "]:
            return max(included, key=len)
        cut = (usual for usual in known if usual[:SHAPEFILE_TITLE_LENGTH].strip() == name)
        return min(cut, key=len, default=None)


def value_column(table: Table, wanted: WantedColumn, keys: Collection[int] = ()) -> int:
    """Return the position of the wanted column, or raise `InputError` unless there is just one candidate.

    `keys` are the columns that are known to identify the rows.
    """
    if wanted.stated:
        return table.named_column(wanted.stated)
    advice = f'Name the column, as in {wanted.key} = {{ file = "{table.name}", column = "TITLE" }}.'
    titles = enumerate(table.header)
    found = [at for at, title in titles if at not in keys and wanted.usual_title_in(title) in wanted.titles]
    if (index := table.only_column(wanted.key, found, advice)) is None:
        # Another column of numbers may be anything, such as a laboratory's mortality.
        raise InputError(
            f"{table.name} has no column titled {' or '.join(wanted.titles)} "
            f"(it has {', '.join(table.header)}). {advice}"
        )
    return index


def values_receipt(table: Table, meanings: dict[int, str], values: Array) -> Receipt:
    """Return the receipt of a table whose rows have these values, or NaN."""
    total = f"Values from {np.nanmin(values):g} to {np.nanmax(values):g}."
    return table.filter_rows(list(~np.isnan(values)), "no value").receipt(meanings, total)


def column_values(table: Table, index: int) -> Array:
    """Return a column's numbers, with NaN for blanks, or raise `InputError` if it has none."""
    remedy = "write it with no mark for thousands, or with another number of decimals"
    (values,) = read_numbers(table, [index], size="any", remedy=remedy)
    if np.isnan(values).all():
        raise InputError(f"{table.name} has no values under '{table.header[index]}'.")
    return values


def _is_header(titles: list[str]) -> bool:
    """Return whether a row has a title for the districts' codes or names, and some other title."""
    names = [name for name in map(normalize_name, titles) if name]
    is_key = (name in (*CODE_NAMES, *NAME_TITLES) or _CODE_TITLE.fullmatch(name) for name in names)
    return len(names) > 1 and any(is_key)


def read_district_table(path: Path) -> Table:
    """Return the table in a file whose header has a column of the districts' codes or names."""
    needs = "a column of districts (such as codigo, departamento_id or departamento) and one of values."
    return read_table(path, _is_header, needs)


class _KeyColumns(NamedTuple):
    """The positions of the columns that say which district a row is."""

    code: int | None
    name: int | None
    province: int | None


def _key_columns(table: Table, join: DistrictJoin) -> _KeyColumns:
    """Return the columns to join by. Codes are preferred to names, unless they only number the rows."""
    titles = [normalize_name(title) for title in table.header]
    official_columns = [
        index
        for index, title in enumerate(titles)
        if is_code_title(title) and code_kind(table.column(index)) == CodeKind.OFFICIAL
    ]
    name, province = (
        next(
            (
                titles.index(one)
                for one in accepted_titles
                if one in titles and titles.index(one) not in official_columns
            ),
            None,
        )
        for accepted_titles in (NAME_TITLES, PROVINCE_TITLES)
    )
    code: int | None
    if official_columns or set(titles) & set(CODE_NAMES):
        code = code_column(table, join, [])
    else:
        code = next((index for index, title in enumerate(titles) if _CODE_TITLE.fullmatch(title)), None)
    if code is not None and name is not None:
        codes = table.column(code)
        both_official = code_kind(codes) == code_kind(join.names) == CodeKind.OFFICIAL
        if not both_official and join.names.keys().isdisjoint(map(district_key, codes)):
            code = None
    if code is not None and code_kind(table.column(code)) != CodeKind.OFFICIAL:
        agreeing_rows(table, code, join)
    return _KeyColumns(code, name, province)


def _province_of(cell: Any) -> str | None:
    """Return a province's code, given its name, an alias or its code."""
    return district_key(cell).zfill(2) if district_key(cell).isdecimal() else province_code(cell)


class _DistrictFinder:
    """Finds the district that a row of a table stands for."""

    def __init__(self, table: Table, districts: pd.DataFrame, join: DistrictJoin) -> None:
        self.table, self.columns = table, _key_columns(table, join)
        self.names: list[str] = list(districts["name"])
        self.provinces: list[str] = list(districts["province"])
        self.by_code = {district_key(code): index for index, code in enumerate(districts["id"])}
        self.by_name: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.names):
            self.by_name[normalize_name(name)].append(index)

    def _cell(self, row: int, column: int | None) -> Any:
        cells = self.table.rows[row][1]
        return cells[column] if column is not None and column < len(cells) else ""

    def _by_code(self, row: int, code: str, name: str, province: Any) -> int:
        """Return the district with this code, unless the row names a neighbour or another province."""
        if not code:
            raise self.table.row_error(
                row, "it has a value but no district's code. Add it, or remove the row."
            )
        if code not in self.by_code:
            raise self.table.row_error(
                row,
                f"'{code}'{f' ({name})' if name else ''} is not the code of any of the districts. Correct "
                "or remove the row or, to match another column of the districts, set [report] district_id.",
            )
        index, namesakes = self.by_code[code], self.by_name[bare_name(name)]
        is_unlike = not share_a_word(bare_name(name), bare_name(self.names[index])) and not province_code(
            name
        )
        if index not in namesakes and any(
            is_unlike or self.provinces[i] == self.provinces[index] for i in namesakes
        ):
            raise self.table.row_error(row, f"{code} is the code of {self.names[index]}, not of {name}.")
        if province_code(province) not in (None, province_code(self.provinces[index])):
            raise self.table.row_error(row, f"{code} is {self.names[index]}, which is not in {province}.")
        return index

    def _by_name(self, row: int, name: str, province: Any) -> int:
        """Return the only district with this name, in this province if one is given."""
        matches = self.by_name[normalize_name(name)]
        if province != "":
            matches = [
                i for i in matches if (province_code(self.provinces[i]) or "") == _province_of(province)
            ]
        if len(matches) > 1:
            raise self.table.row_error(
                row,
                f"{len(matches)} districts are called '{name}' "
                f"(in {', '.join(sorted({self.provinces[i] for i in matches}))}). "
                "Give the province in a column 'provincia', or the codes in a column 'codigo'.",
            )
        if not matches:
            where = f" in {province}" if province != "" else ""
            raise self.table.row_error(
                row, f"no district{where} is called '{name}'. Correct the name, or give a column 'codigo'."
            )
        return matches[0]

    def district(self, row: int) -> int:
        """Return the position of the row's district, or raise `InputError` if it is not clear."""
        code, name, province = (self._cell(row, column) for column in self.columns)
        if self.columns.code is None:
            return self._by_name(row, str(name), province)
        return self._by_code(row, district_key(code), str(name), province)


def district_values(
    table: Table, wanted: WantedColumn, districts: pd.DataFrame, join: DistrictJoin
) -> tuple[str, Array, Receipt]:
    """Return the title of the wanted column, its value in each of `districts` or NaN, and the receipt.

    Every row that has a value must belong to exactly one district.
    """
    finder = _DistrictFinder(table, districts, join)
    column = value_column(table, wanted, [index for index in finder.columns if index is not None])
    if column in finder.columns:
        raise InputError(f"{table.name}: '{table.header[column]}' names the districts, and has no values.")
    row_values, values = column_values(table, column), np.full(len(districts), np.nan)
    for row in np.flatnonzero(~np.isnan(row_values)).tolist():
        index = finder.district(row)
        if not np.isnan(values[index]) and values[index] != row_values[row]:
            raise table.row_error(
                row,
                f"{finder.names[index]} has {row_values[row]:g} here, "
                f"and {values[index]:g} in an earlier row. "
                "Give one value for each district.",
            )
        values[index] = row_values[row]
    meanings = {at: what for what, at in finder.columns._asdict().items() if at is not None}
    return table.header[column], values, values_receipt(table, meanings | {column: wanted.key}, row_values)
