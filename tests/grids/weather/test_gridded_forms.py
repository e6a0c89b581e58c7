"""One series, written in random combinations of forms, reads back the same."""

import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import open_weather
from tests.support.forms import DAYS, by_run_and_step, cube, tiff, with_bounds

NAMES = {
    "minimum": ["tasmin", "TempMin", "temperatura_mínima", "minimum_2m_air_temperature"],
    "maximum": ["tmax", "maxairtemp", "TemperaturaMaximaDiaria", "temperature_2m_max"],
    "sum": ["tp", "Lluvia", "total_precipitation_sum", "precipitacionDiaria"],
}
HEAT_UNITS = {"degC": (1, 0), "K": (1, 273.15), "degF": (1.8, 32)}
RAIN_UNITS = {"mm": (1, 0), "m": (1e-3, 0), "inches": (1 / 25.4, 0)}
DECOYS = ["dewpoint_temperature_2m_min", "apparent_temperature_max", "TempSuelo", "precipitation_hours"]
SEA = np.arange(9).reshape(3, 3) == 2
MIDNIGHTS = 24 * np.arange(len(DAYS))


def pick(random, choices):
    return list(choices)[random.integers(len(choices))]


def as_geotiff(random, path, name, method, daily):
    bands = [(f"{day:%Y%m%d}_{name}", maps) for day, maps in zip(DAYS, daily.values, strict=True)]
    bands += [(f"{day:%Y%m%d}_{pick(random, DECOYS)}", 7) for day in DAYS]
    mask, code = pick(random, [(~SEA, 0), (None, -9999)])
    tiff(path, [(n, np.where(SEA, code, maps)) for n, maps in bands], mask, units=daily.units)


def plain_days(random, name, method, daily):
    stamps = DAYS + pd.Timedelta(hours=pick(random, [0, 12]))
    return xr.Dataset({name: daily, pick(random, DECOYS): daily * 0 + 7}).assign_coords(time=stamps)


def cdo_days(random, name, method, daily):
    """Under one name for both extremes, after a day of one sample."""
    hours = pick(random, [18, 21, 23, 24])
    padded = xr.concat([daily[:1], daily], "time").assign_attrs(cell_methods=f"time: {method}")
    first, last = np.r_[hours - 25, MIDNIGHTS], np.r_[hours - 24, MIDNIGHTS + hours]
    calendar = pick(random, ["standard", "noleap", "all_leap"])
    return with_bounds(xr.Dataset({name if method == "sum" else "t2m": padded}), first, last, calendar)


def hourly_rain(random, name, method, daily):
    shares = random.dirichlet(np.ones(24), len(DAYS))[..., None, None]
    amounts = daily.values[:, None] * shares
    amounts = amounts.cumsum(axis=1) if random.random() < 0.5 else amounts
    ends = pd.date_range(DAYS[0] + pd.Timedelta(hours=1), periods=24 * len(DAYS), freq="h")
    hourly = cube(amounts.reshape(-1, 3, 3), daily.units, ends, GRIB_stepType="accum")
    return xr.Dataset({name: by_run_and_step(hourly) if random.random() < 0.5 else hourly})


def as_netcdf(random, path, name, method, daily):
    layouts = [plain_days, cdo_days] + ([hourly_rain] if method == "sum" else [])
    data = pick(random, layouts)(random, name, method, daily)
    name = name if name in data else "t2m"
    values, marking = data[name], pick(random, ["nan", "range", "default fill", "code"])
    top = float(values.max()) + 1e-3
    if marking == "default fill":
        scale = top / 30000
        stored = np.where(SEA, -32767, np.round(values.values / scale)).astype("i2")
        data[name] = values.copy(data=stored).assign_attrs(scale_factor=scale)
    else:
        absent = {"nan": np.nan, "range": top * 1.01, "code": -999}[marking]
        data[name] = values.copy(data=np.where(SEA, absent, values)).assign_attrs(valid_max=top)
    if random.random() < 0.5:
        data = data.isel(lat=slice(None, None, -1)).assign_coords(lon=data.lon % 360).transpose("lon", ...)
    if random.random() < 0.3:
        data["crs"] = xr.DataArray(0, attrs={"proj4": "+proj=longlat +datum=WGS84"})
        data[name].attrs["grid_mapping"] = "crs"
    data.to_netcdf(path, format=pick(random, ["NETCDF4", "NETCDF3_64BIT"]), engine="netcdf4")


@pytest.mark.parametrize("seed", range(40))
def test_any_combination_of_forms_gives_the_same_series(tmp_path, seed):
    random, shape = np.random.default_rng(seed), (len(DAYS), 3, 3)
    series = {
        "minimum": random.uniform(2, 15, shape),
        "maximum": random.uniform(16, 35, shape),
        "sum": random.uniform(2, 60, shape) * (random.random(shape) < 0.5),
    }
    for number, (method, values) in enumerate(series.items()):
        units, (factor, offset) = pick(random, (RAIN_UNITS if method == "sum" else HEAT_UNITS).items())
        write, path = pick(random, [as_netcdf, as_netcdf, as_geotiff]), tmp_path / f"{number}.dat"
        write(random, path, pick(random, NAMES[method]), method, cube(values * factor + offset, units))
        if random.random() < 0.2:
            path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()
    weather = open_weather(tmp_path)
    assert list(weather.indexes["time"]) == list(DAYS)
    # Packing rounds a temperature by 0.005 K, and each of 24 hours' rain by 0.001 mm.
    mean = (series["minimum"] + series["maximum"]) / 2
    np.testing.assert_allclose(weather.tas, np.where(SEA, np.nan, mean), atol=0.01)
    np.testing.assert_allclose(weather.pr, np.where(SEA, np.nan, series["sum"]), atol=0.024)
