"""Put a finished issue in place, and withdraw the old ones."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flows.progress import say
from flows.service.steps.pointers import point_to_newest, tell_of_kept_copies
from grids.storage.issues import Issues
from grids.storage.location import Location


class Publication(NamedTuple):
    changed: bool
    left_alone: list[str]  # sentences for the operator


def issues_in(out: str, tell: Callable[[str], None] = say) -> Issues:
    return Issues(Location(out), partial(point_to_newest, tell=tell), tell)


def publish(
    out: str,
    folder: Path,
    date: str,
    keep_issues: int | None,
    still_locked: Callable[[], None] = lambda: None,
) -> Publication:
    still_locked()  # here, because a retry comes minutes later
    told: list[str] = []
    issues = issues_in(out, told.append)
    changed = issues.publish(folder, date)
    if keep_issues:
        issues.keep_newest(keep_issues, and_date=date)
    tell_of_kept_copies(issues.root, told.append)
    return Publication(changed, list(dict.fromkeys(told)))
