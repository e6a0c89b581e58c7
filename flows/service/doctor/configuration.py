"""What `serve` or a run would refuse in the configuration and its files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from flows.config.input_files import spare_inputs_among_issues
from flows.config.settings import GEOREF, Config
from flows.issue import censuses, outlines
from flows.service.doctor.findings import Finding, Health
from flows.service.pipeline import check_before_starting
from flows.service.prefect_flows import daily_schedule
from flows.service.steps.run_models import check_for_a_topic
from grids.storage.location import Location
from regionalsim.core.timeline import ONE_DAY, Timeline


def settings(config: Config, today: pd.Timestamp) -> Finding:
    check_before_starting(config)
    check_for_a_topic(config.chosen_models)
    daily_schedule(config)
    spare_inputs_among_issues(config, Location(config.out), None)
    if not config.weather.paths:
        Timeline(pd.Timestamp(config.providers.history_from), today - ONE_DAY)
    archive, report = Location(config.service.archive), config.report
    # Loading official boundaries that the archive lacks would store them there.
    has_districts = report.districts != GEOREF or (archive / censuses.GEOREF_CACHE).exists()
    with TemporaryDirectory() as work:
        if has_districts:
            censuses.load_districts(config, Path(work))
        if report.outlines != GEOREF:
            outlines.load_outlines(config, Path(work))
    unread = (
        ""
        if has_districts or not report.census_tables()
        else " The censuses are read once a run has the districts."
    )
    return Finding(Health.OK, f"It is valid, and its files are there.{unread}")
