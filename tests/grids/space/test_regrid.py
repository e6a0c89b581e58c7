import numpy as np
import pytest
import xarray as xr

from grids import InputError
from grids.gis.user_rasters import height_below_source, read_map
from grids.space.grid import ARGENTINA, Box, Grid, check_size
from grids.space.regrid import regrid

COARSE, FINE = (Grid.with_step(step, Box(-66, -30, -62, -26)) for step in (0.5, 0.1))


def plane(grid):
    return (3 * grid.lat[:, None] - grid.lon)[None].astype("f4")


def test_bilinear_keeps_a_plane():
    np.testing.assert_allclose(
        regrid(plane(COARSE), COARSE, FINE, "bilinear")[:, 2:-2, 2:-2],
        plane(FINE)[:, 2:-2, 2:-2],
        atol=1e-4,
    )


def test_a_storm_stays_a_storm():
    rain = np.zeros((1, *COARSE.shape), "f4")
    rain[0, 3, 4] = 40
    np.testing.assert_array_equal(regrid(rain, COARSE, FINE, "nearest")[0], np.kron(rain[0], np.ones((5, 5))))


@pytest.mark.parametrize("method", ["bilinear", "nearest"])
def test_the_coast_keeps_a_value_and_the_open_sea_gets_none(method):
    land = np.where(COARSE.lon < -64.5, 7.0, np.nan) * np.ones((1, *COARSE.shape), "f4")
    result = regrid(land, COARSE, FINE, method)[0]
    np.testing.assert_allclose(result[:, FINE.lon < -64.2], 7, rtol=1e-6)
    assert np.isnan(result[:, FINE.lon > -63.9]).all()


def test_nothing_is_made_up_beyond_the_source():
    wider = Grid.with_step(0.1, COARSE.box.padded(0.3))
    assert np.isfinite(regrid(plane(COARSE), COARSE, wider, "bilinear")).sum() == FINE.cells


def test_a_valley_lies_below_its_coarse_cell(tmp_path):
    ground = xr.DataArray(
        np.where(np.arange(40) % 5 == 2, 1000.0, 3000) * np.ones((40, 1)), FINE.coords, name="z"
    )
    ground.to_netcdf(tmp_path / "dem.nc")
    depth = height_below_source(tmp_path / "dem.nc", COARSE, np.ones(COARSE.shape, bool), FINE)
    np.testing.assert_allclose(depth, 2600 - ground, atol=0.1)
    with pytest.raises(InputError, match="misses"):
        read_map(tmp_path / "dem.nc", Grid.with_step(1, Box(0, 0, 1, 1)))


def test_the_limits_are_well_above_a_fine_national_run():
    check_size(Grid.with_step(0.025, ARGENTINA), 90 * 365)
    with pytest.raises(InputError, match="limit is 2,000,000"):
        check_size(Grid.with_step(0.01, ARGENTINA), 1)


@pytest.mark.parametrize("turns", range(4))
def test_a_raster_that_ends_within_a_cell_weighs_its_pixels_alike(tmp_path, turns):
    padded = np.full((5, 5), np.nan)
    padded[:, 3:] = 0, 4
    cell = Box(-65, -30.5, -64.5, -30)
    whole = xr.DataArray(np.rot90(padded, turns), Grid.with_step(0.1, cell).coords, name="dogs")
    whole.dropna("lat", how="all").dropna("lon", how="all").to_netcdf(tmp_path / "dogs.nc")
    found = read_map(tmp_path / "dogs.nc", Grid.with_step(0.5, cell.padded(0.5)))
    assert found[1, 1] == pytest.approx(2) == read_map(tmp_path / "dogs.nc", Grid.with_step(0.5, cell)).item()
    assert np.isfinite(found).sum() == 1


@pytest.mark.parametrize(("name", "is_declared"), [("{}_bnds", False), ("edges_of_{}", True)])
def test_the_bounds_of_cells_are_not_taken_for_maps(tmp_path, name, is_declared):
    dogs = xr.DataArray(np.full(FINE.shape, 2.0), FINE.coords).to_dataset(name="dogs")
    for axis in ("lat", "lon"):
        dogs[name.format(axis)] = (axis, "bnds"), dogs[axis].values[:, None] + [-0.05, 0.05]
        dogs[axis].attrs |= {"bounds": name.format(axis)} if is_declared else {}
    dogs.to_netcdf(tmp_path / "dogs.nc")
    assert (read_map(tmp_path / "dogs.nc", COARSE) == 2).all()


def test_a_raster_that_grazes_the_grid_gives_it_no_values(tmp_path):
    xr.DataArray(np.ones(FINE.shape), FINE.coords, name="z").to_netcdf(tmp_path / "dem.nc")
    below = Grid(-30.5 + 1e-8, -64, 1, 1, 2, 1)
    assert np.isnan(read_map(tmp_path / "dem.nc", below)[1]).all()


@pytest.mark.parametrize("method", ["bilinear", "nearest"])
def test_a_cell_gets_the_same_bits_from_any_window_of_a_ragged_coast(method):
    random = np.random.default_rng(1)
    values = np.where(random.random(COARSE.shape) < 0.4, random.random(COARSE.shape), np.nan)[None].astype(
        "f4"
    )
    whole = regrid(values, COARSE, FINE, method)
    source, target = COARSE.window(slice(1, 8), slice(2, 8)), FINE.window(slice(15, 40), slice(20, 40))
    np.testing.assert_array_equal(regrid(values[:, 1:, 2:], source, target, method), whole[:, 15:, 20:])
