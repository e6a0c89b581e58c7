"""Read a look-up table that puts districts in zones."""

import re
from collections.abc import Mapping
from pathlib import Path

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import district_key, is_code_title
from grids.tables.cells import Table, read_table

_ZONE_TITLE = re.compile(r"\b(zona|zone|region)\b")
NO_ZONE = ("", "-", "–", "s/d")


def _zone_columns(header: list[str]) -> list[int]:
    """Return the columns whose titles name a zone, without those of zones' codes if there are others."""
    found = [at for at, title in enumerate(header) if _ZONE_TITLE.search(normalize_name(title))]
    return [at for at in found if not is_code_title(header[at])] or found


def _code_column(table: Table, zone: int, districts: Mapping[str, str]) -> int:
    """Return the column that holds the most codes of districts."""
    matches = {
        at: len(districts.keys() & set(map(district_key, table.column(at))))
        for at, title in enumerate(table.header)
        if at != zone and is_code_title(title)
    }
    if not any(matches.values()):
        example = next(iter(districts))
        raise InputError(
            f"{table.name} has no column of the districts' codes, such as {example}. Title it 'codigo'."
        )
    return max(matches, key=matches.__getitem__)


def read_zones(path: Path, districts: Mapping[str, str]) -> dict[str, str]:
    """Return each listed district's zone. Both it and `districts`, their names, go by `district_key`."""
    table = read_table(
        path,
        lambda header: bool(_zone_columns(header)) and any(map(is_code_title, header)),
        "a district's code and its zone.",
    )
    zone, *others = _zone_columns(table.header)
    if others:
        raise InputError(
            f"{table.name} has zones under '{table.header[zone]}' and '{table.header[others[0]]}'. Keep one."
        )
    zones: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for row, (code, cell) in enumerate(
        zip(table.column(_code_column(table, zone, districts)), table.column(zone), strict=True)
    ):
        key, name = (
            district_key(code),
            f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split()),
        )
        if key not in districts:
            raise table.row_error(row, f"no district has the code '{code}', so its zone would be incomplete.")
        if name.lower() in NO_ZONE:
            raise table.row_error(
                row, f"{districts[key]} has no zone. Fill in every row, or remove this one."
            )
        name = spellings.setdefault(normalize_name(name), name)
        if zones.setdefault(key, name) != name:
            raise table.row_error(row, f"{districts[key]} is in both '{zones[key]}' and '{name}'.")
    return zones
