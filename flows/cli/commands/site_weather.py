"""Read the weather of one site, from a station's table, a cell of a grid, or a service's record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import Config, ParameterFile, ScenarioConfig
from flows.issue.notes import SYNTHETIC, Note, climate_notes, departure_notes, quality_notes, treatment_notes
from flows.issue.plausibility import plausibility_notes
from flows.progress import say
from grids.errors import InputError
from grids.space.grid import Grid
from grids.tables.station import StationOptions, read_station_table, station_weather
from grids.weather.climate.samples import site_sample
from grids.weather.files import is_gridded, read_fields
from grids.weather.reading.source import WeatherSource
from grids.weather.reading.stated import ReadOptions
from regionalsim.forecast.products import species_distributions
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.base import Model
from regionalsim.models.registry import MODELS

STATION_DEGREES = 1e-4  # 11 m: the side of the cell in which a station reads the parameters' files


@dataclass(frozen=True)
class SiteRequest:
    """The options that choose a site's file, position and dates."""

    file: str
    lat: float | None
    lon: float | None = None
    start: Any = None
    end: Any = None
    columns: list[str] = field(default_factory=list)  # each KEY=NAME
    date_order: Any = None


@dataclass(frozen=True)
class SiteWeather:
    """One site's daily weather, with the notes and warnings about it."""

    name: str
    weather: xr.Dataset
    cell: Grid | None  # where the parameters' files are read
    notes: list[Note]
    # For each per-cell parameter of the species that are run, the site's value in each of its files.
    file_values: dict[str, dict[ParameterFile, float]] = field(default_factory=dict)

    def scenario_at_site(self, variant: ScenarioConfig) -> Scenario:
        """Return the scenario, with the site's value of each parameter that comes from a file."""
        used = (key for key in self.file_values if key in variant.files)
        maps = {key: xr.DataArray(self.file_values[key][variant.files[key]]) for key in used}
        return Scenario(variant.parameters, variant.climate, maps)


def cell_at(grid: Grid, request: SiteRequest) -> Grid:
    """Return the cell of `grid` that holds the requested point, as a grid of one cell."""
    lat, lon = request.lat, request.lon
    if lat is None or lon is None:
        raise InputError(f"{request.file} is a grid, so --lon is needed with --lat.")
    (row,), (column,) = grid.cells_at(np.array([lat]), np.array([lon]))
    if row < 0:
        raise InputError(f"Latitude {lat:g}, longitude {lon:g} is outside the data ({grid.box}).")
    return grid.window(slice(int(row), int(row) + 1), slice(int(column), int(column) + 1))


def station_options(request: SiteRequest, reading: ReadOptions) -> StationOptions:
    """Return how to read a station's table, from `--column`, `--date-order` and the configuration."""
    if unpaired := [pair for pair in request.columns if "=" not in pair]:
        raise InputError(f"Write --column as KEY=NAME, such as tmax=Máxima, not '{unpaired[0]}'.")
    return StationOptions(dict(pair.split("=", 1) for pair in request.columns), request.date_order, reading)


def _from_grid(request: SiteRequest, config: Config) -> SiteWeather:
    """Return the weather of the requested cell of a gridded file."""
    from flows.cli.commands.cell_weather import cell_weather  # slow to load

    with TemporaryDirectory() as scratch:
        fields, names = read_fields([request.file], config.weather, Path(scratch))
        source = WeatherSource(fields, config.weather, names)
        cell = cell_at(source.grid, request)  # also refuses a place outside the data
        if config.resolution:
            cell = cell_at(Grid.with_step(config.resolution, source.grid.box), request)
        weather, notes = cell_weather(config, source, cell, slice(request.start, request.end), Path(scratch))
    if any(one.synthetic for one in fields):
        notes.insert(0, SYNTHETIC)
    name = f"{Path(request.file).name} ({cell.north:g}, {cell.west:g}; {cell.resolution})"
    return SiteWeather(name, weather.assign_coords(lat=cell.north), cell, notes)


def _from_record(request: SiteRequest, config: Config) -> SiteWeather:
    """Return the weather of the requested cell of a service's record."""
    from flows.issue.record_weather import RecordWeather  # slow to load

    record = RecordWeather.open(request.file)
    cell = cell_at(record.grid, request)
    (weather,) = record.in_cells(*record.grid.cells_at(cell.lat, cell.lon))
    if weather["tas"].isnull().all():
        raise InputError(
            f"The record has no weather at {request.lat:g}, {request.lon:g}, which it does not model."
        )
    if not (weather := weather.sel(time=slice(request.start, request.end))).sizes["time"]:
        raise InputError("The record has no days between --start and --end.")
    if config.resolution or config.weather.elevation:
        say("Note: `resolution` and `weather.elevation` do not apply to a service's record.")
    name = f"{'; '.join(record.metadata.weather_sources)} ({cell.north:g}, {cell.west:g}; {cell.resolution})"
    return SiteWeather(name, weather, cell, record.notes)


