"""What a gridded file declares is heeded: its quantity, its span and its absent values."""

import gzip
import json
import shutil
import subprocess

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from grids import InputError, open_weather
from grids.gis.user_rasters import read_map
from grids.space.grid import Grid
from grids.weather.files import is_gridded, read_fields
from grids.weather.reading.source import WeatherSource
from grids.weather.reading.stated import ReadOptions
from tests.support.forms import DAYS, LAT, LON, by_run_and_step, cube, tiff, with_bounds
from tests.support.grib import message

TAS, PR = cube(18, "degC"), cube(2, "mm")
MIDNIGHTS = 24 * np.arange(len(DAYS))
HOURS = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="h")
NORTH = np.array([[True] * 3, [False] * 3, [False] * 3])
STATED = {"temperature_units": "C", "rain_units": "mm"}
ERA5 = {"GRIB_stepType": "accum"}


@pytest.fixture
def folder(tmp_path):
    """With a name that says nothing of the weather."""
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def save(folder, *parts):
    for part in parts:
        xr.Dataset(part).to_netcdf(folder / f"part{len(list(folder.iterdir()))}.nc")
    return folder


def save_dataset(folder, dataset, **how):
    dataset.to_netcdf(folder / "whole.nc", **how)
    return folder


def source(folder, **stated):
    options = ReadOptions(**stated)
    fields, names = read_fields([folder], options, folder.parent)
    return WeatherSource(fields, options, names)


def check(weather, days=DAYS):
    assert list(weather.indexes["time"]) == list(days)
    np.testing.assert_allclose(weather.tas, 18, atol=1e-3)
    np.testing.assert_allclose(weather.pr, 2, atol=1e-3)


@pytest.mark.parametrize(
    "mark",
    [
        lambda one, kind: one.assign(t2m=one.t2m.assign_attrs(cell_methods=f"area: mean time: {kind}")),
        lambda one, kind: one.assign(t2m=one.t2m.assign_attrs(long_name=f"Daily {kind} temperature")),
        lambda one, kind: one.assign(t2m=one.t2m.assign_attrs(statistic=kind.title())),
        lambda one, kind: one.assign_attrs(history=f"temporal.daily_reduce(t, how={kind[:3]}, x=0)"),
        lambda one, kind: one.assign(t2m=one.t2m.assign_attrs(cell_methods="time: point")).assign_attrs(
            history=f"cdo day{kind[:3]} a.nc b.nc"
        ),
    ],
)
def test_extremes_under_one_name_are_told_by_metadata(folder, mark):
    for name, kind, value in (("a", "minimum", 12), ("b", "maximum", 24)):
        mark(xr.Dataset({"t2m": cube(value, "C")}), kind).to_netcdf(folder / f"{name}.nc")
    check(open_weather(save(folder, {"pr": PR})))
    (folder / "a.nc").unlink()
    with pytest.raises(InputError, match="temperature tasmin.*t2m .read as the daily maximum"):
        open_weather(folder)


def test_extremes_with_no_metadata_need_the_options(folder):
    save(folder, {"t2m": cube(12, "C")}, {"t2m": cube(24, "C")}, {"pr": PR})
    with pytest.raises(InputError, match="--minimum-files and --maximum-files"):
        open_weather(folder)
    told = source(folder, minimum_files=["*0.nc"], maximum_files=["*1.nc"])
    assert (told.read(range(18628, 18630), told.grid)[0] == 18).all()


@pytest.mark.parametrize(
    ("heat", "cause"),
    [
        (TAS.expand_dims(pressure_level=[850.0]), "level 850"),
        (TAS.assign_coords(plev=((), 85000, {"units": "Pa"})), "level 85000 Pa"),
        (TAS.expand_dims(level=[1000, 850]), "level 1000"),
        (TAS.assign_coords(height=((), 100, {"units": "m"})), "level 100 m"),
        (TAS.assign_attrs(GRIB_typeOfLevel="surface"), "ground level"),
        (TAS.assign_attrs(long_name="Temperatura del suelo"), "suelo"),
    ],
)
def test_other_temperatures_are_refused_by_cause(folder, heat, cause):
    save(folder, {"t": heat.assign_attrs(standard_name="air_temperature")}, {"pr": PR})
    with pytest.raises(InputError, match=f"no variable for temperature.*not used.*{cause}"):
        open_weather(folder)


