"""The years of weather over which a plan is judged."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

import xarray as xr

from regionalsim.core.days import YEAR, Days, Event
from regionalsim.models.planning import LEAST_YEARS, TooFewYearsError


def _latest_years(starts: Sequence[int], most: int) -> list[slice]:
    years = [slice(start, stop) for start, stop in pairwise(starts)]
    if len(years) < LEAST_YEARS:
        raise TooFewYearsError(
            f"A plan is judged over at least {LEAST_YEARS} whole years of weather, and this has {len(years)}."
        )
    return years[-most:]


def whole_years(weather: xr.Dataset, most: int) -> xr.Dataset:
    """The latest years of the weather, of 365 days each."""
    days = weather.sizes["time"]
    years = _latest_years(range(days % YEAR, days + 1, YEAR), most)
    return weather.isel(time=slice(years[0].start, None))


def years_from(days: Days, most: int, month_day: str) -> list[slice]:
    """The latest whole years among `days` that start on "MM-DD"."""
    with_day_after = days.append(days[-1:] + dt.timedelta(days=1))
    return _latest_years(Event(yearly=month_day).positions_within(with_day_after), most)
