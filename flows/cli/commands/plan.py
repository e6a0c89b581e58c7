"""`plan`: find the best control calendar with a model's planner, for one site or as maps."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flows.cli.commands.site_plan import PlanFiles, plan_site
from flows.cli.commands.site_weather import SiteRequest
from flows.cli.options import config_overrides
from flows.config.input_files import refuse_publishing_over_inputs
from flows.config.loading import load_config, read_toml
from flows.config.settings import Config
from flows.issue.censuses import Districts, load_districts
from flows.issue.metadata import PLAN_STORE, PlanMetadata
from flows.issue.notes import Note, departure_notes, note, remarks_among, warning, warnings_among
from flows.issue.outlines import copy_outlines, load_outlines
from flows.issue.published import PublishedStore
from flows.progress import progress_step, say
from flows.report.figures.maps import MapPainter
from flows.report.gis.files import write_geotiffs, write_project
from flows.report.tables.files import GEOPACKAGE
from flows.report.tables.plans import write_place_tables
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
from regionalsim.core.days import day_number
from regionalsim.core.words import Words
from regionalsim.forecast.products import tagged_with_model
from regionalsim.models.base import Model
from regionalsim.models.planning import Planner
from regionalsim.models.registry import with_changes


def _plan_maps(
    kind: type[Model], planner: Planner[Any], config: Config, prepared: PreparedRun
) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the maps of each cell's best plan with their metadata, and the `single_treatments`."""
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
    cautions = [*planner.treatment_warnings(config.planning), *planner.cautions(config.planning, plans)]
    notes += [Note(*caution, warning=True) for caution in cautions]
    notes += [*distribution_warnings(config, prepared), note("note.plan_years", years=plans.attrs["years"])]
    if (limit := kind.species.range_limit) and (maps[limit.map] == 0).any():
        notes.append(warning("note.plan_beyond_range", map=limit.map, beyond=limit.beyond))
    common = common_metadata(maps, planner.title, config, prepared, notes)
    metadata = PlanMetadata(**common, planning=config.planning.model_dump(mode="json"), model=kind.name)
    return with_metadata(maps, metadata), planner.single_treatments(plans)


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
        districts = load_districts(config, work)
        outlines, last_day = load_outlines(config, work), pd.Timestamp(until) if until else None
        prepared = fetch_and_prepare(config, last_day, work, districts, outlines=outlines)
        folder = work / "plan"
        maps, single_treatments = _plan_maps(kind, planner, config, prepared)
        write_store(maps, prepared.weather.grid, folder / PLAN_STORE)
        copy_outlines(outlines, folder)
        plan, words = PublishedStore(folder / PLAN_STORE, PlanMetadata), Words(config.report.language)
        _write_files(plan, kind, planner, words, folder)
        write_place_tables(plan, planner, single_treatments, Districts.load(districts).table, words, folder)
        still_locked()
        target, date = Location(config.out) / f"plan-{planner.name}", f"{plan.date:%F}"
        refuse_publishing_over_inputs(config, target, date)
        plans_there = IssueFolder(target, lambda *_: None)
        plans_there.recover()
        plans_there.publish(folder, date)
    for one in warnings_among(plan.notes):
        say(f"Warning: {one.en}")
    for remark in remarks_among(prepared.parameter_notes):
        say(f"Note: {remark.en}")
    say(f"Published {target / date}\nOpen the pictures or tables.xlsx there, or plan.qgs in QGIS.")


def _drug_options(
    config_file: Path | None, names: Sequence[str], efficacies: Sequence[float]
) -> dict[str, Any]:
    """Return the keys of `[planning]` for `--drug NAME[=EFFICACY]` and `--efficacy`, which pair in order."""
    planning: Any = load_config(config_file).planning
    written_keys = read_toml(config_file).get("planning", {}) if config_file else {}
    if len(names) == 1 and "=" not in names[0] and not efficacies and "drug" not in written_keys:
        efficacies = (
            [planning.efficacy] if planning.efficacy is not None else []
        )  # the file names no drug for it
    names = names or [one.drug for one in planning.farm_drugs]
    if efficacies and (len(efficacies) != len(names) or any("=" in name for name in names)):
        raise InputError("Give one --efficacy for each drug, or write each as --drug NAME=EFFICACY.")
    try:
        written = (name.partition("=") for name in names)
        given = [
            (name, float(share.replace(",", ".")) if equals else None) for name, equals, share in written
        ]
    except ValueError:
        raise InputError("Write a drug's efficacy as a number from 0 to 1, as in ivermectin=0.6.") from None
    try:
        return dict(
            planning.keys_for_drugs(list(zip(names, efficacies, strict=True)) if efficacies else given)
        )
    except ValueError as error:
        raise InputError(f"--drug: {error}") from None


def _with_entry(config: Config, model: str, entry: str) -> Config:
    """Return the configuration with the entry of that model's animals on that "MM-DD"."""
    try:
        parameters = with_changes(config.baseline.parameters, {model: {"entry_day": day_number(entry)}})
    except ValueError as error:
        raise InputError(f"--entry: {error}.") from None
    return config.model_copy(
        update={"baseline": config.baseline.model_copy(update={"parameters": parameters})}
    )


def plan(model: str, request: SiteRequest, given: dict[str, Any]) -> None:
    """Plan for one site if the request names a file, and otherwise publish maps. `given` has the options."""
    if request.file and given["weather"]:
        raise InputError("Give FILE and --lat for a site, or --weather for maps, but not both.")
    if not request.file and (request.lat is not None or request.start or given["page"]):
        raise InputError("--lat, --start and --page are for a site, which needs a FILE.")
    options = config_overrides(given, without=("out",) if request.file else ())
    options |= {"models": [model], "forecast": {"horizon": 0}}
    config_file = Path(given["config"]) if given["config"] else None
    if given.get("drug") or given.get("efficacy"):
        drugs = _drug_options(config_file, given["drug"] or (), given["efficacy"] or ())
        options["planning"] = options.get("planning", {}) | drugs
    config = load_config(config_file, options)
    if given.get("entry"):
        config = _with_entry(config, model, given["entry"])
    (kind,) = config.chosen_models
    planner = kind.configured(config.baseline.parameters).planner()
    if planner is None:
        raise InputError(f"The model {model} has no planner.")
    if request.file:
        files = PlanFiles(*(Path(given[name]) if given[name] else None for name in ("out", "page")))
        plan_site(kind, planner, config, request, files)
    else:
        _publish_plan_maps(kind, planner, config, request.end)
