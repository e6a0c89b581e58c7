"""What every provider offers, and the check that all their data passes."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import ServiceError
from grids.weather.quality import COLDEST, HOTTEST, TINY_NEGATIVE_RAIN, WETTEST

MOST_IMPLAUSIBLE = 0.01


class Provider(Protocol):
    @property
    def name(self) -> str: ...

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Those of `days` that exist, in batches that are each worth keeping if the next fails.

        Each has `provisional` by day, and `tasmin`, `tasmax` (°C) or `pr` (mm) north up.
        """


def sound_days(batch: xr.Dataset, name: str, least_covered: float) -> xr.Dataset:
    """Drop the days that are only padding or fill, and refuse values that cannot be weather."""
    usable = np.ones(batch.sizes["time"], bool)
    for variable, values in batch.data_vars.items():
        if values.ndim < 3:
            continue
        low, high = (TINY_NEGATIVE_RAIN, WETTEST) if variable == "pr" else (COLDEST, HOTTEST)
        if ((values < low) | (values > high)).mean() > MOST_IMPLAUSIBLE:
            raise ServiceError(f"{name} sent implausible values of {variable}.")
        usable &= np.isfinite(values.values).mean(axis=(1, 2)) >= least_covered
    if "tasmin" in batch:
        usable &= (batch["tasmax"].values > batch["tasmin"].values).any(axis=(1, 2))
    if not usable.any():
        days = batch.indexes["time"]
        raise ServiceError(f"{name} sent only fill values for {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.")
    return batch.isel(time=usable)
