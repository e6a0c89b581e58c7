"""Run an issue's models with one dask task for each tile of the grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import dask.array as da
import numpy as np
import xarray as xr

from flows.service.steps.prepare import PreparedRun
from grids.history.draft import CellIndices
from grids.history.reading import DIMS
from grids.space.grid import Array, Grid
from grids.weather.on_demand import GridWeather, tile_side
from regionalsim.core.variables import Variable
from regionalsim.forecast.cases import Arrays
from regionalsim.forecast.members import TileWeather
from regionalsim.forecast.products import IssueJob
from regionalsim.forecast.tile import TileRun

# A reader of the record fetches a whole chunk for one point, so this keeps it to about a megabyte.
VALUES_IN_A_RECORD_CHUNK = 300_000
MAX_CHUNK_SIDE = 8
TILE_ROUNDING = 0.4  # rounds up only from 0.6 of a chunk, since a larger tile takes more memory


def chunk_and_tile_sides(grid: Grid, days: int) -> tuple[int, int]:
    """Return the sides, in cells, of a chunk of the record's final years and of a tile of whole chunks.

    The tile's side is rounded to a whole number of chunks, and is at least one chunk.
    """
    tile = tile_side(grid, days)
    ideal_chunk = max(math.isqrt(VALUES_IN_A_RECORD_CHUNK // days), 2)
    chunk = min(ideal_chunk, MAX_CHUNK_SIDE, tile)
    chunks_across = int(tile / chunk + TILE_ROUNDING)
    return chunk, chunk * chunks_across


class TileStorage(Protocol):
    """Anything that can run a tile and keep its series."""

    def run(self, job: IssueJob, weather: TileWeather, maps: Arrays, cells: CellIndices) -> Arrays:
        """Run a tile, write its series, and return its maps with a value for each cell."""


def _tile_maps(run: TileRun) -> Arrays:
    """Return a tile's maps, and keep nothing else."""
    return {name: values for products in run.products() for name, values in products.maps().items()}


@dataclass(frozen=True)
class _TileTask:
    """The function that dask calls for each tile. `inputs` and `outputs` are names of maps."""

    job: IssueJob
    observed: GridWeather
    forecast: list[GridWeather]
    inputs: list[str]
    outputs: list[str]
    storage: TileStorage | None

    def __call__(self, rows: Array, columns: Array, *inputs: Array) -> Array:
        """Run the cells at those rows and columns, and return their maps as a (cell, output) array.

        An output that no model made in this tile is NaN.
        """
        members = [member.at(rows, columns) for member in self.forecast]
        weather = TileWeather(self.job.timeline, self.observed.at(rows, columns), members)
        maps = dict(zip(self.inputs, inputs, strict=True))
        if self.storage:
            tile_maps = self.storage.run(self.job, weather, maps, CellIndices(rows, columns))
        else:
            tile_maps = _tile_maps(self.job.on_tile(weather, maps))
        missing = np.full(len(rows), np.nan, "f4")
        return np.stack([tile_maps.get(name, missing) for name in self.outputs], axis=1, dtype="f4")


@dataclass(frozen=True)
class TiledJob:
    """An issue's job laid over the run's grid, to be run tile by tile."""

    job: IssueJob
    given: Mapping[str, xr.DataArray]  # the maps that it reads
    prepared: PreparedRun

    @property
    def grid(self) -> Grid:
        return self.prepared.weather.grid

    @cached_property
    def maps(self) -> Arrays:
        """The given maps as (lat, lon) arrays."""
        sizes = dict(zip(("lat", "lon"), self.grid.shape, strict=True))
        return {name: values.variable.set_dims(sizes).values for name, values in self.given.items()}

    @cached_property
    def sides(self) -> tuple[int, int]:
        """The sides, in cells, of a chunk of the record and of a tile."""
        return chunk_and_tile_sides(self.grid, self.job.timeline.checkpoint_day)

    @cached_property
    def variables(self) -> dict[str, tuple[Variable, int | None]]:
        """Each output's description and its number of days, which is None for a map."""
        return self.job.variables(self.maps)

    def run(self, storage: TileStorage | None = None, further: tuple[str, ...] = ()) -> Arrays:
        """Return the issue's maps as (lat, lon) arrays, and those `further` ones that `storage` adds."""
        # The modelled cells are packed on one axis, tile after tile.
        side, (rows, columns) = self.sides[1], np.nonzero(self.job.modelled(self.maps))
        tile = rows // side * self.grid.columns + columns // side
        order, sizes = np.argsort(tile, kind="stable"), np.unique(tile, return_counts=True)[1]
        rows, columns = rows[order], columns[order]
        packed = [rows, columns, *(values[rows, columns] for values in self.maps.values())]
        outputs = [*(name for name, (_, days) in self.variables.items() if days is None), *further]
        task = _TileTask(
            self.job, self.prepared.weather, self.prepared.forecast, list(self.maps), outputs, storage
        )
        by_cell = xr.apply_ufunc(
            task,
            *(xr.Variable("cell", da.from_array(values, (tuple(sizes.tolist()),))) for values in packed),
            output_core_dims=[["map"]],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": {"map": len(outputs)}, "meta": np.empty((0, 0), "f4")},
        )
        maps = np.full((len(outputs), *self.grid.shape), np.nan, "f4")
        maps[:, rows, columns] = by_cell.values.T
        return dict(zip(outputs, maps, strict=True))

    def labelled(self, maps: Arrays) -> xr.Dataset:
        """Return the issue's variables. The curves are in the store, and here they are only labels."""
        days, arrays = self.job.timeline.published, {}
        no_values = xr.DataArray(np.broadcast_to(np.float32("nan"), (len(days), *self.grid.shape)), dims=DIMS)
        for name, (variable, _) in self.variables.items():
            arrays[name] = variable.label(
                xr.DataArray(maps[name], dims=DIMS[1:]) if name in maps else no_values
            )
        return xr.Dataset(
            {name: one.variable for name, one in arrays.items()}, {**self.grid.coords, "time": days}
        )
