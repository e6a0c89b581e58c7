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
    """Return a table's counts as a series sorted by date. A date may have several counts."""
    whole = read_table(path, lambda titles: bool(date_columns(titles)), "a date and counts.")
    dated = date_columns(whole.header)
    others = [i for i, title in enumerate(whole.header) if title and i not in dated]
    chosen = named_columns(whole, (column,)) if column else others
    if len(chosen) != 1:
        listed = ", ".join(whole.header[i] for i in others)
        raise InputError(
            f"{path.name} has {len(chosen)} columns besides the date ({listed}); choose with --count-column."
        )
    table, dates = read_dates(whole, dated, order)
    counts = require_non_negative(table, np.array(read_numbers(table, chosen, size="any", decimal=decimal)))
    return pd.Series(counts[0], dates).dropna().sort_index(kind="stable")
