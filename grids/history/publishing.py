"""Replacement of the published record by a finished draft. Call these functions under the folder's lock."""

import json
from contextlib import suppress
from pathlib import Path

from grids.errors import ServiceError
from grids.gis.zarr_arrays import GROUP, as_json, consolidated_metadata
from grids.history.index import INDEX, INDEX_OPENING, PART_NAME, DamagedRecordError, RecordIndex, RecordPart
from grids.history.reading import read_index
from grids.storage.location import Location, flush_entries, flush_entry, partial_path

ROOT_FILES = (INDEX, ".zgroup", ".zattrs", ".zmetadata")
OWNER_ATTRIBUTE = "regionalsim_record"
# In each part, the proof that the service made it: the part's name and its files. It is written first and
# removed last, so it outlasts a kill and a damaged index. A copy under another name does not match it.
FILE_LIST = "published-files.json"


def _frame_files(part: RecordPart | None = None) -> list[str]:
    """Return the files that make a part a group with coordinates."""
    axes = ("lat", "lon", "spatial_ref", *(() if part and part.period == "start" else ("time",)))
    return [
        ".zgroup",
        ".zattrs",
        *(f"{axis}/{name}" for axis in axes for name in (".zarray", ".zattrs", "0")),
    ]


def _write_file_list(store: Location, part: RecordPart) -> None:
    """Write the list of the files that the service puts in a part."""
    arrays = (
        f"{name}/{file}" for name, one in part.arrays.items() for file in (".zarray", ".zattrs", *one.crc32)
    )
    files = [".zmetadata", *_frame_files(part), *arrays]
    (store / part.name / FILE_LIST).write(as_json({"part": part.name, "files": files}))


def _with_partials(names: list[str]) -> set[str]:
    """Return the names, and those that the files have while they are being written."""
    return {*names, *(partial_path(Path(name)).as_posix() for name in names)}


def _own_files(store: Location, name: str) -> set[str] | None:
    """Return the files that the service put in a part, apart from their list, or None if it is no part."""
    part = store / name
    if not PART_NAME.fullmatch(name) or part.is_link() or (part.local and not part.local.is_dir()):
        return None
    with suppress(ValueError, KeyError, TypeError):
        file_list = json.loads((part / FILE_LIST).read() or b"")
        if file_list["part"] == name:
            return _with_partials(file_list["files"])
    was_killed_without_a_list = set(part.files()) <= {partial_path(Path(FILE_LIST)).name}
    return set() if was_killed_without_a_list else None


def is_foreign_store(store: Location) -> bool:
    """Return whether something other than a record, intact or damaged, has the record's name.

    Attributes prove nothing where there are arrays, since a user's extract of a record has them too.
    """
    if store.local and (store.local.is_file() or (store.is_link() and not store.local.exists())):
        return True
    names = store.children()
    if not names or (store / INDEX).starts_with(INDEX_OPENING):
        return False
    if any(_own_files(store, name) is not None for name in names):
        return False
    if not all(name in ROOT_FILES or PART_NAME.fullmatch(name) for name in names):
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
    """Copy to `target` the part's files that are absent or differ there. A second call resumes the first.

    On a disk the files are moved, so `source` loses them.
    """
    present_names = set(target.files())
    names_to_copy = [
        name
        for name in Location(str(source)).files()
        if name not in present_names or (target / name).read() != (source / name).read_bytes()
    ]
    if target.local:
        flush_entries([source / name for name in names_to_copy])
        for name in names_to_copy:
            _move(source / name, target / name)
        for folder in {parent for name in names_to_copy for parent in Path(name).parents}:
            flush_entry(target.local / folder)
    elif names_to_copy:
        target.upload(source, [source / name for name in names_to_copy])


def _remove_files(part: Location, names: set[str]) -> None:
    """Remove those files of a part, and the folders that this leaves empty."""
    present = names.intersection(part.files())
    if part.local is None:
        if present:
            part.fs.rm([(part / name).path for name in sorted(present)])
        return
    for name in sorted(present):
        (part.local / name).unlink()
    for folder in (*sorted({part.local / Path(name).parent for name in names} - {part.local}), part.local):
        if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()


