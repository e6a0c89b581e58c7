"""Faulty values, and the count of everything that was mended."""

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
MOST_TEMPERATURE_FAULTS, MOST_RAIN_FAULTS, FEW_FAULTS = 0.25, 0.1, 10
# mm. Rain that never reaches this in half a year is in metres, or a rate, whatever its label says.
LEAST_WETTEST_DAY, DAYS_TO_JUDGE_RAIN = 0.3, 180


@dataclass(frozen=True)
class Quality:
    """Counts of values: cells times days."""

    temperatures: int = 0
    temperature_faults: int = 0
    own_means: int = 0
    wet: int = 0
    soaked: int = 0  # over LEAST_WETTEST_DAY
    rain_faults: int = 0
    filled_temperatures: int = 0
    filled_rain: int = 0
    filled_in_long_gaps: int = 0

    def __add__(self, other: "Quality") -> Self:
        return type(self)(*(int(a + b) for a, b in zip(astuple(self), astuple(other), strict=True)))


def _impossible(temperature: Array) -> Array:
    stuck = abs(temperature - STUCK_SENSOR) < 0.01
    return (temperature < COLDEST) | (temperature > HOTTEST) | stuck


def mean_temperature(
    tasmin: Array | None, tasmax: Array | None, own_mean: Array | None
) -> tuple[Array, Quality]:
    """(minimum + maximum) / 2, or the source's own mean where an extreme is absent."""
    if tasmin is None or tasmax is None:
        assert own_mean is not None
        tasmin = tasmax = np.full_like(own_mean, np.nan)
    tas, spread = (tasmin + tasmax) / 2, tasmax - tasmin
    faulty = _impossible(tasmin) | _impossible(tasmax) | (spread < 0) | (spread > WIDEST_RANGE)
    own_means = 0
    if own_mean is not None:
        instead = np.isnan(tas) & ~faulty & ~np.isnan(own_mean)
        tas[instead] = own_mean[instead]
        faulty |= instead & _impossible(own_mean)
        own_means = int(np.count_nonzero(instead & ~faulty))
    tas[faulty] = np.nan
    faults = int(np.count_nonzero(faulty))
    return tas, Quality(int(np.count_nonzero(np.isfinite(tas))) + faults, faults, own_means)


def sound_rain(pr: Array) -> tuple[Array, Quality]:
    faulty = (pr < TINY_NEGATIVE_RAIN) | (pr > WETTEST)
    wet, soaked, faults = (
        int(np.count_nonzero(flags)) for flags in ((pr > 0) | faulty, pr > LEAST_WETTEST_DAY, faulty)
    )
    pr = np.maximum(pr, 0)
    pr[faulty] = np.nan
    return pr, Quality(wet=wet, soaked=soaked, rain_faults=faults)


def _remedy(option: str, stated: str | None) -> str:
    if stated is None:
        return f"State the real units with {option}."
    return (
        f"They were read as '{stated}', as {option} says. If that is right, look for a wrong column or "
        "variable, or an unusual code for no data."
    )


def check_plausible(
    quality: Quality, days: int, temperature_units: str | None, rain_units: str | None
) -> None:
    """The units are those that the user stated, if any."""
    faults, values = quality.temperature_faults, quality.temperatures
    if faults > MOST_TEMPERATURE_FAULTS * values and (faults > FEW_FAULTS or faults == values):
        raise InputError(
            f"{faults / values:.0%} of the temperatures are implausible in the units given, or "
            f"have the minimum above the maximum. {_remedy('--temperature-units', temperature_units)}"
        )
    if quality.rain_faults > max(MOST_RAIN_FAULTS * quality.wet, FEW_FAULTS):
        raise InputError(
            f"{quality.rain_faults / quality.wet:.0%} of the rain values are implausible in the units "
            f"given (negative, or over {WETTEST} mm a day). {_remedy('--rain-units', rain_units)}"
        )
    if quality.wet and not quality.soaked and days >= DAYS_TO_JUDGE_RAIN and not rain_units:
        raise InputError(
            f"The rain is implausible in the units given: no day has over {LEAST_WETTEST_DAY} mm. "
            "State the real units with --rain-units."
        )
