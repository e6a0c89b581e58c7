"""What every provider offers, and the check that all their data passes."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import InputError, ServiceError
from grids.space.grid import Array
from grids.weather.quality import COLDEST, HOTTEST, TINY_NEGATIVE_RAIN, WETTEST
from grids.weather.reading.field import DAY
from grids.weather.reading.units import to_celsius, to_millimetres

MAX_IMPLAUSIBLE_SHARE = 0.01


class UnknownUnitsError(ServiceError):
    """A provider sent units that cannot be converted. No mirror or second attempt will help."""

    def __init__(self, label: str, units: str | None) -> None:
        super().__init__(
            f"{label} comes in the units '{units or ''}', which this release cannot use, so it was not read."
        )


class Provider(Protocol):
    """The interface of a source of daily weather."""

    @property
    def name(self) -> str: ...

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Yield those of `days` that exist, in batches that are each worth keeping if the next fails.

        Each has `provisional` by day, and `tasmin`, `tasmax` (°C) or `pr` (mm) north up, whose
        attribute `sent_in` is the provider's own unit.
        """


class Forecaster(Provider, Protocol):
    """The interface of a provider that also has forecast runs."""

    def forecast(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        """Return up to `days` days of a 00 UTC run, or raise `NotPublishedError` if the run is absent."""


def daily_conversion(role: str, units: str | None, label: str, rates: bool = True) -> tuple[float, float]:
    """Return the factor and offset to °C or to a day's mm. Without `rates`, rain must be an amount."""
    try:
        if role != "pr":
            return to_celsius(units, label)
        factor, period = to_millimetres(units, label)
    except InputError:
        raise UnknownUnitsError(label, units) from None
    if period and not rates:
        raise UnknownUnitsError(label, units)
    return factor * DAY / (period or DAY), 0.0


def with_sent_units(weather: xr.Dataset, units: Mapping[str, str]) -> xr.Dataset:
    """Return the weather with each variable's original unit in its attribute `sent_in`."""
    return weather.assign({role: weather[role].assign_attrs(sent_in=unit) for role, unit in units.items()})


def is_impossible(variable: str, values: Array) -> Array:
    """Return which values of a variable, in °C or mm, cannot be weather."""
    low, high = (TINY_NEGATIVE_RAIN, WETTEST) if variable == "pr" else (COLDEST, HOTTEST)
    return (values < low) | (values > high)


def usable_days(batch: xr.Dataset, name: str, least_covered: float, checks_values: bool = True) -> xr.Dataset:
    """Return the batch without the days that are only padding or fill values.

    A day needs values in the share `least_covered` of its cells. Raise `ServiceError` if no day is left, or
    if it `checks_values` and too many cannot be weather. The archive's screening
    makes that check by variable.
    """
    usable = np.ones(batch.sizes["time"], bool)
    for variable, values in batch.data_vars.items():
        if values.ndim < 3:
            continue
        if checks_values and is_impossible(str(variable), values.values).mean() > MAX_IMPLAUSIBLE_SHARE:
            raise ServiceError(f"{name} sent implausible values of {variable}.")
        usable &= np.isfinite(values.values).mean(axis=(1, 2)) >= least_covered
    if "tasmin" in batch:
        usable &= (batch["tasmax"].values > batch["tasmin"].values).any(axis=(1, 2))
    if not usable.any():
        days = batch.indexes["time"]
        raise ServiceError(f"{name} sent only fill values for {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.")
    return batch.isel(time=usable)
