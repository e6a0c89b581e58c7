"""Detection of faulty values, and counts of the values that were dropped or filled."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array

# °C and mm. Argentina's records are about −35 °C, 49 °C and 500 mm in a day; 999 is a code.
COLDEST, HOTTEST, WIDEST_RANGE, WETTEST = -60, 55, 40, 900
STUCK_SENSOR = -30
TINY_NEGATIVE_RAIN = -0.1
# Beyond these shares, faults are more likely wrong units than bad sensors.
MAX_TEMPERATURE_FAULTS, MAX_RAIN_FAULTS, FEW_FAULTS = 0.25, 0.1, 10
# mm. Rain that never reaches this in half a year is in metres, or a rate, whatever its label says.
MIN_WETTEST_DAY_MM, DAYS_TO_JUDGE_RAIN = 0.3, 180


@dataclass(frozen=True)
class QualityCounts:
    """Counts of the values (cells times days) that were read, found faulty or filled. They can be added."""

    temperatures: int = 0  # present, whether valid or faulty
    temperature_faults: int = 0
    own_means: int = 0  # the source's mean, used where an extreme was absent
    wet: int = 0  # rain above zero, or faulty
    soaked: int = 0  # over MIN_WETTEST_DAY_MM
    rain_faults: int = 0
    filled_temperatures: int = 0
    filled_rain: int = 0
    filled_in_long_gaps: int = 0

    def __add__(self, other: "QualityCounts") -> Self:
        return type(self)(*(int(a + b) for a, b in zip(astuple(self), astuple(other), strict=True)))


def _is_impossible(temperature: Array) -> Array:
    """Return which temperatures (°C) are out of range, or are the reading of a stuck sensor."""
    stuck = abs(temperature - STUCK_SENSOR) < 0.01
    return (temperature < COLDEST) | (temperature > HOTTEST) | stuck


def mean_temperature(
    tasmin: Array | None, tasmax: Array | None, own_mean: Array | None
) -> tuple[Array, QualityCounts]:
    """Return the daily mean temperature in °C, with NaN for faulty values, and the counts of faults.

    The mean is (minimum + maximum) / 2, or the source's own mean where an extreme is absent.
    """
    if tasmin is None or tasmax is None:
        assert own_mean is not None
        tasmin = tasmax = np.full_like(own_mean, np.nan)
    tas, spread = (tasmin + tasmax) / 2, tasmax - tasmin
    faulty = _is_impossible(tasmin) | _is_impossible(tasmax) | (spread < 0) | (spread > WIDEST_RANGE)
    own_mean_count = 0
    if own_mean is not None:
        uses_own_mean = np.isnan(tas) & ~faulty & ~np.isnan(own_mean)
        tas[uses_own_mean] = own_mean[uses_own_mean]
        faulty |= uses_own_mean & _is_impossible(own_mean)
        own_mean_count = int(np.count_nonzero(uses_own_mean & ~faulty))
    tas[faulty] = np.nan
    faults = int(np.count_nonzero(faulty))
    return tas, QualityCounts(int(np.count_nonzero(np.isfinite(tas))) + faults, faults, own_mean_count)


def clean_rain(pr: Array) -> tuple[Array, QualityCounts]:
    """Return the rain in mm with NaN for impossible values and 0 for tiny negative ones, and the counts."""
    faulty = (pr < TINY_NEGATIVE_RAIN) | (pr > WETTEST)
    wet, soaked, faults = (
        int(np.count_nonzero(flags)) for flags in ((pr > 0) | faulty, pr > MIN_WETTEST_DAY_MM, faulty)
    )
    pr = np.maximum(pr, 0)
    pr[faulty] = np.nan
    return pr, QualityCounts(wet=wet, soaked=soaked, rain_faults=faults)


def _units_advice(option: str, stated: str | None) -> str:
    """Return advice on implausible values, which depends on whether the user stated their units."""
    if stated is None:
        return f"State the real units with {option}."
    return (
        f"They were read as '{stated}', as {option} says. If that is right, look for a wrong column or "
        "variable, or an unusual code for no data."
    )


def check_plausible(
    quality: QualityCounts, days: int, temperature_units: str | None, rain_units: str | None
) -> None:
    """Raise `InputError` if the counts of faults suggest wrong units.

    `temperature_units` and `rain_units` are those that the user stated, if any.
    """
    faults, values = quality.temperature_faults, quality.temperatures
    if faults > MAX_TEMPERATURE_FAULTS * values and (faults > FEW_FAULTS or faults == values):
        raise InputError(
            f"{faults / values:.0%} of the temperatures are implausible in the units given, or "
            f"have the minimum above the maximum. {_units_advice('--temperature-units', temperature_units)}"
        )
    if quality.rain_faults > max(MAX_RAIN_FAULTS * quality.wet, FEW_FAULTS):
        raise InputError(
            f"{quality.rain_faults / quality.wet:.0%} of the rain values are implausible in the units "
            f"given (negative, or over {WETTEST} mm a day). {_units_advice('--rain-units', rain_units)}"
        )
    if quality.wet and not quality.soaked and days >= DAYS_TO_JUDGE_RAIN and not rain_units:
        raise InputError(
            f"The rain is implausible in the units given: no day has over {MIN_WETTEST_DAY_MM} mm. "
            "State the real units with --rain-units."
        )
