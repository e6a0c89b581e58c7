"""Map the range of *Ostertagia*. It is a temperate worm, and the model was built at Tandil."""

from dataclasses import dataclass

import xarray as xr

from regionalsim.core.days import YEAR, last_whole_years
from regionalsim.core.section import Number, Section
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text, text
from regionalsim.models.base import Distribution, DistributionInputs
from regionalsim.models.ostertagia.species import IN_RANGE, ON_PASTURE


class PastureRange(Section):
    """The long-run mean temperature (°C) below which a place is in the worm's range."""

    # °C. The worm dominates at Tandil and Anguil (15-16), and a survey found none in Corrientes (22).
    mean_below: Number = 20


def _long_run_mean(tas: xr.DataArray) -> xr.DataArray:
    """Return the mean temperature (°C) of the last whole years."""
    return tas.isel(time=last_whole_years(tas.sizes["time"])).mean("time", skipna=False, dtype="f8")


@dataclass(frozen=True)
class OstertagiaRange(Distribution):
    """The distribution of *Ostertagia*: a map that is 1 where the climate is cool enough, or else 0."""

    pasture_range: PastureRange

    def maps(self, inputs: DistributionInputs) -> list[xr.DataArray]:
        """Return the map that is 1 where the long-run mean temperature is under the limit, or else 0."""
        mean, limit = _long_run_mean(inputs.history["tas"]), self.pasture_range.mean_below
        variable = Variable(
            IN_RANGE,
            text("ostertagia.range.title"),
            text("ostertagia.range.unit", limit=limit),
            legend="range",
            breaks=(1,),
            group=ON_PASTURE.title,
        )
        return [variable.label((mean < limit).astype("f4").where(inputs.maps["region"] & mean.notnull()))]

    def site_warnings(self, weather: xr.Dataset) -> list[Text]:
        """Return a warning if the site is too warm for the worm, or has too little weather to tell."""
        limit = self.pasture_range.mean_below
        if weather.sizes["time"] < YEAR:
            return [text("ostertagia.range.site_unknown", limit=limit)]
        mean = _long_run_mean(weather["tas"]).item()
        shown = Text(f"{mean:.1f}", f"{mean:.1f}".replace(".", ","))
        return [] if mean < limit else [text("ostertagia.range.site_beyond", mean=shown, limit=limit)]
