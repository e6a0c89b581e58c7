"""Calculate the facts of every place from an issue's arrays."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr

from flows.issue.metadata import CHANGE_DAYS, WEEK
from flows.issue.published import Issue, Subject
from flows.issue.surveys.totals import SurveyTotals
from flows.report.facts.overlay import CellMasks, Overlay
from flows.report.facts.place_facts import (
    MOSTLY_PERCENT,
    LeadOutlook,
    NormalComparison,
    PlaceFacts,
    PlaceStatus,
    PresenceFacts,
    ValueChange,
)
from flows.report.facts.places import Level, PlaceHierarchy, ReportedPlace
from grids.space.grid import Array
from grids.space.zonal import Zones
from regionalsim.core.statistics import ABOVE_NORMAL, HIGH, LIKELY, classes, ratio_to
from regionalsim.core.variables import Skill, Variable
from regionalsim.forecast.outlook_variables import NORMAL_CURVES, Curve

OUTLOOK_LEADS = (30, 60, 90)


@dataclass(frozen=True)
class TopicFacts:
    """One topic's facts by place. The rows are the whole region, then the provinces, then the districts."""

    subject: Subject
    rows: list[PlaceFacts]
    skill: Mapping[int, Skill]  # by the leads of the rows' outlook
    zones: list[PlaceFacts]
    table_maps: list[Variable]  # the others whose means the tables give
    skill_soon: Mapping[int, Skill]  # by the shorter leads, which only the tables give

    @property
    def whole(self) -> PlaceFacts:
        """The row of the whole region."""
        return self.rows[0]

    def level(self, level: Level) -> list[PlaceFacts]:
        """Return the rows of the places at that level."""
        return [row for row in (*self.rows, *self.zones) if row.place.level == level]


def _outlook_leads(issue: Issue, subject: Subject) -> list[int]:
    """Return the leads to report, in days.

    They are those of `OUTLOOK_LEADS` that have maps, or else the last lead with a map, or else the horizon.
    """
    mapped, horizon = issue.leads(subject), issue.metadata.horizon_days
    return [lead for lead in mapped if lead in OUTLOOK_LEADS] or mapped[-1:] or ([horizon] if horizon else [])


