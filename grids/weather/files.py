"""Reading of files, folders and globs as fields. A file's first bytes decide its format, not its name."""

import glob
import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

from grids.errors import InputError, as_input_error
from grids.space.grid import Array
from grids.weather.archive.join import archive_fields
from grids.weather.archive.store import MANIFEST
from grids.weather.reading.cf import cf_fields
from grids.weather.reading.field import Field
from grids.weather.reading.geotiff import geotiff_fields
from grids.weather.reading.grib import grib_fields
from grids.weather.reading.power_export import is_power_export, power_export_fields
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.versions import mend_final_rain

FileReader = Callable[[Path, ReadOptions], tuple[list[Field], list[str]]]
SIGNATURES: tuple[tuple[tuple[bytes, ...], FileReader], ...] = (
    ((b"CDF", b"\x89HDF"), cf_fields),
    ((b"GRIB",), grib_fields),
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), geotiff_fields),
)
# A bulletin's heading is a few short lines of text. The edition follows "GRIB" and three more bytes.
GRIB_AFTER_WMO_HEADING = re.compile(rb"[\x01\r\n -~]{1,200}GRIB...[\x01\x02]", re.DOTALL)
WEATHER_SUFFIXES = {".nc", ".nc4", ".grib", ".grib2", ".grb", ".grb2", ".tif", ".tiff", ".zip", ".gz"}
GDAL_SIDECARS = (".msk", ".ovr")  # TIFFs themselves
GZIP, ZIP = b"\x1f\x8b", b"PK\3\4"
MAX_NESTED_ARCHIVES = 2  # such as gzips inside a zip


def _is_store(path: Path) -> bool:
    """Return whether a folder is a zarr store or a weather archive."""
    return any((path / marker).exists() for marker in (".zgroup", "zarr.json", MANIFEST))


def _head(path: Path) -> bytes:
    """Return a file's first 4 kB, without a UTF-8 byte order mark."""
    with path.open("rb") as file:
        return file.read(4096).removeprefix(b"\xef\xbb\xbf")


def _reader_for_head(head: bytes) -> FileReader | None:
    """Return the reader for a file that begins with these bytes, or None."""
    if is_power_export(head):
        return power_export_fields
    if GRIB_AFTER_WMO_HEADING.match(head):
        return grib_fields
    return next((reader for starts, reader in SIGNATURES if head.startswith(starts)), None)


def _reader_for_path(path: Path) -> FileReader | None:
    """Return the reader for a file or store, or None if it is in no weather format."""
    if path.is_dir():
        return archive_fields if (path / MANIFEST).exists() else cf_fields
    return _reader_for_head(_head(path))


def is_gridded(pattern: str | Path) -> bool:
    """Return whether a path or glob is gridded weather, and not a file that may be a station's table."""
    path = Path(pattern)
    if not path.is_file():
        return path.is_dir() or glob.has_magic(str(pattern))
    head, name = _head(path), Path(path.name.lower().removesuffix(".gz"))
    if head.startswith(GZIP):
        try:
            with gzip.open(path) as packed:
                head = packed.read(4096)
        except (OSError, EOFError, zlib.error):
            head = b""  # whichever reader its name suggests will say what is wrong
    # A day-by-day export for one point, whose first line a spreadsheet has lost, is a table like any other.
    if head.startswith(b"#") and not re.search(rb"\b(HR|LAT)[,;\t]", head):
        return False
    return _reader_for_head(head) is not None or name.suffix in WEATHER_SUFFIXES


def _unpack(path: Path, scratch: Path) -> Path:
    """Unpack a zip or gzip into a new folder under `scratch`, and return that folder."""
    folder = Path(mkdtemp(dir=scratch), path.stem)
    folder.mkdir()
    if _head(path).startswith(ZIP):
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            if size > shutil.disk_usage(scratch).free:
                raise InputError(f"{path.name} unpacks to {size / 1e9:.1f} GB, more than is free.")
            archive.extractall(folder)
    else:
        with gzip.open(path) as packed, (folder / path.stem).open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    return folder


def _weather_paths(path: Path, scratch: Path, named: bool, depth: int = 0) -> Iterator[Path]:
    """Yield each weather file or store at or below `path`, unpacking zips and gzips.

    A file that the user `named` must be weather. Within a folder, files that are plainly not are skipped.
    """
    if path.is_dir() and not _is_store(path):
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith((".", "__MACOSX")):
                yield from _weather_paths(entry, scratch, False, depth)
        return
    if path.suffix.lower() in GDAL_SIDECARS:
        return
    must_be_weather = named or path.suffix.lower() in WEATHER_SUFFIXES
    with as_input_error(path.name):
        if _reader_for_path(path):
            yield path
        elif must_be_weather and depth < MAX_NESTED_ARCHIVES and _head(path).startswith((ZIP, GZIP)):
            yield from _weather_paths(_unpack(path, scratch), scratch, False, depth + 1)
        elif must_be_weather:
            raise InputError(
                f"{path} is not NetCDF, zarr, GRIB, GeoTIFF or a NASA POWER export. "
                "A station's table goes to `regionalsim site`."
            )


def matching_paths(pattern: str | Path) -> list[Path]:
    """Return the path if it exists, and else the sorted matches of the glob. Raise `InputError` for none."""
    path = Path(pattern).expanduser()
    found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not found:
        raise InputError(f"The weather file {pattern} does not exist.")
    return found


def _with_input_errors(field: Field) -> Field:
    """Return the field with a reader whose errors become `InputError`s that name it."""

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        with as_input_error(field.label):
            return field.read(steps, rows, columns)

    return replace(field, read=read)


def read_fields(
    patterns: Sequence[str | Path], options: ReadOptions, scratch: Path
) -> tuple[list[Field], list[str]]:
    """Return the weather fields in the files, and the names of all the variables seen.

    Zips are unpacked into `scratch`.
    """
    stores = [
        store
        for pattern in patterns
        for path in matching_paths(pattern)
        for store in _weather_paths(path, scratch, named=Path(pattern).expanduser().exists())
    ]
    if not stores:
        raise InputError(f"There are no weather files in {', '.join(map(str, patterns))}.")
    fields, names = [], []
    for store in dict.fromkeys(stores):
        reader = _reader_for_path(store)
        assert reader is not None
        with as_input_error(store.name):
            store_fields, store_names = reader(store, options)
        fields += [_with_input_errors(field) for field in store_fields if field.stamps.size]
        names += store_names
    return mend_final_rain(fields), list(dict.fromkeys(names))
