"""Lay the places over one topic's risk map, to find their areas and their share of each census."""

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flows.report.facts.place_facts import FRINGE_PERCENT, MOSTLY_PERCENT, Exposure, PlaceStatus
from flows.report.facts.places import DistrictPiece, PlaceHierarchy, ReportedPlace
from grids.space.grid import Array, Grid
from grids.space.regions import Region
from grids.space.zonal import area_km2, shared_zones

MAIN_PART_SHARE = 0.05  # of a region


class Areas(NamedTuple):
    """The areas, in km², of a place's part within the region."""

    inside: float
    modelled: float
    with_presence: float  # which is known even where the user's rasters leave the risk blank
    in_range: float  # of either; all that follows is within the range too
    high: float
    likely: float


class CellMasks(NamedTuple):
    """The (lat, lon) mask of the cells that count towards each field of `Areas` after the first."""

    modelled: Array
    with_presence: Array
    in_range: Array
    high: Array
    likely: Array


class _CensusCounts(NamedTuple):
    """The part of a district's count that is in one province, and how much of that is at risk."""

    census: float
    in_region: float
    exposed: float
    where_likely: float


def _sum_known(numbers: Iterable[float]) -> float:
    """Return the sum of the numbers that are not NaN, or NaN if all are."""
    known = [number for number in numbers if not math.isnan(number)]
    return sum(known) if known else math.nan


