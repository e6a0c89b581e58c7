"""The places laid over one topic's risk map: their areas, and their share of each census."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from flows.report.facts.place_facts import FRINGE, MOSTLY, Exposure, Status
from flows.report.facts.places import Piece, Place, Places
from grids.space.grid import Array, Grid
from grids.space.regions import Region
from grids.space.zonal import Zones, area_km2

MAIN_PART = 0.05  # of a region


class Areas(NamedTuple):
    """In km², of something's part within the region."""

    inside: float
    modelled: float
    with_presence: float  # which is known even where the user's rasters leave the risk blank
    in_range: float  # of either; all that follows is within the range too
    high: float
    likely: float


class Cells(NamedTuple):
    """The cells that count for each of `Areas` after the first."""

    modelled: Array
    with_presence: Array
    in_range: Array
    high: Array
    likely: Array


class _Share(NamedTuple):
    census: float
    in_region: float
    exposed: float
    where_likely: float


def _total(numbers: Iterable[float]) -> float:
    known = [number for number in numbers if not math.isnan(number)]
    return sum(known) if known else math.nan


@lru_cache(maxsize=2)
def _zones(shapes: tuple[shapely.Geometry, ...], grid: Grid) -> Zones:
    """Return the shapes' zones. The topics of one species have the same, and so do a backfill's issues."""
    return Zones(shapes, grid)


class Overlay:
    """`zones` are the parts within the region of `rows`: the whole region, the provinces, the districts."""

    def __init__(
        self, places: Places, region: Region, grid: Grid, cells: Cells, without_hosts: Collection[Place]
    ) -> None:
        self._places, self._whole = places, Place("region", "", region.name, region.shape)
        self.rows = [self._whole, *places.provinces, *places.districts]
        inside = {self._whole: region.shape} | {
            place: places.inside(place, region) for place in self.rows[1:]
        }
        cut = [piece for pieces in places.pieces.values() for piece in pieces if not piece.is_whole]
        shapes = [
            *inside.values(),
            *(places.piece_inside(piece, inside[piece.district], region) for piece in cut),
        ]
        self.zones, self.cells = _zones(tuple(shapes), grid), cells
        parts: list[Place | Piece] = [*self.rows, *cut]
        self._zone = {part: number for number, part in enumerate(parts)}
        self._areas = list(map(Areas, self.zones.area_km2, *map(self.zones.area_of, cells)))
        for place in (*places.districts, *places.provinces, self._whole):
            self._drop_fringe_of_range(place)
        self._without_hosts = set(without_hosts)
        if region.members and set(region.members) <= {
            one.name for one in without_hosts if one.level == "provinces"
        }:
            self._without_hosts.add(self._whole)
        has_figures = [self.areas(part).in_range > 0 and part not in self._without_hosts for part in parts]
        self.in_range = self.zones.within(cells.in_range, np.array(has_figures))

    def _drop_fringe_of_range(self, place: Place) -> None:
        """A corner of one cool cell does not bring a place into the range, unless it does so a district."""
        areas = self.areas(place)
        if not 0 < 100 * areas.in_range < FRINGE * areas.modelled:
            return
        own = self._places.pieces.get(place, [])
        if place.level == "districts" or not any(self.areas(one).in_range for one in self._pieces_in(place)):
            for zone in {self._zone_of(place), *map(self._zone_of, own)}:
                self._areas[zone] = self._areas[zone]._replace(in_range=0, high=0, likely=0)

    def _pieces_in(self, place: Place) -> list[Piece]:
        pieces = (piece for own in self._places.pieces.values() for piece in own)
        return [piece for piece in pieces if place is self._whole or piece.province == place.name]

    def _zone_of(self, part: Place | Piece) -> int:
        return self._zone[part.district if isinstance(part, Piece) and part.is_whole else part]

    def areas(self, part: Place | Piece) -> Areas:
        return self._areas[self._zone_of(part)]

    def status(self, place: Place) -> Status:
        areas, region = self.areas(place), self.areas(self._whole)
        if not areas.in_range:
            return (
                Status.BEYOND_RANGE if areas.modelled else Status.NO_DATA if areas.inside else Status.OUTSIDE
            )
        if place in self._without_hosts:
            return Status.NO_HOSTS
        # A small drawn region may be made of the corners of large districts.
        is_main_part = place.level == "districts" and areas.inside >= MAIN_PART * region.inside
        judged_on = areas.inside if is_main_part else place.area_km2
        return Status.MODELLED if 100 * areas.in_range >= MOSTLY * judged_on else Status.PARTLY

    def share_in(self, districts: Sequence[Place]) -> dict[Place, float]:
        """The percentage of the modelled area of the region, and of each province, that these cover."""
        wanted, shares = set(districts), {}
        for place in (self._whole, *self._places.provinces):
            own = [self._zone_of(piece) for piece in self._pieces_in(place) if piece.district in wanted]
            covered = self.zones.area_under(self._zone_of(place), own, self.cells.in_range)
            shares[place] = 100 * (covered / (self.areas(place).in_range or math.nan))
        return shares

    def _shares(self, district: Place, census: str) -> dict[Piece, _Share]:
        """A count is taken as even over its district. Whole numbers, of which none exceeds the count."""
        pieces, count = self._places.pieces[district], district.counts[census]
        if math.isnan(count) or not district.area_km2:
            return dict.fromkeys(pieces, _Share(count, math.nan, math.nan, math.nan))
        sizes = (
            area_km2([piece.shape for piece in pieces]) if len(pieces) > 1 else np.array([district.area_km2])
        )
        counts = np.diff(np.round(count * np.cumsum([0, *sizes]) / sizes.sum()))
        shares = {}
        for piece, size, own in zip(pieces, sizes, counts, strict=True):
            areas = self.areas(piece)
            in_region = round(own * min(areas.inside / size, 1)) if areas.inside else math.nan
            exposed, likely = (
                min(round(own * area / size), in_region) if known else math.nan
                for area, known in ((areas.high, areas.modelled), (areas.likely, areas.with_presence))
            )
            shares[piece] = _Share(own, in_region, exposed, likely)
        return shares

    def exposures(self, census: str, with_presence: bool) -> dict[Place, Exposure]:
        by_name = {province.name: province for province in self._places.provinces}
        shares: dict[Place | None, list[_Share]] = defaultdict(list)
        for district in self._places.districts:
            for piece, share in self._shares(district, census).items():
                shares[district].append(share)
                shares[by_name.get(piece.province)].append(share)
                shares[self._whole].append(share._replace(census=share.in_region))
        counted = self.share_in([one for one in self._places.districts if not math.isnan(one.counts[census])])

        def exposure(place: Place) -> Exposure:
            areas = self.areas(place)
            modelled = shares[place] if areas.modelled or areas.with_presence else []
            return Exposure(
                census=_total(share.census for share in shares[place]),
                exposed=_total(share.exposed for share in modelled),
                where_likely=_total(share.where_likely for share in modelled) if with_presence else None,
                counted=counted.get(place, math.nan),
            )

        return {place: exposure(place) for place in self.rows}
