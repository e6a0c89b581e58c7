"""Show progress on standard error: bars on a terminal, and plain lines in a log."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    """Print a line on standard error."""
    console.print(message)


class _WarningPrinter(logging.Handler):
    """Prints the warnings that `grids` logs, indented under the current step."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"  {record.getMessage()}")


logging.getLogger("grids").addHandler(_WarningPrinter(logging.WARNING))


@contextmanager
def progress_step(title: str) -> Iterator[None]:
    """Announce a step and how long it took, with a bar that follows any dask computation inside it."""
    from dask.callbacks import Callback  # slow to load

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    bar, started = bars.add_task(title, total=None), time.monotonic()

    def advance(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
        done = len(state["finished"])
        left = sum(len(state[kind]) for kind in ("ready", "waiting", "running"))
        bars.update(bar, completed=done, total=done + left + 1)

    if not console.is_terminal:
        say(f"{title}...")
    with Callback(posttask=advance):
        if console.is_terminal:
            with bars:
                yield
        else:
            yield
    say(f"{title}: done in {time.monotonic() - started:.1f} s")
