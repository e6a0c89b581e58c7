"""NASA POWER's zarr stores: MERRA-2, and GEOS-IT for the weeks that MERRA-2 lacks.

Each product has two stores, which may end on different days. A "temporal" chunk holds years of a small
area, and a "spatial" one a day of the globe.
"""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import ServiceError
from grids.space.grid import Array, Box, Grid
from grids.weather.dataset import weather_dataset
from grids.weather.providers.http import HttpClient, NotPublishedError
from grids.weather.providers.http_store import HttpStore
from grids.weather.providers.provider import daily_conversion, usable_days, with_sent_units
from grids.weather.reading.axes import WindowReader
from grids.weather.reading.cf import map_reader

REVISED_DAYS = 90
MAX_DAYS_BY_DAY = 200
MIN_BATCH_DAYS = 30
SAMPLED_MAPS, SAMPLED_SERIES_DAYS = 3, 60
MAX_VALUES_IN_A_BATCH = 2**25


@dataclass(frozen=True)
class Power:
    """The provider of one of NASA POWER's daily products within a box."""

    name: str  # "merra2" or "geosit"
    http: HttpClient
    url: str
    box: Box
    _opened: dict[str, tuple[HttpStore, xr.Dataset]] = field(default_factory=dict, init=False)

    variables: ClassVar[Mapping[str, str]] = {"tasmin": "T2M_MIN", "tasmax": "T2M_MAX", "pr": "PRECTOTCORR"}
    least_covered: ClassVar[float] = 0.3

    @contextmanager
    def _as_service_error(self) -> Iterator[None]:
        """Turn the errors that an unexpected layout of the store causes into a `ServiceError`."""
        try:
            yield
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ServiceError(f"NASA POWER's {self.name} store is not as expected: {error}") from error

    def _listed_last_days(self) -> dict[str, pd.Timestamp]:
        """Return the last day of each store, as POWER's listing gives it."""
        listing = self.http.get(f"{self.url}/last_available.json", json.loads)[self.name]
        stamps = {"temporal": listing["temporal"]["daily"]["utc"]}
        if by_day := listing.get("spatial", {}).get("daily", {}).get("utc"):
            stamps["spatial"] = by_day
        return {layout: pd.Timestamp(stamp).tz_localize(None).normalize() for layout, stamp in stamps.items()}

    @cached_property
    def _last_days(self) -> dict[str, pd.Timestamp]:
        """Return the last day of each store that can be used."""
        return self._listed_last_days()

    def last_day(self) -> pd.Timestamp:
        """Return the last day that either store has."""
        with self._as_service_error():
            return max(self._last_days.values())

    def _open(self, layout: str) -> tuple[HttpStore, xr.Dataset]:
        """Return the "temporal" or "spatial" store and its lazy dataset, which are opened on first use."""
        if layout not in self._opened:
            url = f"{self.url}/{self.name}/{layout}/power_{self.name}_daily_{layout}_utc.zarr"
            store = HttpStore(self.http, url)
            self._opened[layout] = store, xr.open_zarr(store, chunks=None, consolidated=True, zarr_format=2)
        return self._opened[layout]

    def _map_reader(self, data: xr.Dataset, role: str) -> tuple[Grid, WindowReader, tuple[slice, slice]]:
        """Return a variable's grid, a function that reads it, and the rows and columns of the box."""
        theirs = self.variables[role]
        grid, read = map_reader(data, data[theirs], "time", f"POWER's {theirs}", smooth=False)
        return grid, read, grid.slices(grid.box.intersection(self.box) or self.box)

    def _read(self, data: xr.Dataset, steps: Array, days: pd.DatetimeIndex) -> xr.Dataset:
        """Return the box's weather in °C and mm at these rising time steps, which fall on `days`."""
        units = {role: data[power_name].attrs.get("units", "") for role, power_name in self.variables.items()}
        values = {}
        for role, power_name in self.variables.items():
            factor, offset = daily_conversion(role, units[role], f"NASA POWER's {power_name}")
            grid, read, window = self._map_reader(data, role)
            # One read from the first step to the last, or a long chunk would be decoded again and again.
            raw_values = read(np.arange(steps[0], steps[-1] + 1), *window)[steps - steps[0]]
            values[role] = raw_values * factor + offset
        return with_sent_units(weather_dataset(grid.window(*window), days, **values), units)

    def _from_store(self, layout: str, days: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
        """Yield those of `days` that one store has, in batches that download no chunk twice."""
        days = days[days <= self._last_days[layout]]
        if days.empty:
            return
        store, data = self._open(layout)
        steps = data.indexes["time"].normalize().get_indexer(days)
        days, steps = days[steps >= 0], steps[steps >= 0]
        grid, _, window = self._map_reader(data, "pr")
        max_batch_days = max(MAX_VALUES_IN_A_BATCH // grid.window(*window).cells, 1)
        chunk_days = data[self.variables["pr"]].encoding["preferred_chunks"]["time"]
        group_days = chunk_days * math.ceil(MIN_BATCH_DAYS / chunk_days)  # whole chunks
        groups = steps // group_days
        for group in np.unique(groups):
            batches = np.where(groups == group, (steps - steps[groups == group][0]) // max_batch_days, -1)
            for batch in np.unique(batches[batches >= 0]):
                yield self._read(data, steps[batches == batch], days[batches == batch])
            store.forget_chunks()

    def _has_spatial_store(self) -> bool:
        try:
            return "spatial" in self._last_days and bool(self._open("spatial"))
        except NotPublishedError:
            return False

    def _batches(self, days: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
        """Yield the days from the spatial store if they are few and it has them, and else from the temporal.

        Days beyond the temporal store's end come from the spatial one.
        """
        days, ends = days[days <= self.last_day()], self._last_days
        if days.empty:
            return
        if len(days) > MAX_DAYS_BY_DAY or not self._has_spatial_store() or ends["spatial"] < days[-1]:
            yield from self._from_store("temporal", days)
            days = days[days > ends["temporal"]]
        if len(days) and self._has_spatial_store():
            yield from self._from_store("spatial", days[:MAX_DAYS_BY_DAY])

    def samples(self, small: Box) -> Iterator[xr.Dataset]:
        """Yield the latest few days of each store that a run may read.

        The temporal store is read only within `small`, since its cost goes by area.
        """
        with self._as_service_error():
            ends, stores = self._last_days, [(replace(self, box=small), "temporal", SAMPLED_SERIES_DAYS)]
            if self._has_spatial_store() and ends["spatial"] >= ends["temporal"]:
                stores.insert(0, (self, "spatial", SAMPLED_MAPS))
            for provider, layout, count in stores:
                latest_days = pd.date_range(end=ends[layout], periods=count)
                batches = list(provider._from_store(layout, latest_days))
                if not batches:
                    raise ServiceError(f"NASA POWER's {layout} store of {self.name} lacks its listed days.")
                checked = usable_days(
                    xr.concat(batches, "time"), f"NASA POWER ({self.name})", self.least_covered
                )
                yield checked.isel(time=slice(-SAMPLED_MAPS, None))

    def series(self, days: pd.DatetimeIndex) -> list[xr.Dataset]:
        """Return those of the days that the temporal store has, unchecked. A small box costs little."""
        with self._as_service_error():
            return list(self._from_store("temporal", days))

    def _provisional_from(self, today: pd.Timestamp) -> pd.Timestamp:
        """Return the first day that may still be revised."""
        return today - pd.Timedelta(days=REVISED_DAYS)

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Yield checked batches of the days, with `provisional` true on those that may still be revised.

        A batch that fails its checks is skipped. After the last batch, the error of the last one that failed
        is raised, and any earlier errors are lost.
        """
        last_error: ServiceError | None = None
        with self._as_service_error():
            for batch in self._batches(days):
                try:
                    batch = usable_days(
                        batch, f"NASA POWER ({self.name})", self.least_covered, checks_values=False
                    )
                except ServiceError as error:  # later batches may be sound
                    last_error = error
                    continue
                yield batch.assign(
                    provisional=("time", batch.indexes["time"] >= self._provisional_from(today))
                )
        if last_error:
            raise last_error
