"""Made-up weather."""

import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import Box, Grid
from grids.weather.synthetic import synthetic_weather

# Southern Santa Fe and northern Buenos Aires: in both default regions, and with an edge of each.
SMALL_BOX = Box(-62, -35, -60, -32)


def random_weather(seed, days, cells=(), start="2003-02-10", mean=18.0, lat=-33.0):
    """Seasons with large daily swings, and showers from drizzle to storms."""
    random, time = np.random.default_rng(seed), pd.date_range(start, periods=days)
    shape, dims = (*cells, days), [*("a", "b", "c")[: len(cells)], "time"]
    season = 7 * np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 15) / 365)
    tas = mean + season + random.normal(0, 5, shape) + random.normal(0, 2, (*cells, 1))
    pr = random.exponential(14, shape) * (random.random(shape) < 0.3)
    variables = {"tas": (dims, tas.astype("f4")), "pr": (dims, pr.astype("f4"))}
    return xr.Dataset(variables, {"time": time, "lat": lat})


def gridded_weather(start="2016-01-01", end="2024-12-31", box=SMALL_BOX, step=0.5):
    """As a user's file would be: extremes and rain, with no mark of being synthetic."""
    weather = synthetic_weather(Grid.with_step(step, box), pd.date_range(start, end), seed=3)
    weather.attrs = {}
    for axis in ("lat", "lon"):
        del weather[axis].attrs["step"]
    return weather


def as_model_weather(extremes):
    return xr.Dataset({"tas": (extremes.tasmin + extremes.tasmax).drop_attrs() / 2, "pr": extremes.pr})
