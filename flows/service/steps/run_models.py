"""Run the models on the prepared weather and write `risk.zarr` and the draft of the record."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from flows.config.settings import Config
from flows.issue.metadata import (
    CHANGE_DAYS,
    OUTLINES_FILE,
    PROVINCES_GROUP,
    SCENARIOS_GROUP,
    STORE,
    WEEK,
    Benefit,
    IssueMetadata,
)
from flows.issue.notes import Note, departure_notes, normal_notes, note, timeline_notes, treatment_notes
from flows.issue.published import issue_title
from flows.issue.skill import BUILTIN_SKILL_TABLE, read_skill, with_skill_marks
from flows.service.compute import dask_scheduler
from flows.service.memory import return_freed_memory
from flows.service.steps import record
from flows.service.steps.checkpoint import Checkpoint, input_hashes
from flows.service.steps.describe import common_metadata, with_metadata
from flows.service.steps.prepare import PreparedRun
from flows.service.steps.province_series import ProvinceSums
from flows.service.steps.tile_storage import RECOMPUTED, CurveFormat, IssueStorage
from flows.service.steps.tiles import TiledJob
from flows.service.steps.treatment_benefits import (
    BENEFITS,
    benefit_input_hashes,
    monthly_benefits,
    write_benefits,
)
from grids.errors import InputError
from grids.gis.zarr_store import series_layout, write_store
from grids.history.index import WARM_UP_DAYS
from grids.space.grid import Grid
from grids.space.outlines import Outlines
from grids.storage.location import Location
from regionalsim.forecast.products import IssueJob, species_distributions
from regionalsim.forecast.rounding import class_thresholds, days_kept_exact
from regionalsim.models.base import Model
from regionalsim.models.registry import MODELS


def require_a_risk_map(models: Sequence[type[Model]]) -> None:
    """Raise `InputError` unless at least one of the models makes a risk map."""
    if not any(model.topic for model in models):
        mapped = ", ".join(model.name for model in MODELS if model.topic)
        raise InputError(
            f"There would be no risk map from {', '.join(model.name for model in models)} alone: "
            f"models must include one of {mapped}, and the weather must reach its region."
        )


def distribution_warnings(config: Config, prepared: PreparedRun) -> Iterator[Note]:
    """Yield the warnings about the species' distribution maps, such as too few years of weather."""
    days = prepared.timeline.observed_days
    for distribution in species_distributions(prepared.models(config)):
        for reason in distribution.configured(config.baseline.parameters).warnings(days):
            yield Note(*reason, warning=True)


def _issue_notes(config: Config, prepared: PreparedRun) -> Iterator[Note]:
    """Yield all of the issue's notes and warnings."""
    timeline, models = prepared.timeline, prepared.models(config)
    yield from (
        *prepared.notes,
        *departure_notes(models, config.baseline.as_metadata()),
        *timeline_notes(timeline),
    )
    yield from distribution_warnings(config, prepared)
    yield from treatment_notes(
        models, [one.parameters for one in (config.baseline, *config.scenarios.values())]
    )
    for model in models:
        if indicator := model.configured(config.baseline.parameters).indicator():
            yield from normal_notes(indicator, timeline.normal_years(model.warm_up_years))
    if timeline.has_final_years and species_distributions(models):
        yield note("note.climate_maps", last=timeline.climate_end)


def _with_issue_metadata(
    config: Config, prepared: PreparedRun, products: xr.Dataset, benefits: dict[str, Benefit]
) -> xr.Dataset:
    """Return the products with the issue's metadata, which includes the benefits of treatment."""
    timeline, model_topics = (
        prepared.timeline,
        [(one, one.topic) for one in prepared.models(config) if one.topic],
    )
    title = issue_title([model.species for model, _ in model_topics])
    metadata = IssueMetadata(
        **common_metadata(products, title, config, prepared, list(_issue_notes(config, prepared))),
        horizon_days=timeline.horizon,
        members=timeline.members,
        spin_up_days=timeline.spin_up_days,
        scenarios={name: one.as_metadata() for name, one in config.scenarios.items()},
        provinces={
            topic.prefix: prepared.regions[one.species.territory.name].provinces
            for one, topic in model_topics
        },
        advice_drug=config.planning.drug,
        monthly_benefit={topic: one.first_case for topic, one in benefits.items()},
        benefits=benefits,
    )
    return with_metadata(products, metadata)


