"""Provinces, regions made of them or drawn by users, and which cells they touch."""

import difflib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from rasterio.features import rasterize

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.grid import Array, Box, Grid
from grids.space.vectors import read_polygons

CITY = "Ciudad Autónoma de Buenos Aires"
COUNTRY = "argentina"
ALIASES = {"caba": CITY, "ciudad de buenos aires": CITY, "capital federal": CITY}


@cache
def provinces() -> gpd.GeoDataFrame:
    """Return Natural Earth's provinces as `id` (INDEC's code), `name` and outline.

    The module `outlines` adds the parts that are drawn but not modelled.
    """
    return gpd.read_file(Path(__file__).parents[1] / "data" / "provinces.geojson")


def province_named(name: str, also: tuple[str, ...] = ()) -> str:
    """Return the official spelling of a province's name, or raise `InputError` with a suggestion.

    `also` lists other valid names, which only the error message uses.
    """
    names_by_key = {normalize_name(province): province for province in provinces()["name"]} | ALIASES
    if normalize_name(name) in names_by_key:
        return names_by_key[normalize_name(name)]
    close_matches = difflib.get_close_matches(normalize_name(name), [*names_by_key, *also], 1)
    hint = f" Did you mean '{names_by_key.get(close_matches[0], close_matches[0])}'?" if close_matches else ""
    kinds = f"{', '.join(also)}, a province or an existing file" if also else "a province"
    raise InputError(f"'{name}' is not {kinds}.{hint}")


@dataclass(frozen=True)
class Region:
    """A named area to be modelled, made of provinces or drawn by a user."""

    name: str
    shape: shapely.Geometry
    members: tuple[str, ...] = ()  # the provinces that it is made of, unless it was drawn

    @property
    def box(self) -> Box:
        return Box(*self.shape.bounds)

    @property
    def provinces(self) -> list[str]:
        """Return the names of the provinces in the region, ignoring slivers along its borders."""
        if self.members:
            return list(self.members)
        shapes = provinces().geometry.values
        shared = shapely.area(shapely.intersection(shapes, self.shape))
        least = 0.1 * np.minimum(shapely.area(shapes), self.shape.area)
        return list(provinces()["name"][shared > least])

    @cached_property
    def _interior(self) -> dict[str, Any]:
        """Return the shape as GeoJSON, without its edge, which may run along cells that are outside it."""
        inner = self.shape.buffer(-1e-7)
        return json.loads(shapely.to_geojson(self.shape if inner.is_empty else inner))

    def mask(self, grid: Grid) -> Array:
        """Return which cells share some area with the region, so that its edges have values too."""
        return rasterize([self._interior], grid.shape, transform=grid.transform, all_touched=True) > 0


def region_of_provinces(
    name: str, members: Sequence[str], outlines: gpd.GeoDataFrame | None = None
) -> Region:
    """Return the region that is the union of these provinces, from `outlines` or the built-in ones."""
    table = provinces() if outlines is None else outlines
    rows = table[table["name"].isin(members)]
    if unknown := set(members) - set(rows["name"]):
        raise InputError(f"The region {name} lists '{min(unknown)}', which is not a province.")
    return Region(name, rows.union_all(), tuple(rows["name"]))


def find_region(
    name_or_file: str,
    groups: Mapping[str, Sequence[str]] | None = None,
    outlines: gpd.GeoDataFrame | None = None,
) -> Region:
    """Return the country, one of the `groups` of provinces, a province, or the polygons in a file."""
    groups = {COUNTRY: list(provinces()["name"]), **(groups or {})}
    path = Path(name_or_file).expanduser()
    if (name := name_or_file.strip().lower()) in groups:
        return region_of_provinces(name, groups[name], outlines)
    if path.is_file() or path.suffix:
        return Region(path.stem, read_polygons(path).union_all())
    name = province_named(name_or_file, tuple(groups))
    return region_of_provinces(name, [name], outlines)
