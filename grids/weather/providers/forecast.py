"""What the GRIB forecasts share: whole UTC days from a 00 UTC run, one message at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import ServiceError
from grids.space.grid import Array, Box, Grid
from grids.weather.dataset import weather_dataset
from grids.weather.providers.http import BadReplyError, Http, NotThereError
from grids.weather.providers.provider import sound_days
from grids.weather.reading.axes import geographic
from grids.weather.reading.field import HOUR, minutes
from grids.weather.reading.grib import decoded
from grids.weather.reading.spans import SMALL_DIP
from grids.weather.reading.units import to_celsius, to_millimetres

FORECAST_DAYS = 15


class Wanted(NamedTuple):
    """A message: where it is, and the hours of the run that it must cover."""

    variable: str
    url: str
    byte_range: tuple[int, int | None]
    hours: tuple[int, int]


@dataclass(frozen=True)
class GribForecast(ABC):
    http: Http
    urls: Sequence[str]  # mirrors, tried in turn
    box: Box

    name: ClassVar[str]

    @abstractmethod
    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[Wanted]:
        """Those of one day, counted from 0. Rain is in windows, or a total since hour 0."""

    def _decode(self, run: pd.Timestamp, wanted: Wanted, body: bytes, _headers: object) -> tuple[Grid, Array]:
        if not (body.startswith(b"GRIB") and body.endswith(b"7777")):
            raise BadReplyError("the reply is not a whole GRIB message")
        try:
            with decoded(body) as message:
                window, units = message.window(), message.get("units")
                values, axes = message.values()[None], message.axes(wanted.url)
        except OSError as error:
            raise BadReplyError(str(error)) from error
        start, end = (int(minutes(run)) + hours * HOUR for hours in wanted.hours)
        if window[1] != end or (wanted.variable == "pr" and window[0] not in (start, end)):
            raise BadReplyError(f"the message is not for hours {wanted.hours} of this run")
        grid, read = geographic(*axes, lambda _, rows, columns: values[:, rows, columns], wanted.url)
        part = grid.slices(grid.box.within(self.box) or self.box)
        if wanted.variable == "pr":
            factor, offset = to_millimetres(units, wanted.url)[0], 0.0
        else:
            factor, offset = to_celsius(units, wanted.url)
        return grid.window(*part), read(np.array([0]), *part)[0] * factor + offset

    def _day(self, url: str, run: pd.Timestamp, day: int, rain_so_far: Array | float) -> xr.Dataset:
        fields: dict[str, list[Array]] = {"tasmin": [], "tasmax": [], "pr": []}
        for wanted in self.messages(url, run, day):
            grid, values = self.http.fetch(wanted.url, partial(self._decode, run, wanted), wanted.byte_range)
            since_start = wanted.variable == "pr" and wanted.hours[0] < 24 * day
            fields[wanted.variable].append(values - rain_so_far if since_start else values)
        pr = np.sum(fields["pr"], axis=0)
        if (pr < -SMALL_DIP).any():
            raise ServiceError(f"{self.name}'s running total of rain falls on day {day + 1}.")
        daily = weather_dataset(
            grid,
            pd.DatetimeIndex([run + pd.Timedelta(days=day)]),
            tasmin=np.min(fields["tasmin"], axis=0)[None],
            tasmax=np.max(fields["tasmax"], axis=0)[None],
            pr=pr[None],
        )
        return sound_days(daily, self.name, least_covered=0.3)

    def forecast(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        """Up to so many days of the run: fewer if its later steps are not published."""
        found: list[xr.Dataset] = []
        failures: list[ServiceError] = []
        for url in self.urls:
            try:
                while len(found) < days:
                    so_far = sum(day["pr"].values[0] for day in found)
                    found.append(self._day(url, run, len(found), so_far))
                break
            except ServiceError as error:
                failures.append(error)
        broken = [error for error in failures if not isinstance(error, NotThereError)]
        if not found or (broken and len(found) < days):
            raise (broken or failures)[0]
        whole = xr.concat(found, "time")
        whole["pr"].values = np.maximum(whole["pr"].values, 0)
        return whole.assign(provisional=("time", np.zeros(len(found), bool)))

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """The first day of each day's run, which stands in until history has it."""
        for day in days[::-1]:
            try:
                yield self.forecast(day, 1)
            except NotThereError:
                continue
