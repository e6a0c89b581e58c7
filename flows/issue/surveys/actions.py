"""Decide what each locality's surveys call for, how much work that is, and in what order to do it."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from fractions import Fraction

import pandas as pd

from flows.config.settings import SurveyRules
from flows.issue.surveys.infestation import Course, Index, course_between, infestation_index
from grids.tables.localities import Locality
from grids.tables.surveys import Survey


class Action(StrEnum):
    """What to do in a locality. The values are written in tables, in every language."""

    SPRAY_ALL = "spray_all"
    SPRAY_INFESTED = "spray_infested"
    INSPECT_AGAIN = "inspect_again"
    INSPECT_FIRST = "inspect_first"
    CHECK_ROWS = "check_rows"


class Evidence(Enum):
    """What a locality's latest survey is worth today."""

    CURRENT = auto()
    SPRAYED_SINCE = auto()
    MAYBE_SPRAYED = auto()  # it found vinchucas, and the dates do not say whether the spray came after
    TOO_OLD = auto()
    NEVER_SURVEYED = auto()
    IN_DOUBT = auto()  # a bad row may be newer, or the locality has no position


@dataclass(frozen=True)
class Assessment:
    """A locality with its action, and the work that is due there now."""

    locality: Locality
    evidence: Evidence
    action: Action
    due: dt.date | None  # of an inspection that is still to come
    to_inspect: int
    to_spray: int
    is_undercounted: bool  # every house is to be visited, and the table does not say how many there are
    team_days: float

    @property
    def to_visit(self) -> int:
        return self.to_inspect + self.to_spray

    @property
    def index(self) -> Index:
        """The latest survey's index, or NaNs."""
        return index_of(self.locality.latest)

    @property
    def urgency(self) -> tuple[float, float]:
        """A key that sorts the highest index first, and of two equal ones the surer."""
        return -self.index.percent, -self.index.low

    @property
    def course(self) -> Course | None:
        """The change between the last two surveys, or None if there are fewer."""
        surveys = self.locality.surveys
        return course_between(*map(index_of, surveys[-2:])) if len(surveys) > 1 else None

    @property
    def is_ordered_by_presence(self) -> bool:
        """Whether an inspection is due, and there is no recent survey to say how urgently."""
        return self.due is None and self.evidence in (Evidence.NEVER_SURVEYED, Evidence.TOO_OLD)


def index_of(survey: Survey | None) -> Index:
    """Return a survey's index, or NaNs if there is no survey."""
    return infestation_index(survey.infested, survey.inspected) if survey else infestation_index(0, 0)


def months_after(day: dt.date, months: int) -> dt.date:
    """Return the same day of a later month, or that month's last."""
    return (pd.Timestamp(day) + pd.DateOffset(months=months)).date()


def _evidence(locality: Locality, rules: SurveyRules, today: dt.date) -> Evidence:
    """Return what the latest survey is worth. One known only by its year is as old as that year."""
    if locality.is_in_doubt or math.isnan(locality.lat):
        return Evidence.IN_DOUBT
    if (latest := locality.latest) is None:
        return Evidence.NEVER_SURVEYED
    if latest.when and months_after(latest.when.first, rules.too_old_months) < today:
        return Evidence.TOO_OLD
    if (spray := locality.last_spray) is None or (latest.when and spray.last < latest.when.first):
        return Evidence.CURRENT
    if latest.when and spray.first >= latest.when.last:  # on one day, the inspection comes first
        return Evidence.SPRAYED_SINCE
    return Evidence.MAYBE_SPRAYED if latest.infested else Evidence.CURRENT


def _action(evidence: Evidence, latest: Survey | None, rules: SurveyRules) -> Action:
    """Return the action. Only a current survey that found vinchucas calls for spraying."""
    if evidence is Evidence.IN_DOUBT:
        return Action.CHECK_ROWS
    if latest is None:
        return Action.INSPECT_FIRST
    if evidence is not Evidence.CURRENT or not latest.infested:
        return Action.INSPECT_AGAIN
    reaches = Fraction(100 * latest.infested, latest.inspected) >= Fraction(str(rules.spray_all_percent))
    return Action.SPRAY_ALL if reaches else Action.SPRAY_INFESTED


def _next_inspection(locality: Locality, evidence: Evidence, rules: SurveyRules) -> dt.date | None:
    """Return the date of the next inspection, from the last survey or spray, or None if it cannot wait."""
    if evidence is Evidence.MAYBE_SPRAYED:
        return None
    surveyed = locality.latest.when if locality.latest and evidence is not Evidence.TOO_OLD else None
    visits = [visit.first for visit in (surveyed, locality.last_spray) if visit]
    return months_after(max(visits), rules.months_between_visits) if visits else None


def team_days(to_inspect: int, to_spray: int, rules: SurveyRules) -> float:
    """Return the days that one team needs, rounded up to a tenth."""
    days = to_inspect / rules.inspected_per_team_day + to_spray / rules.sprayed_per_team_day
    return math.ceil(round(10 * days, 9)) / 10


def assess(locality: Locality, rules: SurveyRules, today: dt.date) -> Assessment:
    """Return what the locality's surveys call for on that date."""
    evidence, latest = _evidence(locality, rules, today), locality.latest
    action = _action(evidence, latest, rules)
    due = _next_inspection(locality, evidence, rules) if action is Action.INSPECT_AGAIN else None
    due = due if due and due > today else None
    inspects = action in (Action.INSPECT_AGAIN, Action.INSPECT_FIRST) and due is None
    known_houses = locality.houses or (latest.inspected if latest else 0)
    to_inspect, to_spray = known_houses if inspects else 0, known_houses if action is Action.SPRAY_ALL else 0
    if latest and action is Action.SPRAY_INFESTED:
        to_spray = latest.infested
    return Assessment(
        locality=locality,
        evidence=evidence,
        action=action,
        due=due,
        to_inspect=to_inspect,
        to_spray=to_spray,
        is_undercounted=locality.houses is None and (inspects or action is Action.SPRAY_ALL),
        team_days=team_days(to_inspect, to_spray, rules),
    )


def _priority(one: Assessment, presence: float) -> tuple[float, ...]:
    """Return a key that sorts the most pressing locality first."""
    if one.action is Action.CHECK_ROWS:
        return (5,)
    if one.is_ordered_by_presence:
        return (2, math.inf if math.isnan(presence) else -presence)
    measured = one.urgency
    if one.due:
        return (4, one.due.toordinal(), *measured)
    if one.to_spray:
        return (0, *measured)
    return (1, *measured) if one.index.percent else (3,)


def work_order(assessments: Sequence[Assessment], presence: Sequence[float]) -> list[int]:
    """Return the localities' positions, the most pressing first. `presence` is each one's modelled index.

    Spraying comes first, by the measured index. Then come the inspections that are due: where infested
    houses were sprayed, where no survey is recent (by `presence`), and where none was infested. Last are
    those not yet due, and the localities whose rows need checking.
    """
    return sorted(range(len(assessments)), key=lambda at: _priority(assessments[at], presence[at]))
