"""The elevation grid that ships with the package, and the name that chooses it."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

from flows.config.loading import load_config
from flows.service.pipeline import check_before_starting
from flows.service.steps.prepare import prepare
from grids.errors import InputError
from grids.gis.builtin_elevation import CREDIT, FILE
from grids.gis.user_rasters import read_map
from grids.space.grid import ARGENTINA, Box, Grid
from tests.support.command import regionalsim, run, write_config
from tests.support.weather import gridded_weather

CORDOBA_HILLS = Box(-66, -33, -63, -30)


def height_at(lat, lon):
    with rasterio.open(FILE) as raster:
        return next(raster.sample([(lon, lat)]))[0]


@pytest.mark.parametrize(
    ("lat", "lon", "metres"),
    [
        pytest.param(-34.60, -58.38, 25, id="Buenos Aires"),
        pytest.param(-27.78, -64.27, 187, id="Santiago del Estero"),
        pytest.param(-38.95, -68.06, 270, id="Neuquén"),
        pytest.param(-35.47, -69.58, 1402, id="Malargüe"),
        pytest.param(-22.10, -65.60, 3442, id="La Quiaca"),
        pytest.param(-45, -55, 0, id="the Atlantic"),
    ],
)
def test_places_on_level_ground_have_their_height(lat, lon, metres):
    assert height_at(lat, lon) == pytest.approx(metres, abs=28, rel=0.03)  # one step, or the cell's relief


def test_it_has_no_gaps_under_the_country_or_the_weather_cells_around_it():
    assert np.isfinite(read_map(FILE, Grid.with_step(0.1, ARGENTINA.padded(4)))).all()


def test_it_lies_on_the_cells_of_its_source(real_data):
    source = xr.open_dataarray(real_data / "dem_5arcmin.nc")
    ours = xr.open_dataarray(FILE, engine="rasterio").squeeze()
    np.testing.assert_array_equal(
        ours.sel(y=source.lat, x=source.lon, method="nearest", tolerance=1e-4), source.fillna(0)
    )


@pytest.mark.parametrize("name", ["builtin", "./builtin", "builtin.tif", "./builtin.tif"])
def test_only_the_bare_name_is_the_packages_grid(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = {"weather": {"elevation": name}, "resolution": 0.1}
    for config in (load_config(None, table), load_config(write_config(tmp_path, **table))):
        if name == "builtin":
            assert Path(config.weather.elevation) == FILE
            check_before_starting(config)
        else:
            assert Path(config.weather.elevation).absolute() == tmp_path / name
            with pytest.raises(InputError, match="builtin.* does not exist"):
                check_before_starting(config)


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    path = tmp_path_factory.mktemp("hills") / "weather.nc"
    gridded_weather("2019-01-01", "2024-06-15", CORDOBA_HILLS).to_netcdf(path)
    return path


def test_it_cools_the_hills_and_is_credited_only_where_it_is_used(weather, tmp_path_factory):
    own = tmp_path_factory.mktemp("own") / "builtin.nc"
    grid = Grid.with_step(0.25, CORDOBA_HILLS)
    xr.DataArray(np.zeros(grid.shape), grid.coords, name="z").to_netcdf(own)

    def prepared(elevation):
        options = {"resolution": 0.1, "weather": {"paths": [str(weather)], "elevation": elevation}}
        return prepare(load_config(None, options), None, None, tmp_path_factory.mktemp("work"))

    builtin, flat = prepared("builtin"), prepared(str(own))
    assert (builtin.credits, flat.credits) == (["weather.nc", CREDIT], ["weather.nc"])
    warming = (builtin.weather.open().tas - flat.weather.open().tas).mean("time").compute()
    # The Pampa de Achala stands about a kilometre above its surroundings; east of the hills is a plain.
    assert -9 < warming.sel(lat=-31.65, lon=-64.85, method="nearest") < -4
    assert abs(warming.sel(lat=-32.45, lon=-63.35, method="nearest")) < 0.3


@pytest.mark.slow
def test_a_run_credits_it_on_its_products(weather, tmp_path):
    options = "--resolution", 0.25, "--elevation", "builtin", "--horizon", 0
    run(
        "--weather",
        weather,
        *options,
        "--config",
        write_config(tmp_path, models=["house"]),
        "--out",
        tmp_path,
    )
    issue = tmp_path / "2024-06-15"
    assert CREDIT in json.loads(xr.open_zarr(issue / "risk.zarr").weather_sources)
    assert CREDIT in (issue / "bulletin.html").read_text("utf-8")


@pytest.mark.slow
def test_validate_takes_the_name(weather, tmp_path):
    finds = tmp_path / "finds.csv"
    finds.write_text("lat,lon,year\n-31.2,-65.3,2010\n-30.6,-64.1,2012\n", "utf-8")
    options = "--resolution", 0.25, "--elevation", "builtin", "--no-sensitivity"
    said = regionalsim("validate", "--weather", weather, "--records", finds, *options, "--out", tmp_path)
    assert "| 0.25°, corrected for elevation |" in said.out
