"""The whole job, wired once. Prefect wraps each step as a task; `--no-prefect` calls it directly."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pandas as pd

from flows.config.input_files import named_files, spare_inputs_among_issues
from flows.config.settings import Config
from flows.issue.censuses import Districts, load_districts
from flows.issue.metadata import STORE
from flows.issue.notes import remarks_among, warnings_among
from flows.issue.outlines import keep_beside_store, load_outlines
from flows.issue.published import Issue
from flows.progress import say, working
from flows.report.build import write_reports
from flows.report.documents.agency import agency_of
from flows.service.memory import reuse_freed_memory
from flows.service.steps.area import regions_of
from flows.service.steps.checkpoint import make_room
from flows.service.steps.inputs import pull_weather
from flows.service.steps.prepare import Prepared, check_regridding, prepare
from flows.service.steps.publish import issues_in, publish, publish_history
from flows.service.steps.run_models import check_for_a_topic, run_models
from grids.errors import InputError
from grids.storage.location import Location
from grids.storage.lock import locked
from grids.storage.scratch import scratch_folder
from grids.weather.files import matching

Step = TypeVar("Step", bound=Callable[..., Any])
Wrap = Callable[[Step], Step]


def directly(step: Step) -> Step:
    return step


@dataclass(frozen=True)
class Outcome:
    date: str
    location: str
    changed: bool
    credits: list[str]
    warnings: list[str]
    notes: list[str]
    alerts: Sequence[str] = ()  # those of the warnings that are about the weather


def check_before_starting(config: Config) -> None:
    """The mistakes that can be told at once, before any server or download."""
    for pattern in filter(None, (*config.weather.paths, config.weather.forecast)):
        matching(pattern)
    regions_of(config)
    check_regridding(config)
    for file in named_files(config):
        if not Path(file).exists():
            raise InputError(f"The file {file} does not exist.")
    agency_of(config.report)
    out = Location(config.out).local
    if out and out.is_file():
        raise InputError(f"--out must be a folder, and {out} is a file.")


def _lock(config: Config, address: str) -> Any:
    message = f"Waiting for another run to finish with {address}"
    return locked(Location(address), config.service.lock_wait_seconds, lambda: say(message))


@contextmanager
def workspace(config: Config, uses_archive: bool) -> Iterator[tuple[Path, Callable[[], None]]]:
    """Lock `out`, clear up after any killed run, and yield a scratch folder and a check of the lock."""
    reuse_freed_memory()
    spare_inputs_among_issues(config, Location(config.out), None)
    with ExitStack() as stack:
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


def prepared_weather(
    config: Config,
    date: pd.Timestamp | None,
    work: Path,
    districts: Path | None = None,
    wrap: Wrap = directly,
    outlines: Path | None = None,
) -> Prepared:
    update = None
    if not config.weather.paths:
        with working("Updating the weather archive"):
            update = wrap(pull_weather)(config, date)
    with working("Checking the weather"):
        return wrap(prepare)(config, date, update, work, districts, outlines)


def report_and_publish(
    config: Config,
    folder: Path,
    districts: Path | None,
    still_locked: Callable[[], None],
    wrap: Wrap = directly,
) -> Outcome:
    with working("Writing maps, tables and the bulletin"):
        wrap(write_reports)(config.report, folder, districts, config.compute.threads)
    issue = Issue(folder / STORE, Districts.load(districts))
    date, credits = f"{issue.date:%Y-%m-%d}", issue.metadata.weather_sources
    spare_inputs_among_issues(config, Location(config.out), date)
    changed, left_alone = wrap(publish)(
        config.out, folder, date, config.service.keep_issues, still_locked, config.compute.threads
    )
    warnings, others = ([one.en for one in among(issue.notes)] for among in (warnings_among, remarks_among))
    return Outcome(date, str(Location(config.out) / date), changed, credits, warnings, others + left_alone)


def run_issue(config: Config, date: pd.Timestamp | None, wrap: Wrap = directly) -> Outcome:
    check_before_starting(config)
    check_for_a_topic(config.chosen_models)
    with workspace(config, uses_archive=not config.weather.paths) as (work, still_locked):
        make_room(config)
        districts, outlines = wrap(load_districts)(config, work), wrap(load_outlines)(config, work)
        prepared = prepared_weather(config, date, work, districts, wrap, outlines)
        spare_inputs_among_issues(config, Location(config.out), f"{prepared.timeline.issue_date:%F}")
        with working("Running the models"):
            told = wrap(run_models)(config, prepared, work / "issue", work / "record")
        keep_beside_store(outlines, work / "issue")
        outcome = report_and_publish(config, work / "issue", districts, still_locked, wrap)
        told += wrap(publish_history)(config.out, work / "record", still_locked)
    return replace(outcome, notes=[*outcome.notes, *told], alerts=prepared.alerts)
