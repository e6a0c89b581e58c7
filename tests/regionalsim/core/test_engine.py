"""What holds for every registered model."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import regionalsim
from regionalsim import ModelInputError, Parameters
from regionalsim.core.days import Event
from regionalsim.core.engine import simulate
from regionalsim.models.registry import MODELS, model_named
from tests.support.weather import random_weather

TREATED = Parameters(
    herd={"doses": [{"drug": "moxidectin", "yearly": "06-01"}]},
    house={"paint": [{"date": "2003-05-01"}], "sprays": [{"yearly": "11-01"}]},
)
every_model = pytest.mark.parametrize(
    "model", [model_named(kind.name, TREATED) for kind in MODELS], ids=lambda m: m.name
)


@every_model
@given(seed=st.integers(0, 10**6), mean=st.floats(-25, 50), wetness=st.floats(0, 30), lat=st.floats(-89, 89))
def test_nothing_is_negative_or_missing_in_any_climate(model, seed, mean, wetness, lat):
    weather = random_weather(seed, 800, mean=mean, lat=lat)
    weather["tas"] = weather.tas.clip(-80, 75).assign_attrs(units="degC")
    weather["pr"] = (weather.pr * wetness).assign_attrs(units="mm/day")
    series = simulate(model.simulator, weather).to_dataarray()
    assert (series >= 0).all()
    assert np.isfinite(series).all()


@every_model
def test_no_cell_affects_another(model):
    weather = random_weather(1, 500, (4,)).assign_coords(lat=("a", [-25, -45, 30, -35]))
    together = simulate(model.simulator, weather)
    for cell in range(4):
        xr.testing.assert_equal(together.isel(a=cell), simulate(model.simulator, weather.isel(a=cell)))


@every_model
@pytest.mark.parametrize(("chunks", "threads"), [({"a": 1, "b": 2, "time": 70}, 4), ({"a": 2}, 1)])
def test_chunks_and_threads_change_nothing(model, chunks, threads):
    weather = random_weather(2, 400, (3, 5))
    lazy = simulate(model.simulator, weather.chunk(chunks))
    assert all(series.chunks for series in lazy.values())
    with dask.config.set(scheduler="threads", num_workers=threads):
        xr.testing.assert_equal(lazy.compute(), simulate(model.simulator, weather))


@every_model
def test_missing_weather_and_skipped_cells_are_missing_and_never_zero(model):
    weather = random_weather(4, 300, (3,))
    weather.tas[1, 200] = np.nan
    region = {"region": xr.DataArray([True, True, False], dims="a")}
    result = simulate(model.simulator, weather, maps=region, keep_state=True)
    later = simulate(model.simulator, random_weather(5, 9, (3,), start="2003-12-07"), state=result["state"])
    name = model.simulator().outputs[0]
    assert result[name].count("time").values.tolist() == [300, 200, 0]
    assert later[name].count("time").values.tolist() == [9, 0, 0]


@every_model
def test_kernels_release_the_gil(model):
    assert model.simulator().kernel.targetoptions["nogil"]


def test_public_functions_keep_the_order_of_dimensions_and_label_their_result():
    weather = random_weather(6, 1500, (2, 3)).transpose("b", "time", "a").chunk(a=1)
    larvae = regionalsim.pasture_infectivity(weather)
    assert (larvae.dims, larvae.name, larvae.units) == (("b", "time", "a"), "pasture_l3", "kg-1")
    for result in (
        larvae,
        regionalsim.vinchuca_growth(weather, "coop"),
        regionalsim.chagas_potential(weather).chagas_r0,
    ):
        assert result.chunks
        assert result.notnull().all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda w: w.drop_vars("pr"), "'pr'"),
        (lambda w: w.drop_vars("lat"), "'lat'"),
        (lambda w: w.drop_isel(time=5), "one step a day"),
        (lambda w: w.drop_vars("time"), "dates"),
        (lambda w: w.assign(tas=w.tas.assign_attrs(units="K")), "'K'"),
        (lambda w: w.assign(tas=w.tas + 273.15), "not in °C"),
        (lambda w: w.assign(pr=w.pr - 9999), "negative"),
    ],
)
def test_unusable_weather_is_refused(spoil, message):
    with pytest.raises(ModelInputError, match=message):
        regionalsim.herd_burden(spoil(random_weather(7, 30)))


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"date": "2003-02-12"}, ["2003-02-12"]),
        ({"yearly": "02-29", "until": "2004-12-31"}, ["2002-02-28", "2003-02-28", "2004-02-29"]),
        ({"yearly": "04-01", "until": "1999-03-31"}, ["1998-04-01"]),
        ({"date": "2003-02-12", "until": "9999-12-31"}, ["2003-02-12"]),
        ({"date": "2001-06-01", "every_years": 2}, ["2001-06-01", "2003-06-01", "2005-06-01"]),
        ({"date": "2005-10-01", "every_days": 20}, ["2005-10-01", "2005-10-21"]),
    ],
)
def test_events_fall_on_their_dates(event, expected):
    days = random_weather(0, 1000).indexes["time"]
    assert [f"{days[0] + np.timedelta64(at, 'D'):%F}" for at in Event(**event).positions(days)] == expected


def test_latitude_may_be_spelt_out_and_pasture_without_one_is_southern():
    north, south = (random_weather(8, 200, lat=lat) for lat in (40, -40))
    expected = [regionalsim.pasture_infectivity(weather).values for weather in (north, south)]
    assert not np.array_equal(*expected)
    np.testing.assert_array_equal(regionalsim.pasture_infectivity(north.rename(lat="latitude")), expected[0])
    np.testing.assert_array_equal(regionalsim.pasture_infectivity(north.drop_vars("lat")), expected[1])
