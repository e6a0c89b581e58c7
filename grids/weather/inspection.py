"""A quick look at gridded weather, which need not be complete enough to run on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array, Grid, check_size
from grids.weather.climate.samples import WeatherSample, grid_sample, sample_slices
from grids.weather.quality import QualityCounts, clean_rain, mean_temperature
from grids.weather.reading.daily import VALUES_AT_ONCE, DailySeries, daily_series
from grids.weather.reading.field import DAY, Role, timestamp_of
from grids.weather.reading.source import WeatherSource

MAX_VALUES = 30_000_000  # of each variable, which take a few seconds to read


@dataclass(frozen=True)
class PartialSource(WeatherSource):
    """A weather source that may lack temperature or rain."""

    def __post_init__(self) -> None:
        if not self.fields:
            super().__post_init__()

    @cached_property
    def series(self) -> dict[Role, DailySeries]:
        if series := daily_series(self.fields, self.options):
            return series
        raise InputError("The weather has no complete day of temperature or rain.")

    @cached_property
    def grid(self) -> Grid:
        if self._grids(rain=True) and self._grids(rain=False):
            return super().grid
        return self.fields[0].grid

    @cached_property
    def axis(self) -> range:
        """Return the days from the first to the last of any variable, counted from 1970."""
        days = [day for series in self.series.values() for day in series.days]
        return range(min(days), max(days) + 1)

    def read(
        self, days: range, grid: Grid, needed: Array | None = None
    ) -> tuple[Array, Array, QualityCounts]:
        """Return `tas` (°C) and `pr` (mm) as (day, row, column), NaN if absent, and the counts of faults."""
        values = {role: series.read(days, grid) for role, series in self.series.items()}
        blank = np.full((len(days), *grid.shape), np.nan, "f4")
        tas, heat = mean_temperature(values.get("tasmin"), values.get("tasmax"), values.get("tas", blank))
        pr, rain = clean_rain(values.get("pr", blank))
        return tas, pr, heat + rain

    def window(self) -> Grid:
        """Return the whole grid or, if that is slow to read, a square amid the cells that have values."""
        grid, side = self.grid, math.isqrt(MAX_VALUES // len(self.axis))
        check_size(grid, len(self.axis))
        if grid.cells <= side**2:
            return grid
        tas, pr, _ = self.read(self.axis[len(self.axis) // 2 :][:1], grid)
        cells_with_values = np.argwhere(np.isfinite(tas[0]) | np.isfinite(pr[0]))
        centre = np.array(grid.shape) // 2
        if len(cells_with_values):
            centre = cells_with_values[
                abs(cells_with_values - cells_with_values.mean(axis=0)).sum(axis=1).argmin()
            ]
        starts = np.maximum(centre - side // 2, 0)
        return grid.window(*map(slice, starts.tolist(), np.minimum(starts + side, grid.shape).tolist()))

    def sample(self, window: Grid) -> tuple[WeatherSample, QualityCounts]:
        """Return a sample of the window's cells on all days, and the counts of faults in the whole window."""
        cells, step = sample_slices(np.ones(window.shape, bool)), max(VALUES_AT_ONCE // window.cells, 1)
        tas_batches, pr_batches, quality = [], [], QualityCounts()
        for first in range(0, len(self.axis), step):
            tas, pr, batch_quality = self.read(self.axis[first : first + step], window)
            tas_batches.append(tas[:, *cells].copy())
            pr_batches.append(pr[:, *cells].copy())
            quality += batch_quality
        days = pd.date_range(timestamp_of(self.axis[0] * DAY), periods=len(self.axis))
        return grid_sample(
            np.concatenate(tas_batches), np.concatenate(pr_batches), days, window, cells
        ), quality
