"""Encode RGB pictures as PNG files whose compressed pixels a PDF can hold as they are."""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SIGNATURE = b"\x89PNG\r\n\x1a\n"
INCHES_PER_METRE = 1 / 0.0254
COMPRESSION_LEVEL = 4  # higher levels take twice as long to save a twentieth


class PngContents(NamedTuple):
    """A PNG file's size in pixels, and its compressed image data."""

    width: int
    height: int
    compressed_rows: bytes


def _chunk(kind: bytes, data: bytes) -> bytes:
    """Return a PNG chunk: its length, type, data and checksum."""
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def encode_png(pixels: NDArray[np.uint8], dpi: int) -> bytes:
    """Return a PNG file of (row, column, RGB) bytes."""
    height, width, _ = pixels.shape
    # Each row starts with filter 0, none. Pillow tries every filter, which is slow and no help to flat maps.
    rows = np.zeros((height, 1 + 3 * width), "u1")
    rows[:, 1:] = pixels.reshape(height, -1)
    density = round(dpi * INCHES_PER_METRE)
    chunks = [
        _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)),  # 8 bits a channel, RGB
        _chunk(b"pHYs", struct.pack(">IIB", density, density, 1)),
        _chunk(b"IDAT", zlib.compress(rows.data, COMPRESSION_LEVEL)),
        _chunk(b"IEND", b""),
    ]
    return SIGNATURE + b"".join(chunks)


def png_contents(png: bytes) -> PngContents:
    """Return the size and the compressed pixels of a file made by `encode_png`."""
    chunks, start = {}, len(SIGNATURE)
    while start < len(png):
        length, kind = struct.unpack_from(">I4s", png, start)
        chunks[kind] = png[start + 8 : start + 8 + length]
        start += 12 + length
    width, height = struct.unpack_from(">II", chunks[b"IHDR"])
    return PngContents(width, height, chunks[b"IDAT"])
