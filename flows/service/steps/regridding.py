"""Put staged weather on a grid as the configuration asks. Runs and sites share this."""

from pathlib import Path

import numpy as np

from flows.config.settings import Config
from flows.issue.notes import Note, in_degrees, note
from grids.gis.user_rasters import OutsideRasterError, height_below_source, read_map
from grids.space.grid import Array, Grid
from grids.weather.on_demand import Regridding
from grids.weather.reading.source import WeatherSource, day_range
from grids.weather.staging import NativeWeather

DAYS_TO_FIND_LAND = 30
MAX_WITHOUT_ELEVATION = 0.05  # of the cells


def native_resolution(source: WeatherSource) -> str:
    """Return the size of the source's cells, as "temperature / rain" if those differ."""
    return " / ".join(dict.fromkeys(source.resolution.values()))


def resolution_note(config: Config, native: str, grid: Grid) -> Note:
    """Return the note that says what was done to the native resolution."""
    if config.resolution is None:
        return note("note.resolution.native", native=in_degrees(native))
    if config.weather.elevation is None:
        return note("note.resolution.regridded", native=in_degrees(native), step=in_degrees(grid.resolution))
    return note("note.resolution.corrected", native=in_degrees(native), step=in_degrees(grid.resolution))


def _temperature_cells(source: WeatherSource, staged: NativeWeather) -> tuple[Grid, Array]:
    """Return the grid that the temperature came on, and which of its cells have any."""
    grids = (one.grid for one in source.fields if one.role != "pr")
    temperature_grid = max(grids, key=lambda grid: grid.lat_step * grid.lon_step)
    if staged.grid.offset_in(temperature_grid) is not None:
        return staged.grid, staged.covered
    # The rain is finer, so the weather was staged on the rain's grid.
    temperature_grid = temperature_grid.covering(
        staged.grid.box.padded(max(temperature_grid.lat_step, temperature_grid.lon_step))
    )
    tas, _, _ = source.read(day_range(staged.days[-DAYS_TO_FIND_LAND:]), temperature_grid)
    return temperature_grid, np.asarray(np.isfinite(tas).any(axis=0))


def _elevation_correction(
    config: Config, source: WeatherSource, staged: NativeWeather, grid: Grid, wanted: Array
) -> Array:
    """Return the °C to add to each cell for its height.

    It is zero without an elevation raster, and in cells that have no height.
    """
    if config.weather.elevation is None:
        return np.zeros(grid.shape)
    path = Path(config.weather.elevation)
    if np.isnan(read_map(path, grid)[wanted]).mean() > MAX_WITHOUT_ELEVATION:
        raise OutsideRasterError(f"The elevation raster {path} does not cover the region ({grid.box}).")
    depth = height_below_source(path, *_temperature_cells(source, staged), grid)
    return np.nan_to_num(depth) * config.weather.lapse_rate / 1000


def write_regridding(
    config: Config, source: WeatherSource, staged: NativeWeather, grid: Grid, wanted: Array
) -> Regridding:
    """Return how the `wanted` cells of `grid` are made from `staged`, and write it beside that."""
    if config.resolution is None:  # only regridding lends a coastal cell its neighbour's weather
        wanted = wanted & staged.covered
    return Regridding.write(staged, grid, wanted, _elevation_correction(config, source, staged, grid, wanted))
