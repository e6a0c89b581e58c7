"""Check the weather and lay it out, with the regions and rasters, for the models."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import GEOREF, Config, ParameterFile, ScenarioConfig
from flows.issue.censuses import Districts
from flows.issue.notes import SYNTHETIC, Note, climate_notes, note, quality_notes, warning
from flows.issue.plausibility import plausibility_notes
from flows.service.steps.area import RunArea, regions_of
from flows.service.steps.inputs import WeatherInputs, open_inputs
from flows.service.steps.parameter_files import ParameterFiles, file_uses
from flows.service.steps.regridding import native_resolution, resolution_note, write_regridding
from grids.errors import InputError
from grids.gis.builtin_elevation import elevation_credits
from grids.receipts import Receipt
from grids.space.grid import Array, Grid
from grids.space.regions import Region
from grids.space.regrid import COASTAL_REACH
from grids.space.zonal import Zones
from grids.weather.archive.update import ArchiveUpdate
from grids.weather.on_demand import GridWeather, Regridding, tile_side
from grids.weather.quality import QualityCounts
from grids.weather.reading.source import WeatherSource
from grids.weather.source_changes import SourceChange, source_changes
from grids.weather.staging import stage_weather
from regionalsim.core.timeline import ONE_DAY, Timeline
from regionalsim.forecast.products import distribution_inputs, species_distributions
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.base import DistributionInputs, Model

MAPS_FILE = "maps.npz"


@dataclass(frozen=True)
class PreparedRun:
    """All that the models need, checked and on the run's grid. The arrays themselves stay on disk."""

    weather: GridWeather
    forecast: list[GridWeather]  # by member
    timeline: Timeline
    regions: dict[str, Region]  # by territory, those that have weather
    credits: list[str]
    native_resolution: str
    notes: list[Note]
    alerts: list[str]  # the warnings about the weather, which an operator should hear of
    shares: tuple[str, ...] = ()  # the district shares that were given
    parameter_notes: tuple[Note, ...] = ()  # those of `notes` that are about the parameters' files
    weather_warnings: tuple[Note, ...] = ()  # those of `notes` that hold for any use of the observed weather
    source_changes: tuple[SourceChange, ...] = ()
    receipts: dict[str, Receipt] = field(default_factory=dict)  # of the parameters' files, by setting

    def _map(self, name: str) -> xr.DataArray:
        """Load one of the (lat, lon) maps that `prepare` saved."""
        with np.load(self.weather.folder.parent / MAPS_FILE) as maps:
            return xr.DataArray(maps[name], self.weather.grid.coords, ("lat", "lon"))

    def masks(self) -> dict[str, xr.DataArray]:
        """Return the mask of the modelled cells of each territory."""
        return {kind: self._map(kind) for kind in self.regions}

    def district_shares(self) -> dict[str, xr.DataArray]:
        """Return each share by district, such as that of thatched roofs, as a map."""
        return {name: self._map(f"share {name}") for name in self.shares}

    def distribution_inputs(self, config: Config, kind: type[Model]) -> DistributionInputs:
        """Return the weather and maps from which that model's species has its distribution mapped."""
        maps = {**self.district_shares(), "region": self.masks()[kind.species.territory.name]}
        return distribution_inputs(self.weather.open(), self.timeline, self.scenarios(config)[0], maps)

    def models(self, config: Config) -> list[type[Model]]:
        """Return the chosen models that have weather in their region."""
        return [model for model in config.chosen_models if model.species.territory.name in self.regions]

    def scenarios(self, config: Config) -> tuple[Scenario, dict[str, Scenario]]:
        """Return the baseline, and the scenarios by name, with their maps of parameters loaded."""

        def scenario(variant: ScenarioConfig) -> Scenario:
            used = (key for model in self.models(config) for key in model.by_cell if key in variant.files)
            maps = {key: self._map(_map_key(key, variant.files[key])) for key in used}
            return Scenario(variant.parameters, variant.climate, maps)

        return scenario(config.baseline), {name: scenario(one) for name, one in config.scenarios.items()}


def _map_key(parameter: str, given: ParameterFile) -> str:
    """Return the name under which a parameter's map is saved in `MAPS_FILE`."""
    return f"{parameter} {given.model_dump_json().encode().hex()}"


