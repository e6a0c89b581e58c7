"""Checks that run side by side, each to its finding, within one time limit."""

import contextvars
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from grids.errors import InputError, ServiceError

SECONDS = 55


class Health(Enum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


class Finding(NamedTuple):
    health: Health
    text: str


class Check(NamedTuple):
    run: Callable[[], Finding]
    remedy: str  # what to change, if it raises or takes too long


def _finding(check: Check) -> Finding:
    try:
        return check.run()
    except Exception as error:  # one check must not hide the others
        is_ours = isinstance(error, InputError | ServiceError)
        cause = str(error).rstrip(".") if is_ours else f"{type(error).__name__}: {error}"
        return Finding(Health.FAILED, f"{cause}. {check.remedy}")


def findings(checks: Mapping[str, Check]) -> Iterator[tuple[str, Finding]]:
    """In the checks' order. The threads are daemons, so that one that hangs cannot hold up the exit."""
    found: dict[str, Finding] = {}

    def run(subject: str) -> None:
        found[subject] = _finding(checks[subject])

    threads = {  # Prefect keeps its settings in the context
        subject: threading.Thread(target=contextvars.copy_context().run, args=(run, subject), daemon=True)
        for subject in checks
    }
    deadline = time.monotonic() + SECONDS
    for thread in threads.values():
        thread.start()
    for subject, thread in threads.items():
        thread.join(max(deadline - time.monotonic(), 0))
        late = Finding(Health.FAILED, f"No answer within {SECONDS} s. {checks[subject].remedy}")
        yield subject, found.get(subject, late)
