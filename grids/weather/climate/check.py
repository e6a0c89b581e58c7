"""A check of weather against its place's climatology, which catches mistakes that no metadata shows.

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
from grids.weather.climate.climatology import LocalClimatology, UsualRange, harmonics, is_covered
from grids.weather.climate.departures import OVERRIDE, Aspect, ClimateDeparture, Severity
from grids.weather.climate.samples import WeatherSample

NEARLY_A_YEAR = 330  # days

# Times the usual rain. The mm that go with them keep deserts and storms from counting.
LESSER_RAIN, GROSS_WET, GROSS_DRY = 2, 5, 6
DRY_MM, WET_MM = 100, 500
WETTEST_PLAIN = 4  # mm a day. More falls only on slopes, which have their rain shadows close by.
OWN_BIAS = 3  # times the usual: up to this, a record's own level is allowed for in judging its parts
# A drought has few wet days of a usual size, and a wrong unit as many as ever of an absurd one (mm).
TRACES, DRIZZLE, DELUGE, MIN_WET_DAYS = 0.05, 1, 70, 20

LESSER_DEGREES, GROSS_DEGREES = 4, 12
SPELL_DEGREES = 30  # over the root of the days: what a hot or cold spell adds to those

LESSER_DAYS, GROSS_DAYS = 28, 50
MIN_SWING = 2.5  # °C either side of the mean, for a year to have a warmest season

# Shares of the places: gross in enough to refuse, gross in enough to warn, and lesser in enough to warn.
WIDELY, LOCALLY, COMMONLY = 1 / 4, 1 / 20, 1 / 3
HALF_YEAR = 182.5  # days


class ClimateComparison(NamedTuple):
    """One aspect's found and usual values by place, in the units of `Aspect`, and which places depart."""

    found: Array
    usual: Array
    lesser: Array
    gross: Array


def _warmest_day(terms: Array) -> Array:
    """Return the day of the year, from 0, on which each (mean, cos, sin) annual harmonic peaks."""
    return (np.arctan2(terms[:, 2], terms[:, 1]) * 365 / (2 * np.pi) - 1) % 365


