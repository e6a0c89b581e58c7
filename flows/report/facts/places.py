"""The places that are reported on, and how districts, provinces and a region lie in one another.

Borders are drawn differently in every file. So a district belongs whole to its province, and a
region of provinces holds just their districts; only what plainly crosses a border is cut at it.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

from grids.space.codes import INDEC_DIGITS, province_codes
from grids.space.outlines import OVERSEAS, Outlines
from grids.space.regions import Region
from grids.space.zonal import area_km2
from regionalsim.models.registry import censuses

Level = Literal["region", "provinces", "districts"]
NOWHERE = shapely.Polygon()
# Shares of a district: in another province before it is cut there, and abroad before that part is.
CROSSES, MOSTLY = 0.1, 0.5
COMPLETE = 0.9  # of the districts' area, that a census counts
COVERS = 0.7  # of a province; the built-in outline of Buenos Aires city is a quarter too large
LARGEST_CITY_KM2 = 400
SLIVER = 0.01  # of the smaller of a place and a polygon of a drawn region


@dataclass(frozen=True, eq=False)
class Place:
    level: Level
    id: str
    name: str
    shape: shapely.Geometry
    province: str = ""  # of a district
    counts: Mapping[str, float] = field(default_factory=dict)  # of a district, by census

    @cached_property
    def area_km2(self) -> float:
        return float(area_km2([self.shape])[0])


@dataclass(frozen=True, eq=False)
class Piece:
    """The part of a district in one province; nearly always all of it."""

    district: Place
    province: str
    shape: shapely.Geometry

    @property
    def is_whole(self) -> bool:
        return self.shape is self.district.shape


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that an intersection leaves along a shared edge."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    return shapely.union_all([NOWHERE, *(part for part in shapely.get_parts(shape) if part.area > 0)])


def _at_home(shape: shapely.Geometry) -> shapely.Geometry:
    return polygons_of(shape.difference(OVERSEAS)) if shape.intersects(OVERSEAS) else shape


def _pieces(district: Place, outlines: Mapping[str, Place]) -> Iterator[Piece]:
    home, rest = outlines.get(district.province), district.shape
    if home is None or (len(district.id) == INDEC_DIGITS and district.id[:2] == home.id):
        yield Piece(district, district.province, rest)
        return
    shared = {name: polygons_of(district.shape.intersection(one.shape)) for name, one in outlines.items()}
    for name, part in shared.items():
        if name != home.name and part.area > CROSSES * district.shape.area:
            yield Piece(district, name, part)
            rest = rest.difference(outlines[name].shape)
    if sum(part.area for part in shared.values()) < MOSTLY * district.shape.area:
        yield Piece(district, "", rest.difference(home.shape))
        rest = shared[home.name]
    yield Piece(district, home.name, rest)


class Places:
    def __init__(self, districts: gpd.GeoDataFrame | None, outlines: Outlines) -> None:
        self.provinces = [
            Place("provinces", row.id, row.name, row.geometry) for row in outlines.modelled.itertuples()
        ]
        rows = [] if districts is None else districts.to_dict("records")
        self.censuses = [name for name in censuses() if districts is not None and name in districts]
        self.districts = [
            Place(
                "districts",
                row["id"],
                row["name"],
                row["geometry"] or NOWHERE,
                row["province"],
                {name: float("nan" if row[name] is None else row[name]) for name in self.censuses},
            )
            for row in rows
        ]
        by_name = {place.name: place for place in self.provinces}
        self.pieces = {district: list(_pieces(district, by_name)) for district in self.districts}

    def inside(self, place: Place, region: Region) -> shapely.Geometry:
        """The part of a province or district that lies in the region."""
        if not region.members:
            part = polygons_of(place.shape.intersection(region.shape))
            drawn = shapely.get_parts(region.shape)
            least = SLIVER * np.minimum(shapely.area(drawn), place.shape.area)
            return part if (shapely.area(shapely.intersection(drawn, part)) > least).any() else NOWHERE
        if place.level == "provinces":
            return place.shape if place.name in region.members else NOWHERE
        parts = [piece.shape for piece in self.pieces[place] if piece.province in region.members]
        part = place.shape if len(parts) == len(self.pieces[place]) else shapely.union_all([NOWHERE, *parts])
        return _at_home(part)

    def without(self, census: str) -> set[Place]:
        """The places that a rural census gives none: with a zero or, being cities, with no row.

        A large district with no row is more likely one whose code has changed, and is not among them.
        """
        areas = {district: _at_home(district.shape).area for district in self.districts}
        counted = sum(area for district, area in areas.items() if not math.isnan(district.counts[census]))
        is_complete = counted >= COMPLETE * sum(areas.values())

        def has_none(district: Place) -> bool:
            count, is_official = district.counts[census], any(province_codes([district.id]))
            is_left_out = is_complete and is_official and math.isnan(count)
            return count == 0 or (is_left_out and district.area_km2 < LARGEST_CITY_KM2)

        empty = set(filter(has_none, self.districts))
        for province in self.provinces:
            own = [district for district in self.districts if district.province == province.name]
            if empty.issuperset(own) and sum(map(areas.__getitem__, own)) >= COVERS * province.shape.area:
                empty.add(province)
        return empty

    @staticmethod
    def piece_inside(piece: Piece, district_inside: shapely.Geometry, region: Region) -> shapely.Geometry:
        if region.members:
            return piece.shape if piece.province in region.members else NOWHERE
        return polygons_of(piece.shape.intersection(district_inside))
