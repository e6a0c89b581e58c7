"""Small weather files, as tools and providers lay them out."""

from datetime import timedelta

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

DAYS = pd.date_range("2021-01-01", periods=12)
LAT, LON = np.array([-34, -34.25, -34.5]), np.array([-60, -59.75, -59.5])


def cube(values, units, times=DAYS, **attrs):
    """`values` are one number, one for each time, or whole maps."""
    values = np.asarray(values, "f8")
    maps = np.ones((len(times), 3, 3)) * (values if values.ndim > 1 else values.reshape(-1, 1, 1))
    axes = {"time": times, "lat": LAT, "lon": LON}
    return xr.DataArray(maps, axes, list(axes), attrs={"units": units, **attrs})


def with_bounds(data, first, last, calendar="standard"):
    """Stamped at the end. `first` and `last` are hours since the first of DAYS."""
    attrs = {"units": f"hours since {DAYS[0]:%F}", "calendar": calendar, "bounds": "time_bnds"}
    data = data.assign_coords(time=("time", np.array(last, "f8"), attrs))
    return data.assign(time_bnds=(("time", "bnds"), np.c_[first, last].astype("f8")))


def by_run_and_step(hourly, steps=12):
    """As cfgrib lays out hourly values, the first of which ends an hour into a run."""
    runs = hourly.time.values[::steps] - np.timedelta64(1, "h")
    axes = {"time": runs, "step": [timedelta(hours=h + 1) for h in range(steps)], "lat": LAT, "lon": LON}
    laid = xr.DataArray(hourly.values.reshape(-1, steps, 3, 3), axes, list(axes), attrs=hourly.attrs)
    return laid.assign_coords(valid_time=laid.time + laid.step)


def tiff(path, bands, mask=None, dtype="float32", **tags):
    """`bands` are (description, value or map)."""
    where = rasterio.transform.from_origin(-60.125, -33.875, 0.25, 0.25)
    with rasterio.open(path, "w", "GTiff", 3, 3, len(bands), "EPSG:4326", where, dtype) as file:
        for number, (name, value) in enumerate(bands, 1):
            file.write((np.ones((3, 3)) * value).astype(dtype), number)
            file.set_band_description(number, name)
            file.update_tags(number, **tags)
        if mask is not None:
            file.write_mask(mask)
    return path
