"""Reading of a table of counts by date."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.cells import cell_text, read_table
from grids.tables.census import named_columns, require_non_negative
from grids.tables.dates import DateOrder, date_columns, read_dates
from grids.tables.numbers import Decimal, read_numbers
from grids.tables.species import SPECIES_TITLES
from grids.tables.subtotals import holds_labels, may_hold_labels
from grids.tables.table import Table

_REPLICATE_TITLE = re.compile(r"\b((sub)?(muestra|sample)|rep(lic\w+|eticion)?|animal|caravana)\b")
_REPLICATE = re.compile(r".{,3}|.*\d.*")  # a letter or a number, unlike "Total" or "heces"


def _check_one_series(table: Table, dates: pd.DatetimeIndex, others: list[int]) -> None:
    """Raise `InputError` if a label tells apart counts of one date, or if they are of several species.

    Replicates may be numbered, and a column that is half blank holds remarks.
    """
    for index in others:
        title, cells = table.header[index], list(map(cell_text, table.column(index)))
        name, labels = normalize_name(title), pd.Series(list(map(normalize_name, cells)))
        if _REPLICATE_TITLE.search(name) and all(map(_REPLICATE.fullmatch, cells)):
            continue
        if 2 * cells.count("") >= len(cells) or not (holds_labels(title, cells) or may_hold_labels(cells)):
            continue
        groups = np.zeros(len(dates)) if name in (*SPECIES_TITLES, "genero", "genus") else dates
        firsts = pd.Series(labels.index).groupby(groups).transform("first").to_numpy()
        if (unlike := np.flatnonzero(labels.to_numpy() != labels.to_numpy()[firsts])).size:
            row = int(unlike[0])
            raise table.row_error(
                row,
                f"counts with '{cells[firsts[row]]}' and '{cells[row]}' under '{title}' would be fitted as "
                "one series. Keep the rows of one or, if they are replicates, remove that column.",
            )


def read_dated_counts(
    path: Path, column: str | None, order: DateOrder | None = None, decimal: Decimal | None = None
) -> pd.Series:
    """Return a table's counts as a series sorted by date, with the receipt in `attrs["receipt"]`.

    A date may have several counts, if they are replicates.
    Without `column`, the table must have one column besides the date.
    """
    raw_table = read_table(path, lambda titles: bool(date_columns(titles)), "a date and counts.")
    date_indices = date_columns(raw_table.header)
    other_indices = [i for i, title in enumerate(raw_table.header) if title and i not in date_indices]
    count_indices = named_columns(raw_table, (column,)) if column else other_indices
    if len(count_indices) != 1:
        listed = ", ".join(raw_table.header[i] for i in other_indices)
        raise InputError(
            f"{path.name} has {len(count_indices)} columns besides the date ({listed}); "
            "choose with --count-column."
        )
    table, dates = read_dates(raw_table, date_indices, order)
    counts = require_non_negative(
        table, np.array(read_numbers(table, count_indices, size="any", decimal=decimal))
    )
    has_count = ~np.isnan(counts[0])
    if not has_count.any():
        raise InputError(f"{path.name} has no count under '{table.header[count_indices[0]]}'.")
    table, dates = table.filter_rows(list(has_count), "no count"), dates[has_count]
    _check_one_series(table, dates, [index for index in other_indices if index not in count_indices])
    series = pd.Series(counts[0][has_count], dates).sort_index(kind="stable")
    series.attrs["receipt"] = table.receipt(
        dict.fromkeys(date_indices, "date") | {count_indices[0]: "count"},
        f"Total: {series.sum():,.10g}. Dates: {series.index.nunique():,}.",
    )
    return series
