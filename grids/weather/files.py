"""From files, folders and globs to fields. A file's first bytes say what it is, not its name."""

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

from grids.errors import InputError, blaming
from grids.space.grid import Array
from grids.weather.archive.join import archive_fields
from grids.weather.archive.store import MANIFEST
from grids.weather.reading.cf import cf_fields
from grids.weather.reading.field import Field
from grids.weather.reading.geotiff import geotiff_fields
from grids.weather.reading.grib import grib_fields
from grids.weather.reading.power_export import is_power_export, power_export_fields
from grids.weather.reading.stated import ReadOptions

FileReader = Callable[[Path, ReadOptions], tuple[list[Field], list[str]]]
SIGNATURES: tuple[tuple[tuple[bytes, ...], FileReader], ...] = (
    ((b"CDF", b"\x89HDF"), cf_fields),
    ((b"GRIB",), grib_fields),
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), geotiff_fields),
)
WEATHER_SUFFIXES = {".nc", ".nc4", ".grib", ".grib2", ".grb", ".grb2", ".tif", ".tiff", ".zip", ".gz"}
GDAL_SIDECARS = (".msk", ".ovr")  # TIFFs themselves
GZIP, ZIP = b"\x1f\x8b", b"PK\3\4"


def _is_store(path: Path) -> bool:
    return any((path / marker).exists() for marker in (".zgroup", "zarr.json", MANIFEST))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096).removeprefix(b"\xef\xbb\xbf")


def _reader_of(head: bytes) -> FileReader | None:
    if is_power_export(head):
        return power_export_fields
    return next((reader for starts, reader in SIGNATURES if head.startswith(starts)), None)


def _reader(path: Path) -> FileReader | None:
    if path.is_dir():
        return archive_fields if (path / MANIFEST).exists() else cf_fields
    return _reader_of(_head(path))


def is_gridded(pattern: str | Path) -> bool:
    """False for a file that may be a station's table, gzipped or not."""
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
    return _reader_of(head) is not None or name.suffix in WEATHER_SUFFIXES


def _unpack(path: Path, scratch: Path) -> Path:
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


def _stores(path: Path, scratch: Path, named: bool, depth: int = 0) -> Iterator[Path]:
    """Within a folder, files that are plainly not weather are passed over."""
    if path.is_dir() and not _is_store(path):
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith((".", "__MACOSX")):
                yield from _stores(entry, scratch, False, depth)
        return
    if path.suffix.lower() in GDAL_SIDECARS:
        return
    expected = named or path.suffix.lower() in WEATHER_SUFFIXES
    with blaming(path.name):
        if _reader(path):
            yield path
        elif expected and depth < 2 and _head(path).startswith((ZIP, GZIP)):
            yield from _stores(_unpack(path, scratch), scratch, False, depth + 1)
        elif expected:
            raise InputError(
                f"{path} is not NetCDF, zarr, GRIB, GeoTIFF or a NASA POWER export. "
                "A station's table goes to `regionalsim site`."
            )


def matching(pattern: str | Path) -> list[Path]:
    path = Path(pattern).expanduser()
    found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not found:
        raise InputError(f"The weather file {pattern} does not exist.")
    return found


def _guarded(field: Field) -> Field:
    def read(steps: Array, rows: slice, columns: slice) -> Array:
        with blaming(field.label):
            return field.read(steps, rows, columns)

    return replace(field, read=read)


def read_fields(
    patterns: Sequence[str | Path], options: ReadOptions, scratch: Path
) -> tuple[list[Field], list[str]]:
    """The weather fields, and the names of all the variables seen. Zips unpack into `scratch`."""
    stores = [
        store
        for pattern in patterns
        for path in matching(pattern)
        for store in _stores(path, scratch, named=Path(pattern).expanduser().exists())
    ]
    if not stores:
        raise InputError(f"There are no weather files in {', '.join(map(str, patterns))}.")
    fields, names = [], []
    for store in dict.fromkeys(stores):
        reader = _reader(store)
        assert reader is not None
        with blaming(store.name):
            found, seen = reader(store, options)
        fields += [_guarded(field) for field in found if field.stamps.size]
        names += seen
    return fields, list(dict.fromkeys(names))
