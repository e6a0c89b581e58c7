"""A local Icechunk repository in the layout of dynamical.org's 35-day GEFS, made from one daily grid."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr

MEMBERS = 31
HOURS = np.r_[0:241:3, 246:841:6]
DIMS = ("init_time", "ensemble_member", "lead_time", "latitude", "longitude")
NAMES = {
    "tasmin": "minimum_temperature_2m",
    "tasmax": "maximum_temperature_2m",
    "pr": "precipitation_surface",
}
UNITS = {"tasmin": "degree_Celsius", "tasmax": "degree_Celsius", "pr": "kg m-2 s-1"}
# What each member makes of the weather. The control, member 0, leaves it as it is.
_SPREAD = np.r_[0, np.linspace(-1, 1, MEMBERS - 1)]
WARMER, WETTER = 3 * _SPREAD, 1 + 0.8 * _SPREAD
# The share of a day's rain that has fallen by each third hour.
FALLEN = np.array([0, 0.05, 0.1, 0.4, 0.5, 0.5, 0.6, 0.7, 1])


@dataclass
class GefsRepository:
    """Skips the test without Icechunk 2. `weather` must reach 35 days beyond the last run."""

    path: Path
    weather: object
    warming: float = 0  # °C
    units: dict = field(default_factory=dict)
    fill_value: float = np.nan

    def __post_init__(self):
        icechunk = pytest.importorskip("icechunk", minversion="2")
        self.weather = self.weather.sortby("lat", ascending=False).load()
        self._first, self._runs = self.weather.indexes["time"][0], 0
        self._repository = icechunk.Repository.create(icechunk.local_filesystem_storage(str(self.path)))
        self.change(self._create)

    def change(self, edit):
        """Commit what `edit` does to the root group."""
        session = self._repository.writable_session("main")
        edit(zarr.open_group(session.store))
        session.commit("Update")

    def _create(self, root):
        axes = {
            "init_time": (np.zeros(0, "i8"), "seconds since 1970-01-01 00:00:00"),
            "ensemble_member": (np.arange(MEMBERS, dtype="u2"), "realization"),
            "lead_time": (3600 * HOURS, "seconds"),
            "latitude": (self.weather.lat.values, "degree_north"),
            "longitude": (self.weather.lon.values, "degree_east"),
        }
        for name, (values, units) in axes.items():
            chunks, attributes = (len(values) or 5475,), {"units": units}
            root.create_array(name, data=values, chunks=chunks, dimension_names=[name], attributes=attributes)
        shape = [len(values) for values, _ in axes.values()]
        for role, name in NAMES.items():
            root.create_array(
                name,
                shape=shape,
                dtype="f4",
                chunks=(1, MEMBERS, 64, 17, 16),
                # The real shards are 374 by 368, which would take 3 GB to write.
                shards=(1, MEMBERS, 192, 17 * -(-shape[3] // 17), 16 * -(-shape[4] // 16)),
                compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=3, shuffle="shuffle"),
                fill_value=self.fill_value,
                dimension_names=DIMS,
                attributes={"units": (UNITS | self.units)[role]},
            )

    def _steps(self, role, run, warming):
        """(member, lead, row, column). The extremes fall in a day's last window and its first."""
        ends, starts = HOURS[1:], HOURS[:-1]
        days = self.weather.sel(time=run + pd.to_timedelta(starts // 24, "D"))
        if role == "pr":
            share = FALLEN[(ends - 1) % 24 // 3 + 1] - FALLEN[starts % 24 // 3]
            rate = days["pr"].fillna(0).values * (share / (3600 * (ends - starts)))[:, None, None]
            steps = rate * WETTER[:, None, None, None]
        else:
            low, high = days["tasmin"].fillna(10).values, days["tasmax"].fillna(20).values
            extreme, window = (low, 3) if role == "tasmin" else (high, 0)
            steps = np.where((starts % 24 // 6 == window)[:, None, None], extreme, (low + high) / 2)
            steps = steps + (WARMER + self.warming + warming)[:, None, None, None]
        return np.concatenate([np.full_like(steps[:, :1], np.nan), steps], axis=1)

    def place(self, run):
        return (run - self._first).days

    def add(self, run, days=35, warming=0):
        """Write so many days of a run. Runs before it that were never added have no values."""

        def write(root):
            self._runs = max(self._runs, self.place(run) + 1)
            root["init_time"].resize((self._runs,))
            root["init_time"][:] = pd.date_range(self._first, periods=self._runs).as_unit("s").asi8
            for role, name in NAMES.items():
                root[name].resize((self._runs, *root[name].shape[1:]))
                steps = self._steps(role, run, warming)
                steps[:, 24 * days < HOURS] = self.fill_value
                root[name][self.place(run)] = steps

        self.change(write)
        return self

    def publish(self, today, runs=12):
        """As on the morning of `today`: its run has 16 days, and those before it 35."""
        for run in pd.date_range(end=today, periods=runs):
            self.add(run, 16 if run == today else 35)
        return self

    def lose(self, run, members, hour):
        """As when NOAA's file of one step was not there."""

        def blank(root):
            for name in NAMES.values():
                root[name][self.place(run), members, int(np.searchsorted(HOURS, hour))] = np.nan

        self.change(blank)