def _curve_formats(tiles: TiledJob) -> dict[str, CurveFormat]:
    """Return how each of the issue's daily curves is to be stored, by name."""
    variables, published_days = (
        [variable for variable, _ in tiles.variables.values()],
        len(tiles.job.timeline.published),
    )
    return {
        name: CurveFormat(
            series_layout(tiles.grid, published_days, tiles.sides[1], days),
            class_thresholds(variable, variables),
        )
        for name, (variable, days) in tiles.variables.items()
        if days is not None
    }


def _set_comparisons_apart(products: xr.Dataset, grid: Grid, group: Path) -> xr.Dataset:
    """Write the maps from which scenarios are tabulated as a group of the store, and return the others."""
    names = [str(name) for name, values in products.items() if values.attrs.get("legend") == "table"]
    if names:
        write_store(products[names].assign_attrs(maps=" ".join(names)), grid, group)
    return products.drop_vars(names)


def run_models(config: Config, prepared: PreparedRun, folder: Path, draft_folder: Path) -> list[str]:
    """Write the issue's store in `folder`, and the record's draft unless the record is to be left alone.

    It returns sentences for the operator on what was renewed.

    It reads any official outlines in `folder`. It also saves the checkpoint, and removes what
    a failed attempt left in the two folders.
    """
    require_a_risk_map(prepared.models(config))
    skill = read_skill(Path(config.forecast.skill_table or BUILTIN_SKILL_TABLE))
    for leftover in (folder / STORE, draft_folder):  # of an attempt that failed
        Location(str(leftover)).remove()
    timeline, (baseline, scenarios) = prepared.timeline, prepared.scenarios(config)
    job, input_maps = IssueJob.with_maps(
        timeline,
        regions=prepared.masks(),
        baseline=baseline,
        scenarios=scenarios,
        models=config.models,
        district_shares=prepared.district_shares(),
    )
    tiles, published_record = (
        TiledJob(job, input_maps, prepared),
        record.PublishedRecord.find(config, timeline.issue_date),
    )
    dependencies = job.dependencies(tiles.maps) | {record.WEATHER: record.weather_dependencies(tiles)}
    inputs = {name: input_hashes(one, tiles) for name, one in dependencies.items()}
    scenario_names = {case.name for case in job.cases if case.scenario}
    inputs[BENEFITS] = benefit_input_hashes(
        config, prepared, {n: one for n, one in inputs.items() if n not in scenario_names}
    )

    checkpoint, curves = (
        Checkpoint.open(config, inputs, published_record.will_be_written),
        _curve_formats(tiles),
    )
    draft = record.start_draft(config, tiles, published_record, inputs, draft_folder)
    exact_days = days_kept_exact(timeline, (WEEK, CHANGE_DAYS))
    outlines = Outlines.load(folder / OUTLINES_FILE if (folder / OUTLINES_FILE).exists() else None)
    province_sums = ProvinceSums.start(tiles, outlines, draft_folder.with_name("provinces"))
    storage = IssueStorage(
        folder / STORE, curves, exact_days, checkpoint, draft, published_record.will_be_written, province_sums
    )
    return_freed_memory("tiles")
    with dask_scheduler(config.compute):
        maps = tiles.run(storage, (RECOMPUTED, *map(WARM_UP_DAYS.format, draft.series)))
    return_freed_memory("benefits")

    province_sums.write(tiles, folder / STORE / PROVINCES_GROUP)
    products = _set_comparisons_apart(tiles.labelled(maps), tiles.grid, folder / STORE / SCENARIOS_GROUP)
    products = with_skill_marks(products, skill)
    benefits = monthly_benefits(config, prepared, baseline, products, checkpoint)
    write_benefits(benefits, tiles.grid, folder / STORE)
    descriptions = {topic: one.described for topic, one in benefits.items()}
    products = _with_issue_metadata(config, prepared, products, descriptions)
    write_store(products, tiles.grid, folder / STORE, {name: curve.layout for name, curve in curves.items()})
    record_inputs = record.part_inputs(tiles, dependencies, inputs)
    messages = list(record.describe_changes(published_record, draft, record_inputs, prepared))
    if recomputed_count := np.count_nonzero(maps[RECOMPUTED] > 0):
        messages.append(
            f"{recomputed_count:,} cells were run again from the first day, because their part of the "
            "record or of the checkpoint was missing or damaged."
        )
    if published_record.will_be_written:
        record.finish_draft(config, tiles, draft, maps, record_inputs)
    return [*messages, *checkpoint.discard_if_over(config.compute.cache_gb)]
