"""Screen what the providers send before it is archived, and set aside a variable that cannot be right."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import pandas as pd
import xarray as xr

from grids.space.grid import Grid
from grids.weather.archive.join import FORECASTS, HISTORY, source_of
from grids.weather.archive.store import Archive
from grids.weather.climate.area_checks import QUANTITIES, AreaCheck, area_means
from grids.weather.climate.climatology import Quantity
from grids.weather.providers.provider import MAX_IMPLAUSIBLE_SHARE, is_impossible

RECORD_DAYS = 3 * 365
SHORTEST_FOR_RUNS = 10  # days; forecasts for the same shorter spell may well differ
MIN_DAYS_TO_CONDEMN = 7
log = logging.getLogger(__name__)


@dataclass
class Screen:
    """Compares new weather with the archive's other sources and its climate, during one update."""

    archive: Archive
    compares: bool = True  # otherwise only impossible values are set aside
    refused: set[tuple[str, Quantity]] = field(default_factory=set)  # by source
    # Those that were wrong on most of the days that could be compared, and so are on the rest.
    _condemned: set[tuple[str, Quantity]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._record = cache(self._read_record)

    def _means(self, layer: str, quantity: Quantity, days: pd.DatetimeIndex) -> pd.Series | None:
        """Return a layer's area means on those of the days that it has, or None if it has none."""
        if (days := days.intersection(self.archive.sound_days(layer, quantity))).empty:
            return None
        return area_means(self.archive.read(layer, days, QUANTITIES[quantity]), quantity)

    def _read_record(self, quantity: Quantity) -> pd.Series | None:
        return self._means(HISTORY[0], quantity, self.archive.final_days(HISTORY[0])[-RECORD_DAYS:])

    def _faults(
        self, layer: str, batch: xr.Dataset, quantity: Quantity
    ) -> Iterator[tuple[pd.DatetimeIndex, int, str]]:
        """Yield the days that fail each test, how many days that test could judge, and what it found."""
        days = batch.indexes["time"]
        for name in QUANTITIES[quantity]:
            values = batch[name]
            share = is_impossible(name, values).mean([dim for dim in values.dims if dim != "time"]).values
            if len(failed := days[share > MAX_IMPLAUSIBLE_SHARE]):
                yield failed, len(days), f"impossible values of {name} on {len(failed)} days"
        if not self.compares or (series := area_means(batch, quantity)).empty:
            return
        grid = Grid.of(batch.sortby("lat", ascending=False))
        check = AreaCheck(quantity, grid, record=self._record(quantity))
        is_run = source_of(layer) != layer
        # A layer's own earlier edition of these days is a neighbour too.
        runs = [one for one in self.archive.layers if source_of(one) != one]
        for neighbour in dict.fromkeys((*HISTORY, *FORECASTS, *(runs if is_run else [layer]))):
            if (other := self._means(neighbour, quantity, days)) is not None:
                failed = check.faults_against(series, other, SHORTEST_FOR_RUNS if is_run else 1)
                if len(failed):
                    name = f"the archive's {neighbour}"
                    yield failed, len(other), check.describe(series[failed], other, name)
        if len(failed := check.beyond_climate(series)):
            yield failed, len(series), check.describe(series[failed])

    def faulty_days(self, layer: str, batch: xr.Dataset) -> dict[Quantity, pd.DatetimeIndex]:
        """Return the days on which each quantity of a new batch is wrong, and log why."""
        found: dict[Quantity, pd.DatetimeIndex] = {}
        for quantity in (one for one, names in QUANTITIES.items() if names[0] in batch):
            key, days = (source_of(layer), quantity), pd.DatetimeIndex([])
            for failed, judged_count, finding in self._faults(layer, batch, quantity):
                if key not in self.refused:
                    log.warning("%s sent %s. That is set aside.", source_of(layer), finding)
                self.refused.add(key)
                days = days.union(failed)
                if len(failed) >= MIN_DAYS_TO_CONDEMN and 2 * len(failed) > judged_count:
                    self._condemned.add(key)
            if key in self._condemned:
                days = batch.indexes["time"]
            if len(days):
                found[quantity] = days
        return found

    def _sound_earlier_values(
        self, layer: str, quantity: Quantity, days: pd.DatetimeIndex
    ) -> xr.Dataset | None:
        """Return the archive's own values of these days, without any that fail the tests too."""
        if (days := days.intersection(self.archive.sound_days(layer, quantity))).empty:
            return None
        earlier = self.archive.read(layer, days, QUANTITIES[quantity])
        for failed, _, _ in self._faults(layer, earlier, quantity):
            days = days.difference(failed)
        return earlier.sel(time=days)

    def cleaned(self, layer: str, batch: xr.Dataset) -> xr.Dataset:
        """Return the batch with its faulty values replaced by the archive's earlier ones, or else by NaN.

        Those days are provisional, so that they are asked for again.
        """
        for quantity, days in self.faulty_days(layer, batch).items():
            is_faulty = xr.DataArray(batch.indexes["time"].isin(days), dims="time")
            earlier = self._sound_earlier_values(layer, quantity, days)
            for name in QUANTITIES[quantity]:
                values = batch[name].where(~is_faulty)
                if earlier is not None:
                    on_cells = earlier[name].reindex(lat=values.lat, lon=values.lon, method="nearest")
                    values = values.fillna(on_cells.reindex(time=values.time))
                batch = batch.assign({name: values})
            batch = batch.assign(provisional=batch["provisional"] | is_faulty)
        return batch
