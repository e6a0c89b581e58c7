"""Parse fuzzy sets that are written as in the papers: ``Z(2,5)``, ``max(Z(0,136), S(320,365))``."""

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import pairwise

import numpy as np

from regionalsim.core.arrays import Floats, Values

GAUSS_REACH = 8  # widths from its centre, beyond which a Gaussian set's grade is about 1e-14 or less


@dataclass(frozen=True)
class FuzzySet:
    """A membership function, which is constant below `low` and above `high`."""

    membership: Callable[[Floats], Floats]
    low: float
    high: float

    def __call__(self, x: Values) -> Floats:
        return self.membership(np.asarray(x, dtype=float))


def rising_spline(x: Values, start: float, end: float) -> Floats:
    """Return S(start, end) at `x`: the quadratic spline that rises from 0 at `start` to 1 at `end`."""
    fraction = np.clip((x - start) / (end - start), 0.0, 1.0)
    return np.where(fraction < 0.5, 2 * fraction**2, 1 - 2 * (1 - fraction) ** 2)


def _trapezium(x: Floats, a: float, b: float, c: float, d: float) -> Floats:
    """Return the grade (0-1) at `x` of a set that rises from `a` to `b` and falls from `c` to `d`."""
    rise = (x - a) / (b - a) if b > a else 1.0 * (x >= a)
    fall = (d - x) / (d - c) if d > c else 1.0 * (x <= d)
    return np.clip(np.minimum(rise, fall), 0.0, 1.0)


def _basic_set(name: str, n: list[float]) -> FuzzySet:
    """Return the set of the shape `name` (S, Z, tri, trap or gauss) with the numbers `n`."""
    if name == "gauss" and len(n) == 2 and n[1] > 0:
        centre, width = n
        return FuzzySet(
            lambda x: np.exp(-0.5 * ((x - centre) / width) ** 2),
            centre - GAUSS_REACH * width,
            centre + GAUSS_REACH * width,
        )
    if len(n) != {"S": 2, "Z": 2, "tri": 3, "trap": 4}.get(name):
        raise ValueError("use S(a,b), Z(a,b), tri(a,b,c), trap(a,b,c,d) or gauss(centre,width)")
    if n[0] >= n[-1] or any(left > right for left, right in pairwise(n)):
        raise ValueError("its corners must rise from left to right")
    if name == "S":
        return FuzzySet(lambda x: rising_spline(x, *n), *n)
    if name == "Z":
        return FuzzySet(lambda x: 1 - rising_spline(x, *n), *n)
    return FuzzySet(lambda x: _trapezium(x, n[0], n[1], n[-2], n[-1]), n[0], n[-1])


def _set_from_syntax(node: ast.expr) -> FuzzySet:
    """Return the set that a parsed expression describes: a shape, or the min or max of several."""
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.args):
        raise ValueError("write a shape and its numbers, such as tri(2,5,10)")
    if node.func.id not in ("min", "max"):
        return _basic_set(node.func.id, [float(ast.literal_eval(number)) for number in node.args])
    parts = [_set_from_syntax(part) for part in node.args]
    combine = np.minimum if node.func.id == "min" else np.maximum
    return FuzzySet(
        lambda x: reduce(combine, [part(x) for part in parts]),
        min(part.low for part in parts),
        max(part.high for part in parts),
    )


@cache
def parse_set(text: str) -> FuzzySet:
    """Return the fuzzy set that `text` describes, or raise ValueError."""
    try:
        return _set_from_syntax(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, TypeError, ValueError) as error:
        raise ValueError(f"{text!r} is not a fuzzy set: {error}") from None


def span(sets: Iterable[str]) -> tuple[float, float]:
    """Return the lowest and highest input between which any of these sets changes."""
    parsed = [parse_set(text) for text in sets]
    return min(one.low for one in parsed), max(one.high for one in parsed)
