"""Check the values of weather and maps, as plain arrays, against the limits that they must keep."""

import operator
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic.fields import FieldInfo

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.errors import ModelInputError

# °C and mm a day. Files are held to these, and a test keeps the two sets equal.
COLDEST, HOTTEST, WETTEST, TINY_NEGATIVE_RAIN = -60, 55, 900, -0.1
MAX_TEMPERATURE_FAULTS = 0.25
# mm, as for files. Rain that never reaches this in half a year is in metres, or a rate.
MIN_WETTEST_DAY_MM, DAYS_TO_DOUBT_RAIN, DAYS_TO_JUDGE_RAIN = 0.3, 60, 180
# A climate scenario changes the weather after its files are checked.
MOST_TEMPERATURE_OFFSET, MOST_RAIN_FACTOR = 20, 10
# What files use for "no data". The large ones, such as 1e20 and 9.97e36, are told by their size.
FILL_CODES = np.array(
    [-99999, -32768, -32767, -9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 32767, 65535, 99999], "f4"
)
LEAST_LARGE_FILL = 2**31 - 1
USE_NAN = "Missing values must be NaN."

_BOUNDS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "over"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "under"),
}


class Limits(NamedTuple):
    """The bounds of a value that may differ by cell, under pydantic's names."""

    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None

    @classmethod
    def of_field(cls, field: FieldInfo) -> Self:
        """Return the bounds that a parameter's pydantic field declares."""
        rules = field.metadata
        return cls(**{key: getattr(rule, key) for rule in rules for key in _BOUNDS if hasattr(rule, key)})


LATITUDE = Limits(ge=-90, le=90)


def _is_fill_code(values: Floats) -> Flags:
    # In single precision, since -99.9 from a file of that precision is not -99.9 in double.
    return np.isin(values.astype("f4"), FILL_CODES)


def check_values(values: ArrayLike, limits: Limits, label: str) -> None:
    """Refuse infinities, fill values and anything outside `limits`. NaN is missing, and passes."""
    numbers = np.asarray(values, "f8")
    numbers = numbers[~np.isnan(numbers)]
    if np.isinf(numbers).any():
        raise ModelInputError(f"{label} has infinite values. {USE_NAN}")
    fills = numbers[abs(numbers) >= LEAST_LARGE_FILL]
    if not fills.size:
        fills = numbers[_is_fill_code(numbers)]
    if fills.size:
        raise ModelInputError(f"{label} has {fills[0]:g}, which is a fill value. {USE_NAN}")
    for key, bound in limits._asdict().items():
        holds, words = _BOUNDS[key]
        if bound is not None and (outside := numbers[~holds(numbers, bound)]).size:
            raise ModelInputError(f"{label} has {outside[0]:g}, but its values must be {words} {bound:g}.")


def _check_temperature(tas: Floats, modelled: Flags, units_stated: bool) -> None:
    """Raise if the temperatures in the modelled cells cannot be in °C."""
    coldest, hottest = _extremes(tas, modelled)
    low, high = COLDEST - MOST_TEMPERATURE_OFFSET, HOTTEST + MOST_TEMPERATURE_OFFSET
    if coldest < low or hottest > high:
        raise ModelInputError(
            f"'tas' reaches {coldest if coldest < low else hottest:g}, so it is not in °C, or has a "
            "fill value in place of NaN."
        )
    if hottest > HOTTEST and not units_stated:
        too_hot_days, known_days = (tas > HOTTEST).sum(axis=-1), (~np.isnan(tas)).sum(axis=-1)
        if (modelled & (too_hot_days > MAX_TEMPERATURE_FAULTS * known_days)).any():
            raise ModelInputError(
                f"'tas' is over {HOTTEST} on more than {MAX_TEMPERATURE_FAULTS:.0%} of a cell's days, "
                "so it seems to be in °F. Convert it or, if it is in °C, set its 'units' attribute to 'degC'."
            )


def _check_rain(pr: Floats, modelled: Flags, scaled: bool) -> None:
    """Raise if the rain in the modelled cells cannot be in mm/day, and warn if that is doubtful.

    `scaled` says that a climate scenario has multiplied the rain.
    """
    driest, wettest = _extremes(pr, modelled)
    if driest < np.float32(TINY_NEGATIVE_RAIN):
        raise ModelInputError(f"'pr' has negative values, down to {driest:g}. {USE_NAN}")
    if wettest > WETTEST * MOST_RAIN_FACTOR:
        raise ModelInputError(
            f"'pr' reaches {wettest:g}, so it is not in mm/day, or has a fill value in place of NaN."
        )
    if not scaled and 0 < wettest <= MIN_WETTEST_DAY_MM and pr.shape[-1] >= DAYS_TO_DOUBT_RAIN:
        # A label of mm may be left over from before a conversion. Only warn, as this may be a desert.
        warnings.warn(f"'pr' never passes {wettest:g} in some cells. Is it in mm/day?", stacklevel=1)
    # Scaled rain is not searched for fill values, since 99.9 mm times ten would look like one.
    if wettest > WETTEST and not scaled:
        days = np.broadcast_to(pr, (*modelled.shape, pr.shape[-1]))[modelled]
        check_values(days[days > WETTEST], Limits(), "'pr'")


def _extremes(series: Floats, modelled: Flags) -> tuple[float, float]:
    """Return the least and the greatest value in the modelled cells; NaN if they have none."""
    least_by_cell = np.broadcast_to(np.fmin.reduce(series, axis=-1), modelled.shape)
    greatest_by_cell = np.broadcast_to(np.fmax.reduce(series, axis=-1), modelled.shape)
    return float(np.fmin.reduce(least_by_cell[modelled])), float(np.fmax.reduce(greatest_by_cell[modelled]))


@dataclass(frozen=True)
class CellCheck:
    """The check of the values in a block of cells.

    Each cell is judged alone, so the verdict does not depend on how the cells are chunked.
    """

    site_limits: Mapping[str, Limits | None]  # by site value, in order; None for a parameter's own number
    uses_rain: bool
    temperature_units_stated: bool
    rain_scaled: bool

    def __call__(self, tas: Floats, pr: Floats, *site: Floats) -> None:
        """Raise if a modelled cell has a bad value. Time is the last axis of `tas` and `pr`."""
        modelled: Any = ~(np.isnan(tas).all(axis=-1) | np.isnan(pr).all(axis=-1))
        for values in site:
            modelled = modelled & ~np.isnan(values)
        if not modelled.any():
            return
        _check_temperature(tas, modelled, self.temperature_units_stated)
        if self.uses_rain:
            _check_rain(pr, modelled, self.rain_scaled)
        for (name, limits), values in zip(self.site_limits.items(), site, strict=True):
            if limits is not None:
                check_values(np.broadcast_to(values, modelled.shape)[modelled], limits, f"'{name}'")
