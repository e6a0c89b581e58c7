"""Which column of a census holds the districts' codes, and which rows belong to a district."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import (
    ID_COLUMNS,
    PROVINCE_TITLES,
    CodeKind,
    code_kind,
    district_key,
    is_code_title,
    province_code,
    province_codes,
)
from grids.space.districts import NAME_COLUMNS
from grids.space.grid import Array
from grids.tables.cells import is_number
from grids.tables.numbers import MISSING
from grids.tables.subtotals import NOTE, SUMMED, aggregate_area_keys, says_total
from grids.tables.table import Table

CODE_NAMES = ("departamento id", "id departamento", "district id", "codigo indec", *ID_COLUMNS)
# Reasons for leaving out a row whose count may be some district's.
NO_CODE, OTHER_PLACE = "a count with no code", "its code is another place's among the districts"
MIN_UNMATCHED_CODES = 5  # in a province; fewer may be districts that were split or renamed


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


def bare_name(cell: object) -> str:
    """Return a place's name normalised, without a footnote's mark or anything else in brackets."""
    return normalize_name(re.sub(r"\(.*?\)|[¹²³⁴-⁹]", "", str(cell)))


def share_a_word(one: str, other: str) -> bool:
    """Return whether two normalised names have a word in common, as San Martín and General San Martín do."""
    return bool(set(re.findall(r"\w{3,}", one)) & set(other.split()))


def name_column(table: Table, join: DistrictJoin) -> int | None:
    """Return the position of the column that holds most of the districts' names, or None.

    A column with an unusual title must hold little else.
    """
    known, scores = set(map(bare_name, join.names.values())) - set(join.names), {}
    for index, title in enumerate(map(normalize_name, table.header)):
        names = {bare_name(cell) for cell in set(table.column(index)) if not str(cell).isdecimal()}
        if title in NAME_COLUMNS or (title not in PROVINCE_TITLES and 2 * len(names & known) > len(names)):
            scores[index] = len(names & known)
    return max(scores, key=scores.__getitem__, default=None)


def _disagreements(table: Table, code: int, join: DistrictJoin) -> dict[int, str]:
    """Return, for each row whose code is of one place and whose name or province is of another, a clause."""
    keys, index = [district_key(cell) for cell in table.column(code)], name_column(table, join)
    names = [""] * len(keys) if index is None else table.column(index)
    every_key = list({*keys, *join.names})
    is_official = code_kind(keys) == CodeKind.OFFICIAL  # namesakes are common in different provinces
    province = dict(zip(every_key, province_codes(key * is_official for key in every_key), strict=True))
    in_districts = {(province[key], bare_name(name)) for key, name in join.names.items()}
    # A column with another title may be of the seats, which have namesakes among the districts.
    is_titled = index is not None and normalize_name(table.header[index]) in NAME_COLUMNS
    known = {name for _, name in in_districts if is_titled}
    in_table = {(province[key], bare_name(name)) for key, name in zip(keys, names, strict=True)}
    stated = [
        table.column(at) for at, one in enumerate(table.header) if normalize_name(one) in PROVINCE_TITLES
    ]
    found, row_counts = {}, Counter(keys)
    for row, (key, name) in enumerate(zip(keys, names, strict=True)):
        if key not in join.names:
            continue
        own, theirs = ((province[key], bare_name(one)) for one in (name, join.names[key]))
        is_named_elsewhere = is_official and theirs in in_table and row_counts[key] == 1 and own[1] != ""
        is_anothers = own in in_districts or (own[1] in known and not share_a_word(own[1], theirs[1]))
        if own != theirs and not province_code(name) and (is_anothers or is_named_elsewhere):
            found[row] = f"{key} is {name}, but {join.names[key]} among the districts"
        elif province[key] and stated and province_code(stated[0][row]) not in (None, province[key]):
            found[row] = f"{key} is {join.names[key]}, which is not in {stated[0][row]}"
    by_province = defaultdict(list)
    for key in every_key:
        by_province[province[key]].append(key)
    for members in (members for one, members in by_province.items() if one):
        ours, others = set(members) & set(keys), set(members) & set(join.names)
        if min(len(ours - others), len(others - ours)) >= max(MIN_UNMATCHED_CODES, 3 * len(ours & others)):
            clause = "is among the districts, but few other codes of its province are"
            found = {row: f"{key} {clause}" for row, key in enumerate(keys) if key in ours & others} | found
    return found


def agreeing_rows(table: Table, code: int, join: DistrictJoin) -> Table:
    """Return the table without the rows whose code means another place among the districts.

    Raise `InputError` if the codes are not INDEC's, or if most of the rows that match are such.
    """
    keys, found = list(map(district_key, table.column(code))), _disagreements(table, code, join)
    if found and (
        code_kind(keys) != CodeKind.OFFICIAL or 2 * len(found) >= sum(k in join.names for k in keys)
    ):
        raise table.row_error(
            min(found),
            f"{table.header[code]} {found[min(found)]}. The files number them differently: give both "
            "files a column of INDEC's codes of the same year.",
        )
    return table.filter_rows([row not in found for row in range(len(keys))], OTHER_PLACE)


def code_column(table: Table, join: DistrictJoin, counted: list[int]) -> int:
    """Return the position of the census's column of codes: of the best kind, the one that matches most.

    Official codes come first, and row numbers last. If none matches, the best is returned anyway.
    """
    names = [normalize_name(title) for title in table.header]
    kinds = {index: code_kind(set(table.column(index))) for index in range(len(names))}
    keys = {index: set(map(district_key, set(table.column(index)))) for index in kinds}
    matches = {index: len(keys[index] & join.names.keys()) for index in kinds}
    candidates = [index for title in join.titles for index, name in enumerate(names) if name == title]
    titled = set(candidates)
    candidates += [
        index
        for index, kind in kinds.items()
        if kind == CodeKind.OFFICIAL and not join.column and index not in (*counted, *titled)
        if is_code_title(names[index]) or 2 * matches[index] > len(keys[index])
    ]
    candidates.sort(key=lambda index: (kinds[index], -matches[index]))
    best = candidates[0]
    code = next((index for index in candidates if matches[index]), best)
    if kinds[code] == CodeKind.ROW_NUMBER and kinds[best] == CodeKind.OFFICIAL and not join.chosen:
        raise InputError(
            f"{table.name} has official codes under '{table.header[best]}', but only its row numbers "
            f"under '{table.header[code]}' match the districts. Give the districts those codes or, if "
            "both files number them alike, name their column in [report] district_id."
        )
    for rival in (at for at in candidates if (kinds[at], matches[at]) == (kinds[code], matches[code])):
        pairs = zip(*(map(district_key, table.column(at)) for at in (code, rival)), strict=True)
        if any(one != other and one in join.names and other in join.names for one, other in pairs):
            table.only_column("the district's code", [code, rival])
    return code


def rough_count(cell: Any) -> float:
    """Return the whole number in a cell whose format is not known, or 0."""
    if isinstance(cell, int | float):
        return cell
    return float(re.sub(r"[.,]\d\d?$|\D", "", cell)) if re.fullmatch(r"\d[\d.,\s]*", str(cell)) else 0


def _is_summed(row: int, counts: Array, has_code: Array) -> bool:
    """Return whether a row is the sum of the coded rows on one side, or with its neighbours of one row."""
    before, after = counts[:row][has_code[:row]], counts[row:][has_code[row:]]
    if counts[row] in (*np.cumsum(before[::-1])[1:], *np.cumsum(after)[1:]):
        return True
    whole = np.flatnonzero(has_code[:row]).max(initial=-1)
    parts = np.cumsum(counts[whole + 1 :])[: np.argmax([*has_code[whole + 1 :], True])]
    return whole >= 0 and counts[whole] in parts[max(row - whole - 1, 1) :]


def district_rows(table: Table, code: int, counted: list[int], join: DistrictJoin) -> Table:
    """Return the rows that have a district's code, without notes or the totals of larger areas.

    Raise `InputError` if a row has no code, but may hold part of the count of the district above it.
    """
    keys = [district_key(cell) for cell in table.column(code)]
    cells = list(zip(*map(table.column, counted), strict=True))
    counts, aggregates = (
        np.array([sum(map(rough_count, row)) for row in cells]),
        aggregate_area_keys(set(keys)),
    )
    reasons = [""] * len(keys)
    for row, key in enumerate(keys):
        if key not in join.names:
            if says_total(key) or key in aggregates or province_code(key):
                reasons[row] = SUMMED
            elif not normalize_name(key) or key.lower() in MISSING:
                words = (f"no code and '{cell}' for a count" for cell in cells[row] if cell != "")
                reasons[row] = NO_CODE if counts[row] else next(words, NOTE)
            elif not key.isdecimal() and not any(cell != "" for cell in cells[row]):
                reasons[row] = NOTE
    has_code, index = np.array(reasons) == "", name_column(table, join)
    names = [""] * len(keys) if index is None else table.column(index)
    known = set(map(bare_name, join.names.values()))
    for row in (row for row, reason in enumerate(reasons) if reason == NO_CODE):
        if (
            any(says_total(one) for one in table.rows[row][1])
            or _is_summed(row, counts, has_code)
            or province_code(names[row])
            or (index is None and any(map(province_code, table.rows[row][1])))
        ):
            reasons[row] = SUMMED
        elif row and has_code[row - 1] and not keys[row]:  # merged cells give the code to the first row alone
            own, above = (set(re.findall(r"\w{3,}", bare_name(names[at]))) for at in (row, row - 1))
            is_labelled = any(cell != "" and not is_number(cell) for cell in table.rows[row][1])
            is_part = own <= above or (own & above and bare_name(names[row]) not in known)
            if is_part and (is_labelled or has_code[row:].any()):
                raise table.row_error(row, "it may be part of the district above, but has no code. Add it.")
    return table.leave_out(reasons)
