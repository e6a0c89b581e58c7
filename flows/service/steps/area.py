"""Work out which cells a run covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from flows.config.settings import Config
from flows.issue.notes import Note, note, warning
from grids.errors import InputError
from grids.space.grid import Array, Box, Grid, check_size
from grids.space.outlines import Outlines
from grids.space.regions import Region, find_region
from regionalsim.models.registry import territories

# Below this share of a region's cells with weather, the gap is more than its coastline.
WELL_COVERED = 0.9


def regions_of(config: Config, outlines: Path | None = None) -> dict[str, Region]:
    """Return the region to model for each territory of the chosen models, by the territory's name."""
    groups = {name: territory.provinces for name, territory in territories().items()}
    wanted = dict.fromkeys(model.species.territory.name for model in config.chosen_models)
    provinces = Outlines.load(outlines).modelled if outlines else None
    return {name: find_region(config.region or name, groups, provinces) for name in wanted}


@dataclass(frozen=True)
class RunArea:
    """The regions to model, the grid of the weather data, and any cell size to regrid to, in degrees."""

    regions: dict[str, Region]
    data: Grid
    resolution: float | None

    def _no_weather_error(self) -> InputError:
        """Return the error that says the regions have no weather."""
        extents = dict.fromkeys(f"'{region.name}' ({region.box})" for region in self.regions.values())
        return InputError(
            f"The region {' and '.join(extents)} is outside the weather data, "
            f"or has only missing values there. The data covers {self.data.box}."
        )

    @cached_property
    def grid(self) -> Grid:
        """The run's grid, which covers the part of the regions that the weather reaches."""
        shared = Box.around([region.box for region in self.regions.values()]).intersection(self.data.box)
        if shared is None:
            raise self._no_weather_error()
        grid = Grid.with_step(self.resolution, shared) if self.resolution else self.data.covering(shared)
        check_size(grid, 0)
        return grid

    def cells_near_regions(self, grid: Grid, margin: float = 0) -> Array:
        """Return the mask of the cells of `grid` within `margin` degrees of the regions."""
        regions = [Region("", one.shape.buffer(margin)) if margin else one for one in self.regions.values()]
        cells = np.any([region.mask(grid) for region in regions], axis=0)
        if not cells.any():
            raise self._no_weather_error()
        return cells

    def masks(self, covered: Array) -> dict[str, Array]:
        """Return, for each region that has any weather, the mask of its cells that do."""
        masks = {kind: region.mask(self.grid) & covered for kind, region in self.regions.items()}
        if not any(mask.any() for mask in masks.values()):
            raise self._no_weather_error()
        return {kind: mask for kind, mask in masks.items() if mask.any()}

    def notes(self, masks: dict[str, Array]) -> Iterator[Note]:
        """Yield a note on each region that the weather covers in part or not at all."""
        for kind, region in self.regions.items():
            title = territories()[kind].title
            if kind not in masks:
                yield warning("note.region_without_weather", region=title)
                continue
            share = min(masks[kind].sum() * self.grid.lat_step * self.grid.lon_step / region.shape.area, 1)
            if share < WELL_COVERED:
                yield note("note.region_partly_covered", share=max(round(100 * share), 1), region=title)
