"""Find the district and the province of each locality, and add up the surveys in each."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from flows.issue.surveys.actions import Assessment
from flows.issue.surveys.totals import SurveyTotals, Withheld, ranked_totals
from flows.report.facts.places import PlaceHierarchy, ReportedPlace
from grids.tables.localities import Locality


class Whereabouts(NamedTuple):
    """The district and the province that a locality lies in, if any."""

    district: ReportedPlace | None
    province: ReportedPlace | None


def _first_containing(shapes: Sequence[shapely.Geometry], points: shapely.STRtree) -> dict[int, int]:
    """Return, by point, the position of the first shape that it lies in or on the edge of."""
    shape, point = points.query(np.array(shapes, object), "intersects").tolist()
    return dict(sorted(zip(point, shape, strict=True), reverse=True))


def whereabouts(localities: Sequence[Locality], places: PlaceHierarchy) -> list[Whereabouts]:
    """Return where each locality lies. Within a district, the district decides the province."""
    points = shapely.STRtree(
        [None if np.isnan(one.lat) else shapely.Point(one.lon, one.lat) for one in localities]
    )
    pieces = [piece for own in places.pieces.values() for piece in own]
    in_piece = _first_containing([one.shape for one in pieces], points)
    in_province = _first_containing([one.shape for one in places.provinces], points)
    by_name = {one.name: one for one in places.provinces}

    def of(at: int) -> Whereabouts:
        if at in in_piece:
            return Whereabouts(pieces[in_piece[at]].district, by_name.get(pieces[in_piece[at]].province))
        return Whereabouts(None, places.provinces[in_province[at]] if at in in_province else None)

    return list(map(of, range(len(localities))))


def totals_by_place(
    assessments: Sequence[Assessment], places: Sequence[ReportedPlace | None], withheld: Withheld
) -> dict[str, SurveyTotals]:
    """Return the totals by each place's code, given the place of each locality."""
    members = defaultdict(list)
    for one, place in zip(assessments, places, strict=True):
        if place:
            members[place.id].append(one)
    return ranked_totals(members, withheld)