def test_the_screen_is_found_among_other_levels(folder):
    aloft = cube(5, "C", standard_name="air_temperature").assign_coords(isobaricInhPa=850)
    check(open_weather(save(folder, {"t": aloft, "t2m": TAS, "tp": PR})))
    heights = xr.concat([TAS - 1, TAS], pd.Index([80, 2], name="height")).assign_attrs(units="C")
    xr.Dataset({"temperature": heights, "tp": PR}).to_netcdf(folder / "part0.nc")
    check(open_weather(folder))


def test_a_height_that_is_the_terrains_or_anothers_is_not_the_extremes(folder):
    weather = xr.Dataset({"tmin": cube(12, "C"), "tmax": cube(24, "C"), "pr": PR})
    windy = weather.assign(wind=cube(3, "m/s"))
    for sound in (
        weather.assign_coords(height=130),
        weather.assign_coords(z=((), 130, {"long_name": "station height", "axis": "Z"})),
        windy.assign_coords(height=((), 10, {"positive": "up"})),
    ):
        check(open_weather(save_dataset(folder, sound)))
    with pytest.raises(InputError, match="level 850"):
        open_weather(save_dataset(folder, windy.assign_coords(level=850)))


def test_earth_engine_band_names(folder):
    values = {
        "minimum_2m_air_temperature": 12,
        "maximum_2m_air_temperature": 24,
        "dewpoint_2m_temperature": 5,
        "soil_temperature_level_1_max": 40,
        "total_precipitation_sum": 2,
        "total_precipitation_max": 1,
    }
    tiff(folder / "era5_temperature.tif", [(f"{d:%Y%m%d}_{k}", v) for d in DAYS for k, v in values.items()])
    check(open_weather(folder, **STATED))
    check(open_weather(folder, **STATED, variables={"tasmin": "minimum_2m_air_temperature"}))


@pytest.mark.parametrize(
    ("stem", "role"),
    [("era5_land_tmax_1000m", "tasmax"), ("max", "tasmax"), ("dewpoint", None), ("2m_mean", "tas")],
)
def test_a_raster_is_named_by_its_file_and_folder(folder, stem, role):
    (folder / "temperature").mkdir()
    tiff(folder / "temperature" / f"{stem}_20210101T00.tif", [("Band 1", 1)])
    assert [one.role for one in read_fields([folder], ReadOptions(), folder)[0]] == [role] * bool(role)


def test_grib_extremes_under_one_name_take_the_options(folder):
    for name, value in (("a", 285.15), ("b", 297.15)):
        messages = [message("2t", np.full((3, 3), value), LAT, LON, day, (0, 0)) for day in DAYS]
        (folder / f"{name}.grib").write_bytes(b"".join(messages))
    told = source(save(folder, {"pr": PR}), minimum_files=["a*"], maximum_files=["b*"])
    np.testing.assert_allclose(told.read(range(18628, 18630), told.grid)[0], 18, atol=1e-3)


def test_the_mean_of_hourly_rain_is_not_the_total(folder):
    save(folder, {"tas": TAS, "tp": cube(0.002 / 24, "m", cell_methods="time: mean")})
    with pytest.raises(InputError, match="mean of amounts.*--rain-units m/h"):
        open_weather(folder)
    check(open_weather(folder, rain_units="m/h"))


@pytest.mark.parametrize("rain", [PR, cube(2 / 86400, "kg m-2 s-1")])
def test_a_daily_total_that_is_labelled_a_mean(folder, rain):
    rain = rain.assign_attrs(cell_methods="time: mean", long_name="Daily total of precipitation")
    check(open_weather(save(folder, {"tas": TAS, "pr": rain})))


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        ("cdo selhour,12 a b", "one step a day"),
        ("ncks -d time,12,,24 a b", "one step a day"),
        ("cdo timcumsum a b", "a running total"),
    ],
)
def test_a_history_that_shows_the_rain_is_not_the_days(folder, history, cause):
    save_dataset(folder, xr.Dataset({"pr": PR}, attrs={"history": history}))
    with pytest.raises(InputError, match=cause):
        open_weather(save(folder, {"tas": TAS}))


def test_the_sum_of_a_rate_is_not_a_rate(folder):
    save(folder, {"tas": TAS, "pr": cube(2, "mm/h", cell_methods="time: sum")})
    with pytest.raises(InputError, match="a sum over the day.*a rate"):
        open_weather(folder)
    check(open_weather(folder, rain_units="mm"))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("hours", [18, 23, 24])
