"""`doctor`: a line for each thing that the service needs."""

from functools import partial
from pathlib import Path
from typing import Any

from flows.config.loading import load_config
from flows.config.settings import Config
from flows.service.doctor import locations
from flows.service.doctor.findings import Check, Finding, Health, findings
from flows.service.doctor.providers import provider_checks
from flows.service.doctor.scheduler import prefect
from flows.service.pipeline import check_before_starting
from flows.service.steps import inputs
from grids.errors import ServiceError

RIGHTS = "Give this user the right to write there, or change {}."


def _configuration(config: Config) -> Finding:
    check_before_starting(config)
    return Finding(Health.OK, "It is valid, and its files are there.")


def _checks(config: Config) -> dict[str, Check]:
    today = inputs.today()
    checks = {"settings": Check(partial(_configuration, config), "Correct the configuration.")}
    checks |= provider_checks(config, today)
    checks["output"] = Check(partial(locations.writable, config.out), RIGHTS.format("--out"))
    if config.compute.work_dir:
        checks["scratch"] = Check(
            partial(locations.writable, config.compute.work_dir), RIGHTS.format("work_dir")
        )
    if not config.weather.paths:
        checks["archive"] = Check(
            partial(locations.writable, config.service.archive), RIGHTS.format("--archive")
        )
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
