"""The public functions that run the models on xarray weather. Results are lazy if the weather is.

`weather` is a Dataset with daily `tas` (°C) and `pr` (mm/day) along `time`, and any other dimensions.
Models start on its first day, and nothing is repeated. A cell is missing from its first NaN on.

`maps` give parameters cell by cell, as in `{"house.dogs": dogs}`. Each is a number, or a DataArray on the
weather's own coordinates and without `time`. NaN leaves a cell missing. Cells where `maps["region"]` is
false, 0 or NaN are skipped. A dimension that the weather lacks is a sweep: with
`xr.DataArray([0, 2, 4], dims="dogs")`, every cell is run with each value.

These raise `ModelInputError`. Values count only in cells that are run, and lazy ones when computed.

| in | refused |
|---|---|
| `time` | anything but one step a day, in order |
| `tas` | a `units` attribute other than °C; values under −80 or over 75 |
| `tas` without `units` | over 55 on more than a quarter of a cell's days, as °F would be |
| `pr` | a `units` attribute other than mm a day; values under −0.1 or over 9,000; 999 and 999.9 |
| `pr` without `units` | some rain but never over 0.3 in any cell, in 180 days or more, as metres would be |
| `lat` | values beyond ±90, in the *Ostertagia* models |
| a map's values | what the parameter cannot take as one number; a negative region; infinities |
| a map's fill values | ±999, ±999.9, ±9999, ±99999, ±32767, −32768, 65535, −99, −99.9; sizes from 2³¹ − 1 |
| a map's layout | other coordinates than the weather's; its cells under other names, such as `y` and `x` |

Rain that slight over 60 days or more gives a warning, whatever its label.
Wrong units that look plausible cannot be told, so set `units`. It also spares lazy rain one extra
reading of all its cells.
"""

from typing import Any, Literal, get_args

import xarray as xr

from regionalsim.core.days import YEAR
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import check_map_names, in_one_time_chunk, site_maps
from regionalsim.core.simulator import Maps
from regionalsim.models.base import Model
from regionalsim.models.registry import Parameters, model_named, with_changes
from regionalsim.models.triatoma.chagas import infection_over_time, transmission_potential
from regionalsim.models.triatoma.growth import colony_growth
from regionalsim.models.triatoma.models import BITES, CHAGAS_R0
from regionalsim.models.triatoma.presence import presence_index, presence_predictors

HabitatName = Literal["house", "coop"]
Preset = Literal["field", "published"]


def _simulate_model(model: Model, weather: xr.Dataset, maps: Maps | None) -> xr.Dataset:
    """Return all the model's outputs, after refusing any map that the model does not take."""
    check_map_names(model.simulator(), maps)
    return simulate(model.simulator, weather, maps=maps)


def model_series(model: Model, weather: xr.Dataset, maps: Maps | None = None) -> xr.Dataset:
    """Return the model's published daily series, labelled and in the weather's order of dimensions."""
    series = _simulate_model(model, weather, maps).transpose(*weather["tas"].dims, ...)
    return xr.Dataset({one.name: one.label(series[one.name]) for one in model.series})


def _checked_parameters(parameters: Parameters | None, preset: Preset | None = None) -> Parameters:
    """Return the caller's parameters, or the defaults, with `preset` applied if it is given."""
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
    return with_changes(parameters, {"ostertagia": {"preset": preset}})


