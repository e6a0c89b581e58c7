"""Loading the libraries, which is most of a short command's time."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What they make lasts as long as the process, so the garbage collector need never go through it."""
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
