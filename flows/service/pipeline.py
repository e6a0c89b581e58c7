"""Join the steps into a whole run. Prefect wraps each step as a task; `--no-prefect` calls it directly."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, TypeVar

import pandas as pd

from flows.config.input_files import named_files, refuse_publishing_over_inputs
from flows.config.settings import Config, Report
from flows.issue.censuses import Districts, load_districts
from flows.issue.metadata import STORE
from flows.issue.notes import remarks_among, warnings_among
from flows.issue.outlines import copy_outlines, load_outlines
from flows.issue.published import Issue
from flows.issue.receipts import keep_receipts
from flows.issue.zones import add_zones
from flows.progress import progress_step, say
from flows.report.documents.agency import agency_of
from flows.service.memory import return_freed_memory, reuse_freed_memory
from flows.service.steps.area import regions_of
from flows.service.steps.checkpoint import clear_unwanted_caches
from flows.service.steps.inputs import pull_weather
from flows.service.steps.parameter_files import checked_kind, file_uses
from flows.service.steps.prepare import PreparedRun, check_regridding, prepare
from flows.service.steps.publish import issues_in, publish, publish_history, withdraw_weather
from flows.service.steps.run_models import require_a_risk_map, run_models
from flows.service.steps.surveys import add_surveys, check_surveys
from flows.service.steps.verification import add_recent_scores, keep_outlooks
from grids.errors import InputError
from grids.storage.location import Location
from grids.storage.lock import locked
from grids.storage.scratch import scratch_folder
from grids.storage.write_errors import naming_failed_writes
from grids.weather.files import matching_paths

Step = TypeVar("Step", bound=Callable[..., Any])
Wrap = Callable[[Step], Step]


def unwrapped(step: Step) -> Step:
    """Return the step as it is, for a run without Prefect."""
    return step


@dataclass(frozen=True)
class RunOutcome:
    """What a run published, and the warnings and notes to show the operator."""

    date: str
    location: str
    changed: bool
    credits: list[str]
    warnings: list[str]
    notes: list[str]
    alerts: Sequence[str] = ()  # those of the warnings that are about the weather


def check_before_starting(config: Config) -> None:
    """Raise `InputError` for any mistake that can be found before starting a server or a download."""
    for pattern in filter(None, (*config.weather.paths, config.weather.forecast)):
        matching_paths(pattern)
    regions_of(config)
    check_regridding(config)
    for file in named_files(config):
        if not Path(file).exists():
            raise InputError(f"The file {file} does not exist.")
    for use in file_uses(config, config.chosen_models):
        checked_kind(config, use)
    agency_of(config.report)
    check_surveys(config)
    out = Location(config.out).local
    if out and out.is_file():
        raise InputError(f"--out must be a folder, and {out} is a file.")


def _lock(config: Config, address: str) -> Any:
    """Return a context manager that locks the folder, waiting for any other run that holds it."""
    message = f"Waiting for another run to finish with {address}"
    return locked(Location(address), config.service.lock_wait_seconds, lambda: say(message))


@contextmanager
def workspace(config: Config, uses_archive: bool) -> Iterator[tuple[Path, Callable[[], None]]]:
    """Lock `out`, clear up after any killed run, and yield a scratch folder and a check of the lock."""
    reuse_freed_memory()
    refuse_publishing_over_inputs(config, Location(config.out), None)
    written = (config.out, config.service.archive, config.compute.work_dir, gettempdir())
    with naming_failed_writes(*(Location(one).local for one in written if one)), ExitStack() as stack:
        still_locked = stack.enter_context(_lock(config, config.out))
        if uses_archive and Location(config.service.archive).path != Location(config.out).path:
            stack.enter_context(_lock(config, config.service.archive))
        issues_in(config.out).recover()
        out = Location(config.out).local
        if out is None:
            work = Path(stack.enter_context(TemporaryDirectory("-regionalsim", dir=config.compute.work_dir)))
        else:  # on the same disk, so that the finished files can be linked into place
            work = stack.enter_context(scratch_folder(out.absolute()))
        yield work, still_locked


def fetch_and_prepare(
    config: Config,
    date: pd.Timestamp | None,
    work: Path,
    districts: Path | None = None,
    wrap: Wrap = unwrapped,
    outlines: Path | None = None,
) -> PreparedRun:
    """Update the archive unless the user gave weather files, and prepare the weather for the models."""
    update = None
    if not config.weather.paths:
        with progress_step("Updating the weather archive"):
            update = wrap(pull_weather)(config, date)
    with progress_step("Checking the weather"):
        return wrap(prepare)(config, date, update, work, districts, outlines)


def write_reports(report: Report, folder: Path, districts: Path | None, threads: int | None) -> None:
    """Write the reports. Their libraries are loaded only now, so they add nothing to the models' memory."""
    return_freed_memory("reports")
    from flows.report import build

    build.write_reports(report, folder, districts, threads)


def report_and_publish(
    config: Config,
    folder: Path,
    districts: Path | None,
    still_locked: Callable[[], None],
    wrap: Wrap = unwrapped,
) -> RunOutcome:
    """Write the reports of the store in `folder`, and publish the folder as an issue."""
    add_surveys(config, folder, districts)
    Districts.load(districts).keep_receipts(folder)
    with progress_step("Writing maps, tables and the bulletin"):
        wrap(write_reports)(config.report, folder, districts, config.compute.threads)
    issue = Issue(folder / STORE, Districts.load(districts))
    date, credits = f"{issue.date:%Y-%m-%d}", issue.metadata.weather_sources
    refuse_publishing_over_inputs(config, Location(config.out), date)
    wrap(keep_outlooks)(config.out)  # before any issue is replaced or withdrawn
    changed, left_alone = wrap(publish)(
        config.out, folder, date, config.service.keep_issues, still_locked, config.compute.threads
    )
    left_alone += wrap(keep_outlooks)(config.out, folder)
    warnings, others = ([one.en for one in among(issue.notes)] for among in (warnings_among, remarks_among))
    return RunOutcome(date, str(Location(config.out) / date), changed, credits, warnings, others + left_alone)


def run_issue(config: Config, date: pd.Timestamp | None, wrap: Wrap = unwrapped) -> RunOutcome:
    """Make and publish the issue of `date`, or the newest possible one, and update the record."""
    check_before_starting(config)
    require_a_risk_map(config.chosen_models)
    with workspace(config, uses_archive=not config.weather.paths) as (work, still_locked):
        clear_unwanted_caches(config)
        districts, outlines = wrap(load_districts)(config, work), wrap(load_outlines)(config, work)
        add_zones(config, districts)
        prepared = fetch_and_prepare(config, date, work, districts, wrap, outlines)
        refuse_publishing_over_inputs(config, Location(config.out), f"{prepared.timeline.issue_date:%F}")
        for receipt in prepared.receipts.values():
            say(str(receipt))
        copy_outlines(outlines, work / "issue")
        with progress_step("Running the models"):
            messages = wrap(run_models)(config, prepared, work / "issue", work / "record")
        keep_receipts(work / "issue", {name: one.summary() for name, one in prepared.receipts.items()})
        add_recent_scores(config.out, work / "issue")
        outcome = report_and_publish(config, work / "issue", districts, still_locked, wrap)
        messages += wrap(publish_history)(config.out, work / "record", still_locked)
        if not config.history.include_weather:
            messages += wrap(withdraw_weather)(config.out, still_locked)
    return replace(outcome, notes=[*outcome.notes, *messages], alerts=prepared.alerts)
