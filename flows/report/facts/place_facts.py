"""What is known of one topic in one place. A number that is not known is NaN."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from flows.report.facts.places import Place
from grids.space.grid import Array
from regionalsim.core.statistics import ABOVE_NORMAL, HIGH, negligible, ratio_to
from regionalsim.forecast.outlook_variables import Curve

# Per cent: of a place that must be modelled for it to be named, of an area that stands for all of it
# without remark, and the least change that is not called steady.
MOSTLY, NEARLY_ALL, STEADY = 50, 95, 10
# Per cent of a place's modelled area within the species' range: a mere fringe, and a part of a province
# that is worth naming.
FRINGE, SIZEABLE = 5, 25


class Status(Enum):
    """The one answer to whether a place is modelled."""

    OUTSIDE = auto()  # of the region; it has no figures, even where cells on the edge reach into it
    NO_DATA = auto()
    BEYOND_RANGE = auto()  # of the species, all of it; it has no figures either
    NO_HOSTS = auto()  # by the census; nor has this
    PARTLY = auto()  # its figures are of too little of it for it to be named or ranked
    MODELLED = auto()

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
    where_likely: float | None  # the same with the share where the species' presence is likely
    counted: float  # per cent of the modelled area that is in districts with a count


@dataclass(frozen=True)
class Found:
    """The species' presence."""

    index: float
    likelihood: float  # its class, from 1 for unlikely to 4
    share_likely: float  # per cent of the modelled area


@dataclass(frozen=True)
class Figures:
    """Means by area over the modelled part of the place, within the region and the species' range."""

    place: Place
    status: Status
    coverage: float  # per cent of the place that is modelled
    in_range: float | None  # per cent of that; None where the species has no limit
    in_districts: float  # per cent of the modelled area that the districts which can be named cover
    provinces: tuple[str, ...]  # that a district has pieces in
    value: float
    risk: float
    risk_a_week_ago: float
    share_high: float  # per cent of the modelled area
    change: Change  # over the last 30 days
    normal: Normal | None
    ahead: Mapping[int, Ahead]  # by lead, the soonest first
    exposure: Exposure | None
    found: Found | None
    means: Mapping[str, float]  # of the other maps that the topic's advice reads
    course: Array  # by day: the past, then the members' mean
    curves: Mapping[Curve, Array]

    @property
    def is_named_in_part(self) -> bool:
        """A province may be mostly beyond the range, and yet have more at risk than a small one within it."""
        is_modelled_province = self.place.level == "provinces" and self.coverage >= MOSTLY
        return self.status is Status.PARTLY and is_modelled_province and (self.in_range or 0) >= SIZEABLE

    @property
    def soon(self) -> Ahead | None:
        return next(iter(self.ahead.values()), None)

    @property
    def need(self) -> float:
        """The larger of the value now and in the first outlook."""
        return max(self.value, self.soon.value if self.soon else -math.inf)

    @property
    def is_worse_than_normal(self) -> bool:
        return self.risk >= HIGH and self.normal is not None and self.normal.standing >= ABOVE_NORMAL

    @property
    def is_urgent(self) -> bool:
        return self.risk >= HIGH or self.becomes_high

    @property
    def entered_high(self) -> bool:
        return self.risk_a_week_ago < HIGH <= self.risk

    @property
    def left_high(self) -> bool:
        return self.risk < HIGH <= self.risk_a_week_ago

    @property
    def becomes_high(self) -> bool:
        return self.soon is not None and self.risk < HIGH <= self.soon.risk
