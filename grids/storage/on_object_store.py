"""Publication and removal of issues on an object store, which cannot rename.

An issue counts only while its marker is there, and a replacement is served from a standby folder while
its date is rewritten.
"""

from collections.abc import Callable, Collection
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from grids.errors import InputError, ServiceError
from grids.storage.change import RECORD, IssueChange
from grids.storage.location import Location
from grids.storage.manifest import (
    MARKER,
    UNFINISHED,
    FolderContents,
    Hashes,
    abbreviated_list,
    classify_files,
    hashes_of,
    published_files,
    refuse_to_overwrite,
)

# Has the files that point to issues rewritten, with this folder for the change's date.
Serve = Callable[[str], None]


def free_standby_name(root: Location, date: str) -> str:
    """Return the first unused name for a date's standby folder: DATE.next, DATE.next2 and so on."""
    taken = root.children()
    names = (f"{date}.next{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if name not in taken)


def left_by_first_release(folder: Location, new: Hashes) -> FolderContents | None:
    """Return the contents of a folder that the first release marked as unfinished, or None for any other.

    That release kept no list of files, so those named like the new issue's files count as ours.
    """
    names = folder.files()
    if MARKER in names or (folder / UNFINISHED).read() != b"":
        return None
    stores = tuple({name.split("/")[0] + "/" for name in new if ".zarr/" in name})
    ours = hashes_of(folder, [name for name in names if name in new or name.startswith(stores)])
    return FolderContents(ours, [name for name in names if name not in ours and name != UNFINISHED])


def _is_entry_point(name: str) -> bool:
    """Return whether readers open this file first. Such files are uploaded last and removed first.

    A reader who ignores the marker then finds nothing, rather than part of an issue.
    """
    return name.endswith((".zmetadata", ".qgs"))


def _upload(source: Path, names: Collection[str], folder: Location) -> None:
    """Upload an issue's data files, then its entry points, and last its marker."""
    for last in (False, True):
        group = [source / name for name in names if name != MARKER and _is_entry_point(name) == last]
        if group:
            folder.upload(source, group)
    folder.upload(source, [source / MARKER])


def _remove(folder: Location, names: Collection[str]) -> None:
    """Remove an issue's marker, then its entry points, and last its data files."""
    if MARKER in names:
        folder.fs.rm_file((folder / MARKER).path)
    for entry_points in (True, False):
        if group := [name for name in names if name != MARKER and _is_entry_point(name) == entry_points]:
            folder.fs.rm([(folder / name).path for name in group])
    # s3fs does not report the keys that a bulk deletion was refused.
    if names and (remaining := [name for name in folder.files() if name in names]):
        raise ServiceError(f"The store did not let {abbreviated_list(remaining)} be removed from {folder}.")


def _close_change(change: IssueChange) -> None:
    """Remove the change's journal, and the first release's mark unless the folder is still half written."""
    if (change.target / UNFINISHED).read() == b"" and not _is_half_written(change.target):
        (change.target / UNFINISHED).remove()
    change.root.fs.rm_file((change.folder / RECORD).path)


def _is_half_written(folder: Location) -> bool:
    """Return whether a folder lacks its marker and holds more than the first release's mark."""
    names = folder.files()
    return MARKER not in names and names != [UNFINISHED]


def _rewrite_date(change: IssueChange, source: Path, new: Hashes, old: Hashes, serve: Serve) -> None:
    """Replace the `old` files of the date's folder by the `new`, serving any standby folder meanwhile."""
    if change.standby:
        serve(change.standby)
    _remove(change.target, old)
    _upload(source, new, change.target)
    if change.standby:
        serve(change.date)
        _remove(change.root / change.standby, new)
    _close_change(change)


def put_in_place(change: IssueChange, source: Path, new: Hashes, old: Hashes, serve: Serve) -> None:
    """Publish the `new` files of `source` in any standby folder first, and then under the date."""
    if change.standby:
        _upload(source, new, change.root / change.standby)
    _rewrite_date(change, source, new, old, serve)


def withdraw(change: IssueChange) -> None:
    """Remove the date's issue, starting with its marker."""
    _remove(change.target, change.made)
    _close_change(change)


def _rewrite_from(standby: Location, change: IssueChange, serve: Serve) -> None:
    """Complete an interrupted replacement from the copy of the new issue in its standby folder."""
    with TemporaryDirectory() as folder:
        standby.download(Path(folder))
        copy = Location(folder)
        new, listed_files = classify_files(copy, change.made).ours, published_files(copy, change.date)
        if new != listed_files:
            raise InputError(f"{standby} was changed while it stood in for {change.date}. Move or delete it.")
        old, user_files = classify_files(change.target, change.made)
        refuse_to_overwrite(change.target, user_files, new)
        _rewrite_date(change, Path(folder), new, old, serve)


def finish(change: IssueChange, serve: Serve) -> None:
    """Complete an interrupted change if its standby folder is complete, or else remove its partial files."""
    folders = [change.target]
    if change.standby:
        standby = change.root / change.standby
        if (standby / MARKER).read() is not None:
            _rewrite_from(standby, change, serve)
            return
        folders.append(standby)
    for folder in folders:
        if (folder / MARKER).read() is None:
            _remove(folder, classify_files(folder, change.made).ours)
    _close_change(change)
