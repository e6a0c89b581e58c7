"""Tables of counts: by district, or by date."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import plain
from grids.space.districts import ID_COLUMNS
from grids.tables.cells import Table, read_table
from grids.tables.dates import PART_NAMES, DateOrder, date_columns, read_dates
from grids.tables.numbers import Decimal, read_numbers

CODE_NAMES = ("departamento id", "id departamento", "district id", "codigo indec", *ID_COLUMNS)
TOTAL_NAMES = (
    "total",
    "total bovinos",
    "bovinos",
    "cabezas",
    "cattle",
    "viviendas",
    "dwellings",
    "count",
    "cantidad",
)
SENASA_CATEGORIES = "vacas vaquillonas novillos novillitos terneros terneras toros toritos bueyes"
MOST_REPEATS = 0.05  # SENASA splits the odd district over two rows; more would be several censuses


def district_key(code: object) -> str:
    """The same for 06007 and for the 6007 that a spreadsheet makes of it."""
    text = f"{code:.15g}" if isinstance(code, float) else str(code).strip()
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", text)


def _first(names: list[str], usual: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in usual if name in names), None)


def _stated(table: Table, titles: tuple[str, ...]) -> list[int]:
    names = [plain(title) for title in table.header]
    if absent := [title for title in titles if plain(title) not in names]:
        raise InputError(f"{table.name} has no column '{absent[0]}'; it has {', '.join(table.header)}.")
    return [names.index(plain(title)) for title in titles]


def _not_negative(table: Table, counts: np.ndarray) -> np.ndarray:
    if (negative := np.flatnonzero((counts < 0).any(axis=0))).size:
        raise table.refusal(int(negative[0]), "a count cannot be negative.")
    return counts


def _district_table(path: Path, code_names: tuple[str, ...]) -> Table:
    needs = f"district codes (a column named {', '.join(code_names[:1] + code_names[4:9])})."
    return read_table(path, lambda titles: _first(list(map(plain, titles)), code_names) is not None, needs)


def district_columns(path: Path, code_column: str | None = None) -> list[str]:
    return _district_table(path, (plain(code_column),) if code_column else CODE_NAMES).header


def read_district_counts(
    path: Path, columns: tuple[str, ...] = (), code_column: str | None = None
) -> tuple[pd.Series, int | None]:
    """Counts by `district_key`, and their year if the table has several: the latest.

    `columns` are added up, and so are rows with the same code, unless they are exact repeats.
    """
    code_names = (plain(code_column),) if code_column else CODE_NAMES
    table = _district_table(path, code_names)
    names = [plain(title) for title in table.header]
    code, year_column, total = (_first(names, usual) for usual in (code_names, PART_NAMES["y"], TOTAL_NAMES))
    assert code is not None
    categories = [i for i, name in enumerate(names) if name in SENASA_CATEGORIES.split()]
    summed = _stated(table, columns) or ([total] if total is not None else categories)
    if not summed:
        raise InputError(
            f"{path.name} has no column of counts that is recognised (it has {', '.join(table.header)}). "
            "Name those to add up in [report] cattle_columns or dwellings_columns."
        )
    table = table.keeping(
        [bool(re.search(r"\w", str(cell))) and plain(cell) != "total" for cell in table.column(code)]
    )
    year = None
    if year_column is not None:
        (years,) = read_numbers(table, [year_column], size="whole")
        if np.isnan(years).any():
            raise table.refusal(int(np.isnan(years).argmax()), "the year is missing.")
        year = int(years.max(initial=0))
        table = table.keeping(list(years == year))
    counts = _not_negative(table, np.array(read_numbers(table, summed, size="whole")))
    rows = pd.DataFrame(counts.T, [district_key(cell) for cell in table.column(code)])
    repeated = pd.Series([tuple(map(str, row)) for _, row in table.rows]).duplicated().to_numpy()
    if (again := rows.index[~repeated].duplicated()).sum() > max(MOST_REPEATS * len(rows), 1):
        raise InputError(
            f"{path.name} has {again.sum()} codes more than once. Give one row a district, or name "
            "the column that tells them apart 'año' or 'year'."
        )
    return rows[~repeated].sum(axis=1, min_count=1).groupby(level=0).sum(min_count=1), year


def read_dated_counts(
    path: Path, column: str | None, order: DateOrder | None = None, decimal: Decimal | None = None
) -> pd.Series:
    """Counts by date, in order; a date may have several."""
    whole = read_table(path, lambda titles: bool(date_columns(titles)), "a date and counts.")
    dated = date_columns(whole.header)
    others = [i for i, title in enumerate(whole.header) if title and i not in dated]
    chosen = _stated(whole, (column,)) if column else others
    if len(chosen) != 1:
        listed = ", ".join(whole.header[i] for i in others)
        raise InputError(
            f"{path.name} has {len(chosen)} columns besides the date ({listed}); choose with --count-column."
        )
    table, dates = read_dates(whole, dated, order)
    counts = _not_negative(table, np.array(read_numbers(table, chosen, size="any", decimal=decimal)))
    return pd.Series(counts[0], dates).dropna().sort_index(kind="stable")