@dataclass(frozen=True)
class _ZonalMeans:
    """Averages a topic's maps and series over the zones. Each result has the zones on its first axis."""

    issue: Issue
    subject: Subject
    zones: Zones
    pool: Executor  # reading a series and averaging it both release the GIL

    def of_map(self, variable: Variable) -> Array:
        return self.zones.mean(self.issue.values(variable))

    def percent_at_least(self, variable_classes: Array, first: int) -> Array:
        """Return the percentage of each zone's area that is in class `first` or above."""
        return 100 * self.zones.mean(np.where(np.isnan(variable_classes), np.nan, variable_classes >= first))

    def _of_series(self, series: xr.DataArray) -> Array:
        """Return the (zone, day) means of a (time, lat, lon) series."""
        return self.zones.mean(series.variable, rows_at_once=series.encoding["chunks"][1])

    def _of_curve(self, curve: Curve | None) -> Array | None:
        """Return the (zone, day) means of a curve, or None if the issue does not have it."""
        series = self.issue.curve(self.subject, curve)
        if series is None:
            return None
        # The outlook's curves are blank before the issue date.
        first = 0 if curve is None or curve in NORMAL_CURVES else self.issue.today
        return np.pad(self._of_series(series[first:]), ((0, 0), (first, 0)), constant_values=np.nan)

    @cached_property
    def _by_curve(self) -> dict[Curve | None, Array]:
        """The means of each curve that the issue has and, under None, of the series itself."""
        curves = (None, *get_args(Curve))
        means = zip(curves, self.pool.map(self._of_curve, curves), strict=True)
        return {curve: one for curve, one in means if one is not None}

    @cached_property
    def curves(self) -> dict[Curve, Array]:
        """The (zone, day) means of each curve of the outlook and of the normal, by place.

        A normal is adjusted by `_over_all_cells`, since some of a place's cells may have none.
        """
        return {
            curve: self._over_all_cells(one) if curve in NORMAL_CURVES else one
            for curve, one in self._by_curve.items()
            if curve
        }

    @cached_property
    def daily(self) -> Array:
        """The (zone, day) means of the series up to the issue date, and of the members' mean after it."""
        daily, ahead = self._by_curve[None].copy(), slice(self.issue.today + 1, None)
        if "expected" in self.curves:
            daily[:, ahead] = self.curves["expected"][:, ahead]
        return daily

    @property
    def now(self) -> Array:
        return self.daily[:, self.issue.today]

    def changes(self, before: Array, after: Array) -> list[ValueChange]:
        """Return each zone's change between two arrays of means."""
        return [ValueChange(*pair, self.subject.risk.breaks) for pair in zip(before, after, strict=True)]

    def _cells_with_a_normal(self) -> tuple[Array, Array]:
        """Return the mask of the cells that have a normal, and their share of each zone, from 0 to 1."""
        variable = self.issue.at_lead(self.subject, "percentile", 0)
        risk = self.issue.values(self.subject.risk)
        compared = np.isfinite(self.issue.values(variable) if variable else risk)
        return compared, self.zones.mean(np.where(np.isnan(risk), np.nan, compared))

    @cached_property
    def _series_without_a_normal(self) -> Array:
        """The series' means over the cells that have no normal."""
        series = self.issue.curve(self.subject, None)
        assert series is not None
        return replace(self, zones=self.zones.within(~self._cells_with_a_normal()[0]))._of_series(series)

    def _over_all_cells(self, means: Array) -> Array:
        """Return a normal curve's means over all cells, so that they compare with the series' means.

        A cell without a normal counts with its own value. A zone is NaN unless it mostly has a normal.
        """
        share = self._cells_with_a_normal()[1]
        if (share < 1).any():
            others = np.nan_to_num(self._series_without_a_normal)
            means = share[:, None] * means + (1 - share[:, None]) * others
        return np.where(100 * share[:, None] >= MOSTLY_PERCENT, means, np.nan)

    def normals(self) -> list[NormalComparison] | None:
        """Return how each zone compares with normal, or None if the issue has no normal."""
        variable = self.issue.at_lead(self.subject, "percentile", 0)
        if variable is None:
            return None
        share = self._cells_with_a_normal()[1]
        known = np.where(100 * share >= MOSTLY_PERCENT, 1, np.nan)
        percentile = known * self.of_map(variable)
        above = (
            known
            * share
            * self.percent_at_least(classes(self.issue.values(variable), variable.breaks), ABOVE_NORMAL)
        )
        ratio = ratio_to(self.now, self.curves["normal_p50"][:, self.issue.today], self.subject.risk.breaks)
        return list(map(NormalComparison, percentile, classes(percentile, variable.breaks), above, ratio))

    def presence(self) -> list[PresenceFacts] | None:
        """Return the species' presence in each zone, or None if the issue has no such map."""
        variable, presence = self.subject.presence, self.subject.species.presence
        if variable is None or presence is None:
            return None
        index, share = (
            self.of_map(self.issue.variables[presence.index]),
            self.percent_at_least(self.issue.values(variable), LIKELY),
        )
        return list(map(PresenceFacts, index, classes(index, variable.breaks), share))

    def ahead(self, lead: int) -> list[LeadOutlook]:
        """Return each zone's outlook for `lead` days ahead."""
        value = self.daily[:, self.issue.today + lead]
        variable = self.issue.at_lead(self.subject, "chance_high", lead)
        chances = list(self.of_map(variable)) if variable else [None] * len(value)
        risks = classes(value, self.subject.risk.breaks)
        return list(map(LeadOutlook, value, risks, chances, self.changes(self.now, value)))


def _cell_masks(issue: Issue, subject: Subject) -> CellMasks:
    """Return which cells are modelled, within range, at high risk, and likely to have the species."""
    risk = issue.values(subject.risk)
    presence = issue.values(subject.presence) if subject.presence else np.full_like(risk, np.nan)
    modelled, with_presence = np.isfinite(risk), np.isfinite(presence)
    in_range = (modelled | with_presence) & ~issue.beyond_range(subject.risk)
    return CellMasks(
        modelled, with_presence, in_range, in_range & (risk >= HIGH), in_range & (presence >= LIKELY)
    )


def overlay_of(issue: Issue, subject: Subject, places: PlaceHierarchy) -> Overlay:
    """Return the places laid over a topic's risk map."""
    census = subject.topic.census
    has_rural_census = census is not None and census.is_rural and census.name in places.censuses
    without_hosts = places.without_hosts(census.name) if census and has_rural_census else set()
    return Overlay(places, subject.region, issue.grid, _cell_masks(issue, subject), without_hosts)


def _with_ranks(presence: list[PresenceFacts], overlay: Overlay) -> list[PresenceFacts]:
    """Return the zones' presence, with each modelled district ranked among those of its province."""
    ranked = {
        row: place.province
        for row, place in enumerate(overlay.rows)
        if place.level == "districts" and place.province and overlay.status(place) is PlaceStatus.MODELLED
    }
    # Rounded, so that districts within one cell tie.
    indices = pd.Series({row: float(f"{presence[row].index:.6g}") for row in ranked}, dtype="f8")
    ranks = indices.groupby(ranked).rank(method="min", ascending=False)
    return [replace(one, rank=ranks.get(row, math.nan)) for row, one in enumerate(presence)]


