"""Check the configuration and its files for anything that `serve` or a run would refuse."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from flows.config.input_files import refuse_publishing_over_inputs
from flows.config.settings import GEOREF, Config
from flows.issue import censuses, outlines
from flows.service.doctor.findings import Finding, Health
from flows.service.pipeline import check_before_starting
from flows.service.prefect_flows import daily_schedule
from flows.service.status import read_status
from flows.service.steps.parameter_files import FileKind, ParameterFiles, file_kind, file_uses
from flows.service.steps.run_models import require_a_risk_map
from flows.service.steps.surveys import read_surveys
from grids.storage.location import Location
from grids.storage.manifest import abbreviated_list
from regionalsim.core.timeline import ONE_DAY, Timeline


def check_settings(config: Config, today: pd.Timestamp) -> Finding:
    """Return that the configuration is valid, or raise the error that a run would raise."""
    check_before_starting(config)
    require_a_risk_map(config.chosen_models)
    daily_schedule(config)
    read_status(config.out)
    refuse_publishing_over_inputs(config, Location(config.out), None)
    if not config.weather.paths:
        Timeline(pd.Timestamp(config.providers.history_from), today - ONE_DAY)
    archive, report = Location(config.service.archive), config.report
    # Loading official boundaries that the archive lacks would store them there.
    has_districts = report.districts != GEOREF or (archive / censuses.GEOREF_CACHE).exists()
    uses = file_uses(config, config.chosen_models)
    waiting = [use for use in uses if not has_districts and file_kind(use.path) == FileKind.TABLE]
    with TemporaryDirectory() as work:
        files = ParameterFiles(config, censuses.load_districts(config, Path(work)) if has_districts else None)
        for use in uses:
            if use not in waiting:
                files.places(use)
        if report.outlines != GEOREF:
            outlines.load_outlines(config, Path(work))
    unread = ""
    if not has_districts and (report.census_tables() or waiting):
        unread = f" The {'tables' if waiting else 'censuses'} are read once a run has the districts."
    if report.surveys and (points := read_surveys(config, today.date())[0]).bad_cells:
        lines = abbreviated_list([str(points.table.rows[row][0]) for row in sorted(points.bad_cells)])
        return Finding(
            Health.WARNING, f"It is valid, but {points.table.name} has bad rows, on lines {lines}.{unread}"
        )
    return Finding(Health.OK, f"It is valid, and its files are there.{unread}")
