"""Which stretch of time each step of a file stands for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array
from grids.weather.reading.field import DAY, HOUR, Field, date_of
from grids.weather.reading.stated import Accumulation, ReadOptions
from grids.weather.reading.steps import Steps
from grids.weather.reading.units import to_millimetres

LONGEST_SUB_DAILY_STEP = 6 * HOUR
# mm. Packing makes a running total dip by hundredths.
SMALL_DIP = 0.5
VISIBLE_CHANGE = 0.05
ENOUGH_CHANGES = 2000
ASK = "Say which in the configuration: [weather] rain_accumulation ="


class Timed(NamedTuple):
    field: Field
    starts: Array
    ends: Array


def _spacing(stamps: Array) -> int | None:
    gaps = np.diff(np.unique(stamps))
    return int(np.sort(gaps)[(gaps.size - 1) // 2]) if gaps.size else None


def _changes(fields: Sequence[Field], options: ReadOptions) -> Iterator[tuple[Array, Array]]:
    """Batches of (stamps, change in mm since the step before)."""
    steps = Steps(options)
    for field in fields:
        steps.add(field, field.stamps - 1, field.stamps)
    spans, grid = sorted(steps.spans), fields[0].grid
    batch = int(np.clip(2e7 // grid.cells, 8, 240))
    for first in range(0, len(spans) - 1, batch):
        some = spans[first : first + batch + 1]
        yield np.array(some)[1:, 1], np.diff(steps.read(some, grid), axis=0)


def _accumulation(fields: Sequence[Field], options: ReadOptions, spacing: int) -> Accumulation:
    """ERA5 and ERA5-Land look alike, so the values decide: a running total never falls by day."""
    label = fields[0].label
    if to_millimetres(options.rain_units or fields[0].units, label)[1]:
        return "interval"
    rises = falls = resets = 0
    for stamps, change in _changes(fields, options):
        first_of_day = (stamps - 1) % DAY < spacing
        rises += (change[~first_of_day] > VISIBLE_CHANGE).sum()
        falls += (change[~first_of_day] < -VISIBLE_CHANGE).sum()
        resets += (change[first_of_day] < -VISIBLE_CHANGE).sum()
        if rises > ENOUGH_CHANGES and resets + falls:
            break
    if falls >= rises / 3:
        return "interval"
    if falls > rises / 10:
        raise InputError(
            f"{label} looks like a running total of rain, but it often falls within a day. "
            f'{ASK} "interval" (each step\'s own rain) or "daily_total" (since 00 UTC).'
        )
    return "daily_total" if resets > falls else "run_total"


def _sub_daily_rain(fields: Sequence[Field], options: ReadOptions, spacing: int) -> Iterator[Timed]:
    kind = options.rain_accumulation or _accumulation(fields, options, spacing)
    sampled = fields[0].raw_reanalysis and spacing > HOUR and fields[0].starts is None
    if kind == "interval" and sampled and not options.rain_accumulation:
        raise InputError(
            f"{fields[0].label} has a step every {spacing / HOUR:g} hours, but ERA5 rain covers one "
            "hour each, so most of the rain is absent. Download all 24 hours. If each step does hold "
            'all the rain since the last, set [weather] rain_accumulation = "interval".'
        )
    # Totals since a run began need no true start: only their differences are used.
    first = min(field.stamps.min() for field in fields)
    origin = (first - 1) // DAY * DAY
    for field in fields:
        ends = field.stamps
        if kind == "interval":
            centred = (ends % spacing == spacing / 2).all()
            ends = ends + spacing // 2 * centred
            yield Timed(field, ends - spacing if field.starts is None else field.starts, ends)
        elif kind == "run_total":
            yield Timed(field, np.full_like(ends, origin), ends)
        else:
            yield Timed(field, (ends - 1) // DAY * DAY, ends)


def _daily(field: Field, options: ReadOptions) -> Timed:
    days = field.stamps // DAY * DAY
    if field.starts is not None:
        days = (field.starts + field.stamps) // 2 // DAY * DAY
    elif field.role == "pr" and options.rain_accumulation == "daily_total":
        if (field.stamps % DAY).any():
            raise InputError(f"{field.label}: a running total gives a day's rain only at 00:00.")
        days = days - DAY
    elif field.role == "pr" and options.rain_accumulation == "run_total":
        return Timed(field, np.full_like(days, days.min() - DAY), days)
    elif field.role == "pr" and field.raw_reanalysis and options.rain_accumulation != "whole_day":
        raise InputError(
            f"{field.label} has one step a day, which in raw ERA5 is one hour's rain. "
            f'{ASK} "daily_total" (ERA5-Land at 00:00) or "whole_day" (already summed by day).'
        )
    return Timed(field, days, days + DAY)


def _is_daily(field: Field, pooled_spacing: int | None, options: ReadOptions) -> bool:
    spacing = _spacing(field.stamps) or pooled_spacing or DAY
    if field.starts is not None:
        return bool((abs(field.stamps - field.starts - DAY) <= HOUR).all())
    if spacing > 2 * DAY and field.stamps.size > 3:
        raise InputError(f"{field.label} has a step every {spacing // DAY} days; it must be daily.")
    snapshot = field.role == "tas" and field.raw_reanalysis and options.rain_accumulation != "whole_day"
    if spacing >= DAY - 2 * HOUR and not snapshot:
        return True
    if spacing > LONGEST_SUB_DAILY_STEP and field.stamps.size > 1:
        raise InputError(
            f"{field.label} has a step every {spacing / HOUR:g} hours from "
            f"{date_of(field.stamps.min())}; a day's values need one at least every 6 hours."
        )
    return False


def timed(fields: Sequence[Field], options: ReadOptions) -> Iterator[Timed]:
    """The span of each step, for fields of one role."""
    lone = [field.stamps for field in fields if field.stamps.size == 1]
    pooled = _spacing(np.concatenate(lone)) if lone else None
    unsure = []
    for field in fields:
        if _is_daily(field, pooled, options):
            yield _daily(field, options)
        elif field.starts is not None and (field.role != "pr" or _has_own_windows(field)):
            yield Timed(field, field.starts, field.stamps)
        else:
            unsure.append(field)
    if not unsure:
        return
    spacing = _spacing(np.concatenate([field.stamps for field in unsure])) or HOUR
    if unsure[0].role == "pr":
        for grid in dict.fromkeys(field.grid for field in unsure):  # ERA5 may come beside ERA5-Land
            yield from _sub_daily_rain([one for one in unsure if one.grid == grid], options, spacing)
        return
    for field in unsure:
        instant = replace(field, starts=None)
        yield Timed(instant, field.stamps - spacing * (field.role != "tas"), field.stamps)


def _has_own_windows(field: Field) -> bool:
    """GRIB from the CDS labels ERA5-Land's running totals as single hours, like ERA5's."""
    assert field.starts is not None
    return not (field.raw_reanalysis and (field.stamps - field.starts <= HOUR).all())
