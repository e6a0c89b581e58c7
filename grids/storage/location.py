"""A folder or file, local or behind any fsspec URL."""

import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import fsspec

from grids.errors import InputError
from grids.storage.write_errors import naming_failed_writes

READ_AT_ONCE = 16
FLUSHES_AT_ONCE, FLUSH_BATCH = 16, 50


def is_url(address: object) -> bool:
    return "://" in str(address)


def flush_entry(entry: Path) -> None:
    """Put a file, or a folder's list of names, on the disk, so that a power cut cannot undo it."""
    with suppress(PermissionError):  # Windows cannot open a folder
        descriptor = os.open(entry, os.O_RDONLY if entry.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def flush_entries(entries: Sequence[Path]) -> None:
    """Flush files or folders in parallel, since a disk serves many flushes almost as fast as one."""

    def flush_batch(first: int) -> None:
        for entry in entries[first : first + FLUSH_BATCH]:
            flush_entry(entry)

    if len(entries) <= FLUSH_BATCH:
        flush_batch(0)
        return
    with ThreadPoolExecutor(FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush_batch, range(0, len(entries), FLUSH_BATCH)))


def flush(path: Path) -> None:
    """Put a file, or a folder and all that it holds, on the disk."""
    flush_entries([*(path.rglob("*") if path.is_dir() else ()), path])


def partial_path(file: Path) -> Path:
    """Return the hidden path at which a file is written before it takes its name."""
    return file.with_name(f".{file.name}.partial")


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield every file and link below a folder, without following links."""
    for entry in folder.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            yield from _files_under(entry)
        else:
            yield entry


@dataclass(frozen=True)
class Location:
    """The path or fsspec URL of a file or folder, with the same operations for both."""

    address: str

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.address.rstrip('/')}/{name}")

    @cached_property
    def local(self) -> Path | None:
        """Return the path on this machine, or None for a remote URL."""
        address = self.address.removeprefix("file://")
        return None if is_url(address) else Path(address).expanduser()

    @cached_property
    def fs(self) -> Any:
        """Return the fsspec file system that holds the location."""
        if self.local:
            return fsspec.filesystem("file", auto_mkdir=True)
        try:
            return fsspec.core.url_to_fs(self.address, use_listings_cache=False)[0]
        except (ImportError, ValueError) as error:
            raise InputError(f"Cannot use {self}: {error}. S3 needs the extra regionalsim[s3].") from None

    @property
    def path(self) -> str:
        """Return the path in the form that `fs` takes: absolute, and without a protocol."""
        return str(self.local.absolute()) if self.local else self.fs._strip_protocol(self.address)

    def exists(self) -> bool:
        return bool(self.fs.exists(self.path))

    def is_link(self) -> bool:
        return self.local is not None and self.local.is_symlink()

    def files(self) -> list[str]:
        """Return the sorted relative names of all files below it.

        A link counts as a file, and is not followed.
        """
        if self.local:
            paths = _files_under(self.local) if self.local.is_dir() else ()
            return sorted(file.relative_to(self.local).as_posix() for file in paths)
        prefix = f"{self.path}/"
        keys = (key for key in self.fs.find(self.path) if key.startswith(prefix) and not key.endswith("/"))
        return sorted(key.removeprefix(prefix) for key in keys)

    def children(self) -> list[str]:
        """Return the sorted names of the folder's direct entries, or none if there is no such folder."""
        try:
            entries = self.fs.ls(self.path, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(entry.rstrip("/").rsplit("/", 1)[-1] for entry in entries)

    def read(self) -> bytes | None:
        """Return the file's bytes, or None if it does not exist."""
        try:
            return bytes(self.fs.cat_file(self.path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def starts_with(self, data: bytes) -> bool:
        """Return whether the file exists and begins with `data`, reading no more than that."""
        try:
            return bool(self.fs.cat_file(self.path, start=0, end=len(data)) == data)
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            if error.errno == errno.EINVAL:  # S3's answer for a range of an empty file
                return False
            raise

    def read_each(self, names: Sequence[str]) -> Iterator[bytes]:
        """Yield the bytes of each named file in this folder, in order."""
        if self.local:
            yield from ((self.local / name).read_bytes() for name in names)
            return
        for start in range(0, len(names), READ_AT_ONCE):
            paths = [f"{self.path}/{name}" for name in names[start : start + READ_AT_ONCE]]
            # `cat` would take a name with brackets for a pattern.
            for data in self.fs.cat_ranges(paths, None, None):
                if isinstance(data, Exception):
                    raise data
                yield data

    def write(self, data: bytes) -> None:
        """Write the file atomically, unless it already holds `data`."""
        if self.read() == data:
            return
        if not self.local:
            self.fs.pipe_file(self.path, data)
            return
        self.local.parent.mkdir(parents=True, exist_ok=True)
        partial_file = partial_path(self.local)
        with naming_failed_writes(self.local.parent):
            partial_file.write_bytes(data)
            flush(partial_file)
        partial_file.replace(self.local)

    def remove(self) -> None:
        """Remove the file, or the folder with all that it holds, if it exists."""
        if self.local and self.local.is_dir():
            shutil.rmtree(self.local)
        elif self.local:
            self.local.unlink(missing_ok=True)
        elif files := self.fs.find(self.path):
            self.fs.rm(files)

    def upload(self, folder: Path, files: list[Path] | None = None) -> None:
        """Copy all the files of a local folder, or only those given, to the same relative paths here."""
        files = [file for file in (folder.rglob("*") if files is None else files) if file.is_file()]
        targets = [f"{self.path}/{file.relative_to(folder).as_posix()}" for file in files]
        self.fs.put(list(map(str, files)), targets)
        if self.local:
            flush(self.local)

    def download(self, folder: Path) -> None:
        """Copy all the files below this location into a local folder."""
        files = self.fs.find(self.path)
        self.fs.get(files, [str(folder / file.removeprefix(f"{self.path}/")) for file in files])
