"""Splicing of an ensemble's archived runs into one forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from grids.weather.archive.store import Archive
from grids.weather.providers.gefs import complete_members


def spliced_members(archive: Archive, layers: Sequence[str], days: pd.DatetimeIndex) -> xr.Dataset:
    """Return the first run's members on those of `days` that it has, continued by each of the other runs.

    Members of two runs are unrelated, so any pairing is as good as another.
    """
    parts: list[xr.Dataset] = []
    for layer in layers:
        layer_days = days.intersection(archive.days(layer))
        part = complete_members(archive.read(layer, layer_days))
        if parts:
            part = part.isel(member=np.arange(parts[0].sizes["member"]) % part.sizes["member"])
        parts.append(part)
        days = days[days > layer_days[-1]]
    return xr.concat(parts, "time", data_vars="minimal")