@dataclass(frozen=True)
class CheckedPeriod:
    """A stretch of (day, place) weather in °C and mm, with the climatology around its places."""

    tas: Array
    pr: Array
    days: pd.DatetimeIndex
    around: LocalClimatology
    is_whole: bool  # one dry or warm year among others is no cause for a warning
    own_level: Array | float = 1  # the rain of the record's median year over the usual

    @property
    def is_long(self) -> bool:
        return len(self.days) >= NEARLY_A_YEAR

    def part(self, days: slice) -> "CheckedPeriod":
        """Return a shorter period of the same places."""
        return CheckedPeriod(self.tas[days], self.pr[days], self.days[days], self.around, is_whole=False)

    @cached_property
    def _rain_totals(self) -> tuple[Array, Array]:
        """Return each place's total rain in mm, and its number of wet days."""
        return self.pr.sum(axis=0, dtype="f8"), np.count_nonzero(self.pr, axis=0)

    def _too_wet(self, usual: UsualRange) -> tuple[Array, Array]:
        """Return which places are somewhat too wet, and which grossly so."""
        total, wet_days = self._rain_totals
        is_deluge = (wet_days >= MIN_WET_DAYS) & (total > DELUGE * wet_days)
        highest_usual_mm = (
            np.where(is_deluge, usual.typical, usual.most) * np.maximum(self.own_level, 1) * len(self.days)
        )
        lesser = total > GROSS_WET * highest_usual_mm + WET_MM
        gross = lesser if self.is_long else total > GROSS_WET * highest_usual_mm + 3 * WET_MM
        if self.is_whole:
            lesser = total > LESSER_RAIN * highest_usual_mm + (DRY_MM if self.is_long else WET_MM)
        return lesser, gross

    def _too_dry(self, usual: UsualRange) -> tuple[Array, Array]:
        """Return which places are somewhat too dry, and which grossly so."""
        total, wet_days = self._rain_totals
        lowest_usual_mm, typical_mm = (
            np.minimum(mean, WETTEST_PLAIN) * np.minimum(self.own_level, 1) * len(self.days)
            for mean in usual[:2]
        )
        desert_margin_mm = DRY_MM * max(
            len(self.days) / 365, 1
        )  # the smooth climatology is too wet in dry valleys
        parched = (GROSS_DRY * total + 2 * desert_margin_mm < lowest_usual_mm) & self.is_long
        beyond_drought = (2 * GROSS_DRY * total + desert_margin_mm < lowest_usual_mm) | (
            len(self.days) >= 2 * NEARLY_A_YEAR
        )
        is_scant = GROSS_DRY * total + DRY_MM / 2 < (
            lowest_usual_mm if self.around.has_longitude else typical_mm
        )
        traces = is_scant & (wet_days >= MIN_WET_DAYS / 5) & (total < TRACES * wet_days)
        is_scant_but_frequent = is_scant & (wet_days >= MIN_WET_DAYS) & (len(self.days) > 31)
        drizzle = is_scant_but_frequent & (total < DRIZZLE * wet_days)
        # A lone year without rain, or a season of drizzle, may be a blocked gauge.
        gross = (drizzle & (traces | self.is_long)) | (parched & beyond_drought & self.is_whole)
        lesser = parched | traces | (is_scant_but_frequent & (total < 2 * DRIZZLE * wet_days))
        if self.is_whole:
            lesser |= (
                LESSER_RAIN * total + (desert_margin_mm if self.is_long else 2 * desert_margin_mm)
                < lowest_usual_mm
            )
        return lesser, gross

    def rain(self) -> ClimateComparison:
        """Compare the rain with the usual, in mm over the period, or in mm a year for a longer period."""
        usual, length = self.around.usual("pr", self.days), len(self.days)
        lesser, gross = np.logical_or(self._too_wet(usual), self._too_dry(usual))
        shown = length if length <= 366 else 365.25
        return ClimateComparison(shown * self._rain_totals[0] / length, shown * usual.typical, lesser, gross)

    def temperature(self) -> ClimateComparison:
        """Compare the mean temperature with the usual, in °C."""
        lowest_usual, typical, highest_usual = self.around.usual("tas", self.days)
        mean = self.tas.mean(axis=0, dtype="f8")
        # Where the nodes differ there are mountains, whose peaks are colder than any node.
        relief = 2 * (highest_usual - lowest_usual) if self.around.has_longitude else 0
        excess_degrees = np.maximum(mean - highest_usual, lowest_usual - relief - mean)
        if not self.is_long:
            excess_degrees -= SPELL_DEGREES / math.sqrt(len(self.days))
        return ClimateComparison(
            mean, typical, (excess_degrees > LESSER_DEGREES) & self.is_whole, excess_degrees > GROSS_DEGREES
        )

    def season(self) -> ClimateComparison | None:
        """Compare the warmest day of the year with the usual. Return None for much less than a year."""
        if not self.is_long:
            return None
        fit = np.linalg.pinv(harmonics(self.days)).astype("f4")  # or the weather is copied at twice its size
        observed_terms, usual_terms = (fit @ self.tas).T, self.around.typical_terms("tas")
        swing, usual_swing = (np.hypot(terms[:, 1], terms[:, 2]) for terms in (observed_terms, usual_terms))
        warmest_day, usual_warmest_day = _warmest_day(observed_terms), _warmest_day(usual_terms)
        shift = (warmest_day - usual_warmest_day + HALF_YEAR) % 365 - HALF_YEAR
        has_season = (swing >= MIN_SWING) & (usual_swing >= MIN_SWING)
        lesser = has_season & (abs(shift) > LESSER_DAYS) & self.is_whole
        centre = (
            usual_warmest_day + HALF_YEAR
        ) % 365 - HALF_YEAR  # so that medians do not straddle the new year
        return ClimateComparison(
            centre + shift % 365 if np.median(abs(shift)) > 90 else centre + shift,
            centre,
            lesser,
            has_season & (abs(shift) > GROSS_DAYS),
        )

    def comparisons(self) -> dict[Aspect, ClimateComparison]:
        """Return the comparison of each aspect that can be judged over this period."""
        found = {
            Aspect.RAIN: self.rain(),
            Aspect.TEMPERATURE: self.temperature(),
            Aspect.SEASON: self.season(),
        }
        return {aspect: one for aspect, one in found.items() if one is not None}

    def departures(self) -> Iterator[ClimateDeparture]:
        """Yield a departure for each aspect that is unusual in enough of the places."""
        for aspect, (observed, usual, lesser, gross) in self.comparisons().items():
            if gross.mean() >= WIDELY:
                severity, places = Severity.GROSS, gross
            elif (lesser | gross).mean() >= COMMONLY:
                severity, places = Severity.LESSER, lesser | gross
            elif gross.mean() >= LOCALLY:
                severity, places = Severity.LESSER, gross
            else:
                continue
            # Of one side alone, lest too much and too little average to the usual.
            above = places & (observed > usual)
            places = above if 2 * above.sum() >= places.sum() else places & ~above
            observed_median, usual_median = (float(np.median(values[places])) for values in (observed, usual))
            yield ClimateDeparture(
                aspect,
                severity,
                self.days[0],
                self.days[-1],
                observed_median,
                usual_median,
                float(places.mean()),
            )


