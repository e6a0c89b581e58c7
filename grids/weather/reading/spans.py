"""Which stretch of time each step of a file stands for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array
from grids.weather.reading.field import DAY, HOUR, Field, timestamp_of
from grids.weather.reading.stated import Accumulation, ReadOptions
from grids.weather.reading.steps import PooledSteps, units_and_origin
from grids.weather.reading.units import to_millimetres

LONGEST_SUB_DAILY_STEP = 6 * HOUR
# cdo's bounds are the first and last samples of a day, such as 00:00 and 18:00.
SHORTEST_BOUNDED_DAY = DAY - LONGEST_SUB_DAILY_STEP
FEW_STEPS = 3  # too few for a file to show its own spacing
# mm. Packing makes a running total dip by hundredths.
SMALL_DIP = 0.5
VISIBLE_CHANGE = 0.05
ENOUGH_CHANGES = 2000
# Forecast models add up their rain from the start of the run, under these names.
MODELS_RAIN = ("tp", "apcp", "total_precipitation")
ASK = "Say which in the configuration: [weather] rain_accumulation ="
ALREADY_DAILY = ' If each is the mean of its day, set [weather] rain_accumulation = "whole_day".'
SINCE_MIDNIGHT = "a running total since 00 UTC; a day is its value at the next 00 UTC"
SINCE_THE_START = "a running total since the start; a day is its rise over that day"
OF_THE_DAY = "a day takes the most extreme of them"
VALUES_IN_A_BATCH = 20_000_000
BATCH_STEP_LIMITS = 8, 240
MAX_RISES_PER_FALL_IN_INTERVALS = 3  # each step's own rain falls about as often as it rises
MIN_RISES_PER_FALL_IN_TOTALS = 10


class TimedField(NamedTuple):
    """A field, with the start and end of each of its steps in minutes since 1970."""

    field: Field
    starts: Array
    ends: Array
    span: str  # in plain words


def _median_spacing(stamps: Array) -> int | None:
    """Return the median gap between distinct stamps in minutes, or None if there is only one."""
    gaps = np.diff(np.unique(stamps))
    return int(np.sort(gaps)[(gaps.size - 1) // 2]) if gaps.size else None


def _rate_period(field: Field, options: ReadOptions) -> float | None:
    """Return the minutes that the rain's unit is per, or None if it is an amount and not a rate."""
    return to_millimetres(units_and_origin(field, options)[0], field.label)[1]


def _hours_in_words(length: float) -> str:
    """Return a length in minutes as "hour" or as a number of hours."""
    return "hour" if length == HOUR else f"{length / HOUR:g} hours"


