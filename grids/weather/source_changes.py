"""Find the days on which the weather passes from one source to another."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import pandas as pd

from grids.weather.reading.field import Field, timestamp_of

# The yearly or monthly files of one source differ only in this part of their names.
_DATE_IN_NAME = re.compile(r"(19|20)\d\d([-_.]?\d\d){0,3}")


class SourceChange(NamedTuple):
    """The first day of a source that follows another."""

    date: dt.date
    source: str


def _span(field: Field) -> tuple[dt.date, dt.date]:
    """Return the first and last days of a field."""
    starts = field.stamps if field.starts is None else field.starts
    return timestamp_of(starts.min()).date(), timestamp_of(starts.max()).date()


def _takeovers(fields: Iterable[Field]) -> Iterator[SourceChange]:
    """Yield the first day of each field whose source was absent the day before, and another's was not."""
    last_days: dict[str, dt.date] = {}  # by source, of the fields that began earlier
    spans = sorted((*_span(one), one.origin) for one in fields)
    for first, together in groupby(spans, itemgetter(0)):
        earlier = dict(last_days)
        for _, last, origin in together:
            source = _DATE_IN_NAME.sub("", origin)
            own = earlier.get(source, dt.date.min)
            if (first - own).days > 1 and any(other > own for other in earlier.values()):
                yield SourceChange(first, origin)
            last_days[source] = max(last, last_days.get(source, last))


def source_changes(fields: Sequence[Field], days: pd.DatetimeIndex) -> list[SourceChange]:
    """Return the changes of source among `days`, of the temperature or the rain, in order.

    Sources are told apart by their names, so a change within one file is not found.
    """
    changes = {
        one.date: one
        for roles in (("pr",), ("tasmin", "tas"))
        for one in _takeovers(field for field in fields if field.role in roles)
        if days[0].date() < one.date <= days[-1].date()
    }
    return sorted(changes.values())
