"""NOAA's GEFS ensemble, from dynamical.org's Icechunk repository.

A run has 3-hourly steps to day 10 and 6-hourly ones to day 35. What has not arrived is NaN: days 17-35
until the next day, and now and then one member's step.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import DAMAGE, UNEXPECTED, InputError, ServiceError
from grids.space.grid import Array, Box, Grid
from grids.weather.dataset import ATTRS
from grids.weather.providers.http import HttpSettings, NotThereError
from grids.weather.providers.provider import sound_days
from grids.weather.reading.units import to_celsius, to_millimetres

RUN_DAYS, FIRST_PART_DAYS = 35, 16
NAMES = {
    "tasmin": "minimum_temperature_2m",
    "tasmax": "maximum_temperature_2m",
    "pr": "precipitation_surface",
}
DIMS = ("init_time", "ensemble_member", "lead_time", "latitude", "longitude")
DAY_SECONDS, LONGEST_STEP_SECONDS = 86_400, 21_600
CHUNK_ROWS = 17
# A lost file costs its member and not the run, while this share of the members is whole.
LEAST_WHOLE_MEMBERS = 0.8
ADVICE = "Check providers.gefs_url, or take gefs out of providers.forecasts."


def _icechunk() -> ModuleType:
    try:
        icechunk = import_module("icechunk")
    except ImportError as error:
        problem = str(error)
    else:
        if int(icechunk.__version__.split(".")[0]) >= 2:
            return icechunk
        problem = f"this is Icechunk {icechunk.__version__}"
    raise ServiceError(
        f"gefs needs Icechunk 2, on Python 3.12 or later ({problem}). "
        "Install regionalsim[gefs], or take gefs out of providers.forecasts."
    )


def _has_expected_units(role: str, units: str | None) -> bool:
    try:
        if role == "pr":
            return to_millimetres(units, role) == to_millimetres("mm/s", role)
        return to_celsius(units, role) == to_celsius("C", role)
    except InputError:
        return False


def _check_layout(runs: xr.Dataset) -> None:
    for role, name in NAMES.items():
        if name not in runs or runs[name].dims != DIMS:
            raise ServiceError(f"gefs has no {name} by {', '.join(DIMS)}. {ADVICE}")
        if not _has_expected_units(role, units := runs[name].attrs.get("units")):
            expected = "mm/s" if role == "pr" else "°C"
            raise ServiceError(f"gefs gives {name} in the units '{units}', not {expected}. {ADVICE}")
    if (units := runs["lead_time"].attrs.get("units")) != "seconds":
        raise ServiceError(f"gefs gives lead_time in the units '{units}', not seconds. {ADVICE}")
    leads = runs["lead_time"].values
    steps = np.diff(leads)
    within_days = leads[:-1] // DAY_SECONDS == (leads[1:] - 1) // DAY_SECONDS
    if leads[0] != 0 or not ((steps > 0) & (steps <= LONGEST_STEP_SECONDS) & within_days).all():
        raise ServiceError(f"gefs's lead times are not whole days in steps of up to 6 hours. {ADVICE}")


def _daily(role: str, values: Array, leads: Array) -> Array:
    """From (member, step, row, column), where step i ends at `leads[i + 1]`. A missing step loses its day."""
    firsts = np.flatnonzero(leads[:-1] % DAY_SECONDS == 0)
    if role == "pr":  # a mean rate since the step before
        return np.add.reduceat(values * np.diff(leads).astype("f4")[:, None, None], firsts, axis=1)
    # Earlier versions of the repository read as zero where nothing was written.
    values = np.where((values == 0).all(axis=(2, 3), keepdims=True), np.nan, values)
    # The extremes' windows restart every 6 hours, so none reaches into the day before.
    return (np.minimum if role == "tasmin" else np.maximum).reduceat(values, firsts, axis=1)


def _whole_days(run: xr.Dataset) -> Array:
    """(member, day): whether every value is there."""
    return np.all([np.isfinite(run[role].values).all(axis=(2, 3)) for role in NAMES], axis=0)


def whole_members(run: xr.Dataset) -> xr.Dataset:
    return run.isel(member=_whole_days(run).all(axis=1))


def first_day(run: xr.Dataset) -> xr.Dataset:
    """Of the control member, if it is whole. The members' mean would turn storms into drizzle."""
    return whole_members(run.isel(time=[0])).isel(member=0, drop=True)


