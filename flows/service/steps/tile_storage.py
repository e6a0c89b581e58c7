"""Read and write a tile's part of the checkpoint, the record, and the issue's curves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flows.service.steps.checkpoint import Checkpoint
from flows.service.steps.province_series import ProvinceSums
from flows.service.steps.record import WEATHER
from grids.gis.zarr_arrays import ArrayLayout
from grids.gis.zarr_store import write_files
from grids.history.draft import CellIndices, RecordDraft
from grids.history.index import WARM_UP_DAYS, DamagedRecordError, Period
from grids.space.grid import Array
from regionalsim.core.arrays import Flags
from regionalsim.forecast.cases import Arrays, Case
from regionalsim.forecast.members import TileWeather
from regionalsim.forecast.products import IssueJob
from regionalsim.forecast.rounding import to_three_digits
from regionalsim.forecast.tile import TileProducts, region_map_name

# A map that is 1 where something that the record's last run had kept was worked out again.
RECOMPUTED = "redone"


class CurveFormat(NamedTuple):
    """How one of an issue's curves is stored."""

    layout: ArrayLayout
    thresholds: list[float]  # that rounding must not cross


@dataclass(frozen=True)
class IssueStorage:
    """Runs each tile of an issue, resuming from the checkpoint and writing the tile's series."""

    store: Path
    curves: Mapping[str, CurveFormat]
    exact_days: Flags
    checkpoint: Checkpoint
    draft: RecordDraft
    writes_record: bool
    province_sums: ProvinceSums

    def run(self, job: IssueJob, weather: TileWeather, maps: Arrays, cells: CellIndices) -> Arrays:
        """Run a tile, write its series, and return its maps with a value for each cell.

        The maps include each series' days of warm-up, and `RECOMPUTED`, which is above 0 where saved results
        were missing or damaged.
        """
        tile_maps: Arrays = {RECOMPUTED: np.zeros(len(cells.rows))}
        load_or_compute = partial(
            self._load_or_compute, {case.name: case for case in job.cases}, maps, cells, tile_maps[RECOMPUTED]
        )
        of_topics = []
        for products in job.on_tile(weather, maps, load_or_compute).products():
            self._write_series(products, cells.among(products.cells))
            tile_maps |= products.maps()
            if products.warm_up_days is not None:
                days = products.fill_tile(products.warm_up_days)
                tile_maps |= {WARM_UP_DAYS.format(name): days for name in products.recent}
            of_topics += [products._replace(values={}, recent={})] if products.all_years else []
        for products in of_topics:  # last, since the species' ranges come after the models
            self._add_to_provinces(job, products, cells, tile_maps)
        if self.writes_record and "tas" in self.draft.series:
            tile_maps[RECOMPUTED] += self._write_weather(job.cases[0], weather, cells)
        return tile_maps

    def _add_to_provinces(
        self, job: IssueJob, products: TileProducts, cells: CellIndices, tile_maps: Arrays
    ) -> None:
        """Add a topic's series for all the years to the provinces' sums."""
        limit = next(one.model for one in job.cases if one.name == products.model).species.range_limit
        in_range = (tile_maps[limit.map] != 0 if limit and limit.map in tile_maps else products.cells)[
            products.cells
        ]
        for name, values in products.all_years.items():
            warm_up = tile_maps[WARM_UP_DAYS.format(name)][products.cells]
            self.province_sums.add(name, cells.among(products.cells), values, warm_up, in_range)

    def _write_to_record(self, name: str, period: Period, cells: CellIndices, values: Array) -> None:
        """Write the cells' values of one series to the record's draft, rounded if that series is."""
        series = self.draft.series[name]
        if series.packing == "rounded":
            values = to_three_digits(values, series.attributes.get("legend_breaks", ()))
        self.draft.write(name, period, cells, values)

    def _write_series(self, products: TileProducts, cells: CellIndices) -> None:
        """Write a tile's curves to the issue's store, and its recent days to the record."""
        for name, values in products.values.items():
            if curve := self.curves.get(name):
                rounded = to_three_digits(values, curve.thresholds, self.exact_days[-values.shape[1] :])
                write_files(self.store / name, curve.layout.encode_series(*cells, rounded))
        for name, values in products.recent.items() if self.writes_record else ():
            self._write_to_record(name, "recent", cells, values)

    def _write_weather(self, baseline: Case, weather: TileWeather, cells: CellIndices) -> bool:
        """Write the weather that the models were given, and return whether the record's was damaged.

        The final years are written only if the record lacks a sound copy of them.
        """
        recent = weather.from_checkpoint.in_climate(baseline.climate)._asdict()
        for name, values in recent.items():
            self._write_to_record(name, "recent", cells, values)
        if self._final_series(WEATHER, cells, ()) is not None:
            return False
        for name, values in weather.to_checkpoint.in_climate(baseline.climate)._asdict().items():
            self._write_to_record(name, "final", cells, values)
        return WEATHER in self.draft.kept

    def _final_series(self, source: str, cells: CellIndices, wanted: tuple[str, ...]) -> Arrays | None:
        """Return the `wanted` of a source's final series in the record, or None unless all are sound."""
        if source not in self.draft.kept:
            return None
        try:
            for name in self.draft.kept[source].arrays.keys() - set(wanted):
                self.draft.check_final(name, cells)
            return {name: self.draft.read_final(name, cells) for name in wanted}
        except (DamagedRecordError, OSError):
            return None

    def _load_saved(self, name: str, case: Case | None, tile: str, cells: CellIndices) -> Arrays | None:
        """Return a tile's saved result from the checkpoint and the record, or None if any is missing."""
        arrays = self.checkpoint.load(name, tile)
        if arrays is None or case is None or case.scenario:
            return arrays
        if not self.writes_record and set(case.model.compared_series()) <= set(arrays):
            return arrays
        series = self._final_series(name, cells, case.model.compared_series())
        return None if series is None else arrays | series

    def _load_or_compute(
        self,
        cases: Mapping[str, Case],
        maps: Arrays,
        cells: CellIndices,
        recomputed: Array,
        name: str,
        compute: Callable[[], Arrays],
    ) -> Arrays:
        """Return a result up to the checkpoint as an earlier run kept it, or else work it out and keep it.

        If it should have been kept and was not, 1 is added to `recomputed` in place. A baseline's newly
        computed series are also written to the record, if this run writes one.
        """
        side, case = self.draft.sides["recent"], cases.get(name)
        tile = f"{cells.rows[0] // side}.{cells.columns[0] // side}"
        cells = cells.among(maps[region_map_name(case.model)]) if case else cells
        if (arrays := self._load_saved(name, case, tile, cells)) is not None:
            return arrays
        should_have_been_saved = name in self.draft.kept and name in self.checkpoint.keys
        recomputed += should_have_been_saved
        arrays = compute()
        not_in_checkpoint = {variable.name for variable in case.model.recorded_series()} if case else set()
        if case and not case.scenario:
            if self.writes_record:
                for series in not_in_checkpoint:
                    self._write_to_record(series, "final", cells, arrays[series])
            else:  # no record will hold them
                not_in_checkpoint -= set(case.model.compared_series())
        self.checkpoint.save(
            name, tile, {key: values for key, values in arrays.items() if key not in not_in_checkpoint}
        )
        return arrays
