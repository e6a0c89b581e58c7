"""Each awkward file gives the clean file's result, or a refusal that names the cause."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr
import zarr

from grids import InputError, open_weather
from grids.space.grid import Box
from tests.support.weather import as_model_weather, gridded_weather

CLEAN = gridded_weather("2023-12-01", "2024-03-31")
EXPECTED = as_model_weather(CLEAN)


def same(weather, expected=EXPECTED):
    assert weather.tas.dims == ("time", "lat", "lon")
    assert (weather.tas.units, weather.pr.units) == ("degC", "mm/day")
    for axis in weather.dims:
        np.testing.assert_array_equal(weather[axis], expected[axis])
    xr.testing.assert_allclose(weather.compute(), expected, atol=1e-3)
    assert weather.pr.min() >= 0  # the tolerance would let a tiny negative through


@pytest.fixture
def opened(tmp_path):
    def write_and_open(*datasets, **options):
        for number, dataset in enumerate(datasets):
            dataset.to_netcdf(tmp_path / f"part{number}.nc")
        return open_weather(tmp_path, **options)

    return write_and_open


def in_units(weather, heat, to_heat, rain, per_mm):
    extremes = {
        name: to_heat(weather[name].astype("f8")).assign_attrs(units=heat) for name in ("tasmin", "tasmax")
    }
    return weather.assign(**extremes, pr=(weather.pr * per_mm).assign_attrs(units=rain))


@pytest.mark.parametrize(
    ("unit", "from_celsius"),
    [("0.1 C", lambda t: 10 * t), ("0.1 K", lambda t: 10 * (t + 273.15)), ("0.1 F", lambda t: 18 * t + 320)],
)
def test_a_temperature_in_tenths_is_scaled_whatever_its_offset(opened, unit, from_celsius):
    same(opened(in_units(CLEAN, unit, from_celsius, "mm/day", 1)))


def with_versions_as_a_dimension(w):
    final = w.where(w.time < w.time[100])
    with xr.set_options(keep_attrs=True):
        provisional = (w + 3).where(w.time < w.time[100], w).where(w.time >= w.time[90])
    return xr.concat([provisional, final], pd.Index([5, 1], name="expver"))


def with_versions_along_time(w):
    with xr.set_options(keep_attrs=True):
        superseded = (w.isel(time=slice(90, 100)) + 3).assign_coords(expver=("time", ["0005"] * 10))
    return xr.concat([superseded, w.assign_coords(expver=("time", ["0001"] * 100 + ["0005"] * 22))], "time")


def stamped_at_the_end_with_bounds(w):
    ends = w.time.values + np.timedelta64(1, "D")
    moved = w.assign_coords(time=("time", ends, {"bounds": "time_bnds"}))
    moved.time.encoding["units"] = "days since 2000-01-01"
    return moved.assign(time_bnds=(("time", "nv"), np.column_stack([w.time.values, ends])))


VARIANTS = {
    "clean": lambda w: w,
    "longitude 0-360": lambda w: w.assign_coords(lon=w.lon % 360),
    "latitude rising, longitude falling": lambda w: w.isel(
        lat=slice(None, None, -1), lon=slice(None, None, -1)
    ),
    "y and x": lambda w: w.rename(lat="y", lon="x"),
    "long names in another order": lambda w: w.rename(lat="latitude", lon="longitude").transpose(
        "longitude", "time", ...
    ),
    "valid_time and a scalar number": lambda w: w.rename(time="valid_time").assign_coords(number=0),
    "a height of one level": lambda w: w.expand_dims(height=[2.0]),
    "expver as a dimension": with_versions_as_a_dimension,
    "expver as a coordinate": with_versions_along_time,
    "kelvin and metres": lambda w: in_units(w, "K", lambda t: t + 273.15, "m", 1e-3),
    "fahrenheit and inches": lambda w: in_units(w, "°F", lambda t: t * 1.8 + 32, "inches", 1 / 25.4),
    "a flux": lambda w: in_units(w, "degrees_Celsius", lambda t: t, "kg m-2 s-1", 1 / 86400),
    "a flux with superscripts": lambda w: in_units(w, "deg C", lambda t: t, "kg m⁻² s⁻¹", 1 / 86400),
    "slashes": lambda w: in_units(w, "Celsius", lambda t: t, "kg/m^2/s", 1 / 86400),
    "float noise": lambda w: w.assign_coords(lat=(w.lat + [3e-6, -2e-6] * 3).astype("f4"), lon=w.lon - 4e-6),
    "stamps at 11:30": lambda w: w.assign_coords(time=w.time + np.timedelta64(690, "m")),
    "stamps at the end, with bounds": stamped_at_the_end_with_bounds,
    "unsorted and repeated dates": lambda w: w.isel(time=[*range(121, -1, -1), 5, 60]),
    "padded into the future": lambda w: w.reindex(time=pd.date_range("2023-11-01", "2029-12-31")),
    "POWER's names": lambda w: w.rename(tasmin="T2M_MIN", tasmax="T2M_MAX", pr="PRECTOTCORR"),
    "only standard names": lambda w: w.rename(tasmin="a", tasmax="b", pr="c"),
    "a mean beside the extremes": lambda w: w.assign(tas=w.tasmin.drop_attrs().assign_attrs(units="C")),
    "only a mean": lambda w: EXPECTED.assign(tas=EXPECTED.tas.assign_attrs(units="C")),
    "tiny negative rain": lambda w: w.assign(pr=w.pr.where(w.pr > 0, -1e-4)),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_weather_in_another_form(opened, name):
    same(opened(VARIANTS[name](CLEAN)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda w: w.drop_vars("pr"), "no variable for rain.*tasmin, tasmax"),
        (lambda w: w.drop_vars("tasmax"), "temperature tasmax"),
        (lambda w: w.assign(pr=w.pr.drop_attrs()), "'pr' has no units.*--rain-units"),
        (lambda w: w.assign(pr=w.pr.assign_attrs(units="furlongs")), "unknown units, 'furlongs'"),
        (lambda w: in_units(w, "degC", lambda t: t + 273.15, "mm", 1), "implausible.*--temperature-units"),
        (lambda w: in_units(w, "K", lambda t: t, "mm", 1), "implausible.*--temperature-units"),
        (lambda w: in_units(w, "degC", lambda t: t * 1.8 + 32, "mm", 1), "implausible.*--temperature-units"),
        (lambda w: in_units(w, "degC", lambda t: t, "m", 1), "implausible.*--rain-units"),
        (
            lambda w: in_units(gridded_weather("2023", "2024"), "degC", lambda t: t, "mm", 1e-3),
            "implausible.*--rain-units",
        ),
        (
            lambda w: xr.concat([w, w.isel(time=[9]) + 1], "time"),
            "2023-12-10 is repeated with different values",
        ),
        (lambda w: w.drop_isel(time=range(31, 37)), "from 2024-01-01 to 2024-01-06 .6 days.*--fill-gaps"),
        (lambda w: w.isel(time=slice(None, None, 30)), "every 30 days"),
        (lambda w: w.isel(lat=[0, 1, 2, 5]), "latitude steps are uneven"),
        (lambda w: w.expand_dims(level=[1, 2]), r"level \(2\)"),
        (lambda w: w.expand_dims(member=[1, 2]), "only --forecast"),
        (lambda w: w.assign(rain=w.pr), "pr and rain could each be pr"),
        (lambda w: w.assign_coords(time=range(122)), "no dates"),
        (lambda w: w.assign_coords(lat=w.lat * 1e5), "not degrees"),
        (lambda w: w.where(False), "only missing values"),
        (
            lambda w: w.assign_coords(time=[*w.time.values[:-1], np.datetime64("2200-01-01", "ns")]),
            "limit is 40,000",
        ),
    ],
)
def test_refusals(opened, spoil, message):
    with pytest.raises(InputError, match=message):
        opened(spoil(CLEAN))


def test_units_and_names_can_be_stated(opened):
    bare = in_units(CLEAN, "", lambda t: t + 273.15, "", 1).rename(pr="agua").drop_attrs()
    same(opened(bare, temperature_units="K", rain_units="mm", variables={"pr": "agua"}))


def test_yearly_int16_files_are_each_decoded_alone(tmp_path):
    for year, scale in (("2023", 0.1), ("2024", 0.005)):
        packing = {"dtype": "i2", "scale_factor": scale, "add_offset": 1000 * scale, "_FillValue": -32767}
        CLEAN.sel(time=year).to_netcdf(tmp_path / f"{year}.nc", encoding=dict.fromkeys(CLEAN, packing))
    weather = open_weather(tmp_path / "20*.nc")
    same(weather)
    assert "scale_factor" not in weather.pr.encoding


def test_a_zip_named_nc_and_a_gzip(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        for name in ("tasmin", "tasmax"):
            archive.writestr(f"data_{name}.nc", bytes(CLEAN[[name]].to_netcdf()))
    (tmp_path / "rain.nc.gz").write_bytes(gzip.compress(bytes(CLEAN[["pr"]].to_netcdf())))
    (tmp_path / "README.txt").write_text("not weather")
    same(open_weather(tmp_path))


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "does not exist"), (b"", "is not NetCDF"), (b"\x89HDF\r\n\x1a\n" * 99, "damaged")],
)
def test_a_missing_or_damaged_file_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "weather.nc").write_bytes(content)
    with pytest.raises(InputError, match=f"weather.nc.*{message}"):
        open_weather(tmp_path / "weather.nc")


def test_a_global_grid_that_starts_at_180(opened):
    lon = np.arange(180.25, 540, 0.5)
    globe = CLEAN.assign_coords(lon=CLEAN.lon + 360).reindex(lon=lon).assign_coords(lon=lon % 360)
    same(opened(globe).sel(lon=CLEAN.lon))


def test_files_that_tile_the_area_are_joined(opened):
    same(opened(CLEAN.isel(lon=[0, 1]), CLEAN.isel(lon=[2, 3])))


def test_temperature_and_rain_on_different_grids_meet_on_the_finer(opened):
    coarse = gridded_weather("2023-12-01", "2024-03-31", Box(-64, -37, -58, -30), 1.0)[["tasmin", "tasmax"]]
    tas = ((coarse.tasmin + coarse.tasmax) / 2).interp(lat=CLEAN.lat, lon=CLEAN.lon)
    same(opened(coarse, CLEAN[["pr"]]), EXPECTED.assign(tas=tas))


@pytest.mark.parametrize("fill", [-9999, -999])
def test_untagged_fill_is_missing_and_never_dry(opened, fill):
    land = CLEAN.lat > -34.5
    same(
        opened(CLEAN.assign(pr=CLEAN.pr.where(land, fill).transpose(*CLEAN.pr.dims))),
        EXPECTED.where(land).transpose(*CLEAN.pr.dims),
    )


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_real_zero_in_zarr_is_zero(tmp_path, zarr_format):
    encoding = {"pr": {"_FillValue": 0.0}}
    CLEAN.to_zarr(tmp_path / "weather.zarr", zarr_format=zarr_format, encoding=encoding)
    assert zarr_format == 3 or zarr.open_array(tmp_path / "weather.zarr" / "pr").fill_value == 0
    same(open_weather(tmp_path / "weather.zarr"))


def test_faults_are_missing_filled_and_counted(opened):
    faulty = CLEAN.copy(deep=True)
    (faulty.tasmin[10, 0, 0], faulty.tasmin[20:23, 1, 1], faulty.tasmax[30, 2, 2], faulty.pr[40, 3, 3]) = (
        50,
        -30,
        60,
        -5,
    )
    weather = opened(faulty).compute()
    counts = [
        weather.attrs[key]
        for key in ("temperature_faults", "filled_temperatures", "rain_faults", "filled_rain")
    ]
    assert counts == [5, 5, 1, 1]
    np.testing.assert_allclose(
        weather.tas[19:24, 1, 1], np.linspace(*EXPECTED.tas[[19, 23], 1, 1].values, 5), rtol=1e-5
    )
    np.testing.assert_allclose(
        weather.pr[40, 3, 3], np.delete(CLEAN.pr[25:56, 3, 3].values, 15).mean(), rtol=1e-5
    )


def test_five_absent_days_are_filled(opened):
    weather = opened(CLEAN.drop_isel(time=range(31, 36))).compute()
    assert weather.filled_rain == weather.filled_temperatures == 5 * 24
    assert weather.sizes["time"] == 122
    assert (weather.pr[31:36] > 0).all()


def test_a_long_gap_is_filled_from_the_season_when_asked(opened):
    years = gridded_weather("2021-01-01", "2023-12-31")
    weather = opened(years.drop_sel(time=pd.date_range("2022-05-01", "2022-08-31")), fill_gaps=True)
    season = as_model_weather(years).sel(time=slice("2021-06-16", "2021-07-16"))
    xr.testing.assert_allclose(
        weather.sel(time="2022-07-01", drop=True).compute(), season.mean("time"), rtol=1e-4
    )
    assert weather.filled_in_long_gaps == 2 * 123 * 24


def test_a_no_leap_calendar_repeats_28_february(opened):
    wet = CLEAN.copy(deep=True)
    wet.pr.loc["2024-02-28"] = 7  # on a dry day, a repeat could not be told from a zero
    expected = as_model_weather(wet)
    expected.loc[{"time": "2024-02-29"}] = expected.sel(time="2024-02-28", drop=True)
    same(opened(wet.convert_calendar("noleap")), expected)


def test_a_360_day_calendar_is_stretched_over_the_year(opened):
    year = gridded_weather("2023-01-01", "2023-12-26")
    weather = opened(year.assign_coords(time=xr.date_range("2023-01-01", periods=360, calendar="360_day")))
    stretched = as_model_weather(year).isel(time=np.arange(365) * 360 // 365)
    same(weather, stretched.assign_coords(time=pd.date_range("2023-01-01", "2023-12-31")))


def test_one_geotiff_a_day_dated_in_its_name(tmp_path):
    days = CLEAN.isel(time=slice(6)).rename(lat="y", lon="x").drop_attrs().rio.write_crs(4326)
    for day in days.indexes["time"]:
        names = {
            "tasmin": f"T2M_MIN_{day:%Y%m%d}",
            "tasmax": f"tmax/{day:%F}",
            "pr": f"chirps-v3.0.{day:%Y.%m.%d}",
        }
        for variable, name in names.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            days[variable].sel(time=day).rio.to_raster(tmp_path / f"{name}.tif")
    with pytest.raises(InputError, match="no units"):
        open_weather(tmp_path)
    same(open_weather(tmp_path, temperature_units="C"), EXPECTED.isel(time=slice(6)))


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_a_projected_stack_is_reprojected(tmp_path, suffix):
    x, y, days = (
        np.arange(5.4e6, 5.6e6, 1e4),
        np.arange(6.4e6, 6.2e6, -1e4),
        pd.date_range("2024-01-01", periods=3),
    )
    lon, lat = pyproj.Transformer.from_crs(5347, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    fields = {"tas": (lon + 2 * lat + 140, "degC"), "pr": (np.where(lon > -60, 20.0, 0), "mm")}
    for name, (values, units) in fields.items():
        stack = xr.DataArray(
            [values] * 3, {"time": days, "y": y, "x": x}, name=name, attrs={"units": units}
        ).rio.write_crs(5347)
        if suffix == "nc":
            stack.to_netcdf(tmp_path / f"{name}.nc")
        else:
            stack.assign_attrs(long_name=list(days.strftime("%F"))).rio.to_raster(tmp_path / f"{name}.tif")
    inner = open_weather(tmp_path).isel(lat=slice(2, -2), lon=slice(2, -2)).compute()
    assert inner.sizes["time"] == 3
    assert abs(inner.tas - (inner.lon + 2 * inner.lat + 140)).max() < 0.03
    assert set(np.unique(inner.pr)) == {0, 20}
    assert (inner.pr.sel(lon=slice(-59.9, None)) == 20).all()
