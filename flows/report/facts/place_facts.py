"""Define what is known of one topic in one place. A number that is not known is NaN."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from flows.issue.surveys.totals import SurveyTotals
from flows.report.facts.places import ReportedPlace
from grids.space.grid import Array
from regionalsim.core.statistics import ABOVE_NORMAL, HIGH, negligible_value, ratio_to
from regionalsim.forecast.outlook_variables import Curve

MOSTLY_PERCENT = 50  # a place is named only if this much of it is modelled
NEARLY_ALL_PERCENT = 95  # this much of an area stands for all of it, without a caveat
STEADY_PERCENT = 10  # a smaller change is called steady
NEAR_LIMIT_PERCENT = 5  # of the threshold of high risk
FRINGE_PERCENT = 5  # with less of its modelled area in range, a place counts as beyond the range
SIZEABLE_PERCENT = 25  # with this much of its modelled area in range, a province is named in part


def is_mostly_beyond_range(place: ReportedPlace, in_range: float | None) -> bool:
    """Return whether a province or zone has so small a percentage in range that a class would mislead."""
    return place.level in ("provinces", "zones") and (in_range or 100) < SIZEABLE_PERCENT


class PlaceStatus(Enum):
    """Whether a place is modelled and, if it is not, why."""

    OUTSIDE = auto()  # of the region; it has no figures, even where cells on the edge reach into it
    NO_DATA = auto()
    BEYOND_RANGE = auto()  # of the species, all of it; it has no figures
    NO_HOSTS = auto()  # according to the census; it has no figures
    PARTLY = auto()  # its figures are of too little of it for it to be named or ranked
    MODELLED = auto()

    @property
    def has_figures(self) -> bool:
        return self in (PlaceStatus.PARTLY, PlaceStatus.MODELLED)


class Direction(Enum):
    """Which way a value is moving."""

    FALLING = auto()
    STEADY = auto()
    RISING = auto()


@dataclass(frozen=True)
class ValueChange:
    """A topic's value on two dates."""

    before: float
    after: float
    thresholds: tuple[float, ...]  # the topic's, which say what is negligible

    @property
    def amount(self) -> float:
        return self.after - self.before

    @property
    def percent(self) -> float:
        """The change as a percentage of the earlier value, or NaN if that value is negligible."""
        return 100 * float(ratio_to(np.array(self.amount), np.array(self.before), self.thresholds))

    @property
    def direction(self) -> Direction:
        """Steady, unless the change is `STEADY_PERCENT` or more of the earlier value.

        An earlier value that is negligible counts as the largest negligible one.
        """
        least = STEADY_PERCENT / 100 * max(self.before, negligible_value(self.thresholds))
        if self.amount >= least:
            return Direction.RISING
        return Direction.FALLING if self.amount <= -least else Direction.STEADY


@dataclass(frozen=True)
class NormalComparison:
    """How the value on the issue date compares with the same date in past years."""

    percentile: float
    standing: float  # its class, from 1 for well below normal to 5
    share_above: float  # per cent of the modelled area
    ratio: float


@dataclass(frozen=True)
class LeadOutlook:
    """A place's outlook at one lead, from the mean of the ensemble's members.

    A mean of the cells' medians would run low over a large area.
    """

    value: float
    risk: float
    chance_high: float | None  # per cent; None where the issue has no such map
    change: ValueChange  # from the issue date


@dataclass(frozen=True)
class Exposure:
    """How many cattle or dwellings a place has, and how many of them are at risk."""

    census: float
    exposed: float  # the census times the share of each whole district at high risk or worse
    where_likely: float | None  # the same with the share where the species' presence is likely
    counted: float  # per cent of the modelled area that is in districts with a count


@dataclass(frozen=True)
class PresenceFacts:
    """How likely the species is to live in a place."""

    index: float
    likelihood: float  # its class, from 1 for unlikely to 4
    share_likely: float  # per cent of the modelled area
    rank: float = math.nan  # of a district among those of its province, from 1 for the highest index


@dataclass(frozen=True)
class PlaceFacts:
    """One topic's figures for one place.

    They are means by area over the modelled part of the place, within the region and the species' range.
    """

    place: ReportedPlace
    status: PlaceStatus
    coverage: float  # per cent of the place that is modelled
    in_range: float | None  # per cent of the modelled area; None where the species has no limit
    in_districts: float  # per cent of the modelled area that the districts which can be named cover
    provinces: tuple[str, ...]  # that a district has pieces in
    value: float  # on the issue date, in the topic's unit
    risk: float  # the value's class, from 1 for low to 4
    risk_a_week_ago: float
    share_high: float  # per cent of the modelled area
    change: ValueChange  # over the last 30 days
    normal: NormalComparison | None
    ahead: Mapping[int, LeadOutlook]  # by lead, the soonest first
    soon: Mapping[int, LeadOutlook]  # at the leads before those
    exposure: Exposure | None
    presence: PresenceFacts | None
    means: Mapping[str, float]  # of the other maps that the topic's advice and tables read
    benefit: Array | None  # (case, date): the reduction (%) of the yearly mean by one treatment
    daily: Array  # by day: the past, then the members' mean
    curves: Mapping[Curve, Array]
    surveys: SurveyTotals | None = None  # measured, over the whole place; None unless the topic has surveys

    @property
    def is_named_in_part(self) -> bool:
        """Whether this is a province that is mostly beyond the range, but has enough within it to name.

        Such a province may have more at risk than a small one that is wholly within the range.
        """
        is_modelled_province = self.place.level == "provinces" and self.coverage >= MOSTLY_PERCENT
        return (
            self.status is PlaceStatus.PARTLY
            and is_modelled_province
            and (self.in_range or 0) >= SIZEABLE_PERCENT
        )

    @property
    def first_outlook(self) -> LeadOutlook | None:
        """The outlook at the shortest lead, or None if there is no outlook."""
        return next(iter(self.ahead.values()), None)

    @property
    def highest_value(self) -> float:
        """The larger of the value now and in the first outlook."""
        return max(self.value, self.first_outlook.value if self.first_outlook else -math.inf)

    @property
    def is_worse_than_normal(self) -> bool:
        """Whether the risk is both high and above normal."""
        return self.risk >= HIGH and self.normal is not None and self.normal.standing >= ABOVE_NORMAL

    @property
    def is_urgent(self) -> bool:
        """Whether the risk is high now, or will be by the first outlook."""
        return self.risk >= HIGH or self.becomes_high

    @property
    def is_near_limit(self) -> bool:
        """Whether it crosses the limit of high risk, but only just, or only to cross back."""
        is_close = abs(100 * (self.value / self.change.thresholds[HIGH - 2] - 1)) <= NEAR_LIMIT_PERCENT
        crosses = self.entered_high or self.left_high or self.becomes_high
        return (crosses and is_close) or (self.left_high and self.becomes_high)

    @property
    def is_mostly_beyond_range(self) -> bool:
        return self.status.has_figures and is_mostly_beyond_range(self.place, self.in_range)

    @property
    def has_class(self) -> bool:
        return self.status.has_figures and not self.is_mostly_beyond_range

    @property
    def entered_high(self) -> bool:
        """Whether the risk has become high in the last week."""
        return self.risk_a_week_ago < HIGH <= self.risk

    @property
    def left_high(self) -> bool:
        """Whether the risk has stopped being high in the last week."""
        return self.risk < HIGH <= self.risk_a_week_ago

    @property
    def becomes_high(self) -> bool:
        """Whether the risk is not high now, but will be by the first outlook."""
        return self.first_outlook is not None and self.risk < HIGH <= self.first_outlook.risk
