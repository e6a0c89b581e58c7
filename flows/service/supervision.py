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
from flows.service.status import Status, Timetable, current_status, now, read_status
from grids.errors import InputError

CHECK_SECONDS, SERVER_SILENCE_SECONDS = 15, 45
UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
log = logging.getLogger("prefect.runner.supervision")


@dataclass
class Supervisor:
    """Makes up for missed runs, stops hung ones, and tells the operator of an overdue issue."""

    config: Config
    timetable: Timetable  # as it was when `serve` started, like Prefect's schedule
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

    def close_interrupted_runs(self, client: SyncPrefectClient) -> None:
        """Mark as crashed the runs that a killed service left under way. Call it before any run starts."""
        cause = "The service was killed, or the machine stopped, during this run."
        for run in self._runs(client, self.daily, self.backfill, state={"type": {"any_": UNDER_WAY}}):
            client.set_flow_run_state(run.id, Crashed(message=cause), force=True)
            self._notify("a run was interrupted", f"Run {run.name}: {cause}")

    def follow_status(self) -> None:
        """Read the status, and write the timetable into it. If that fails, keep to the last one known."""
        out = self.config.out
        try:
            if (stored := read_status(out)) and stored.timetable == self.timetable:
                self._status = stored
                return
            found = current_status(out)
            owed = {"next_run": found.next_run or self._status.next_run}
            self._status = found.model_copy(update=owed).following(self.timetable)
            self._status.write(out)
        except Exception as error:  # a full disk or a store that is down must not silence the notifications
            log.error("The status was not updated: %s", error)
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
                self._notify("a run hung", f"Run {run.name}: {cause}")

    def tell_if_overdue(self, client: SyncPrefectClient) -> None:
        """Notify the operator, once a day, that the issue is overdue and what became of its run."""
        status = self._status
        if not (status.is_overdue and status.overdue_after):
            return
        if (occasion := (status.overdue_after, (now() - status.overdue_after).days)) == self._last_told:
            return
        runs = self._runs(
            client, self.daily, expected_start_time={"after_": status.next_run, "before_": now()}
        )
        if self._started > status.overdue_after and not self._last_told:
            cause = "The service has only just started."
        elif runs and (state := runs[0].state):
            cause = f"The latest run, {runs[0].name}, is {state.name}. {state.message or ''}".strip()
        else:
            cause = "No run has started."
        deadline = status.overdue_after.astimezone(ZoneInfo(self.timetable.timezone))
        newest = f"The newest is of {status.newest_issue}." if status.newest_issue else "There is none yet."
        if self._notify("the issue is overdue", f"An issue was due by {deadline:%F %H:%M}. {newest} {cause}"):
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
            notifications.notify(blocks, "the service stopped", cause, server_is_down=True)
            os._exit(1)  # Prefect's runner would try the server for minutes, deaf to SIGTERM


@contextmanager
def supervised(supervisor: Supervisor, server: Server, read_config: Callable[[], Config]) -> Iterator[None]:
    """Run the supervisor's checks, with the latest valid configuration, while the block lasts."""
    is_over = threading.Event()

    def keep_checking() -> None:
        with get_client(sync_client=True) as client:
            while not is_over.wait(CHECK_SECONDS):
                with suppress(InputError, OSError):  # the run that meets it will tell
                    supervisor.config = read_config()
                supervisor.check(client)

    with get_client(sync_client=True) as client:
        supervisor.close_interrupted_runs(client)
        supervisor.check(client)
    for duty in (keep_checking, lambda: _exit_without_server(server, supervisor, is_over)):
        # Prefect keeps its settings in the context.
        threading.Thread(target=copy_context().run, args=(duty,), daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def end_with_service() -> None:
    """End this run's process if the service that started it is killed, so that it frees the lock."""
    service = os.getppid()

    def watch() -> None:
        while os.getppid() == service:
            time.sleep(1)
        os._exit(1)

    if os.environ.get("PREFECT__FLOW_RUN_ID"):  # Prefect sets it in the processes that it starts
        threading.Thread(target=watch, daemon=True).start()
