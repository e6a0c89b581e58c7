"""`inspect`: show what is read from weather files, without running a model."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from flows.cli.commands.inspect_values import value_lines
from flows.cli.commands.site_weather import SiteRequest, cell_at, station_options
from flows.config.loading import load_config
from flows.issue.notes import SYNTHETIC
from grids.errors import InputError
from grids.tables.cells import NoHeaderError
from grids.tables.missing_values import check_dry_days_written
from grids.tables.station import read_station, valid_station_series
from grids.weather.climate.samples import WeatherSample
from grids.weather.files import is_gridded, read_fields
from grids.weather.inspection import PartialSource
from grids.weather.reading.field import ROLES, ReadingSummary
from grids.weather.reading.stated import ReadOptions

QUANTITIES = {
    "tasmin": "Minimum temperature",
    "tasmax": "Maximum temperature",
    "tas": "Mean temperature",
    "pr": "Rain",
}
MAX_UNUSED_LISTED = 8


def _reading_lines(readings: Sequence[ReadingSummary]) -> Iterator[str]:
    """Yield lines on each variable's source, unit and time span, and on any that a run would miss."""
    for reading in readings:
        yield f"{QUANTITIES[reading.role]}: {reading.source}"
        yield f"  unit: {reading.units}"
        yield f"  span: {reading.span}"
    roles = {reading.role for reading in readings}
    if "tas" not in roles and not {"tasmin", "tasmax"} <= roles:
        yield "Temperature: none. A run needs a minimum and a maximum, or a mean."
    if "pr" not in roles:
        yield "Rain: none. A run needs it."


def _grid_lines(files: Sequence[str], request: SiteRequest, options: ReadOptions) -> Iterator[str]:
    """Yield the lines that describe gridded weather files."""
    if (request.lat is None) != (request.lon is None):
        raise InputError("To inspect one cell of a grid, give both --lat and --lon.")
    with TemporaryDirectory() as scratch:
        fields, names = read_fields(files, options, Path(scratch))
        if any(field.synthetic for field in fields):
            yield SYNTHETIC.en
        if len(members := sorted({field.member for field in fields})) > 1:
            yield f"An ensemble of {len(members)} members, for --forecast. What follows is of the first."
        source = PartialSource([field for field in fields if field.member == members[0]], options, names)
        yield from _reading_lines(source.readings())
        for name in [name for name in names if "(not used" in name][:MAX_UNUSED_LISTED]:
            yield f"Passed over: {name}"
        grid = source.grid
        yield f"Grid: {grid.rows} × {grid.columns} cells of {grid.resolution}, {grid.box}"
        window = source.window() if request.lat is None else cell_at(grid, request)
        sample, quality = source.sample(window)
    if window != grid:
        yield f"What follows is of {window.box} alone. --lat and --lon choose a cell."
    if len(sample.lat) > 1:
        yield f"Means are over {len(sample.lat):,} evenly spaced cells with values."
    yield from value_lines(sample, quality, options, has_place=True)


def _table_lines(request: SiteRequest, options: ReadOptions) -> Iterator[str]:
    """Yield the lines that describe a station's table."""
    station = read_station(Path(request.file), station_options(request, options), partial=True)
    yield from _reading_lines(station.readings)
    yield f"Dates: {station.dates}"
    days = station.days.reindex(columns=list(ROLES))
    if options.blank_rain is None:
        try:
            check_dry_days_written(days["pr"])
        except InputError as error:
            yield f"A run would refuse it: {error}"
    tas, pr, quality = valid_station_series(days)
    lat, lon = np.array([request.lat or 0.0]), None if request.lon is None else np.array([request.lon])
    sample = WeatherSample(tas[:, None], pr[:, None], station.days.index, lat, lon)
    yield from value_lines(sample, quality, options, has_place=request.lat is not None)


def inspect(
    files: Sequence[str], request: SiteRequest, config_file: Path | None, options: dict[str, Any]
) -> None:
    """Print a description of one station's table, or of gridded files."""
    # Each line is printed as soon as it is known, so that a refusal comes after what led to it.
    reading = load_config(config_file, options).weather
    if request.lat is not None and not -90 <= request.lat <= 90:
        raise InputError("--lat is from -90 to 90, and negative in the south.")
    is_table = not any(map(is_gridded, files))
    if is_table and len(files) > 1 and Path(files[0]).is_file():
        raise InputError("Inspect one station's table at a time.")
    try:
        for line in _table_lines(request, reading) if is_table else _grid_lines(files, request, reading):
            print(line, flush=True)
    except NoHeaderError as error:
        raise InputError(f"{error} If it is not weather, say what it is, as in --as cattle.") from None