def _parameter_maps(
    config: Config, files: ParameterFiles, grid: Grid, masks: dict[str, Array]
) -> tuple[dict[str, Array], list[Note]]:
    """Return every scenario's maps of parameters on `grid`, and the notes on them."""
    maps: dict[str, Array] = {}
    notes: list[Note] = []
    for use in file_uses(config, config.chosen_models):
        if (modelled := masks.get(use.model.species.territory.name)) is None:
            continue
        values = maps[_map_key(use.parameter, use.given)] = files.on_grid(use, grid, modelled)
        if places := files.places(use):
            notes += places.map_notes(grid, modelled)
        else:
            blank_count = np.isnan(values[modelled]).sum()
            notes.append(note("note.raster", parameter=use.parameter, file=use.path.name, blank=blank_count))
    return maps, notes


def _district_shares(
    config: Config, districts: Districts, grid: Grid, masks: dict[str, Array]
) -> dict[str, Array]:
    """Return each share that a model uses, spread from the districts onto `grid`."""
    shares, table = {}, districts.table
    for distribution, model in species_distributions(config.chosen_models).items():
        share, is_run = distribution.district_share, model.species.territory.name in masks
        if share and is_run and table is not None and share.name in table:
            shares[share.name] = Zones(list(table.geometry), grid).spread(table[share.name].to_numpy(float))
    return shares


def _share_notes(config: Config, prepared: PreparedRun) -> Iterator[Note]:
    """Yield notes on the source of each share by district, and on the cells that lack it."""
    for distribution, model in species_distributions(prepared.models(config)).items():
        share = distribution.district_share
        if share is None or share.name not in prepared.shares:
            continue
        if distribution.configured(config.baseline.parameters).warnings(prepared.timeline.observed_days):
            continue  # there is no map to use it
        region = prepared.masks()[model.species.territory.name]
        is_blank = np.isnan(prepared.district_shares()[share.name].values[region.values])
        if not is_blank.all():
            yield note("note.share", file=config.report.census_tables()[share.name].path.name)
        if is_blank.any():
            yield note("note.share_lacking", blank=is_blank.sum(), cells=is_blank.size)


@dataclass(frozen=True)
class _Stager:
    """Checks weather and writes it to scratch files, from which tiles of `side` cells are read."""

    config: Config
    area: RunArea
    side: int
    work: Path
    # An ensemble's members lie on the same cells, so these are worked out once.
    _near: dict[Grid, Array] = field(default_factory=dict)
    _regriddings: dict[tuple[Grid, bytes], Regridding] = field(default_factory=dict)

    @cached_property
    def _region_cells(self) -> Array:
        return self.area.cells_near_regions(self.area.grid)

    def _native_cells(self, source: WeatherSource) -> tuple[Grid, Array]:
        """Return the grid to read the source on, and which of its cells the run needs."""
        grid = self.area.grid
        if self.config.resolution is None:
            return grid, self._region_cells
        margin = COASTAL_REACH * max(source.grid.lat_step, source.grid.lon_step) + self.config.resolution
        native = source.grid.covering(
            source.grid.box.intersection(grid.box.padded(margin)) or source.grid.box
        )
        if native not in self._near:
            self._near[native] = self.area.cells_near_regions(native, margin)
        return native, self._near[native]

    def stage(
        self, source: WeatherSource, days: pd.DatetimeIndex, name: str
    ) -> tuple[GridWeather, Array, QualityCounts]:
        """Stage the days under `name`. Return the weather, the mask of its cells, and its quality.

        The mask is on the run's grid, and is true where a cell has weather.
        """
        grid = self.area.grid
        native_grid, needed = self._native_cells(source)
        staged = stage_weather(source, native_grid, days, needed, self.work / name)
        if (cache_key := (native_grid, staged.covered.tobytes())) not in self._regriddings:
            self._regriddings[cache_key] = write_regridding(
                self.config, source, staged, grid, self._region_cells
            )
        regridding = self._regriddings[cache_key]
        return GridWeather.of(staged, regridding, self.side), regridding.covered(), staged.quality


