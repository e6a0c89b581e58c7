"""Time coordinates of any CF calendar, as real dates."""

import math

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array
from grids.weather.reading.field import epoch_minutes


def gregorian_stamps(times: Array, label: str) -> tuple[Array, Array, str]:
    """Return real times in minutes since 1970, the file's step behind each, and the file's calendar.

    In a no-leap calendar 29 February repeats the 28th. In a 360-day one each real day takes the
    day at the same share of the year, so five or six days a year are repeated.

    Steps without a date are dropped, and so is 29 February in a year that has none.
    """
    if times.dtype.kind == "M":
        dated_steps = np.flatnonzero(~np.isnat(times))
        return epoch_minutes(times[dated_steps]), dated_steps, "standard"
    calendar = getattr(times[0], "calendar", None)
    if calendar is None:
        raise InputError(f"{label}: the time coordinate has no dates; it needs CF time units.")
    stamps, steps = [], []
    for step, time in enumerate(times):
        new_year = pd.Timestamp(time.year, 1, 1)
        year_days = 365 + new_year.is_leap_year
        if calendar == "360_day":
            first = math.ceil((time.dayofyr - 1) * year_days / 360)
            stop = math.ceil(time.dayofyr * year_days / 360)
            days = [new_year + pd.Timedelta(days=day) for day in range(first, stop)]
        elif (time.month, time.day) == (2, 29) and year_days == 365:
            days = []
        else:
            days = [pd.Timestamp(time.year, time.month, time.day)]
            if calendar == "noleap" and (time.month, time.day, year_days) == (2, 28, 366):
                days.append(pd.Timestamp(time.year, 2, 29))
        stamps += [day + pd.Timedelta(hours=time.hour, minutes=time.minute) for day in days]
        steps += [step] * len(days)
    return epoch_minutes(stamps), np.array(steps), calendar


def gregorian_windows(bounds: Array, label: str) -> tuple[Array, Array, Array, str]:
    """Return the real starts and ends of (step, 2) time bounds, the step behind each, and the calendar.

    Times are in minutes since 1970.
    """
    first, last = bounds.min(axis=1), bounds.max(axis=1)
    if bounds.dtype.kind == "M":
        dated_steps = np.flatnonzero(~np.isnat(first))
        return epoch_minutes(first[dated_steps]), epoch_minutes(last[dated_steps]), dated_steps, "standard"
    # A window moves with its middle, since its end may lie on a day that is moved elsewhere.
    lengths = epoch_minutes(np.datetime64(0, "s") + (last - first).astype("timedelta64[s]"))
    halves = lengths // 2
    middles, steps, calendar = gregorian_stamps(first + halves.astype("timedelta64[m]").astype(object), label)
    starts = middles - halves[steps]
    return starts, starts + lengths[steps], steps, calendar
