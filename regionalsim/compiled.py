"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _kernel_sources(folder: Traversable) -> bytes:
    found = b""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            found += _kernel_sources(entry)
        elif entry.name.endswith(".py") and b"regionalsim.compiled" in (text := entry.read_bytes()):
            found += text
    return found


@cache
def _fingerprint() -> str:
    return hashlib.sha256(_kernel_sources(files("regionalsim"))).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile an entry point that releases the GIL, and keep it between runs."""
    # Numba notices edits to a kernel's own file only. Its cache is named after the function, so
    # the fingerprint stops an upgrade from running yesterday's helpers.
    function.__qualname__ += _fingerprint()
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: Function) -> Function:
    """Compile a part of a kernel. It may not allocate, which spares it all reference counting."""
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, numba.njit(**options)(function))


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def dot(left: Any, right: Any) -> float:
    """A dot product that may add in any order, so that it runs on vector instructions."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
