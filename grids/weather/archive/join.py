"""The archive's layers as one series: each day from its best source, without steps where they join."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.space.regrid import Method, regridded
from grids.storage.location import Location
from grids.weather.archive.ensemble import spliced_members
from grids.weather.archive.store import Archive
from grids.weather.dataset import ATTRS
from grids.weather.gaps import LONGEST_SHORT_GAP
from grids.weather.reading.axes import Reader
from grids.weather.reading.field import DAY, Field, Role, minutes
from grids.weather.reading.stated import ReadOptions

HISTORY, FORECASTS, FINE_RAIN = ("merra2", "geosit"), ("gefs", "ifs", "gfs"), ("imerg", "chirps")
FINE_RAIN_FROM = pd.Timestamp("1998-01-01")  # both start then
# Sources of rain differ in how wet they are, so one that lacks more would bend the normals.
MOST_DAYS_WITHOUT_FINE_RAIN = 120
CREDITS = {
    "merra2": "NASA POWER (MERRA-2)",
    "geosit": "NASA POWER (GEOS-IT)",
    "ifs": "ECMWF IFS open data",
    "gfs": "NOAA GFS",
    "gefs": "NOAA GEFS via dynamical.org",
    "chirps": "CHIRPS v3",
    "imerg": "NASA POWER (GPM IMERG)",
}
HEAT: tuple[Role, ...] = ("tasmin", "tasmax")
# Days that two sources both hold, from which the step between them is measured.
LEAST_OVERLAP, HISTORY_OVERLAP, FORECAST_OVERLAP = 3, 30, 7


def run_layer(source: str, run: pd.Timestamp) -> str:
    return f"{source}-run-{run:%Y-%m-%d}"


def source_of(layer: str) -> str:
    return layer.partition("-run-")[0]


def _held(archive: Archive, layers: Sequence[str], until: pd.Timestamp) -> pd.DatetimeIndex:
    days = pd.DatetimeIndex(np.unique(np.concatenate([archive.days(layer) for layer in layers])))
    return days[days <= until]


def last_history_day(archive: Archive, until: pd.Timestamp) -> pd.Timestamp | None:
    days = _held(archive, HISTORY, until)
    return days[-1] if len(days) else None


def last_weather_day(archive: Archive, forecasts: Sequence[str], until: pd.Timestamp) -> pd.Timestamp:
    """The last day that forecasts carry the history to without a long gap."""
    last = last_history_day(archive, until)
    if last is None:
        raise InputError(f"The archive {archive.root} has no history up to {until:%Y-%m-%d}.")
    for day in _held(archive, (*HISTORY, *forecasts), until):
        if 0 < (day - last).days <= LONGEST_SHORT_GAP + 1:
            last = day
    return last


@dataclass
class Joined:
    """History, bridged by forecasts, on the reanalysis grid. Only days up to `until` are looked at."""

    archive: Archive
    forecasts: Sequence[str]
    first: pd.Timestamp
    until: pd.Timestamp
    rain_source: str | None = None  # one of FINE_RAIN
    # By source: the mean size of the step removed in °C, or None where the overlap was too short.
    steps: dict[str, float | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._offset = cache(self._measure_offset)
        self.grid = self.archive.grid(HISTORY[0])
        self.source_by_day = pd.Series("", pd.date_range(self.first, self.until))
        for layer in (*HISTORY, *self.forecasts)[::-1]:
            self.source_by_day[self.source_by_day.index.isin(self.archive.days(layer))] = layer

    def days_of(self, *layers: str) -> pd.DatetimeIndex:
        return self.source_by_day.index[self.source_by_day.isin(layers)]

    def _on_grid(self, layer: str, days: pd.DatetimeIndex) -> dict[str, Array]:
        return self._regridded(self.archive.read(layer, days), self.archive.grid(layer))

    def _regridded(self, data: xr.Dataset, own: Grid) -> dict[str, Array]:
        """(..., row, column)."""

        def onto_grid(values: Array, method: Method) -> Array:
            if own == self.grid:
                return values
            maps = regridded(values.reshape(-1, *own.shape), own, self.grid, method)
            return maps.reshape(*values.shape[:-2], *self.grid.shape)

        heat: dict[str, Array] = {name: onto_grid(data[name].values, "bilinear") for name in HEAT}
        return {"pr": onto_grid(data["pr"].values, "nearest"), **heat}

    def _measure_offset(self, source: str) -> Array:
        """What to add to a source's temperature in each cell, from days that a better one also has."""
        better = HISTORY[: HISTORY.index(source)] if source in HISTORY else HISTORY
        # No more days than an update fetches, or a new archive would give other maps than an old one.
        most = HISTORY_OVERLAP if source in HISTORY else FORECAST_OVERLAP
        overlap = self.days_of(*better).intersection(self.archive.days(source))[-most:]
        if len(overlap) < LEAST_OVERLAP:
            self.steps |= {source: None} if better else {}
            return np.zeros(self.grid.shape, "f4")
        differences = []
        for layer in better:
            if len(days := overlap.intersection(self.days_of(layer))):
                theirs, own = self._on_grid(layer, days), self._on_grid(source, days)
                differences.append(sum(theirs[n] - own[n] for n in HEAT) / 2 + self._offset(layer))
        difference = np.concatenate(differences)
        counts = np.isfinite(difference).sum(axis=0)
        offset = np.nansum(difference, axis=0) / np.maximum(counts, 1)
        self.steps[source] = float(np.abs(offset).sum() / max(np.count_nonzero(counts), 1))
        return offset.astype("f4")

    def _adjusted(self, source: str, data: xr.Dataset, own: Grid) -> list[Field]:
        """Every member gets the same offset, so their spread stays."""
        values, days = self._regridded(data, own), data.indexes["time"]
        for name in HEAT:
            values[name] = values[name] + self._offset(source)
        return [
            replace(_field(role, source, self.grid, days, partial(_read_held, series)), member=member)
            for role in (*HEAT, "pr")
            for member, series in enumerate(values[role].reshape(-1, len(days), *self.grid.shape))
        ]

    def _stored(self, layer: str, roles: Sequence[Role], days: pd.DatetimeIndex) -> list[Field]:
        fields = []
        for segment in self.archive.segments(layer):
            if len(some := segment.days.intersection(days)):
                opened, grid = cache(segment.open), self.archive.grid(layer)
                places = segment.days.get_indexer(some)
                fields += [
                    _field(role, layer, grid, some, partial(_read_segment, opened, role, places))
                    for role in roles
                ]
        return fields

    def fields(self) -> list[Field]:
        fields = self._stored(HISTORY[0], (*HEAT, "pr"), self.days_of(HISTORY[0]))
        for source in (*HISTORY[1:], *self.forecasts):
            if len(days := self.days_of(source)):
                fields += self._adjusted(source, self.archive.read(source, days), self.archive.grid(source))
        fine = self.rain_days()
        if self.rain_source is None or fine.empty:
            return fields
        coarse = [_without(field, fine) if field.role == "pr" else field for field in fields]
        return [field for field in coarse if field.stamps.size] + self._stored(
            self.rain_source, ("pr",), fine
        )

    def days_lacking_fine_rain(self) -> pd.DatetimeIndex:
        """Of those that its source could have."""
        days = self.source_by_day.index
        return days[days >= FINE_RAIN_FROM].difference(self.archive.days(self.rain_source or ""))

    def rain_days(self) -> pd.DatetimeIndex:
        """The days whose rain is from `rain_source`: none, until it has nearly all."""
        days = self.source_by_day.index
        if self.rain_source is None or len(self.days_lacking_fine_rain()) > MOST_DAYS_WITHOUT_FINE_RAIN:
            return days[:0]
        return days.intersection(self.archive.days(self.rain_source))

    def forecast_fields(self, layer: str) -> list[Field]:
        data = self.archive.read(layer, self.archive.days(layer))
        return self._adjusted(source_of(layer), data, self.archive.grid(layer))

    def ensemble_fields(self, layers: Sequence[str], horizon: int) -> list[Field]:
        """By member, from the day after `until`."""
        members = spliced_members(self.archive, layers, pd.date_range(self.until, periods=horizon + 1)[1:])
        return self._adjusted(source_of(layers[0]), members, self.archive.grid(layers[0]))


