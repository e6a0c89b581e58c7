"""`doctor`: a line for each thing that the service needs."""

from functools import partial
from pathlib import Path
from typing import Any

from flows.config.loading import load_config
from flows.config.settings import GEOREF, Config
from flows.service.doctor import configuration, locations
from flows.service.doctor.findings import Check, Health, findings
from flows.service.doctor.providers import provider_checks
from flows.service.doctor.scheduler import prefect
from flows.service.steps import inputs
from grids.errors import ServiceError
from grids.storage.location import Location

RIGHTS = "Give this user the right to write and delete there, or change {}."


def _checks(config: Config) -> dict[str, Check]:
    today = inputs.today()
    checks = {"settings": Check(partial(configuration.settings, config, today), "Correct the configuration.")}
    checks |= provider_checks(config, today)
    checks["output"] = Check(partial(locations.writable, config.out), RIGHTS.format("--out"))
    if not Location(config.out).local:
        checks["scratch"] = Check(partial(locations.scratch, config), RIGHTS.format("compute.work_dir"))
    if not config.weather.paths or GEOREF in (config.report.districts, config.report.outlines):
        checks["archive"] = Check(
            partial(locations.writable, config.service.archive), RIGHTS.format("--archive")
        )
    if not config.weather.paths:
        checks["download"] = Check(partial(locations.download, config, today), "Check --archive.")
        checks["disk"] = Check(partial(locations.disk, config, today), "Check --out and --archive.")
    checks["prefect"] = Check(partial(prefect, config), "Check PREFECT_API_URL, the server and its blocks.")
    return checks


def doctor(config_file: Path | None, options: dict[str, Any]) -> None:
    failed = []
    for subject, finding in findings(_checks(load_config(config_file, options))):
        print(f"{finding.health.value:8}{subject:10}{finding.text}", flush=True)
        if finding.health is Health.FAILED:
            failed.append(subject)
    if failed:
        raise ServiceError(f"These checks failed: {', '.join(failed)}.")