def test_daily_bounds_with_partial_days_at_both_ends(folder, calendar, hours):
    first, last = MIDNIGHTS.copy(), MIDNIGHTS + hours
    first[0], last[-1] = last[0] - 6, last[-1] - 6
    check(
        open_weather(
            save_dataset(folder, with_bounds(xr.Dataset({"tas": TAS, "pr": PR}), first, last, calendar))
        ),
        DAYS[2:] if calendar == "360_day" else DAYS[1:-1],  # its first day is stretched over two
    )


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_bounds_of_five_days_are_refused(folder, calendar):
    pentads = with_bounds(xr.Dataset({"pr": PR[:2]}), [0, 120], [120, 240], calendar)
    with pytest.raises(InputError, match="every 5 days; it must be daily"):
        open_weather(save(save_dataset(folder, pentads), {"tas": TAS}))


@pytest.mark.parametrize("every", [2, 5, 10])
def test_totals_of_several_days_in_a_file_each_are_refused(folder, every):
    for day in DAYS[::every]:
        tiff(folder / f"chirps_{day:%Y%m%d}.tif", [("", 2 * every)])
    with pytest.raises(InputError, match=f"every {every} days; it must be daily"):
        open_weather(save(folder, {"tas": TAS}))


@pytest.mark.parametrize(("every", "cause"), [(3, "every 3 hours.*all 24"), (24, "one step a day")])
def test_sampled_hours_are_refused_without_expver(folder, every, cause):
    rain = xr.Dataset({"tp": cube(1e-4, "m", HOURS[::every], **ERA5)}, attrs={"history": "cdo mergetime a b"})
    with pytest.raises(InputError, match=cause):
        open_weather(save(save_dataset(folder, rain), {"tas": TAS}))


def test_the_daily_sum_of_sampled_hours_is_refused(folder):
    rain = xr.Dataset({"tp": cube(1e-3, "m", cell_methods="time: sum", **ERA5)})
    save(save_dataset(folder, with_bounds(rain, MIDNIGHTS, MIDNIGHTS + 18)), {"tas": TAS})
    with pytest.raises(InputError, match="every 6 hours.*all 24"):
        open_weather(folder)


def test_grib_keys_alone_do_not_make_rain_sampled(folder):
    buckets = xr.Dataset({"tp": cube(0.5, "mm", (HOURS + pd.Timedelta(hours=6))[::6], **ERA5)})
    check(open_weather(save(save_dataset(folder, buckets.assign_attrs(GRIB_centre="kwbc")), {"tas": TAS})))
    check(open_weather(save_dataset(folder, xr.Dataset({"tp": PR.assign_attrs(ERA5)}))))


def test_a_file_that_holds_only_an_incomplete_day_is_left_out(folder):
    with_bounds(xr.Dataset({"pr": PR[:-1]}), MIDNIGHTS[:-1], MIDNIGHTS[:-1] + 23).to_netcdf(folder / "a.nc")
    with_bounds(xr.Dataset({"pr": PR[-1:]}), MIDNIGHTS[-1:], MIDNIGHTS[-1:] + 20).to_netcdf(folder / "b.nc")
    check(open_weather(save(folder, {"tas": TAS})), DAYS[:-1])


def test_the_maximum_of_rain_is_its_total_only_in_shifted_era5_land(folder):
    rain = xr.Dataset({"tas": TAS, "tp": cube(0.002, "m", cell_methods="time: maximum")})
    rain.attrs["history"] = "cdo daymax -shifttime,-1hour a.nc b.nc"
    check(open_weather(save_dataset(folder, rain.assign_coords(lat=[-34, -34.1, -34.2]))))
    with pytest.raises(InputError, match="tp .not used: a maximum over time"):
        open_weather(save_dataset(folder, rain))


def test_hourly_rain_may_follow_three_hourly(folder):
    ends = HOURS + pd.Timedelta(hours=1)
    early, late = cube(2 / 8, "mm", ends[2:240:3]), cube(2 / 24, "mm", ends[240:])
    check(open_weather(save(folder, {"pr": early}, {"pr": late}, {"tas": TAS})))


