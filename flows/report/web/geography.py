"""Prepare the outlines and towns that the web map draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from flows.issue.published import Issue, species_of
from flows.report.facts.places import ReportedPlace, polygons_of
from flows.report.figures.maps import rings
from flows.report.web.views import MapView
from grids.space.grid import ARGENTINA, Box
from grids.space.towns import towns

UNITS_PER_DEGREE = 10_000
MERCATOR_WORLD = shapely.box(-180, -85, 180, 85)
# Degrees: how far a drawn line may stray, and the longest that is still straight in Web Mercator.
COARSEST, LONGEST_EDGE = 0.003, 1
NATIONAL = 0.3  # of the country's box; a map of more than this opens on all of the country


def _encode_outline(shape: shapely.Geometry) -> list[list[int]]:
    """Return the simplified shape's rings, each as whole steps of longitude and latitude between points.

    A step is in units of 1 / `UNITS_PER_DEGREE` degrees.
    """
    if not MERCATOR_WORLD.covers(shape.envelope):
        shape = polygons_of(shape.intersection(MERCATOR_WORLD))
    simple = shapely.segmentize(
        shapely.simplify(shape, min(COARSEST, np.sqrt(shape.area) / 200)), LONGEST_EDGE
    )
    points = (np.round(ring * UNITS_PER_DEGREE).astype(int) for ring in rings([simple]))
    return [np.diff(ring, axis=0, prepend=0).ravel().tolist() for ring in points]


def _corners(box: Box) -> list[list[float]]:
    """Return the box as Leaflet's bounds, [[south, west], [north, east]]."""
    return np.round([[box.south, box.west], [box.north, box.east]], 4).tolist()


def _opening_view(modelled: Box) -> Box:
    """Return the box that the map opens on: the modelled area, or the country if it covers much of that."""
    is_national = shapely.box(*modelled).area > NATIONAL * shapely.box(*ARGENTINA).area
    if is_national:
        return Box.around([ARGENTINA, modelled])
    return modelled.padded(0.03 * (modelled.north - modelled.south))


def _places(issue: Issue, places: Sequence[ReportedPlace]) -> list[dict[str, Any]]:
    """Return each place's names, outline and bounds."""
    drawn = issue.outlines.drawn.set_index("id").geometry
    return [
        {
            "key": key,
            "outline": _encode_outline(drawn[place.id] if place.level == "provinces" else place.shape),
            "box": None if place.shape.is_empty else _corners(Box(*place.shape.bounds)),
            **{field: getattr(place, field) for field in ("id", "name", "province", "level")},
        }
        for key, place in enumerate(places)
    ]


def _region(issue: Issue, view: MapView) -> dict[str, Any]:
    """Return the outline that a view's cells are clipped to, and the provinces in it."""
    own = (one.region.members for one in issue.subjects if one.species == species_of(view.first))
    return {"outline": _encode_outline(issue.region_of(view.first)), "provinces": next(own, ())}


def geography(
    issue: Issue, places: Sequence[ReportedPlace], views: Sequence[MapView], modelled: Box
) -> dict[str, Any]:
    """Return the page's geographical data: the opening view, grid, places, regions and towns."""
    grid = issue.grid.covering(modelled)
    one_of_each = {view.region: view for view in views}
    return {
        "unitsPerDegree": UNITS_PER_DEGREE,
        "home": _corners(_opening_view(modelled)),
        "grid": {
            "north": grid.box.north,
            "west": grid.box.west,
            "latStep": grid.lat_step,
            "lonStep": grid.lon_step,
            "rows": grid.rows,
            "columns": grid.columns,
        },
        "places": _places(issue, places),
        "regions": {name: _region(issue, view) for name, view in one_of_each.items()},
        "towns": towns().to_dict("records"),
    }
