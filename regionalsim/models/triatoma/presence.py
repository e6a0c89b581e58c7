"""Where vinchucas are likely to be found: this project's own statistical index. See docs/presence.md."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.days import MEAN_YEAR, YEAR, last_whole_years
from regionalsim.core.engine import Maps, Simulator, simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import check_map_names, checked_days, site_maps
from regionalsim.core.limits import Limits
from regionalsim.core.section import Count, Number, Positive, Section, Share, Thresholds
from regionalsim.core.statistics import classes
from regionalsim.core.variables import in_group
from regionalsim.core.words import Text, text
from regionalsim.models.base import Distribution, Survey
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
    bugs: Exponent = 1.5
    rain: Exponent = -2.35


class HousingExponents(Section):
    bugs: Exponent = 1.05
    rain: Exponent = -1.5
    housing: Exponent = 0.43


class PresenceIndex(Section):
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

    def has_years_in(self, days: int) -> bool:
        return days >= self.least_years * YEAR

    def label(self, values: xr.DataArray) -> xr.DataArray:
        title, unit = text("vinchuca.presence.index"), text("vinchuca.presence.unit")
        return in_group(
            GROUP, WHERE_FOUND.index, title, unit=unit, legend="odds", breaks=self.thresholds
        ).label(values)


def _reference_house() -> Simulator:
    """Its kernel reads neither the rain nor the housing, but with them it has both checked."""
    house = colony_simulator(Triatoma(), House())
    site, limits = {**house.site, HOUSING.name: 0.0}, {HOUSING.name: Limits(ge=0, le=1)}
    return replace(house, uses_rain=True, site=site, site_limits=limits)


def predictors(
    index: PresenceIndex,
    weather: xr.Dataset,
    maps: Maps | None = None,
    *,
    housing: xr.DataArray | float | None = None,
    reference_house: xr.DataArray | None = None,
) -> xr.Dataset:
    """`bugs` in the untreated reference house, `rain` in mm a year, and `housing`, which may be NaN.

    Each is over its reference value, and the means are of the last whole years.
    `reference_house` spares running that again.
    """
    days = len(checked_days(weather))
    if not index.has_years_in(days):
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
    """The odds of a recorded find, from `predictors`."""
    bugs, rain, housing = relative["bugs"], relative["rain"], relative["housing"]
    alone, housed = index.weather_alone, index.with_housing
    with_housing = bugs**housed.bugs * rain**housed.rain * housing**housed.housing
    return with_housing.where(housing.notnull(), bugs**alone.bugs * rain**alone.rain).astype("f4")


@dataclass(frozen=True)
class VinchucaPresence(Distribution):
    presence: PresenceIndex

    district_share = HOUSING

    def maps(self, survey: Survey) -> list[xr.DataArray]:
        if self.warnings(survey.observed_days):
            return []
        relative = predictors(
            self.presence.model_copy(update={"least_years": 1}),  # days after the checkpoint count too
            survey.observed,
            {"region": survey.maps["region"]},
            housing=survey.maps.get(HOUSING.name),
            reference_house=survey.reference_series.get("vinchuca_house"),
        )
        odds, thresholds = presence_index(self.presence, relative), self.presence.thresholds
        classed = xr.apply_ufunc(
            classes, odds, kwargs={"thresholds": thresholds}, dask="parallelized", output_dtypes=["f4"]
        )
        title, unit = text("vinchuca.presence.classes"), text("vinchuca.presence.unit")
        variable = in_group(
            GROUP, WHERE_FOUND.classes, title, unit=unit, legend="presence", breaks=thresholds
        )
        return [variable.label(classed), self.presence.label(odds)]

    def warnings(self, observed_days: int) -> list[Text]:
        if self.presence.has_years_in(observed_days):
            return []
        return [text("vinchuca.presence.too_few_years", years=self.presence.least_years)]
