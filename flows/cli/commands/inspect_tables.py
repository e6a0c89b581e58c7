"""`inspect --as`: show what is read from a table that is not weather, as a run would read it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from flows.cli.commands.validate.finds import SPECIES
from flows.config.loading import load_config
from flows.config.settings import Config, ParameterFile
from flows.issue.censuses import Districts, read_named_census, read_with_censuses
from flows.issue.farm_columns import read_farms
from flows.issue.point_notes import locality_receipt, receipt
from flows.issue.zones import ZONE, with_zones
from flows.service.steps.parameter_files import FileUse, ParameterFiles, raster_map
from grids.errors import InputError
from grids.space.grid import Grid
from grids.space.regions import COUNTRY, find_region
from grids.tables.census_codes import DistrictJoin
from grids.tables.counts import read_dated_counts
from grids.tables.localities import LOCALITY_TITLES, read_localities
from grids.tables.occurrences import read_occurrences
from grids.tables.points import read_points
from grids.tables.survey_columns import has_surveys
from grids.tables.year_groups import read_year_groups
from regionalsim.models.registry import MODELS, censuses, district_shares

RASTER_STEP = 0.25  # degrees, if the configuration gives no resolution


@dataclass(frozen=True)
class TableRequest:
    """A file, the kind of table that it is said to be, and the options on how to read it."""

    file: Path
    kind: str
    columns: list[str]
    date_order: Any

    @property
    def column(self) -> str | None:
        """The one column that the user named, if any."""
        if len(self.columns) > 1:
            raise InputError(f"--as {self.kind} takes one --column.")
        return self.columns[0] if self.columns else None


def _district_lines(request: TableRequest, config: Config) -> Iterator[str]:
    """Yield the receipts of the districts, or of a census and any districts that it is joined to."""
    given: dict[str, Any] = dict.fromkeys(config.report.census_tables()) | {request.kind: str(request.file)}
    if request.columns:
        given |= (
            {"district_id": request.column}
            if request.kind == "districts"
            else {f"{request.kind}_columns": request.columns}
        )
    report = config.report.model_copy(update=given)
    if report.districts is None:
        census = read_named_census(request.kind, report.census_tables()[request.kind], DistrictJoin())
        yield from (str(census.receipt), "Add --districts to check the codes and names against them.")
        return
    with TemporaryDirectory() as work:
        districts = read_with_censuses(config.model_copy(update={"report": report}), Path(work), print)
    yield from (f"{'Warning' if one.warning else 'Note'}: {one.en}" for one in districts.notes)


def _zone_lines(request: TableRequest, config: Config) -> Iterator[str]:
    """Yield the notes on a table of zones, after printing its receipt."""
    with TemporaryDirectory() as work:
        districts = read_with_censuses(config, Path(work), print) if config.report.districts else Districts()
    yield from (
        f"Note: {one.en}"
        for one in with_zones(config, districts, request.file, print).notes
        if one.topic == ZONE
    )


def _record_lines(request: TableRequest, _: Config) -> Iterator[str]:
    records = read_occurrences(request.file, request.column, SPECIES)
    yield str(records.receipt)
    for title in records.possible_outcomes:
        yield f"Warning: some rows under '{title}' may be absences. Name it with --column, or give none."


def _survey_lines(request: TableRequest, config: Config) -> Iterator[str]:
    points = read_points(request.file, request.date_order or config.surveys.date_order, LOCALITY_TITLES)
    localities = read_localities(points, dt.date.today())
    yield from locality_receipt(points, localities)
    latest = [one.latest for one in localities if one.latest]
    infested, inspected = sum(one.infested for one in latest), sum(one.inspected for one in latest)
    yield f"In each locality's latest survey, {infested:,} of {inspected:,} houses were infested."


def _place_lines(request: TableRequest, config: Config) -> Iterator[str]:
    points = read_points(request.file, request.date_order or config.surveys.date_order)
    if has_surveys(points.table.header):
        return _survey_lines(request, config)
    points = points.without_totals()
    read_farms(points, dt.date.today())
    return receipt(points)


def _parameter_lines(request: TableRequest, config: Config) -> Iterator[str]:
    """Yield the receipt of a parameter's table or polygons, or the range of its raster in the country."""
    model = next(model for model in MODELS if request.kind in model.by_cell)
    use = FileUse(
        model, request.kind, ParameterFile(file=str(request.file.absolute()), column=request.column)
    )
    if places := ParameterFiles(config).places(use):
        yield from (str(places.receipt), f"Everywhere else it is assumed to be {places.elsewhere:g}.")
        return
    country = find_region(COUNTRY)
    grid = Grid.with_step(config.resolution or RASTER_STEP, country.box)
    values = raster_map(use, grid, inside := country.mask(grid))[inside]
    yield (
        f"{request.file.name}: a raster with values in {np.isfinite(values).sum():,} of the country's "
        f"{values.size:,} cells of {grid.resolution}, from {np.nanmin(values):g} to {np.nanmax(values):g}."
    )


def _readers() -> dict[str, Callable[[TableRequest, Config], Iterable[str]]]:
    """Return the function that describes each kind of table, by the name that `--as` takes."""
    return {
        **dict.fromkeys(("districts", *censuses(), *district_shares()), _district_lines),
        "zones": _zone_lines,
        "records": _record_lines,
        "surveys": _survey_lines,
        "places": _place_lines,
        "counts": lambda one, _: (
            read_dated_counts(one.file, one.column, one.date_order).attrs["receipt"].lines()
        ),
        "year-groups": lambda one, _: read_year_groups(one.file, None).receipt.lines(),
        **dict.fromkeys((key for model in MODELS for key in model.by_cell), _parameter_lines),
    }


def inspect_tables(requests: list[TableRequest], config_file: Path | None, options: dict[str, Any]) -> None:
    """Print the receipt of each table."""
    config, readers = load_config(config_file, options), _readers()
    for request in requests:
        if request.kind not in readers:
            raise InputError(f"--as takes {', '.join(readers)}; not '{request.kind}'.")
        for line in readers[request.kind](request, config):
            print(line, flush=True)
