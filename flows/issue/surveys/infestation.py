"""Calculate the infestation index, its interval and its change between two surveys."""

import math
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

CONFIDENCE = 0.95


class Index(NamedTuple):
    """The percentage of inspected houses that were infested, and the ends of its Wilson interval."""

    percent: float
    low: float
    high: float


class Course(Enum):
    """How the index changed from one survey to the next."""

    FELL = auto()
    UNCLEAR = auto()
    ROSE = auto()


@lru_cache(maxsize=65_536)
def infestation_index(infested: int, inspected: int) -> Index:
    """Return the index with its 95% Wilson interval, or NaNs if no house was inspected."""
    from scipy.stats import binomtest  # slow to load

    if not inspected:
        return Index(math.nan, math.nan, math.nan)
    low, high = binomtest(infested, inspected).proportion_ci(CONFIDENCE, "wilson")
    return Index(100 * infested / inspected, 100 * float(low), 100 * float(high))


def course_between(before: Index, after: Index) -> Course:
    """Return whether the index rose or fell by more than chance explains.

    That is so if Newcombe's interval of the difference, which joins the two Wilson intervals, excludes zero.
    """
    lower, higher = sorted((before, after))
    margin = math.hypot(higher.percent - higher.low, lower.high - lower.percent)
    if higher.percent - lower.percent <= margin:
        return Course.UNCLEAR
    return Course.ROSE if after.percent > before.percent else Course.FELL
