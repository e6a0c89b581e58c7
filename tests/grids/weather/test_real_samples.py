"""Files as the providers really deliver them."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import InputError, open_weather
from grids.weather.files import read_fields
from grids.weather.reading.axes import geographic_reader
from grids.weather.reading.daily import daily_series
from grids.weather.reading.grib import open_message
from grids.weather.reading.stated import ReadOptions


@pytest.fixture
def samples(real_data):
    return real_data / "formats"


def days_of(path, role, only=None):
    """For the samples that lack the other variable."""
    fields = [
        field for field in read_fields([path], ReadOptions(), path.parent)[0] if only in (None, field.role)
    ]
    series = daily_series(fields, ReadOptions())[role]
    return series.read(range(min(series.days), max(series.days) + 1), fields[0].grid)


def test_era5_land_hourly(samples):
    path = samples / "era5-land-hourly-temp-precip-feb-2025-sierra-leone.nc"
    weather, raw = open_weather(path), xr.open_dataset(path)
    assert weather.indexes["time"].equals(pd.date_range("2025-02-01", "2025-02-27"))
    np.testing.assert_allclose(weather.pr, 1000 * raw.tp[24::24], atol=1e-4)
    by_day = raw.t2m.resample(valid_time="D")
    np.testing.assert_allclose(weather.tas, ((by_day.min() + by_day.max()) / 2 - 273.15)[:27], atol=1e-3)


def test_era5_from_the_new_cds(samples):
    path = samples / "era5_newcds_tp_hourly_andes_202001.nc"
    hours = xr.open_dataset(path).tp.values[1:721]
    np.testing.assert_allclose(
        days_of(path, "pr"), 1000 * hours.reshape(30, 24, 157, 41).sum(axis=1), atol=1e-3
    )


def test_era5_from_the_old_cds(samples):
    path = samples / "era5_oldcds_BR_20230101.nc"
    np.testing.assert_allclose(
        days_of(path, "tasmax", "tas")[0], xr.open_dataset(path).t2m.max("time") - 273.15, atol=1e-3
    )
    with pytest.raises(InputError, match="every 3 hours"):
        open_weather(path)


def test_era5_land_daily_means(samples):
    path = samples / "era5-land-daily-mean-temperature-2m-july-2025-sierra-leone.nc"
    np.testing.assert_allclose(days_of(path, "tas"), xr.open_dataset(path).t2m - 273.15, atol=1e-3)


def test_chirps(samples):
    path = samples / "CHIRPS25_2025-01_Nevada.nc"
    np.testing.assert_array_equal(days_of(path, "pr"), xr.open_dataset(path).precip[:, ::-1])


def test_gfs(samples):
    path = samples / "gfs.t12z.pgrbf120.2p5deg.grib2"
    fields = {field.role: field for field in read_fields([path], ReadOptions(), samples)[0]}
    assert set(fields) == {"tas", "tasmin", "tasmax", "pr"}
    assert (fields["pr"].stamps - fields["pr"].starts).tolist() == [360]
    grid = fields["tas"].grid
    kelvin = xr.DataArray(
        fields["tas"].read(np.array([0]), slice(0, 73), slice(0, 144))[0], {"lat": grid.lat, "lon": grid.lon}
    )
    assert (
        kelvin.sel(lat=-25, lon=-60) > 290 > 250 > kelvin.sel(lat=62.5, lon=130)
    )  # the Chaco and Yakutia in January
    with pytest.raises(InputError, match="no complete day"):
        open_weather(path)


def test_ecmwf(samples):
    path = samples / "ecmwf-ifs-oper-surface.grib2"
    with pytest.raises(InputError, match="no variable for rain.*sd"):
        open_weather(path)
    for data in path.read_bytes().split(b"7777GRIB")[3:4]:
        with open_message(b"GRIB" + data + b"7777") as snow:
            values = snow.values()[None]
            grid, read = geographic_reader(
                *snow.axes(""), lambda _, rows, columns, v=values: v[:, rows, columns], ""
            )
    depth = xr.DataArray(
        read(np.array([0]), slice(0, 721), slice(0, 1440))[0], {"lat": grid.lat, "lon": grid.lon}
    )
    assert depth.sel(lat=72, lon=-40) > 5  # Greenland
    assert depth.sel(lat=-35, lon=-60) == 0


def test_power_point_and_region(samples):
    path = samples / "nasa_power_point_daily.json"
    raw = pd.DataFrame(json.loads(path.read_text())["properties"]["parameter"])
    point = open_weather(path).squeeze()
    np.testing.assert_allclose(
        [point.tas, point.pr], [(raw.T2M_MIN + raw.T2M_MAX) / 2, raw.PRECTOTCORR], rtol=1e-6
    )
    path = samples / "nasa_power_regional_daily_HEAD.csv"
    np.testing.assert_allclose(
        days_of(path, "tasmax")[0, ::-1].ravel(), pd.read_csv(path, skiprows=9).T2M_MAX, rtol=1e-6
    )