def _is_published(address: str) -> bool:
    """Return whether the address is that of a service's output, and not of a weather file."""
    if not (root := Path(address)).is_dir():
        return "://" in address
    from grids.history.index import HISTORY, INDEX  # slow to load

    return any(one.is_file() for one in (root / HISTORY / INDEX, root / INDEX))


def _point(lat: float, lon: float | None) -> Grid | None:
    """Return a grid of one tiny cell at the position, or None without a longitude."""
    return None if lon is None else Grid(lat, lon, STATION_DEGREES, STATION_DEGREES, 1, 1)


def _from_table(request: SiteRequest, lat: float, config: Config) -> SiteWeather:
    """Return the weather in a station's table."""
    table = read_station_table(Path(request.file), station_options(request, config.weather))
    weather, quality = station_weather(table, request.start, request.end, config.weather)
    given = {"resolution": config.resolution, "weather.elevation": config.weather.elevation}
    for key in (key for key, value in given.items() if value):
        say(f"Note: `{key}` does not apply to a station's table, whose weather is used as it is.")
    cell = _point(lat, request.lon)
    return SiteWeather(
        Path(request.file).name, weather.assign_coords(lat=lat), cell, list(quality_notes(quality))
    )


def _model_notes(
    place: SiteWeather, config: Config, models: Sequence[type[Model]], with_treatments: bool
) -> Iterator[Note]:
    """Yield warnings on parameters that differ from the defaults, and on the species' range at the site."""
    yield from departure_notes(models, config.baseline.as_metadata(), with_treatments=with_treatments)
    if with_treatments:
        yield from treatment_notes(
            models, [one.parameters for one in (config.baseline, *config.scenarios.values())]
        )
    weather = config.baseline.climate.applied_to(place.weather)
    for distribution in species_distributions(models):
        for reason in distribution.configured(config.baseline.parameters).site_warnings(weather):
            yield Note(*reason, warning=True)


def _read_parameter_files(
    place: SiteWeather,
    point: Grid | None,
    config: Config,
    models: Sequence[type[Model]],
    with_scenarios: bool,
) -> None:
    """Add to `place` its value in each parameter's file for these models' species, and notes on them."""
    if not any(variant.files for variant in (config.baseline, *config.scenarios.values())):
        return
    from flows.service.steps.parameter_files import ParameterFiles, file_uses  # slow to load

    files, species = ParameterFiles(config), [kind.species for kind in models or MODELS]
    for use in file_uses(config, [kind for kind in MODELS if kind.species in species]):
        by_file = place.file_values.setdefault(use.parameter, {})
        if use.scenario and not with_scenarios:
            continue
        if place.cell is None or point is None:
            raise InputError(f"{use.parameter} comes from {use.path.name}, so the site needs --lon too.")
        # A site has its own district's value, even if another district covers most of its cell.
        places = files.places(use)
        by_file[use.given] = files.on_grid(use, point if places else place.cell, np.ones((1, 1), bool)).item()
        if places and use.model in (models or MODELS):
            place.notes.append(places.site_note(point))


def read_site(
    request: SiteRequest,
    config: Config,
    models: Sequence[type[Model]] = (),
    *,
    with_treatments: bool = True,
    with_scenarios: bool = False,
) -> SiteWeather:
    """Return the site's weather, and print what was read and any warnings about running `models` there.

    The scenarios' files are read only `with_scenarios`.
    """
    if request.lat is None or not -90 <= request.lat <= 90:
        raise InputError("A site needs --lat, from -90 to 90 and negative in the south.")
    if request.start and request.end and request.start > request.end:
        raise InputError("--start comes after --end.")
    if _is_published(request.file):
        place = _from_record(request, config)
    elif is_gridded(request.file):
        place = _from_grid(request, config)
    else:
        place = _from_table(request, request.lat, config)
    plausibility = plausibility_notes(site_sample(place.weather, request.lat, request.lon), config.weather)
    place.notes.extend(
        [
            *plausibility,
            *climate_notes(config.baseline.climate),
            *_model_notes(place, config, models, with_treatments),
        ]
    )
    _read_parameter_files(place, _point(request.lat, request.lon), config, models, with_scenarios)
    days: pd.DatetimeIndex = place.weather.indexes["time"]
    say(f"{place.name}: {len(days):,} days, from {days[0]:%F} to {days[-1]:%F}.")
    if request.lat > 0:
        say("Warning: this latitude is north of the equator; Argentina's are negative.")
    for one in place.notes:
        say(f"{'Warning' if one.warning else 'Note'}: {one.en}")
    return place
