"""Watch over `serve`, so that each morning ends with an issue or a notification."""

import datetime as dt
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort, TaskRunSort
from prefect.states import Cancelling, Crashed

from flows.config.settings import Config
from flows.progress import say
from flows.service import notifications
from flows.service.prefect_server import Server
from flows.service.status import (
    Status,
    Timetable,
    current_status,
    newest_in_words,
    newest_issue_in,
    now,
    read_status,
)

CHECK_SECONDS, SERVER_SILENCE_SECONDS = 15, 45
JUST_STARTED = dt.timedelta(minutes=1)
UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
MADE_UP_FOR = "It makes any issue that is owed at once."
log = logging.getLogger("prefect.runner.supervision")


@dataclass
class Supervisor:
    """Makes up for missed runs, stops hung ones, and tells the operator of an overdue issue."""

    config: Config
    timetable: Timetable  # its schedule stays as it was when `serve` started, like Prefect's
    daily: UUID  # these two are deployments
    backfill: UUID
    _started: dt.datetime = field(default_factory=now)
    _status: Status = field(default_factory=Status)
    _last_told: tuple[dt.datetime, int] | None = None

    def _runs(self, client: SyncPrefectClient, *deployments: UUID, **conditions: Any) -> list[FlowRun]:
        """Return the deployments' runs that meet the conditions of a `FlowRunFilter`, latest first."""
        return client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": deployments}}),
            flow_run_filter=FlowRunFilter(**conditions),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )

    def _notify(self, subject: str, body: str) -> bool:
        return notifications.notify(self.config.service.notify, subject, body)

    def _title(self, run: FlowRun) -> str:
        return f"{'daily run' if run.deployment_id == self.daily else 'backfill'} {run.name}"

    def close_interrupted_runs(self, client: SyncPrefectClient) -> None:
        """Mark as crashed the runs that a killed service left under way. Call it before any run starts."""
        for run in self._runs(client, self.daily, self.backfill, state={"type": {"any_": UNDER_WAY}}):
            cause = f"The service was killed, or the machine stopped, during the {self._title(run)}."
            client.set_flow_run_state(run.id, Crashed(message=cause), force=True)
            sequel = MADE_UP_FOR if run.deployment_id == self.daily else notifications.START_AGAIN
            self._notify("a run was interrupted", f"{cause} The service is back. {sequel}")

    def follow_status(self) -> None:
        """Read the status, and write the timetable into it. If that fails, go by the issues alone."""
        out, schedule = self.config.out, self.timetable.model_dump(include={"cron", "timezone"})
        self.timetable = Timetable.of(self.config).model_copy(update=schedule)
        try:
            # On starting, the file is checked against the folder.
            if (stored := read_status(out)) and stored.timetable == self._status.timetable == self.timetable:
                self._status = stored
                return
            found = current_status(out)
            owed = {"next_run": found.next_run or self._status.next_run}
            self._status = found.model_copy(update=owed).following(self.timetable)
            self._status.write(out)
        except Exception as error:  # a full disk or a store that is down must not silence the notifications
            log.error("The status was not updated: %s", error)
            with suppress(Exception):  # then the last status known must do
                found_now = {"newest_issue": newest_issue_in(out), "last_success": now()}
                self._status = self._status.model_copy(update=found_now)
            self._status = self._status.following(self.timetable)

    def catch_up(self, client: SyncPrefectClient) -> None:
        """Start a daily run if one is owed, and this service has started none since."""
        if not (owed := self._status.next_run) or owed > now():
            return
        since = {"after_": max(owed, self._started), "before_": now() + dt.timedelta(seconds=CHECK_SECONDS)}
        if self._runs(client, self.daily, expected_start_time=since):
            return
        if not client.read_deployment(self.daily).paused:
            say("A daily run is owed, so one starts now.")
            client.create_flow_run_from_deployment(self.daily)

    def _timed_from(self, client: SyncPrefectClient, run: FlowRun) -> dt.datetime:
        """Return when a run started. A backfill may take days, so for it, when its latest step did."""
        steps = []
        if run.deployment_id == self.backfill:
            only_its = FlowRunFilter.model_validate({"id": {"any_": [run.id]}})
            steps = client.read_task_runs(
                flow_run_filter=only_its, sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=1
            )
        latest = steps[0] if steps else run
        return latest.start_time or (latest.state.timestamp if latest.state else now())

    def stop_hung_runs(self, client: SyncPrefectClient) -> None:
        """Cancel the runs that are over the time limit. Prefect's runner then kills their processes."""
        limit = self.config.service.time_limit_seconds
        going = {"type": {"any_": [StateType.PENDING, StateType.RUNNING]}}
        for run in self._runs(client, self.daily, self.backfill, state=going):
            if (now() - self._timed_from(client, run)).total_seconds() > limit:
                cause = f"{notifications.OVER_TIME_LIMIT} of {limit:g} s, and is being stopped."
                client.set_flow_run_state(run.id, Cancelling(message=cause), force=True)
                sequel = (
                    notifications.NO_SECOND_TRY
                    if run.deployment_id == self.daily
                    else notifications.START_AGAIN
                )
                self._notify("a run hung", f"The {self._title(run)} has not ended. {cause} {sequel}")

    def _why_overdue(self, client: SyncPrefectClient) -> str:
        """Return a sentence on what became of the run that is owed."""
        if now() - self._started < JUST_STARTED:
            return f"The service has only just started. {MADE_UP_FOR}"
        since = {"after_": self._status.next_run, "before_": now()}
        runs = self._runs(client, self.daily, expected_start_time=since)
        if runs and (state := runs[0].state):
            if state.name == "Completed":
                return f"The latest run, {runs[0].name}, found no weather for a later day."
            return f"The latest run, {runs[0].name}, is {state.name}. {state.message or ''}".strip()
        is_paused = client.read_deployment(self.daily).paused
        return "No run has started" + (", because the deployment is paused in Prefect." if is_paused else ".")

    def tell_if_overdue(self, client: SyncPrefectClient) -> None:
        """Notify the operator, once a day, that the issue is overdue and what became of its run."""
        status = self._status
        if not (status.is_overdue and status.overdue_after):
            return
        if (occasion := (status.overdue_after, (now() - status.overdue_after).days)) == self._last_told:
            return
        # Either may be the very thing that is broken.
        try:
            newest = newest_in_words(newest_issue_in(self.config.out))
        except Exception as error:
            newest = f"The output folder cannot be read: {error}"
        try:
            cause = self._why_overdue(client)
        except Exception as error:
            cause = f"Prefect's server does not give the state of the runs: {error}"
        zone = self.timetable.timezone
        due = f"A new issue was due by {status.overdue_after.astimezone(ZoneInfo(zone)):%F %H:%M} ({zone})."
        if self._notify("the issue is overdue", f"{due}\n{newest}\n{cause}"):
            self._last_told = occasion

    def check(self, client: SyncPrefectClient) -> None:
        """Carry out each duty once. One that fails is logged, and is tried again at the next check."""
        self.follow_status()
        notifications.remember_blocks(self.config.service.notify)
        for duty in (self.catch_up, self.stop_hung_runs, self.tell_if_overdue):
            try:
                duty(client)
            except Exception as error:
                log.error("The service's check %s failed: %s", duty.__name__, error)