@dataclass(frozen=True)
class Gefs:
    settings: HttpSettings
    url: str  # or a folder
    box: Box

    name: ClassVar[str] = "gefs"

    @contextmanager
    def _reading(self) -> Iterator[None]:
        icechunk = _icechunk()
        try:
            yield
        except ServiceError:
            raise
        except (icechunk.IcechunkError, *DAMAGE, *UNEXPECTED, TypeError) as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise ServiceError(f"gefs cannot be read from {self.url}: {cause}. {ADVICE}") from error

    @cached_property
    def _runs(self) -> xr.Dataset:
        """One snapshot, so that an update in the meantime changes nothing."""
        icechunk, settings = _icechunk(), self.settings
        if self.url.startswith(("http://", "https://")):
            limit = f"{max(round(1000 * settings.timeout_seconds), 1)}ms"
            storage = icechunk.http_storage(self.url, {"timeout": limit, "connect_timeout": limit})
        else:
            storage = icechunk.local_filesystem_storage(self.url)
        retries = icechunk.StorageRetriesSettings(
            max_tries=settings.attempts,
            initial_backoff_ms=round(1000 * settings.first_wait_seconds),
            max_backoff_ms=round(1000 * settings.longest_wait_seconds),
        )
        config = icechunk.RepositoryConfig(storage=icechunk.StorageSettings(retries=retries))
        session = icechunk.Repository.open(storage, config).readonly_session("main")
        runs = xr.open_zarr(session.store, chunks=None, consolidated=False, decode_timedelta=False)
        _check_layout(runs)
        return runs

    def _read(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        runs, starts = self._runs, self._runs.indexes["init_time"]
        if run not in starts:
            raise NotThereError(
                f"gefs has no run of {run:%Y-%m-%d}; the latest at providers.gefs_url is of "
                f"{starts.max():%Y-%m-%d}."
            )
        world = Grid.fitted(runs["latitude"].values[::-1], runs["longitude"].values, self.name)
        shared = world.box.within(self.box)
        if shared is None or not np.allclose(world.lat, runs["latitude"], atol=1e-3):
            raise ServiceError(f"gefs's grid does not cover {self.box} from north to south. {ADVICE}")
        rows, columns = world.slices(shared)
        leads = runs["lead_time"].values
        days = min(days, int(leads[-1] // DAY_SECONDS))
        leads = leads[leads <= days * DAY_SECONDS]
        # Lead 0 has no extremes or rain.
        part = runs.sel(init_time=run).isel(lead_time=slice(1, len(leads)), longitude=columns)
        # A row of chunks at a time: all of Argentina's steps would take 270 MB a variable.
        edges = [rows.start, *(r for r in range(rows.start + 1, rows.stop) if r % CHUNK_ROWS == 0), rows.stop]
        bands = [part.isel(latitude=slice(*band)) for band in pairwise(edges)]
        variables = {}
        for role, name in NAMES.items():
            values = np.concatenate([_daily(role, band[name].values, leads) for band in bands], axis=2)
            attributes = ATTRS[role] | {"sent_in": runs[name].attrs["units"]}
            variables[role] = ("member", "time", "lat", "lon"), values, attributes
        times = pd.date_range(run, periods=days).as_unit("ns")
        return xr.Dataset(variables, {"time": times, **world.window(rows, columns).coords})

    def forecast(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        """Up to so many days of the run, by member: fewer if its later steps have not arrived.

        A few members may have missing days; `whole_members` leaves them out.
        """
        with self._reading():
            found = self._read(run, days)
        unbroken = np.logical_and.accumulate(_whole_days(found), axis=1)
        found = found.isel(time=unbroken.mean(axis=0) >= LEAST_WHOLE_MEMBERS)
        if not found.sizes["time"]:
            raise NotThereError(f"gefs's run of {run:%Y-%m-%d} has no whole day yet at providers.gefs_url.")
        for member in np.flatnonzero(unbroken[:, 0]):
            sound_days(found.isel(member=member), self.name, least_covered=1)
        found["pr"].values = np.maximum(found["pr"].values, 0)
        return found.assign(provisional=("time", np.zeros(found.sizes["time"], bool)))

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """The first day of each day's run, which stands in until history has it."""
        for day in days[::-1]:
            try:
                yield first_day(self.forecast(day, 1))
            except NotThereError:
                continue
