"""Build the weather that the models run on: with spin-up, as ensemble members, or in another climate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Protocol

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.days import YEAR
from regionalsim.core.inputs import RAIN_FACTOR, in_one_time_chunk
from regionalsim.core.limits import MOST_RAIN_FACTOR, MOST_TEMPERATURE_OFFSET
from regionalsim.core.section import Number, Section
from regionalsim.core.timeline import Timeline


class Climate(Section):
    """A change of climate on every day, past and future: °C added, and a factor on the rain."""

    temperature_offset: Annotated[Number, Field(ge=-MOST_TEMPERATURE_OFFSET, le=MOST_TEMPERATURE_OFFSET)] = 0
    rain_factor: Annotated[Number, Field(ge=0, le=MOST_RAIN_FACTOR)] = 1

    def applied_to(self, weather: xr.Dataset) -> xr.Dataset:
        """Return the weather with this change applied."""
        if self == Climate():
            return weather
        tas, pr = weather["tas"], weather["pr"]
        # The attributes keep a hot or dry scenario from being taken for wrong units.
        return weather.assign(
            tas=(tas + self.temperature_offset).assign_attrs(tas.attrs),
            pr=(pr * self.rain_factor).assign_attrs(pr.attrs | {RAIN_FACTOR: self.rain_factor}),
        )


def history_weather(observed: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """Return the observed weather up to the issue date, after any spin-up."""
    # `isel` would make a task for each run of days, and this makes one for each chunk.
    history = xr.apply_ufunc(
        np.take,
        observed[["tas", "pr"]].map(in_one_time_chunk, keep_attrs=True),
        kwargs={"indices": timeline.history_sources, "axis": -1},
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        exclude_dims={"time"},
        dask="parallelized",
        output_dtypes=[observed["tas"].dtype],
        dask_gufunc_kwargs={"output_sizes": {"time": len(timeline.history)}},
        keep_attrs=True,
    )
    return history.assign_coords(time=timeline.history)


class DailyWeather(Protocol):
    """A source of the checked daily weather of a row of cells."""

    def take(self, name: str, days: slice | Integers) -> Floats:
        """Return `tas` (°C) or `pr` (mm) as (cell, *days.shape). Days are counted from the first."""


class WeatherArrays(NamedTuple):
    """Daily `tas` (°C) and `pr` (mm), as arrays with cells first and days last."""

    tas: Floats
    pr: Floats

    def select_cells(self, cells: Flags | slice) -> "WeatherArrays":
        """Return the weather of some of the cells."""
        if isinstance(cells, np.ndarray) and cells.all():  # spares a copy
            return self
        return WeatherArrays(self.tas[cells], self.pr[cells])

    def in_climate(self, climate: Climate) -> "WeatherArrays":
        """Return the weather with a change of climate applied."""
        if climate == Climate():
            return self
        return WeatherArrays(self.tas + climate.temperature_offset, self.pr * climate.rain_factor)


@dataclass(frozen=True)
class TileWeather:
    """The stretches of a tile's weather that an issue uses. Each is read only if it is asked for."""

    timeline: Timeline
    observed: DailyWeather  # from the timeline's first day
    forecast: Sequence[DailyWeather]  # by member, from the day after the issue date

    def _history_slice(self, days: slice) -> WeatherArrays:
        """Return the weather of a slice of the timeline's history, spin-up included."""
        sources = self.timeline.history_sources[days] if self.timeline.spin_up_days else days
        return WeatherArrays(*(self.observed.take(name, sources) for name in WeatherArrays._fields))

    @cached_property
    def to_checkpoint(self) -> WeatherArrays:
        """The weather from the start of the history to the checkpoint."""
        return self._history_slice(slice(0, self.timeline.checkpoint_day))

    def dataset_to_checkpoint(self, cells: Flags, climate: Climate) -> xr.Dataset:
        """Return `to_checkpoint` as (cell, time), in that climate and labelled with its units."""
        (tas, pr), dims = self.to_checkpoint.select_cells(cells), ("cell", "time")
        variables = {"tas": (dims, tas, {"units": "degC"}), "pr": (dims, pr, {"units": "mm/day"})}
        return climate.applied_to(xr.Dataset(variables, {"time": self.timeline.history[: tas.shape[1]]}))

    @cached_property
    def from_checkpoint(self) -> WeatherArrays:
        """The weather from the checkpoint to the issue date."""
        return self._history_slice(slice(self.timeline.checkpoint_day, len(self.timeline.history)))

    @cached_property
    def last_year(self) -> WeatherArrays:
        """The weather of the 365 days up to the issue date."""
        return self._history_slice(slice(len(self.timeline.history) - YEAR, len(self.timeline.history)))

    def _member_values(self, name: str) -> Floats:
        """Return the members' `tas` or `pr`, as (cell, member, day ahead)."""
        timeline, parts = self.timeline, []
        if days := min(timeline.forecast_days, timeline.horizon):
            forecasts = np.stack([member.take(name, slice(0, days)) for member in self.forecast], axis=1)
            parts.append(forecasts[:, np.arange(timeline.members) % len(self.forecast)])
        if timeline.years_back:
            parts.append(self.observed.take(name, timeline.member_sources))
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

    @cached_property
    def members(self) -> WeatherArrays:
        """The members' weather, as (cell, member, day ahead): the forecast, and then a past year's.

        Where the forecast has members of its own, they and the years are paired in turn.
        """
        return WeatherArrays(*map(self._member_values, WeatherArrays._fields))
