"""A folder of dated issues. Readers see the old issue or the new one, never a part.

On a disk, a finished folder is renamed into place. An object store cannot rename, so an issue counts
only once its marker is there, and a replacement is served from `DATE.next` while `DATE` is rewritten.
"""

import ctypes
import hashlib
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from grids.errors import InputError
from grids.storage.location import Location, flush

MARKER, UNFINISHED, WORK = "checksum.sha256", ".unfinished", ".work"
NEXT, OLD = ".next", ".old"
ISSUE_FOLDER = re.compile(r"(\d{4}-\d\d-\d\d)(\.next|\.old)?")


def _digest(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.rglob("*")):
        if file.is_file() and file.name != MARKER:
            digest.update(file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest().encode() + b"\n"


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    names = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError, OSError, TypeError):
        system, here, swap = ctypes.CDLL(None), -100, 2
        if sys.platform == "darwin":
            return bool(system.renamex_np(*names, swap) == 0)
        return bool(system.renameat2(here, names[0], here, names[1], swap) == 0)
    return False


@dataclass(frozen=True)
class Issues:
    root: Location
    # Rewrites the files that point to issues, given each date's folder name.
    point: Callable[[Location, dict[str, str]], None]

    def _folders(self) -> list[re.Match[str]]:
        return list(filter(None, map(ISSUE_FOLDER.fullmatch, self.root.children())))

    def complete(self) -> dict[str, str]:
        """By date, oldest first."""
        folders = [name for name in self._folders() if name[2] != OLD]
        return {name[1]: name[0] for name in folders if (self.root / name[0] / MARKER).exists()}

    def _repoint(self, without: tuple[str, ...] = ()) -> None:
        issues = {date: name for date, name in self.complete().items() if date not in without}
        if issues:
            self.point(self.root, issues)

    def _upload(self, folder: Path, name: str) -> None:
        self._withdraw(name)
        target = self.root / name
        (target / UNFINISHED).write(b"")
        last = [*folder.rglob(".zmetadata"), *folder.glob("*.qgs")]
        target.upload(folder, [file for file in folder.rglob("*") if file not in (*last, folder / MARKER)])
        target.upload(folder, last)
        (target / MARKER).write((folder / MARKER).read_bytes())
        (target / UNFINISHED).remove()

    def _withdraw(self, name: str) -> None:
        target = self.root / name
        if not target.exists():
            return
        if target.local:
            bin_ = target.local.parent / WORK / f"withdrawn-{name}"
            bin_.parent.mkdir(exist_ok=True)
            Location(str(target.local.rename(bin_))).remove()
            return
        (target / UNFINISHED).write(b"")
        (target / MARKER).remove()
        for child in target.children():
            if child.endswith(".zarr"):
                (target / child / ".zmetadata").remove()
        if rest := [file for file in target.fs.find(target.path) if not file.endswith(UNFINISHED)]:
            target.fs.rm(rest)
        target.remove()

    def _settle(self, folder: Path, date: str) -> None:
        self._repoint()
        self._upload(folder, date)
        self.point(self.root, self.complete() | {date: date})
        self._withdraw(date + NEXT)

    def recover(self) -> None:
        """Finish or undo whatever a killed run left. Call it under the lock."""
        (self.root / WORK).remove()
        for name in self._folders():
            folder, date = self.root / name[0], name[1]
            if not (folder / MARKER).exists():
                if (folder / UNFINISHED).exists():
                    self._withdraw(name[0])
            elif name[2] == NEXT:
                with TemporaryDirectory() as copy:
                    folder.download(Path(copy))
                    self._settle(Path(copy), date)
            elif name[2] == OLD and folder.local and not (self.root / date).exists():
                folder.local.rename(folder.local.with_name(date))
            elif name[2] == OLD:
                self._withdraw(name[0])
        self._repoint()

    def _is_published(self, date: str, digest: bytes) -> bool:
        target = self.root / date
        same = (target / MARKER).read() == digest
        return same and (target.local is None or _digest(target.local) == digest)

    def publish(self, folder: Path, date: str) -> bool:
        """Put a finished folder in place, and say whether anything changed."""
        target, digest = self.root / date, _digest(folder)
        if self._is_published(date, digest):
            return False
        replacing = target.has_files()
        if replacing and not (target / MARKER).exists():
            raise InputError(f"{target} exists and is not an issue. Move it, or choose another --out.")
        (folder / MARKER).write_bytes(digest)
        if target.local:
            flush(folder)
            target.local.parent.mkdir(parents=True, exist_ok=True)
            if not (replacing and _exchange(folder, target.local)):
                if replacing:
                    target.local.rename(target.local.with_name(date + OLD))
                folder.rename(target.local)
                self._withdraw(date + OLD)
        elif replacing:
            self._upload(folder, date + NEXT)
            self._settle(folder, date)
        else:
            self._upload(folder, date)
        self._repoint()
        return True

    def keep_newest(self, count: int, and_date: str) -> list[str]:
        """Withdraw the others, and return their dates."""
        old = tuple(date for date in list(self.complete())[:-count] if date != and_date)
        self._repoint(without=old)
        for date in old:
            self._withdraw(date)
        return list(old)
