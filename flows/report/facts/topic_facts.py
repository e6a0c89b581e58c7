"""From an issue's arrays to the figures of every place."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np
import xarray as xr

from flows.issue.metadata import CHANGE_DAYS, WEEK
from flows.issue.published import Issue, Subject
from flows.report.facts.overlay import Cells, Overlay
from flows.report.facts.place_facts import MOSTLY, Ahead, Change, Figures, Found, Normal, Status
from flows.report.facts.places import Level, Place, Places
from grids.space.grid import Array
from grids.space.zonal import Zones
from regionalsim.core.statistics import ABOVE_NORMAL, HIGH, LIKELY, classes, ratio_to
from regionalsim.core.variables import Skill, Variable
from regionalsim.forecast.outlook_variables import NORMAL_CURVES, Curve

OUTLOOK_LEADS = (30, 60, 90)


@dataclass(frozen=True)
class Facts:
    """One topic's table. Its rows are the whole region, then the provinces, then the districts."""

    subject: Subject
    rows: list[Figures]
    skill: Mapping[int, Skill]  # by the leads of the rows' outlook

    @property
    def whole(self) -> Figures:
        return self.rows[0]

    def level(self, level: Level) -> list[Figures]:
        return [row for row in self.rows if row.place.level == level]


def _outlook_leads(issue: Issue, subject: Subject) -> list[int]:
    """The usual ones; short of those, the last with a map; short of that, the horizon's last day."""
    mapped, horizon = issue.leads(subject), issue.metadata.horizon_days
    return [lead for lead in mapped if lead in OUTLOOK_LEADS] or mapped[-1:] or ([horizon] if horizon else [])


@dataclass(frozen=True)
class _Means:
    """A topic's arrays as means over the zones."""

    issue: Issue
    subject: Subject
    zones: Zones
    pool: Executor  # reading a series and averaging it both release the GIL

    def of_map(self, variable: Variable) -> Array:
        return self.zones.mean(self.issue.values(variable))

    def share_from(self, variable_classes: Array, first: int) -> Array:
        """Per cent of the area in that class or above."""
        return 100 * self.zones.mean(np.where(np.isnan(variable_classes), np.nan, variable_classes >= first))

    def _of_series(self, series: xr.DataArray) -> Array:
        return self.zones.mean(series.variable, rows_at_once=series.encoding["chunks"][1])

    def _of_curve(self, curve: Curve | None) -> Array | None:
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
        return {
            curve: self._as_normal(one) if curve in NORMAL_CURVES else one
            for curve, one in self._by_curve.items()
            if curve
        }

    @cached_property
    def course(self) -> Array:
        course, ahead = self._by_curve[None].copy(), slice(self.issue.today + 1, None)
        if "expected" in self.curves:
            course[:, ahead] = self.curves["expected"][:, ahead]
        return course

    @property
    def now(self) -> Array:
        return self.course[:, self.issue.today]

    def changes(self, before: Array, after: Array) -> list[Change]:
        return [Change(*pair, self.subject.risk.breaks) for pair in zip(before, after, strict=True)]

    def _with_a_normal(self) -> tuple[Array, Array]:
        """The cells that have one, and their share of each zone."""
        variable = self.issue.at_lead(self.subject, "percentile", 0)
        risk = self.issue.values(self.subject.risk)
        compared = np.isfinite(self.issue.values(variable) if variable else risk)
        return compared, self.zones.mean(np.where(np.isnan(risk), np.nan, compared))

    @cached_property
    def _course_without_a_normal(self) -> Array:
        """The series' means over the cells that have no normal."""
        series = self.issue.curve(self.subject, None)
        assert series is not None
        return replace(self, zones=self.zones.within(~self._with_a_normal()[0]))._of_series(series)

    def _as_normal(self, means: Array) -> Array:
        """So that it compares with the course, a cell without a normal counts as being at its own."""
        share = self._with_a_normal()[1]
        if (share < 1).any():
            others = np.nan_to_num(self._course_without_a_normal)
            means = share[:, None] * means + (1 - share[:, None]) * others
        return np.where(100 * share[:, None] >= MOSTLY, means, np.nan)

    def normals(self) -> list[Normal] | None:
        variable = self.issue.at_lead(self.subject, "percentile", 0)
        if variable is None:
            return None
        share = self._with_a_normal()[1]
        known = np.where(100 * share >= MOSTLY, 1, np.nan)
        percentile = known * self.of_map(variable)
        above = (
            known
            * share
            * self.share_from(classes(self.issue.values(variable), variable.breaks), ABOVE_NORMAL)
        )
        ratio = ratio_to(self.now, self.curves["normal_p50"][:, self.issue.today], self.subject.risk.breaks)
        return list(map(Normal, percentile, classes(percentile, variable.breaks), above, ratio))

    def found(self) -> list[Found] | None:
        variable, presence = self.subject.presence, self.subject.species.presence
        if variable is None or presence is None:
            return None
        index, share = (
            self.of_map(self.issue.variables[presence.index]),
            self.share_from(self.issue.values(variable), LIKELY),
        )
        return list(map(Found, index, classes(index, variable.breaks), share))

    def ahead(self, lead: int) -> list[Ahead]:
        value = self.course[:, self.issue.today + lead]
        variable = self.issue.at_lead(self.subject, "chance_high", lead)
        chances = list(self.of_map(variable)) if variable else [None] * len(value)
        risks = classes(value, self.subject.risk.breaks)
        return list(map(Ahead, value, risks, chances, self.changes(self.now, value)))