def _step_changes(fields: Sequence[Field], options: ReadOptions) -> Iterator[tuple[Array, Array]]:
    """Yield batches of stamps, each with the change in mm since the step before."""
    steps = PooledSteps(options)
    for field in fields:
        steps.add(field, field.stamps - 1, field.stamps)
    spans, grid = sorted(steps.spans), fields[0].grid
    batch_size = int(np.clip(VALUES_IN_A_BATCH // grid.cells, *BATCH_STEP_LIMITS))
    for first in range(0, len(spans) - 1, batch_size):
        batch_spans = spans[first : first + batch_size + 1]
        yield np.array(batch_spans)[1:, 1], np.diff(steps.read(batch_spans, grid), axis=0)


def _infer_accumulation(fields: Sequence[Field], options: ReadOptions, spacing: int) -> Accumulation:
    """Return whether sub-daily rain is each step's own, a total since 00 UTC or a total since the start.

    Raise `InputError` if it falls too often for a running total, yet too seldom for each step's own rain.
    """
    # ERA5 and ERA5-Land look alike, so the values decide: a running total never falls within a day.
    label = fields[0].label
    if _rate_period(fields[0], options):
        return "interval"
    rises = falls = resets = 0
    for stamps, change in _step_changes(fields, options):
        first_of_day = (stamps - 1) % DAY < spacing
        rises += (change[~first_of_day] > VISIBLE_CHANGE).sum()
        falls += (change[~first_of_day] < -VISIBLE_CHANGE).sum()
        resets += (change[first_of_day] < -VISIBLE_CHANGE).sum()
        if rises > ENOUGH_CHANGES and resets + falls:
            break
    if falls >= rises / MAX_RISES_PER_FALL_IN_INTERVALS:
        return "interval"
    if falls > rises / MIN_RISES_PER_FALL_IN_TOTALS:
        raise InputError(
            f"{label} looks like a running total of rain, but it often falls within a day. "
            f'{ASK} "interval" (each step\'s own rain) or "daily_total" (since 00 UTC).'
        )
    return "daily_total" if resets > falls else "run_total"


def _check_not_running_total(fields: Sequence[Field], options: ReadOptions) -> None:
    """Raise `InputError` if a model's daily rain looks like a total since the start of its run.

    Such a total never falls, and stays level on dry days.
    """
    suspects = (one for one in fields if one.role == "pr" and one.variable.lower() in MODELS_RAIN)
    field = max(suspects, key=lambda one: one.stamps.size, default=None)
    if field is None or options.rain_accumulation or _rate_period(field, options):
        return
    for _, change in islice(_step_changes([field], options), 1):
        rising_days = (change > VISIBLE_CHANGE).any(axis=(1, 2)).sum()
        is_level = (abs(change) < VISIBLE_CHANGE) & (change.cumsum(axis=0) > SMALL_DIP)
        if rising_days >= FEW_STEPS and is_level.any() and not (change < -SMALL_DIP).any():
            raise InputError(
                f"{field.label} never falls from one day to the next, like a forecast's running total of "
                f'rain. {ASK} "run_total" (since the start) or "whole_day" (each day\'s own).'
            )


def _check_rain_method(field: Field, length: int, options: ReadOptions) -> None:
    """Raise `InputError` if the rain is a mean of amounts or a sum of rates, since neither is a total.

    `length` is that of a step, in minutes.
    """
    period = _rate_period(field, options)
    if field.method == "mean" and not period and length > HOUR and not options.rain_accumulation:
        units = units_and_origin(field, options)[0]
        kind = "whole_day" if length >= DAY else "interval"
        raise InputError(
            f"{field.label} is the mean of amounts of rain over {_hours_in_words(length)}, not their "
            "total. Sum them instead (cdo daysum), or state what each amount was per, as in "
            f"--rain-units {units}/h. "
            f'If the values are totals, set [weather] rain_accumulation = "{kind}".'
        )
    if field.method == "sum" and length >= DAY and period not in (None, DAY) and not options.rain_units:
        raise InputError(
            f"{field.label} is a sum over the day, but its units, '{field.units}', are a rate. Take the "
            "mean instead (cdo daymean), or state the units of the total with --rain-units."
        )


def _missing_hours_error(field: Field, spacing: int) -> InputError:
    """Return the error for ERA5 rain of which only some hours were downloaded."""
    return InputError(
        f"{field.label} has a step every {spacing / HOUR:g} hours, but ERA5 rain covers one "
        "hour each, so most of the rain is absent. Download all 24 hours. If each step does hold "
        'all the rain since the last, set [weather] rain_accumulation = "interval".'
    )


def _interval_rain(field: Field, spacing: int, options: ReadOptions) -> TimedField:
    """Return the spans of rain whose steps each hold their own `spacing` minutes.

    Without bounds, a stamp ends its span, unless all the stamps lie in the middle of theirs.
    """
    _check_rain_method(field, spacing, options)
    unsummed = field.raw_reanalysis and not _rate_period(field, options)
    if unsummed and spacing > HOUR and not options.rain_accumulation:
        raise _missing_hours_error(field, spacing)
    ends = field.stamps
    centred = field.starts is None and (ends % spacing == spacing / 2).all()
    ends = ends + spacing // 2 * centred
    starts = ends - spacing if field.starts is None else field.starts
    return TimedField(field, starts, ends, f"the rain of each {_hours_in_words(spacing)}, summed by day")


def _sub_daily_rain(fields: Sequence[Field], options: ReadOptions, spacing: int) -> Iterator[TimedField]:
    """Yield the spans of sub-daily rain, according to how it is accumulated."""
    kind = options.rain_accumulation or _infer_accumulation(fields, options, spacing)
    stamps = np.unique(np.concatenate([field.stamps for field in fields]))
    # Totals since a run began need no true start: only their differences are used.
    origin = (stamps[0] - 1) // DAY * DAY
    for field in fields:
        ends = field.stamps
        if kind == "interval":
            # Hourly files may follow three-hourly ones.
            first, last = np.searchsorted(stamps, [ends.min(), ends.max()])
            field_spacing = _median_spacing(stamps[first : last + 1]) if ends.size > FEW_STEPS else None
            yield _interval_rain(field, field_spacing or spacing, options)
        elif kind == "run_total":
            yield TimedField(field, np.full_like(ends, origin), ends, SINCE_THE_START)
        else:
            yield TimedField(field, (ends - 1) // DAY * DAY, ends, SINCE_MIDNIGHT)


def _select_steps(field: Field, kept: Array) -> Field:
    """Return a field that has time bounds, with only the steps at the positions `kept`."""
    assert field.starts is not None
    flags = field.provisional
    return replace(
        field,
        stamps=field.stamps[kept],
        starts=field.starts[kept],
        provisional=flags if isinstance(flags, bool) else flags[kept],
        read=lambda steps, rows, columns: field.read(kept[steps], rows, columns),
    )


def _day_in_words(field: Field, options: ReadOptions) -> str:
    """Return what a daily field's values are, in words for the user."""
    if field.role == "pr":
        return "each day's total" if _rate_period(field, options) in (None, DAY) else "each day's mean rate"
    return {"tasmin": "each day's minimum", "tasmax": "each day's maximum"}.get(field.role, "each day's mean")


def _bounded_days(field: Field, full_day_minutes: int, options: ReadOptions) -> TimedField:
    """Return the spans of a daily field that has time bounds, leaving out its incomplete days.

    `full_day_minutes` is the length in minutes of a complete day's bounds.
    """
    assert field.starts is not None
    # cdo's sum of two days has their two stamps for bounds, which look like those of one day.
    spacing = _median_spacing(field.stamps) or DAY
    if field.role == "pr" and field.stamps.size > FEW_STEPS and spacing != DAY:
        raise InputError(f"{field.label} has a step every {_hours_in_words(spacing)}; it must be daily.")
    kept_steps = np.flatnonzero(field.stamps - field.starts >= min(full_day_minutes, DAY - HOUR))
    days = ((field.starts + field.stamps) // 2 // DAY * DAY)[kept_steps]
    description = f"{_day_in_words(field, options)}, by its time bounds"
    if field.role == "pr":
        _check_rain_method(field, DAY, options)
        is_raw_amount = field.raw_reanalysis and not _rate_period(field, options)
        if is_raw_amount and full_day_minutes < DAY - HOUR and not options.rain_accumulation:
            raise _missing_hours_error(field, DAY - full_day_minutes)
    if incomplete_count := field.stamps.size - kept_steps.size:
        field, description = (
            _select_steps(field, kept_steps),
            f"{description}; incomplete days left out: {incomplete_count}",
        )
    return TimedField(field, days, days + DAY, description)


def _unbounded_days(field: Field, options: ReadOptions) -> TimedField:
    """Return the spans of a daily field that has no time bounds."""
    days = field.stamps // DAY * DAY
    if field.role == "pr" and options.rain_accumulation == "daily_total":
        if (field.stamps % DAY).any():
            raise InputError(f"{field.label}: a running total gives a day's rain only at 00:00.")
        return TimedField(field, days - DAY, days, SINCE_MIDNIGHT)
    if field.role == "pr" and options.rain_accumulation == "run_total":
        return TimedField(field, np.full_like(days, days.min() - DAY), days, SINCE_THE_START)
    if field.role == "pr" and field.method == "point" and options.rain_accumulation != "whole_day":
        raise InputError(
            f"{field.label} has one step a day, each of one moment or, in raw ERA5, of one hour's rain. "
            f'{ASK} "daily_total" (ERA5-Land at 00:00) or "whole_day" (already summed by day).'
        )
    if field.role == "pr":
        _check_rain_method(field, DAY, options)
    return TimedField(field, days, days + DAY, f"{_day_in_words(field, options)}, on the date of its stamp")


def _is_snapshot(field: Field, options: ReadOptions) -> bool:
    """Return whether the field is temperature at single moments that the user has not declared daily."""
    stated_daily = options.rain_accumulation == "whole_day" or (options.tas and not field.raw_reanalysis)
    return field.role == "tas" and field.method == "point" and not stated_daily


def is_daily_snapshot(field: Field, options: ReadOptions) -> bool:
    """Return whether the field has one moment's temperature a day, which is not the day's mean."""
    daily = field.starts is None and (_median_spacing(field.stamps) or 0) >= DAY - 2 * HOUR
    return daily and _is_snapshot(field, options)


def _is_daily(field: Field, pooled_spacing: int | None, options: ReadOptions) -> bool:
    """Return whether a field without bounds is daily. Raise `InputError` if it is too sparse to make days."""
    spacing = _median_spacing(field.stamps) or pooled_spacing or DAY
    if spacing >= DAY - 2 * HOUR and not _is_snapshot(field, options):
        return True
    if spacing > LONGEST_SUB_DAILY_STEP and field.stamps.size > 1:
        raise InputError(
            f"{field.label} has a step every {spacing / HOUR:g} hours from "
            f"{timestamp_of(field.stamps.min())}; a day's values need one at least every 6 hours."
            + (ALREADY_DAILY if spacing >= DAY - 2 * HOUR else "")
        )
    return False


def _check_spacing(fields: Sequence[Field]) -> None:
    """Raise `InputError` if steps without bounds are several days apart, even with one step in each file.

    Such steps are totals or means of several days.
    """
    unbounded = [field for field in fields if field.starts is None]
    short_fields = [field for field in unbounded if field.stamps.size <= FEW_STEPS]
    by_origin = defaultdict(list)
    for field in short_fields:
        by_origin[field.origin].append(field)
    for group in (*([one] for one in unbounded), *by_origin.values(), short_fields):
        if not group:
            continue
        stamps = np.unique(np.concatenate([field.stamps for field in group]))
        if stamps.size <= FEW_STEPS and len(group) < len(fields):
            continue
        days = round((_median_spacing(stamps) or 0) / DAY)
        if days > (1 if group[0].role == "pr" else 2):
            files = f" with {len(group) - 1} more files" if len(group) > 1 else ""
            raise InputError(f"{group[0].label}{files} has a step every {days} days; it must be daily.")


def _check_lengths(fields: Sequence[Field]) -> None:
    """Raise `InputError` for windows of several days, unless they share a start, as a running total's do."""
    bounded = [(field, field.starts) for field in fields if field.starts is not None]
    long_fields = [
        (field, starts) for field, starts in bounded if np.median(field.stamps - starts) > DAY + HOUR
    ]
    if not long_fields:
        return
    windows = {pair for f, starts in bounded for pair in zip(starts.tolist(), f.stamps.tolist(), strict=True)}
    windows_by_start = Counter(start for start, _ in windows)
    for field, starts in long_fields:
        if field.role != "pr" or all(windows_by_start[start] == 1 for start in starts.tolist()):
            days = np.median(field.stamps - starts) / DAY
            raise InputError(f"{field.label} has one value for every {days:.2g} days; it must be daily.")


def _complete_day_length(fields: Sequence[Field]) -> int | None:
    """Return the minutes that a complete day's bounds span, or None unless the fields have one step a day."""
    windows = [np.c_[field.starts, field.stamps] for field in fields if field.starts is not None]
    if not windows or any(field.exact_windows for field in fields):
        return None
    starts, ends = np.unique(np.concatenate(windows), axis=0).T
    longest = int((ends - starts).max())
    one_a_day = np.unique((starts + ends) // 2 // DAY).size == starts.size
    return longest if one_a_day and SHORTEST_BOUNDED_DAY <= longest <= DAY + HOUR else None


def _with_whole_windows(field: Field, options: ReadOptions) -> Field:
    """Return sums of a few hours' rain with bounds that meet. Any other field is returned as it is.

    cdo's `timselsum` gives the first and last stamps as bounds, which leaves one step between two sums.
    """
    if field.starts is None or field.exact_windows or (field.role, field.method) != ("pr", "sum"):
        return field
    gaps = np.unique(field.starts[1:] - field.stamps[:-1])
    if gaps.size != 1 or not 0 < gaps[0] <= HOUR or _rate_period(field, options):
        return field
    if (field.stamps - field.starts).max() >= SHORTEST_BOUNDED_DAY:
        return field
    # Sums that start at 00:00 make days as `daysum` does.
    shift = gaps[0] if (field.starts % DAY == 0).any() else 0
    return replace(field, starts=field.starts - gaps[0] + shift, stamps=field.stamps + shift)


def _windows_in_words(field: Field) -> str:
    """Return how days are made from a field's own time windows, in words for the user."""
    assert field.starts is not None
    if field.role != "pr":
        return f"one value for each {_hours_in_words(np.median(field.stamps - field.starts))}; {OF_THE_DAY}"
    return "the rain within each step's own window, joined into days"


def infer_spans(fields: Sequence[Field], options: ReadOptions) -> Iterator[TimedField]:
    """Yield each field with the span of time that each of its steps covers. All must have the same role.

    The order may differ from that of `fields`. Raise `InputError` if their steps cannot make whole days.
    """
    if not fields:
        return
    fields = [_with_whole_windows(field, options) for field in fields]
    _check_spacing(fields)
    _check_lengths(fields)
    single_stamps = [field.stamps for field in fields if field.stamps.size == 1]
    pooled_spacing = _median_spacing(np.concatenate(single_stamps)) if single_stamps else None
    # A short file may hold nothing but an incomplete day, which only the others show.
    pooled_day = _complete_day_length(fields) or _complete_day_length(
        [one for one in fields if one.stamps.size <= FEW_STEPS]
    )
    sub_daily, daily = [], []
    for field in fields:
        if field.starts is None:
            if _is_daily(field, pooled_spacing, options):
                yield _unbounded_days(field, options)
                daily.append(field)
            else:
                sub_daily.append(field)
            continue
        lengths = field.stamps - field.starts
        if (abs(lengths - DAY) <= HOUR).all():
            yield _bounded_days(field, DAY, options)
        elif (
            full_day_minutes := _complete_day_length([field]) if field.stamps.size > FEW_STEPS else pooled_day
        ):
            yield _bounded_days(field, full_day_minutes, options)
        elif field.role != "pr" or _has_reliable_windows(field):
            if field.role == "pr":
                _check_rain_method(field, int(np.median(lengths)), options)
            yield TimedField(field, field.starts, field.stamps, _windows_in_words(field))
        else:
            sub_daily.append(field)
    _check_not_running_total(daily, options)
    if not sub_daily:
        return
    spacing = _median_spacing(np.concatenate([field.stamps for field in sub_daily])) or HOUR
    if sub_daily[0].role == "pr":
        for grid in dict.fromkeys(field.grid for field in sub_daily):  # ERA5 may come beside ERA5-Land
            yield from _sub_daily_rain([one for one in sub_daily if one.grid == grid], options, spacing)
        return
    for field in sub_daily:
        description = f"one value every {_hours_in_words(spacing)}; {OF_THE_DAY}"
        yield TimedField(field, field.stamps - spacing * (field.role != "tas"), field.stamps, description)


def _has_reliable_windows(field: Field) -> bool:
    """Return whether the time bounds of a field of rain can be believed."""
    # GRIB from the CDS labels ERA5-Land's running totals as single hours, like ERA5's.
    assert field.starts is not None
    return not (field.raw_reanalysis and (field.stamps - field.starts <= HOUR).all())
