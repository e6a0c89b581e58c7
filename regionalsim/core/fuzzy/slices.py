"""Evaluate a Mamdani system on millions of points, a slice at a time, exactly as calling it would.

Min and max only choose among the weighted grades, and on a table's axes those are a few thousand. So
grades are replaced by their ranks, and each overlap's integral is looked up by rank.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Flags, Floats, Integers, Values
from regionalsim.core.compiled import kernel
from regionalsim.core.fuzzy.systems import ANY, Mamdani


class _RankedRules(NamedTuple):
    """A system's rules with each grade replaced by its rank among all the grades.

    Rules are grouped by their output, their weight and their set of the stepped input, which is the input
    that changes from slice to slice.
    """

    output: Integers  # by group
    stepped: Integers  # (slice, group): the rank of that set's grade
    others: Integers  # (group, point): the most that the group's other terms allow
    members: Flags  # (overlap, output)
    integrals: np.ndarray  # (overlap, rank)


@kernel
def _integrate(
    ranked: _RankedRules, slice_index: int, strengths: Integers, heights: Integers, totals: np.ndarray
) -> None:
    """Add each point's area and moment in slice `slice_index` to `totals`.

    `strengths` and `totals` must come as zeros. `heights` is scratch space.
    """
    for group in range(len(ranked.output)):
        limit, others, strength = (
            ranked.stepped[slice_index, group],
            ranked.others[group],
            strengths[ranked.output[group]],
        )
        if limit > 0:
            for point in range(len(totals)):
                strength[point] = max(strength[point], min(others[point], limit))
    for overlap in range(len(ranked.members)):
        integrals = ranked.integrals[overlap]
        for point in range(len(totals)):
            heights[point] = len(integrals) - 1
        for output in range(len(strengths)):
            if ranked.members[overlap, output]:
                strength = strengths[output]
                for point in range(len(totals)):
                    heights[point] = min(heights[point], strength[point])
        for point in range(len(totals)):
            totals[point] += integrals[heights[point]]


def _rank_rules(
    system: Mamdani, grades: list[list[Floats]], along: int, shape: tuple[int, ...]
) -> _RankedRules:
    """Return the system's rules in terms of ranks, for slices along the input numbered `along`."""
    weights = {rule.weight for rule in system.rules}
    weighted = [weight * grade.ravel() for sets in grades for grade in sets for weight in weights]
    levels = np.unique(np.concatenate([[0.0], *weighted]))
    top = np.uint32(len(levels) - 1)

    def rank(i: int, number: int, weight: float) -> Integers:
        if number == ANY:
            return np.full(grades[i][0].shape, top)
        return levels.searchsorted(weight * grades[i][number - 1]).astype("u4")

    groups: dict[tuple[int, int, float], Integers] = {}
    for rule in system.rules:
        terms = [rank(i, number, rule.weight) for i, number in enumerate(rule.when) if i != along]
        key = rule.then - 1, rule.when[along], rule.weight
        groups[key] = np.maximum(groups.get(key, 0), reduce(np.minimum, terms, np.full(shape, top)))
    outputs = range(len(system.outputs))
    return _RankedRules(
        output=np.array([output for output, _, _ in groups]),
        stepped=np.column_stack([rank(along, number, weight) for _, number, weight in groups]),
        others=np.array([ranks.ravel() for ranks in groups.values()], "u4"),
        members=np.array([np.isin(outputs, overlap.outputs) for overlap in system.overlaps]),
        integrals=np.array([np.interp(levels, one.heights, one.integrals) for one in system.overlaps]),
    )


def evaluate_in_slices(system: Mamdani, *values: Values, along: int) -> Iterator[Floats]:
    """Yield `system(*values)` for each number of `values[along]` in turn. All values must be finite."""
    shape = np.broadcast_shapes(*(np.shape(value) for i, value in enumerate(values) if i != along))
    ranked = _rank_rules(system, system.grades(values), along, shape)
    points = ranked.others.shape[1]
    strengths, heights = np.empty((len(system.outputs), points), "u4"), np.empty(points, "u4")
    totals = np.empty(points, complex)
    for slice_index in range(len(ranked.stepped)):
        strengths.fill(0)
        totals.fill(0)
        _integrate(ranked, slice_index, strengths, heights, totals)
        yield system.centroids(totals).reshape(shape)