def _colony_model(habitat: HabitatName, parameters: Parameters | None) -> Any:
    """Return the model of the house or of the coop, configured with the caller's parameters."""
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
    """Return the daily infective *Ostertagia* larvae per kg of herbage in the reference paddock.

    The paddock starts clean and is contaminated at a set rate, so the result shows the weather alone.

    Parameters
    ----------
    weather : xarray.Dataset
        Daily `tas` (°C) and `pr` (mm/day). `lat` or `latitude` (degrees north) sets the hemisphere, which
        is the southern without it.
    parameters : Parameters, optional
        Its sections `ostertagia` and `pasture` apply.
    preset : {"field", "published"}, optional
        Replaces the preset in `parameters`, which is "field" unless set. "published" has the thesis's
        mortality on grass and lets every larva establish.
    maps : dict of xarray.DataArray, optional
        `region`, and `lat` in place of the weather's.

    Returns
    -------
    xarray.DataArray
        `pasture_l3`, in larvae per kg of dry herbage, on the weather's dimensions.

    Raises
    ------
    ModelInputError
        If an argument cannot be used.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    Chaparro, M. A. E. (2011). Un modelo matemático parametrizado con sistemas de inferencia difusa para el
    estudio de la dinámica poblacional del parásito Ostertagia ostertagi en bovinos. Doctoral thesis,
    Universidad Nacional del Sur, chapters III and IV.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=90)
    >>> weather = xr.Dataset({"tas": 15.0, "pr": 5.0}, {"lat": -37.3}).expand_dims(time=days)
    >>> round(regionalsim.pasture_infectivity(weather).sel(time="2021-06-29").item())
    4694
    """
    model = model_named("pasture", _checked_parameters(parameters, preset))
    return model_series(model, weather, maps)["pasture_l3"]


def herd_burden(
    weather: xr.Dataset,
    *,
    parameters: Parameters | None = None,
    preset: Preset | None = None,
    maps: Maps | None = None,
) -> xr.Dataset:
    """Return the daily *Ostertagia* burden of calves whose own worms contaminate their paddock.

    Newly weaned calves enter a clean paddock on the first day, and again each year on `herd.entry_day`,
    when `herd.carry_over` of its larvae remain.

    Parameters
    ----------
    weather : xarray.Dataset
        Daily `tas` (°C) and `pr` (mm/day), with `lat` or `latitude` (degrees north) for the day's length.
    parameters : Parameters, optional
        Its sections `ostertagia` and `herd` apply; doses are in `herd.doses`.
    preset : {"field", "published"}, optional
        Replaces the preset in `parameters`, which is "field" unless set. "published" has the thesis's
        mortality on grass and lets every larva establish.
    maps : dict of xarray.DataArray, optional
        `region`, and `lat` in place of the weather's.

    Returns
    -------
    xarray.Dataset
        `herd_worms` (adults per calf), `herd_inhibited` (arrested larvae per calf) and `herd_epg` (eggs per
        gram of faeces), on the weather's dimensions.

    Raises
    ------
    ModelInputError
        If an argument cannot be used, or there is no latitude.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    Chaparro, M. A. E. (2011). Un modelo matemático parametrizado con sistemas de inferencia difusa para el
    estudio de la dinámica poblacional del parásito Ostertagia ostertagi en bovinos. Doctoral thesis,
    Universidad Nacional del Sur, chapters III to VII.

    Examples
    --------
    A dose of 95% efficacy on the first day leaves 5,000 × 0.05 worms, of which 2.5% die that day:

    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=90)
    >>> weather = xr.Dataset({"tas": 15.0, "pr": 5.0}, {"lat": -37.3}).expand_dims(time=days)
    >>> dosed = regionalsim.Parameters(herd={"doses": [{"drug": "levamisole", "date": "2021-04-01"}]})
    >>> regionalsim.herd_burden(weather, parameters=dosed).herd_worms[0].item()
    243.75
    """
    return model_series(model_named("herd", _checked_parameters(parameters, preset)), weather, maps)


