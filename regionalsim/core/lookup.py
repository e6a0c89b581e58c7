"""Evenly spaced table axes, and interpolation along them inside kernels."""

from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import step


class Axis(NamedTuple):
    """An evenly spaced axis of a lookup table, which has `steps` + 1 nodes from `start` on."""

    start: float
    steps_per_unit: float
    steps: int


def axis_over(low: float, high: float, steps: int) -> Axis:
    """Return the axis from `low` to `high` in that many equal steps."""
    return Axis(float(low), steps / float(high - low), steps)


def nodes(axis: Axis) -> Floats:
    """Return the value at each node of the axis."""
    return axis.start + np.arange(axis.steps + 1) / axis.steps_per_unit


@step
def locate(axis: Axis, value: float) -> tuple[int, float]:
    """Return the index of the node below `value`, and the fraction (0-1) of the step to the next.

    A value beyond the axis is taken to be at its nearest end.
    """
    place = min(max((value - axis.start) * axis.steps_per_unit, 0.0), float(axis.steps))
    node = min(int(place), axis.steps - 1)
    return node, place - node


@step
def interpolate(low: float, high: float, fraction: float) -> float:
    """Return the value that lies a `fraction` (0-1) of the distance from `low` to `high`."""
    return low + (high - low) * fraction
