"""Pack the cells' values small enough for a page. `map_cells.js` reads them back.

Each cell has a code, which stands for a class and a rounded value. The class is that of the value before it
was rounded, so the page never classifies anything.
"""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from grids.space.grid import Array
from regionalsim.core.statistics import classes

# What a cell holds beside its class: nothing, a value to two figures, a whole number, or days ahead.
CellContent = Literal["classes", "rounded", "whole", "dates"]
NO_VALUE, BEYOND_RANGE, FIRST_ENTRY = 0, 1, 2
STEPS_PER_DECADE = 90  # 10, 11, ... 99
MAX_CLASSES = 256


def deflate_to_base64(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    """Return the bytes compressed with zlib, as Base64 text."""
    packer = zlib.compressobj(strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


def _finest_power(breaks: Sequence[float]) -> int:
    """Return the power of ten of the last digit that is kept of values far below the first break."""
    return math.floor(math.log10(min((abs(one) for one in breaks if one), default=1))) - 2


def _two_figure_index(values: Array, finest: int) -> Array:
    """Return the index of each value's nearest number of two significant figures, counted from zero.

    In units of 10 ** `finest`, those numbers are 0, 1, ... 99, 100, 110, ... 990, 1000, 1100 and so on.
    """
    sizes = np.abs(values.astype("f8")) / 10.0**finest
    decades = np.floor(np.log10(np.maximum(sizes, 10))) - 1
    return np.sign(values) * (STEPS_PER_DECADE * decades + np.round(sizes / 10**decades))


def _two_figure_value(index: int, finest: int) -> float:
    """Return the number that has that index. This is the inverse of `_two_figure_index`."""
    decade = max((abs(index) - 10) // STEPS_PER_DECADE, 0)
    return math.copysign(float(f"{abs(index) - STEPS_PER_DECADE * decade}e{finest + decade}"), index)


def _compress_codes(codes: Array) -> str:
    """Return the 16-bit codes as compressed differences from cell to cell, in Base64."""
    # Neighbours are alike, so steps from cell to cell are small, and their high bytes nearly all zero.
    steps = np.diff(codes.ravel(), prepend=np.uint16(0)) + np.uint16(128)
    byte_pairs = steps.astype("<u2").view("u1").reshape(-1, 2)
    low_bytes_then_high = byte_pairs.T.tobytes()
    return deflate_to_base64(low_bytes_then_high, zlib.Z_RLE)


def pack_raster(
    values: Array, cell_classes: Array, beyond: Array, breaks: Sequence[float], holding: CellContent
) -> dict[str, Any]:
    """Return the page's form of (frame, row, column) values and their classes.

    Cells that are `beyond` the species' range hold neither.
    """
    finest, known = _finest_power(breaks), np.isfinite(values) & np.isfinite(cell_classes) & ~beyond

    def keys_of(frame: int) -> Array:
        """Return an integer for each known cell that combines its rounded value and its class."""
        own = values[frame][known[frame]]
        indices: Array | int = 0
        if holding == "rounded":
            indices = _two_figure_index(own, finest)
        elif holding != "classes":
            indices = np.round(own)
        return (np.multiply(indices, MAX_CLASSES, dtype="f8") + cell_classes[frame][known[frame]]).astype(
            "i4"
        )

    keys = np.concatenate([keys_of(frame) for frame in range(len(values))])
    entries = np.unique(keys)
    codes = np.full(values.shape, NO_VALUE, "u2")
    codes[known] = FIRST_ENTRY + np.searchsorted(entries, keys)
    codes[:, beyond] = BEYOND_RANGE
    indices, entry_classes = np.divmod(entries, MAX_CLASSES)
    raster = {"holding": holding, "classes": entry_classes.tolist(), "codes": _compress_codes(codes)}
    if holding == "rounded":
        shown = [_two_figure_value(index, finest) for index in indices.tolist()]
        # 249.7 rounds to where the next class starts, and so is read out as "just under 250".
        sides = np.sign(entry_classes - classes(np.array(shown), breaks)).astype(int)
        return raster | {"values": shown, "sides": sides.tolist()}
    return raster if holding == "classes" else raster | {"values": indices.tolist()}
