"""Manifests, which show that a folder is an issue and which of its files were published.

An issue lists its date and the hash of each file. Those of the first release have only one checksum of
all their files, and their date is in their store.
"""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from grids.errors import InputError
from grids.storage.location import Location

MARKER, MANIFEST = "checksum.sha256", "published-files.json"
# The first release put this in a folder on object storage while it wrote or removed it.
UNFINISHED = ".unfinished"
FORMAT_VERSION = 1
# GDAL and SQLite would apply these to whatever file next has the name before the ending.
SIDECARS = (".ovr", "-wal", "-journal")
MAX_NAMED = 5

Hashes = dict[str, str]  # by file name
Versions = Mapping[str, Collection[str]]  # by file name, each hash with which the service wrote it


class FolderContents(NamedTuple):
    """A folder's files, sorted into those that the service wrote and all others."""

    ours: Hashes
    others: list[str]


def abbreviated_list(names: Sequence[str]) -> str:
    """Return the first few names joined by commas, followed by how many more there are."""
    more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more


def hashes_of(folder: Location, names: Sequence[str]) -> Hashes:
    """Return the SHA-256 of each named file in the folder."""
    contents = zip(names, folder.read_each(names), strict=True)
    return {name: hashlib.sha256(data).hexdigest() for name, data in contents}


def merge_hashes(*several: Hashes) -> dict[str, list[str]]:
    """Return, for each file name, every hash that it has in these sets of files."""
    return {name: [one[name] for one in several if name in one] for name in set().union(*several)}


def product_names(names: Iterable[str]) -> list[str]:
    """Return the names without those of the manifest and the markers."""
    return [name for name in names if name not in (MARKER, MANIFEST, UNFINISHED)]


def checksum(folder: Location, names: Iterable[str]) -> bytes:
    """Return the marker's contents: one hash of the names and contents of all the files."""
    digest, ordered = hashlib.sha256(), sorted(names, key=lambda name: name.split("/"))
    for name, data in zip(ordered, folder.read_each(ordered), strict=True):
        digest.update(name.encode() + b"\0")
        digest.update(data)
    return digest.hexdigest().encode() + b"\n"


def _manifest_prefix(date: str) -> bytes:
    """Return the bytes with which a date's manifest begins.

    By these, issues can be listed without reading whole manifests.
    """
    return f'{{\n"regionalsim_issue": "{date}",'.encode()


def write_manifest(folder: Path, date: str, files: Hashes, marker: bytes) -> Hashes:
    """Add the manifest and the marker to a folder of `files`, and return the hashes of all."""
    place = Location(str(folder))
    manifest = {"regionalsim_issue": date, "format_version": FORMAT_VERSION, "sha256": files}
    for name, data in ((MANIFEST, json.dumps(manifest, indent=0).encode()), (MARKER, marker)):
        (folder / name).unlink(missing_ok=True)  # an earlier attempt's may be a hard link to the live one
        (folder / name).write_bytes(data)
    return files | hashes_of(place, [MANIFEST, MARKER])


def _read_json_object(file: Location) -> dict[str, Any]:
    """Return the JSON object in a file, or an empty one if the file is absent or holds anything else."""
    with suppress(ValueError):
        if isinstance(document := json.loads(file.read() or b""), dict):
            return document
    return {}


def has_manifest(folder: Location, date: str) -> bool:
    """Return whether the folder has a manifest for that date."""
    return (folder / MANIFEST).starts_with(_manifest_prefix(date))


def is_issue(folder: Location, date: str) -> bool:
    """Return whether the folder is an issue of that date whose publication was completed."""
    try:
        if not re.fullmatch(rb"[0-9a-f]{64}\n", (folder / MARKER).read() or b""):
            return False
        if has_manifest(folder, date):
            return True
        stores = (folder / name for name in folder.children() if name.endswith(".zarr"))
        return any(_read_json_object(store / ".zattrs").get("issue_date") == date for store in stores)
    except (PermissionError, IsADirectoryError):
        if folder.local:  # someone else's
            return False
        raise


def _files_matching_checksum(folder: Location) -> Hashes | None:
    """Return the hashes of a first-release issue's files, or None if they do not match its one checksum.

    Links are ignored. So are files newer than the checksum, if the rest match without them.
    """
    marker, names = folder / MARKER, product_names(folder.files())
    names, expected_checksum = [name for name in names if not (folder / name).is_link()], marker.read()
    if checksum(folder, names) != expected_checksum:
        # The marker was written last. The times only suggest what was added; the checksum decides.
        marker_time = folder.fs.modified(marker.path)
        names = [name for name in names if folder.fs.modified((folder / name).path) <= marker_time]
        if checksum(folder, names) != expected_checksum:
            return None
    return hashes_of(folder, [*names, MARKER])


def published_files(folder: Location, date: str) -> Hashes | None:
    """Return the hashes of an issue's files as they were published, or None if they cannot be established."""
    manifest = _read_json_object(folder / MANIFEST)
    if manifest.get("regionalsim_issue") != date:
        return _files_matching_checksum(folder)
    if manifest.get("format_version") != FORMAT_VERSION or not isinstance(manifest.get("sha256"), dict):
        return None
    return dict(manifest["sha256"]) | hashes_of(folder, [MANIFEST, MARKER])


def classify_files(folder: Location, made: Versions) -> FolderContents:
    """Return the folder's files, sorted into those with a hash that is listed in `made` and all others."""
    names = [name for name in folder.files() if name != UNFINISHED or folder.local]
    found = hashes_of(folder, [name for name in names if name in made and not (folder / name).is_link()])
    ours = {name: digest for name, digest in found.items() if digest in made[name]}
    return FolderContents(ours, [name for name in names if name not in ours])


def refuse_to_overwrite(folder: Location, others: list[str], new: Collection[str]) -> None:
    """Raise `InputError` if a new file would replace one of the `others`, or inherit one as its sidecar."""

    def is_sidecar(name: str) -> bool:
        beside = any(name.endswith(end) and name.removesuffix(end) in new for end in SIDECARS)
        return beside and (folder / name).read() != b""

    if in_the_way := [name for name in others if name in new or is_sidecar(name)]:
        raise InputError(
            f"{folder} cannot be replaced, because someone has changed or added "
            f"{abbreviated_list(in_the_way)} there. "
            "Rename, move or delete what is named, or rename the folder, and run again."
        )
