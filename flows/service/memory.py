"""Tune how the C library's allocator treats a run's large arrays."""

import ctypes
import os
import platform
from functools import cache

M_TRIM_THRESHOLD, M_MMAP_MAX, M_ARENA_MAX = -1, -4, -8  # of malloc.h
KEPT_BYTES = 2**30


def _is_ours_to_tune() -> bool:
    """Return whether the allocator is glibc's, and the operator has not configured it."""
    is_set = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    return platform.libc_ver()[0] == "glibc" and not is_set


def reuse_freed_memory() -> None:
    """Make glibc keep freed memory for reuse, unless the operator has configured the allocator.

    Every tile needs the same large arrays, and fetching each afresh from the system takes a fifth of a run.
    Call this before threads start.
    """
    if _is_ours_to_tune():
        for option, value in ((M_ARENA_MAX, 1), (M_MMAP_MAX, 0), (M_TRIM_THRESHOLD, KEPT_BYTES)):
            ctypes.CDLL(None).mallopt(option, value)


@cache
def return_freed_memory(_before_step: str) -> None:
    """Give freed memory back to the system, since the next step's arrays may not fit its gaps.

    This is done once in a process for each step. A backfill's later issues would only fetch it again.
    """
    if _is_ours_to_tune():
        ctypes.CDLL(None).malloc_trim(0)
