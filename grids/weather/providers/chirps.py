"""CHIRPS v3 daily rain, in its satellite edition: the only one with preliminary days.

Its server throttles and then blocks, so it is asked slowly, for a part of the history in each run.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

from grids.errors import InputError, ServiceError
from grids.space.grid import Box
from grids.weather.dataset import weather_dataset
from grids.weather.providers.http import BadReplyError, HttpClient, NotPublishedError
from grids.weather.providers.provider import daily_conversion, usable_days, with_sent_units
from grids.weather.reading.geotiff import raster_reader, read_bands

FINAL = "final/sat/cogs/{0:%Y}/chirps-v3.0.sat.{0:%Y.%m.%d}.cog"
PRELIMINARY = "prelim/sat/{0:%Y}/chirps-v3.0.prelim.{0:%Y.%m.%d}.tif"
BLOCK_BYTES = 2**20
THROTTLES = (403, 429)
UNLABELLED = "mm/day"
SURELY_PUBLISHED = pd.Timedelta(days=60)
MIN_COVERED_SHARE = 0.05  # of a day's cells; low, because CHIRPS has no values at sea


class _RemoteFile(io.RawIOBase):
    """A seekable remote file, through which GDAL fetches only Argentina's part of a global map."""

    def __init__(self, http: HttpClient, url: str, pause_seconds: float) -> None:
        self._http, self._url, self._position, self.size = http, url, 0, 0
        self._blocks: dict[int, bytes] = {}
        self.failure: ServiceError | None = None
        self._block(0, pause_seconds)

    def _block(self, number: int, pause_seconds: float = 0) -> bytes:
        """Return one block of the file, which is downloaded on first use.

        A download also sets `self.size`, the length of the whole file, from the reply's headers.
        """

        def record_size_and_check(body: bytes, headers: Any) -> bytes:
            self.size = int(headers["Content-Range"].rsplit("/")[-1])
            if len(body) != min(BLOCK_BYTES, self.size - number * BLOCK_BYTES):
                raise BadReplyError("the reply is cut short")
            return body

        if number not in self._blocks:
            self._blocks[number] = self._http.fetch(
                self._url,
                record_size_and_check,
                (number * BLOCK_BYTES, BLOCK_BYTES),
                pause_seconds=pause_seconds,
                throttles=THROTTLES,
            )
        return self._blocks[number]

    def read(self, size: int = -1) -> bytes:
        """Return up to `size` bytes. If a download fails, return fewer and keep the error in `failure`."""
        data, end = b"", self.size if size < 0 else min(self._position + size, self.size)
        while self._position < end and not self.failure:
            number, skip = divmod(self._position, BLOCK_BYTES)
            try:
                part = self._block(number)[skip : skip + end - self._position]
            except ServiceError as error:  # an exception cannot pass through GDAL
                self.failure, part = error, b""
            data, self._position = data + part, self._position + len(part)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._position = 0  # GDAL opens and closes it several times

    def opener(self, path: str, mode: str = "rb") -> "_RemoteFile":
        """Return this file for rasterio to open, and deny that any sidecar file exists."""
        if path != "rain.tif":
            raise FileNotFoundError(path)
        self._position = 0
        return self


@dataclass(frozen=True)
class Chirps:
    """The provider of CHIRPS's daily rain within a box."""

    http: HttpClient
    url: str
    box: Box
    pause_seconds: float  # before each file
    days_per_run: int

    name = "chirps"

    def _read(self, pattern: str, day: pd.Timestamp) -> xr.Dataset:
        """Return one day's rain in mm, from the final or the preliminary file as `pattern` says.

        Negative values become NaN, and a day from the preliminary file is flagged `provisional`.
        """
        url = f"{self.url}/{pattern.format(day)}"
        remote = _RemoteFile(self.http, url, self.pause_seconds)
        try:
            with rasterio.open("rain.tif", opener=remote.opener) as raster:
                grid, read = raster_reader(
                    raster, partial(read_bands, raster, keep_zero=True), url, smooth=False
                )
                window = grid.slices(grid.box.intersection(self.box) or self.box)
                pr, units = read(np.array([0]), *window), raster.units[0] or UNLABELLED
        except (OSError, InputError) as error:
            raise remote.failure or ServiceError(f"{url} cannot be read: {error}") from error
        if remote.failure:
            raise remote.failure
        pr[pr < 0] = np.nan
        factor, _ = daily_conversion("pr", units, "CHIRPS's rain")
        rain = weather_dataset(grid.window(*window), pd.DatetimeIndex([day]), pr=pr * factor)
        return with_sent_units(rain, {"pr": units}).assign(provisional=("time", [pattern == PRELIMINARY]))

    def _read_if_published(self, pattern: str, day: pd.Timestamp) -> xr.Dataset | None:
        try:
            return self._read(pattern, day)
        except NotPublishedError:
            return None

    def _fetch_month(self, days: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
        """Yield the published days of one month as one batch.

        The days before a failure are yielded before it is raised, since each took seconds to fetch.
        """
        daily_maps, failure = [], None
        try:
            for day in days:
                if rain := self._read_if_published(FINAL, day) or self._read_if_published(PRELIMINARY, day):
                    daily_maps.append(rain)
        except ServiceError as error:
            failure = error
        if daily_maps:
            yield usable_days(
                xr.concat(daily_maps, "time"), "CHIRPS", least_covered=MIN_COVERED_SHARE, checks_values=False
            )
        if failure:
            raise failure

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Yield the rain of the earliest `days_per_run` of the days, a month at a time.

        Unpublished days are skipped. Raise `ServiceError` if all are, although the first is too old for that.
        """
        days, has_any = days[: self.days_per_run], False
        for month in days.to_period("M").unique():
            for batch in self._fetch_month(days[days.to_period("M") == month]):
                has_any = True
                yield batch
        if len(days) and not has_any and days[0] < today - SURELY_PUBLISHED:
            raise ServiceError(
                f"CHIRPS has no file for {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d} under {self.url}. "
                "Check providers.chirps_url."
            )
