"""Add up localities' surveys and work. Totals are all that an issue publishes of them."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from flows.config.settings import SurveyRules
from flows.issue.surveys.actions import Action, Assessment, Evidence
from flows.issue.surveys.infestation import Index, infestation_index
from grids.errors import as_input_error
from grids.tables.surveys import Survey

Key = TypeVar("Key", bound=str | tuple[str, ...])
RECENT = (Evidence.CURRENT, Evidence.SPRAYED_SINCE, Evidence.MAYBE_SPRAYED)
FEWEST_PUBLISHED = 10  # houses inspected


class Withheld(NamedTuple):
    """The localities, by their main rows, that each kind of published sum leaves out."""

    latest: frozenset[int] = frozenset()  # and so their amounts of work, which may be the same counts
    current: frozenset[int] = frozenset()
    yearly: frozenset[int] = frozenset()


NOTHING_WITHHELD = Withheld()


class Counts(BaseModel):
    """The sums over one survey of each of several localities."""

    model_config = ConfigDict(frozen=True)

    localities: int = 0
    inspected: int = 0
    infested: int = 0
    withheld: int = 0  # further localities, whose surveys are not in the sums

    @classmethod
    def of(cls, surveys: Iterable[Survey | None]) -> Self:
        found = list(filter(None, surveys))
        return cls(
            localities=len(found),
            inspected=sum(one.inspected for one in found),
            infested=sum(one.infested for one in found),
        )

    @classmethod
    def of_latest(cls, assessments: Iterable[Assessment], withheld: frozenset[int]) -> Self:
        """Return the sums of the latest surveys, less those of the `withheld` localities."""
        surveyed = [one.locality for one in assessments if one.locality.latest]
        shown = [one.latest for one in surveyed if one.main_row not in withheld]
        return cls.of(shown).model_copy(update={"withheld": len(surveyed) - len(shown)})

    @property
    def surveyed(self) -> int:
        """The number of localities, with those withheld."""
        return self.localities + self.withheld

    @property
    def is_withheld(self) -> bool:
        """Whether there are surveys, and all are left out."""
        return self.withheld > 0 and not self.localities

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
    withheld_visits: int = 0  # localities with work due that is not in the amounts
    withheld_sprays: int = 0  # those of them that are to be sprayed
    team_days: float = 0
    rank: int | None = None  # among the places of its level with houses to spray

    @property
    def needs_spraying(self) -> bool:
        return self.to_spray + self.withheld_sprays > 0

    @property
    def has_more_work(self) -> bool:
        """Whether the houses to visit and the team-days are lower limits."""
        return self.undercounted + self.withheld_visits > 0

    @property
    def has_more_spraying(self) -> bool:
        """Whether the houses to spray are a lower limit."""
        return self.undercounted_sprays + self.withheld_sprays > 0

    def localities_to(self, *actions: Action) -> int:
        """Return the number of localities where any of these is due now."""
        return sum(self.due.get(action, 0) for action in actions)


def add_up(assessments: Sequence[Assessment], withheld: Withheld = NOTHING_WITHHELD) -> SurveyTotals:
    """Return the totals of these localities.

    The counts of one without a position are left out, since its row may be the table's own total.
    """
    placed = [one for one in assessments if not math.isnan(one.locality.lat)]
    shown = [one for one in assessments if one.locality.main_row not in withheld.latest]
    hidden = [one for one in assessments if one.locality.main_row in withheld.latest]
    latest = [one.locality.latest for one in placed if one.locality.main_row not in withheld.latest]
    years = [one.when.first.year for one in latest if one and one.when]
    by_year: dict[int, list[Survey]] = defaultdict(list)
    for one in (one for one in placed if one.locality.main_row not in withheld.yearly):
        for year, survey in {its.when.first.year: its for its in one.locality.surveys if its.when}.items():
            by_year[year].append(survey)
    return SurveyTotals(
        localities=len(assessments),
        latest=Counts.of_latest(placed, withheld.latest),
        years=(min(years), max(years)) if years else None,
        current=Counts.of_latest(
            (one for one in placed if one.evidence is Evidence.CURRENT), withheld.current
        ),
        recent=sum(one.evidence in RECENT for one in assessments),
        by_year={year: Counts.of(by_year[year]) for year in sorted(by_year)},
        due=Counter(sorted(one.action for one in assessments if one.due is None)),
        to_visit=sum(one.to_visit for one in shown),
        to_spray=sum(one.to_spray for one in shown),
        undercounted=sum(one.is_undercounted for one in shown),
        undercounted_sprays=sum(one.is_undercounted and one.to_spray > 0 for one in shown),
        withheld_visits=sum(one.to_visit > 0 for one in hidden),
        withheld_sprays=sum(one.to_spray > 0 for one in hidden),
        team_days=round(sum(one.team_days for one in shown), 1),
    )


def too_few_to_publish(assessments: Sequence[Assessment], areas: Sequence[Hashable]) -> Withheld:
    """Return the localities whose area has too few houses inspected, given each one's smallest area.

    They are left out of the larger areas' sums too, so that no subtraction gives their counts. So are an
    area's current surveys, or its years, if they would set a few of its houses apart.
    """
    members = defaultdict(list)
    for one, area in zip(assessments, areas, strict=True):
        if one.locality.latest:
            members[area].append(one)

    def any_too_few(*counts: int) -> bool:
        return any(0 < count < FEWEST_PUBLISHED for count in counts)

    latest, current, yearly = set[int](), set[int](), set[int]()
    for own in members.values():
        totals, rows = add_up(own), {one.locality.main_row for one in own}
        houses, still_current = totals.latest.inspected, totals.current.inspected
        by_year = [one.inspected for one in totals.by_year.values()]
        if any_too_few(houses):
            latest |= rows
        if any_too_few(houses, still_current, houses - still_current):
            current |= rows
        # A year's sum is made of surveys that are still the latest, and of those since replaced.
        replaced = Counter({year: one.inspected for year, one in totals.by_year.items()})
        still_latest = Counter[int]()
        for survey in (one.locality.latest for one in own):
            if survey and survey.when:
                still_latest[survey.when.first.year] += survey.inspected
        if any_too_few(houses, *by_year, *still_latest.values(), *(replaced - still_latest).values()):
            yearly |= rows
    return Withheld(frozenset(latest), frozenset(current), frozenset(yearly))


def ranked_totals(
    by_place: Mapping[Key, Sequence[Assessment]], withheld: Withheld = NOTHING_WITHHELD
) -> dict[Key, SurveyTotals]:
    """Return each place's totals. Those with houses to spray are ranked as their first localities are.

    Places whose only localities to spray are withheld come last, in an order that tells nothing of them.
    """
    totals = {key: add_up(by_place[key], withheld) for key in sorted(by_place)}

    def priority(key: Key) -> tuple[float, ...]:
        shown = (one for one in by_place[key] if one.locality.main_row not in withheld.latest)
        return min(
            ((*one.urgency, one.locality.rows[0]) for one in shown if one.to_spray), default=(math.inf,)
        )

    order = sorted((key for key, one in totals.items() if one.needs_spraying), key=priority)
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
