"""Reading of the bytes of a table, which may be compressed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path

from grids.errors import InputError

MAX_BYTES = 50_000_000
ZIP_MARK = b"PK\3\4"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_NOT_A_TABLE = re.compile(r"(?i)/$|(^|/)(\.|__MACOSX/|read_?me|l[eé][ea]me|licen[cs])|\.(pdf|docx?|html?)$")


def _from_zip(data: bytes, name: str) -> bytes:
    """Return the bytes of the only table in a zip, or the zip itself if it is a workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return data
        members = [member for member in archive.namelist() if not _NOT_A_TABLE.search(member)]
        if len(members) != 1:
            listed = f" ({', '.join(members[:5])}); unzip the one to use" if members else ""
            raise InputError(f"{name} holds {len(members)} files that could be the table{listed}.")
        with archive.open(members[0]) as member:
            return member.read(MAX_BYTES + 1)


def _decompress(data: bytes, name: str) -> bytes:
    """Return the data decompressed, or unchanged if it is not compressed or is a workbook.

    Reading stops one byte over `MAX_BYTES`, whatever size the file declares, so the caller must check the
    length.
    """
    if data.startswith(ZIP_MARK):
        return _from_zip(data, name)
    for mark, library in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ", lzma)):
        if data.startswith(mark):
            with library.open(io.BytesIO(data)) as stream:
                return stream.read(MAX_BYTES + 1)
    return data


def read_table_bytes(path: Path) -> bytes:
    """Return a file's decompressed bytes, or raise `InputError` if it is absent, damaged or too large.

    A file that is not compressed is returned as it is. A tar archive is refused.
    """
    if not path.is_file():
        raise InputError(f"The table {path} does not exist.")
    too_large = f"larger than the limit for tables, {MAX_BYTES // 10**6} MB."
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path.name} is {too_large}")
    file_bytes = path.read_bytes()
    try:
        data = _decompress(file_bytes, path.name)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} cannot be unpacked, and may be cut short: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"Once unpacked, {path.name} is {too_large}")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{path.name} is a tar archive; unpack the table from it.")
    return data