class Overlay:
    """The areas, status and census counts of every place, for one topic.

    `rows` are the whole region, the provinces, the districts and any zones. `zones` are their parts
    within the region, and `in_range` are those parts within the species' range too.
    """

    def __init__(
        self,
        places: PlaceHierarchy,
        region: Region,
        grid: Grid,
        cells: CellMasks,
        without_hosts: Collection[ReportedPlace],
    ) -> None:
        self._places, self._whole = places, ReportedPlace("region", "", region.name, region.shape)
        inside = {self._whole: region.shape} | {
            place: places.inside(place, region) for place in (*places.provinces, *places.districts)
        }
        for zone, own in places.zones.items():
            inside[zone] = shapely.union_all([inside[one] for one in own])
        self.rows, self.censuses = list(inside), places.censuses
        cut = [piece for pieces in places.pieces.values() for piece in pieces if not piece.is_whole]
        shapes = [
            *inside.values(),
            *(places.piece_inside(piece, inside[piece.district], region) for piece in cut),
        ]
        self.zones, self.cells = shared_zones(tuple(shapes), grid), cells
        parts: list[ReportedPlace | DistrictPiece] = [*self.rows, *cut]
        self._zone = {part: number for number, part in enumerate(parts)}
        self._areas = list(map(Areas, self.zones.area_km2, *map(self.zones.area_of, cells)))
        for place in (*places.districts, *places.zones, *places.provinces, self._whole):
            self._drop_fringe_of_range(place)
        self._without_hosts = set(without_hosts)
        empty_provinces = {one.name for one in without_hosts if one.level == "provinces"}
        if region.members and set(region.members) <= empty_provinces:
            self._without_hosts.add(self._whole)
        has_figures = [self.areas(part).in_range > 0 and part not in self._without_hosts for part in parts]
        self.in_range = self.zones.within(cells.in_range, np.array(has_figures))

    def _drop_fringe_of_range(self, place: ReportedPlace) -> None:
        """Treat a place as beyond the range if under `FRINGE_PERCENT` of its modelled area is within it.

        A larger place stays in range if most of any one of its districts is.
        """
        areas = self.areas(place)
        if not 0 < 100 * areas.in_range < FRINGE_PERCENT * areas.modelled:
            return
        own, parts = self._places.pieces.get(place, []), map(self.areas, self._pieces_in(place))
        if place.level == "districts" or not any(
            0 < MOSTLY_PERCENT * one.inside <= 100 * one.in_range for one in parts
        ):
            for zone in {self._zone_of(place), *map(self._zone_of, own)}:
                self._areas[zone] = self._areas[zone]._replace(in_range=0, high=0, likely=0)

    def with_high(self, is_high: Array) -> "Overlay":
        """Return the same overlay, with other cells at high risk."""
        changed, areas = copy.copy(self), self.zones.area_of(is_high & self.cells.in_range)
        changed._areas = [
            one._replace(high=high if one.in_range else 0)
            for one, high in zip(self._areas, areas, strict=True)
        ]
        return changed

    def _pieces_in(self, place: ReportedPlace) -> list[DistrictPiece]:
        """Return the districts' pieces that lie in a province or a zone, or all for the whole region."""
        if place.level == "zones":
            return [
                piece for district in self._places.zones[place] for piece in self._places.pieces[district]
            ]
        pieces = (piece for own in self._places.pieces.values() for piece in own)
        return [piece for piece in pieces if place is self._whole or piece.province == place.name]

    def _zone_of(self, part: ReportedPlace | DistrictPiece) -> int:
        """Return the index in `zones` of a place or a piece."""
        return self._zone[part.district if isinstance(part, DistrictPiece) and part.is_whole else part]

    def areas(self, part: ReportedPlace | DistrictPiece) -> Areas:
        """Return the areas of a place or a piece."""
        return self._areas[self._zone_of(part)]

    def status(self, place: ReportedPlace) -> PlaceStatus:
        """Return whether the place is modelled, partly modelled, or left out for some reason."""
        areas, region = self.areas(place), self.areas(self._whole)
        if not areas.in_range:
            if areas.modelled:
                return PlaceStatus.BEYOND_RANGE
            return PlaceStatus.NO_DATA if areas.inside else PlaceStatus.OUTSIDE
        if place in self._without_hosts:
            return PlaceStatus.NO_HOSTS
        # A small drawn region may be made of the corners of large districts.
        is_main_part = place.level == "districts" and areas.inside >= MAIN_PART_SHARE * region.inside
        judged_on = areas.inside if is_main_part else place.area_km2
        return (
            PlaceStatus.MODELLED if 100 * areas.in_range >= MOSTLY_PERCENT * judged_on else PlaceStatus.PARTLY
        )

    def percent_covered_by(self, districts: Sequence[ReportedPlace]) -> dict[ReportedPlace, float]:
        """Return the percentage of the region's modelled area, and each province's, in these districts."""
        wanted, shares = set(districts), {}
        for place in (self._whole, *self._places.provinces, *self._places.zones):
            own = [self._zone_of(piece) for piece in self._pieces_in(place) if piece.district in wanted]
            covered = self.zones.area_under(self._zone_of(place), own, self.cells.in_range)
            shares[place] = 100 * (covered / (self.areas(place).in_range or math.nan))
        return shares

    def _split_count(self, district: ReportedPlace, census: str) -> dict[DistrictPiece, _CensusCounts]:
        """Return a district's count split among its pieces, taking it as even over the district.

        The results are whole numbers, and none exceeds the count.
        """
        pieces, count = self._places.pieces[district], district.counts[census]
        if math.isnan(count) or not district.area_km2:
            return dict.fromkeys(pieces, _CensusCounts(count, math.nan, math.nan, math.nan))
        sizes = (
            area_km2([piece.shape for piece in pieces]) if len(pieces) > 1 else np.array([district.area_km2])
        )
        # Rounding the running total keeps the pieces' sum equal to the district's count.
        running_total = count * np.cumsum([0, *sizes]) / sizes.sum()
        counts = np.diff(np.round(running_total))
        shares = {}
        for piece, size, own in zip(pieces, sizes, counts, strict=True):
            areas = self.areas(piece)
            in_region = round(own * min(areas.inside / size, 1)) if areas.inside else math.nan
            exposed, likely = (
                min(round(own * area / size), in_region) if known else math.nan
                for area, known in ((areas.high, areas.modelled), (areas.likely, areas.with_presence))
            )
            shares[piece] = _CensusCounts(own, in_region, exposed, likely)
        return shares

    def exposures(self, census: str, with_presence: bool) -> dict[ReportedPlace, Exposure]:
        """Return each place's census count, and its parts at high risk and where presence is likely."""
        by_name = {province.name: province for province in self._places.provinces}
        shares: dict[ReportedPlace | None, list[_CensusCounts]] = defaultdict(list)
        for district in self._places.districts:
            for piece, share in self._split_count(district, census).items():
                shares[district].append(share)
                shares[by_name.get(piece.province)].append(share)
                shares[self._whole].append(share._replace(census=share.in_region))
        for zone, own in self._places.zones.items():
            shares[zone] = [share for district in own for share in shares[district]]
        counted = self.percent_covered_by(
            [one for one in self._places.districts if not math.isnan(one.counts[census])]
        )

        def exposure(place: ReportedPlace) -> Exposure:
            areas = self.areas(place)
            modelled = shares[place] if areas.modelled or areas.with_presence else []
            return Exposure(
                census=_sum_known(share.census for share in shares[place]),
                exposed=_sum_known(share.exposed for share in modelled),
                where_likely=_sum_known(share.where_likely for share in modelled) if with_presence else None,
                counted=counted.get(place, math.nan),
            )

        return {place: exposure(place) for place in self.rows}