def test_one_moment_a_day_is_not_the_mean(folder):
    with pytest.raises(InputError, match="every 24 hours"):
        open_weather(save(folder, {"tas": TAS.assign_attrs(cell_methods="time: point"), "pr": PR}))
    check(open_weather(save(folder, {"tmin": cube(12, "C"), "tmax": cube(24, "C")})))


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs cdo")
def test_what_cdo_really_writes(folder):
    heat = cube(np.where(HOURS.hour == 9, 12, 24), "C", HOURS, cell_methods="time: point")
    xr.Dataset({"t2m": heat, "tp": cube(0.002 / 24, "m", HOURS, **ERA5)}).to_netcdf(folder.parent / "h.nc")

    def cdo(operators, name):
        subprocess.run(["cdo", "-s", *operators.split(), folder.parent / "h.nc", folder / name], check=True)

    cdo("daymin -selname,t2m", "a.nc")
    cdo("daymax -selhour,0,6,12,18 -selname,t2m", "b.nc")
    cdo("daysum -shifttime,-1hour -selname,tp", "c.nc")
    check(open_weather(folder), DAYS[:-1])
    for operator in ("timselsum,2", "timselsum,6,1", "timselsum,24,1"):
        cdo(f"{operator} -selname,tp", "c.nc")
        check(open_weather(folder).isel(time=slice(11)), DAYS[:11])
    refused = {
        "daymean": "mean of amounts",
        "timselmean,24": "mean of amounts",
        "selhour,0,6,12,18": "all 24",
        "timselsum,120": "every 5 days",
        "timselsum,25": "every 25 hours",
    }
    for operator, cause in refused.items():
        cdo(f"{operator} -selname,tp", "c.nc")
        with pytest.raises(InputError, match=cause):
            open_weather(folder)


def test_sums_of_two_days_are_refused_though_their_bounds_span_one(folder):
    pairs = with_bounds(xr.Dataset({"pr": 2 * PR[::2]}), MIDNIGHTS[::2], MIDNIGHTS[1::2])
    with pytest.raises(InputError, match="every 48 hours"):
        open_weather(save(save_dataset(folder, pairs), {"tas": TAS}), rain_units="mm")
    running = with_bounds(xr.Dataset({"pr": PR[1:]}), MIDNIGHTS[:-1], MIDNIGHTS[1:])
    with pytest.raises(InputError, match="running total"):
        open_weather(save_dataset(folder, running.assign_attrs(history="cdo runsum,2 a.nc b.nc")))


@pytest.mark.parametrize("min_count", [None, 1])
@pytest.mark.parametrize("final_hours", [0, 5 * 24, 5 * 24 + 7, 12 * 24])
def test_final_and_provisional_rain_summed_to_days(folder, min_count, final_hours):
    hourly = cube(2 / 24, "mm", HOURS)
    is_final = hourly.time < HOURS[0] + pd.Timedelta(hours=final_hours)
    both = xr.concat([hourly.where(~is_final), hourly.where(is_final)], pd.Index([5, 1], name="expver"))
    daily = both.resample(time="D").sum(min_count=min_count).assign_attrs(units="mm")
    check(open_weather(save(folder, {"tas": TAS}, {"tp": daily})))
    check(open_weather(save(folder, {"tas": TAS}, *({"tp": daily.sel(expver=one)} for one in (1, 5)))))


def test_a_final_download_replaces_a_provisional_one_of_the_same_days(folder):
    final, provisional = cube([2] * 9 + [0] * 3, "mm"), cube(5, "mm")
    files = ({"tp": final.assign_coords(expver=1)}, {"tp": provisional.assign_coords(expver=5)})
    np.testing.assert_array_equal(open_weather(save(folder, {"tas": TAS}, *files)).pr, final)


def test_a_final_dry_day_still_replaces_provisional_rain(folder):
    final, provisional = cube([2] * 9 + [0] * 3, "mm"), cube([np.nan] * 6 + [5] * 6, "mm")
    both = xr.concat([final, provisional], pd.Index([1, 5], name="expver"))
    np.testing.assert_array_equal(open_weather(save(folder, {"tas": TAS}, {"tp": both})).pr, final)


def test_files_of_different_areas_are_named_and_a_true_gap_is_still_a_gap(folder):
    whole = xr.Dataset({"tas": TAS, "pr": PR})
    save(folder, dict(whole.isel(time=slice(6))), dict(whole.isel(time=slice(6, None), lon=[0, 1])))
    areas = "part0.nc.* -60.125 to -59.375.*part1.nc.*2021-01-07.* -60.125 to -59.625"
    with pytest.raises(InputError, match=f"different areas.*{areas}") as refusal:
        open_weather(folder)
    assert "fill" not in str(refusal.value)
    with pytest.raises(InputError, match="no temperature from 2021-01-04.*--fill-gaps"):
        open_weather(save_dataset(folder, whole.drop_isel(time=range(3, 9))) / "whole.nc")


