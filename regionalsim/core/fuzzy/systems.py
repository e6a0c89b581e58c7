"""Mamdani and Takagi-Sugeno inference on arrays of any shape."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from regionalsim.core.arrays import Floats, Values
from regionalsim.core.errors import ModelInputError
from regionalsim.core.fuzzy.sets import parse_set

ANY = 0
UNIVERSE_POINTS = 2001


@dataclass(frozen=True)
class Rule:
    """A fuzzy rule: if each input is in the set numbered in `when`, the output is in set `then`.

    Sets count from 1, as in the papers; `ANY` leaves an input out of the rule.
    """

    when: tuple[int, ...]
    then: int
    weight: float = 1.0


def rule_row(row: str, *leading: int) -> list[Rule]:
    """Return the rules in one row of a printed table, such as ``1, 2x0.5, 3``.

    Each entry is the output set, with an optional weight, for one set of the last input. `leading` are the
    sets of the other inputs.
    """
    rules = []
    for column, entry in enumerate(row.split(","), 1):
        match = re.fullmatch(r"\s*(\d+)\s*(?:[x×*]\s*(\d*\.?\d+))?\s*", entry)
        if not match or float(match[2] or 1) > 1:
            raise ValueError(f"{row!r} is not a row of outputs with weights up to 1: '1, 2x0.5, 3'")
        rules.append(Rule((*leading, column), int(match[1]), float(match[2] or 1)))
    return rules


@dataclass(frozen=True)
class _Overlap:
    """The area (real part) and moment (imaginary part) that some output sets share, by clipping height."""

    outputs: tuple[int, ...]
    heights: Floats
    integrals: np.ndarray


@dataclass(frozen=True)
class Mamdani:
    """A Mamdani fuzzy system. AND and implication are min, aggregation is max, the output a centroid."""

    inputs: Sequence[Sequence[str]]
    outputs: Sequence[str]
    universe: tuple[float, float]
    rules: Sequence[Rule]

    def __post_init__(self) -> None:
        """Raise if there are no rules, or if a rule names a set that does not exist."""
        if not self.rules:
            raise self._no_rule_error()
        for rule in self.rules:
            has_valid_inputs = len(rule.when) == len(self.inputs) and all(
                0 <= number <= len(sets) for number, sets in zip(rule.when, self.inputs, strict=True)
            )
            if not (has_valid_inputs and any(rule.when) and 1 <= rule.then <= len(self.outputs)):
                raise ModelInputError(f"The rule {rule.when} -> {rule.then} names a missing set.")

    def __call__(self, *values: Values) -> Floats:
        """Return the system's output for one value or array for each input, broadcast together."""
        # The max of clipped sets is a signed sum of their overlaps (inclusion-exclusion), so no
        # point needs its own pass over the universe.
        strengths = self._strengths(values)
        total = np.zeros(np.broadcast_shapes(*map(np.shape, values)), complex)
        for overlap in self.overlaps:
            height = reduce(np.minimum, [strengths[output] for output in overlap.outputs])
            total += np.interp(height, overlap.heights, overlap.integrals)
        return self.centroids(total)

    def centroids(self, total: np.ndarray) -> Floats:
        """Return each point's centroid, from its area (real part) and moment (imaginary part)."""
        if np.any(total.real <= 0):
            raise self._no_rule_error()
        return total.imag / total.real

    def _no_rule_error(self) -> ModelInputError:
        return ModelInputError(f"No rule fires in part of the range of the sets {self.inputs}.")

    def grades(self, values: Sequence[Values]) -> list[list[Floats]]:
        """Return the membership grades (0-1) of the values, as a list by input and then by set."""
        return [
            [parse_set(text)(value) for text in sets] for value, sets in zip(values, self.inputs, strict=True)
        ]

    def _strengths(self, values: Sequence[Values]) -> list[Floats]:
        """Return, for each output set, the strength (0-1) of the strongest rule that leads to it."""
        grades = self.grades(values)
        strengths: list[Floats] = [np.zeros(()) for _ in self.outputs]
        for rule in self.rules:
            terms = [grades[i][number - 1] for i, number in enumerate(rule.when) if number != ANY]
            if all(term.any() for term in terms):
                fired = reduce(np.minimum, [rule.weight * term for term in terms])
                strengths[rule.then - 1] = np.maximum(strengths[rule.then - 1], fired)
        return strengths

    @cached_property
    def overlaps(self) -> list[_Overlap]:
        """The signed integrals of every group of output sets that overlap, single sets included."""
        if not (found := list(self._find_overlaps())):
            raise self._no_rule_error()
        return found

    def _find_overlaps(self) -> Iterator[_Overlap]:
        """Yield each overlap's integrals by clipping height, negated for an even number of sets."""
        x = np.linspace(*self.universe, UNIVERSE_POINTS)
        weights = 1 + 1j * x
        weights[[0, -1]] /= 2  # trapezium rule
        grades = [parse_set(text)(x) for text in self.outputs]
        for count in range(1, len(grades) + 1):
            for outputs in combinations(range(len(grades)), count):
                overlap_grades = np.min([grades[output] for output in outputs], axis=0)
                if not overlap_grades.any():
                    continue
                heights, level = np.unique(np.append(overlap_grades, 0.0), return_inverse=True)
                at_level = np.zeros(heights.size, complex)
                np.add.at(at_level, level[:-1], weights)
                clipped = at_level.sum() - at_level.cumsum()
                integrals = (at_level * heights).cumsum() + clipped * heights
                yield _Overlap(outputs, heights, integrals if count % 2 else -integrals)


@dataclass(frozen=True)
class TakagiSugeno:
    """A Takagi-Sugeno fuzzy system of one input, with a line (slope, intercept) for each set."""

    sets: Sequence[str]
    lines: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        if len(self.sets) != len(self.lines):
            raise ModelInputError(f"The sets {self.sets} need one (slope, intercept) each.")

    def __call__(self, value: Values) -> Floats:
        """Return the mean of the lines at `value`, weighted by its grade in each set."""
        grades = np.array([parse_set(text)(value) for text in self.sets])
        consequents = np.array([slope * value + intercept for slope, intercept in self.lines])
        if np.any(grades.sum(axis=0) <= 0):
            raise ModelInputError(f"No rule fires in part of the range of the sets {self.sets}.")
        return (grades * consequents).sum(axis=0) / grades.sum(axis=0)
