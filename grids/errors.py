"""Errors whose message is meant for the user."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from pyproj.exceptions import ProjError

DAMAGED_FILE_ERRORS = (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error, json.JSONDecodeError)
# A sound file can raise these, by holding what a reader does not expect.
LAYOUT_ERRORS = (ValueError, KeyError)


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
def as_input_error(name: str) -> Iterator[None]:
    """Turn a library's error about the file `name` into an `InputError` that names the file."""
    try:
        yield
    except InputError:
        raise
    except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
        raise InputError(f"{name} cannot be opened: {error}") from error
    except ProjError as error:
        raise InputError(f"{name} has a coordinate system that cannot be used: {error}") from error
    except DAMAGED_FILE_ERRORS as error:
        raise InputError(f"{name} cannot be read; it may be damaged or incomplete: {error}") from error
    except LAYOUT_ERRORS as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} cannot be read as it is laid out: {problem}") from error