@pytest.mark.parametrize("start", [b"", b"****0000012345****\n", b"0001234500\x01\r\r\n123\r\r\n"])
def test_grib_behind_wmo_headings(folder, start):
    messages = (message("apcp", np.full((3, 3), 2.0), LAT, LON, day, (0, 24)) for day in DAYS)
    bulletins = (start + b"YEPA98 KWBC 010000\r\r\n" + one + b"\r\r\n\x03" for one in messages)
    (folder / "bulletins.bin").write_bytes(b"".join(bulletins))
    check(open_weather(save(folder, {"tas": TAS})))


@pytest.mark.parametrize("dropped", [[], ["valid_time"]])
def test_runs_by_steps(folder, dropped):
    rain = by_run_and_step(cube(2 / 24, "mm", HOURS + pd.Timedelta(hours=1), **ERA5)).drop_vars(dropped)
    check(open_weather(save(folder, {"tas": TAS}, {"tp": rain})))


@pytest.mark.parametrize(
    "pick",
    [
        lambda w: w.isel(lat=1, lon=1),
        lambda w: w.isel(lat=1, lon=1).reset_coords(),
        lambda w: w.isel(lat=xr.DataArray([1], dims="station"), lon=xr.DataArray([1], dims="station")),
        lambda w: w.isel(lat=1, lon=[1]),
    ],
)
def test_a_single_point(folder, pick):
    weather = open_weather(save_dataset(folder, pick(xr.Dataset({"tas": TAS, "pr": PR}))))
    check(weather)
    assert (weather.lat.item(), weather.lon.item()) == (-34.25, -59.75)


def mapped(mapping):
    variables = {"tas": TAS.assign_attrs(grid_mapping="crs"), "pr": PR.assign_attrs(grid_mapping="crs")}
    return xr.Dataset({**variables, "crs": xr.DataArray(0, attrs=mapping)})


@pytest.mark.parametrize("mapping", [{"proj4": "+proj=longlat +datum=WGS84"}, {"epsg_code": "EPSG:4326"}, {}])
def test_degrees_with_a_bare_grid_mapping(folder, mapping):
    check(open_weather(save_dataset(folder, mapped(mapping))))


def test_a_projection_given_only_as_proj4(folder):
    proj4 = "+proj=utm +zone=21 +south +datum=WGS84"
    x, y = pyproj.Proj(proj4)(-58, -34)
    axes = {"y": y - 1e4 * np.arange(-1, 2), "x": x + 1e4 * np.arange(-1, 2)}
    data = mapped({"proj4": proj4}).rename(lat="y", lon="x").assign_coords(axes)
    check(open_weather(save_dataset(folder, data)).sel(lat=-34, lon=-58, method="nearest", tolerance=0.1))
    with pytest.raises(InputError, match="names no known projection"):
        open_weather(save_dataset(folder, data.assign(crs=0)))


@pytest.mark.parametrize(
    ("dtype", "stored", "absent", "attrs"),
    [
        ("f4", 2, 888, {"valid_range": np.array([0, 500], "f4")}),
        ("f4", 2, 888, {"valid_max": 500.0}),
        ("f4", 2, 999.9, {}),
        ("f4", 2, netCDF4.default_fillvals["f4"], {}),
        ("i2", 20, 6000, {"scale_factor": 0.1, "valid_range": np.array([0, 5000], "i2")}),
        ("i2", 2000, 9000, {"scale_factor": 0.001, "valid_range": np.array([0, 5], "f4")}),
        ("i2", 200, 30000, {"scale_factor": 0.01, "valid_range": np.array([0, 250], "i4")}),
        ("i2", 20, 6000, {"scale_factor": 0.1, "valid_range": np.array([0, 5000], "i4")}),
        ("f4", 2, 888, {"valid_range": "0-500"}),
        ("f4", 2, np.nan, {"valid_range": np.array([0, 0], "f4")}),
        ("i2", -30000, -32767, {"scale_factor": 1e-4, "add_offset": 5.0}),
        ("u2", 200, 65535, {"scale_factor": 0.01}),
        ("i2", 2000, -9999, {"scale_factor": 0.001}),
    ],
)
def test_absent_values_in_netcdf(folder, dtype, stored, absent, attrs):
    rain = cube(np.where(NORTH, absent, stored), "mm", **attrs).astype(dtype)
    save_dataset(folder, xr.Dataset({"tas": TAS, "pr": rain}), encoding={"pr": {"_FillValue": None}})
    weather = open_weather(folder)
    assert weather.pr[:, 0].isnull().all()
    check(weather.isel(lat=[1, 2]))
    if absent != 999.9:  # a sound height
        rain[0].to_netcdf(folder / "map.nc", encoding={"__xarray_dataarray_variable__": {"_FillValue": None}})
        assert (np.isnan(read_map(folder / "map.nc", Grid.fitted(LAT[::-1], LON, ""))) == NORTH).all()


