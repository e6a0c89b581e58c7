"""Average each topic's series over the provinces for all the years, while its tiles are run.

The bulletin's channel and ranks are made from these means, so they need no record.
"""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from flows.issue.metadata import WHOLE_REGION
from flows.service.steps.tiles import TiledJob
from grids.history.draft import CellIndices
from grids.space.grid import Array
from grids.space.outlines import Outlines
from grids.space.regions import Region
from grids.space.zonal import shared_zones


def _parts_inside(region: Region, outlines: Outlines) -> list[shapely.Geometry | None]:
    """Return the region, and then each province's part of it."""
    provinces = outlines.modelled
    if not region.members:
        return [region.shape, *provinces.intersection(region.shape)]
    return [
        region.shape,
        *(row.geometry if row.name in region.members else None for row in provinces.itertuples()),
    ]


@dataclass(frozen=True)
class ProvinceSums:
    """Keeps each tile's weighted sums in a scratch folder, and turns them into means at the end."""

    folder: Path
    codes: list[int]  # of the places
    weights: Mapping[str, sparse.csc_array]  # by series: km², as (place, cell)
    columns: int  # of the grid

    @classmethod
    def start(cls, tiles: TiledJob, outlines: Outlines, folder: Path) -> Self:
        """Return the sums of a run's topics, with none added yet."""
        shutil.rmtree(folder, ignore_errors=True)  # of an attempt that failed
        folder.mkdir(parents=True)
        by_territory = {
            name: shared_zones(tuple(_parts_inside(region, outlines)), tiles.grid).weights.tocsc()
            for name, region in tiles.prepared.regions.items()
        }
        weights = {
            indicator.series.name: by_territory[case.model.species.territory.name]
            for case in tiles.job.baselines
            if (indicator := case.model.indicator())
        }
        return cls(folder, [WHOLE_REGION, *map(int, outlines.modelled["id"])], weights, tiles.grid.columns)

    def add(self, name: str, cells: CellIndices, values: Array, warm_up_days: Array, in_range: Array) -> None:
        """Add a tile's (cell, day) values of one series. Only cells that are within range count."""
        flat = cells.rows * self.columns + cells.columns
        weights = sparse.csr_array(
            self.weights[name][:, flat].multiply(in_range & np.isfinite(values[:, -1]))
        )
        weights.eliminate_zeros()
        if len(places := np.flatnonzero(np.diff(weights.indptr))):
            weights = weights[places]
            np.savez(
                self.folder / f"{name}-{flat[0]}.npz",
                places=places,
                sums=weights.astype("f4") @ values,
                areas=weights.sum(axis=1),
                warm_up=np.maximum.reduceat(warm_up_days[weights.indices], weights.indptr[:-1]),
            )

    def _means(self, name: str, days: int) -> Array:
        """Return a series' (place, day) means, with NaN until all of a place's cells have warmed up."""
        sums, (areas, warm_up) = np.zeros((len(self.codes), days)), np.zeros((2, len(self.codes)))
        for file in sorted(self.folder.glob(f"{name}-*.npz")):  # in one order, so that the sums round alike
            with np.load(file) as tile:
                places = tile["places"]
                sums[places] += tile["sums"]
                areas[places] += tile["areas"]
                warm_up[places] = np.maximum(warm_up[places], tile["warm_up"])
        means = sums / np.where(areas > 0, areas, np.nan)[:, None]
        return np.where(np.arange(days) >= warm_up[:, None], means, np.nan).astype("f4")

    def write(self, tiles: TiledJob, group: Path) -> None:
        """Write the means as a group of the issue's store, and remove the scratch folder."""
        timeline = tiles.job.timeline
        days = timeline.history[timeline.spin_up_days :]
        means = {name: (("place", "time"), self._means(name, len(days))) for name in self.weights}
        comment = (
            f"Means by area. A place is a province's INDEC code, or {WHOLE_REGION} for the whole region."
        )
        xr.Dataset(means, {"place": self.codes, "time": days}, {"comment": comment}).to_zarr(
            group, zarr_format=2, encoding={name: {"chunks": (len(self.codes), len(days))} for name in means}
        )
        shutil.rmtree(self.folder)
