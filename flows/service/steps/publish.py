"""Put a finished issue and the record in place, and withdraw the old issues."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flows.progress import say
from flows.service.steps.pointers import point_to_newest, report_edited_copies
from flows.service.steps.record import WEATHER
from grids.history.index import HISTORY, INDEX, NewerRecordError
from grids.history.publishing import is_foreign_store, publish_record, withdraw_source
from grids.storage.issues import IssueFolder
from grids.storage.location import Location
from grids.storage.manifest import abbreviated_list


class Publication(NamedTuple):
    """Whether publishing changed the issue, and what it left untouched."""

    changed: bool
    left_alone: list[str]  # sentences for the operator


def issues_in(out: str, tell: Callable[[str], None] = say, threads: int | None = None) -> IssueFolder:
    """Return the issues published in `out`, set up to keep the pointers to the newest up to date."""
    return IssueFolder(Location(out), partial(point_to_newest, tell=tell), tell, threads)


def publish(
    out: str,
    folder: Path,
    date: str,
    keep_issues: int | None,
    still_locked: Callable[[], None] = lambda: None,
    threads: int | None = None,
) -> Publication:
    """Publish `folder` as the issue of `date`, and withdraw all but the newest `keep_issues`."""
    still_locked()  # here, because a retry comes minutes later
    messages: list[str] = []
    issues = issues_in(out, messages.append, threads)
    changed = issues.publish(folder, date)
    if keep_issues:
        issues.keep_newest(keep_issues, and_date=date)
    report_edited_copies(issues.root, messages.append)
    return Publication(changed, list(dict.fromkeys(messages)))


def publish_history(out: str, draft: Path, still_locked: Callable[[], None]) -> list[str]:
    """Publish the record's draft, if the run made one, and return sentences for the operator."""
    store = Location(out) / HISTORY
    if not (draft / INDEX).exists():
        return []
    still_locked()
    if is_foreign_store(store):  # it has come since the run began
        return [f"{store} is left as it is, because it is a user's own."]
    foreign_names = publish_record(draft, store)
    return (
        [f"Left alone in {store}, because they are no part of the record: {abbreviated_list(foreign_names)}."]
        if foreign_names
        else []
    )


def withdraw_weather(out: str, still_locked: Callable[[], None]) -> list[str]:
    """Remove any weather that is left in the record, and return sentences for the operator."""
    store = Location(out) / HISTORY
    still_locked()
    try:
        if not is_foreign_store(store) and withdraw_source(store, WEATHER):
            return [f"Only the weather was removed from {store}, because include_weather is false."]
    except NewerRecordError:
        return [
            f"Any weather in {store} is STILL PUBLISHED, although include_weather is false. "
            "Remove it with the later release that wrote it."
        ]
    return []