def test_dry_days_packed_at_the_default_fill_stay_dry(folder):
    rain = cube([-32767, 0] * 6, "mm", scale_factor=0.001, add_offset=32.767).astype("i2")
    weather = open_weather(save(folder, {"tas": TAS, "pr": rain}))
    np.testing.assert_allclose(weather.pr[:, 0, 0], [0, 32.767] * 6, atol=1e-4)


@pytest.mark.parametrize("form", ["mask", "mask beside it", "alpha", "range", "default fill"])
def test_absent_values_in_geotiff(folder, form):
    def write(path, value):
        if form.startswith("mask"):
            with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=form == "mask"):
                tiff(path, [("", value * ~NORTH)], ~NORTH)
        elif form == "alpha":
            with rasterio.open(tiff(path, [("", value * ~NORTH), ("", 255 * ~NORTH)]), "r+") as raster:
                raster.colorinterp = [rasterio.enums.ColorInterp.gray, rasterio.enums.ColorInterp.alpha]
        elif form == "range":
            tiff(path, [("", np.where(NORTH, 50, value))], valid_range="{0,40}")
        else:
            with rasterio.open(
                tiff(path, [("", np.where(NORTH, 65535, value * 2000))], dtype="uint16"), "r+"
            ) as f:
                f.scales = [0.0005]

    for day in DAYS[:2]:
        write(folder / f"tas_{day:%F}.tif", 18)
        write(folder / f"pr_{day:%F}.tif", 2)
    weather = open_weather(folder, **STATED)
    assert weather.tas[:, 0].isnull().all()
    check(weather.isel(lat=[1, 2]), DAYS[:2])
    single = read_map(folder / "tas_2021-01-01.tif", Grid.fitted(LAT[::-1], LON, ""))
    np.testing.assert_allclose(single, np.where(NORTH, np.nan, 18))


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_truncated_netcdf_is_refused(folder, layout, unlimited):
    data = xr.Dataset(coords=TAS.coords).assign(tas=TAS, pr=PR.astype("i2"))
    check(open_weather(save_dataset(folder, data, format=layout, unlimited_dims=unlimited, engine="netcdf4")))
    (folder / "cut.nc").write_bytes((folder / "whole.nc").read_bytes()[:-4])
    with pytest.raises(InputError, match="cut.nc.*(truncated|incomplete)"):
        open_weather(folder / "cut.nc")
    if unlimited and layout == "NETCDF3_CLASSIC":
        (folder / "cut.nc").write_bytes(b"CDF\1\xff\xff\xff\xff" + (folder / "whole.nc").read_bytes()[8:])
        with pytest.raises(InputError, match="cut.nc is truncated"):  # its records were never counted
            open_weather(folder / "cut.nc")


def test_a_netcdf_header_with_an_absurd_length_is_called_damaged(folder):
    name_of_a_dimension = bytes(11) + b"\x0a" + (1).to_bytes(8) + (2**63 - 64).to_bytes(8)
    (folder / "a.nc").write_bytes(b"CDF\5" + name_of_a_dimension)
    with pytest.raises(InputError, match="a.nc.*damaged.*header is cut short"):
        open_weather(folder)


@pytest.mark.parametrize(
    ("axis", "cause"),
    [
        (
            {"time": ("time", [0, 1e30, *range(2, 12)], {"units": "days since 2021-01-01"})},
            "dates too far off",
        ),
        ({"lat": [b"a", b"b", b"c"]}, "'lat' does not hold numbers"),
    ],
)
def test_a_damaged_axis_is_named(folder, axis, cause):
    with pytest.raises(InputError, match=cause):
        open_weather(save_dataset(folder, xr.Dataset({"tas": TAS, "pr": PR}).assign_coords(axis)))