def _stage_forecast(
    stager: _Stager, inputs: WeatherInputs, issue_date: pd.Timestamp, modelled: Array
) -> tuple[list[GridWeather], QualityCounts, list[Note]]:
    """Stage each member of the forecast. Return the members, their quality, and any warnings.

    All members are cut to the days that the shortest has. Raise `InputError` if any lacks the day after the
    issue date, or some of the `modelled` cells.
    """
    config, quality, notes = stager.config, QualityCounts(), []
    members: list[GridWeather] = []
    member_numbers = sorted({one.member for one in inputs.forecast})
    try:
        sources = [
            WeatherSource([f for f in inputs.forecast if f.member == n], config.weather)
            for n in member_numbers
        ]
        if sources and not sources[0].grid.box.intersection(stager.area.grid.box):
            raise InputError(f"It covers {sources[0].grid.box}, and the run {stager.area.grid.box}.")
        days_by_member = [source.days(source.grid.covering(stager.area.grid.box)) for source in sources]
        days = pd.date_range(issue_date + ONE_DAY, periods=config.forecast.horizon)
        for member_days in days_by_member:
            if days[0] not in member_days:
                raise InputError(
                    f"It runs from {member_days[0]:%Y-%m-%d} to {member_days[-1]:%Y-%m-%d}, so it lacks "
                    f"{days[0]:%Y-%m-%d}, the day after the issue date."
                )
            days = days[days <= member_days[-1]]
        for number, source in enumerate(sources):
            staged, covered, member_quality = stager.stage(source, days, f"forecast-{number}")
            if uncovered_count := np.count_nonzero(modelled & ~covered):
                raise InputError(
                    f"It has no values in {uncovered_count:,} of the run's cells; "
                    f"it covers {source.grid.box}."
                )
            if not members:  # the others come from the same file, in the same units
                notes = plausibility_notes(staged.sample(covered), config.weather, is_forecast=True)
            members.append(staged)
            quality += member_quality
    except InputError as error:
        raise InputError(f"The forecast cannot be used. {error}") from None
    return members, quality, notes


def check_regridding(config: Config) -> None:
    """Raise `InputError` if an elevation raster is given without a resolution."""
    if config.weather.elevation and config.resolution is None:
        raise InputError(
            "An elevation raster corrects temperature when regridding, so it needs --resolution."
        )


def prepare(
    config: Config,
    date: pd.Timestamp | None,
    update: ArchiveUpdate | None,
    work: Path,
    districts: Path | None = None,
    outlines: Path | None = None,
) -> PreparedRun:
    """Check the weather up to the issue date, and write it in `work` with the masks and rasters.

    It also stages the forecast, and returns the timeline, notes and credits that the later steps need.
    """
    check_regridding(config)
    files = ParameterFiles(config, districts)
    for use in file_uses(config, config.chosen_models):
        files.places(use)  # a mistake in a table need not wait for the weather
    inputs = open_inputs(config, date, update, work)
    source = inputs.history
    area = RunArea(regions_of(config, outlines), source.grid, config.resolution)
    area.cells_near_regions(area.grid)  # raises if the regions miss the weather
    days = source.days(source.grid.covering(area.grid.box), update.issue_date if update else date)
    history = Timeline(days[0], days[-1]).history
    stager = _Stager(config, area, tile_side(area.grid, len(history)), work)
    weather, covered, quality = stager.stage(source, days, "weather")
    masks = area.masks(covered)
    plausibility = plausibility_notes(weather.sample(covered), config.weather)
    forecast, forecast_quality, forecast_notes = _stage_forecast(stager, inputs, days[-1], covered)
    weather_resolution = native_resolution(source)
    notes = [
        *inputs.notes,
        *plausibility,
        *forecast_notes,
        *climate_notes(config.baseline.climate),
        *area.notes(masks),
    ]
    notes += [
        resolution_note(config, weather_resolution, area.grid),
        *quality_notes(quality + forecast_quality),
    ]
    boundaries = Districts.load(districts)
    notes += boundaries.region_notes(area.regions.values())
    if config.report.outlines == GEOREF and outlines is None:
        notes.append(warning("note.outlines_failed"))
    shares = _district_shares(config, boundaries, area.grid, masks)
    maps, parameter_notes = _parameter_maps(config, files, area.grid, masks)
    maps |= {f"share {name}": one for name, one in shares.items()}
    notes += parameter_notes
    np.savez(work / MAPS_FILE, allow_pickle=False, **masks, **maps)
    forecast_days = len(forecast[0].days) if forecast else 0
    timeline = Timeline(days[0], days[-1], config.forecast, forecast_days, max(len(forecast), 1))
    regions = {kind: area.regions[kind] for kind in masks}
    credits = [*inputs.credits, *elevation_credits(config.weather.elevation)]
    weather_notes = (one for one in (*inputs.notes, *plausibility, *forecast_notes) if one != SYNTHETIC)
    alerts = [one.en for one in weather_notes if one.warning]
    prepared = PreparedRun(
        weather,
        forecast,
        timeline,
        regions,
        credits,
        weather_resolution,
        notes,
        alerts,
        tuple(shares),
        tuple(parameter_notes),
        tuple(one for one in (*inputs.notes, *plausibility, *quality_notes(quality)) if one.warning),
        tuple(source_changes(source.fields, days)),
    )
    return replace(prepared, notes=[*notes, *_share_notes(config, prepared)], receipts=files.receipts())
