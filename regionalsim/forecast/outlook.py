"""From a series' history and its members ahead to percentiles, normals and maps by lead."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.days import YEAR
from regionalsim.core.statistics import (
    HIGH,
    classes,
    percentile_rank,
    quantiles,
    ratio_to,
    sorted_samples,
    trailing_mean,
)
from regionalsim.core.timeline import Timeline
from regionalsim.models.base import Indicator

PERCENTILES = (10, 50, 90)
SHARES = tuple(percentile / 100 for percentile in PERCENTILES)
MEDIAN = PERCENTILES.index(50)
LIKELY = 50  # per cent


def from_today(history: Floats, members: Floats, mean_days: int = 1) -> Floats:
    """(cell, lead from 0, member) in rising order: trailing means that run on from the history."""
    recent = np.broadcast_to(history[:, None, -mean_days:], (*members.shape[:2], mean_days))
    means = trailing_mean(np.concatenate([recent, members], axis=-1), mean_days)
    ordered = np.ascontiguousarray(means[..., mean_days - 1 :].swapaxes(1, 2))
    ordered.sort(axis=-1)
    return ordered


def _series(history: Floats, ordered: Floats) -> tuple[Floats, Floats]:
    """The published year and then the median ahead; and the percentiles from the issue date."""
    band = quantiles(ordered, ordered.shape[-1], SHARES)
    return np.concatenate([history[:, -YEAR:], band[:, MEDIAN, 1:]], axis=-1), band


@lru_cache(128)
def _normal_sources(timeline: Timeline, warm_up_years: int) -> Integers | None:
    """None if the years are too few. Every tile asks, and pandas is slow to answer."""
    enough = timeline.normal_years(warm_up_years)
    return timeline.normal_sources(timeline.published, warm_up_years) if enough else None


@dataclass(frozen=True)
class Outlook:
    """The statistics of one series; without an indicator, only its median ahead."""

    timeline: Timeline
    indicator: Indicator | None
    warm_up_years: int

    @cached_property
    def dims(self) -> dict[str, list[str]]:
        """What can be said with the years at hand, and the dimensions of each."""
        dims = {"series": ["time"]}
        if self.indicator is None:
            return dims
        smoothed = self.indicator.mean_days > 1
        dims |= {"value": ["lead"], "risk": ["lead"]} | ({"mean": ["time"]} if smoothed else {})
        if self.timeline.has_spread:
            dims |= {"band": ["share", "time"], "chance_high": ["lead"], "first_high": [], "peak": []}
            dims |= {"expected": ["time"]}
            dims |= {"mean_band": ["share", "time"]} if smoothed else {}
        if self.timeline.normal_years(self.warm_up_years):
            dims |= {"normal": ["share", "time"], "percentile": ["lead"], "ratio": ["lead"]}
        return dims

    def _of_cells(self, history: Floats, members: Floats, unsettled: Floats) -> dict[str, Floats]:
        ordered = from_today(history, members)
        series, band = _series(history, ordered)
        found = {"series": series, "band": band}
        if self.indicator is None:
            return found
        days, leads = self.indicator.mean_days, np.array(self.timeline.leads)
        if days > 1:
            ordered, history = from_today(history, members, days), trailing_mean(history, days)
            found["mean"], band = _series(history, ordered)
            found["mean_band"] = band
        found["expected"] = ordered.mean(axis=-1)
        value = found["value"] = band[:, MEDIAN, leads]
        found["risk"] = classes(value, self.indicator.thresholds)
        # Members that lack weather sort last.
        complete = np.isfinite(ordered[..., -1])
        chance = 100 * (classes(ordered, self.indicator.thresholds) >= HIGH).mean(axis=-1)
        found["chance_high"] = np.where(complete, chance, np.nan)[:, leads]
        likely, throughout = chance >= LIKELY, complete.all(axis=-1)
        found["first_high"] = np.where(throughout & likely.any(axis=-1), likely.argmax(axis=-1), np.nan)
        found["peak"] = np.where(throughout, band[:, MEDIAN].argmax(axis=-1), np.nan)
        if "normal" in self.dims:
            found |= self._against_normal(self.indicator, history, value, unsettled)
        return found

    def _against_normal(
        self, indicator: Indicator, history: Floats, value: Floats, unsettled: Floats
    ) -> dict[str, Floats]:
        """Each cell's normal is of the years after it settled, and missing if those are too few."""
        timeline, at_leads = self.timeline, YEAR - 1 + np.array(self.timeline.leads)
        normal = np.full((len(history), len(SHARES), len(timeline.published)), np.nan, "f4")
        percentile = np.full(value.shape, np.nan)
        first_years = np.maximum(np.ceil(unsettled / YEAR), self.warm_up_years).astype(int)
        for years in np.unique(first_years).tolist():
            if (sources := _normal_sources(timeline, years)) is not None:
                cells = first_years == years
                samples = sorted_samples(history[cells], sources)
                normal[cells] = quantiles(samples, (sources >= 0).sum(axis=1), SHARES)
                percentile[cells] = percentile_rank(value[cells], samples[:, at_leads], indicator.resolution)
        ratio = ratio_to(value, normal[:, MEDIAN, at_leads], indicator.thresholds)
        return {"normal": normal, "percentile": percentile, "ratio": ratio}

    @property
    def _sizes(self) -> dict[str, int]:
        lengths = len(self.timeline.published), len(self.timeline.leads), len(SHARES)
        return dict(zip(("time", "lead", "share"), lengths, strict=True))

    def _block(self, history: Floats, unsettled: Floats, members: Floats | None = None) -> Any:
        """Only modelled cells are worked on; the others stay missing."""
        cells = history.shape[:-1]
        history = history.reshape(-1, history.shape[-1])
        modelled = np.flatnonzero(np.isfinite(history[:, -1]))
        if members is None:
            members = np.empty((len(history), 1, 0), "f4")
        members = members.reshape(len(history), *members.shape[-2:])
        found = self._of_cells(
            history[modelled], members[modelled], np.broadcast_to(unsettled, cells).ravel()[modelled]
        )
        results = []
        for name, dims in self.dims.items():
            shape = [self._sizes[dim] for dim in dims]
            full = np.full((len(history), *shape), np.nan, "f4")
            # Bands start on the issue date.
            tail = (..., slice(-found[name].shape[-1], None)) if dims else ()
            full[modelled, *tail] = found[name]
            results.append(full.reshape(*cells, *shape))
        return tuple(results) if len(results) > 1 else results[0]

    def statistics(
        self, history: xr.DataArray, members: xr.DataArray | None, unsettled_days: xr.DataArray | None = None
    ) -> xr.Dataset:
        block: Callable[..., Any] = self._block
        inputs = [history.rename(time="past"), xr.DataArray(0) if unsettled_days is None else unsettled_days]
        if members is not None:
            inputs.append(members.rename(time="ahead"))
        used = {dim for dims in self.dims.values() for dim in dims}
        results = xr.apply_ufunc(
            block,
            *inputs,
            input_core_dims=[["past"], [], ["member", "ahead"]][: len(inputs)],
            output_core_dims=list(self.dims.values()),
            dask="parallelized",
            output_dtypes=["f4"] * len(self.dims),
            dask_gufunc_kwargs={"output_sizes": {dim: self._sizes[dim] for dim in used}},
        )
        named = zip(self.dims, results if len(self.dims) > 1 else [results], strict=True)
        return xr.Dataset(dict(named)).assign_coords(time=self.timeline.published)
