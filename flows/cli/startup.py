"""Speed up the import of libraries, which takes most of a short command's time."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Pause the garbage collector while libraries are imported, and then exempt their objects from it.

    Those objects last as long as the process, so the collector need never go through them.
    """
    was_enabled, is_first = gc.isenabled(), "xarray" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if is_first:  # a process that has done other work may hold real garbage
            gc.freeze()
            atexit.register(gc.freeze)  # nor, on exit, through what is about to be discarded anyway
        if was_enabled:
            gc.enable()
