"""Screen what the providers send before it is archived, and set aside a variable that cannot be right."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import Grid
from grids.weather.archive.join import FORECASTS, HISTORY, source_of
from grids.weather.archive.store import Archive
from grids.weather.climate.area_checks import QUANTITIES, AreaCheck, area_means, quantities_of
from grids.weather.climate.climatology import Quantity
from grids.weather.providers.provider import MAX_IMPLAUSIBLE_SHARE, is_impossible

RECORD_DAYS = 3 * 365
SHORTEST_FOR_RUNS = 10  # days; forecasts for the same shorter spell may well differ
MIN_DAYS_TO_CONDEMN = 7
DOUBT = np.timedelta64(30, "D")  # each side of a day that fails
log = logging.getLogger(__name__)


class _Fault(NamedTuple):
    """The days that failed a test, how many it could judge, and a clause on what it found."""

    days: pd.DatetimeIndex
    judged_count: int
    finding: str

    @property
    def is_general(self) -> bool:
        return len(self.days) >= MIN_DAYS_TO_CONDEMN and 2 * len(self.days) > self.judged_count


@dataclass
class Screen:
    """Compares new weather with the archive's other sources and its climate, during one update."""

    archive: Archive
    compares: bool = True  # otherwise only impossible values are set aside
    refused: set[tuple[str, Quantity]] = field(default_factory=set)  # by source
    # Those that were wrong on most of the days that could be compared, and so are on the rest.
    _condemned: set[tuple[str, Quantity]] = field(default_factory=set)
    _segment_means: dict[tuple[str, Quantity], pd.Series] = field(default_factory=dict)

    def _means(self, layer: str, quantity: Quantity, days: pd.DatetimeIndex) -> pd.Series | None:
        """Return a layer's area means on those of the days that it has, or None if it has none."""
        if layer not in self.archive.layers:
            return None
        parts = []
        for segment in self.archive.segments(layer):
            if segment.days.isin(days).any():
                if (segment.location.address, quantity) not in self._segment_means:
                    weather = segment.open()
                    for one in quantities_of(weather):
                        self._segment_means[segment.location.address, one] = area_means(weather, one)
                parts.append(self._segment_means[segment.location.address, quantity])
        means = pd.concat(parts) if parts else pd.Series()
        return means[is_wanted] if (is_wanted := means.index.isin(days)).any() else None

    def _faults(
        self, layer: str, batch: xr.Dataset, quantity: Quantity, shortest: int = 1
    ) -> Iterator[_Fault]:
        """Yield the fault that each test finds, if any. Sources may differ for under `shortest` days."""
        days, source = batch.indexes["time"], source_of(layer)
        for name in QUANTITIES[quantity]:
            values = batch.variables[name].transpose("time", ...).values.reshape(len(days), -1)
            if len(failed := days[is_impossible(name, values).mean(axis=1) > MAX_IMPLAUSIBLE_SHARE]):
                yield _Fault(failed, len(days), f"impossible values of {name} on {len(failed)} days")
        if not self.compares or (series := area_means(batch, quantity)).empty:
            return
        record = self._means(HISTORY[0], quantity, self.archive.final_days(HISTORY[0])[-RECORD_DAYS:])
        check, is_run = AreaCheck(quantity, Grid.of(batch), record=record), source != layer
        # A layer's own earlier edition of these days is a neighbour too.
        runs = [one for one in self.archive.layers if source_of(one) != one]
        unconfirmed, around = series, days.union(days.shift(-1, "D")).union(days.shift(1, "D"))
        for neighbour in dict.fromkeys((*HISTORY, *FORECASTS, *(runs if is_run else [layer]))):
            if (other := self._means(neighbour, quantity, around)) is None:
                continue
            # The reanalyses' recent days have just been screened, so a forecast gets no benefit of the doubt.
            is_trusted = neighbour in HISTORY and source in FORECASTS
            compare = check.disagreements if is_trusted else check.faults_against
            if len(failed := compare(series, other, SHORTEST_FOR_RUNS if is_run else shortest)):
                found = check.describe(series[failed], other, f"the archive's {neighbour}")
                yield _Fault(failed, other.index.isin(days).sum(), found)
            elif neighbour == HISTORY[0] != layer:
                unconfirmed = series[~series.index.isin(other.index)]
        if len(failed := check.beyond_climate(unconfirmed)):
            yield _Fault(failed, len(unconfirmed), check.describe(series[failed]))

    def faulty_days(
        self, layer: str, batch: xr.Dataset, shortest: int = 1
    ) -> dict[Quantity, pd.DatetimeIndex]:
        """Return the days on which each quantity of a new batch is in doubt, and log why."""
        found: dict[Quantity, pd.DatetimeIndex] = {}
        days = batch.indexes["time"]
        for quantity in quantities_of(batch):
            key, faults = (source_of(layer), quantity), list(self._faults(layer, batch, quantity, shortest))
            if faults and key not in self.refused:
                log.warning("%s sent %s. That is set aside.", key[0], faults[0].finding)
                self.refused.add(key)
            if any(fault.is_general for fault in faults):
                self._condemned.add(key)
            if key in self._condemned:
                found[quantity] = days
            elif faults:  # a wrong unit shows only on the wettest of the days that it spoils
                failed = np.concatenate([fault.days for fault in faults])
                found[quantity] = days[(abs(days.values[:, None] - failed) <= DOUBT).any(axis=1)]
        return found

    def _sound_earlier_values(
        self, layer: str, quantity: Quantity, days: pd.DatetimeIndex
    ) -> xr.Dataset | None:
        """Return the archive's own values of these days, without any that fail the tests too."""
        if (days := days.intersection(self.archive.sound_days(layer, quantity))).empty:
            return None
        earlier = self.archive.read(layer, days, QUANTITIES[quantity])
        for fault in self._faults(layer, earlier, quantity):
            days = days.difference(days if fault.is_general else fault.days)
        return earlier.sel(time=days)

    def cleaned(self, layer: str, batch: xr.Dataset, *, is_archived: bool = False) -> xr.Dataset:
        """Return the batch with its faulty values replaced by the archive's earlier ones, or else by NaN.

        Those days are provisional, so that they are asked for again. A batch that `is_archived` has no
        earlier values, and is not blamed for what its source has sent since.
        """
        screen = replace(self, _condemned=set()) if is_archived else self
        for quantity, days in screen.faulty_days(layer, batch).items():
            is_faulty = xr.DataArray(batch.indexes["time"].isin(days), dims="time")
            earlier = None if is_archived else self._sound_earlier_values(layer, quantity, days)
            for name in QUANTITIES[quantity]:
                values = batch[name].where(~is_faulty)
                if earlier is not None:
                    on_cells = earlier[name].reindex(lat=values.lat, lon=values.lon, method="nearest")
                    values = values.fillna(on_cells.reindex(time=values.time))
                batch = batch.assign({name: values})
            batch = batch.assign(provisional=batch["provisional"] | is_faulty)
        return batch