def vinchuca_abundance(
    weather: xr.Dataset,
    habitat: HabitatName = "house",
    *,
    parameters: Parameters | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Return the daily number of *Triatoma infestans* in an infested house or hen coop.

    The first two years or so still show the standard start of 300 eggs and insects.

    Parameters
    ----------
    weather : xarray.Dataset
        Daily outdoor `tas` (°C). Rain is not used.
    habitat : {"house", "coop"}, default "house"
        The reference dwelling: 5 people and 2 dogs, or 4 hens.
    parameters : Parameters, optional
        Its section `triatoma` and the habitat's apply; the latter holds sprays and paint.
    maps : dict of xarray.DataArray, optional
        `region` and, after "house." or "coop.": `people`, `dogs` and `hens` (in a dwelling),
        `immigrant_females` (a year; negative if they leave), and `resistance` and `stage_resistance`
        (ratios; 1 is a susceptible strain).

    Returns
    -------
    xarray.DataArray
        `vinchuca_house` or `vinchuca_coop`, in nymphs and adults per dwelling, on the dimensions of the
        weather and then of any sweep.

    Raises
    ------
    ModelInputError
        If an argument cannot be used.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    Ferrieres, S. A. (2023). Modelado del ciclo de vida de Triatoma infestans y su control vectorial.
    Doctoral thesis, Universidad Nacional de Córdoba, chapters 3 to 5.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=1460)
    >>> weather = xr.Dataset({"tas": 24.0}).expand_dims(time=days)
    >>> dogs = xr.DataArray([0, 2, 4], dims="dogs")
    >>> bugs = regionalsim.vinchuca_abundance(weather, maps={"house.dogs": dogs})
    >>> bugs.isel(time=-1).round().values.tolist()
    [372.0, 729.0, 1088.0]
    """
    return model_series(_colony_model(habitat, parameters), weather, maps)[f"vinchuca_{habitat}"]


def vinchuca_growth(
    weather: xr.Dataset,
    habitat: HabitatName = "house",
    *,
    parameters: Parameters | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Return the yearly growth factor of a closed, untreated vinchuca colony that never lacks blood.

    Parameters
    ----------
    weather : xarray.Dataset
        At least 1,460 days of outdoor `tas` (°C).
    habitat : {"house", "coop"}, default "house"
        The reference dwelling: 5 people and 2 dogs, or 4 hens.
    parameters : Parameters, optional
        Its section `triatoma` and the habitat's apply.
    maps : dict of xarray.DataArray, optional
        `region`. The other maps of `vinchuca_abundance` may be there but are not read, since hosts,
        migrants and sprays play no part.

    Returns
    -------
    xarray.DataArray
        `vinchuca_growth`, a factor per year, without `time`: the cube root of the last 365 days' mean
        abundance over that of three years before. Below 1, a colony needs immigrants to last.

    Raises
    ------
    ModelInputError
        If an argument cannot be used, or the weather is too short.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    The measure is this project's own, on the colony of
    Ferrieres, S. A. (2023). Modelado del ciclo de vida de Triatoma infestans y su control vectorial.
    Doctoral thesis, Universidad Nacional de Córdoba, chapters 3 and 4.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=1460)
    >>> weather = xr.Dataset({"tas": 24.0}).expand_dims(time=days)
    >>> round(regionalsim.vinchuca_growth(weather, "house").item(), 1)
    12.1
    """
    model = _colony_model(habitat, parameters)
    check_map_names(model.simulator(), maps)
    return colony_growth(model.triatoma, model.habitat, weather, maps).rename("vinchuca_growth")


def vinchuca_presence(
    weather: xr.Dataset,
    *,
    housing: xr.DataArray | float | None = None,
    parameters: Parameters | None = None,
    maps: Maps | None = None,
) -> xr.DataArray:
    """Return an index of where vinchucas are likely to be found, fitted to finds since 2000.

    It says where to look. `vinchuca_abundance` says when and how many, in a house that has them.

    Parameters
    ----------
    weather : xarray.Dataset
        At least five years of outdoor `tas` (°C) and `pr` (mm/day), as observed.
    housing : xarray.DataArray or float, optional
        The share of households with a cane, straw or mud roof, from 0 to 1. Without it, or where it is
        NaN, the index is that of the weather alone.
    parameters : Parameters, optional
        Only its section `presence` applies: the house is always the untreated reference.
    maps : dict of xarray.DataArray, optional
        `region`.

    Returns
    -------
    xarray.DataArray
        `vinchuca_presence`, without `time`: the odds of a recorded find, relative to a place with 100 bugs
        in the reference house, 500 mm of rain a year and 2% of such roofs. It is no share of infested
        houses. Presence is possible from 0.3, likely from 1 and very likely from 3.

    Raises
    ------
    ModelInputError
        If an argument cannot be used, or the weather is too short.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    The index is this project's own, fitted to the records of
    Ceccarelli, S. and others (2022). DataTri. doi:10.46471/gigabyte.62.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2020-01-01", "2025-12-31")
    >>> dry, wet = (xr.Dataset({"tas": 22.0, "pr": mm}).expand_dims(time=days) for mm in (2.0, 4.0))
    >>> round((regionalsim.vinchuca_presence(dry) / regionalsim.vinchuca_presence(wet)).item(), 1)
    5.1
    """
    index = _checked_parameters(parameters).presence
    return index.label(presence_index(index, presence_predictors(index, weather, maps, housing=housing)))


