"""Define the Prefect flows, which are thin wrappers around `pipeline.run_issue`."""

import datetime as dt
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import flow, get_run_logger, serve, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runner.storage import LocalStorage
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.config.loading import load_config
from flows.config.settings import Config
from flows.progress import say
from flows.service import notifications
from flows.service.pipeline import RunOutcome, Step, check_before_starting, run_issue
from flows.service.prefect_server import lasting_server
from flows.service.status import STATUS, Timetable, now, record_issue
from flows.service.supervision import Supervisor, end_with_service, supervised
from grids.errors import InputError, ServiceError
from grids.storage.location import Location
from grids.storage.lock import POLL_SECONDS
from regionalsim.core.errors import ModelInputError

MAX_BACKFILL_ISSUES = 3660
PACKAGES_FOLDER = Path(__file__).parents[2]
MAX_RUNS_AT_ONCE = 2
# The served flows' parameter `notify` is for these hooks.
SERVED_FLOW_OPTIONS: dict[str, Any] = {
    "persist_result": False,
    "on_failure": [notifications.notify_of_failure],
    "on_crashed": [notifications.notify_of_failure],
    "on_cancellation": [notifications.notify_of_failure],
}


def _is_worth_retrying(_task: Any, _run: Any, state: Any) -> bool:
    """Return whether a failed task might succeed on a retry. A user's mistake never would."""
    return not isinstance(state.result(raise_on_failure=False), InputError | ModelInputError)


def _markdown_summary(outcome: RunOutcome) -> str:
    """Return the run's outcome as Markdown, for Prefect's dashboard."""

    def items(lines: list[str]) -> str:
        return "\n".join("- " + re.sub(r"([\\`*_\[\]<>&|#])", r"\\\1", line) for line in lines) or "None."

    state = "Published" if outcome.changed else "Already published, unchanged"
    return (
        f"# Issue {outcome.date}\n\n{items([f'{state}: {outcome.location}'])}\n\n"
        f"## Warnings\n\n{items(outcome.warnings)}\n\n## Weather\n\n{items(outcome.credits)}\n\n"
        f"## Notes\n\n{items(outcome.notes)}\n"
    )


def _run_as_tasks(config: Config, date: dt.date | None, retries: int) -> RunOutcome:
    """Publish one issue with each step as a Prefect task, and record its outcome as an artifact."""

    def as_task(step: Step) -> Any:
        return task(
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=retries,
            retry_delay_seconds=config.service.retry_delay_seconds,
            retry_condition_fn=_is_worth_retrying,
        )(step)

    outcome = run_issue(config, pd.Timestamp(date) if date else None, as_task)
    for warning in outcome.warnings:
        get_run_logger().warning(warning)
    create_markdown_artifact(
        _markdown_summary(outcome), key="regionalsim-issue", description=f"Issue {outcome.date}"
    )
    return outcome


@flow(name="regionalsim-run", persist_result=False)
def run_flow(config_file: Path | None, options: dict[str, Any], date: dt.date | None = None) -> RunOutcome:
    """One issue, started by hand."""
    return _run_as_tasks(load_config(config_file, options), date, retries=0)


def _stale_files_alerts(config: Config, issue_date: str) -> list[str]:
    """Return an alert if the user's weather files have stopped.

    It is no note of the issue, which must not depend on the day that it is made.
    """
    age = (now().date() - dt.date.fromisoformat(issue_date)).days
    if config.weather.paths and age > config.providers.stale_after_days:
        return [f"STALE weather: the files end on {issue_date}, {age} days ago."]
    return []


def _status_alerts(config: Config, issue_date: str) -> list[str]:
    """Put the issue in the status, and return an alert if that fails. The issue is up all the same."""
    try:
        record_issue(config.out, issue_date)
    except Exception as error:
        return [f"{STATUS} was not updated, so the front page and monitors may be misled. {error}"]
    return []


@flow(name=notifications.DAILY_FLOW, **SERVED_FLOW_OPTIONS)
def daily_flow(
    config_file: Path | None, options: dict[str, Any], date: dt.date | None = None, notify: Sequence[str] = ()
) -> RunOutcome:
    """Update the weather and publish the newest issue, or that of `date`.

    If the issue is published with alerts, the operator is notified. If it is recent enough, and no alert went
    unheard, the monitor is pinged.
    """
    end_with_service()
    config = load_config(config_file, options)
    outcome = _run_as_tasks(config, date, config.service.retries)
    alerts = [*outcome.alerts, *([] if date else _stale_files_alerts(config, outcome.date))]
    alerts += _status_alerts(config, outcome.date)
    subject, body = (
        f"issue {outcome.date} was published with a warning",
        "\n".join([*alerts, outcome.location]),
    )
    is_heard = not alerts or notifications.notify(config.service.notify, subject, body)
    is_recent = Timetable.of(config).next_run(now(), dt.date.fromisoformat(outcome.date)) >= now()
    if config.service.ping_url and is_recent and is_heard:
        notifications.ping(config.service.ping_url)
    return outcome


