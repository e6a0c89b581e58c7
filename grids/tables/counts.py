"""Reading of a table of counts by date."""

from pathlib import Path

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.tables.cells import read_table
from grids.tables.census import named_columns, require_non_negative
from grids.tables.dates import DateOrder, date_columns, read_dates
from grids.tables.numbers import Decimal, read_numbers


def read_dated_counts(
    path: Path, column: str | None, order: DateOrder | None = None, decimal: Decimal | None = None
) -> pd.Series:
    """Return a table's counts as a series sorted by date, with the receipt in `attrs["receipt"]`.

    A date may have several counts. Without `column`, the table must have one column besides the date.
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
    series = pd.Series(counts[0], dates).dropna().sort_index(kind="stable")
    series.attrs["receipt"] = table.filter_rows(list(~np.isnan(counts[0])), "no count").receipt(
        dict.fromkeys(date_indices, "date") | {count_indices[0]: "count"},
        f"Total: {series.sum():,.10g}. Dates: {series.index.nunique():,}.",
    )
    return series
