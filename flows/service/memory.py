"""How the C library's allocator treats a run's large arrays."""

import ctypes
import os
import platform

M_TRIM_THRESHOLD, M_MMAP_MAX, M_ARENA_MAX = -1, -4, -8  # of malloc.h
KEPT_BYTES = 2**30


def reuse_freed_memory() -> None:
    """Every tile needs the same large arrays. Fetching each afresh from the system takes a fifth of a run.

    Call it before threads start. It yields to an operator's own settings for the allocator.
    """
    is_set = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not is_set:
        for option, value in ((M_ARENA_MAX, 1), (M_MMAP_MAX, 0), (M_TRIM_THRESHOLD, KEPT_BYTES)):
            ctypes.CDLL(None).mallopt(option, value)
