"""Find the days on which the weather passes from one source to another."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from grids.weather.reading.field import Field, timestamp_of

# The yearly or monthly files of one source differ only in this part of their names.
_DATE_IN_NAME = re.compile(r"(19|20)\d\d([-_.]?\d\d){0,3}")


class SourceChange(NamedTuple):
    """The first day of a source that follows another."""

    date: dt.date
    source: str


def _first_day(field: Field) -> dt.date:
    return timestamp_of((field.stamps if field.starts is None else field.starts).min()).date()


def source_changes(fields: Sequence[Field], days: pd.DatetimeIndex) -> list[SourceChange]:
    """Return the changes of source among `days`, of the temperature or the rain, in order.

    Sources are told apart by their names, so a change within one file is not found.
    """
    changes: dict[dt.date, str] = {}
    for roles in (("pr",), ("tasmin", "tas")):
        own = sorted(
            (one for one in fields if one.role in roles), key=lambda one: (_first_day(one), one.origin)
        )
        for _, run in groupby(own, lambda one: _DATE_IN_NAME.sub("", one.origin)):
            first = next(run)
            if days[0].date() < _first_day(first) <= days[-1].date():
                changes[_first_day(first)] = first.origin
    return sorted(SourceChange(*one) for one in changes.items())
