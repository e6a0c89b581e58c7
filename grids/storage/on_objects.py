"""Changes on an object store, which cannot rename.

An issue counts only while its marker is there, and a replacement is served from a standby folder while
its date is rewritten.
"""

from collections.abc import Callable, Collection
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from grids.errors import InputError, ServiceError
from grids.storage.change import RECORD, Change
from grids.storage.location import Location
from grids.storage.manifest import (
    MARKER,
    UNFINISHED,
    Contents,
    Hashes,
    hashes_of,
    listed,
    published_files,
    refuse_to_overwrite,
    sort_out,
)

# Has the files that point to issues rewritten, with this folder for the change's date.
Serve = Callable[[str], None]


def free_standby(root: Location, date: str) -> str:
    taken = root.children()
    names = (f"{date}.next{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if name not in taken)


def left_by_first_release(folder: Location, new: Hashes) -> Contents | None:
    """A folder that it marked and did not finish. It kept no list, so the new issue's names stand for one."""
    names = folder.files()
    if MARKER in names or (folder / UNFINISHED).read() != b"":
        return None
    stores = tuple({name.split("/")[0] + "/" for name in new if ".zarr/" in name})
    ours = hashes_of(folder, [name for name in names if name in new or name.startswith(stores)])
    return Contents(ours, [name for name in names if name not in ours and name != UNFINISHED])


def _is_opened_first(name: str) -> bool:
    """Those who ignore the marker and open a date's path find nothing, rather than a part."""
    return name.endswith((".zmetadata", ".qgs"))


def _upload(source: Path, names: Collection[str], folder: Location) -> None:
    for last in (False, True):
        group = [source / name for name in names if name != MARKER and _is_opened_first(name) == last]
        if group:
            folder.upload(source, group)
    folder.upload(source, [source / MARKER])


def _remove(folder: Location, names: Collection[str]) -> None:
    if MARKER in names:
        folder.fs.rm_file((folder / MARKER).path)
    for first in (True, False):
        if group := [name for name in names if name != MARKER and _is_opened_first(name) == first]:
            folder.fs.rm([(folder / name).path for name in group])
    # s3fs does not report the keys that a bulk deletion was refused.
    if names and (left := [name for name in folder.files() if name in names]):
        raise ServiceError(f"The store did not let {listed(left)} be removed from {folder}.")


def _end(change: Change) -> None:
    if (change.target / UNFINISHED).read() == b"" and not _is_half_written(change.target):
        (change.target / UNFINISHED).remove()
    change.root.fs.rm_file((change.folder / RECORD).path)


def _is_half_written(folder: Location) -> bool:
    names = folder.files()
    return MARKER not in names and names != [UNFINISHED]


def _rewrite_date(change: Change, source: Path, new: Hashes, old: Hashes, serve: Serve) -> None:
    if change.standby:
        serve(change.standby)
    _remove(change.target, old)
    _upload(source, new, change.target)
    if change.standby:
        serve(change.date)
        _remove(change.root / change.standby, new)
    _end(change)


def put_in_place(change: Change, source: Path, new: Hashes, old: Hashes, serve: Serve) -> None:
    if change.standby:
        _upload(source, new, change.root / change.standby)
    _rewrite_date(change, source, new, old, serve)


def withdraw(change: Change) -> None:
    _remove(change.target, change.made)
    _end(change)


def _rewrite_from(standby: Location, change: Change, serve: Serve) -> None:
    with TemporaryDirectory() as folder:
        standby.download(Path(folder))
        copy = Location(folder)
        new, whole = sort_out(copy, change.made).ours, published_files(copy, change.date)
        if new != whole:
            raise InputError(f"{standby} was changed while it stood in for {change.date}. Move or delete it.")
        old, others = sort_out(change.target, change.made)
        refuse_to_overwrite(change.target, others, new)
        _rewrite_date(change, Path(folder), new, old, serve)


def finish(change: Change, serve: Serve) -> None:
    """Go on if the standby is whole, and otherwise remove whatever is in part."""
    folders = [change.target]
    if change.standby:
        standby = change.root / change.standby
        if (standby / MARKER).read() is not None:
            _rewrite_from(standby, change, serve)
            return
        folders.append(standby)
    for folder in folders:
        if (folder / MARKER).read() is None:
            _remove(folder, sort_out(folder, change.made).ours)
    _end(change)
