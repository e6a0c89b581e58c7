"""The weather that a run's models are given, and that a site is given in the same cell."""

import pickle
from itertools import count

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.config.loading import load_config
from flows.service.steps import treatment_benefits
from flows.service.steps.prepare import prepare
from grids import InputError
from grids.space.grid import Box, Grid
from grids.weather import staging
from tests.support.command import write_config
from tests.support.weather import as_model_weather, gridded_weather

BOX = Box(-62, -34, -60, -32)
FINE = Grid.with_step(0.1, BOX)


@pytest.fixture
def weather():
    return as_model_weather(gridded_weather("2022-01-01", "2023-02-28", BOX)).assign(
        tas=lambda own: own.tas.assign_attrs(units="degC")
    )


@pytest.fixture
def configured(tmp_path):
    """Write datasets to a new folder, and return the configuration that reads them and the folder."""
    numbers = count()

    def configure(*datasets, resolution=0.1, tables=None, **options):
        (folder := tmp_path / str(next(numbers)) / "files").mkdir(parents=True)
        for number, dataset in enumerate(datasets):
            dataset.to_netcdf(folder / f"{number}.nc")
        keys = {"region": "argentina", "weather": {"paths": [str(folder)], **options}, **(tables or {})}
        keys |= {"resolution": resolution} if resolution else {}
        return load_config(write_config(folder.parent, **keys), {}), folder.parent

    return configure


@pytest.fixture
def hills(tmp_path):
    grid = Grid.with_step(1 / 12, BOX.padded(1))
    heights = np.random.default_rng(0).uniform(0, 900, grid.shape)
    xr.DataArray(heights, grid.coords, name="z").to_netcdf(tmp_path / "hills.nc")
    return str(tmp_path / "hills.nc")


def prepared(config, folder):
    return prepare(config, None, None, folder)


def site(config, lat, lon, **dates):
    dates = {key: pd.Timestamp(date) for key, date in dates.items()}
    return read_site(SiteRequest(config.weather.paths[0], lat, lon, **dates), config)


def in_small_pieces(monkeypatch):
    monkeypatch.setattr(staging, "VALUES_IN_A_BLOCK", 2000)
    monkeypatch.setattr(staging, "VALUES_IN_A_BATCH", 2000)


def with_a_bay(weather):
    return weather.where((weather.lat > -33) | (weather.lon < -61))


def test_the_climate_checks_sample_has_each_places_own_weather(weather, configured, monkeypatch):
    in_small_pieces(monkeypatch)
    staged = prepared(*configured(with_a_bay(weather), resolution=0.05)).weather
    covered = staged.regridding.covered()
    sample = staged.sample(covered)
    assert len(staged.batches(len(sample.lat))) > 1
    assert len(set(zip(sample.lat, sample.lon, strict=True))) == approx(covered.sum() / 4, rel=0.1)
    places = {name: xr.DataArray(getattr(sample, name), dims="place") for name in ("lat", "lon")}
    expected = staged.open().compute().sel(places)
    assert np.isfinite(sample.tas).all()
    np.testing.assert_array_equal([sample.tas, sample.pr], [expected.tas, expected.pr])


def test_cells_are_likened_by_their_own_climate(configured, monkeypatch):
    in_small_pieces(monkeypatch)
    weather = gridded_weather("2022-01-01", "2023-12-31", BOX)
    run = prepared(*configured(weather, resolution=None))
    rows, columns = run.weather.regridding.covered().nonzero()
    assert len(run.weather.batches(len(rows))) > 1
    features = treatment_benefits._likeness_features(run, rows, columns, {}, uses_rain=False)
    tas = run.weather.open().tas.sel(time=slice(run.timeline.climate_end)).values[:, rows, columns]
    expected = np.column_stack([tas.mean(axis=0), tas.std(axis=0)]) / treatment_benefits.TEMPERATURE_STEP
    np.testing.assert_allclose(features[:, :2], expected, rtol=1e-5)


def test_rain_comes_from_the_nearest_cell_and_temperature_from_four(weather, configured):
    found = prepared(*configured(weather)).weather.open().compute()
    np.testing.assert_array_equal(found.pr, np.kron(weather.pr, np.ones((5, 5))))
    between = weather.tas.interp(lat=FINE.lat[2:-2], lon=FINE.lon[2:-2])
    np.testing.assert_allclose(found.tas[:, 2:-2, 2:-2], between, atol=1e-5)


def test_only_regridding_gives_the_coast_its_neighbours_weather(weather, configured):
    native = prepared(*configured(with_a_bay(weather), resolution=None)).weather.open()
    np.testing.assert_array_equal(native.to_dataarray(), with_a_bay(weather).to_dataarray())
    coast = prepared(*configured(with_a_bay(weather))).weather.open().sel(lat=-33.05, lon=-60.25)
    np.testing.assert_array_equal(coast.to_dataarray(), weather.sel(lat=-32.75, lon=-60.25).to_dataarray())


