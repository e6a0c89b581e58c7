"""Synthetic daily weather with Argentina's real gradients, for demonstrations and tests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from grids.space.grid import ARGENTINA, Array, Grid
from grids.weather.climate.climatology import AREA, TERMS, climatology
from grids.weather.dataset import weather_dataset

TITLE = "Synthetic weather over the ITU-R P.1510 and P.837 climatologies"
NOISE_GRID = Grid.with_step(1.0, ARGENTINA)
# Degrees across, and days of memory, of a weather system and of a wet or dry season.
SYSTEM, SEASON = (2.5, 1.5), (6.0, 120.0)
SEASON_WEIGHT = 0.25
TEMPERATURE_SPREAD, DRY_DAY_RANGE, WET_DAY_RANGE = 3.0, 13.0, 8.0


def _daily_climatology(grid: Grid, days: pd.DatetimeIndex, name: str) -> Array:
    """Return the usual `tas` (°C) or `pr` (mm) as (day, row, column)."""
    terms = climatology().interp(
        lat=grid.lat.clip(AREA.south, AREA.north), lon=grid.lon.clip(AREA.west, AREA.east)
    )
    mean, cos, sin = (terms[f"{name}_{term}"].values.astype("f4") for term in TERMS)
    angle = (2 * np.pi * days.day_of_year.to_numpy() / 365).astype("f4")[:, None, None]
    return mean + cos * np.cos(angle) + sin * np.sin(angle)


def _smoothing_weights(points: Array, nodes: Array, degrees: float) -> Array:
    """Return (point, node) weights that turn white noise into smooth noise of unit variance."""
    bumps = gaussian_filter1d(np.eye(nodes.size), degrees, axis=0, mode="constant")
    order = np.argsort(nodes)
    weights = np.array([np.interp(points, nodes[order], bump[order]) for bump in bumps]).T
    return (weights / np.linalg.norm(weights, axis=1, keepdims=True)).astype("f4")


def _anomalies(grid: Grid, seed: tuple[int, int], degrees: float, memory: float) -> Iterator[Array]:
    """Yield each day's standard normal field, coherent in space and time. It is the same on any grid."""
    random, kept = np.random.default_rng(seed), np.exp(-1 / memory)
    rows = _smoothing_weights(grid.lat, NOISE_GRID.lat, degrees)
    columns = _smoothing_weights(grid.lon, NOISE_GRID.lon, degrees)
    noise = random.standard_normal(NOISE_GRID.shape)
    while True:
        noise = kept * noise + np.sqrt(1 - kept**2) * random.standard_normal(NOISE_GRID.shape)
        yield rows @ noise.astype("f4") @ columns.T


def synthetic_years(grid: Grid, days: pd.DatetimeIndex, seed: int = 0) -> Iterator[xr.Dataset]:
    """Yield synthetic `tasmin`, `tasmax` (°C) and `pr` (mm), a calendar year at a time."""
    streams = [_anomalies(grid, (seed, i), *scale) for i, scale in enumerate((SYSTEM, SEASON) * 2)]
    for year in days.year.unique():
        year_days = days[days.year == year]
        warm, warm_season, wet, wet_season = (np.array([next(s) for _ in year_days]) for s in streams)
        daily_weight = float(np.sqrt(1 - SEASON_WEIGHT**2))
        mean_rain = np.maximum(_daily_climatology(grid, year_days, "pr"), 0.02)
        wet_share = np.clip(0.15 * np.sqrt(mean_rain), 0.02, 0.6)
        # The wettest days of the hidden field are those with rain, in exponential amounts.
        rank = np.maximum(ndtr(-(daily_weight * wet + SEASON_WEIGHT * wet_season)), 1e-9) / wet_share
        pr = np.round(np.maximum(-np.log(rank), 0) * mean_rain / wet_share, 1)
        tas = _daily_climatology(grid, year_days, "tas")
        tas += TEMPERATURE_SPREAD * (daily_weight * warm + SEASON_WEIGHT * warm_season)
        half_range = np.where(pr > 0, WET_DAY_RANGE, DRY_DAY_RANGE).astype("f4") / 2
        extremes = {"tasmin": np.round(tas - half_range, 1), "tasmax": np.round(tas + half_range, 1)}
        yield weather_dataset(grid, year_days, **extremes, pr=pr).assign_attrs(title=TITLE, synthetic="true")


def synthetic_weather(grid: Grid, days: pd.DatetimeIndex, seed: int = 0) -> xr.Dataset:
    """Return synthetic `tasmin`, `tasmax` (°C) and `pr` (mm) for all the days."""
    return xr.concat(synthetic_years(grid, days, seed), "time")
