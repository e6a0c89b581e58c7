"""Changes on a disk, where a whole folder is renamed into place or out of it."""

import ctypes
import filecmp
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from grids.storage.change import RECORD, Change
from grids.storage.location import Location, flush, flush_entry, partial_of
from grids.storage.manifest import MARKER, Hashes, sort_out
from grids.storage.scratch import folders_made_for, remove_if_empty

# In a change's folder. After an exchange, the old issue is in the first.
INCOMING, DISPLACED, WITHDRAWN, COPYING = "incoming", "displaced", "withdrawn", "copying"


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    names = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError, OSError, TypeError):
        system, here, swap = ctypes.CDLL(None), -100, 2
        if sys.platform == "darwin":
            return bool(system.renamex_np(*names, swap) == 0)
        return bool(system.renameat2(here, names[0], here, names[1], swap) == 0)
    return False


def _bring_in(source: Path, name: str, own: Path) -> None:
    target = own / INCOMING / name
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source / name, target, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every disk has hard links
        shutil.copy2(source / name, own / COPYING, follow_symlinks=False)
        if not (own / COPYING).is_symlink():
            flush_entry(own / COPYING)
        (own / COPYING).replace(target)


def put_in_place(change: Change, source: Path, new: Hashes, others: list[str]) -> None:
    """`source` stays whole, for a retry. `others`, in the old issue, keep their paths."""
    own, target = Path(change.folder.path), Path(change.target.path)
    try:
        for name in new:
            _bring_in(source, name, own)
        flush(own)
        for name in others:
            _bring_in(target, name, own)
        if not target.exists():
            (own / INCOMING).rename(target)
        elif not _exchange(own / INCOMING, target):
            target.rename(own / DISPLACED)
            (own / INCOMING).rename(target)
        flush_entry(target.parent)
    finally:
        finish(change)


def withdraw(change: Change) -> None:
    Path(change.target.path).rename(Path(change.folder.path, WITHDRAWN))
    finish(change)


def _are_alike(first: Path, second: Path) -> bool:
    if first.is_symlink() or second.is_symlink():
        return first.is_symlink() and second.is_symlink() and first.readlink() == second.readlink()
    return second.exists() and (first.samefile(second) or filecmp.cmp(first, second, shallow=False))


def _empty(folder: Path, change: Change) -> None:
    """Of what the service made, and of second copies of files that are in the live issue."""
    ours, others = sort_out(Location(str(folder)), change.made)
    doubles = [name for name in others if _are_alike(folder / name, Path(change.target.path, name))]
    for name in sorted([*ours, *doubles], key=lambda name: name != MARKER):
        with suppress(PermissionError):  # it stays and is reported, and must not stop later runs
            (folder / name).unlink()
    for inner, _, _ in os.walk(folder, topdown=False):
        remove_if_empty(Path(inner))


def finish(change: Change) -> None:
    """Whatever step it reached, leave the date with a whole issue if it had one, and clear up."""
    own, target = Path(change.folder.path), Path(change.target.path)
    if (own / DISPLACED / MARKER).exists() and not target.exists():
        (own / DISPLACED).rename(target)
    (own / COPYING).unlink(missing_ok=True)
    for name in (INCOMING, DISPLACED, WITHDRAWN):
        if (own / name).exists():
            _empty(own / name, change)
    if change.folder.children() == [RECORD]:
        (own / RECORD).unlink()
    remove_unrecorded(change.root)


def remove_unrecorded(root: Location) -> None:
    """The folders of changes that had not begun, or had ended."""
    for folder in folders_made_for("change", root):
        own = Path(folder.path)
        partial_of(own / RECORD).unlink(missing_ok=True)
        remove_if_empty(own)
        remove_if_empty(own.parent)