def test_a_sound_file_is_not_called_damaged(folder):
    months = ("time", range(12), {"units": "months since 2021-01-01"})
    with pytest.raises(InputError, match="laid out.*months since"):
        open_weather(save_dataset(folder, xr.Dataset({"tas": TAS, "pr": PR}).assign_coords(time=months)))


def test_fahrenheit_makes_undeclared_rain_units_a_question(folder):
    for day in DAYS:
        tiff(folder / f"chirps_{day:%Y%m%d}.tif", [("", 2)])
    save(folder, {"tas": cube(64.4, "")})
    with pytest.raises(InputError, match="°F.*--rain-units"):
        open_weather(folder, temperature_units="F")
    check(open_weather(folder, temperature_units="F", rain_units="mm"))


def power_csv(hourly=False):
    header = [
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Data",
        "Location: latitude  -37.8   longitude -58.3",
        "T2M   Temperature at 2 Meters (C)",
        f"PRECTOTCORR   Precipitation Corrected (mm/{'hour' if hourly else 'day'})",
        "-END HEADER-",
    ]
    if hourly:
        rows = [f"2021,1,{t.day},{t.hour},{24 if t.hour else 12},{2 * (t.hour == 0)}" for t in HOURS]
        return [*header, "YEAR,MO,DY,HR,T2M,PRECTOTCORR", *rows]
    return [*header, "YEAR,DOY,T2M,PRECTOTCORR", *(f"2021,{day.day},18.0,2.0" for day in DAYS)]


@pytest.mark.parametrize("hourly", [False, True])
@pytest.mark.parametrize(
    "resave",
    [
        lambda lines: "\n".join(lines).encode(),
        lambda lines: "\r\n".join([f"{line},,," for line in lines[:6]] + lines[6:] + [",,,"]).encode(),
        lambda lines: "\n".join([f'"{line}",,,' for line in lines[:6]] + lines[6:]).encode("utf-8-sig"),
        lambda lines: "\n".join(
            ["#¿NOMBRE?;;", *lines[1:5], "#¿NOMBRE?;;"]
            + [x.replace(",", ";").replace(".", ",") for x in lines[6:]]
        ).encode("cp1252"),
        lambda lines: "\n".join(lines).replace(",", "\t").encode("utf-16"),
    ],
)
def test_power_csv(folder, hourly, resave):
    (folder / "p.csv").write_bytes(resave(power_csv(hourly)))
    weather = open_weather(folder / "p.csv")
    check(weather)
    assert (weather.lat.item(), weather.lon.item()) == (-37.8, -58.3)


def test_power_hourly_json(folder):
    values = {"T2M": 18, "PRECTOTCORR": 2 / 24}
    parameter = {name: dict.fromkeys(HOURS.strftime("%Y%m%d%H"), value) for name, value in values.items()}
    document = {"geometry": {"coordinates": [-58, -37]}, "properties": {"parameter": parameter}}
    (folder / "p.json").write_text(json.dumps(document))
    check(open_weather(folder))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(["PARAMETER,YEAR,JAN", "T2M,2021,20"], "monthly"), ([*power_csv()[6:], "2021,13,1"], "truncated")],
)
def test_power_refusals(folder, rows, cause):
    (folder / "p.csv").write_text("\n".join(power_csv()[:6] + rows))
    with pytest.raises(InputError, match=cause):
        open_weather(folder)


def test_a_gzip_is_gridded_only_if_its_contents_are(folder):
    contents = {b"date,tmin,tmax,rain\n": False, b"CDF\1": True, b"-BEGIN HEADER-\n": True}
    for content, gridded in contents.items():
        (folder / "a.gz").write_bytes(gzip.compress(content))
        assert is_gridded(folder / "a.gz") is gridded


def test_readings_say_what_was_taken(folder):
    for day in DAYS:
        tiff(folder / f"chirps_{day:%Y%m%d}.tif", [("", 2)])
    save(folder, {"t2m": cube(290, "K", HOURS)})
    low, high, rain = source(folder).readings()
    assert (low.role, high.role, low.source) == ("tasmin", "tasmax", "part12.nc: 't2m'")
    assert low.units == "K (declared in the file)"
    assert "every hour" in low.span
    assert rain.source == "chirps_20210101.tif, and 11 more like it"
    assert "provider's usual" in rain.units
    assert "each day's total" in rain.span
    assert source(folder, rain_units="in").readings()[-1].units == "in (stated with --rain-units)"


