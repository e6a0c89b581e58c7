"""NASA POWER's zarr stores: MERRA-2, and GEOS-IT for the weeks that MERRA-2 lacks."""

import asyncio
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numcodecs
import numpy as np
import pandas as pd
import xarray as xr
from zarr.storage import MemoryStore

from grids.errors import InputError, ServiceError
from grids.space.grid import Box
from grids.weather.dataset import weather_dataset
from grids.weather.providers.http import BadReplyError, Http, NotThereError
from grids.weather.providers.provider import sound_days
from grids.weather.reading.cf import map_reader
from grids.weather.reading.field import DAY
from grids.weather.reading.units import to_celsius, to_millimetres

VARIABLES = {"tasmin": "T2M_MIN", "tasmax": "T2M_MAX", "pr": "PRECTOTCORR"}
REVISED_DAYS = 90
# A "temporal" chunk holds years, and a "spatial" one a day of the globe.
MOST_DAYS_BY_DAY = 200
LEAST_BATCH_DAYS = 30


class _HttpStore(MemoryStore):
    """A consolidated format 2 store, read through `Http` so that every chunk is paced and checked."""

    def __init__(self, http: Http, url: str) -> None:
        super().__init__(read_only=True)
        self._http, self._url = http, url
        self._one_at_a_time = asyncio.Lock()
        self._failure: ServiceError | None = None
        self._consolidated = http.get(f"{url}/.zmetadata", json.loads)

    def _whole_chunk(self, key: str, body: bytes) -> bytes:
        array = self._consolidated["metadata"][f"{key.split('/')[0]}/.zarray"]
        try:
            codec = array["compressor"] and numcodecs.get_codec(dict(array["compressor"]))
            size = memoryview(codec.decode(body) if codec else body).nbytes
        except Exception as error:  # each codec has its own
            raise BadReplyError(f"the chunk cannot be decompressed ({error})") from error
        if not array["filters"] and size != np.prod(array["chunks"]) * np.dtype(array["dtype"]).itemsize:
            raise BadReplyError("the chunk is cut short")
        return body

    def _bytes(self, key: str) -> bytes | None:
        if key.rsplit("/")[-1].startswith(".z"):
            document = self._consolidated["metadata"].get(key) if key != ".zmetadata" else self._consolidated
            return None if document is None else json.dumps(document).encode()
        try:
            return bytes(self._http.get(f"{self._url}/{key}", lambda body: self._whole_chunk(key, body)))
        except NotThereError:
            return None

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        async with self._one_at_a_time:
            if self._failure:  # zarr asks for many chunks at once, and one failure dooms them all
                raise self._failure
            try:
                body = await asyncio.to_thread(self._bytes, key)
            except ServiceError as error:
                self._failure = error
                raise
        return None if body is None else prototype.buffer.from_bytes(body)


@dataclass(frozen=True)
class Power:
    name: str  # "merra2" or "geosit"
    http: Http
    url: str
    box: Box

    def _last_day(self) -> pd.Timestamp:
        listing = self.http.get(f"{self.url}/last_available.json", json.loads)
        return pd.Timestamp(listing[self.name]["temporal"]["daily"]["utc"]).tz_localize(None).normalize()

    def _open(self, layout: str) -> xr.Dataset:
        url = f"{self.url}/{self.name}/{layout}/power_{self.name}_daily_{layout}_utc.zarr"
        store = _HttpStore(self.http, url)
        return xr.open_zarr(store, chunks=None, consolidated=True, zarr_format=2)

    def _read(self, store: xr.Dataset, steps: np.ndarray, days: pd.DatetimeIndex) -> xr.Dataset:
        variables = {}
        for name, theirs in VARIABLES.items():
            label, units = f"POWER's {theirs}", store[theirs].attrs.get("units")
            grid, read = map_reader(store, store[theirs], "time", label, smooth=False)
            window = grid.slices(grid.box.within(self.box) or self.box)
            # One read from the first step to the last, or a long chunk would be fetched again and again.
            values = read(np.arange(steps[0], steps[-1] + 1), *window)[steps - steps[0]]
            if name == "pr":
                factor, period = to_millimetres(units, label)
                variables[name] = values * (factor * DAY / (period or DAY))
            else:
                factor, offset = to_celsius(units, label)
                variables[name] = values * factor + offset
        return weather_dataset(grid.window(*window), days, **variables)

    def _batches(self, days: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
        days = days[days <= self._last_day()]
        if days.empty:
            return
        try:
            by_day = len(days) <= MOST_DAYS_BY_DAY
            store = self._open("spatial" if by_day else "temporal")
        except NotThereError:
            by_day, store = False, self._open("temporal")
        steps = store.indexes["time"].normalize().get_indexer(days)
        days, steps = days[steps >= 0], steps[steps >= 0]
        chunk = store[VARIABLES["pr"]].encoding["preferred_chunks"]["time"]
        batch_of = steps // (chunk * -(-LEAST_BATCH_DAYS // chunk))
        for batch in np.unique(batch_of):
            yield self._read(store, steps[batch_of == batch], days[batch_of == batch])

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        empty: ServiceError | None = None
        try:
            for batch in self._batches(days):
                try:
                    batch = sound_days(batch, f"NASA POWER ({self.name})", least_covered=0.3)
                except ServiceError as error:  # later batches may be sound
                    empty = error
                    continue
                age = (today - batch.indexes["time"]).days
                yield batch.assign(provisional=("time", age <= REVISED_DAYS))
        except (InputError, KeyError, TypeError, ValueError) as error:
            raise ServiceError(f"NASA POWER's {self.name} store is not as expected: {error}") from error
        if empty:
            raise empty
