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
from grids.space.regrid import Method, regrid
from grids.storage.location import Location
from grids.weather.archive.ensemble import spliced_members
from grids.weather.archive.store import Archive
from grids.weather.climate.area_checks import QUANTITIES
from grids.weather.climate.climatology import Quantity
from grids.weather.dataset import ATTRS
from grids.weather.gaps import LONGEST_SHORT_GAP
from grids.weather.reading.axes import WindowReader
from grids.weather.reading.field import DAY, Field, Role, epoch_minutes
from grids.weather.reading.stated import ReadOptions

HISTORY, FORECASTS, FINE_RAIN = ("merra2", "geosit"), ("gefs", "ifs", "gfs"), ("imerg", "chirps")
FINE_RAIN_FROM = pd.Timestamp("1998-01-01")  # both start then
# Sources of rain differ in how wet they are, so one that lacks more would bend the normals.
MAX_DAYS_WITHOUT_FINE_RAIN = 120
CREDITS = {
    "merra2": "NASA POWER (MERRA-2)",
    "geosit": "NASA POWER (GEOS-IT)",
    "ifs": "ECMWF IFS open data",
    "gfs": "NOAA GFS",
    "gefs": "NOAA GEFS via dynamical.org",
    "chirps": "CHIRPS v3",
    "imerg": "NASA POWER (GPM IMERG)",
}
EXTREME_ROLES: tuple[Role, ...] = ("tasmin", "tasmax")
# Days that two sources both hold, from which the step between them is measured.
MIN_OVERLAP, HISTORY_OVERLAP, FORECAST_OVERLAP = 3, 30, 7


def run_layer(source: str, run: pd.Timestamp) -> str:
    """Return the name of the layer that holds a source's forecast run of that day."""
    return f"{source}-run-{run:%Y-%m-%d}"


def source_of(layer: str) -> str:
    """Return the name of the source that a layer came from."""
    return layer.partition("-run-")[0]


def _archived_days(archive: Archive, layers: Sequence[str], until: pd.Timestamp) -> pd.DatetimeIndex:
    """Return the sorted days up to `until` that any of the layers has."""
    days = pd.DatetimeIndex(np.unique(np.concatenate([archive.days(layer) for layer in layers])))
    return days[days <= until]


def whole_days(archive: Archive, layers: Sequence[str]) -> pd.DatetimeIndex:
    """Return the sorted days for which the layers, between them, have both temperature and rain."""
    tas, pr = (
        np.concatenate([archive.sound_days(one, quantity) for one in layers]) for quantity in QUANTITIES
    )
    return pd.DatetimeIndex(np.intersect1d(tas, pr))


def last_history_day(archive: Archive, until: pd.Timestamp) -> pd.Timestamp | None:
    """Return the last day up to `until` that a reanalysis has, or None if there is none."""
    days = _archived_days(archive, HISTORY, until)
    return days[-1] if len(days) else None


def last_weather_day(archive: Archive, forecasts: Sequence[str], until: pd.Timestamp) -> pd.Timestamp:
    """Return the last whole day up to `until` to which forecasts extend the history without a long gap."""
    last = last_history_day(archive, until)
    if last is None:
        raise InputError(f"The archive {archive.root} has no history up to {until:%Y-%m-%d}.")
    for day in _archived_days(archive, (*HISTORY, *forecasts), until):
        if 0 < (day - last).days <= LONGEST_SHORT_GAP + 1:
            last = day
    whole = whole_days(archive, (*HISTORY, *forecasts))
    return whole[whole <= last][-1] if (whole <= last).any() else last


