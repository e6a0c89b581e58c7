"""Where work can be put by for a later run, under a key made of all that it depends on."""

import hashlib
import platform
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, Protocol

import llvmlite.binding
import numba
import numpy as np
from numpy.typing import NDArray

_COMPILER_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "DISABLE_JIT")


class Shelf(Protocol):
    """It may lose anything at any time, but never gives back other bytes than were put."""

    def get(self, key: str, dtype: np.dtype[Any]) -> NDArray[Any] | None:
        """As one dimension."""

    def put(self, key: str, values: NDArray[Any]) -> None: ...


def key_of(*parts: Any) -> str:
    """Of arrays, numbers, text and tuples of them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, tuple | list):
            digest.update(key_of(*part).encode())
        elif isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        elif isinstance(part, str | bytes | int | float | np.generic | None):
            digest.update(repr(part).encode())
        else:
            raise TypeError(f"The text of a {type(part).__name__} may not show all that is in it.")
        digest.update(b"\0")
    return digest.hexdigest()


def _sources(folder: Traversable) -> list[bytes]:
    found = []
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            found += _sources(entry)
        elif entry.name.endswith(".py"):
            found.append(entry.read_bytes())
    return found


@cache
def code_key() -> str:
    """With the compiler, the C library's `exp` and the processor, which may each change a last bit."""
    versions = numba.__version__, llvmlite.__version__, np.__version__, platform.libc_ver()
    # A virtual machine may hide some of its processor's vector instructions.
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    settings = [repr(getattr(numba.config, name, None)) for name in _COMPILER_SETTINGS]
    return key_of(_sources(files("regionalsim")), versions, processor, settings)
