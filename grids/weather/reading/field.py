"""One variable of one file: what every file reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from grids.names import plain
from grids.space.grid import Array, Grid
from grids.weather.reading.stated import ReadOptions

Role = Literal["tasmin", "tasmax", "tas", "pr"]
ROLES: tuple[Role, ...] = ("tasmin", "tasmax", "tas", "pr")
HOUR, DAY = 60, 1440  # times are minutes since 1970, UTC

_NAMES: dict[Role, str] = {
    "tasmin": "tasmin tmin tn tmmn t2mmin mn2t mn2t3 mn2t6 mn2t24 min2t temperature2mmin "
    "minimumtemperature2m minimum2mtemperature minimum2mairtemperature mintemp tempmin tminima",
    "tasmax": "tasmax tmax tx tmmx t2mmax mx2t mx2t3 mx2t6 mx2t24 max2t temperature2mmax "
    "maximumtemperature2m maximum2mtemperature maximum2mairtemperature maxtemp tempmax tmaxima",
    "tas": "tas t2m 2t t2 tmean tmed tavg tg temp temperature temperatura airtemperature "
    "temperature2m 2mtemperature mean2t",
    "pr": "pr tp precip precipitation prcp prec ppt pp rr rain rainfall apcp prectotcorr prectot "
    "totalprecipitation precipitationsum precipitacion lluvia chirps",
}


def role_named(name: object, options: ReadOptions) -> Role | None:
    """A name stated in the options replaces the usual ones for that role."""
    compact = plain(name).replace(" ", "")
    stated = {role: plain(getattr(options, role) or "").replace(" ", "") for role in ROLES}
    for role in ROLES:
        if stated[role] and stated[role] == compact:
            return role
    return next((r for r in ROLES if not stated[r] and compact in _NAMES[r].split()), None)


def minutes(dates: Any) -> Array:
    seconds = np.asarray(dates, "datetime64[s]").astype("i8")
    return (seconds + 30) // 60


def date_of(minute: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(minute), "m"))


@dataclass(frozen=True, eq=False)
class Field:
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
