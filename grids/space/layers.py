"""Reading of the single layer of polygons or points in a vector file, a folder or a zip."""

import gzip
import json
import struct
import warnings
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Literal

import geopandas as gpd
from pyogrio.errors import DataSourceError

from grids.errors import InputError, as_input_error
from grids.space.encodings import BYTE_FOR_BYTE, decode_attributes, decode_json_text, fix_mojibake

Shapes = Literal["polygons", "points"]
SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".gdb", ".tab", ".mif")
SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
FORMATS = "GeoJSON, a GeoPackage or a shapefile, which may be in a zip"
MAX_UNPACKED_BYTES = 2 * 10**9
# A shapefile, a GeoPackage and FlatGeobuf.
SIGNATURES = (b"\0\0\x27\x0a", b"SQLite format 3", b"fgb\3")


def _first_bytes(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(1024)


def is_vector(path: Path) -> bool:
    """Return whether a file, folder or zip seems to hold features, whether or not they can be read."""
    if path.is_dir() or (path.suffix.lower() in (*SIDECARS, ".tab", ".mif") and _has_map_sibling(path)):
        return True
    start = _first_bytes(path)
    with as_input_error(path.name):
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                names = [Path(name.lower()) for name in archive.namelist()]
            return any({name.suffix, name.parent.suffix} & {*SUFFIXES, *SIDECARS} for name in names)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                start = packed.read(1024)
    return start.startswith(SIGNATURES) or decode_json_text(start).lstrip().startswith(("{", "<"))


def _has_map_sibling(path: Path) -> bool:
    """Return whether a file has the other part of a shapefile or of MapInfo's formats beside it."""
    return any(_sibling(path, suffix) for suffix in (".shp", ".map", ".mid"))


def _sibling(path: Path, suffix: str) -> Path | None:
    """Return the existing file of the same name with that suffix in lower or upper case, or None."""
    return next((one for one in map(path.with_suffix, (suffix, suffix.upper())) if one.exists()), None)


def _unpack(path: Path, work: Path) -> Path:
    """Unpack a zip or gzip into `work` and return where its contents are. Return any other path unchanged."""
    start, too_large = _first_bytes(path), InputError(f"{path.name} is too large to read packed; unpack it.")
    if start.startswith(b"\x1f\x8b"):
        with gzip.open(path) as packed:
            (work / path.stem).write_bytes(packed.read(MAX_UNPACKED_BYTES))
            if packed.read(1):
                raise too_large
        return work / path.stem
    if start.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large
            try:
                archive.extractall(work)
            except RuntimeError:
                raise InputError(f"{path.name} has a password or a rare compression; unpack it.") from None
        return work
    return path


def _vector_files(path: Path) -> list[Path]:
    """Return the vector files that a path stands for. Of several with one name, take the preferred format."""
    if path.suffix.lower() in SIDECARS:
        return [_sibling(path, ".shp") or path]
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return [path]
    # macOS puts a hidden ._NAME in a zip for each file.
    files = [file for file in path.rglob("[!.]*") if file.suffix.lower() in SUFFIXES]
    by_preference = sorted(files, key=lambda file: SUFFIXES.index(file.suffix.lower()), reverse=True)
    return sorted({file.with_suffix(""): file for file in by_preference}.values())


def _is_json(file: Path) -> bool:
    return decode_json_text(_first_bytes(file)).lstrip().startswith("{")


def _utf8_copy(file: Path, work: Path) -> Path:
    """Return the path of a UTF-8 copy of a JSON file, made under `work`. Return any other file unchanged."""
    if not _is_json(file):
        return file
    copy = Path(mkdtemp(dir=work)) / file.name
    copy.write_text(decode_json_text(file.read_bytes()), "utf-8")
    return copy


def _check_dbf(file: Path) -> None:
    """Raise `InputError` unless a shapefile's .dbf holds a whole row for each shape.

    GDAL would leave out the other shapes, or give them no attributes, without a word.
    """
    index, dbf = _sibling(file, ".shx"), _sibling(file, ".dbf")
    if index is None:
        raise InputError(f"{file.name} needs its {file.stem}.shx beside it, with the .dbf and .prj.")
    if dbf:
        shapes = max(index.stat().st_size - 100, 0) // 8  # a header, and then 8 bytes for each
        declared, header_bytes, row_bytes = struct.unpack_from("<4xIHH", _first_bytes(dbf).ljust(12, b"\0"))
        rows = min(declared, max(dbf.stat().st_size - header_bytes, 0) // max(row_bytes, 1))
        if rows != shapes:
            raise InputError(
                f"{dbf.name} has {rows:,} rows for the {shapes:,} shapes of {file.name}. One of the files is "
                "cut short, or was edited apart from the others. Copy or export the shapefile again."
            )


def _layers_of(file: Path, shapes: Shapes) -> list[str]:
    """Return the names of the layers that may hold those shapes. An intact file of another kind has none."""
    if file.suffix.lower() == ".shp":
        _check_dbf(file)
    try:
        layers = gpd.list_layers(file).dropna(subset="geometry_type")
    except DataSourceError as error:
        if _is_json(file):
            json.loads(file.read_bytes())  # says where it is broken, if it is
        elif file.suffix.lower() == ".shp" or "not recognized" not in str(error):
            raise
        return []
    unwanted_kind = "Point" if shapes == "polygons" else "Polygon"
    return [name for name, kind in layers.to_numpy() if unwanted_kind not in kind and "Line" not in kind]


def _read_features(file: Path, layer: str, rows: int) -> gpd.GeoDataFrame:
    """Return the first `rows` features of a layer, with their text decoded."""
    options = {"layer": layer, "rows": rows, "on_invalid": "fix"}
    if file.suffix.lower() != ".shp":
        try:
            return gpd.read_file(file, **options)
        except UnicodeDecodeError:
            pass
    declaration = _sibling(file, ".cpg")
    declared = declaration.read_text("ascii", "ignore") if declaration else ""
    return decode_attributes(gpd.read_file(file, encoding=BYTE_FOR_BYTE, **options), declared)


def read_layer(path: Path, rows: int, shapes: Shapes = "polygons") -> gpd.GeoDataFrame:
    """Return the first `rows` features of the only layer of `shapes` at `path`, or raise `InputError`."""
    with TemporaryDirectory() as folder:
        files = [_utf8_copy(file, Path(folder)) for file in _vector_files(_unpack(path, Path(folder)))]
        layers = [(file, layer) for file in files for layer in _layers_of(file, shapes)]
        if not layers:
            raise InputError(f"{path.name} has no {shapes} that can be read. Give {FORMATS}.")
        if len(layers) > 1:
            names = ", ".join(layer for _, layer in layers)
            raise InputError(f"{path.name} must have one layer of {shapes}; it has: {names}.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            features = fix_mojibake(_read_features(*layers[0], rows))
    for message in (str(one.message) for one in caught if "parsed incompletely" in str(one.message)):
        raise InputError(f"{path.name} has text in a field of numbers. {message}")
    return features
