"""Decorators that compile the models' kernels with numba, and cache the compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from regionalsim.core.fingerprints import source_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
_STEP: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile an entry point that releases the GIL, and keep it between runs."""
    # Numba notices edits to a kernel's own file only, but freezes helpers and constants from any other.
    # Its cache is named after the function, so this name keeps an upgrade from running stale code.
    function.__qualname__ += source_fingerprint()[:10]
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: Function) -> Function:
    """Compile a function that kernels call. It may not allocate, so it needs no reference counting."""
    return cast(Function, numba.njit(**_STEP)(function))


def vector_step(function: Function) -> Function:
    """Compile a `step` whose sums may be reordered, so that its loop can use vector instructions."""
    return cast(Function, numba.njit(fastmath={"reassoc", "nsz", "contract"}, **_STEP)(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call, and that is written in LLVM instructions."""
    return numba.extending.intrinsic(function)