def _runs_of_equal_keys(keys: pd.Index) -> list[slice]:
    """Return a slice for each run of equal keys, the latest first."""
    edges = [0, *np.flatnonzero(np.diff(keys)) + 1, len(keys)]
    return list(map(slice, edges[:-1], edges[1:]))[::-1]


@dataclass(frozen=True)
class ClimateCheck:
    """The comparison of a sample of weather with the climatology, as a whole and by year and month."""

    sample: WeatherSample  # without gaps

    @cached_property
    def _covered(self) -> Array:
        return is_covered(self.sample.lat, self.sample.lon)

    @property
    def unchecked_share(self) -> float:
        """Return the share of the places that lie outside the climatology's area."""
        return 1 - float(self._covered.mean()) if self._covered.size else 1

    @cached_property
    def whole(self) -> CheckedPeriod | None:
        """Return the whole period at the places that can be checked, or None if there are none."""
        if not self._covered.any():
            return None
        tas, pr, days, lat, lon = self.sample if self._covered.all() else self.sample.at(self._covered)
        return CheckedPeriod(tas, pr, days, LocalClimatology(lat, lon), is_whole=True)

    def _periods(self) -> Iterator[CheckedPeriod]:
        """Yield the whole period, then each year and each month, with the record's own level of rain."""
        if full_period := self.whole:
            years, months = (
                list(map(full_period.part, _runs_of_equal_keys(keys)))
                for keys in (full_period.days.year, full_period.days.month)
            )
            levels = [
                rain.found / np.maximum(rain.usual, 1)
                for rain in (one.rain() for one in years if one.is_long)
            ]
            level = np.clip(np.median(levels, axis=0), 1 / OWN_BIAS, OWN_BIAS) if levels else 1
            yield full_period
            yield from (replace(part, own_level=level) for part in (*years, *months))

    @cached_property
    def departures(self) -> list[ClimateDeparture]:
        """Return the worst departure of each aspect.

        Ties go to the longest period, and then to the latest.
        """
        found = [one for period in self._periods() for one in period.departures()]
        by_aspect = ([one for one in found if one.aspect is aspect] for aspect in Aspect)
        return [max(own, key=lambda one: one.size) for own in by_aspect if own]

    def refuse_gross(self) -> None:
        """Raise `InputError` if any departure is as large as a mistake of units or dates."""
        if gross := [str(one) for one in self.departures if one.size is Severity.GROSS]:
            raise InputError(f"The weather is implausible for its place. {' '.join(gross)} {OVERRIDE}")
