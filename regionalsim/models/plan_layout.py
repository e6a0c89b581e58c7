"""Helpers that lay out the planners' results as text and as maps."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.variables import PERCENT
from regionalsim.core.words import ENGLISH, SPANISH, Text, Words
from regionalsim.models.good_dates import runs_of

REDUCTION_LEGEND: dict[str, Any] = {
    "unit": PERCENT,
    "cf_units": "percent",
    "legend": "amount",
    "breaks": (25, 50, 75, 90, 95),
}


class PlanSection(NamedTuple):
    """One part of a site's plan: a heading, perhaps a table, and the sentences that follow it."""

    heading: str
    table: list[list[str]]  # its first row is the header, and its last column is text
    sentences: list[str]

    def lines(self) -> list[str]:
        """Return the section as lines of plain text."""
        return [self.heading, *aligned_lines(self.table), *self.sentences]


def day_in_words(month_day: str, words: Words) -> str:
    """Return a "MM-DD" as a day and a month's name, in the reader's language."""
    return words.day_and_month(dt.date.fromisoformat(f"2000-{month_day}"))


def day_text(month_day: str) -> Text:
    """Return `day_in_words` in both languages."""
    return Text(day_in_words(month_day, ENGLISH), day_in_words(month_day, SPANISH))


def dates_in_words(dates: Sequence[str], chosen: Floats, words: Words, entry: str | None = None) -> str:
    """Return a phrase for the chosen dates, such as "on 1 May or between 1 December and 1 March", or "".

    A span vouches for the days inside it. So dates are listed singly if they are sparse, or if the animals
    have an `entry`, since a dose does very differently on the days around that.
    """
    is_smooth = entry is None and len(dates) >= 12
    if is_smooth and chosen.all():
        return words("plan.dates.any")
    phrases = []
    for run in runs_of(chosen) if is_smooth else ([position] for position in np.flatnonzero(chosen).tolist()):
        first, last = (day_in_words(dates[position], words) for position in (run[0], run[-1]))
        if len(run) > 1:
            phrases.append(words("plan.dates.between", first=first, last=last))
        elif dates[run[0]] == entry:
            phrases.append(words("plan.dates.at_entry", date=first))
        else:
            phrases.append(words("plan.dates.on", date=first))
    return words.join_list(phrases, "or")


def reduction_in_words(percent: float, words: Words) -> str:
    """Return a percentage reduction, as "over 99%" if it would otherwise claim that nothing is left."""
    return words("amount.over", share=words.percent(99)) if 99.5 <= percent < 100 else words.percent(percent)


def date_columns(prefix: str, month_day: str) -> dict[str, int]:
    """Return a "MM-DD" as two columns of a table, since a spreadsheet would read it day first."""
    return {f"{prefix}month": int(month_day[:2]), f"{prefix}day": int(month_day[3:])}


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


def month_day_of(month: float) -> str:
    """Return the "MM-DD" of a value from `month_at`."""
    return f"{int(month):02d}-{round(100 * (month % 1)) + 1:02d}"


def month_at(positions: xr.DataArray, dates: Sequence[str | None]) -> xr.DataArray:
    """Return the month of the "MM-DD" at each position, with days after the 1st as decimals.

    For example, 15 May is 5.14.
    """
    return option_at(
        positions, [int(date[:2]) + (int(date[3:]) - 1) / 100 if date else np.nan for date in dates]
    )
