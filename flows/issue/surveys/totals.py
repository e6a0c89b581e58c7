"""Add up localities' surveys and work. Totals are all that an issue publishes of them."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict

from flows.config.settings import SurveyRules
from flows.issue.surveys.actions import Action, Assessment, Evidence
from flows.issue.surveys.infestation import Index, infestation_index
from grids.errors import as_input_error
from grids.tables.surveys import Survey

Key = TypeVar("Key", bound=str | tuple[str, ...])
RECENT = (Evidence.CURRENT, Evidence.SPRAYED_SINCE, Evidence.MAYBE_SPRAYED)


class Counts(BaseModel):
    """The sums over one survey of each of several localities."""

    model_config = ConfigDict(frozen=True)

    localities: int = 0
    inspected: int = 0
    infested: int = 0

    @classmethod
    def of(cls, surveys: Iterable[Survey | None]) -> Self:
        found = list(filter(None, surveys))
        return cls(
            localities=len(found),
            inspected=sum(one.inspected for one in found),
            infested=sum(one.infested for one in found),
        )

    @property
    def index(self) -> Index:
        """The index of all the houses together, as if they were one random sample."""
        return infestation_index(self.infested, self.inspected)


class SurveyTotals(BaseModel):
    """The totals of a district, a province or a region."""

    model_config = ConfigDict(frozen=True)

    localities: int = 0  # listed, whether surveyed or not
    latest: Counts = Counts()  # each locality's latest survey
    years: tuple[int, int] | None = None  # of the oldest and the newest of those
    current: Counts = Counts()  # those of them that are recent, with no spray since
    recent: int = 0  # localities with a recent survey, sprayed since or not
    by_year: dict[int, Counts] = {}  # each locality's last survey in the year
    due: dict[Action, int] = {}  # localities by what is due now
    to_visit: int = 0
    to_spray: int = 0
    undercounted: int = 0  # localities with work due and no count of their houses
    undercounted_sprays: int = 0  # those of them that are to be sprayed
    team_days: float = 0
    rank: int | None = None  # among the places of its level with houses to spray

    def localities_to(self, *actions: Action) -> int:
        """Return the number of localities where any of these is due now."""
        return sum(self.due.get(action, 0) for action in actions)


def add_up(assessments: Sequence[Assessment]) -> SurveyTotals:
    """Return the totals of these localities.

    The counts of one without a position are left out, since its row may be the table's own total.
    """
    placed = [one for one in assessments if not math.isnan(one.locality.lat)]
    latest = [one.locality.latest for one in placed]
    years = [one.when.first.year for one in latest if one and one.when]
    by_year: dict[int, list[Survey]] = defaultdict(list)
    for one in placed:
        for year, survey in {its.when.first.year: its for its in one.locality.surveys if its.when}.items():
            by_year[year].append(survey)
    return SurveyTotals(
        localities=len(assessments),
        latest=Counts.of(latest),
        years=(min(years), max(years)) if years else None,
        current=Counts.of(one.locality.latest for one in assessments if one.evidence is Evidence.CURRENT),
        recent=sum(one.evidence in RECENT for one in assessments),
        by_year={year: Counts.of(by_year[year]) for year in sorted(by_year)},
        due=Counter(sorted(one.action for one in assessments if one.due is None)),
        to_visit=sum(one.to_visit for one in assessments),
        to_spray=sum(one.to_spray for one in assessments),
        undercounted=sum(one.is_undercounted for one in assessments),
        undercounted_sprays=sum(one.is_undercounted and one.to_spray > 0 for one in assessments),
        team_days=round(sum(one.team_days for one in assessments), 1),
    )


def ranked_totals(by_place: Mapping[Key, Sequence[Assessment]]) -> dict[Key, SurveyTotals]:
    """Return each place's totals. Those with houses to spray are ranked by their current surveys' index."""
    totals = {key: add_up(by_place[key]) for key in sorted(by_place)}
    to_spray = (key for key, one in totals.items() if one.to_spray)
    order = sorted(to_spray, key=lambda key: totals[key].current.index[:2], reverse=True)
    return totals | {key: totals[key].model_copy(update={"rank": n}) for n, key in enumerate(order, 1)}


def spraying_order(totals: SurveyTotals) -> tuple[float, float]:
    """Return a key that sorts the places to spray by their rank, and then the others by their index."""
    return totals.rank or math.inf, -totals.latest.index.percent if totals.latest.inspected else math.inf


class IssueSurveys(BaseModel):
    """An issue's totals by place, with the rules that they follow."""

    model_config = ConfigDict(frozen=True)

    rules: SurveyRules
    has_dates: bool
    has_sprays: bool
    bad_rows: int
    outside: int  # localities with no position in the region
    boundaries: str  # a digest of the districts that were used
    region: SurveyTotals
    provinces: dict[str, SurveyTotals]  # by code
    districts: dict[str, SurveyTotals]

    def save(self, path: Path) -> None:
        path.write_text(self.model_dump_json(), "utf-8")

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """Read a file written by `save`, or return None if there is none."""
        with as_input_error(path.name):
            return cls.model_validate(json.loads(path.read_text("utf-8"))) if path.exists() else None
