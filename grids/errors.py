"""Errors whose message is meant for the user."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

# pyproj's CRSError is a RuntimeError.
DAMAGE = (OSError, ValueError, KeyError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error)


class InputError(ValueError):
    """A file, region or option that cannot be used.

    It is a `ValueError` whose message names the cause.

    Examples
    --------
    >>> import grids
    >>> try:
    ...     grids.open_weather("absent.nc")
    ... except grids.InputError as error:
    ...     print(error)
    The weather file absent.nc does not exist.
    """


class ServiceError(RuntimeError):
    """A provider or store failed or is busy; the same run may work later."""


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn a library's complaint about a file into a message that names the file."""
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{name} cannot be read; it may be damaged or incomplete: {error}") from error
