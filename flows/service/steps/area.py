"""Which cells a run covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flows.config.settings import Config
from flows.issue.notes import Note, note
from grids.errors import InputError
from grids.space.grid import Array, Box, Grid, check_size
from grids.space.regions import Region, find_region
from regionalsim.core.variables import Text
from regionalsim.models.registry import MODELS

SUBJECTS = {"cattle": Text("pasture", "pasturas"), "chagas": Text("vinchuca", "vinchucas")}
# Below this share of a region's cells with weather, the gap is more than its coastline.
WELL_COVERED = 0.9


def regions_of(config: Config) -> dict[str, Region]:
    """By the kind of region that the chosen models ask for."""
    kinds = [model.region for model in MODELS if config.runs(model.name)]
    return {kind: find_region(config.region or kind) for kind in dict.fromkeys(kinds)}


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
        shapes = [region.shape.buffer(margin) if margin else region.shape for region in self.regions.values()]
        cells = np.any([Region("", shape).mask(grid) for shape in shapes], axis=0)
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
            if kind not in masks:
                yield note(
                    "The weather does not reach the {subject} region, so those maps are left out.",
                    "Los datos no alcanzan la región de {subject}; esos mapas se omiten.",
                    warning=True,
                    subject=SUBJECTS[kind],
                )
                continue
            share = min(masks[kind].sum() * self.grid.lat_step * self.grid.lon_step / region.shape.area, 1)
            if share < WELL_COVERED:
                yield note(
                    "The weather covers about {share}% of the {subject} region.",
                    "Los datos cubren cerca del {share}\xa0% de la región de {subject}.",
                    share=max(round(100 * share), 1),
                    subject=SUBJECTS[kind],
                )
