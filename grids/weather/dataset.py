"""The form that all weather has once it is read."""

from typing import Any

import pandas as pd
import xarray as xr

from grids.space.grid import Grid

ATTRS = {
    "tas": {"units": "degC", "standard_name": "air_temperature", "cell_methods": "time: mean"},
    "tasmin": {"units": "degC", "standard_name": "air_temperature", "cell_methods": "time: minimum"},
    "tasmax": {"units": "degC", "standard_name": "air_temperature", "cell_methods": "time: maximum"},
    "pr": {"units": "mm/day", "standard_name": "lwe_precipitation_rate"},
}


def weather_dataset(grid: Grid, days: pd.DatetimeIndex, **variables: Any) -> xr.Dataset:
    """Return a dataset with CF attributes from (day, row, column) arrays in °C and mm."""
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values, ATTRS[name]) for name, values in variables.items()},
        {"time": days.as_unit("ns"), **grid.coords},
    )
