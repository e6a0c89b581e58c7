"""From an issue's arrays to the figures of every place."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
import xarray as xr

from flows.issue.published import Issue, Subject
from flows.report.facts.figures import Ahead, Change, Figures, Normal, Status
from flows.report.facts.overlay import Overlay
from flows.report.facts.places import Level, Place, Places
from grids.space.grid import Array
from grids.space.zonal import Zones
from regionalsim.core.statistics import ABOVE_NORMAL, HIGH, classes, ratio_to
from regionalsim.core.variables import Skill, Variable
from regionalsim.forecast.outlook_variables import Curve

CHANGE_DAYS = 30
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

    def of_map(self, variable: Variable) -> Array:
        return self.zones.mean(self.issue.values(variable))

    def share_from(self, variable_classes: Array, first: int) -> Array:
        """Per cent of the area in that class or above."""
        return 100 * self.zones.mean(np.where(np.isnan(variable_classes), np.nan, variable_classes >= first))

    def _of_series(self, series: xr.DataArray) -> Array:
        return self.zones.mean(series.variable, rows_at_once=series.encoding["chunks"][1])

    @cached_property
    def curves(self) -> dict[Curve, Array]:
        found = {curve: self.issue.curve(self.subject, curve) for curve in get_args(Curve)}
        return {curve: self._of_series(series) for curve, series in found.items() if series is not None}

    @cached_property
    def course(self) -> Array:
        series = self.issue.curve(self.subject, None)
        assert series is not None
        course, ahead = self._of_series(series), slice(self.issue.today + 1, None)
        if "expected" in self.curves:
            course[:, ahead] = self.curves["expected"][:, ahead]
        return course

    @property
    def now(self) -> Array:
        return self.course[:, self.issue.today]

    def changes(self, before: Array, after: Array) -> list[Change]:
        return [Change(*pair, self.subject.risk.breaks) for pair in zip(before, after, strict=True)]

    def normals(self) -> list[Normal] | None:
        variable = self.issue.at_lead(self.subject, "percentile", 0)
        if variable is None:
            return None
        percentile = self.of_map(variable)
        above = self.share_from(classes(self.issue.values(variable), variable.breaks), ABOVE_NORMAL)
        ratio = ratio_to(self.now, self.curves["normal_p50"][:, self.issue.today], self.subject.risk.breaks)
        return list(map(Normal, percentile, classes(percentile, variable.breaks), above, ratio))

    def ahead(self, lead: int) -> list[Ahead]:
        value = self.course[:, self.issue.today + lead]
        variable = self.issue.at_lead(self.subject, "chance_high", lead)
        chances = list(self.of_map(variable)) if variable else [None] * len(value)
        risks = classes(value, self.subject.risk.breaks)
        return list(map(Ahead, value, risks, chances, self.changes(self.now, value)))


def _facts(issue: Issue, subject: Subject, places: Places) -> Facts:
    risk_map, census = issue.values(subject.risk), subject.topic.census
    overlay = Overlay(places, subject.region, issue.grid, risk_map)
    in_districts = overlay.share_in(places.districts)
    exposures = overlay.exposures(census.name) if census and census.name in places.censuses else {}

    means, leads = _Means(issue, subject, overlay.zones), _outlook_leads(issue, subject)
    risks, share_high = classes(means.now, subject.risk.breaks), means.share_from(risk_map, HIGH)
    changes, normals = means.changes(means.course[:, issue.today - CHANGE_DAYS], means.now), means.normals()
    outlooks = {lead: means.ahead(lead) for lead in leads}
    read = (name for name in subject.topic.advice.reads if name in issue.variables)
    others = {name: means.of_map(issue.variables[name]) for name in read}

    def figures(row: int, place: Place) -> Figures:
        areas = overlay.areas(place)
        coverage = min(100 * areas.modelled / place.area_km2, 100) if areas.modelled else 0.0
        return Figures(
            place=place,
            status=Status.judged(areas.inside > 0, coverage),
            coverage=coverage,
            in_districts=in_districts.get(place, math.nan),
            value=means.now[row],
            risk=risks[row],
            share_high=share_high[row],
            change=changes[row],
            normal=normals[row] if normals else None,
            ahead={lead: outlook[row] for lead, outlook in outlooks.items()},
            exposure=exposures.get(place),
            means={name: values[row] for name, values in others.items()},
            course=means.course[row],
            curves={curve: values[row] for curve, values in means.curves.items()},
        )

    rows = [figures(row, place) for row, place in enumerate(overlay.rows)]
    return Facts(subject, rows, {lead: issue.skill(subject, lead) for lead in leads})


def facts_of(issue: Issue) -> list[Facts]:
    """A table for each topic. All have the same provinces and districts, in the same order."""
    places = Places(issue.districts.table)
    return [_facts(issue, subject, places) for subject in issue.subjects]