@pytest.mark.parametrize(
    "days", [slice(None), slice(360, 370), slice(0), np.array([[400, 0, 0], [3, 366, 9]])]
)
def test_cells_and_days_are_taken_from_the_same_maps(weather, configured, hills, monkeypatch, days):
    in_small_pieces(monkeypatch)
    staged = pickle.loads(pickle.dumps(prepared(*configured(with_a_bay(weather), elevation=hills)).weather))
    rows, columns = np.array([9, 0, 19, 9]), np.array([3, 17, 19, 3])  # the third is open sea
    for name, maps in staged.open().items():
        taken = staged.at(rows, columns).take(name, days)
        np.testing.assert_array_equal(taken, np.moveaxis(maps.values[:, rows, columns][days], -1, 0))
        assert (taken.dtype, taken.flags.c_contiguous, taken.flags.writeable) == ("f4", True, True)
        assert np.isnan(taken[2]).all()
        assert staged.at(rows[:0], columns[:0]).take(name, days).shape == (0, *taken.shape[1:])


def test_a_days_digest_follows_that_days_values_alone(weather, configured, monkeypatch):
    weather.pr[40, 1, 1] = np.nan
    before = prepared(*configured(weather)).weather
    weather.pr[45, 1, 1] += 1  # and so the fill of day 40
    weather.tas[380, 3, 0] += 0.01
    in_small_pieces(monkeypatch)
    after = prepared(*configured(weather.isel(time=slice(400)))).weather
    for name, changed in (("tas", [380]), ("pr", [40, 45])):
        assert np.flatnonzero(before.day_digests[name][:400] != after.day_digests[name]).tolist() == changed
    assert before.regridding_digest == after.regridding_digest


def test_the_regridding_digest_follows_the_grid_and_the_heights(weather, configured, hills):
    plain, coarser, corrected = (
        prepared(*configured(weather, **options)).weather.regridding_digest
        for options in ({}, {"resolution": 0.25}, {"elevation": hills})
    )
    assert len({plain["tas"], coarser["tas"], corrected["tas"]}) == 3
    assert corrected["pr"] == plain["pr"] != coarser["pr"]


@pytest.mark.parametrize("has_fine_rain", [False, True])
def test_a_site_has_the_weather_of_its_cell_in_the_map(weather, configured, hills, has_fine_rain):
    weather.pr[100:103, 1, 1] = weather.tas[200, 1, 2] = np.nan
    files = [with_a_bay(weather)]
    if has_fine_rain:
        files = [files[0][["tas"]], gridded_weather("2022-01-01", "2023-02-28", BOX, 0.25)[["pr"]]]
    config, folder = configured(*files, elevation=hills)
    maps = prepared(config, folder).weather.open().compute()
    for lat, lon in (
        (-32.67, -61.12),
        (-32.01, -61.99),
        (-32.85, -60.85),
        (-33.15, -60.85),
        (-33.35, -60.65),
    ):
        place, cell = site(config, lat, lon), maps.sel(lat=lat, lon=lon, method="nearest")
        np.testing.assert_array_equal(place.weather.to_dataarray(), cell.to_dataarray())
        assert place.weather.lat == cell.lat
        assert "regridded to 0.1°, with temperature corrected" in " ".join(one.en for one in place.notes)


def test_a_site_reads_rasters_in_the_regridded_cell(weather, configured, tmp_path):
    xr.DataArray(np.tile(np.arange(1.0, 21), (20, 1)), FINE.coords, name="n").to_netcdf(tmp_path / "hens.nc")
    config, _ = configured(weather, tables={"coop": {"hens": str(tmp_path / "hens.nc")}})
    (hens,) = site(config, -32.5, -61.62).scenario_at_site(config.baseline).maps.values()
    assert hens.item() == pytest.approx(4)


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_a_site_keeps_to_its_dates_and_is_told_how_to_avoid_a_gap(weather, configured, resolution):
    weather.pr[31:41] = np.nan
    config, _ = configured(weather, resolution=resolution)
    days = site(config, -33, -61, start="2022-02-03", end="2022-03-01").weather.indexes["time"]
    assert days.equals(pd.date_range("2022-02-11", "2022-03-01"))
    with pytest.raises(InputError, match="2022-02-01 to 2022-02-10.*--start 2022-02-11 --end 2023-02-28"):
        site(config, -33, -61)


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_a_site_in_the_open_sea_is_refused(weather, configured, resolution):
    with pytest.raises(InputError, match="only missing values"):
        site(configured(with_a_bay(weather), resolution=resolution)[0], -33.95, -60.05)


@pytest.mark.parametrize(("resolution", "reason"), [(None, "needs `resolution`"), (0.1, "does not cover")])
def test_a_site_abroad_goes_on_without_elevation(weather, configured, capsys, resolution, reason):
    abroad = weather.assign_coords(lon=weather.lon + 200)
    config, _ = configured(abroad, resolution=resolution, elevation="builtin")
    np.testing.assert_array_equal(site(config, -32.75, 138.75).weather.tas, abroad.tas[:, 1, 1])
    assert reason in capsys.readouterr().err


def test_a_station_is_told_that_it_is_not_regridded(weather, configured, capsys):
    config, folder = configured(elevation="builtin")
    weather.isel(lat=0, lon=0, drop=True).to_dataframe().to_csv(folder / "station.csv")
    read_site(SiteRequest(str(folder / "station.csv"), -32.25), config)
    said = capsys.readouterr().err
    assert "`resolution` does not apply" in said
    assert "`weather.elevation` does not apply" in said
