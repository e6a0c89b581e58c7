"""`plan`: find the best control calendar with a model's planner, for one site or as maps."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.config.input_files import refuse_publishing_over_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.censuses import load_districts
from flows.issue.metadata import PLAN_STORE, PlanMetadata
from flows.issue.notes import SHORT_LIMIT, Note, departure_notes, note, warning, warnings_among
from flows.issue.outlines import copy_outlines, load_outlines
from flows.issue.published import PublishedStore
from flows.progress import progress_step, say
from flows.report.figures.maps import MapPainter
from flows.report.gis.files import write_geotiffs, write_project
from flows.report.tables.files import GEOPACKAGE
from flows.service.compute import dask_scheduler
from flows.service.pipeline import check_before_starting, fetch_and_prepare, workspace
from flows.service.steps.describe import common_metadata, with_metadata
from flows.service.steps.prepare import PreparedRun
from flows.service.steps.run_models import distribution_warnings
from grids.errors import InputError
from grids.gis.geopackage import write_geopackage
from grids.gis.zarr_store import write_store
from grids.storage.issues import IssueFolder
from grids.storage.location import Location
from regionalsim.core.words import Words
from regionalsim.forecast.products import tagged_with_model
from regionalsim.models.base import Model
from regionalsim.models.planning import Planner


def _print_site_plan(kind: type[Model], planner: Planner[Any], config: Config, request: SiteRequest) -> None:
    """Print the best plans for one site, with their warnings."""
    place, words = read_site(request, config, [kind], with_treatments=False), Words(config.report.language)
    scenario = place.scenario_at_site(config.baseline)
    with progress_step("Trying every plan"):
        weather = scenario.climate.applied_to(place.weather)
        plans = planner.search(config.planning, weather, scenario.maps_for(kind))
    lines = [*map(words, warnings_among(place.notes)), *planner.lines(config.planning, plans, words)]
    print(*lines, *map(words, planner.cautions(config.planning)), words(SHORT_LIMIT) + ".", sep="\n")


def _plan_maps(kind: type[Model], planner: Planner[Any], config: Config, prepared: PreparedRun) -> xr.Dataset:
    """Return the maps of the best plan in each cell, with their metadata."""
    (scenario, _), (region,) = prepared.scenarios(config), prepared.masks().values()
    weather = scenario.climate.applied_to(prepared.weather.open()).chunk(lat=6, lon=6)
    with progress_step("Trying every plan in every cell"), dask_scheduler(config.compute):
        plans = planner.search(
            config.planning, weather, {**scenario.maps_for(kind), "region": region}
        ).compute()
        made = list(planner.maps(config.planning, plans))
        if kind.distribution:
            made += kind.distribution.configured(scenario.parameters).maps(
                prepared.distribution_inputs(config, kind)
            )
        maps = xr.Dataset({one.name: one for one in tagged_with_model(kind, made)}).compute()
    # A plan takes the place of the baseline's own treatments.
    notes = [*prepared.notes, *departure_notes([kind], config.baseline.as_metadata(), with_treatments=False)]
    notes += [Note(*caution, warning=True) for caution in planner.cautions(config.planning)]
    notes += [*distribution_warnings(config, prepared), note("note.plan_years", years=plans.attrs["years"])]
    if (limit := kind.species.range_limit) and (maps[limit.map] == 0).any():
        notes.append(warning("note.plan_beyond_range", map=limit.map, beyond=limit.beyond))
    common = common_metadata(maps, planner.title, config, prepared, notes)
    return with_metadata(
        maps, PlanMetadata(**common, planning=config.planning.model_dump(mode="json"), model=kind.name)
    )


def _write_files(
    plan: PublishedStore[PlanMetadata], kind: type[Model], planner: Planner[Any], words: Words, folder: Path
) -> None:
    """Write the plan's pictures, GeoTIFFs, province outlines and QGIS project in `folder`."""
    presence = plan.variables.get(kind.species.presence.classes) if kind.species.presence else None
    for name, variable in plan.variables.items():
        beside = [presence] if presence and name == planner.read_with_presence else []
        if variable.legend != "range":
            (folder / f"{name}.png").write_bytes(MapPainter(plan, words).poster(variable, *beside))
    write_geotiffs(plan, words, folder / "geotiff")
    write_geopackage(
        {"provinces": plan.outlines.drawn}, f"{plan.date:%F}", plan.map_credits(words)[0], folder / GEOPACKAGE
    )
    write_project(plan, PLAN_STORE, words(planner.title), ["provinces"], words, folder / "plan.qgs")


def _publish_plan_maps(kind: type[Model], planner: Planner[Any], config: Config, until: Any) -> None:
    """Find the best plan in every cell, and publish the maps under `out/plan-NAME/DATE`."""
    check_before_starting(config)
    with workspace(config, uses_archive=not config.weather.paths) as (work, still_locked):
        share = kind.distribution.district_share if kind.distribution else None
        districts = (
            load_districts(config, work) if share and share.name in config.report.census_tables() else None
        )
        outlines, last_day = load_outlines(config, work), pd.Timestamp(until) if until else None
        prepared = fetch_and_prepare(config, last_day, work, districts, outlines=outlines)
        folder = work / "plan"
        write_store(_plan_maps(kind, planner, config, prepared), prepared.weather.grid, folder / PLAN_STORE)
        copy_outlines(outlines, folder)
        plan, words = PublishedStore(folder / PLAN_STORE, PlanMetadata), Words(config.report.language)
        _write_files(plan, kind, planner, words, folder)
        still_locked()
        target, date = Location(config.out) / f"plan-{planner.name}", f"{plan.date:%F}"
        refuse_publishing_over_inputs(config, target, date)
        plans_there = IssueFolder(target, lambda *_: None)
        plans_there.recover()
        plans_there.publish(folder, date)
    for one in warnings_among(plan.notes):
        say(f"Warning: {one.en}")
    say(f"Published {target / date}\nOpen the pictures there, or plan.qgs in QGIS.")


def plan(model: str, request: SiteRequest, config_file: Path | None, options: dict[str, Any]) -> None:
    """Plan for one site if the request names a file, and otherwise publish maps."""
    if request.file and ("out" in options or "paths" in options.get("weather", {})):
        raise InputError("Give FILE and --lat for a site, or --weather and --out for maps, but not both.")
    if not request.file and (request.lat is not None or request.start):
        raise InputError("--lat and --start are for a site, which needs a FILE.")
    config = load_config(config_file, options | {"models": [model], "forecast": {"horizon": 0}})
    (kind,) = config.chosen_models
    planner = kind.configured(config.baseline.parameters).planner()
    if planner is None:
        raise InputError(f"The model {model} has no planner.")
    if request.file:
        _print_site_plan(kind, planner, config, request)
    else:
        _publish_plan_maps(kind, planner, config, request.end)
