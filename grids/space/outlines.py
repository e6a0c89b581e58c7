"""The provinces as they are drawn: built in, or from an official file.

As on IGN's map, Tierra del Fuego includes the South Atlantic islands and the Antarctic sector.
Those are drawn, and join no modelled region.
"""

import json
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.regions import ALIASES, provinces
from grids.space.vectors import read_polygons

TIERRA_DEL_FUEGO = "Tierra del Fuego"
# The sea east of Isla de los Estados, and all that is south of Cape Horn.
OVERSEAS = shapely.union(shapely.box(-62.5, -90, 0, -50), shapely.box(-180, -90, 0, -56))
ANTARCTIC = shapely.box(-180, -91, 180, -60)
MAX_POINTS, FINEST_DEGREES = 60_000, 0.003  # a file with more points is simplified
MIN_OVERLAP_SHARE = 0.4  # the share of both drawings of a province that they have in common
OFFSHORE = 1  # degrees: how far an islet may lie from the built-in outlines, which omit it
_TITLE = re.compile(r"^(provincia|prov|pcia) (de |del )?| antartida.*")


@dataclass(frozen=True, eq=False)
class Outlines:
    """The provinces' outlines, both as maps draw them and as the models cover them."""

    drawn: gpd.GeoDataFrame  # `id`, `name` and the whole extent of each province
    modelled: gpd.GeoDataFrame  # the same, less what is overseas
    origin: str = ""  # empty for the built-in ones, which are not official

    @classmethod
    def of(cls, drawn: gpd.GeoDataFrame, origin: str) -> Self:
        """Return the outlines for these drawn provinces. The modelled ones leave out what is overseas."""
        return cls(drawn, drawn.set_geometry(drawn.difference(OVERSEAS)), origin)

    @cached_property
    def country(self) -> shapely.Geometry:
        return self.drawn.union_all()

    def save(self, path: Path) -> None:
        """Write the drawn outlines and their origin as GeoJSON."""
        collection = self.drawn.to_geo_dict(drop_id=True) | {"origin": self.origin}
        path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")

    @classmethod
    def load(cls, path: Path | None) -> "Outlines":
        """Return the outlines that `save` wrote, or the built-in ones if there is no path."""
        if path is None:
            return builtin_outlines()
        collection = json.loads(path.read_text("utf-8"))
        drawn = gpd.GeoDataFrame.from_features(collection, crs=4326)
        return cls.of(drawn[["id", "name", "geometry"]], collection["origin"])


def _with_islands(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the provinces with Natural Earth's outline added for each overseas part that they lack."""
    shapes = table.geometry.to_numpy().copy()
    (row,) = np.flatnonzero(table["name"] == TIERRA_DEL_FUEGO)
    islands = gpd.read_file(Path(__file__).parents[1] / "data" / "overseas.geojson").geometry
    shapes[row] = shapely.union_all([shapes[row], *islands[~islands.intersects(shapes[row])]])
    return table.set_geometry(gpd.GeoSeries(shapes, table.index, 4326))


@cache
def builtin_outlines() -> Outlines:
    """Return the outlines that ship with the package, from Natural Earth."""
    return Outlines(_with_islands(provinces()), provinces())


def _province_names(features: gpd.GeoDataFrame) -> pd.Series:
    """Return each feature's province, from a column of names or else from where the feature lies."""
    names_by_key = {normalize_name(name): name for name in provinces()["name"]} | ALIASES
    for column in features.columns.drop("geometry"):
        names = features[column].map(lambda name: names_by_key.get(_TITLE.sub("", normalize_name(name))))
        if names.notna().all():
            return names
    shapes = provinces().geometry.to_numpy()

    def by_place(shape: shapely.Geometry) -> str | None:
        """Return the province that a shape overlaps most or lies just off, or None."""
        overlap_areas = shapely.area(shapely.intersection(shapes, shape))
        if shape.intersects(OVERSEAS):
            return TIERRA_DEL_FUEGO
        if not overlap_areas.any():
            distances = shapely.distance(shapes, shape)
            return str(provinces()["name"].iloc[distances.argmin()]) if distances.min() < OFFSHORE else None
        return str(provinces()["name"].iloc[(overlap_areas / (shapely.area(shapes) + shape.area)).argmax()])

    return features.geometry.map(by_place)


def _simplified(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return the shapes simplified together, so that neighbours still share one border."""
    simple = shapely.coverage_simplify(shapes.to_numpy(), FINEST_DEGREES)
    valid = shapely.make_valid(simple, method="structure", keep_collapsed=False)
    return gpd.GeoSeries(valid, shapes.index, 4326)


def _without_bent_sector(shape: shapely.Geometry) -> shapely.Geometry:
    """Return Tierra del Fuego without its Antarctic sector, if a projection has distorted that sector."""
    # Gauss-Krüger makes one point of the Antarctic sector's edge at 90°S, and so cuts off its sides.
    is_bent = shape.bounds[1] < -89.9 and not shape.covers(shapely.multipoints([(-72, -89), (-27, -89)]))
    return shape.difference(ANTARCTIC) if is_bent else shape


def read_outlines(path: Path, origin: str) -> Outlines:
    """Return the outlines in a file of Argentina's provinces, after checking that each is in its place.

    Very detailed outlines are simplified, and Tierra del Fuego gets any overseas parts that it lacks.
    """
    features = read_polygons(path)
    features = features[shapely.area(features.geometry.to_numpy()) > 0]
    if features.count_coordinates().sum() > MAX_POINTS:
        features = features.set_geometry(_simplified(features.geometry))
    names, builtin = _province_names(features), provinces().set_index("name")
    refusal = f"{path.name} is not a file of Argentina's provinces"
    if names.isna().any():
        raise InputError(f"{refusal}: {names.isna().sum()} of its polygons lie in none of them.")
    shapes = features.geometry.groupby(names).agg(shapely.union_all)
    if absent := [name for name in builtin.index if name not in shapes.index]:
        raise InputError(f"{refusal}: it lacks {', '.join(absent)}.")
    for name, shape in shapes.items():
        mainland, builtin_shape = shape.difference(OVERSEAS), builtin.geometry[name]
        if mainland.intersection(builtin_shape).area < MIN_OVERLAP_SHARE * mainland.union(builtin_shape).area:
            raise InputError(f"{refusal}: its {name} is not where that province lies. Is its CRS right?")
    shapes[TIERRA_DEL_FUEGO] = _without_bent_sector(shapes[TIERRA_DEL_FUEGO])
    table = provinces().set_geometry(gpd.GeoSeries(list(shapes[builtin.index]), crs=4326))
    return Outlines.of(_with_islands(table), origin)
