"""What the two planners share: their settings, and running candidates on a block of cells."""

import datetime as dt
from collections.abc import Callable
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR, Event
from regionalsim.core.engine import Maps, Simulator
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, NonNegative, Positive, Section, Share
from regionalsim.core.trials import Trials, in_modelled_cells
from regionalsim.models.ostertagia.parameters import DrugName

LEAST_YEARS = 3
MonthDay = Annotated[str, AfterValidator(lambda text: Event(yearly=text).yearly)]
Dates = Annotated[
    tuple[MonthDay, ...], Field(min_length=1, max_length=36), AfterValidator(lambda d: tuple(sorted(set(d))))
]
MONTHLY = tuple(f"{month:02d}-01" for month in range(1, 13))


class Planning(Section):
    years: Annotated[Count, Field(ge=LEAST_YEARS)] = 10
    drug: DrugName = "ivermectin"
    most_doses: Annotated[Count, Field(le=4)] = 4
    dose_dates: Dates = MONTHLY
    spray_dates: Dates = MONTHLY
    spray_doses: Annotated[tuple[Annotated[Positive, Field(le=2)], ...], Field(min_length=1)] = (1, 2)
    most_sprays: Annotated[Count, Field(le=2)] = 2
    paint_date: MonthDay = "04-01"
    paint_every_years: tuple[Count, ...] = (1, 2, 3, 4, 5, 6)
    spray_last_years: tuple[Count, ...] = (2,)
    target_peak_share: Share = 0.1
    paint_price: NonNegative = 0.77  # US$ a square metre, in 2023
    spray_price: NonNegative = 0.0096


def whole_years(weather: xr.Dataset, most: int, first_day_of_year: int | None = None) -> xr.Dataset:
    """The latest years of the weather; with a day of the year, years that start on it."""
    days = weather.indexes["time"]
    if first_day_of_year is None:
        starts = np.arange(len(days) % YEAR, len(days) + 1, YEAR)
    else:
        day_after = (days[-1] + dt.timedelta(days=1)).timetuple().tm_yday
        following = np.append(days.day_of_year, day_after)
        starts = np.flatnonzero(np.equal(following, first_day_of_year))
    if len(starts) <= LEAST_YEARS:
        raise ModelInputError(
            f"A plan is judged over at least {LEAST_YEARS} whole years of weather, and this has "
            f"{max(len(starts) - 1, 0)}."
        )
    return weather.isel(time=slice(starts[-most - 1 :][0], starts[-1]))


def search_cells(
    recipe: Callable[[], Simulator],
    search: Callable[[Trials], Floats],
    names: list[str],
    weather: xr.Dataset,
    maps: Maps | None,
) -> xr.Dataset:
    """`search` gives (row, name) for each block of cells."""
    results = in_modelled_cells(recipe, search, weather, maps, axes={"result": names}, dtype="f4")
    found = results.to_dataset("result")
    return found.assign_attrs(years=round(weather.sizes["time"] / 365.25))
