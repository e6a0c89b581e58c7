"""Select the years of weather over which a plan is scored."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

import xarray as xr

from regionalsim.core.days import YEAR, Days, Event
from regionalsim.models.planning import LEAST_YEARS, TooFewYearsError


def _latest_years(starts: Sequence[int], most: int) -> list[slice]:
    """Return slices for the last `most` years between consecutive `starts`, or raise if too few."""
    years = [slice(start, stop) for start, stop in pairwise(starts)]
    if len(years) < LEAST_YEARS:
        raise TooFewYearsError(
            f"A plan is judged over at least {LEAST_YEARS} whole years of weather, and this has {len(years)}."
        )
    return years[-most:]


def latest_whole_years(weather: xr.Dataset, most: int) -> xr.Dataset:
    """Return the weather's latest years of 365 days, at most `most` of them."""
    days = weather.sizes["time"]
    years = _latest_years(range(days % YEAR, days + 1, YEAR), most)
    return weather.isel(time=slice(years[0].start, None))


def years_starting_on(days: Days, most: int, month_day: str) -> list[slice]:
    """Return slices of `days` for the latest whole years that start on "MM-DD", at most `most` of them."""
    with_day_after = days.append(days[-1:] + dt.timedelta(days=1))
    return _latest_years(Event(yearly=month_day).positions_within(with_day_after), most)
