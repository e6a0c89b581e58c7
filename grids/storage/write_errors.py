"""Name the file in the error of a failed write. The system names it only when opening it fails."""

import errno
import io
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)


def _as_path(value: object) -> Path | None:
    """Return the absolute path that a value is, or that an open file has."""
    name = getattr(value, "name", None) if isinstance(value, io.IOBase) else value
    is_path = isinstance(name, Path) or (isinstance(name, str) and Path(name).is_absolute())
    return Path(str(name)).absolute() if is_path else None


def _file_in_use(error: OSError, folders: Sequence[Path]) -> str | None:
    """Return the deepest path that the innermost failed call held, in the first of `folders` that has one."""
    # zarr, numpy, shutil and the rest each write in their own way, but all hold the path or the open file.
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        paths = list(filter(None, map(_as_path, frame.f_locals.values())))
        for folder in folders:  # a copy holds its source too
            if ours := [path for path in paths if path.is_relative_to(folder)]:
                return str(max(ours, key=lambda path: len(path.parts)))
    return None


@contextmanager
def naming_failed_writes(*folders: Path | None) -> Iterator[None]:
    """Add the file's name to a disk's error that lacks one, if the file lies in one of these folders."""
    try:
        yield
    except OSError as error:
        is_nameless = error.errno in WRITE_ERRORS and error.filename is None
        if is_nameless and (file := _file_in_use(error, [one.absolute() for one in folders if one])):
            error.filename = file
        raise
