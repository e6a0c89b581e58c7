"""Replacement of the published record by a finished draft. Call these functions under the folder's lock."""

import json
import re
from pathlib import Path

from grids.errors import ServiceError
from grids.gis.zarr_arrays import GROUP, as_json, consolidated_metadata
from grids.history.index import INDEX, INDEX_OPENING, PART_NAME, RecordIndex
from grids.storage.location import Location, flush_entries, flush_entry

ROOT_FILES = (INDEX, ".zgroup", ".zattrs", ".zmetadata")
# Within a part. The second is a file that was being written when a run was killed.
_OWN_FILE = re.compile(r"([^/]+/)?(\.z(group|attrs|array|metadata)|\d+(\.\d+)*|\.[^/]+\.partial)")
OWNER_ATTRIBUTE = "regionalsim_record"


def is_foreign_store(store: Location) -> bool:
    """Return whether something other than a record, whole or damaged, has the record's name.

    Attributes prove nothing where there are arrays, since a user's extract of a record has them too.
    """
    if store.local and (store.local.is_file() or (store.is_link() and not store.local.exists())):
        return True
    names = store.children()
    if not names or any(map(PART_NAME.fullmatch, names)) or (store / INDEX).starts_with(INDEX_OPENING):
        return False
    if not set(names) <= set(ROOT_FILES):
        return True
    attributes = (store / ".zattrs").read() or b""
    return OWNER_ATTRIBUTE.encode() not in attributes


def _move(file: Path, target: Location) -> None:
    """Move a file to a local target, or copy it if the target is on another disk."""
    assert target.local is not None
    target.local.parent.mkdir(parents=True, exist_ok=True)
    try:
        file.replace(target.local)
    except OSError:  # the record may be a link to another disk
        target.write(file.read_bytes())


def _add_part(source: Path, target: Location) -> None:
    """Copy to `target` the part's files that are absent or differ there. A second call resumes the first."""
    present = set(target.files())
    needed = [
        name
        for name in Location(str(source)).files()
        if name not in present or (target / name).read() != (source / name).read_bytes()
    ]
    if target.local:
        flush_entries([source / name for name in needed])
        for name in needed:
            _move(source / name, target / name)
        for folder in {parent for name in needed for parent in Path(name).parents}:
            flush_entry(target.local / folder)
    elif needed:
        target.upload(source, [source / name for name in needed])


def _remove_part(part: Location) -> None:
    """Remove the service's own files from a part, and its folders unless a user has put files there."""
    if part.is_link():
        return
    files = [(part / name).path for name in part.files() if _OWN_FILE.fullmatch(name)]
    if part.local is None:
        if files:
            part.fs.rm(files)
        return
    for file in files:
        Path(file).unlink()
    for folder in (*part.local.glob("*"), part.local):
        if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()


def _root_documents(index: RecordIndex, store: Location) -> dict[str, bytes]:
    """Return the files with which zarr's own tools see the parts as the groups of one store."""
    attributes = index.attributes | {
        OWNER_ATTRIBUTE: f"{INDEX} lists its parts; grids.open_history joins them."
    }
    documents = {".zgroup": GROUP, ".zattrs": attributes}
    for part in index.parts:
        own = json.loads((store / part.name / ".zmetadata").read() or b"")["metadata"]
        documents |= {f"{part.name}/{name}": document for name, document in own.items()}
    return {
        ".zgroup": as_json(GROUP),
        ".zattrs": as_json(attributes),
        ".zmetadata": consolidated_metadata(documents),
    }


def publish_record(draft: Path, store: Location) -> list[str]:
    """Publish the draft, and return the names in the store that are no part of it and were left alone."""
    data = (draft / INDEX).read_bytes()
    index = RecordIndex.from_bytes(data, str(draft / INDEX))
    for part in index.parts:
        _add_part(draft / part.name, store / part.name)
        chunks = {f"{name}/{chunk}" for name, array in part.arrays.items() for chunk in array.crc32}
        if lost := chunks - set((store / part.name).files()):
            raise ServiceError(f"{store / part.name / min(lost)} was removed during the run. Run it again.")
    if store.local:
        flush_entry(store.local)
    (store / INDEX).write(data)
    for name, document in _root_documents(index, store).items():
        (store / name).write(document)
    if store.local:
        flush_entry(store.local)
    current = {*ROOT_FILES, *(part.name for part in index.parts)}
    for name in set(filter(PART_NAME.fullmatch, store.children())) - current:
        _remove_part(store / name)
    return sorted(set(store.children()) - current)