def _remove_part(store: Location, name: str) -> None:
    """Remove the files that the service can prove it put in a part.

    If a user has added an array to the part, its coordinates and its list of files stay.
    """
    if (service_files := _own_files(store, name)) is None:
        return
    part = store / name
    has_users_array = any(file.endswith("/.zarray") for file in set(part.files()) - service_files)
    if has_users_array:  # it would mean nothing without its coordinates
        _remove_files(part, service_files - set(_frame_files()))
    else:
        _remove_files(part, service_files)
        _remove_files(part, _with_partials([FILE_LIST]))


def _root_documents(index: RecordIndex, store: Location) -> dict[str, bytes]:
    """Return the files with which zarr's own tools see the parts as the groups of one store."""
    attributes = index.attributes | {
        OWNER_ATTRIBUTE: f"{INDEX} lists its parts; grids.open_history joins them."
    }
    documents = {".zgroup": GROUP, ".zattrs": attributes}
    for part in index.parts:
        with suppress(ValueError, KeyError):  # a damaged part waits for the next run that writes the record
            part_documents = json.loads((store / part.name / ".zmetadata").read() or b"")["metadata"]
            documents |= {f"{part.name}/{name}": document for name, document in part_documents.items()}
    return {
        ".zgroup": as_json(GROUP),
        ".zattrs": as_json(attributes),
        ".zmetadata": consolidated_metadata(documents),
    }


def _sound_index(store: Location) -> RecordIndex | None:
    """Return the published index, or None if it is absent or damaged."""
    with suppress(DamagedRecordError):
        return read_index(store)
    return None


def _replace_index(store: Location, index: RecordIndex, data: bytes) -> None:
    """Make `index`, whose bytes are `data`, the published one."""
    if old_index := _sound_index(store):
        for part in old_index.parts:  # it is the last chance to mend the lists of the parts that will go
            if part.name not in {one.name for one in index.parts} and (store / part.name).exists():
                _write_file_list(store, part)
    if store.local:
        flush_entry(store.local)
    (store / INDEX).write(data)
    for name, document in _root_documents(index, store).items():
        (store / name).write(document)
    if store.local:
        flush_entry(store.local)


def publish_record(draft: Path, store: Location) -> list[str]:
    """Publish the draft, and return the names in the store that are no part of it and were left alone.

    The parts that the new index no longer lists are removed.
    """
    data = (draft / INDEX).read_bytes()
    index = RecordIndex.from_bytes(data, str(draft / INDEX))
    for part in index.parts:
        _write_file_list(store, part)
        _add_part(draft / part.name, store / part.name)
        chunks = {f"{name}/{chunk}" for name, array in part.arrays.items() for chunk in array.crc32}
        if missing_chunks := chunks - set((store / part.name).files()):
            raise ServiceError(
                f"{store / part.name / min(missing_chunks)} was removed during the run. Run it again."
            )
    _replace_index(store, index, data)
    current_names = {*ROOT_FILES, *(part.name for part in index.parts)}
    for name in set(store.children()) - current_names:
        _remove_part(store, name)
    return sorted(set(store.children()) - current_names)


def withdraw_source(store: Location, source: str) -> bool:
    """Remove one source's series from the published record, and return whether it had any.

    The other parts stay as they are. It raises `NewerRecordError` for a record of a later release.
    """
    if index := _sound_index(store):
        names = {name for part in index.parts if part.source == source for name in part.arrays}
        index.parts = [part for part in index.parts if part.source != source]
        index.comments = {name: one for name, one in index.comments.items() if name not in names}
        _replace_index(store, index, index.to_bytes())  # it writes only the files that differ
    prefixes = f"{source}-final-", f"{source}-recent-"
    files_before = {name: (store / name).files() for name in store.children() if name.startswith(prefixes)}
    for name in files_before:
        _remove_part(store, name)
    return any((store / name).files() != files for name, files in files_before.items())
