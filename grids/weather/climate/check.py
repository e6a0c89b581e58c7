"""The last guard, for mistakes that no metadata shows: weather against its place's climatology.

The whole record is judged, and so is each year and month, since one file among many may be the wrong one.
docs/weather.md gives the limits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array
from grids.weather.climate.climatology import Surroundings, Usual, harmonics, is_covered
from grids.weather.climate.departures import OVERRIDE, Aspect, Departure, Size
from grids.weather.climate.samples import Sample

NEARLY_A_YEAR = 330  # days

# Times the usual rain. The mm that go with them keep deserts and storms from counting.
LESSER_RAIN, GROSS_WET, GROSS_DRY = 2, 5, 6
DRY_MM, WET_MM = 100, 500
WETTEST_PLAIN = 4  # mm a day. More falls only on slopes, which have their rain shadows close by.
OWN_BIAS = 3  # times the usual: up to this, a record's own level is allowed for in judging its parts
# A drought has few wet days of a usual size, and a wrong unit as many as ever of an absurd one (mm).
TRACES, DRIZZLE, DELUGE, LEAST_WET_DAYS = 0.05, 1, 70, 20

LESSER_DEGREES, GROSS_DEGREES = 4, 12
SPELL_DEGREES = 30  # over the root of the days: what a hot or cold spell adds to those

LESSER_DAYS, GROSS_DAYS = 28, 50
LEAST_SWING = 2.5  # °C either side of the mean, for a year to have a warmest season

# Shares of the places: gross in enough to refuse, gross in enough to warn, and lesser in enough to warn.
WIDELY, LOCALLY, COMMONLY = 1 / 4, 1 / 20, 1 / 3


class Comparison(NamedTuple):
    """By place, in the units of `Aspect`."""

    found: Array
    usual: Array
    lesser: Array
    gross: Array


def _warmest_day(terms: Array) -> Array:
    return (np.arctan2(terms[:, 2], terms[:, 1]) * 365 / (2 * np.pi) - 1) % 365


@dataclass(frozen=True)
class Period:
    tas: Array
    pr: Array
    days: pd.DatetimeIndex
    around: Surroundings
    is_whole: bool  # one dry or warm year among others is no cause for a warning
    own_level: Array | float = 1  # the rain of the record's median year over the usual

    @property
    def is_long(self) -> bool:
        return len(self.days) >= NEARLY_A_YEAR

    def part(self, days: slice) -> "Period":
        return Period(self.tas[days], self.pr[days], self.days[days], self.around, is_whole=False)

    @cached_property
    def _rain(self) -> tuple[Array, Array]:
        return self.pr.sum(axis=0, dtype="f8"), np.count_nonzero(self.pr, axis=0)

    def _too_wet(self, usual: Usual) -> tuple[Array, Array]:
        total, wet_days = self._rain
        is_deluge = (wet_days >= LEAST_WET_DAYS) & (total > DELUGE * wet_days)
        most = np.where(is_deluge, usual.typical, usual.most) * np.maximum(self.own_level, 1) * len(self.days)
        lesser = total > GROSS_WET * most + WET_MM
        gross = lesser if self.is_long else total > GROSS_WET * most + 3 * WET_MM
        if self.is_whole:
            lesser = total > LESSER_RAIN * most + (DRY_MM if self.is_long else WET_MM)
        return lesser, gross

    def _too_dry(self, usual: Usual) -> tuple[Array, Array]:
        total, wet_days = self._rain
        least, typical = (
            np.minimum(mean, WETTEST_PLAIN) * np.minimum(self.own_level, 1) * len(self.days)
            for mean in usual[:2]
        )
        desert = DRY_MM * max(len(self.days) / 365, 1)  # the smooth climatology is too wet in dry valleys
        parched = (GROSS_DRY * total + 2 * desert < least) & self.is_long
        beyond_drought = (2 * GROSS_DRY * total + desert < least) | (len(self.days) >= 2 * NEARLY_A_YEAR)
        slight = GROSS_DRY * total + DRY_MM / 2 < (least if self.around.has_longitude else typical)
        traces = slight & (wet_days >= LEAST_WET_DAYS / 5) & (total < TRACES * wet_days)
        often = slight & (wet_days >= LEAST_WET_DAYS) & (len(self.days) > 31)
        drizzle = often & (total < DRIZZLE * wet_days)
        # A lone year without rain, or a season of drizzle, may be a blocked gauge.
        gross = (drizzle & (traces | self.is_long)) | (parched & beyond_drought & self.is_whole)
        lesser = parched | traces | (often & (total < 2 * DRIZZLE * wet_days))
        if self.is_whole:
            lesser |= LESSER_RAIN * total + (desert if self.is_long else 2 * desert) < least
        return lesser, gross

    def rain(self) -> Comparison:
        usual, length = self.around.usual("pr", self.days), len(self.days)
        lesser, gross = np.logical_or(self._too_wet(usual), self._too_dry(usual))
        shown = length if length <= 366 else 365.25
        return Comparison(shown * self._rain[0] / length, shown * usual.typical, lesser, gross)

    def temperature(self) -> Comparison:
        least, typical, most = self.around.usual("tas", self.days)
        mean = self.tas.mean(axis=0, dtype="f8")
        # Where the nodes differ there are mountains, whose peaks are colder than any node.
        relief = 2 * (most - least) if self.around.has_longitude else 0
        beyond = np.maximum(mean - most, least - relief - mean)
        if not self.is_long:
            beyond -= SPELL_DEGREES / math.sqrt(len(self.days))
        return Comparison(mean, typical, (beyond > LESSER_DEGREES) & self.is_whole, beyond > GROSS_DEGREES)

    def season(self) -> Comparison | None:
        if not self.is_long:
            return None
        own, usual = (np.linalg.pinv(harmonics(self.days)) @ self.tas).T, self.around.typical_terms("tas")
        swing, usual_swing = (np.hypot(terms[:, 1], terms[:, 2]) for terms in (own, usual))
        found, expected = _warmest_day(own), _warmest_day(usual)
        shift = (found - expected + 182.5) % 365 - 182.5
        known = (swing >= LEAST_SWING) & (usual_swing >= LEAST_SWING)
        lesser = known & (abs(shift) > LESSER_DAYS) & self.is_whole
        centre = (expected + 182.5) % 365 - 182.5  # so that medians do not straddle the new year
        return Comparison(
            centre + shift % 365 if np.median(abs(shift)) > 90 else centre + shift,
            centre,
            lesser,
            known & (abs(shift) > GROSS_DAYS),
        )

    def comparisons(self) -> dict[Aspect, Comparison]:
        found = {
            Aspect.RAIN: self.rain(),
            Aspect.TEMPERATURE: self.temperature(),
            Aspect.SEASON: self.season(),
        }
        return {aspect: one for aspect, one in found.items() if one is not None}

    def departures(self) -> Iterator[Departure]:
        for aspect, (found, usual, lesser, gross) in self.comparisons().items():
            if gross.mean() >= WIDELY:
                size, places = Size.GROSS, gross
            elif (lesser | gross).mean() >= COMMONLY:
                size, places = Size.LESSER, lesser | gross
            elif gross.mean() >= LOCALLY:
                size, places = Size.LESSER, gross
            else:
                continue
            # Of one side alone, lest too much and too little average to the usual.
            above = places & (found > usual)
            places = above if 2 * above.sum() >= places.sum() else places & ~above
            own, normal = (float(np.median(values[places])) for values in (found, usual))
            yield Departure(aspect, size, self.days[0], self.days[-1], own, normal, float(places.mean()))


def _stretches(keys: pd.Index) -> list[slice]:
    """Of equal keys, the latest first."""
    edges = [0, *np.flatnonzero(np.diff(keys)) + 1, len(keys)]
    return list(map(slice, edges[:-1], edges[1:]))[::-1]


@dataclass(frozen=True)
class ClimateCheck:
    sample: Sample  # without gaps

    @cached_property
    def _covered(self) -> Array:
        return is_covered(self.sample.lat, self.sample.lon)

    @property
    def unchecked_share(self) -> float:
        """Of the places, outside the climatology's area."""
        return 1 - float(self._covered.mean()) if self._covered.size else 1

    @cached_property
    def whole(self) -> Period | None:
        """Of the places that can be checked, if any."""
        if not self._covered.any():
            return None
        tas, pr, days, lat, lon = self.sample.at(self._covered)
        return Period(tas, pr, days, Surroundings(lat, lon), is_whole=True)

    def _periods(self) -> Iterator[Period]:
        if whole := self.whole:
            years, months = (
                list(map(whole.part, _stretches(keys))) for keys in (whole.days.year, whole.days.month)
            )
            levels = [
                rain.found / np.maximum(rain.usual, 1)
                for rain in (one.rain() for one in years if one.is_long)
            ]
            level = np.clip(np.median(levels, axis=0), 1 / OWN_BIAS, OWN_BIAS) if levels else 1
            yield whole
            yield from (replace(part, own_level=level) for part in (*years, *months))

    @cached_property
    def departures(self) -> list[Departure]:
        """For each aspect the worst, over its longest period and the latest of those."""
        found = [one for period in self._periods() for one in period.departures()]
        by_aspect = ([one for one in found if one.aspect is aspect] for aspect in Aspect)
        return [max(own, key=lambda one: one.size) for own in by_aspect if own]

    def refuse_gross(self) -> None:
        if gross := [str(one) for one in self.departures if one.size is Size.GROSS]:
            raise InputError(f"The weather is implausible for its place. {' '.join(gross)} {OVERRIDE}")
