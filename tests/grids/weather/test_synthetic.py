import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import ARGENTINA, Grid
from grids.weather.synthetic import synthetic_weather

GRID, DAYS = Grid.with_step(1, ARGENTINA), pd.date_range("2001-01-01", "2006-12-31")
WEATHER = synthetic_weather(GRID, DAYS)


def at(lat, lon):
    return WEATHER.sel(lat=lat, lon=lon, method="nearest")


def test_it_is_seeded_and_labelled():
    xr.testing.assert_identical(synthetic_weather(GRID, DAYS[:400]), WEATHER.isel(time=slice(400)))
    assert not synthetic_weather(GRID, DAYS[:9], seed=1).equals(WEATHER.isel(time=slice(9)))
    assert WEATHER.synthetic == "true"


def test_it_has_argentinas_gradients():
    formosa, pampa, santa_cruz, san_juan = at(-25, -59), at(-36, -60), at(-50, -70), at(-31, -68)
    assert formosa.tasmax.mean() > pampa.tasmax.mean() + 4 > santa_cruz.tasmax.mean() + 8
    assert 800 < 365 * pampa.pr.mean() < 1250
    assert 365 * san_juan.pr.mean() < 500
    by_month = pampa.tasmin.groupby("time.month").mean()
    assert by_month.sel(month=1) > by_month.sel(month=7) + 10


def test_wet_spells_are_coherent_in_space_and_time():
    here, near, far = ((at(*place).pr > 0).values for place in ((-35, -60), (-35, -61), (-23, -65)))
    assert np.corrcoef(here, near)[0, 1] > 0.6 > 0.15 > np.corrcoef(here, far)[0, 1]
    assert here[1:][here[:-1]].mean() > 1.5 * here.mean()
