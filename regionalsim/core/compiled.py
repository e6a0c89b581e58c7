"""How kernels are compiled and cached."""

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
    """Compile a part of a kernel. It may not allocate, which spares it all reference counting."""
    return cast(Function, numba.njit(**_STEP)(function))


def vector_step(function: Function) -> Function:
    """A `step` that may add in any order, so that its loop runs on vector instructions."""
    return cast(Function, numba.njit(fastmath={"reassoc", "nsz", "contract"}, **_STEP)(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is written in LLVM's own instructions."""
    return numba.extending.intrinsic(function)
