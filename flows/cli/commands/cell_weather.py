"""Read a site's weather from gridded files, by preparing a grid of one cell just as a run would."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import Config
from flows.issue.notes import Note, quality_notes
from flows.progress import say
from flows.service.steps.regridding import native_resolution, resolution_note, write_regridding
from grids.errors import InputError
from grids.gis.user_rasters import OutsideRasterError
from grids.space.grid import Array, Box, Grid
from grids.space.regrid import COASTAL_REACH
from grids.weather.dataset import ATTRS
from grids.weather.gaps import GapError, with_usable_stretch
from grids.weather.on_demand import read_cells
from grids.weather.quality import check_plausible
from grids.weather.reading.source import WeatherSource, day_range
from grids.weather.staging import NAMES, NativeWeather, stage_weather

ONE_CELL_MASK = np.ones((1, 1), bool)


def _native_cells(source: WeatherSource, cell: Grid) -> tuple[Grid, Array]:
    """Return a window of the source's grid, and which of its cells regridding to `cell` may use."""
    grid = source.grid
    north, east = COASTAL_REACH * grid.lat_step, COASTAL_REACH * grid.lon_step
    window = grid.window(
        *grid.slices(Box(cell.west - east, cell.north - north, cell.west + east, cell.north + north))
    )
    reaches = np.hypot((window.lat[:, None] - cell.north) / north, (window.lon - cell.west) / east)
    return window, np.round(reaches, 9) <= 1


def _days_with_data(
    source: WeatherSource, window: Grid, needed: Array, days: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Return `days` from the first on which some cell has sound temperature and rain to the last."""
    ends = (source.read(day_range(end), window, needed) for end in (days[:1], days[-1:]))
    if all(np.isfinite(tas + pr).any() for tas, pr, _ in ends):
        return days
    tas, pr, quality = source.read(day_range(days), window, needed)
    check_plausible(quality, len(days), source.options.temperature_units, source.options.rain_units)
    complete = np.flatnonzero(np.isfinite(tas + pr).any(axis=(1, 2)))
    if not complete.size:
        raise InputError(f"No day from {days[0]:%F} to {days[-1]:%F} has both temperature and rain.")
    return days[complete[0] : complete[-1] + 1]


def _stage_period(
    source: WeatherSource, window: Grid, needed: Array, period: slice, scratch: Path
) -> NativeWeather:
    """Check the source's weather within `period`, write it under `scratch`, and return it."""
    held = source.days(window)
    days = held[held.slice_indexer(period.start, period.stop)]
    if days.empty:
        raise InputError(f"The weather runs from {held[0]:%F} to {held[-1]:%F}, outside --start and --end.")
    days = _days_with_data(source, window, needed, days)
    try:
        return stage_weather(source, window, days, needed, scratch / "weather")
    except GapError as error:
        tas, pr, _ = source.read(day_range(days), window, needed)
        covered = np.isfinite(tas).any(axis=0) & np.isfinite(pr).any(axis=0)
        raise with_usable_stretch(error, tas[:, covered], pr[:, covered], days) from None


def _without_elevation(config: Config, reason: str) -> Config:
    """Print a warning, and return the configuration without its elevation raster."""
    say(f"Warning: temperature is not corrected for elevation, since {reason}.")
    return config.model_copy(update={"weather": config.weather.model_copy(update={"elevation": None})})


def cell_weather(
    config: Config, source: WeatherSource, cell: Grid, period: slice, scratch: Path
) -> tuple[xr.Dataset, list[Note]]:
    """Return one cell's series between the dates of `period`, and the notes on them.

    A run refuses an elevation raster that it cannot apply. A site goes on without it, and warns.
    """
    if config.weather.elevation and config.resolution is None:
        config = _without_elevation(config, "that needs `resolution` in the configuration")
    window, needed = _native_cells(source, cell) if config.resolution else (cell, ONE_CELL_MASK)
    staged = _stage_period(source, window, needed, period, scratch)
    try:
        regridding = write_regridding(config, source, staged, cell, ONE_CELL_MASK)
    except OutsideRasterError:
        config = _without_elevation(config, "the elevation raster does not cover this place")
        regridding = write_regridding(config, source, staged, cell, ONE_CELL_MASK)
    if not regridding.covered().all():
        raise InputError(f"The weather has only missing values within {cell.box}.")
    weather = read_cells(staged.files, regridding, np.array([0]), np.array([0]))
    series = {name: ("time", weather.take(name, slice(None))[0], ATTRS[name]) for name in NAMES}
    notes = [resolution_note(config, native_resolution(source), cell)] if config.resolution else []
    return xr.Dataset(series, {"time": staged.days.values}), [*notes, *quality_notes(staged.quality)]