def _survey_totals(issue: Issue, subject: Subject, place: ReportedPlace) -> SurveyTotals | None:
    """Return a place's totals, which are empty if it lists no locality, or None if the topic has none."""
    if issue.surveys is None or not subject.topic.takes_surveys or place.level == "zones":
        return None
    if place.level == "region":
        return issue.surveys.region
    by_code = issue.surveys.provinces if place.level == "provinces" else issue.surveys.districts
    return by_code.get(place.id, SurveyTotals())


def _topic_facts(issue: Issue, subject: Subject, places: PlaceHierarchy, pool: Executor) -> TopicFacts:
    """Return one topic's facts for the region, every province and every district."""
    risk_map, census = issue.values(subject.risk), subject.topic.census
    overlay = overlay_of(issue, subject, places)
    in_districts = overlay.percent_covered_by(
        [
            one
            for one in places.districts
            if overlay.status(one) in (PlaceStatus.MODELLED, PlaceStatus.NO_HOSTS)
        ]
    )
    exposures = {}
    if census and census.name in places.censuses:
        exposures = overlay.exposures(census.name, with_presence=subject.presence is not None)

    means = _ZonalMeans(issue, subject, overlay.in_range, pool)
    leads = _outlook_leads(issue, subject)
    risks, share_high = classes(means.now, subject.risk.breaks), means.percent_at_least(risk_map, HIGH)
    risks_before = classes(means.daily[:, issue.today - WEEK], subject.risk.breaks)
    changes, normals = means.changes(means.daily[:, issue.today - CHANGE_DAYS], means.now), means.normals()
    outlooks, presence = {lead: means.ahead(lead) for lead in leads}, means.presence()
    soon = {lead: means.ahead(lead) for lead in issue.leads(subject) if lead < min(leads)}
    read = (
        name
        for name in (*subject.topic.advice.needed_maps, *subject.topic.table_maps)
        if name in issue.variables
    )
    others = {name: means.of_map(issue.variables[name]) for name in read}
    maps = issue.benefit_maps(subject)
    benefits = None if maps is None else overlay.in_range.mean(maps)
    if presence:
        presence = _with_ranks(presence, overlay)

    def place_facts(row: int, place: ReportedPlace) -> PlaceFacts:
        """Return the facts of the place in that row of the overlay."""
        areas = overlay.areas(place)
        # Divide first: x / x is exactly 1, but 100 * x / x may fall short of 100.
        coverage = min(100 * (areas.modelled / place.area_km2), 100) if areas.modelled else 0.0
        in_range = 100 * (areas.in_range / (areas.modelled or math.nan))
        return PlaceFacts(
            place=place,
            status=overlay.status(place),
            coverage=coverage,
            in_range=in_range if issue.range_limit(subject.risk) else None,
            provinces=tuple(piece.province for piece in places.pieces.get(place, ())),
            in_districts=in_districts.get(place, math.nan),
            value=means.now[row],
            risk=risks[row],
            risk_a_week_ago=risks_before[row],
            share_high=share_high[row],
            change=changes[row],
            normal=normals[row] if normals else None,
            ahead={lead: outlook[row] for lead, outlook in outlooks.items()},
            soon={lead: outlook[row] for lead, outlook in soon.items()},
            exposure=exposures.get(place),
            presence=presence[row] if presence else None,
            means={name: values[row] for name, values in others.items()},
            benefit=None if benefits is None or np.isnan(benefits[row]).any() else benefits[row],
            daily=means.daily[row],
            curves={curve: values[row] for curve, values in means.curves.items()},
            surveys=_survey_totals(issue, subject, place),
        )

    rows = [place_facts(row, place) for row, place in enumerate(overlay.rows)]
    first_zone = len(rows) - len(places.zones)
    return TopicFacts(
        subject,
        rows=rows[:first_zone],
        skill={lead: issue.skill(subject, lead) for lead in leads},
        zones=rows[first_zone:],
        table_maps=[issue.variables[name] for name in subject.topic.table_maps if name in others],
        skill_soon={lead: issue.skill(subject, lead) for lead in soon},
    )


def facts_of(issue: Issue, threads: int = 1) -> list[TopicFacts]:
    """Return the facts of each topic. All have the same provinces and districts, in the same order."""
    places = PlaceHierarchy(issue.districts.table, issue.outlines)
    with ThreadPoolExecutor(threads) as pool:
        return [_topic_facts(issue, subject, places, pool) for subject in issue.subjects]