def _exit_without_server(server: Server, supervisor: Supervisor, is_over: threading.Event) -> None:
    """Notify the operator and end the process once Prefect's server has gone."""
    last_answer = time.monotonic()
    while not is_over.wait(2):
        if server.answers():
            last_answer = time.monotonic()
        elif server.has_ended or time.monotonic() - last_answer > SERVER_SILENCE_SECONDS:
            cause = "Prefect's server has stopped answering, so the service is stopping too."
            say(f"Error: {cause}")
            blocks = supervisor.config.service.notify
            body = f"{cause} No issue will be published until it is started again."
            notifications.notify(blocks, "the service stopped", body, server_is_down=True)
            os._exit(1)  # Prefect's runner would try the server for minutes, deaf to SIGTERM


@contextmanager
def supervised(supervisor: Supervisor, server: Server, read_config: Callable[[], Config]) -> Iterator[None]:
    """Run the supervisor's checks, with the latest valid configuration, while the block lasts."""
    is_over = threading.Event()

    def keep_checking() -> None:
        with get_client(sync_client=True) as client:
            while not is_over.wait(CHECK_SECONDS):
                with suppress(Exception):  # the run that meets it will tell
                    supervisor.config = read_config()
                supervisor.check(client)

    with get_client(sync_client=True) as client:
        supervisor.close_interrupted_runs(client)
        supervisor.check(client)
    duties = (keep_checking, lambda: _exit_without_server(server, supervisor, is_over))
    # Prefect keeps its settings in the context.
    threads = [threading.Thread(target=copy_context().run, args=(duty,), daemon=True) for duty in duties]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        is_over.set()
        threads[0].join(CHECK_SECONDS)  # a check under way needs the server


def end_with_service() -> None:
    """End this run's process if the service that started it is killed, so that it frees the lock."""
    service = os.getppid()

    def watch() -> None:
        while os.getppid() == service:
            time.sleep(1)
        os._exit(1)

    if os.environ.get("PREFECT__FLOW_RUN_ID"):  # Prefect sets it in the processes that it starts
        threading.Thread(target=watch, daemon=True).start()
