"""Compress the models' states by leaving out their zeros. A colony's shrinks to under a tenth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from regionalsim.core.arrays import Integers
from regionalsim.core.compiled import kernel
from regionalsim.core.simulator import State


@kernel
def _pack(words: Integers, present: Integers, values: Integers, counts: Integers) -> int:
    """Fill `present`, `values` and `counts` from the non-zero `words`, and return their number."""
    total = 0
    for row in range(len(words)):
        for i in range(words.shape[1]):
            if words[row, i]:
                present[row, i >> 3] |= 1 << (i & 7)
                values[total] = words[row, i]
                counts[row] += 1
                total += 1
    return total


@kernel
def _unpack(present: Integers, values: Integers, words: Integers) -> None:
    """Write each of `values` into the zeroed `words`, at the places whose bit is set in `present`."""
    taken = 0
    for row in range(len(words)):
        for byte in range(present.shape[1]):
            bits = present[row, byte]
            if bits:
                for bit in range(8):
                    if bits >> bit & 1:
                        words[row, 8 * byte + bit] = values[taken]
                        taken += 1


def _as_words(states: State) -> Integers:
    """Return a view of the states as (cell, word) unsigned 8-byte integers."""
    return np.asarray(states.view("u8").reshape(len(states), states.itemsize // 8))


@dataclass(frozen=True)
class PackedStates:
    """The states of a row of cells, as 8-byte words with the zeros left out."""

    present: Integers  # (cell, byte): a bit for each word, set if the word is not zero
    values: Integers  # those words, cell after cell
    counts: Integers  # how many of them each cell has

    @classmethod
    def of(cls, states: State) -> Self:
        """Return the packed form of a row of states."""
        words = _as_words(states)
        bytes_per_cell = (words.shape[1] + 7) // 8
        present = np.zeros((len(words), bytes_per_cell), "u1")
        values, counts = np.empty(words.size, "u8"), np.zeros(len(words), "i8")
        total = _pack(words, present, values, counts)
        return cls(present, values[:total].copy(), counts)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Return the cells of all the parts, in order, as one."""
        return cls(
            np.concatenate([part.present for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.counts for part in parts]),
        )

    @cached_property
    def _starts(self) -> Integers:
        return np.concatenate([[0], np.cumsum(self.counts)])

    def unpacked(self, cells: slice, dtype: np.dtype) -> State:
        """Return the states of some of the cells."""
        present = self.present[cells]
        states = np.zeros(len(present), dtype)
        _unpack(present, self.values[self._starts[cells.start] :], _as_words(states))
        return states
