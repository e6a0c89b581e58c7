"""The models for Python users: xarray in, xarray out, lazy if the weather is.

`weather` has daily `tas` (°C) and `pr` (mm/day) along `time`, and any other dimensions. The herd needs
a `lat` coordinate; without one, the pasture is taken to be south of the equator. Models start on the
first day, and nothing is repeated.
`maps` give parameters cell by cell, as in ``{"house.dogs": dogs}``; cells where
``maps["region"]`` is false are skipped.
"""

from typing import Any, Literal, get_args

import xarray as xr

from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import check_map_names, site_maps, whole_series
from regionalsim.models.base import Model
from regionalsim.models.registry import Parameters, changed, model_named
from regionalsim.models.triatoma.chagas import infection_over_time, transmission_potential
from regionalsim.models.triatoma.growth import colony_growth
from regionalsim.models.triatoma.models import BITES, CHAGAS_R0

HabitatName = Literal["house", "coop"]
Preset = Literal["field", "published"]


def _simulated(model: Model, weather: xr.Dataset, maps: Maps | None) -> xr.Dataset:
    check_map_names(model.simulator(), maps)
    return simulate(model.simulator, weather, maps=maps)


def model_series(model: Model, weather: xr.Dataset, maps: Maps | None = None) -> xr.Dataset:
    series = _simulated(model, weather, maps).transpose(*weather["tas"].dims, ...)
    return xr.Dataset({one.name: one.label(series[one.name]) for one in model.series})


def _checked_parameters(parameters: Parameters | None, preset: Preset | None = None) -> Parameters:
    if parameters is None:
        parameters = Parameters()
    if not isinstance(parameters, Parameters):
        raise ModelInputError(
            f"parameters must be a regionalsim.Parameters, not {type(parameters).__name__}. "
            "Write, for example, Parameters(house={'dogs': 0})."
        )
    if preset is None:
        return parameters
    if preset not in get_args(Preset):
        raise ModelInputError(f"The preset is 'field' or 'published', not {preset!r}.")
    return changed(parameters, {"ostertagia": {"preset": preset}})


def _colony(habitat: HabitatName, parameters: Parameters | None) -> Any:
    if habitat not in ("house", "coop"):
        raise ModelInputError(f"The habitat is 'house' or 'coop', not {habitat!r}.")
    return model_named(habitat, _checked_parameters(parameters))


def pasture_infectivity(
    weather: xr.Dataset,
    *,
    parameters: Parameters | None = None,
    preset: Preset | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Infective larvae per kg of dry herbage, under the reference contamination."""
    model = model_named("pasture", _checked_parameters(parameters, preset))
    return model_series(model, weather, maps)["pasture_l3"]


def herd_burden(
    weather: xr.Dataset,
    *,
    parameters: Parameters | None = None,
    preset: Preset | None = None,
    maps: Maps | None = None,
) -> xr.Dataset:
    """`herd_worms` and `herd_inhibited` per calf, and `herd_epg`."""
    return model_series(model_named("herd", _checked_parameters(parameters, preset)), weather, maps)


def vinchuca_abundance(
    weather: xr.Dataset,
    habitat: HabitatName = "house",
    *,
    parameters: Parameters | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Nymphs and adults in the reference house or coop."""
    return model_series(_colony(habitat, parameters), weather, maps)[f"vinchuca_{habitat}"]


def vinchuca_growth(
    weather: xr.Dataset,
    habitat: HabitatName = "house",
    *,
    parameters: Parameters | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """The yearly factor of a closed colony over the last three years; it needs four of weather."""
    model = _colony(habitat, parameters)
    check_map_names(model.simulator(), maps)
    return colony_growth(model.triatoma, model.habitat, weather, maps).rename("vinchuca_growth")


def chagas_potential(
    weather: xr.Dataset, *, parameters: Parameters | None = None, maps: Maps | None = None
) -> xr.Dataset:
    """`bites_per_person` and `chagas_r0` over the last 365 days: a relative potential."""
    model = _colony("house", parameters)
    colony = _simulated(model, weather, maps).assign(tas=whole_series(weather["tas"]))
    if colony.sizes["time"] < YEAR:
        raise ModelInputError(f"The transmission potential needs at least {YEAR} days of weather.")
    last_year, hosts = colony.isel(time=slice(-YEAR, None)), site_maps(model.simulator(), weather, maps)
    bites, r0 = transmission_potential(model.transmission, model.triatoma, model.house, last_year, hosts)
    return xr.Dataset({BITES.name: BITES.label(bites), CHAGAS_R0.name: CHAGAS_R0.label(r0)})


def chagas_infection(weather: xr.Dataset, *, parameters: Parameters | None = None) -> xr.Dataset:
    """At one site, each day's bites per person and infected shares of bugs, people and dogs."""
    model = _colony("house", parameters)
    colony = _simulated(model, weather, None).assign(tas=weather["tas"])
    if set(colony.dims) != {"time"}:
        raise ModelInputError("Infection over time is for one site: select a single cell first.")
    return infection_over_time(model.transmission, model.triatoma, model.house, colony.compute())