def grib(folder, parameter, value, **keys):
    days = (message(parameter, np.full((3, 3), value), LAT, LON, day, (0, 24), **keys) for day in DAYS)
    (folder / f"{parameter}.grib").write_bytes(b"".join(days))
    return folder


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"typeOfStatisticalProcessing": 0}, "mean of amounts"),
        ({"typeOfStatisticalProcessing": 6}, "standard deviation"),
        ({"productDefinitionTemplateNumber": 9}, "probability"),
        ({"productDefinitionTemplateNumber": 10, "percentileValue": 90}, "percentile"),
        ({"productDefinitionTemplateNumber": 12, "derivedForecast": 2}, "spread"),
    ],
)
def test_statistics_of_rain_in_grib_are_not_rain(folder, keys, cause):
    with pytest.raises(InputError, match=cause):
        open_weather(save(grib(folder, "apcp", 2, **keys), {"tas": TAS}))


def test_grib_of_other_centres(folder):
    grib(folder, "apcp", 2, centre=41, productDefinitionTemplateNumber=12, derivedForecast=0)
    check(open_weather(grib(folder, "min", 291.15, typeOfStatisticalProcessing=0)))
    screen = {"scaleFactorOfFirstFixedSurface": 1, "scaledValueOfFirstFixedSurface": 15}
    check(open_weather(grib(grib(folder, "min", 285.15, **screen), "max", 297.15, **screen)))


def test_a_forecasts_running_total_in_daily_steps(folder):
    own = np.array([0, 3, 0, 0, 5, 0, 2, 0, 0, 9, 1, 0])
    stamps = pd.date_range(DAYS[0], periods=len(DAYS) + 1)
    save(folder, {"tas": TAS}, {"tp": cube(np.r_[0, own.cumsum()], "mm", stamps)})
    with pytest.raises(InputError, match="running total.*run_total"):
        open_weather(folder)
    np.testing.assert_allclose(open_weather(folder, rain_accumulation="run_total").pr[:, 0, 0], own)
    xr.Dataset({"tp": cube(own, "mm")}).to_netcdf(folder / "part1.nc")
    np.testing.assert_allclose(open_weather(folder).pr[:, 0, 0], own)


@pytest.mark.parametrize("units", ["mm/3h", "mm 3hr-1"])
def test_rain_per_three_hours(folder, units):
    rain = cube(0.25, units, HOURS[::3] + pd.Timedelta(hours=3))
    check(open_weather(save(folder, {"tas": TAS}, {"precipitation": rain})))


@pytest.mark.parametrize("form", ["%Y%m%dT%H", "%Y-%m-%d %H:%M:%S"])
def test_hours_in_a_raster_are_joined_into_days(folder, form):
    hours = HOURS[:49]
    bands = [(f"{hour:{form}}_temperature_2m", 12 if hour.hour == 9 else 24) for hour in hours]
    tiff(folder / "a.tif", bands + [(f"{hour:{form}}_total_precipitation_hourly", 2 / 24) for hour in hours])
    check(open_weather(folder, **STATED), DAYS[:2])


@pytest.mark.parametrize(
    ("band", "every", "cause"),
    [
        ("temperature_2m", 24, "every 24 hours"),
        ("total_precipitation_hourly", 24, "one step a day"),
        ("total_precipitation_hourly", 3, "all 24"),
    ],
)
def test_some_hours_of_earth_engines_images_are_not_the_day(folder, band, every, cause):
    tiff(folder / "a.tif", [(f"{hour:%Y%m%dT%H}_{band}", 1) for hour in HOURS[12::every]])
    with pytest.raises(InputError, match=cause):
        open_weather(save(folder, {"pr": PR} if "temp" in band else {"tas": TAS}), **STATED)


def test_a_raster_packed_by_tags_alone_and_named_for_its_forecast(folder):
    tiff(folder / "rain_15day.tif", [(f"{day:%F}", 10) for day in DAYS], None, "int16", scale_factor=0.2)
    check(open_weather(save(folder, {"tas": TAS}), **STATED))
