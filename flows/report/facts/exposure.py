"""Censuses shared out by area, and how much of each place the districts stand for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from flows.report.facts.figures import Exposure
from flows.report.facts.places import Piece, Place, Places, polygons_of
from grids.space.grid import Array, Grid
from grids.space.zonal import Zones, area_km2


class Areas(NamedTuple):
    """In km², of something's part within the region."""

    inside: float
    modelled: float
    high: float


def _measured(zones: Zones, modelled: Array, high: Array) -> list[Areas]:
    return list(map(Areas, zones.area_km2, zones.area_of(modelled), zones.area_of(high)))


class _Share(NamedTuple):
    census: float
    in_region: float
    exposed: float


def _total(numbers: Iterable[float]) -> float:
    known = [number for number in numbers if not math.isnan(number)]
    return sum(known) if known else math.nan


@dataclass(frozen=True)
class Overlay:
    """The districts laid over one topic's risk map. The first of the places is the whole region."""

    places: Places
    inside: Mapping[Place, shapely.Geometry]
    zones: Zones  # of `inside`
    grid: Grid
    modelled: Array
    high: Array

    @cached_property
    def areas(self) -> dict[Place, Areas]:
        return dict(zip(self.inside, _measured(self.zones, self.modelled, self.high), strict=True))

    @cached_property
    def _piece_areas(self) -> dict[Piece, Areas]:
        pieces = [piece for own in self.places.pieces.values() for piece in own]
        found = {piece: self.areas[piece.district] for piece in pieces if piece.is_whole}
        if cut := [piece for piece in pieces if not piece.is_whole]:
            shapes = [polygons_of(piece.shape.intersection(self.inside[piece.district])) for piece in cut]
            found |= zip(cut, _measured(Zones(shapes, self.grid), self.modelled, self.high), strict=True)
        return found

    def _shares(self, district: Place, census: str) -> dict[Piece, _Share]:
        """A count is taken as even over its district. Whole numbers, of which none exceeds the count."""
        pieces, count = self.places.pieces[district], district.counts[census]
        if math.isnan(count) or not district.area_km2:
            return dict.fromkeys(pieces, _Share(count, math.nan, math.nan))
        sizes = (
            area_km2([piece.shape for piece in pieces]) if len(pieces) > 1 else np.array([district.area_km2])
        )
        counts = np.diff(np.round(count * np.cumsum([0, *sizes]) / sizes.sum()))
        shares = {}
        for piece, size, own in zip(pieces, np.maximum(sizes, 1e-12), counts, strict=True):
            areas = self._piece_areas[piece]
            in_region = round(own * min(areas.inside / size, 1)) if areas.inside else math.nan
            exposed = min(round(own * areas.high / size), in_region) if areas.modelled else math.nan
            shares[piece] = _Share(own, in_region, exposed)
        return shares

    def share_in(self, districts: list[Place]) -> dict[Place, float]:
        """The percentage of the modelled area of the region, and of each province, that these cover."""
        rows, shares = {place: row for row, place in enumerate(self.inside)}, {}
        for place in (place for place in self.inside if place.level != "districts"):
            own = [
                rows[piece.district]
                for district in districts
                for piece in self.places.pieces[district]
                if place.level == "region" or piece.province == place.name
            ]
            covered, modelled = (
                self.zones.area_under(rows[place], own, self.modelled),
                self.areas[place].modelled,
            )
            shares[place] = 100 * covered / modelled if modelled else math.nan
        return shares

    def exposures(self, census: str) -> dict[Place, Exposure]:
        whole, districts = next(iter(self.inside)), self.places.districts
        by_name = {province.name: province for province in self.places.provinces}
        shares: dict[Place | None, list[_Share]] = defaultdict(list)
        for district in districts:
            for piece, share in self._shares(district, census).items():
                shares[district].append(share)
                shares[by_name.get(piece.province)].append(share)
                shares[whole].append(share._replace(census=share.in_region))
        counted = self.share_in([one for one in districts if not math.isnan(one.counts[census])])
        return {
            place: Exposure(
                _total(share.census for share in shares[place]),
                _total(share.exposed for share in shares[place]) if self.areas[place].modelled else math.nan,
                counted.get(place, math.nan),
            )
            for place in self.inside
        }