@flow(name="regionalsim-backfill", **SERVED_FLOW_OPTIONS)
def backfill_flow(
    config_file: Path | None,
    options: dict[str, Any],
    start: dt.date,
    end: dt.date,
    every_days: int = 1,
    notify: Sequence[str] = (),
) -> list[str]:
    """Publish the issues from `start` to `end`. One that fails does not stop the others.

    Return the published dates, or raise `ServiceError` at the end if any failed. `keep_issues` is not
    applied.
    """
    end_with_service()
    config = load_config(config_file, options)
    if every_days < 1 or not 0 <= (end - start).days < MAX_BACKFILL_ISSUES * every_days:
        raise InputError(
            f"A backfill runs from start to a later end, in at most {MAX_BACKFILL_ISSUES} issues."
        )
    # Retention would remove each of these as soon as the next was published.
    config = config.model_copy(update={"service": config.service.model_copy(update={"keep_issues": None})})
    published, failed = [], []
    for date in pd.date_range(start, end, freq=f"{every_days}D").date:
        try:
            published.append(_run_as_tasks(config, date, config.service.retries).date)
            _status_alerts(config, published[-1])  # which the daily run tells of
        except (InputError, ModelInputError, ServiceError) as error:
            failed.append(f"{date}: {error}")
        time.sleep(2 * POLL_SECONDS)  # so that a daily run that waits for the lock gets it
    if failed:
        raise ServiceError(
            f"{len(published)} issues were published and {len(failed)} failed. {' '.join(failed)}"
        )
    return published


def return_to(directory: str) -> dict[str, str]:
    """Change back to the user's folder. Prefect runs this as a deployment's pull step.

    It belongs in this module: to find it, Prefect imports the flows and all that they need.
    """
    os.chdir(directory)
    return {"directory": directory}


class _UserFolder(LocalStorage):
    """The folder where served runs start, and from which their relative paths are taken.

    Prefect imports a flow with the working folder first on `sys.path`, where the user may have a `flows` or
    `grids` of their own. So each run steps into our packages' folder for the import.
    """

    def to_pull_step(self) -> Any:
        """Return the steps that enter our packages' folder, and then return to the user's."""
        return [
            {"prefect.deployments.steps.set_working_directory": {"directory": str(PACKAGES_FOLDER)}},
            {f"{__name__}.{return_to.__name__}": {"directory": str(self.destination)}},
        ]


def daily_schedule(config: Config) -> Schedule:
    """Return the configured schedule, or raise `InputError` if it is not valid cron."""
    try:
        schedule = Cron(config.service.cron, timezone=config.service.timezone)
        Timetable.of(config).first_run_from(now())  # 30 February never comes
    except ValueError:
        raise InputError(f"service.cron = '{config.service.cron}' is not a cron schedule.") from None
    return schedule


def serve_flows(config_file: Path | None, options: dict[str, Any], port: int) -> None:
    """Deploy the daily and backfill flows, and run them until the process is stopped.

    It checks the configuration first, and starts a Prefect server on `port` unless one is configured.
    """
    start_folder = Path.cwd()

    def read_config() -> Config:
        """Return the configuration with `out` in full, since Prefect's runner changes folder at times."""
        config = load_config(config_file, options)
        out = Location(config.out).local
        return config.model_copy(update={"out": str(start_folder / out)}) if out else config

    config = read_config()
    check_before_starting(config)
    schedule = daily_schedule(config)
    deployment_options: dict[str, Any] = {
        "parameters": {
            "config_file": config_file and str(config_file),
            "options": options,
            "notify": list(config.service.notify),
        },
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    daily: Any = daily_flow.to_deployment("daily", schedule=schedule, **deployment_options)
    backfill: Any = backfill_flow.to_deployment("backfill", **deployment_options)
    daily.storage = backfill.storage = _UserFolder(str(start_folder))
    # Prefect's processes start as `python -m`, which would let the user's modules hide any library.
    os.environ["PYTHONSAFEPATH"] = "1"
    with lasting_server(port) as server:
        for name in config.service.notify:
            try:
                notifications.notification_block(name)
            except InputError as error:  # not fatal, since a block is made in the running server
                say(f"Warning: {error} Until that block exists, no notification is sent through it.")
        # Without a work pool, Prefect stores pull steps only when it updates a deployment, as `serve` will.
        supervisor = Supervisor(config, Timetable.of(config), daily.apply(), backfill.apply())
        with supervised(supervisor, server, read_config):
            serve(daily, backfill, limit=MAX_RUNS_AT_ONCE)
