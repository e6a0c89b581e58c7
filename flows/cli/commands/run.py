"""`run`, `demo` and `report`: the commands that publish an issue."""

import datetime as dt
import os
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from flows.config.loading import load_config
from flows.issue.censuses import DISTRICTS_FILE, load_districts
from flows.issue.metadata import BESIDE_STORE, STORE
from flows.issue.outlines import copy_outlines, load_outlines
from flows.issue.zones import add_zones
from flows.progress import progress_step, say
from flows.service.pipeline import RunOutcome, check_before_starting, report_and_publish, run_issue, workspace
from flows.service.status import record_issue
from grids.errors import InputError
from grids.space.grid import ARGENTINA, Grid
from grids.storage.location import Location
from grids.weather.synthetic import synthetic_weather
from regionalsim.models.registry import district_shares

DEMO_DAYS = pd.date_range("2015-10-16", "2025-10-15")
DEMO_GRID = Grid.with_step(0.5, ARGENTINA._replace(south=-43))


def _conclude(out: str, outcome: RunOutcome) -> None:
    """Update the folder's status, and print the issue's warnings and notes, and where it was published."""
    try:
        record_issue(out, outcome.date)
    except InputError as error:
        say(f"Note: {error}")
    for warning in outcome.warnings:
        say(f"Warning: {warning}")
    for line in outcome.notes:
        say(f"Note: {line}")
    say(f"{'Published' if outcome.changed else 'Already published, unchanged:'} {outcome.location}")
    say("Open bulletin.pdf or map.html there, or risk.qgs in QGIS.")


def run(config_file: Path | None, options: dict[str, Any], date: dt.date | None, prefect: bool) -> None:
    """Publish one issue, as a Prefect flow or by calling the steps directly."""
    config = load_config(config_file, options)
    if not prefect:
        _conclude(config.out, run_issue(config, pd.Timestamp(date) if date else None))
        return
    check_before_starting(config)
    # Its logs still reach its server; on the console they would bury the one message that matters.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    say("Starting Prefect. Without a server of your own this takes about 20 s; --no-prefect skips it.")
    from flows.service.prefect_flows import run_flow
    from flows.service.prefect_server import temporary_server

    with temporary_server():
        outcome = run_flow(config_file, options, date)
    _conclude(config.out, outcome)


def write_demo_weather(path: Path) -> None:
    """Write ten years of synthetic weather as a NetCDF file."""
    weather = synthetic_weather(DEMO_GRID, DEMO_DAYS)
    packing = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767, "zlib": True, "complevel": 1}
    weather.to_netcdf(path, encoding=dict.fromkeys(weather, packing))


def demo(options: dict[str, Any], prefect: bool) -> None:
    """Publish an issue from synthetic weather, and leave it and some tables to try other commands on."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "synthetic.nc")
        with progress_step("Making ten years of synthetic weather"):
            write_demo_weather(path)
        run(None, options | {"weather": {"paths": [str(path)]}}, None, prefect)
        (Location(options["out"]) / path.name).write(path.read_bytes())
    for example in (files("flows.cli") / "examples").iterdir():
        if not (copy := Location(options["out"]) / example.name).exists():  # the user may have edited it
            copy.write(example.read_bytes())


def report(issue: str, config_file: Path | None, options: dict[str, Any]) -> None:
    """Publish an existing issue's store again with new reports, without running the models."""
    config, source = (
        load_config(config_file, options),
        Location(issue.rstrip("/").removesuffix(STORE) or "."),
    )
    if not (source / STORE).exists():
        raise InputError(f"{issue} is not an issue's folder: it has no {STORE}.")
    for name in district_shares().keys() & config.report.census_tables().keys():
        say(f"Note: the maps stay as published. A new table of {name} enters them only with `run`.")
    with workspace(config, uses_archive=False) as (work, still_locked):
        districts = load_districts(config, work)
        if districts is None and (published := (source / DISTRICTS_FILE).read()):
            districts = work / DISTRICTS_FILE
            districts.write_bytes(published)
        add_zones(config, districts)
        outlines = load_outlines(config, work)
        (source / STORE).download(work / "issue" / STORE)
        for name in BESIDE_STORE:
            if published := (source / name).read():
                (work / "issue" / name).write_bytes(published)
        copy_outlines(outlines, work / "issue")
        _conclude(config.out, report_and_publish(config, work / "issue", districts, still_locked))
