"""Queue figures to be drawn. A worker process takes the oldest, and the caller helps when it needs one.

Both give the same bytes, so it does not matter which draws a sketch, or whether the worker starts at all.
"""

import pickle
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

from flows.report.figures.draw_worker import DrawWorker
from flows.report.figures.drawing import Sketch

# One thread feeds the worker, which is kept for the later issues of this process.
_feeder = ThreadPoolExecutor(1, "draw-worker")


@cache
def _worker() -> DrawWorker:
    """Return this process's worker, starting it if need be."""
    return DrawWorker()


def _draw_in_worker(pickled_sketch: bytes) -> bytes | None:
    """Return the PNG file, or None if the worker has failed. The next sketch then gets a new worker."""
    with suppress(OSError):  # it could not be started
        worker = _worker()
        with suppress(OSError, EOFError):
            return worker.draw(pickled_sketch)
        worker.stop()
        _worker.cache_clear()
    return None


@dataclass(frozen=True)
class PendingPng:
    """A picture that may still be waiting to be drawn. Calling it returns the PNG file."""

    draw: Callable[[], bytes]
    panels: tuple[str, ...]  # as in its sketch

    def __call__(self) -> bytes:
        return self.draw()


@dataclass(eq=False)
class _DrawJob:
    """A queued figure, the worker's answer to come, and the PNG file once it is drawn."""

    sketch: Sketch
    from_worker: Future[bytes | None]
    png: bytes | None = None


class DrawQueue:
    """Draws figures in a worker process while the caller gets on with other work."""

    def __init__(self, use_worker: bool) -> None:
        self._use_worker = use_worker
        self._jobs: list[_DrawJob] = []  # that the worker may not have begun
        if use_worker:
            _feeder.submit(_worker)  # it loads its libraries while the first sketch is made

    def add(self, sketch: Sketch) -> PendingPng:
        """Queue the figure, and return a function that gives its PNG file. Without a worker, draw it now."""
        if not self._use_worker:
            png = sketch.png()
            return PendingPng(lambda: png, sketch.panels)
        job = _DrawJob(sketch, _feeder.submit(_draw_in_worker, pickle.dumps(sketch)))
        self._jobs.append(job)
        return PendingPng(partial(self._png_of, job), sketch.panels)

    def _png_of(self, job: _DrawJob) -> bytes:
        """Return the job's PNG file, drawing it here if the worker has not begun it or has failed."""
        # Rather than wait, draw the newest sketches, which the worker would reach last.
        while self._jobs and not job.from_worker.done():
            newest = self._jobs.pop()
            if newest.from_worker.cancel():
                newest.png = newest.sketch.png()
        if job in self._jobs:
            self._jobs.remove(job)
        if job.png is None:
            job.png = job.from_worker.result() or job.sketch.png()
        return job.png

    def close(self) -> None:
        """Drop the sketches that the worker has not begun."""
        while self._jobs:
            self._jobs.pop().from_worker.cancel()
