"""The `Field`, one variable of one file, which every file reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from grids.space.grid import Array, Grid

Role = Literal["tasmin", "tasmax", "tas", "pr"]
ROLES: tuple[Role, ...] = ("tasmin", "tasmax", "tas", "pr")
HOUR, DAY = 60, 1440  # times are minutes since 1970, UTC


class ReadingSummary(NamedTuple):
    """A description of how one quantity was read, for the user to check."""

    role: Role
    source: str  # the file, and its variable or column
    units: str  # as they were taken, and whether the file, an option or custom said so
    span: str  # what each value covers, and how days were made of them


def epoch_minutes(dates: Any) -> Array:
    """Return dates as whole minutes since 1970, UTC."""
    seconds = np.asarray(dates, "datetime64[s]").astype("i8")
    return (seconds + 30) // 60


def timestamp_of(minute: int) -> pd.Timestamp:
    """Return the timestamp of a number of minutes since 1970."""
    return pd.Timestamp(np.datetime64(int(minute), "m"))


@dataclass(frozen=True, eq=False)
class Field:
    """One weather variable of one file: its grid, times and units, and a function that reads its values."""

    role: Role
    label: str  # for messages
    grid: Grid
    stamps: Array
    units: str | None
    # Decoded values in the file's units, for rising steps and a window of `grid`.
    read: Callable[[Array, slice, slice], Array]
    starts: Array | None = None  # where each step is known to cover `starts` to `stamps`
    provisional: Array | bool = False  # by step; these give way to final values
    member: int = 0
    raw_reanalysis: bool = False  # hourly ERA5 values, however far apart the stamps are
    origin: str = ""  # the name to credit
    synthetic: bool = False
    calendar: str = "standard"
    variable: str = ""  # its name in the file
    method: str = ""  # what was done over time, in CF's words; "point" for single moments or hours
    exact_windows: bool = False  # `starts` cannot be the first sample of a statistic, as cdo's bounds are
    units_by_custom: bool = False  # the file gives none, and `units` are its provider's usual ones
