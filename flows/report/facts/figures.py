"""What is known of one topic in one place. A number that is not known is NaN."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np

from flows.report.facts.places import Place
from grids.space.grid import Array
from regionalsim.core.statistics import HIGH, negligible, ratio_to
from regionalsim.forecast.outlook_variables import Curve

# Per cent: of a place that must be modelled for it to be named, of an area that stands for all of it
# without remark, and the least change that is not called steady.
MOSTLY, NEARLY_ALL, STEADY = 50, 95, 10


class Status(Enum):
    """The one answer to whether a place is modelled."""

    OUTSIDE = auto()  # of the region; it has no figures, even where cells on the edge reach into it
    NO_DATA = auto()
    PARTLY = auto()  # its figures are of under half of it, so it is never named or ranked
    MODELLED = auto()

    @classmethod
    def judged(cls, in_region: bool, coverage: float) -> Self:
        if not in_region:
            return cls(cls.OUTSIDE)
        return cls(cls.MODELLED if coverage >= MOSTLY else cls.PARTLY if coverage > 0 else cls.NO_DATA)

    @property
    def has_figures(self) -> bool:
        return self in (Status.PARTLY, Status.MODELLED)


class Direction(Enum):
    FALLING = auto()
    STEADY = auto()
    RISING = auto()


@dataclass(frozen=True)
class Change:
    before: float
    after: float
    thresholds: tuple[float, ...]  # the topic's, which say what is negligible

    @property
    def amount(self) -> float:
        return self.after - self.before

    @property
    def percent(self) -> float:
        """NaN from a negligible base."""
        return 100 * float(ratio_to(np.array(self.amount), np.array(self.before), self.thresholds))

    @property
    def direction(self) -> Direction:
        least = STEADY / 100 * max(self.before, negligible(self.thresholds))
        if self.amount >= least:
            return Direction.RISING
        return Direction.FALLING if self.amount <= -least else Direction.STEADY


@dataclass(frozen=True)
class Normal:
    percentile: float
    standing: float  # its class, from 1 for well below normal to 5
    share_above: float  # per cent of the modelled area
    ratio: float


@dataclass(frozen=True)
class Ahead:
    """The members' mean at one lead. A mean of cells' medians would run low over a large area."""

    value: float
    risk: float
    chance_high: float | None  # per cent; None where the issue has no such map
    change: Change  # from the issue date


@dataclass(frozen=True)
class Exposure:
    census: float
    exposed: float  # the census times the share of each whole district at high risk or worse
    counted: float  # per cent of the modelled area that is in districts with a count


@dataclass(frozen=True)
class Figures:
    """Means over the modelled part of the place, within the region, weighted by area."""

    place: Place
    status: Status
    coverage: float  # per cent of the place that is modelled
    in_districts: float  # per cent of the modelled area that the districts given cover
    value: float
    risk: float
    share_high: float  # per cent of the modelled area
    change: Change  # over the last 30 days
    normal: Normal | None
    ahead: Mapping[int, Ahead]  # by lead, the soonest first
    exposure: Exposure | None
    means: Mapping[str, float]  # of the other maps that the topic's advice reads
    course: Array  # by day: the past, then the members' mean
    curves: Mapping[Curve, Array]

    @property
    def soon(self) -> Ahead | None:
        return next(iter(self.ahead.values()), None)

    @property
    def need(self) -> float:
        """What places are ranked by: the larger of the value now and in the first outlook."""
        return max(self.value, self.soon.value if self.soon else -math.inf)

    @property
    def is_urgent(self) -> bool:
        return self.risk >= HIGH or self.becomes_high

    @property
    def becomes_high(self) -> bool:
        return self.soon is not None and self.risk < HIGH <= self.soon.risk
