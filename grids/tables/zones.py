"""Read a look-up table that puts districts in zones."""

import re
from pathlib import Path

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.codes import district_key, is_code_title
from grids.tables.cells import cell_text, read_table
from grids.tables.census_codes import DistrictJoin, agreeing_rows, code_column, name_column
from grids.tables.numbers import NO_LABEL

_ZONE_TITLE = re.compile(r"\b(zona|zone|region)\b")


def _zone_columns(header: list[str]) -> list[int]:
    """Return the columns whose titles name a zone, without those of zones' codes if there are others."""
    found = [at for at, title in enumerate(header) if _ZONE_TITLE.search(normalize_name(title))]
    return [at for at in found if not is_code_title(header[at])] or found


def read_zones(path: Path, join: DistrictJoin) -> tuple[dict[str, str], Receipt]:
    """Return each listed district's zone by `district_key`, and the table's receipt.

    A row that cannot be used is refused and not left out, because its zone would then be incomplete.
    """
    table = read_table(
        path,
        lambda header: (
            bool(_zone_columns(header)) and any(normalize_name(one) in join.titles for one in header)
        ),
        "a district's code ('codigo' or 'id') and its zone.",
    )
    zone = table.only_column("the zone", _zone_columns(table.header))
    assert zone is not None
    code = code_column(table, join, [zone])
    cells = zip(map(district_key, table.column(code)), table.column(zone), strict=True)
    table = table.filter_rows(
        [key in join.names or key.isdecimal() or cell != "" for key, cell in cells], "a note"
    )
    if not table.rows:
        raise InputError(f"{path.name} puts no district in a zone.")
    agreeing = {line for line, _ in agreeing_rows(table, code, join).rows}
    zones: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for row, (written, cell) in enumerate(zip(table.column(code), table.column(zone), strict=True)):
        key, name = district_key(written), " ".join(cell_text(cell).split())
        if key not in join.names:
            raise table.row_error(
                row, f"no district has the code '{written}', so its zone would be incomplete."
            )
        if table.rows[row][0] not in agreeing:
            raise table.row_error(
                row, f"the code {written} is that of {join.names[key]}, but the row is of another place."
            )
        if name.lower() in NO_LABEL or not normalize_name(name):  # such as a ditto mark
            raise table.row_error(
                row, f"{join.names[key]} has no zone. Fill in every row, or remove this one."
            )
        name = spellings.setdefault(normalize_name(name), name)
        if zones.setdefault(key, name) != name:
            raise table.row_error(row, f"{join.names[key]} is in both '{zones[key]}' and '{name}'.")
    total = f"Districts: {len(zones):,} of {len(join.names):,}. Zones: {len(spellings):,}."
    names = name_column(table, join)
    meanings = ({} if names is None else {names: "name"}) | {code: "code", zone: "zone"}
    return zones, table.receipt(meanings, total)
