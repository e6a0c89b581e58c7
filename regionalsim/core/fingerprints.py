"""Hash what a result depends on, so that a later run can tell whether it may reuse the result."""

import hashlib
import platform
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import llvmlite.binding
import numba
import numpy as np

_COMPILER_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "DISABLE_JIT")


def fingerprint(*parts: Any) -> str:
    """Return a hash of arrays, numbers, text and sequences of them."""
    digest = hashlib.sha256()  # most processors have instructions for it, and the models' tables are large
    for part in parts:
        if isinstance(part, tuple | list):
            digest.update(fingerprint(*part).encode())
        elif isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(part.tobytes())
        elif isinstance(part, str | bytes | int | float | np.generic | None):
            digest.update(repr(part).encode())
        else:
            raise TypeError(f"The text of a {type(part).__name__} may not show all that is in it.")
        digest.update(b"\0")
    return digest.hexdigest()[:32]


def _sources(folder: Traversable) -> list[bytes]:
    """Return the contents of every Python file under `folder`, in order of name."""
    found = []
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            found += _sources(entry)
        elif entry.name.endswith(".py"):
            found.append(entry.read_bytes())
    return found


@cache
def source_fingerprint(package: str = "regionalsim") -> str:
    """Return a hash of all the source code of a package."""
    return fingerprint(_sources(files(package)))


@cache
def software_fingerprint() -> str:
    """Return a hash of the code, compiler, C library and processor, which may each change a last bit."""
    versions = numba.__version__, llvmlite.__version__, np.__version__, platform.libc_ver()
    # A virtual machine may hide some of its processor's vector instructions.
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    settings = [repr(getattr(numba.config, name, None)) for name in _COMPILER_SETTINGS]
    return fingerprint(source_fingerprint(), versions, processor, settings)
