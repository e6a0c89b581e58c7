"""Which cells a run covers."""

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
    """By the name of each territory that the chosen models have."""
    groups = {name: territory.provinces for name, territory in territories().items()}
    wanted = dict.fromkeys(model.species.territory.name for model in config.chosen_models)
    provinces = Outlines.load(outlines).modelled if outlines else None
    return {name: find_region(config.region or name, groups, provinces) for name in wanted}


@dataclass(frozen=True)
class Area:
    regions: dict[str, Region]
    data: Grid
    resolution: float | None

    def _missed(self) -> InputError:
        extents = dict.fromkeys(f"'{region.name}' ({region.box})" for region in self.regions.values())
        return InputError(
            f"The region {' and '.join(extents)} is outside the weather data, "
            f"or has only missing values there. The data covers {self.data.box}."
        )

    @cached_property
    def grid(self) -> Grid:
        shared = Box.around([region.box for region in self.regions.values()]).within(self.data.box)
        if shared is None:
            raise self._missed()
        grid = Grid.with_step(self.resolution, shared) if self.resolution else self.data.covering(shared)
        check_size(grid, 0)
        return grid

    def wanted(self, grid: Grid, margin: float = 0) -> Array:
        """The cells of any grid within `margin` degrees of the regions."""
        regions = [Region("", one.shape.buffer(margin)) if margin else one for one in self.regions.values()]
        cells = np.any([region.mask(grid) for region in regions], axis=0)
        if not cells.any():
            raise self._missed()
        return cells

    def masks(self, covered: Array) -> dict[str, Array]:
        """The regions that have any weather, as their cells that do."""
        masks = {kind: region.mask(self.grid) & covered for kind, region in self.regions.items()}
        if not any(mask.any() for mask in masks.values()):
            raise self._missed()
        return {kind: mask for kind, mask in masks.items() if mask.any()}

    def notes(self, masks: dict[str, Array]) -> Iterator[Note]:
        for kind, region in self.regions.items():
            title = territories()[kind].title
            if kind not in masks:
                yield warning("note.region_without_weather", region=title)
                continue
            share = min(masks[kind].sum() * self.grid.lat_step * self.grid.lon_step / region.shape.area, 1)
            if share < WELL_COVERED:
                yield note("note.region_partly_covered", share=max(round(100 * share), 1), region=title)
