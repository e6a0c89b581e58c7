"""Cells' values made small enough for a page. `map_cells.js` reads them back.

Each cell has a code, which stands for a class and a rounded value. The class is that of the value
before it was rounded, so the page never classifies anything.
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
Holding = Literal["classes", "rounded", "whole", "dates"]
NO_VALUE, BEYOND_RANGE, FIRST_ENTRY = 0, 1, 2
RUNGS_A_DECADE = 90  # 10, 11, ... 99
MOST_CLASSES = 256


def deflated(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    packer = zlib.compressobj(strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


def _finest_power(breaks: Sequence[float]) -> int:
    """Of ten, for the last digit of values far below the first break."""
    return math.floor(math.log10(min((abs(one) for one in breaks if one), default=1))) - 2


def _rungs(values: Array, finest: int) -> Array:
    """Each value's nearest among the numbers of two figures, counted from zero."""
    sizes = np.abs(values.astype("f8")) / 10.0**finest
    decades = np.floor(np.log10(np.maximum(sizes, 10))) - 1
    return np.sign(values) * (RUNGS_A_DECADE * decades + np.round(sizes / 10**decades))


def _on_rung(rung: int, finest: int) -> float:
    decade = max((abs(rung) - 10) // RUNGS_A_DECADE, 0)
    return math.copysign(float(f"{abs(rung) - RUNGS_A_DECADE * decade}e{finest + decade}"), rung)


def _stream(codes: Array) -> str:
    """Neighbours are alike, so steps from cell to cell are small, and their high bytes nearly all zero."""
    steps = np.diff(codes.ravel(), prepend=np.uint16(0)) + np.uint16(128)
    return deflated(steps.astype("<u2").view("u1").reshape(-1, 2).T.tobytes(), zlib.Z_RLE)


def packed(
    values: Array, cell_classes: Array, beyond: Array, breaks: Sequence[float], holding: Holding
) -> dict[str, Any]:
    """From (frame, row, column) values and their classes. Cells `beyond` the range hold neither."""
    finest, known = _finest_power(breaks), np.isfinite(values) & np.isfinite(cell_classes) & ~beyond

    def keys_of(frame: int) -> Array:
        own = values[frame][known[frame]]
        rungs = 0 if holding == "classes" else _rungs(own, finest) if holding == "rounded" else np.round(own)
        return (np.multiply(rungs, MOST_CLASSES, dtype="f8") + cell_classes[frame][known[frame]]).astype("i4")

    keys = np.concatenate([keys_of(frame) for frame in range(len(values))])
    entries = np.unique(keys)
    codes = np.full(values.shape, NO_VALUE, "u2")
    codes[known] = FIRST_ENTRY + np.searchsorted(entries, keys)
    codes[:, beyond] = BEYOND_RANGE
    rungs, entry_classes = np.divmod(entries, MOST_CLASSES)
    raster = {"holding": holding, "classes": entry_classes.tolist(), "codes": _stream(codes)}
    if holding == "rounded":
        shown = [_on_rung(rung, finest) for rung in rungs.tolist()]
        # 249.7 rounds to where the next class starts, and so is read out as "just under 250".
        sides = np.sign(entry_classes - classes(np.array(shown), breaks)).astype(int)
        return raster | {"values": shown, "sides": sides.tolist()}
    return raster if holding == "classes" else raster | {"values": rungs.tolist()}
