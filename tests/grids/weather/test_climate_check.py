"""Weather against its place's climatology."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import grids
from grids.space.grid import ARGENTINA, Box, Grid
from grids.tables.station import StationOptions, read_station_table, station_weather
from grids.weather.climate.check import ClimateCheck
from grids.weather.climate.climatology import LocalClimatology
from grids.weather.climate.departures import Aspect, Severity, month_of
from grids.weather.climate.samples import grid_sample, sample_slices, site_sample
from grids.weather.reading.stated import ReadOptions
from tests.support.real_data import GRID_FILE
from tests.support.weather import as_model_weather, gridded_weather

RAIN, HEAT, SEASON = Aspect
EVERY_CELL = (slice(None), slice(None))


def sampled(weather):
    grid = Grid.with_step(
        0.5,
        Box(
            weather.lon.min() - 0.25,
            weather.lat.min() - 0.25,
            weather.lon.max() + 0.25,
            weather.lat.max() + 0.25,
        ),
    )
    weather = weather.sortby("lat", ascending=False)
    return grid_sample(weather.tas.values, weather.pr.values, weather.indexes["time"], grid, EVERY_CELL)


@pytest.fixture(scope="module")
def pampas():
    return sampled(as_model_weather(gridded_weather()))


def found(sample):
    return {one.aspect: one.size for one in ClimateCheck(sample).departures}


def during(sample, period):
    return np.isin(
        np.arange(len(sample.days)), np.arange(len(sample.days))[sample.days.slice_indexer(period, period)]
    )[:, None]


def test_the_climatology_is_interpolated_between_nodes():
    year = pd.date_range("2001-01-01", "2001-12-31")
    usual = LocalClimatology(np.array([-56, -56]), np.array([-74, -73.75])).usual("pr", year)
    assert usual.typical == approx([3.32, 0.75 * 3.32 + 0.25 * 3.54])


def test_places_beyond_the_climatology_are_not_judged(pampas):
    is_far = np.arange(len(pampas.lat)) % 2 == 0
    mixed = pampas._replace(lat=np.where(is_far, 45, pampas.lat), tas=pampas.tas - 30 * is_far)
    assert ClimateCheck(mixed).unchecked_share == approx(is_far.mean())
    assert not found(mixed)


@pytest.mark.parametrize(
    ("times", "size", "cause"),
    [
        (1 / 1000, Severity.GROSS, "metres"),
        (1 / 25.4, Severity.GROSS, "inches"),
        (0, Severity.GROSS, "zeros"),
        (1 / 3, Severity.LESSER, "extreme season"),
        (3, Severity.LESSER, "extreme season"),
        (12, Severity.GROSS, "running totals"),
    ],
)
def test_rain_by_the_size_of_its_error(pampas, times, size, cause):
    (departure,) = ClimateCheck(pampas._replace(pr=pampas.pr * times)).departures
    assert (departure.aspect, departure.size) == (RAIN, size)
    assert departure.found == approx(times * pampas.pr.mean() * 365.25, rel=0.1)
    assert cause in str(departure)


@pytest.mark.parametrize(
    ("period", "times", "size"),
    [
        ("2020", 1 / 25.4, Severity.GROSS),
        ("2020", 12, Severity.GROSS),
        ("2020", 0, Severity.LESSER),  # a blocked gauge
        ("2020", 0.4, None),  # a drought
        ("2024-12", 1 / 1000, Severity.LESSER),
        ("2024-12", 0, None),
    ],
)
def test_one_wrong_file_among_many(pampas, period, times, size):
    check = ClimateCheck(pampas._replace(pr=np.where(during(pampas, period), times, 1) * pampas.pr))
    assert [(one.size, f"{one.last:%F}") for one in check.departures] == (
        [(size, f"{period[:4]}-12-31")] if size else []
    )


def test_temperature_and_seasons(pampas):
    assert found(pampas) == {}
    assert found(pampas._replace(tas=pampas.tas + 6.5)) == {HEAT: Severity.LESSER}  # the maximum for the mean
    assert found(pampas._replace(tas=(pampas.tas - 32) / 1.8)) == {HEAT: Severity.GROSS}
    assert found(pampas._replace(tas=np.roll(pampas.tas, 38, axis=0))) == {SEASON: Severity.LESSER}
    for days, month in ((-60, 11), (75, 3), (182, 7)):
        departures = ClimateCheck(pampas._replace(tas=np.roll(pampas.tas, days, axis=0))).departures
        (season,) = (one for one in departures if one.aspect is SEASON)
        assert (season.size, month_of(season.found), month_of(season.usual)) == (Severity.GROSS, month, 1)


def test_weather_without_seasons_has_no_warmest_one(pampas):
    assert SEASON not in found(pampas._replace(tas=np.full_like(pampas.tas, 17)))


def test_deserts_and_peaks_pass():
    days = pd.date_range("2020-01-01", "2022-12-31")
    season = 6 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365)
    for lat, lon, mean, storm in ((-31.5, -68.5, 18, 10), (-24.5, -68, 3, 0), (-32.65, -70, -12, 100)):
        weather = pd.DataFrame({"tas": mean + season, "pr": storm * (days.day_of_year == 40)}, days)
        sample = site_sample(weather.rename_axis("time").to_xarray(), lat, lon)
        assert Severity.GROSS not in found(sample).values(), (lat, lon)


def test_a_sample_of_a_large_grid_has_its_one_cell_with_weather():
    covered = np.zeros(Grid.with_step(0.1, ARGENTINA).shape, bool)
    covered[101, 53] = True
    taken = covered[sample_slices(covered)]
    assert (taken.sum(), taken.size < 1000) == (1, True)


def test_open_weather_only_warns_and_says_what_it_did_not_check(tmp_path):
    weather = gridded_weather("2022-01-01")
    weather.to_netcdf(tmp_path / "sound.nc")
    weather.assign(pr=weather.pr.copy(data=weather.pr.values / 25.4)).to_netcdf(tmp_path / "inches.nc")
    weather.assign_coords(lon=weather.lon + 200).to_netcdf(tmp_path / "far.nc")
    with pytest.warns(UserWarning, match="inches"):
        assert grids.open_weather(tmp_path / "inches.nc").pr.values.mean() == approx(
            weather.pr.values.mean() / 25.4, rel=1e-4
        )
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert grids.open_weather(tmp_path / "sound.nc").climate_check == "plausible."
        assert grids.open_weather(tmp_path / "far.nc").climate_check.startswith("not checked")


@pytest.mark.parametrize(
    ("file", "lat", "lon"),
    [
        ("balcarce_daily.csv", -37.76, -58.3),
        ("A872915.xls", -29.2, -58.04),
        ("NH0098.csv", -31.18, -61.55),
        ("Registros_87022_Tartagal_Aero.csv", -22.65, -63.82),
        ("tandil_daily_1961_2014.csv", -37.23, -59.25),
        ("general_pico_daily_1961_2014.csv", -35.7, -63.75),
    ],
)
def test_a_real_station_passes_and_fails_in_inches(real_data, file, lat, lon):
    options = ReadOptions(fill_gaps=True)
    table = read_station_table(real_data / "stations" / file, StationOptions(reading=options))
    weather, _ = station_weather(table, None, None, options)
    if file == "NH0098.csv":  # its first 33 months have zeros for rain, on all days but a few
        assert RAIN in found(site_sample(weather, lat, lon))
        weather = weather.sel(time=slice("1959", None))
    for sample in (site_sample(weather, lat, lon), site_sample(weather, lat, None)):
        assert Severity.GROSS not in found(sample).values()
        assert found(sample._replace(pr=sample.pr / 25.4)) == {RAIN: Severity.GROSS}
        assert found(sample._replace(pr=sample.pr * 12)) == {RAIN: Severity.GROSS}


def test_no_cell_of_the_real_grid_is_refused_in_any_year_or_quarter(real_data):
    check = ClimateCheck(sampled(grids.open_weather(real_data / GRID_FILE).load()))
    assert check.departures == []
    for length in (90, 365, len(check.sample.days)):
        for first in range(0, len(check.sample.days) - length + 1, 90):
            part = check.whole.part(slice(first, first + length))
            alone = type(part)(part.tas, part.pr, part.days, part.around, is_whole=True)
            assert not any(one.gross.any() for one in alone.comparisons().values())
