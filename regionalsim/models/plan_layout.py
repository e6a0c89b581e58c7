"""Helpers that lay out the planners' results as text and as maps."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.variables import PERCENT
from regionalsim.core.words import Words

REDUCTION_LEGEND: dict[str, Any] = {
    "unit": PERCENT,
    "cf_units": "percent",
    "legend": "amount",
    "breaks": (25, 50, 75, 90, 95),
}


def day_in_words(month_day: str, words: Words) -> str:
    """Return a "MM-DD" as a day and a month's name, in the reader's language."""
    return words.day_and_month(dt.date.fromisoformat(f"2000-{month_day}"))


def aligned_lines(rows: list[list[str]]) -> Iterator[str]:
    """Yield each row as a line of text, with every column but the last aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, last in rows:
        aligned = [cell.rjust(width) for cell, width in zip(numbers, widths, strict=False)]
        yield "  ".join([*aligned, last]).rstrip()


def option_at(positions: xr.DataArray, options: Sequence[float]) -> xr.DataArray:
    """Return the item of `options` at each of the positions. NaN stays NaN."""
    table = np.array([*options, np.nan], "f4")
    return positions.copy(data=table[positions.fillna(-1).values.astype(int)])


def month_at(positions: xr.DataArray, dates: Sequence[str | None]) -> xr.DataArray:
    """Return the month of the "MM-DD" at each position, with days after the 1st as decimals.

    For example, 15 May is 5.14.
    """
    return option_at(
        positions, [int(date[:2]) + (int(date[3:]) - 1) / 100 if date else np.nan for date in dates]
    )