def _cells(issue: Issue, subject: Subject) -> Cells:
    risk = issue.values(subject.risk)
    presence = issue.values(subject.presence) if subject.presence else np.full_like(risk, np.nan)
    modelled, with_presence = np.isfinite(risk), np.isfinite(presence)
    in_range = (modelled | with_presence) & ~issue.beyond_range(subject.risk)
    return Cells(
        modelled, with_presence, in_range, in_range & (risk >= HIGH), in_range & (presence >= LIKELY)
    )


def _facts(issue: Issue, subject: Subject, places: Places, pool: Executor) -> Facts:
    risk_map, census = issue.values(subject.risk), subject.topic.census
    has_rural_census = census is not None and census.is_rural and census.name in places.censuses
    without_hosts = places.without(census.name) if census and has_rural_census else set()
    overlay = Overlay(places, subject.region, issue.grid, _cells(issue, subject), without_hosts)
    in_districts = overlay.share_in(
        [one for one in places.districts if overlay.status(one) in (Status.MODELLED, Status.NO_HOSTS)]
    )
    exposures = {}
    if census and census.name in places.censuses:
        exposures = overlay.exposures(census.name, with_presence=subject.presence is not None)

    means, leads = (
        _Means(issue, subject, overlay.in_range, pool),
        _outlook_leads(issue, subject),
    )
    risks, share_high = classes(means.now, subject.risk.breaks), means.share_from(risk_map, HIGH)
    risks_before = classes(means.course[:, issue.today - WEEK], subject.risk.breaks)
    changes, normals = means.changes(means.course[:, issue.today - CHANGE_DAYS], means.now), means.normals()
    outlooks, found = {lead: means.ahead(lead) for lead in leads}, means.found()
    read = (name for name in subject.topic.advice.reads if name in issue.variables)
    others = {name: means.of_map(issue.variables[name]) for name in read}

    def figures(row: int, place: Place) -> Figures:
        areas = overlay.areas(place)
        # Divide first: x / x is exactly 1, but 100 * x / x may fall short of 100.
        coverage = min(100 * (areas.modelled / place.area_km2), 100) if areas.modelled else 0.0
        in_range = 100 * (areas.in_range / (areas.modelled or math.nan))
        return Figures(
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
            exposure=exposures.get(place),
            found=found[row] if found else None,
            means={name: values[row] for name, values in others.items()},
            course=means.course[row],
            curves={curve: values[row] for curve, values in means.curves.items()},
        )

    rows = [figures(row, place) for row, place in enumerate(overlay.rows)]
    return Facts(subject, rows, {lead: issue.skill(subject, lead) for lead in leads})


def facts_of(issue: Issue, threads: int = 1) -> list[Facts]:
    """A table for each topic. All have the same provinces and districts, in the same order."""
    places = Places(issue.districts.table, issue.outlines)
    with ThreadPoolExecutor(threads) as pool:
        return [_facts(issue, subject, places, pool) for subject in issue.subjects]