def chagas_potential(
    weather: xr.Dataset, *, parameters: Parameters | None = None, maps: Maps | None = None
) -> xr.Dataset:
    """Return the potential of *Trypanosoma cruzi* to spread in an infested house in the last 365 days.

    It has not been tested against field data. Use it to compare places, not to count cases.

    Parameters
    ----------
    weather : xarray.Dataset
        At least 365 days of outdoor `tas` (°C), and better three years, for the colony to settle.
    parameters : Parameters, optional
        Its sections `triatoma`, `house` and `transmission` apply.
    maps : dict of xarray.DataArray, optional
        As for `vinchuca_abundance` in a house.

    Returns
    -------
    xarray.Dataset
        `bites_per_person` (a day; NaN without people) and `chagas_r0` (no unit), without `time`.

    Raises
    ------
    ModelInputError
        If an argument cannot be used, or the weather is too short.
        Bad values in lazy input raise when it is computed.

    References
    ----------
    The coupling of the colony to transmission is this project's own. R0 has the form given by
    Basáñez, M.-G. and Rodríguez, D. J. (2004). Dinámica de transmisión y modelos matemáticos en
    enfermedades transmitidas por vectores. Entomotropica 19(3):113-134, equation 3.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=1460)
    >>> weather = xr.Dataset({"tas": 24.0}).expand_dims(time=days)
    >>> round(regionalsim.chagas_potential(weather).bites_per_person.item(), 1)
    5.7
    """
    model = _colony_model("house", parameters)
    colony = _simulate_model(model, weather, maps).assign(tas=in_one_time_chunk(weather["tas"]))
    if colony.sizes["time"] < YEAR:
        raise ModelInputError(f"The transmission potential needs at least {YEAR} days of weather.")
    last_year, hosts = colony.isel(time=slice(-YEAR, None)), site_maps(model.simulator(), weather, maps)
    bites, r0 = transmission_potential(model.transmission, model.triatoma, model.house, last_year, hosts)
    return xr.Dataset({BITES.name: BITES.label(bites), CHAGAS_R0.name: CHAGAS_R0.label(r0)})


def chagas_infection(weather: xr.Dataset, *, parameters: Parameters | None = None) -> xr.Dataset:
    """Return the daily course of *Trypanosoma cruzi* infection in one infested house.

    By default half the dogs and nobody else start infected, which is an illustration and not an estimate.

    Parameters
    ----------
    weather : xarray.Dataset
        Daily outdoor `tas` (°C) at one site, with `time` as its only dimension.
    parameters : Parameters, optional
        Its sections `triatoma`, `house` and `transmission` apply.

    Returns
    -------
    xarray.Dataset
        `bites_per_person` (a day) and the shares (0-1) `infected_bugs`, `infected_people` and
        `infected_dogs`. Those of a host that the house lacks are NaN. It is never lazy.

    Raises
    ------
    ModelInputError
        If an argument cannot be used, or the weather has more than one site.

    References
    ----------
    The infection equations are those of Spagnuolo, Shillor and Stryker (2011), as reported by
    Ferrieres, S. A. (2023). Modelado del ciclo de vida de Triatoma infestans y su control vectorial.
    Doctoral thesis, Universidad Nacional de Córdoba, section 2.4.

    Examples
    --------
    >>> import regionalsim, xarray as xr
    >>> days = xr.date_range("2021-04-01", periods=365)
    >>> weather = xr.Dataset({"tas": 24.0}).expand_dims(time=days)
    >>> round(regionalsim.chagas_infection(weather).infected_dogs[-1].item(), 2)
    0.92
    """
    model = _colony_model("house", parameters)
    colony = _simulate_model(model, weather, None).assign(tas=weather["tas"])
    if set(colony.dims) != {"time"}:
        raise ModelInputError("Infection over time is for one site: select a single cell first.")
    return infection_over_time(model.transmission, model.triatoma, model.house, colony.compute())
