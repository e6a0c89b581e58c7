"""Hold what `history` was asked to compare, and word what its products share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flows.issue.notes import LIMIT, remarks_among, warnings_among
from flows.issue.record import Record, RecordSeries
from flows.report.common.phrases import SEASON_NAMES, format_share, species_limits
from flows.report.facts.periods import Period, Periods, year_label
from flows.report.facts.place_facts import PlaceStatus
from flows.report.facts.place_history import Cover
from flows.report.facts.point_facts import PointStatus
from flows.report.facts.years import MIN_YEARS
from flows.report.places.listing import REASONS
from grids.space.grid import Array
from grids.tables.year_groups import YearGroups
from grids.weather.source_changes import SourceChange
from regionalsim.core.words import Text, Words, capitalised, text

MAX_CHANGES_NAMED = 5
FITTING_FIRST_MONTHS = range(5, 10)  # of a year that holds an episode's spring, summer and autumn
NO_FIGURES: dict[PlaceStatus | PointStatus, Text] = {
    **{status: reason for status, reason in REASONS.items() if status is not PointStatus.OK},
    PlaceStatus.OUTSIDE: text("status.outside"),
    PlaceStatus.NO_DATA: text("status.no_data"),
    PlaceStatus.NO_HOSTS: text("history.no_hosts"),
}


class NamedPlace(NamedTuple):
    """A province, a district or a user's point, whose code is its line in the user's file."""

    code: str
    name: str
    province: str = ""  # of a district


class PlaceSeries(NamedTuple):
    """One series in one place."""

    place: NamedPlace
    series: RecordSeries
    cover: Cover
    daily: Array  # NaN in the warm-up


@dataclass(frozen=True)
class Study:
    """A record, with the series, periods and groups of years to compare."""

    record: Record
    series: list[RecordSeries]
    periods: Periods
    groups: YearGroups | None
    words: Words

    @cached_property
    def warnings(self) -> list[str]:
        """The record's warnings, which head every product."""
        return list(map(self.words, warnings_among(self.record.metadata.notes)))

    @cached_property
    def is_provisional(self) -> Array:
        """Whether each period has a day whose weather may still be revised."""
        return self.periods.means(self.record.data["provisional"].values).values > 0

    def group_masks(self, periods: Periods) -> dict[str, Array]:
        """Return, for each group, which of the periods' years are in it."""
        years = self.groups.years if self.groups else {}
        return {name: np.isin(periods.years, own) for name, own in years.items()}

    def title(self, series: RecordSeries) -> str:
        """Return the series' title, with "if present" where its species has a map of presence."""
        presence = series.subject.species.presence if series.subject else None
        title = self.words(series.variable.title)
        return f"{title}, {self.words(presence.if_present).lower()}" if presence else title

    def step_name(self, step: str) -> str:
        """Return the name of a period within its year, such as "EW 26" or "June"."""
        words = self.words
        match self.periods.kind:
            case "epiweek":
                return words("history.week", number=step.removeprefix("EW"))
            case "month":
                return words.month(int(step))
            case "season":
                return words(SEASON_NAMES[step])
            case "year":
                return words("history.column.year").lower()
        return "/".join(reversed(step.split("-")))

    def period_name(self, period: Period) -> str:
        """Return the name of a period, such as "June 2026"."""
        year = period.label.partition("-")[0]
        if self.periods.kind == "day":
            return f"{period.start:%d/%m/%Y}"
        return year if self.periods.kind == "year" else f"{self.step_name(period.step)} {year}"

    def caveats(self, one: PlaceSeries) -> Iterator[str]:
        """Yield why a place has no figures, or what a reader must know before using them."""
        words, cover, subject = self.words, one.cover, one.series.subject
        limit = subject.species.range_limit if subject else None
        if cover.status in NO_FIGURES:
            yield capitalised(words(NO_FIGURES[cover.status])).removesuffix(".") + "."
        elif limit and cover.status in (PlaceStatus.BEYOND_RANGE, PointStatus.BEYOND_RANGE):
            yield words("status.beyond_range", beyond=capitalised(words(limit.beyond)))
        elif np.isnan(one.daily).all():
            yield words("history.all_warm_up")
        else:
            if cover.is_partly_modelled:
                yield words("status.partly")
            if limit and not cover.has_class:
                beyond, share = capitalised(words(limit.beyond)), format_share(cover.in_range, words)
                yield words("status.mostly_beyond_range", beyond=beyond, share=share)
            elif limit and cover.is_partly_beyond_range:
                yield words("status.partly_beyond_range", beyond=limit.beyond)
            if cover.is_species_unlikely:
                yield words("history.unlikely")

    def group_notes(self, words: Words) -> Iterator[str]:
        """Yield a sentence on each group's years in the record, and a warning that they are few."""
        for name, chosen in self.group_masks(self.periods).items():
            years = [
                year_label(one, self.periods.first_month) for one in np.array(self.periods.years)[chosen]
            ]
            yield words("history.group_years", group=name, count=len(years), years=", ".join(years) or "–")
        if self.groups:
            yield words("history.few_years")
        if self.groups and self.groups.is_enso:
            yield words("history.enso")
        yield from self.group_warnings(words)

    def group_warnings(self, words: Words) -> Iterator[str]:
        """Yield a warning if the years cut across the episodes of El Niño and La Niña."""
        if self.groups and self.groups.is_enso and self.periods.first_month not in FITTING_FIRST_MONTHS:
            yield words("history.enso_misfit")

    @property
    def source_changes(self) -> list[SourceChange]:
        return self.record.metadata.source_changes

    @cached_property
    def new_sources(self) -> list[str]:
        """The name of any source of weather that begins in each period, and else ""."""
        return [
            "; ".join(one.source for one in self.source_changes if period.start <= one.date <= period.end)
            for period in self.periods.each
        ]

    def source_warnings(self, words: Words) -> Iterator[str]:
        """Yield a sentence on the days when the weather's source changed, if there are any."""
        changes = [
            words("history.source_from", date=one.date, source=one.source) for one in self.source_changes
        ]
        if len(changes) > MAX_CHANGES_NAMED:
            changes[MAX_CHANGES_NAMED - 1 :] = [
                words("history.more_changes", count=len(changes) - MAX_CHANGES_NAMED + 1)
            ]
        if changes:
            yield words("history.source_changes", changes=changes)

    @property
    def sources(self) -> str:
        """The sentences that name the weather's sources, and say when they changed."""
        named = self.words("history.sources", sources="; ".join(self.record.metadata.weather_sources))
        return " ".join([named, *self.source_warnings(self.words)])

    def notes(self) -> list[str]:
        """Return the warnings, units, method, limits and licence notices that go with the tables."""
        words, issue, days = self.words, self.record.issue, self.record.days
        subjects = [one.subject for one in self.series if one.subject]
        lines = [
            *self.warnings,
            words("history.span", first=days[0], last=days[-1]),
            *(f"{one.name}: {self.title(one)} [{words(one.variable.unit)}]." for one in self.series),
            words("history.method", least=MIN_YEARS),
            *self.group_notes(words),
            words(LIMIT),
            *(species_limits(issue, words, subjects) if subjects else []),
            self.sources,
            *map(words, remarks_among([*self.record.metadata.notes, *issue.districts.notes])),
            *map(words, self.record.metadata.notices),
            issue.map_credits(words)[0],
        ]
        return list(dict.fromkeys(lines))