def _field(role: Role, source: str, grid: Grid, days: pd.DatetimeIndex, read: Reader) -> Field:
    label, stamps = f"the archive's {source}", minutes(days)
    return Field(role, label, grid, stamps + DAY, ATTRS[role]["units"], read, stamps, origin=CREDITS[source])


def _read_held(values: Array, steps: Array, rows: slice, columns: slice) -> Array:
    return values[steps, rows, columns]


def _read_segment(
    opened: Callable[[], xr.Dataset], role: Role, places: Array, steps: Array, rows: slice, columns: slice
) -> Array:
    return opened()[role][:, rows, columns].values[places[steps]]


def _without(field: Field, days: pd.DatetimeIndex) -> Field:
    kept = np.flatnonzero(~np.isin(field.stamps - DAY, minutes(days)))
    return replace(
        field,
        stamps=field.stamps[kept],
        starts=field.stamps[kept] - DAY,
        read=lambda steps, rows, columns: field.read(kept[steps], rows, columns),
    )


def archive_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """An archive read like a file: all that it holds, up to the last bridged day."""
    archive = Archive(Location(str(path)))
    last = last_weather_day(archive, FORECASTS, pd.Timestamp.max)
    choices = [Joined(archive, FORECASTS, archive.days(HISTORY[0])[0], last, rain) for rain in FINE_RAIN]
    return max(choices, key=lambda joined: len(joined.rain_days())).fields(), archive.layers
