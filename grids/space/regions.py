"""Provinces, the named regions, and which cells they touch."""

import difflib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from rasterio.features import rasterize

from grids.errors import InputError
from grids.names import plain
from grids.space.grid import Array, Box, Grid
from grids.space.vectors import read_polygons

CITY = "Ciudad Autónoma de Buenos Aires"
CATTLE = (
    *("Buenos Aires", "Santa Fe", "Córdoba", "Corrientes", "Entre Ríos", "La Pampa", "Chaco"),
    *("Formosa", "San Luis", "Santiago del Estero", "Salta"),
)
NOT_CHAGAS = ("Buenos Aires", CITY, "Chubut", "Santa Cruz", "Tierra del Fuego")
ALIASES = {"caba": CITY, "ciudad de buenos aires": CITY, "capital federal": CITY}


@cache
def provinces() -> gpd.GeoDataFrame:
    """`id` (INDEC's code), `name` and outline, simplified from Natural Earth."""
    return gpd.read_file(Path(__file__).parents[1] / "data" / "provinces.geojson")


def province_named(name: str, also: tuple[str, ...] = ()) -> str:
    known = {plain(province): province for province in provinces()["name"]} | ALIASES
    if plain(name) in known:
        return known[plain(name)]
    near = difflib.get_close_matches(plain(name), [*known, *also], 1)
    hint = f" Did you mean '{known.get(near[0], near[0])}'?" if near else ""
    kinds = f"{', '.join(also)}, a province or an existing file" if also else "a province"
    raise InputError(f"'{name}' is not {kinds}.{hint}")


@dataclass(frozen=True)
class Region:
    name: str
    shape: shapely.Geometry

    @property
    def box(self) -> Box:
        return Box(*self.shape.bounds)

    @property
    def provinces(self) -> list[str]:
        """Those that share more with it than two drawings of one border would."""
        shapes = provinces().geometry.values
        shared = shapely.area(shapely.intersection(shapes, self.shape))
        least = 0.1 * np.minimum(shapely.area(shapes), self.shape.area)
        return list(provinces()["name"][shared > least])

    def mask(self, grid: Grid) -> Array:
        """The cells that share some area with the region, so that its edges have values too."""
        inner = self.shape.buffer(-1e-7)
        shape = self.shape if inner.is_empty else inner
        return rasterize([shape], grid.shape, transform=grid.transform, all_touched=True) > 0


def find_region(name_or_file: str) -> Region:
    table = provinces()
    groups = {
        "argentina": table["name"].notna(),
        "cattle": table["name"].isin(CATTLE),
        "chagas": ~table["name"].isin(NOT_CHAGAS),
    }
    path = Path(name_or_file).expanduser()
    if (name := name_or_file.strip().lower()) in groups:
        return Region(name, table[groups[name]].union_all())
    if path.is_file() or path.suffix:
        return Region(path.stem, read_polygons(path).union_all())
    name = province_named(name_or_file, tuple(groups))
    return Region(name, table[table["name"] == name].union_all())
