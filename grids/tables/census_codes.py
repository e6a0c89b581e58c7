"""Which column of a census holds the districts' codes, and which rows have one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import ID_COLUMNS, CodeKind, code_kind, district_key, is_code_title
from grids.space.districts import NAME_COLUMNS
from grids.tables.cells import Table
from grids.tables.numbers import MISSING
from grids.tables.subtotals import aggregate_area_keys, says_total

CODE_NAMES = ("departamento id", "id departamento", "district id", "codigo indec", *ID_COLUMNS)
_PART_OF_DISTRICT = re.compile(r"\b(urban[oa]?s?|rural(es)?)\b")


@dataclass(frozen=True)
class DistrictJoin:
    """The districts that a census is to be matched with, and the user's choice of code columns."""

    names: Mapping[str, str] = field(default_factory=dict)  # the districts', by `district_key`
    chosen: bool = False  # the user has named the districts' column of codes
    column: str | None = None  # the census's, if the user has named it

    @property
    def titles(self) -> tuple[str, ...]:
        """Return the normalised titles that the census's column of codes may have, best first."""
        return (normalize_name(self.column),) if self.column else CODE_NAMES


def _name_columns(table: Table) -> list[int]:
    return [index for index, title in enumerate(table.header) if normalize_name(title) in NAME_COLUMNS]


def _check_names(table: Table, code: int, join: DistrictJoin) -> None:
    """Raise `InputError` if a code names one district in the census and another in the districts' file."""
    # Two files seldom number their rows alike.
    district_names = set(map(normalize_name, join.names.values()))
    for index in _name_columns(table):
        for row, (cell, name) in enumerate(zip(table.column(code), table.column(index), strict=True)):
            district = join.names.get(district_key(cell))
            if district and normalize_name(name) in district_names - {normalize_name(district)}:
                raise table.row_error(
                    row,
                    f"{table.header[code]} {district_key(cell)} is {name}, but {district} among the "
                    "districts. The files number them differently: give both files a column of INDEC's.",
                )


def code_column(table: Table, join: DistrictJoin, counted: list[int]) -> int:
    """Return the position of the census's best column of codes, of those that match some district.

    Official codes come first, and row numbers last.

    If none matches, the best is returned anyway. Raise `InputError` if the two files seem to number their
    districts differently.
    """
    names = [normalize_name(title) for title in table.header]
    kinds = {index: code_kind(table.column(index)) for index in range(len(names))}
    matching_columns = {
        i for i in kinds if not join.names.keys().isdisjoint(map(district_key, table.column(i)))
    }
    candidates = [
        index for known_title in join.titles for index, name in enumerate(names) if name == known_title
    ]
    for index, kind in kinds.items():
        if kind == CodeKind.OFFICIAL and not join.column and index not in counted:
            keys = set(map(district_key, table.column(index)))
            if is_code_title(names[index]) or 2 * len(keys & join.names.keys()) > len(keys):
                candidates.append(index)
    candidates.sort(key=kinds.__getitem__)
    best = candidates[0]
    code = next((index for index in candidates if index in matching_columns), best)
    if kinds[code] == CodeKind.ROW_NUMBER and kinds[best] == CodeKind.OFFICIAL and not join.chosen:
        raise InputError(
            f"{table.name} has official codes under '{table.header[best]}', but only its row numbers "
            f"under '{table.header[code]}' match the districts. Give the districts those codes or, if "
            "both files number them alike, name their column in [report] district_id."
        )
    if kinds[code] != CodeKind.OFFICIAL:
        _check_names(table, code, join)
    return code


def _check_no_part_lacks_its_code(table: Table, has_code: list[bool]) -> None:
    """Raise `InputError` if a row without a code seems to belong to the district above it."""
    # Merged cells give the code to a district's first row alone.
    names = [table.column(index) for index in _name_columns(table)]
    for row in range(1, len(has_code)):
        if has_code[row] or not has_code[row - 1]:
            continue
        texts = [normalize_name(" ".join(map(str, table.rows[one][1]))) for one in (row - 1, row)]
        same_name = any(column[row] and column[row] == column[row - 1] for column in names)
        if (same_name or all(map(_PART_OF_DISTRICT.search, texts))) and not any(map(says_total, texts)):
            raise table.row_error(row, "it seems to be part of the district above, but has no code. Add it.")


def district_rows(table: Table, code: int, join: DistrictJoin) -> Table:
    """Return the districts' rows, without footnotes or the totals of provinces and the country."""
    keys = [district_key(cell) for cell in table.column(code)]
    row_has_code = [
        key in join.names or bool(normalize_name(key) and key.lower() not in MISSING) for key in keys
    ]
    _check_no_part_lacks_its_code(table, row_has_code)
    aggregate_keys = aggregate_area_keys(set(keys))
    return table.filter_rows(
        [
            key in join.names or (has_code and not says_total(key) and key not in aggregate_keys)
            for key, has_code in zip(keys, row_has_code, strict=True)
        ]
    )
