"""Run checks side by side within one time limit, and collect their findings."""

import contextvars
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from grids.errors import InputError, ServiceError

TIME_LIMIT_SECONDS = 55


class Health(Enum):
    """A check's verdict, as it is printed."""

    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


class Finding(NamedTuple):
    """A check's verdict, and the sentence that explains it."""

    health: Health
    text: str


class Check(NamedTuple):
    """A function that checks one thing, and the advice to give if it fails."""

    run: Callable[[], Finding]
    remedy: str  # what to change, if it raises or takes too long


def _run_check(check: Check) -> Finding:
    """Return the check's finding, with any exception turned into a failure."""
    try:
        return check.run()
    except Exception as error:  # one check must not hide the others
        is_ours = isinstance(error, InputError | ServiceError)
        cause = str(error).rstrip(".") if is_ours else f"{type(error).__name__}: {error}"
        return Finding(Health.FAILED, f"{cause}. {check.remedy}")


def run_checks(checks: Mapping[str, Check]) -> Iterator[tuple[str, Finding]]:
    """Run all the checks at once, and yield each name and finding in the order given.

    The threads are daemons, so that one that hangs cannot hold up the exit.
    """
    found: dict[str, Finding] = {}

    def run(subject: str) -> None:
        found[subject] = _run_check(checks[subject])

    threads = {  # Prefect keeps its settings in the context
        subject: threading.Thread(target=contextvars.copy_context().run, args=(run, subject), daemon=True)
        for subject in checks
    }
    deadline = time.monotonic() + TIME_LIMIT_SECONDS
    for thread in threads.values():
        thread.start()
    for subject, thread in threads.items():
        thread.join(max(deadline - time.monotonic(), 0))
        late = Finding(Health.FAILED, f"No answer within {TIME_LIMIT_SECONDS} s. {checks[subject].remedy}")
        yield subject, found.get(subject, late)
