"""Prepare the outlines and towns that the web map draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from flows.issue.published import Issue, species_of
from flows.report.facts.place_facts import PlaceStatus
from flows.report.facts.places import ReportedPlace, polygons_of
from flows.report.facts.topic_facts import TopicFacts
from flows.report.figures.maps import rings
from flows.report.web.views import MapView
from grids.space.grid import ARGENTINA, Box
from grids.space.outlines import TIERRA_DEL_FUEGO
from grids.space.towns import towns
from regionalsim.core.words import Words

UNITS_PER_DEGREE = 10_000
MERCATOR_WORLD = shapely.box(-180, -85, 180, 85)
# Degrees: how far a drawn line may stray, and the longest that is still straight in Web Mercator.
COARSEST, LONGEST_EDGE = 0.003, 1
NATIONAL = 0.3  # of the country's box; a map of more than this opens on all of the country
ALIASES = {"02": ["CABA", "Capital Federal", "Ciudad de Buenos Aires"]}  # by a province's code
# The table of towns lacks these. The islands' label is always drawn.
MALVINAS = [
    {"name": "Islas Malvinas", "lat": -51.75, "lon": -58.75, "aliases": ["Malvinas"], "isArea": True},
    {"name": "Puerto Argentino", "lat": -51.69, "lon": -57.86},
]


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
            "aliases": ALIASES.get(place.id, []) if place.level == "provinces" else [],
            **{field: getattr(place, field) for field in ("id", "name", "province", "level")},
        }
        for key, place in enumerate(places)
    ]


def _region(issue: Issue, tables: Sequence[TopicFacts], view: MapView, words: Words) -> dict[str, Any]:
    """Return the outline that a view's cells are clipped to, what it is, and the places in and out of it."""
    own = next((one for one in tables if one.subject.species == species_of(view.first)), None)
    region = own.subject.region if own else issue.modelled_region(view.first)
    districts = [(key, row) for key, row in enumerate(own.rows[1:] if own else []) if row.provinces]
    about = words("web.region.named", region=list(region.members) or region.name)
    return {
        "outline": _encode_outline(issue.region_of(view.first)),
        "provinces": region.members,
        "about": words("web.region.country")
        if len(region.members) == len(issue.outlines.modelled)
        else about,
        "outside": [key for key, row in districts if row.status is PlaceStatus.OUTSIDE],
        "inside": [key for key, row in districts if row.coverage and {*row.provinces} <= {*region.members}],
    }


def geography(
    issue: Issue, tables: Sequence[TopicFacts], views: Sequence[MapView], modelled: Box, words: Words
) -> dict[str, Any]:
    """Return the page's geographical data: the opening view, grid, places, regions and towns."""
    islands = [
        {"province": TIERRA_DEL_FUEGO, "population": 2000, "isOverseas": True, **one} for one in MALVINAS
    ]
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
        "places": _places(issue, [row.place for row in tables[0].rows[1:]]),
        "regions": {name: _region(issue, tables, view, words) for name, view in one_of_each.items()},
        "towns": [*towns().to_dict("records"), *islands],
    }
