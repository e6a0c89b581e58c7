"""Evenly spaced table axes, and interpolation along them inside kernels."""

from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import step


class Axis(NamedTuple):
    start: float
    steps_per_unit: float
    steps: int


def axis_over(low: float, high: float, steps: int) -> Axis:
    return Axis(float(low), steps / float(high - low), steps)


def nodes(axis: Axis) -> Floats:
    return axis.start + np.arange(axis.steps + 1) / axis.steps_per_unit


@step
def locate(axis: Axis, value: float) -> tuple[int, float]:
    """The node below `value` and the way to the next; values off the axis take its ends."""
    place = min(max((value - axis.start) * axis.steps_per_unit, 0.0), float(axis.steps))
    node = min(int(place), axis.steps - 1)
    return node, place - node


@step
def between(low: float, high: float, way: float) -> float:
    return low + (high - low) * way