@dataclass
class JoinedArchive:
    """The archive's history, extended by forecasts, on the reanalysis grid.

    Days after `until` are ignored.
    """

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
        self._sources = {quantity: self._best_sources(quantity) for quantity in QUANTITIES}
        self.source_by_day = self._sources["tas"]

    def _best_sources(self, quantity: Quantity) -> pd.Series:
        """Return the name of each day's best source of the quantity, or "" where none has it."""
        sources = pd.Series("", pd.date_range(self.first, self.until))
        for layer in (*HISTORY, *self.forecasts)[::-1]:
            sources[sources.index.isin(self.archive.sound_days(layer, quantity))] = layer
        return sources

    def days_of(self, *layers: str, quantity: Quantity = "tas") -> pd.DatetimeIndex:
        """Return the days for which one of these layers is the best source of the quantity."""
        return self.source_by_day.index[self._sources[quantity].isin(layers)]

    def set_aside_days(self, layer: str, quantity: Quantity) -> pd.DatetimeIndex:
        """Return the days on which a reanalysis would give the quantity, had it not been set aside."""
        days = self.archive.days(layer).difference(self.archive.sound_days(layer, quantity))
        days = days.difference(self.days_of(*HISTORY[: HISTORY.index(layer)], quantity=quantity))
        return days.intersection(self.source_by_day.index)

    def _read_on_grid(self, layer: str, days: pd.DatetimeIndex) -> dict[str, Array]:
        return self._regrid(self.archive.read(layer, days), self.archive.grid(layer))

    def _regrid(self, data: xr.Dataset, source_grid: Grid) -> dict[str, Array]:
        """Return each variable as (..., row, column) on the reanalysis grid, from its `source_grid` grid."""

        def onto_grid(values: Array, method: Method) -> Array:
            if source_grid == self.grid:
                return values
            maps = regrid(values.reshape(-1, *source_grid.shape), source_grid, self.grid, method)
            return maps.reshape(*values.shape[:-2], *self.grid.shape)

        temperatures: dict[str, Array] = {
            name: onto_grid(data[name].values, "bilinear") for name in EXTREME_ROLES
        }
        return {"pr": onto_grid(data["pr"].values, "nearest"), **temperatures}

    def _measure_offset(self, source: str) -> Array:
        """Return the °C to add to a source's temperature in each cell, from its overlap with better ones.

        The offset is zero if too few days overlap. It also records the offset's mean size in `self.steps`, or
        None there if a better source exists but the overlap is too short.
        """
        better_sources = HISTORY[: HISTORY.index(source)] if source in HISTORY else HISTORY
        # No more days than an update fetches, or a new archive would give other maps than an old one.
        max_days = HISTORY_OVERLAP if source in HISTORY else FORECAST_OVERLAP
        overlap = self.days_of(*better_sources).intersection(self.archive.sound_days(source, "tas"))[
            -max_days:
        ]
        if len(overlap) < MIN_OVERLAP:
            self.steps |= {source: None} if better_sources else {}
            return np.zeros(self.grid.shape, "f4")
        differences = []
        for layer in better_sources:
            if len(days := overlap.intersection(self.days_of(layer))):
                better_values, source_values = (
                    self._read_on_grid(layer, days),
                    self._read_on_grid(source, days),
                )
                differences.append(
                    sum(better_values[n] - source_values[n] for n in EXTREME_ROLES) / 2 + self._offset(layer)
                )
        difference = np.concatenate(differences)
        counts = np.isfinite(difference).sum(axis=0)
        offset = np.nansum(difference, axis=0) / np.maximum(counts, 1)
        self.steps[source] = float(np.abs(offset).sum() / max(np.count_nonzero(counts), 1))
        return offset.astype("f4")

    def _adjusted_fields(self, source: str, data: xr.Dataset, source_grid: Grid) -> list[Field]:
        """Return a source's data as fields on the reanalysis grid, with its temperature offset added.

        Every member gets the same offset, so their spread stays.
        """
        values, days = self._regrid(data, source_grid), data.indexes["time"]
        for name in EXTREME_ROLES:
            values[name] = values[name] + self._offset(source)
        return [
            replace(
                _daily_field(role, source, self.grid, days, partial(_read_from_memory, series)), member=member
            )
            for role in (*EXTREME_ROLES, "pr")
            for member, series in enumerate(values[role].reshape(-1, len(days), *self.grid.shape))
        ]

    def _stored_fields(self, layer: str, roles: Sequence[Role], days: pd.DatetimeIndex) -> list[Field]:
        """Return lazy fields of a layer's unadjusted values on these days, by segment and variable."""
        fields = []
        for segment in self.archive.segments(layer):
            if len(segment_days := segment.days.intersection(days)):
                open_segment, grid = cache(segment.open), self.archive.grid(layer)
                positions = segment.days.get_indexer(segment_days)
                fields += [
                    _daily_field(
                        role, layer, grid, segment_days, partial(_read_segment, open_segment, role, positions)
                    )
                    for role in roles
                ]
        return fields

    def fields(self) -> list[Field]:
        """Return the fields that give each day from its best source, including any finer rain."""
        fields = [
            *self._stored_fields(HISTORY[0], EXTREME_ROLES, self.days_of(HISTORY[0])),
            *self._stored_fields(HISTORY[0], ("pr",), self.days_of(HISTORY[0], quantity="pr")),
        ]
        for source in (*HISTORY[1:], *self.forecasts):
            for quantity, roles in QUANTITIES.items():
                if len(days := self.days_of(source, quantity=quantity)):
                    data, grid = self.archive.read(source, days), self.archive.grid(source)
                    fields += [one for one in self._adjusted_fields(source, data, grid) if one.role in roles]
        fine_days = self.rain_days()
        if self.rain_source is None or fine_days.empty:
            return fields
        trimmed_fields = [
            _without_days(field, fine_days) if field.role == "pr" else field for field in fields
        ]
        return [field for field in trimmed_fields if field.stamps.size] + self._stored_fields(
            self.rain_source, ("pr",), fine_days
        )

    def days_lacking_fine_rain(self) -> pd.DatetimeIndex:
        """Return the days that `rain_source` could have but the archive lacks."""
        days = self.source_by_day.index
        return days[days >= FINE_RAIN_FROM].difference(self.archive.sound_days(self.rain_source or "", "pr"))

    def rain_days(self) -> pd.DatetimeIndex:
        """Return the days whose rain comes from `rain_source`. None do until it has nearly all days."""
        days = self.source_by_day.index
        if self.rain_source is None or len(self.days_lacking_fine_rain()) > MAX_DAYS_WITHOUT_FINE_RAIN:
            return days[:0]
        return days.intersection(self.archive.sound_days(self.rain_source, "pr"))

    def forecast_fields(self, layer: str) -> list[Field]:
        """Return the adjusted fields of all the days of one forecast run."""
        data = self.archive.read(layer, self.archive.days(layer))
        return self._adjusted_fields(source_of(layer), data, self.archive.grid(layer))

    def ensemble_fields(self, layers: Sequence[str], horizon: int) -> list[Field]:
        """Return the adjusted fields of each member for the `horizon` days after `until`."""
        members = spliced_members(self.archive, layers, pd.date_range(self.until, periods=horizon + 1)[1:])
        return self._adjusted_fields(source_of(layers[0]), members, self.archive.grid(layers[0]))


