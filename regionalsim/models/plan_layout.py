"""What the planners' text and maps are laid out with."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.variables import PERCENT
from regionalsim.core.words import Words

CUT_LEGEND: dict[str, Any] = {
    "unit": PERCENT,
    "cf_units": "percent",
    "legend": "amount",
    "breaks": (25, 50, 75, 90, 95),
}


def day_in_words(month_day: str, words: Words) -> str:
    return words.day_and_month(dt.date.fromisoformat(f"2000-{month_day}"))


def in_columns(rows: list[list[str]]) -> Iterator[str]:
    """Numbers to the right, and the last column as it is."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, last in rows:
        aligned = [cell.rjust(width) for cell, width in zip(numbers, widths, strict=False)]
        yield "  ".join([*aligned, last]).rstrip()


def chosen(positions: xr.DataArray, options: Sequence[float]) -> xr.DataArray:
    """The option at each position; missing stays missing."""
    table = np.array([*options, np.nan], "f4")
    return positions.copy(data=table[positions.fillna(-1).values.astype(int)])


def chosen_month(positions: xr.DataArray, dates: Sequence[str | None]) -> xr.DataArray:
    """The month, with the day as decimals where it is not the first: 5.14 is 15 May."""
    return chosen(
        positions, [int(date[:2]) + (int(date[3:]) - 1) / 100 if date else np.nan for date in dates]
    )
