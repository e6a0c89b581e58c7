"""Compute this project's statistical index of where vinchucas are found. See docs/presence.md."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.days import MEAN_YEAR, YEAR, last_whole_years
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import check_map_names, checked_days, site_maps
from regionalsim.core.limits import Limits
from regionalsim.core.section import Count, Number, Positive, Section, Share, Thresholds
from regionalsim.core.simulator import Maps, Simulator
from regionalsim.core.statistics import classes
from regionalsim.core.variables import grouped_variable
from regionalsim.core.words import Text, text
from regionalsim.models.base import Distribution, DistributionInputs
from regionalsim.models.species import DistrictShare
from regionalsim.models.triatoma.colony import colony_simulator
from regionalsim.models.triatoma.parameters import House, Triatoma
from regionalsim.models.triatoma.species import WHERE_FOUND

GROUP = text("vinchuca.presence.group")
HOUSING = DistrictShare(
    "housing",
    part="roofs",
    whole="households",
    part_columns=("thatch roof", "roofs", "techo de paja", "techos de paja"),
    whole_columns=("households", "hogares", "total hogares", "total de hogares"),
)
Exponent = Annotated[Number, Field(ge=-10, le=10)]
SomeShare = Annotated[Share, Field(gt=0)]


class WeatherExponents(Section):
    """The exponents of the index's predictors where housing is unknown."""

    bugs: Exponent = 1.5
    rain: Exponent = -2.35


class HousingExponents(Section):
    """The exponents of the index's predictors where housing is known."""

    bugs: Exponent = 1.05
    rain: Exponent = -1.5
    housing: Exponent = 0.43


class PresenceIndex(Section):
    """The parameters of the presence index: its exponents, reference values and class thresholds."""

    weather_alone: WeatherExponents = WeatherExponents()
    with_housing: HousingExponents = HousingExponents()
    reference_bugs: Positive = 100
    reference_rain: Positive = 500  # mm a year
    reference_housing: SomeShare = 0.02
    least_rain: Positive = 100
    least_housing: SomeShare = 0.001
    mean_years: Count = 6  # of the reference house
    least_years: Count = 5  # of real weather
    thresholds: Thresholds = (0.3, 1, 3)

    def has_enough_years(self, days: int) -> bool:
        """Return whether that many days of weather are enough for the index."""
        return days >= self.least_years * YEAR

    def label(self, values: xr.DataArray) -> xr.DataArray:
        """Return the index's values with their published name and attributes."""
        title, unit = text("vinchuca.presence.index"), text("vinchuca.presence.unit")
        return grouped_variable(
            GROUP, WHERE_FOUND.index, title, unit=unit, legend="odds", breaks=self.thresholds
        ).label(values)


def _reference_house() -> Simulator:
    """Return the simulator of the untreated reference house, declared to take rain and housing."""
    # Its kernel reads neither, but declaring them makes the engine check both.
    house = colony_simulator(Triatoma(), House())
    site, limits = {**house.site, HOUSING.name: 0.0}, {HOUSING.name: Limits(ge=0, le=1)}
    return replace(house, uses_rain=True, site=site, site_limits=limits)


def presence_predictors(
    index: PresenceIndex,
    weather: xr.Dataset,
    maps: Maps | None = None,
    *,
    housing: xr.DataArray | float | None = None,
    reference_house: xr.DataArray | None = None,
) -> xr.Dataset:
    """Return the predictors `bugs`, `rain` and `housing`, each divided by its reference value.

    They are the mean bugs in the untreated reference house, the mean rain in mm a year, and the share of
    households with a thatched roof, which may be NaN. The means are of the last whole years. Pass the
    house's daily abundance as `reference_house` if it has been run already.
    """
    days = len(checked_days(weather))
    if not index.has_enough_years(days):
        raise ModelInputError(f"The presence index needs at least {index.least_years} years of weather.")
    check_map_names(replace(_reference_house(), site={}), maps)
    given = {**(maps or {}), HOUSING.name: np.nan if housing is None else housing}
    share = site_maps(_reference_house(), weather, given)[HOUSING.name]  # type: ignore[arg-type]
    if reference_house is None:
        run = simulate(_reference_house, weather, maps={**(maps or {}), HOUSING.name: share.fillna(0)})
        reference_house = run["vinchuca_house"]
    recent = reference_house.isel(time=last_whole_years(days, index.mean_years))
    rain = MEAN_YEAR * weather["pr"].isel(time=last_whole_years(days)).mean("time", skipna=False, dtype="f8")
    return xr.Dataset(
        {
            "bugs": recent.mean("time", skipna=False, dtype="f8") / index.reference_bugs,
            "rain": rain.clip(min=index.least_rain) / index.reference_rain,
            "housing": share.clip(min=index.least_housing) / index.reference_housing,
        }
    )


def presence_index(index: PresenceIndex, relative: xr.Dataset) -> xr.DataArray:
    """Return the relative odds of a recorded find, from the result of `presence_predictors`."""
    bugs, rain, housing = relative["bugs"], relative["rain"], relative["housing"]
    alone, housed = index.weather_alone, index.with_housing
    with_housing = bugs**housed.bugs * rain**housed.rain * housing**housed.housing
    return with_housing.where(housing.notnull(), bugs**alone.bugs * rain**alone.rain).astype("f4")


@dataclass(frozen=True)
class VinchucaPresence(Distribution):
    """The distribution of vinchucas: the maps of the presence index and of its classes."""

    presence: PresenceIndex

    district_share = HOUSING

    def maps(self, inputs: DistributionInputs) -> list[xr.DataArray]:
        """Return the maps of the presence classes and of the index, or none with too few years."""
        if self.warnings(inputs.observed_days):
            return []
        relative = presence_predictors(
            self.presence.model_copy(update={"least_years": 1}),  # days after the checkpoint count too
            inputs.observed,
            {"region": inputs.maps["region"]},
            housing=inputs.maps.get(HOUSING.name),
            reference_house=inputs.reference_series.get("vinchuca_house"),
        )
        odds, thresholds = presence_index(self.presence, relative), self.presence.thresholds
        classed = xr.apply_ufunc(
            classes, odds, kwargs={"thresholds": thresholds}, dask="parallelized", output_dtypes=["f4"]
        )
        title, unit = text("vinchuca.presence.classes"), text("vinchuca.presence.unit")
        variable = grouped_variable(
            GROUP, WHERE_FOUND.classes, title, unit=unit, legend="presence", breaks=thresholds
        )
        return [variable.label(classed), self.presence.label(odds)]

    def warnings(self, observed_days: int) -> list[Text]:
        if self.presence.has_enough_years(observed_days):
            return []
        return [text("vinchuca.presence.too_few_years", years=self.presence.least_years)]
