"""`plan deworming` and `plan vector`, for a site or as maps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flows.cli.commands.place import PlaceRequest, read_place
from flows.cli.commands.plan_maps import deworming_maps, vector_maps
from flows.cli.commands.plan_site import RELATIVE_TARGET, RESISTANCE, deworming_text, vector_text
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SHORT_LIMIT, Note, note
from flows.issue.published import Issue
from flows.progress import say, working
from flows.report.gis import write_geotiffs, write_project
from flows.report.map_figures import MapPainter
from flows.report.tables import GEOPACKAGE
from flows.service.compute import computing
from flows.service.pipeline import check_before_starting, prepared_weather, workspace
from flows.service.steps.run_models import described
from flows.words import Words
from grids.errors import InputError
from grids.gis.geopackage import write_geopackage
from grids.gis.zarr_store import write_store
from grids.space.regions import provinces
from grids.storage.issues import Issues
from grids.storage.location import Location
from regionalsim.core.variables import Text
from regionalsim.models.ostertagia.deworming import plan_deworming
from regionalsim.models.planning import Planning
from regionalsim.models.registry import model_named
from regionalsim.models.triatoma.control import plan_vector

STORE = "plan.zarr"


@dataclass(frozen=True)
class Planner:
    title: Text
    search: Callable[..., xr.Dataset]
    text: Callable[[xr.Dataset, Planning, Words], Iterator[str]]
    maps: Callable[[xr.Dataset, Planning], Iterator[xr.DataArray]]
    cautions: tuple[Note, ...]


DEWORMING = Planner(
    Text("Deworming plan", "Plan de desparasitación"),
    plan_deworming,
    deworming_text,
    deworming_maps,
    (Note(RESISTANCE, True),),
)
VECTOR = Planner(
    Text("Vector control plan", "Plan de control vectorial"),
    plan_vector,
    vector_text,
    vector_maps,
    (Note(RELATIVE_TARGET, True),),
)


def _for_site(planner: Planner, model: str, config: Config, request: PlaceRequest) -> None:
    place, words = read_place(request, config), Words(config.report.language)
    setting = place.setting(config.baseline)
    with working("Trying every plan"):
        weather = setting.climate.applied_to(place.weather)
        plans = planner.search(model_named(model, setting.parameters), config.planning, weather, setting.maps)
    warnings = [words(one.text) for one in place.notes if one.warning]
    print(*warnings, *planner.text(plans, config.planning, words), words(SHORT_LIMIT) + ".", sep="\n")


def _write_files(planner: Planner, words: Words, folder: Path) -> None:
    plan = Issue(folder / STORE)
    for name, variable in plan.variables.items():
        (folder / f"{name}.png").write_bytes(MapPainter(plan, words).poster(variable))
    write_geotiffs(plan, words, folder / "geotiff")
    write_geopackage({"provinces": provinces()}, f"{plan.date:%F}", "Natural Earth", folder / GEOPACKAGE)
    write_project(plan, STORE, words(planner.title), ["provinces"], words, folder / "plan.qgs")


def _as_maps(planner: Planner, model: str, config: Config, until: Any) -> None:
    check_before_starting(config)
    with workspace(config, uses_archive=not config.weather.paths) as (work, still_locked):
        prepared = prepared_weather(config, pd.Timestamp(until) if until else None, work)
        (setting, _), (region,) = prepared.settings(config), prepared.masks().values()
        weather = setting.climate.applied_to(prepared.weather.open()).chunk(lat=6, lon=6)
        with working("Trying every plan in every cell"), computing(config.compute):
            maps = {**setting.maps, "region": region}
            plans = planner.search(
                model_named(model, setting.parameters), config.planning, weather, maps
            ).compute()
        years = note(
            "Plans were judged over {n} years.",
            "Los planes se evaluaron en {n} años.",
            n=plans.attrs["years"],
        )
        notes = [*prepared.notes, *planner.cautions, years]
        labelled = xr.Dataset({one.name: one for one in planner.maps(plans, config.planning)})
        labelled = described(labelled, planner.title.en, config, prepared, notes)
        labelled.attrs |= {"planning": config.planning.model_dump_json(), "model": model}
        write_store(labelled, prepared.weather.grid, work / "plan" / STORE)
        _write_files(planner, Words(config.report.language), work / "plan")
        still_locked()
        target = Location(config.out) / f"plan-{'deworming' if planner is DEWORMING else f'vector-{model}'}"
        date, plans_there = f"{prepared.timeline.issue_date:%F}", Issues(target, lambda *_: None)
        plans_there.recover()
        plans_there.publish(work / "plan", date)
    for warning in (one for one in notes if one.warning):
        say(f"Warning: {warning.text.en}")
    say(f"Published {target / date}\nOpen the pictures there, or plan.qgs in QGIS.")


def plan(model: str, request: PlaceRequest, config_file: Path | None, options: dict[str, Any]) -> None:
    """`model` is "herd", "house" or "coop"."""
    planner = DEWORMING if model == "herd" else VECTOR
    if request.file and ("out" in options or "paths" in options.get("weather", {})):
        raise InputError("Give FILE and --lat for a site, or --weather and --out for maps, but not both.")
    if not request.file and (request.lat is not None or request.start):
        raise InputError("--lat and --start are for a site, which needs a FILE.")
    config = load_config(config_file, options | {"models": [model], "forecast": {"horizon": 0}})
    if request.file:
        _for_site(planner, model, config, request)
    else:
        _as_maps(planner, model, config, request.end)
