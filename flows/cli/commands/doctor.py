"""`doctor`: check each thing that the service needs, and print a line about it."""

from functools import partial
from pathlib import Path
from typing import Any

from flows.config.loading import load_config
from flows.config.settings import GEOREF, Config
from flows.service.doctor import configuration, locations
from flows.service.doctor.findings import Check, Health, run_checks
from flows.service.doctor.providers import provider_checks
from flows.service.doctor.scheduler import check_prefect
from flows.service.steps import inputs
from grids.errors import ServiceError
from grids.storage.location import Location

PERMISSION_REMEDY = "Give this user the right to write and delete there, or change {}."


def _checks(config: Config) -> dict[str, Check]:
    """Return the checks that apply to this configuration, by the name that is printed."""
    today = inputs.today()
    checks = {
        "settings": Check(partial(configuration.check_settings, config, today), "Correct the configuration.")
    }
    checks |= provider_checks(config, today)
    checks["output"] = Check(partial(locations.check_writable, config.out), PERMISSION_REMEDY.format("--out"))
    if not Location(config.out).local:
        checks["scratch"] = Check(
            partial(locations.check_scratch, config), PERMISSION_REMEDY.format("compute.work_dir")
        )
    if not config.weather.paths or GEOREF in (config.report.districts, config.report.outlines):
        checks["archive"] = Check(
            partial(locations.check_writable, config.service.archive), PERMISSION_REMEDY.format("--archive")
        )
    if not config.weather.paths:
        checks["download"] = Check(partial(locations.check_download, config, today), "Check --archive.")
        checks["disk"] = Check(
            partial(locations.check_disk_space, config, today), "Check --out and --archive."
        )
    checks["prefect"] = Check(
        partial(check_prefect, config), "Check PREFECT_API_URL, the server and its blocks."
    )
    return checks


def doctor(config_file: Path | None, options: dict[str, Any]) -> None:
    """Print each check's result, and raise `ServiceError` if any failed."""
    failed = []
    for subject, finding in run_checks(_checks(load_config(config_file, options))):
        print(f"{finding.health.value:8}{subject:10}{finding.text}", flush=True)
        if finding.health is Health.FAILED:
            failed.append(subject)
    if failed:
        raise ServiceError(f"These checks failed: {', '.join(failed)}.")
