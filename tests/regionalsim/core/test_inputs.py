"""Files and Python callers pass the same checks, and what is legitimate still runs."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError

import regionalsim
from grids.weather import quality
from regionalsim import ModelInputError, Parameters, pasture_infectivity, vinchuca_abundance
from regionalsim.core import inputs, limits
from regionalsim.core.cell_batches import apply_to_modelled_cells
from regionalsim.core.engine import simulate
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.members import Climate, history_weather
from regionalsim.models.registry import model_named
from regionalsim.models.triatoma.parameters import BY_CELL
from tests.support.weather import random_weather

COORDS = {"lat": [-30.0, -31.0], "lon": [-62.0, -61.0, -60.0]}
FILLS = [np.inf, -np.inf, 9.97e36, 1e20, 999, -9999, -99.9]


def grid(days=200, **options):
    weather = random_weather(1, days, (2, 3), **options).drop_vars("lat")
    return weather.rename(a="lat", b="lon").assign_coords(COORDS)


def a_map(usual, corner=None):
    values = xr.DataArray(np.full((2, 3), usual, "f4"), COORDS)
    if corner is not None:
        values[0, 0] = corner
    return values


def trials_of(name):
    def door(weather, maps=None):
        model = model_named(name)
        calendar = model.simulator().calendar(weather.indexes["time"])

        def last_day(trials):
            return trials.run(calendar)[:, -1:]

        return apply_to_modelled_cells(
            model.simulator, last_day, weather, maps, axes={"day": [0]}, dtype="f4"
        )

    return door


RAIN_DOORS = [pasture_infectivity, regionalsim.herd_burden, trials_of("herd")]
HOUSE_DOORS = [vinchuca_abundance, regionalsim.chagas_potential, trials_of("house")]
DOORS = [*RAIN_DOORS, *HOUSE_DOORS, regionalsim.vinchuca_growth]
TAKE_MAPS = [door for door in DOORS if door.__name__ != "door"]


def test_the_limits_are_those_of_files():
    for name in ("COLDEST", "HOTTEST", "WETTEST", "TINY_NEGATIVE_RAIN", "MAX_TEMPERATURE_FAULTS"):
        assert getattr(limits, name) == getattr(quality, name)
    for name in ("MIN_WETTEST_DAY_MM", "DAYS_TO_JUDGE_RAIN"):
        assert getattr(inputs, name) == getattr(quality, name)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize(("name", "units", "doors"), [("tas", "degC", DOORS), ("pr", "mm", RAIN_DOORS)])
def test_one_fill_value_in_the_weather_is_refused(fill, name, units, doors):
    weather = grid(1460)
    weather[name][1, 2, 0] = fill
    weather[name].attrs["units"] = units
    for door in doors:
        with pytest.raises(ModelInputError, match=f"'{name}'.*NaN"):
            door(weather)


@pytest.mark.parametrize(("factor", "offset", "message"), [(1, 273.15, "not in °C"), (1.8, 32, "°F")])
@pytest.mark.parametrize("door", DOORS)
def test_unlabelled_kelvin_and_a_cool_climate_in_fahrenheit_are_refused(door, factor, offset, message):
    weather = grid(1460, mean=12)
    with pytest.raises(ModelInputError, match=message):
        door(weather.assign(tas=weather.tas.clip(max=22) * factor + offset))


@pytest.mark.parametrize("chunks", [None, {"lat": 1, "lon": 1}, {"time": 30}])
@pytest.mark.parametrize("door", RAIN_DOORS)
@pytest.mark.filterwarnings("ignore:'pr' never passes")
def test_rain_units_are_judged_on_all_cells_whatever_the_chunks(door, chunks):
    def run(pr):
        changed = weather.assign(pr=pr)
        return door(changed.chunk(chunks) if chunks else changed).compute()

    weather = grid()
    for divisor in (1000, 86400):
        with pytest.raises(ModelInputError, match="metres or kg m-2 s-1"):
            run(weather.pr / divisor)
    one_desert = weather.pr * a_map(1, corner=0.001)
    xr.testing.assert_identical(run(one_desert), run(one_desert.assign_attrs(units="mm")))
    # Drizzle moves no larvae.
    xr.testing.assert_identical(run((weather.pr / 1000).assign_attrs(units="mm/day")), run(weather.pr * 0))


@pytest.mark.parametrize(("offset", "factor"), [(20, 10), (-20, 1e-4), (0, 0)])
def test_any_scenario_of_weather_that_files_allow_runs(offset, factor):
    weather = random_weather(2, 2200, start="2001-01-01")
    weather.tas[:], weather.tas[5], weather.pr[:2] = quality.HOTTEST, quality.COLDEST, [quality.WETTEST, 99.9]
    weather.tas.attrs["units"], weather.pr.attrs["units"] = "degC", "mm/day"
    timeline = Timeline(*weather.indexes["time"][[0, -1]], Ensemble(horizon=200))
    climate = Climate(temperature_offset=offset, rain_factor=factor)
    with xr.set_options(keep_attrs=False):
        assert pasture_infectivity(climate.applied_to(history_weather(weather, timeline))).notnull().all()


@pytest.mark.parametrize("door", DOORS)
def test_nothing_is_computed_until_asked(door):
    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        assert door(grid(1460).chunk(lat=1), maps={"region": a_map(1).chunk(lon=2)}).chunks


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("name", ["house.dogs", "house.immigrant_females", "region"])
def test_a_fill_value_in_a_map_is_refused(name, fill):
    for door in HOUSE_DOORS:
        with pytest.raises(ModelInputError, match=f"'{name}' has .*NaN"):
            door(grid(365).chunk(lon=1), maps={name: a_map(1, corner=fill)}).compute()


@pytest.mark.parametrize("value", [-1.0, 0.0, 0.5])
@pytest.mark.parametrize("key", BY_CELL)
@pytest.mark.parametrize("habitat", ["house", "coop"])
def test_a_map_takes_what_the_single_number_takes(habitat, key, value):
    weather, name = random_weather(3, 60), f"{habitat}.{key}"
    simulator = model_named(habitat).simulator()
    try:
        parameters = Parameters(**{habitat: {key: value}})
    except ValidationError:
        with pytest.raises(ModelInputError, match=f"'{name}' has {value:g}, but its values must be"):
            vinchuca_abundance(weather, habitat, maps={name: xr.DataArray(value)})
        with pytest.raises(ModelInputError, match=f"^a.tif has {value:g}"):
            inputs.check_site_values(simulator, name, [1, np.nan, value], "a.tif")
    else:
        inputs.check_site_values(simulator, name, [1, np.nan, value], "a.tif")
        expected = vinchuca_abundance(weather, habitat, parameters=parameters)
        xr.testing.assert_identical(vinchuca_abundance(weather, habitat, maps={name: value}), expected)


@pytest.mark.parametrize("hens", [999, 1e30])
def test_a_parameter_set_as_one_number_is_never_taken_for_a_fill_value(hens):
    parameters = Parameters(coop={"hens": hens})
    assert vinchuca_abundance(random_weather(3, 60), "coop", parameters=parameters).notnull().all()


def assert_only_the_corner_is_missing(result, whole):
    xr.testing.assert_equal(result, whole.where(a_map(1, corner=0) == 1))


@pytest.mark.parametrize("door", DOORS)
def test_nan_in_the_region_is_outside_where_anything_may_be(door):
    weather = grid(1460)
    whole = door(weather)
    weather.tas[0, 0], weather.pr[0, 0] = -9999, 1e20
    region = a_map(1, corner=np.nan)
    for mask in (region, region == 1, (region == 1).where(region == 1)):
        assert_only_the_corner_is_missing(door(weather, maps={"region": mask}), whole)


@pytest.mark.parametrize("door", HOUSE_DOORS)
def test_a_map_may_lack_a_cell_and_hold_anything_where_there_is_no_weather(door):
    weather = grid(365)
    whole = door(weather, maps={"house.dogs": a_map(2)})
    assert_only_the_corner_is_missing(door(weather, maps={"house.dogs": a_map(2, np.nan)}), whole)
    weather.tas[0, 0] = np.nan
    assert_only_the_corner_is_missing(door(weather, maps={"house.dogs": a_map(2, -9999)}), whole)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.rename(lat="latitude", lon="longitude"), "same dimensions"),
        (lambda m: m.rename(lat="y", lon="x"), "same dimensions"),
        (lambda m: m.rename(lon="e").assign_coords(e=("e", m.lon.values, {"axis": "X"})), "same dimensions"),
        (lambda m: xr.DataArray(m.values), "same dimensions"),
        (lambda m: m.assign_coords(lon=m.lon + 1), "differ along 'lon'"),
        (lambda m: m.isel(lat=[1, 0]), "differ along 'lat'"),
        (lambda m: m.isel(lon=[0]).drop_vars("lon"), "differ along 'lon'"),
        (lambda m: m.expand_dims(time=1), "'time' dimension"),
        (lambda m: m.values, "not ndarray"),
        (lambda m: m.to_dataset(name="dogs"), "not Dataset"),
        (lambda m: "dogs.tif", "not str"),
        (lambda m: None, "not NoneType"),
        (lambda m: m.astype(str), "must hold numbers"),
    ],
)
def test_a_map_that_does_not_fit_the_weather_is_refused_at_once(spoil, message):
    weather = grid(1460).chunk()
    for name, doors in (("region", DOORS), ("house.dogs", HOUSE_DOORS)):
        for door in doors:
            with pytest.raises(ModelInputError, match=f"'{name}'.*{message}"):
                door(weather, maps={name: spoil(a_map(1))})


def test_stations_and_sweeps_must_match_too():
    weather = random_weather(4, 30, (2,)).assign_coords(lat=("a", [-30.0, -40.0]))
    dogs = xr.DataArray([0, 4], {"lat": ("a", [-40.0, -30.0])}, "a")
    with pytest.raises(ModelInputError, match="differ along 'lat'"):
        vinchuca_abundance(weather, maps={"house.dogs": dogs})
    assert vinchuca_abundance(weather, maps={"house.dogs": dogs[::-1]}).shape == (2, 30)
    sweeps = {"house.dogs": xr.DataArray([0, 1], dims="case"), "house.hens": xr.DataArray([1], dims="case")}
    with pytest.raises(ModelInputError, match="'house.hens' and 'house.dogs' differ along 'case'"):
        vinchuca_abundance(weather, maps=sweeps)


@pytest.mark.parametrize("door", [vinchuca_abundance, regionalsim.chagas_potential])
def test_a_sweep_along_a_new_dimension_runs_every_cell_with_every_value(door):
    weather, dogs = grid(365), xr.DataArray([0, 2, 4], {"dogs": [0, 2, 4]})
    swept = door(weather, maps={"house.dogs": dogs, "region": weather.tas.isel(time=0).notnull()})
    alone = door(weather, parameters=Parameters(house={"dogs": 4}))
    xr.testing.assert_equal(swept.sel(dogs=4).reset_coords(drop=True), alone)


def test_rain_on_another_grid_than_the_temperature_is_refused():
    weather = grid()
    with pytest.raises(ModelInputError, match="'pr' is on"):
        pasture_infectivity(weather.assign(pr=weather.pr.rename(lat="y", lon="x")))


@pytest.mark.parametrize("lat", [-90.5, 6_200_000, np.inf])
@pytest.mark.parametrize("door", RAIN_DOORS)
def test_an_impossible_latitude_is_refused(door, lat):
    with pytest.raises(ModelInputError, match="'lat' has"):
        door(random_weather(5, 30, lat=lat))


@pytest.mark.parametrize("door", TAKE_MAPS)
def test_unknown_maps_are_refused(door):
    with pytest.raises(ModelInputError, match="no map named 'dogs'"):
        door(grid(1460), maps={"dogs": a_map(1)})
    with pytest.raises(ModelInputError, match="maps must be a dict"):
        door(grid(1460), maps=a_map(1))


def test_a_run_may_give_a_model_the_maps_of_others():
    weather, model = grid(), model_named("pasture")
    given = simulate(model.simulator, weather, maps={"house.dogs": a_map(-9999)})
    xr.testing.assert_identical(given, simulate(model.simulator, weather))


@pytest.mark.parametrize("door", [*TAKE_MAPS, regionalsim.chagas_infection])
def test_arguments_of_the_wrong_type_are_refused(door):
    weather = random_weather(6, 1460)
    for wrong in ({"house": {"dogs": 0}}, Parameters().house, Parameters):
        with pytest.raises(ModelInputError, match="must be a regionalsim.Parameters"):
            door(weather, parameters=wrong)
    for wrong in (weather.tas, pd.DataFrame(), "weather.nc"):
        with pytest.raises(ModelInputError, match="must be an xarray Dataset"):
            door(wrong)


def test_an_unknown_preset_is_refused():
    with pytest.raises(ModelInputError, match="'field' or 'published'"):
        pasture_infectivity(grid(), preset="thesis")


def test_infection_is_missing_and_not_zero_from_a_missing_day_on():
    weather = random_weather(7, 100)
    weather.tas[60] = np.nan
    assert regionalsim.chagas_infection(weather).count().to_dataarray().values.tolist() == [60] * 4


@pytest.mark.parametrize("name", ["house.dogs", "region"])
def test_a_map_on_numbered_rows_and_columns_is_no_sweep(name):
    weather = random_weather(0, 30, (2, 2))
    numbered = xr.DataArray(np.ones((2, 2)), {"row": [0, 1], "col": [0, 1]})
    with pytest.raises(ModelInputError, match="same dimensions"):
        vinchuca_abundance(weather, maps={name: numbered})


def test_rain_in_metres_under_a_label_of_millimetres_gives_a_warning():
    weather = random_weather(0, 90)
    with pytest.warns(UserWarning, match="Is it in mm/day"):
        pasture_infectivity(weather.assign(pr=(weather.pr / 1000).assign_attrs(units="mm/day")))
