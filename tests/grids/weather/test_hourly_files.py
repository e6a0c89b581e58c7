import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import InputError, open_weather
from tests.support.grib import message

HOURS = pd.date_range("2024-01-01 05:00", "2024-01-06 17:00", freq="h")
LAT, LON = np.array([-33.0, -33.25, -33.5]), np.array([-61.0, -60.75])
RANDOM = np.random.default_rng(0)
COORDS = {"valid_time": HOURS, "latitude": LAT, "longitude": LON}
T2M = xr.DataArray(RANDOM.uniform(285, 305, (len(HOURS), 3, 2)), COORDS, attrs={"units": "K"})
TP = T2M.copy(data=RANDOM.exponential(1e-3, T2M.shape) * (RANDOM.random(T2M.shape) < 0.4)).assign_attrs(
    units="m", GRIB_stepType="accum"
)
DAY_OF_RAIN = (HOURS - pd.Timedelta(hours=1)).normalize()
RUNNING = TP.copy(
    data=pd.DataFrame(TP.values.reshape(len(HOURS), -1))
    .groupby(DAY_OF_RAIN)
    .cumsum()
    .values.reshape(TP.shape)
)
WHOLE_DAYS = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"]


def check(weather, every=1):
    assert list(weather.indexes["time"].strftime("%F")) == WHOLE_DAYS
    for day in WHOLE_DAYS:
        heat = T2M.sel(valid_time=day)[::every] - 273.15
        np.testing.assert_allclose(
            weather.tas.sel(time=day), (heat.min("valid_time") + heat.max("valid_time")) / 2, atol=1e-3
        )
        np.testing.assert_allclose(
            weather.pr.sel(time=day), 1000 * TP[day == DAY_OF_RAIN].sum("valid_time"), atol=1e-3
        )


def era5(path, tp, pick=slice(None), **options):
    dataset = xr.Dataset({"t2m": T2M, "tp": tp}).assign_coords(
        number=0, expver=("valid_time", ["0001"] * len(HOURS))
    )
    dataset.isel(valid_time=pick).to_netcdf(path / "era5.nc")
    return open_weather(path / "era5.nc", **options)


def test_era5_rain_is_the_hours_ending_01_to_24(tmp_path):
    check(era5(tmp_path, TP))


def test_era5_land_rain_is_the_running_total_at_midnight(tmp_path):
    check(era5(tmp_path, RUNNING))


def test_era5_land_every_three_hours_still_has_all_its_rain(tmp_path):
    check(era5(tmp_path, RUNNING, HOURS.hour % 3 == 0), every=3)


def test_a_total_since_the_start_is_differenced(tmp_path):
    check(era5(tmp_path, TP.cumsum("valid_time", keep_attrs=True)))


def test_an_hourly_rate_is_summed(tmp_path):
    check(era5(tmp_path, (TP * 1000 / 3600).assign_attrs(units="kg m-2 s-1")))


def test_a_day_split_between_two_files_is_whole(tmp_path):
    for number, part in enumerate((slice(43), slice(43, None))):
        xr.Dataset({"t2m": T2M, "tp": TP}).isel(valid_time=part).to_netcdf(tmp_path / f"{number}.nc")
    check(open_weather(tmp_path))


def test_era5_beside_era5_land_is_read_each_in_its_own_way(tmp_path):
    wider = RUNNING.reindex(longitude=[*LON, -60.5])
    xr.Dataset({"t2m": T2M, "tp": TP}).isel(valid_time=slice(68)).to_netcdf(tmp_path / "era5.nc")
    xr.Dataset({"tp": wider}).isel(valid_time=slice(68, None)).to_netcdf(tmp_path / "land.nc")
    T2M.to_dataset(name="t2m").to_netcdf(tmp_path / "heat.nc")
    check(open_weather(tmp_path))


def test_era5_rain_of_only_some_hours_is_refused(tmp_path):
    with pytest.raises(InputError, match="every 3 hours.*all 24 hours"):
        era5(tmp_path, TP, HOURS.hour % 3 == 0)
    with pytest.raises(InputError, match="one step a day|every 24 hours"):
        era5(tmp_path, RUNNING, HOURS.hour == 0)


def test_a_small_dip_is_nothing_and_a_large_one_an_error(tmp_path):
    dipping = RUNNING.copy()
    dipping[40, 0, 0] = dipping[39, 0, 0] - 2e-5
    check(era5(tmp_path, dipping))
    dipping[40, 0, 0] = dipping[39, 0, 0] - 3e-3
    with pytest.raises(InputError, match="running total of rain falls.*2024-01-02 21:00"):
        era5(tmp_path, dipping)


def test_a_missing_hour_makes_a_gap_and_not_a_drier_day(tmp_path):
    assert era5(tmp_path, TP, np.arange(len(HOURS)) != 55).filled_rain == 6


@pytest.mark.parametrize("rain", [TP, RUNNING])
def test_hourly_grib(tmp_path, rain):
    hour = pd.Timedelta(hours=1)
    with (tmp_path / "era5.grib").open("wb") as file:
        for step, time in enumerate(HOURS):
            file.write(message("2t", T2M[step].values, LAT, LON, time, (0, 0)))
            file.write(message("tp", rain[step].values, LAT, LON, time - hour, (0, 1)))
    check(open_weather(tmp_path / "era5.grib"))


def test_a_grib_forecast_with_windows_totals_and_zeros_at_step_0(tmp_path):
    run, ones = pd.Timestamp("2024-01-01"), np.ones((3, 2))
    messages = [message(kind, 0 * ones, LAT, LON, run, (0, 3)) for kind in ("min", "max")]
    for start, end in [*((h, h + 3) for h in range(0, 24, 3)), *((h, h + 6) for h in range(24, 54, 6))]:
        messages += [
            message(kind, (k + end) * ones, LAT, LON, run, (start, end))
            for kind, k in (("min", 260), ("max", 270))
        ]
        messages.append(message("tp", end**2 / 1e5 * ones, LAT, LON, run, (0, end)))
    (tmp_path / "ifs.grib2").write_bytes(b"".join(messages))
    cell = open_weather(tmp_path / "ifs.grib2").isel(lat=0, lon=0)
    np.testing.assert_allclose(cell.tas + 273.15, [(263 + 294) / 2, (290 + 318) / 2], atol=1e-3)
    np.testing.assert_allclose(cell.pr, [5.76, 23.04 - 5.76], atol=1e-3)
