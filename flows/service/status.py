"""Keep `status.json`, from which a monitor or the front page can tell that the service has stopped."""

import asyncio
import datetime as dt
import json
from typing import Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from flows.config.settings import Config
from flows.service.steps.publish import issues_in
from grids.errors import InputError
from grids.storage.location import Location
from grids.storage.published import read_published

STATUS, FORMAT_VERSION = "status.json", 1


def now() -> dt.datetime:
    """Return the present instant in UTC, to the second."""
    return dt.datetime.now(dt.UTC).replace(microsecond=0)


class Timetable(BaseModel):
    """When the daily run starts, how long it may take, and how old an issue it may give."""

    model_config = ConfigDict(frozen=True)

    cron: str
    timezone: str
    deadline_seconds: float
    oldest_issue_days: int

    @classmethod
    def of(cls, config: Config) -> Self:
        """Return the timetable of a configuration. Only forecasts carry the weather up to yesterday."""
        service, providers = config.service, config.providers
        reaches_yesterday = providers.forecasts and not config.weather.paths
        return cls(
            cron=service.cron,
            timezone=service.timezone,
            deadline_seconds=service.deadline_seconds,
            oldest_issue_days=1 if reaches_yesterday else providers.stale_after_days,
        )

    def first_run_from(self, instant: dt.datetime) -> dt.datetime:
        """Return the first scheduled time at or after the instant, as Prefect's own scheduler finds it."""
        from prefect.server.schemas.schedules import CronSchedule  # slow to load

        schedule = CronSchedule(cron=self.cron, timezone=self.timezone)
        (found,) = asyncio.run(schedule.get_dates(n=1, start=instant))
        return dt.datetime.fromtimestamp(found.timestamp(), dt.UTC)

    def next_run(self, last_success: dt.datetime, newest_issue: dt.date) -> dt.datetime:
        """Return when a run is next owed: after the last success, or sooner if the issue is too old."""
        too_old_on = newest_issue + dt.timedelta(days=self.oldest_issue_days + 1)
        too_old_from = dt.datetime.combine(too_old_on, dt.time(), dt.UTC)
        return self.first_run_from(min(last_success + dt.timedelta(seconds=1), too_old_from))


class Status(BaseModel):
    """The contents of `status.json`. It is public, so it holds no secret and no path."""

    model_config = ConfigDict(frozen=True)

    generator: Literal["regionalsim"] = "regionalsim"
    format_version: int = FORMAT_VERSION
    newest_issue: dt.date | None = None
    overdue_after: AwareDatetime | None = None
    next_run: AwareDatetime | None = None  # it stays in the past until a run gives a recent issue
    last_success: AwareDatetime | None = None
    timetable: Timetable | None = None

    @property
    def is_overdue(self) -> bool:
        return self.overdue_after is not None and now() > self.overdue_after

    def following(self, timetable: Timetable) -> "Status":
        """Return the status with its times worked out for this timetable. With no issue, a run is owed."""
        next_run = self.next_run or now()
        if not self.newest_issue:
            next_run = min(next_run, now())
        elif self.last_success:
            next_run = timetable.next_run(self.last_success, self.newest_issue)
        overdue_after = next_run + dt.timedelta(seconds=round(timetable.deadline_seconds))
        return self.model_copy(
            update={"timetable": timetable, "next_run": next_run, "overdue_after": overdue_after}
        )

    def write(self, out: str) -> None:
        (Location(out) / STATUS).write(f"{self.model_dump_json(indent=1)}\n".encode())


def read_status(out: str) -> Status | None:
    """Return the status in a folder or at a web address, or None if there is none.

    Raise `InputError` for a file of that name that is damaged, someone else's, or of a later release.
    """
    file = Location(out) / STATUS
    if not (data := read_published(file, fresh=True)):
        return None
    try:
        document = json.loads(data)
        if document["generator"] == "regionalsim" and document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{file} was written by a later release. Upgrade, or remove the file.")
        return Status.model_validate(document)
    except (json.JSONDecodeError, UnicodeError, ValidationError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or is not regionalsim's. Move it away.") from None


def newest_issue_in(out: str) -> dt.date | None:
    """Return the date of the newest issue that is really in the folder."""
    return max(map(dt.date.fromisoformat, issues_in(out).complete()), default=None)


def newest_in_words(date: dt.date | None) -> str:
    """Return a sentence on the newest issue's date."""
    return f"The newest issue is of {date}." if date else "Nothing has been published."


def current_status(out: str) -> Status:
    """Return the folder's status, with the newest issue that is really there."""
    return (read_status(out) or Status()).model_copy(update={"newest_issue": newest_issue_in(out)})


def record_issue(out: str, date: str) -> Status:
    """Write and return the status after publishing the issue of `date`. An older issue meets no deadline."""
    status = current_status(out)
    if timetable := status.timetable:
        if date == str(status.newest_issue):
            status = status.model_copy(update={"last_success": now()})
        status = status.following(timetable)
    status.write(out)
    return status
