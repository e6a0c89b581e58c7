"""From time steps to whole UTC days. A day that its steps do not cover is absent."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.reading.field import DAY, Field, Role, timestamp_of
from grids.weather.reading.spans import LONGEST_SUB_DAILY_STEP, SMALL_DIP, infer_spans, is_daily_snapshot
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.steps import PooledSteps, Span

VALUES_AT_ONCE = 2**24
Combine = Callable[[Array, list[Span]], Array]


def _spans_covering_day(
    day_start: int, starts_by_end: dict[int, list[int]], allow_running_totals: bool
) -> list[Span] | None:
    """Return spans that cover a day end to end, taking the longest at each point, or None if there are none.

    Times are in minutes since 1970, and the latest span comes first. With `allow_running_totals`, the last
    two spans may share a start before the day. The last of them then ends at `day_start`, and its value is
    to be subtracted from the other's.
    """
    chain: list[Span] = []
    end = day_start + DAY
    while end > day_start:
        starts = starts_by_end.get(end, [])
        if starts_in_day := [start for start in starts if day_start <= start < end]:
            chain.append((min(starts_in_day), end))
            end = min(starts_in_day)
        elif allow_running_totals and (shared_starts := set(starts) & set(starts_by_end.get(day_start, []))):
            return [*chain, (max(shared_starts), end), (max(shared_starts), day_start)]
        else:
            return None
    return chain


def _spans_by_day(spans: Iterable[Span], totals: bool) -> dict[int, list[Span]]:
    """Return the spans from which each fully covered day is made, by days since 1970.

    With `totals`, a day's list also has the other values of any running total that it uses.
    """
    starts_by_end, by_day = defaultdict(list), defaultdict(list)
    for start, end in spans:
        starts_by_end[end].append(start)
        by_day[(end - 1) // DAY].append((start, end))
    chains = {}
    for day, day_spans in by_day.items():
        if day_spans == [(day * DAY, (day + 1) * DAY)]:  # most files; the search would find the same
            chains[day] = day_spans
        elif chain := _spans_covering_day(day * DAY, starts_by_end, totals):
            # The earlier values of a running total come along, to be checked for dips.
            starts = {start for start, _ in chain}
            chains[day] = sorted({*chain, *(span for span in day_spans if totals and span[0] in starts)})
    return chains


def _instants_by_day(spans: Iterable[Span]) -> dict[int, list[Span]]:
    """Return the instants of each day sampled evenly and at least every 6 hours, by days since 1970."""
    by_day = defaultdict(list)
    for span in sorted(spans):
        by_day[span[0] // DAY].append(span)

    def all_round_the_clock(instants: list[Span]) -> bool:
        gaps = np.diff([*(start for start, _ in instants), instants[0][0] + DAY])
        return bool(gaps.max() <= min(LONGEST_SUB_DAILY_STEP, 2 * gaps.min()) and len(set(gaps)) == 1)

    return {day: instants for day, instants in by_day.items() if all_round_the_clock(instants)}


def _rain_total(values: Array, spans: list[Span]) -> Array:
    """Return one day's rain in mm from its (span, row, column) amounts or running totals.

    `spans` must be sorted, so that those of one running total stand together, shortest first.

    A cell with a clearly negative amount is -inf. Raise `InputError` if a running total falls.
    """
    if len(spans) == 1:
        return values[0]
    day_start = max(end for _, end in spans) - DAY
    total = np.zeros(values.shape[1:], "f4")
    edges = [i for i, span in enumerate(spans) if i == 0 or span[0] != spans[i - 1][0]]
    for first, stop in pairwise([*edges, len(spans)]):
        if (dips := np.diff(values[first:stop], axis=0) < -SMALL_DIP).any():
            when = timestamp_of(spans[first + 1 + int(dips.any(axis=(1, 2)).argmax())][1])
            raise InputError(f"The running total of rain falls by more than {SMALL_DIP} mm at {when}.")
        part = values[stop - 1] - (values[first] if spans[first][0] < day_start else 0)
        total += np.where(part < -SMALL_DIP, -np.inf, np.maximum(part, 0))  # -inf marks a fault
    return total


def _weighted_mean(values: Array, spans: list[Span]) -> Array:
    """Return the mean over the spans, each weighted by its length."""
    return np.average(values, axis=0, weights=np.diff(spans)[:, 0])


@dataclass(frozen=True)
class DailySeries:
    """One variable's time steps, and the rule by which they are combined into days."""

    steps: PooledSteps
    days: dict[int, list[Span]]  # by days since 1970
    combine: Combine
    spans_in_words: dict[Field, str]

    def read(self, days: range, grid: Grid) -> Array:
        """Return (day, row, column) values in °C or mm for days since 1970. Absent days are NaN."""
        result = np.full((len(days), *grid.shape), np.nan, "f4")
        present_days = [day for day in days if day in self.days]
        max_spans = max((len(self.days[day]) for day in present_days), default=1)
        batch_size = max(VALUES_AT_ONCE // (max_spans * grid.cells), 1)
        for first in range(0, len(present_days), batch_size):
            batch_days = present_days[first : first + batch_size]
            values = self.steps.read([span for day in batch_days for span in self.days[day]], grid)
            if max_spans == 1:
                result[np.array(batch_days) - days.start] = values
                continue
            parts = np.split(values, np.cumsum([len(self.days[day]) for day in batch_days])[:-1])
            for day, part in zip(batch_days, parts, strict=True):
                result[day - days.start] = self.combine(part, self.days[day])
        return result


def daily_series(fields: Sequence[Field], options: ReadOptions) -> dict[Role, DailySeries]:
    """Return a daily series for each variable of which the fields cover a whole day.

    Sub-daily temperatures give the extremes on days that have none of their own.
    """
    combines: dict[Role, Combine] = {
        "tasmin": lambda values, _: values.min(axis=0),
        "tasmax": lambda values, _: values.max(axis=0),
        "tas": _weighted_mean,
        "pr": _rain_total,
    }
    steps = {role: PooledSteps(options) for role in combines}
    descriptions: dict[Role, dict[Field, str]] = {role: {} for role in combines}
    if {"tasmin", "tasmax"} <= {field.role for field in fields}:
        fields = [field for field in fields if not is_daily_snapshot(field, options)]
    for role in combines:
        for field, starts, ends, description in infer_spans(
            [one for one in fields if one.role == role], options
        ):
            sub_daily_temperature = role == "tas" and (ends - starts < DAY).all()
            for target in ("tasmin", "tasmax") if sub_daily_temperature else (role,):
                descriptions[target][field] = description
                instants = (starts + ends) // 2
                steps[target].add(field, *((instants, instants) if target != role else (starts, ends)))
    series = {}
    for role, combine in combines.items():
        spans = steps[role].spans
        days = _instants_by_day(span for span in spans if span[0] == span[1])
        days |= _spans_by_day((span for span in spans if span[0] < span[1]), totals=role == "pr")
        if days:
            series[role] = DailySeries(steps[role], days, combine, descriptions[role])
    return series
