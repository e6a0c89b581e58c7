"""What the GRIB forecasts share: whole UTC days from a 00 UTC run, one message at a time."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import ServiceError
from grids.space.grid import Array, Box, Grid
from grids.weather.dataset import weather_dataset
from grids.weather.providers.http import BadReplyError, HttpClient, NotPublishedError
from grids.weather.providers.provider import (
    MAX_IMPLAUSIBLE_SHARE,
    UnknownUnitsError,
    daily_conversion,
    usable_days,
    with_sent_units,
)
from grids.weather.quality import TINY_NEGATIVE_RAIN
from grids.weather.reading.axes import geographic_reader
from grids.weather.reading.field import HOUR, epoch_minutes
from grids.weather.reading.grib import GribMessage, open_message

FORECAST_DAYS = 15
ONE_STEP = 1.01  # with room for float32
MIN_COVERED_SHARE = 0.3  # of a day's cells, which must have values
log = logging.getLogger(__name__)


class MessageRequest(NamedTuple):
    """The address of a GRIB message to fetch, and the hours of the run that it must cover."""

    variable: str
    url: str
    byte_range: tuple[int, int | None]
    hours: tuple[int, int]


class _DecodedMap(NamedTuple):
    """One message's values within the box, with its packing precision and its original unit."""

    grid: Grid
    values: Array  # °C or mm
    packing_step: float  # likewise
    sent_in: str


def _packing_step(message: GribMessage) -> float:
    """Return the smallest difference that the message can hold, in its own units."""
    # A constant field has no bits, and is exact.
    if not message.get("bitsPerValue", int):
        return 0
    return float(
        2.0 ** message.get("binaryScaleFactor", int) / 10.0 ** message.get("decimalScaleFactor", int)
    )


@dataclass(frozen=True)
class GribForecast(ABC):
    """The base class of providers that publish a forecast as GRIB messages on mirrors."""

    http: HttpClient
    urls: Sequence[str]  # mirrors, tried in turn
    box: Box
    # Mirrors that have used up their attempts, which would take minutes again for each run.
    _broken: dict[str, ServiceError] = field(default_factory=dict, init=False)

    name: ClassVar[str]

    @abstractmethod
    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[MessageRequest]:
        """Yield the messages of one day, counted from 0. Rain is in windows, or a total since hour 0."""

    def _decode(
        self, run: pd.Timestamp, request: MessageRequest, body: bytes, _headers: object
    ) -> _DecodedMap:
        """Return a reply's map in °C or mm, or raise `BadReplyError` if it is not the message asked for."""
        if not (body.startswith(b"GRIB") and body.endswith(b"7777")):
            raise BadReplyError("the reply is not a whole GRIB message")
        try:
            with open_message(body) as message:
                window, units, step = message.window(), message.get("units"), _packing_step(message)
                values, axes = message.values()[None], message.axes(request.url)
        except OSError as error:
            raise BadReplyError(str(error)) from error
        start, end = (int(epoch_minutes(run)) + hours * HOUR for hours in request.hours)
        if window[1] != end or window[0] not in (start, end):
            raise BadReplyError(f"the message is not for hours {request.hours} of this run")
        grid, read = geographic_reader(*axes, lambda _, rows, columns: values[:, rows, columns], request.url)
        slices = grid.slices(grid.box.intersection(self.box) or self.box)
        label = f"{self.name}'s {request.variable}"
        factor, offset = daily_conversion(request.variable, units, label, rates=False)
        return _DecodedMap(
            grid.window(*slices), read(np.array([0]), *slices)[0] * factor + offset, step * factor, units
        )

    def _rain_since(self, counted: Array | float, total: _DecodedMap, day: int) -> Array:
        """Return the mm by which a running total exceeds the rain already `counted`, ignoring rounding.

        A running total is rounded to steps of up to 1 mm, so a dry day can move it by one either way.

        Such a rise stays uncounted, and joins the next day that surely has rain.
        """
        rise = total.values - counted
        if (rise < TINY_NEGATIVE_RAIN - total.packing_step).mean() > MAX_IMPLAUSIBLE_SHARE:
            raise ServiceError(f"{self.name}'s running total of rain falls on day {day + 1}.")
        return np.where(rise <= total.packing_step * ONE_STEP, 0, rise)

    def _fetch_day(self, url: str, run: pd.Timestamp, day: int, rain_so_far: Array | float) -> xr.Dataset:
        """Return one day's `tasmin`, `tasmax` (°C) and `pr` (mm) from one mirror."""
        fields: dict[str, list[Array]] = {"tasmin": [], "tasmax": [], "pr": []}
        units = {}
        for request in self.messages(url, run, day):
            decoded = self.http.fetch(request.url, partial(self._decode, run, request), request.byte_range)
            since_start = request.variable == "pr" and request.hours[0] < 24 * day
            fields[request.variable].append(
                self._rain_since(rain_so_far, decoded, day) if since_start else decoded.values
            )
            units[request.variable] = decoded.sent_in
        daily = weather_dataset(
            decoded.grid,
            pd.DatetimeIndex([run + pd.Timedelta(days=day)]),
            tasmin=np.min(fields["tasmin"], axis=0)[None],
            tasmax=np.max(fields["tasmax"], axis=0)[None],
            pr=np.sum(fields["pr"], axis=0)[None],
        )
        return usable_days(
            with_sent_units(daily, units), self.name, least_covered=MIN_COVERED_SHARE, checks_values=False
        )

    def _fetch_days(self, run: pd.Timestamp, days: int) -> list[xr.Dataset]:
        """Return up to `days` days of a run, each mirror continuing where the last one stopped.

        The provider has failed only if all its mirrors are broken.

        A mirror that fails is marked as broken and is not asked again. Fewer days are returned only if a
        mirror has some of them and no more. Otherwise `NotPublishedError` or `ServiceError` is raised.
        """
        fetched_days: list[xr.Dataset] = []
        absences: list[ServiceError] = []
        is_short = False
        for url in (url for url in self.urls if url not in self._broken):
            count_before = len(fetched_days)
            try:
                while len(fetched_days) < days:
                    rain_so_far = sum(day["pr"].values[0] for day in fetched_days)
                    fetched_days.append(self._fetch_day(url, run, len(fetched_days), rain_so_far))
                return fetched_days
            except UnknownUnitsError:
                raise
            except NotPublishedError as error:
                absences.append(error)
                # A mirror that lacks the whole run says nothing of its length.
                is_short |= len(fetched_days) > count_before
            except ServiceError as error:
                log.warning("%s", error)
                self._broken[url] = error
        if is_short:
            return fetched_days
        causes = " ".join(map(str, [*self._broken.values(), *absences[:1]]))
        raise NotPublishedError(causes) if absences else ServiceError(causes)

    def forecast(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        """Return up to `days` days of the run, or fewer if its later steps are not published."""
        whole = xr.concat(self._fetch_days(run, days), "time")
        whole["pr"].values = np.maximum(whole["pr"].values, 0)
        return whole.assign(provisional=("time", np.zeros(whole.sizes["time"], bool)))

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Yield the first day of each day's run, newest first.

        It stands in until the history has that day.

        Days whose run is not published are skipped.
        """
        for day in days[::-1]:
            try:
                yield self.forecast(day, 1)
            except NotPublishedError:
                continue
