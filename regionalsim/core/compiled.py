"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_STEP: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}


def _kernel_sources(folder: Traversable) -> bytes:
    found = b""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            found += _kernel_sources(entry)
        elif entry.name.endswith(".py") and b"regionalsim.core.compiled" in (text := entry.read_bytes()):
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
    return cast(Function, numba.njit(**_STEP)(function))


def vector_step(function: Function) -> Function:
    """A `step` that may add in any order, so that its loop runs on vector instructions."""
    return cast(Function, numba.njit(fastmath={"reassoc", "nsz", "contract"}, **_STEP)(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is written in LLVM's own instructions."""
    return numba.extending.intrinsic(function)
