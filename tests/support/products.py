"""An issue's products from weather in memory, with all its cells as one tile and no files."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from regionalsim.forecast.members import TileWeather
from regionalsim.forecast.products import IssueJob
from regionalsim.forecast.tile import compute_uncached


class InMemory(NamedTuple):
    series: dict  # (cell, day) by name

    @classmethod
    def of(cls, weather, dims):
        arrays = {name: weather[name].transpose(*dims, "time").values for name in ("tas", "pr")}
        return cls({name: one.reshape(-1, one.shape[-1]).astype("f4") for name, one in arrays.items()})

    def take(self, name, days):
        return np.ascontiguousarray(self.series[name][:, days])


def as_dataset(found, like, days):
    """`found` has each variable with its values by cell. Curves end on the last of `days`."""
    arrays = {}
    for variable, values in found:
        if values.ndim == 2:
            values = np.pad(values, ((0, 0), (len(days) - values.shape[1], 0)), constant_values=np.nan)
        dims = (*like.dims, "time")[: like.ndim + values.ndim - 1]
        shaped = values.astype("f4").reshape(*like.shape, *values.shape[1:])
        arrays[variable.name] = variable.label(xr.DataArray(shaped, dims=dims)).variable
    return xr.Dataset(arrays, {**like.coords, "time": days})


def issue_products(observed, forecast, timeline, *, regions, recall=compute_uncached, **options):
    like = observed["tas"].isel(time=0, drop=True)
    regions = {name: region.assign_coords(lat=like["lat"]) for name, region in regions.items()}
    job, given = IssueJob.with_maps(timeline, regions=regions, **options)
    maps = {name: one.variable.set_dims(dict(like.sizes)).values.ravel() for name, one in given.items()}
    members = []
    if forecast is not None:
        forecast = forecast if "member" in forecast.dims else forecast.expand_dims("member")
        members = [InMemory.of(forecast.isel(member=n), like.dims) for n in range(forecast.sizes["member"])]
    weather, variables, found = (
        TileWeather(timeline, InMemory.of(observed, like.dims), members),
        job.variables(maps),
        [],
    )
    for products in job.on_tile(weather, maps, recall).products():
        for name, values in products.values.items():
            everywhere = np.full((like.size, *values.shape[1:]), np.nan, "f4")
            everywhere[products.cells] = values
            found.append((variables[name][0], everywhere))
    return as_dataset(found, like, timeline.published)
