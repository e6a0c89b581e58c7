"""Define the places that are reported on, and how districts, provinces and a region lie in one another.

Borders are drawn differently in every file. So a district belongs whole to its province, and a region of
provinces holds just their districts; only what plainly crosses a border is cut at it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

from flows.issue.zones import ZONE
from grids.space.codes import INDEC_DIGITS, province_codes
from grids.space.outlines import OVERSEAS, Outlines
from grids.space.regions import Region
from grids.space.zonal import area_km2
from regionalsim.models.registry import censuses

Level = Literal["region", "provinces", "districts", "zones"]
NOWHERE = shapely.Polygon()
CROSSING_SHARE = 0.1  # a district with more than this in another province is cut at the border
IN_COUNTRY_SHARE = 0.5  # a district with less than this in the country is cut at the national border
COMPLETE_CENSUS_SHARE = 0.9  # of the districts' area, that a census counts
COVERED_SHARE = 0.7  # of a province; the built-in outline of Buenos Aires city is a quarter too large
LARGEST_CITY_KM2 = 400
SLIVER_SHARE = 0.01  # of the smaller of a place and a polygon of a drawn region


@dataclass(frozen=True, eq=False)
class ReportedPlace:
    """The whole region, a province, a district or a zone of districts."""

    level: Level
    id: str
    name: str
    shape: shapely.Geometry
    province: str = ""  # of a district, or all those of a zone
    counts: Mapping[str, float] = field(default_factory=dict)  # of a district, by census

    @cached_property
    def area_km2(self) -> float:
        return float(area_km2([self.shape])[0])


@dataclass(frozen=True, eq=False)
class DistrictPiece:
    """The part of a district that is in one province, which is nearly always all of it."""

    district: ReportedPlace
    province: str
    shape: shapely.Geometry

    @property
    def is_whole(self) -> bool:
        return self.shape is self.district.shape


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """Return the shape without the lines and points that an intersection leaves along a shared edge."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    return shapely.union_all([NOWHERE, *(part for part in shapely.get_parts(shape) if part.area > 0)])


def _without_overseas(shape: shapely.Geometry) -> shapely.Geometry:
    """Return the shape without its part in `OVERSEAS`, which is not modelled."""
    return polygons_of(shape.difference(OVERSEAS)) if shape.intersects(OVERSEAS) else shape


def _split_by_province(
    district: ReportedPlace, outlines: Mapping[str, ReportedPlace]
) -> Iterator[DistrictPiece]:
    """Yield a district's piece in each province. A piece abroad has "" for its province.

    A district with an official (INDEC) code of its own province is never split.
    """
    home, rest = outlines.get(district.province), district.shape
    if home is None or (len(district.id) == INDEC_DIGITS and district.id[:2] == home.id):
        yield DistrictPiece(district, district.province, rest)
        return
    shared = {name: polygons_of(district.shape.intersection(one.shape)) for name, one in outlines.items()}
    for name, part in shared.items():
        if name != home.name and part.area > CROSSING_SHARE * district.shape.area:
            yield DistrictPiece(district, name, part)
            rest = rest.difference(outlines[name].shape)
    if sum(part.area for part in shared.values()) < IN_COUNTRY_SHARE * district.shape.area:
        yield DistrictPiece(district, "", rest.difference(home.shape))
        rest = shared[home.name]
    yield DistrictPiece(district, home.name, rest)


def _zone(name: str, districts: list[ReportedPlace]) -> ReportedPlace:
    """Return the place that some districts make up."""
    provinces = ", ".join(sorted({one.province for one in districts if one.province}))
    return ReportedPlace("zones", name, name, shapely.union_all([one.shape for one in districts]), provinces)


class PlaceHierarchy:
    """The provinces, the districts, each district's pieces by province, and each zone's districts."""

    def __init__(self, districts: gpd.GeoDataFrame | None, outlines: Outlines) -> None:
        self.provinces = [
            ReportedPlace("provinces", row.id, row.name, row.geometry)
            for row in outlines.modelled.itertuples()
        ]
        rows = [] if districts is None else districts.to_dict("records")
        self.censuses = [name for name in censuses() if districts is not None and name in districts]
        self.districts = [
            ReportedPlace(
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
        self.pieces = {district: list(_split_by_province(district, by_name)) for district in self.districts}
        by_zone = defaultdict(list)
        for row, district in zip(rows, self.districts, strict=True):
            if row.get(ZONE):
                by_zone[row[ZONE]].append(district)
        self.zones = {_zone(name, own): own for name, own in sorted(by_zone.items())}

    def inside(self, place: ReportedPlace, region: Region) -> shapely.Geometry:
        """Return the part of a province or district that lies in the region."""
        if not region.members:
            part = polygons_of(place.shape.intersection(region.shape))
            drawn = shapely.get_parts(region.shape)
            least = SLIVER_SHARE * np.minimum(shapely.area(drawn), place.shape.area)
            return part if (shapely.area(shapely.intersection(drawn, part)) > least).any() else NOWHERE
        if place.level == "provinces":
            return place.shape if place.name in region.members else NOWHERE
        parts = [piece.shape for piece in self.pieces[place] if piece.province in region.members]
        part = place.shape if len(parts) == len(self.pieces[place]) else shapely.union_all([NOWHERE, *parts])
        return _without_overseas(part)

    def without_hosts(self, census: str) -> set[ReportedPlace]:
        """Return the places where a rural census finds no hosts: it has a zero or, for a city, no row.

        A large district with no row is more likely one whose code has changed, and is not among them.
        """
        areas = {district: _without_overseas(district.shape).area for district in self.districts}
        counted = sum(area for district, area in areas.items() if not math.isnan(district.counts[census]))
        is_complete = counted >= COMPLETE_CENSUS_SHARE * sum(areas.values())

        def has_none(district: ReportedPlace) -> bool:
            count, is_official = district.counts[census], any(province_codes([district.id]))
            is_left_out = is_complete and is_official and math.isnan(count)
            return count == 0 or (is_left_out and district.area_km2 < LARGEST_CITY_KM2)

        empty = set(filter(has_none, self.districts))
        for province in self.provinces:
            own = [district for district in self.districts if district.province == province.name]
            if (
                empty.issuperset(own)
                and sum(map(areas.__getitem__, own)) >= COVERED_SHARE * province.shape.area
            ):
                empty.add(province)
        return empty | {zone for zone, own in self.zones.items() if empty.issuperset(own)}

    @staticmethod
    def piece_inside(
        piece: DistrictPiece, district_inside: shapely.Geometry, region: Region
    ) -> shapely.Geometry:
        """Return the part of a piece that lies in the region, given that of its district."""
        if region.members:
            return piece.shape if piece.province in region.members else NOWHERE
        return polygons_of(piece.shape.intersection(district_inside))