def _daily_field(role: Role, source: str, grid: Grid, days: pd.DatetimeIndex, read: WindowReader) -> Field:
    """Return a field of daily values in °C or mm, credited to an archive's source."""
    label, stamps = f"the archive's {source}", epoch_minutes(days)
    return Field(role, label, grid, stamps + DAY, ATTRS[role]["units"], read, stamps, origin=CREDITS[source])


def _read_from_memory(values: Array, steps: Array, rows: slice, columns: slice) -> Array:
    return values[steps, rows, columns]


def _read_segment(
    opened: Callable[[], xr.Dataset], role: Role, places: Array, steps: Array, rows: slice, columns: slice
) -> Array:
    return opened()[role][:, rows, columns].values[places[steps]]


def _without_days(field: Field, days: pd.DatetimeIndex) -> Field:
    """Return a daily field without these days."""
    kept = np.flatnonzero(~np.isin(field.stamps - DAY, epoch_minutes(days)))
    return replace(
        field,
        stamps=field.stamps[kept],
        starts=field.stamps[kept] - DAY,
        read=lambda steps, rows, columns: field.read(kept[steps], rows, columns),
    )


def archive_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return an archive's fields up to its last bridged day, and the names of its layers."""
    archive = Archive(Location(str(path)))
    last = last_weather_day(archive, FORECASTS, pd.Timestamp.max)
    choices = [
        JoinedArchive(archive, FORECASTS, archive.days(HISTORY[0])[0], last, rain) for rain in FINE_RAIN
    ]
    return max(choices, key=lambda joined: len(joined.rain_days())).fields(), archive.layers
