"""Publication and removal of issues on a disk, where a whole folder is renamed into place or out of it."""

import ctypes
import filecmp
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from grids.storage.change import RECORD, IssueChange
from grids.storage.location import Location, flush, flush_entry, partial_path
from grids.storage.manifest import MARKER, Hashes, classify_files
from grids.storage.scratch import folders_made_for, remove_if_empty

# In a change's folder. After an exchange, the old issue is in the first.
INCOMING, DISPLACED, WITHDRAWN, COPYING = "incoming", "displaced", "withdrawn", "copying"


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, and return whether the system could do it."""
    names = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError, OSError, TypeError):
        system = ctypes.CDLL(None)
        here, swap = -100, 2  # AT_FDCWD, and RENAME_EXCHANGE (RENAME_SWAP on macOS)
        if sys.platform == "darwin":
            return bool(system.renamex_np(*names, swap) == 0)
        return bool(system.renameat2(here, names[0], here, names[1], swap) == 0)
    return False


def _link_or_copy(source: Path, name: str, change_folder: Path) -> None:
    """Put one file of `source` in the change's incoming folder, as a hard link or else as a copy."""
    target = change_folder / INCOMING / name
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source / name, target, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every disk has hard links
        shutil.copy2(source / name, change_folder / COPYING, follow_symlinks=False)
        if not (change_folder / COPYING).is_symlink():
            flush_entry(change_folder / COPYING)
        (change_folder / COPYING).replace(target)


def put_in_place(change: IssueChange, source: Path, new: Hashes, others: list[str]) -> None:
    """Replace the date's issue by the `new` files of `source`, which is left intact for a retry.

    `others` are a user's files in the old issue, and keep their paths.
    """
    change_folder, target = Path(change.folder.path), Path(change.target.path)
    try:
        for name in new:
            _link_or_copy(source, name, change_folder)
        flush(change_folder)
        for name in others:
            _link_or_copy(target, name, change_folder)
        if not target.exists():
            (change_folder / INCOMING).rename(target)
        elif not _exchange(change_folder / INCOMING, target):
            target.rename(change_folder / DISPLACED)
            (change_folder / INCOMING).rename(target)
        flush_entry(target.parent)
    finally:
        finish(change)


def withdraw(change: IssueChange) -> None:
    """Move the date's issue out of sight in one step, and then remove its files."""
    Path(change.target.path).rename(Path(change.folder.path, WITHDRAWN))
    finish(change)


def _are_alike(first: Path, second: Path) -> bool:
    """Return whether two files have the same contents, or are links to the same target."""
    if first.is_symlink() or second.is_symlink():
        return first.is_symlink() and second.is_symlink() and first.readlink() == second.readlink()
    return second.exists() and (first.samefile(second) or filecmp.cmp(first, second, shallow=False))


def _remove_own_files(folder: Path, change: IssueChange) -> None:
    """Remove from a folder the files that the service made, and second copies of files in the live issue."""
    ours, others = classify_files(Location(str(folder)), change.made)
    doubles = [name for name in others if _are_alike(folder / name, Path(change.target.path, name))]
    for name in sorted([*ours, *doubles], key=lambda name: name != MARKER):
        with suppress(PermissionError):  # it stays and is reported, and must not stop later runs
            (folder / name).unlink()
    for inner, _, _ in os.walk(folder, topdown=False):
        remove_if_empty(Path(inner))


def finish(change: IssueChange) -> None:
    """Clear up after a change at whatever step it stopped, so that a date that had an issue still has one."""
    change_folder, target = Path(change.folder.path), Path(change.target.path)
    if (change_folder / DISPLACED / MARKER).exists() and not target.exists():
        (change_folder / DISPLACED).rename(target)
    (change_folder / COPYING).unlink(missing_ok=True)
    for name in (INCOMING, DISPLACED, WITHDRAWN):
        if (change_folder / name).exists():
            _remove_own_files(change_folder / name, change)
    if change.folder.children() == [RECORD]:
        (change_folder / RECORD).unlink()
    remove_unrecorded(change.root)


def remove_unrecorded(root: Location) -> None:
    """Remove the empty folders of changes that have no journal, because they had not begun or had ended."""
    for folder in folders_made_for("change", root):
        own = Path(folder.path)
        partial_path(own / RECORD).unlink(missing_ok=True)
        remove_if_empty(own)
        remove_if_empty(own.parent)
