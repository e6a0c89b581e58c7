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

from grids.errors import DAMAGED_FILE_ERRORS, LAYOUT_ERRORS, InputError, ServiceError
from grids.space.grid import Array, Box, Grid
from grids.weather.dataset import ATTRS
from grids.weather.providers.http import HttpSettings, NotPublishedError
from grids.weather.providers.provider import usable_days
from grids.weather.reading.units import to_celsius, to_millimetres

RUN_DAYS = 35
NAMES = {
    "tasmin": "minimum_temperature_2m",
    "tasmax": "maximum_temperature_2m",
    "pr": "precipitation_surface",
}
DIMS = ("init_time", "ensemble_member", "lead_time", "latitude", "longitude")
DAY_SECONDS, LONGEST_STEP_SECONDS = 86_400, 21_600
CHUNK_ROWS = 17
# A lost file costs its member and not the run, while this share of the members is whole.
MIN_WHOLE_MEMBERS = 0.8
ADVICE = "Check providers.gefs_url, or take gefs out of providers.forecasts."


def _import_icechunk() -> ModuleType:
    """Return the module of Icechunk 2 or later, or raise a `ServiceError` that says what to install."""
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
    """Return whether the units are mm/s for rain, or °C for temperature."""
    try:
        if role == "pr":
            return to_millimetres(units, role) == to_millimetres("mm/s", role)
        return to_celsius(units, role) == to_celsius("C", role)
    except InputError:
        return False


def _check_layout(runs: xr.Dataset) -> None:
    """Raise `ServiceError` unless the repository has the expected variables, units and lead times."""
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


def _daily_values(role: str, values: Array, leads: Array) -> Array:
    """Return daily extremes (°C) or rain (mm) as (member, day, row, column), from values by step.

    Step i ends at `leads[i + 1]` seconds. A day with a missing step is missing.
    """
    first_steps = np.flatnonzero(leads[:-1] % DAY_SECONDS == 0)
    if role == "pr":  # a mean rate since the step before
        return np.add.reduceat(values * np.diff(leads).astype("f4")[:, None, None], first_steps, axis=1)
    # Earlier versions of the repository read as zero where nothing was written.
    values = np.where((values == 0).all(axis=(2, 3), keepdims=True), np.nan, values)
    # The extremes' windows restart every 6 hours, so none reaches into the day before.
    return (np.minimum if role == "tasmin" else np.maximum).reduceat(values, first_steps, axis=1)


def _complete_days(run: xr.Dataset) -> Array:
    """Return, as (member, day), whether every value is there."""
    return np.all([np.isfinite(run[role].values).all(axis=(2, 3)) for role in NAMES], axis=0)


def complete_members(run: xr.Dataset) -> xr.Dataset:
    """Return the run with only the members that lack no value."""
    return run.isel(member=_complete_days(run).all(axis=1))


def first_day(run: xr.Dataset) -> xr.Dataset:
    """Return the run's first day from its first complete member, which is normally the control."""
    # The members' mean would turn storms into drizzle.
    return complete_members(run.isel(time=[0])).isel(member=0, drop=True)


@dataclass(frozen=True)
class Gefs:
    """The provider of the GEFS ensemble within a box."""

    settings: HttpSettings
    url: str  # or a folder
    box: Box

    name: ClassVar[str] = "gefs"

    @contextmanager
    def _as_service_error(self) -> Iterator[None]:
        """Turn any failure to read the repository into a `ServiceError` with advice."""
        icechunk = _import_icechunk()
        try:
            yield
        except ServiceError:
            raise
        except (icechunk.IcechunkError, *DAMAGED_FILE_ERRORS, *LAYOUT_ERRORS, TypeError) as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise ServiceError(f"gefs cannot be read from {self.url}: {cause}. {ADVICE}") from error

    @cached_property
    def _runs(self) -> xr.Dataset:
        """Return all the runs lazily, from one snapshot, which later updates do not change."""
        icechunk, settings = _import_icechunk(), self.settings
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
        """Return up to `days` days of a run as daily (member, time, lat, lon) values, complete or not."""
        runs, starts = self._runs, self._runs.indexes["init_time"]
        if run not in starts:
            raise NotPublishedError(
                f"gefs has no run of {run:%Y-%m-%d}; the latest at providers.gefs_url is of "
                f"{starts.max():%Y-%m-%d}."
            )
        global_grid = Grid.fitted(runs["latitude"].values[::-1], runs["longitude"].values, self.name)
        overlap = global_grid.box.intersection(self.box)
        if overlap is None or not np.allclose(global_grid.lat, runs["latitude"], atol=1e-3):
            raise ServiceError(f"gefs's grid does not cover {self.box} from north to south. {ADVICE}")
        rows, columns = global_grid.slices(overlap)
        leads = runs["lead_time"].values
        days = min(days, int(leads[-1] // DAY_SECONDS))
        leads = leads[leads <= days * DAY_SECONDS]
        # Lead 0 has no extremes or rain.
        run_data = runs.sel(init_time=run).isel(lead_time=slice(1, len(leads)), longitude=columns)
        # A row of chunks at a time: all of Argentina's steps would take 270 MB a variable.
        edges = [rows.start, *(r for r in range(rows.start + 1, rows.stop) if r % CHUNK_ROWS == 0), rows.stop]
        bands = [run_data.isel(latitude=slice(*band)) for band in pairwise(edges)]
        variables = {}
        for role, name in NAMES.items():
            values = np.concatenate([_daily_values(role, band[name].values, leads) for band in bands], axis=2)
            attributes = ATTRS[role] | {"sent_in": runs[name].attrs["units"]}
            variables[role] = ("member", "time", "lat", "lon"), values, attributes
        times = pd.date_range(run, periods=days).as_unit("ns")
        return xr.Dataset(variables, {"time": times, **global_grid.window(rows, columns).coords})

    def forecast(self, run: pd.Timestamp, days: int) -> xr.Dataset:
        """Return up to `days` days of the run by member, or fewer if its later steps have not arrived.

        A few members may have missing days; `complete_members` leaves them out.

        Negative rain is raised to zero. Raise `NotPublishedError` if not even the first day is complete.
        """
        with self._as_service_error():
            ensemble = self._read(run, days)
        unbroken = np.logical_and.accumulate(_complete_days(ensemble), axis=1)
        ensemble = ensemble.isel(time=unbroken.mean(axis=0) >= MIN_WHOLE_MEMBERS)
        if not ensemble.sizes["time"]:
            raise NotPublishedError(
                f"gefs's run of {run:%Y-%m-%d} has no whole day yet at providers.gefs_url."
            )
        for member in np.flatnonzero(unbroken[:, 0]):
            usable_days(ensemble.isel(member=member), self.name, least_covered=1)
        ensemble["pr"].values = np.maximum(ensemble["pr"].values, 0)
        return ensemble.assign(provisional=("time", np.zeros(ensemble.sizes["time"], bool)))

    def fetch(self, days: pd.DatetimeIndex, today: pd.Timestamp) -> Iterator[xr.Dataset]:
        """Yield the first day of each day's run, newest first.

        It stands in until the history has that day.

        Days whose run is not published are skipped.
        """
        for day in days[::-1]:
            try:
                yield first_day(self.forecast(day, 1))
            except NotPublishedError:
                continue
