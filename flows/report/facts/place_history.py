"""Average a series of the record over places, with the weights, region and range of the issue's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flows.issue.published import Issue, Subject
from flows.issue.record import Record, RecordSeries
from flows.report.facts.overlay import CellMasks, Overlay
from flows.report.facts.place_facts import (
    MOSTLY_PERCENT,
    NEARLY_ALL_PERCENT,
    PlaceStatus,
    is_mostly_beyond_range,
)
from flows.report.facts.places import PlaceHierarchy, ReportedPlace
from flows.report.facts.point_facts import PointFacts, PointStatus
from flows.report.facts.topic_facts import overlay_of
from grids.history.bands import warm_up_days, weighted_means
from grids.space.grid import Array
from grids.space.regions import region_of_provinces
from regionalsim.core.statistics import LOW, classes


class Cover(NamedTuple):
    """How much of a place a series' figures describe."""

    status: PlaceStatus | PointStatus
    is_partly_modelled: bool = False
    is_partly_beyond_range: bool = False
    is_species_unlikely: bool = False
    in_range: float = 100  # per cent of the modelled area
    has_class: bool = True


class PlaceWeights(NamedTuple):
    """The weight of each cell in each place, as (place, cell), and each place's cover."""

    weights: sparse.csr_array
    covers: list[Cover]


def modelled_cells(issue: Issue, subject: Subject | None) -> Array:
    """Return the (lat, lon) mask of the cells modelled for a topic or, if it is None, for any topic."""
    subjects = [subject] if subject else issue.subjects
    return np.asarray(np.isfinite([issue.values(one.risk) for one in subjects]).any(axis=0))


def _weather_overlay(issue: Issue, places: PlaceHierarchy) -> Overlay:
    """Return the places laid over all the topics' regions, with no limit of range."""
    region, cells = issue.subjects[0].region, modelled_cells(issue, None)
    if region.members:
        members = sorted({name for one in issue.subjects for name in one.region.members})
        region = region_of_provinces("", members, issue.outlines.modelled)
    none = np.zeros_like(cells)
    return Overlay(places, region, issue.grid, CellMasks(cells, none, cells, none, none), ())


def area_weights(
    issue: Issue, subject: Subject | None, places: PlaceHierarchy, wanted: Sequence[ReportedPlace]
) -> PlaceWeights:
    """Return the weights of some provinces or districts, for a topic or, if it is None, for the weather."""
    overlay = overlay_of(issue, subject, places) if subject else _weather_overlay(issue, places)
    is_unlikely = np.zeros(len(overlay.zones.area_km2), bool)
    if subject and subject.presence and subject.species.presence:
        index = overlay.in_range.mean(issue.values(issue.variables[subject.species.presence.index]))
        is_unlikely = classes(index, subject.presence.breaks) == LOW
    rows, covers = [overlay.rows.index(place) for place in wanted], []
    for row, place in zip(rows, wanted, strict=True):
        areas = overlay.areas(place)
        in_range = 100 * areas.in_range / areas.modelled if areas.modelled else 100
        covers.append(
            Cover(
                overlay.status(place),
                is_partly_modelled=0 < 100 * areas.modelled < MOSTLY_PERCENT * place.area_km2,
                is_partly_beyond_range=0 < 100 * areas.in_range < NEARLY_ALL_PERCENT * areas.modelled,
                is_species_unlikely=bool(is_unlikely[row]),
                in_range=in_range,
                has_class=not is_mostly_beyond_range(place, in_range),
            )
        )
    weights = overlay.in_range.weights[rows]
    weights.eliminate_zeros()
    return PlaceWeights(weights, covers)


def point_weights(points: PointFacts, subject: Subject | None) -> PlaceWeights:
    """Return the weights that give each point its own cell, for a topic or for the weather."""
    if subject:
        statuses = points.statuses[subject.topic.prefix]
    else:
        by_topic = np.array(list(points.statuses.values()))
        has_weather = np.isin(by_topic, [PointStatus.OK, PointStatus.BEYOND_RANGE]).any(axis=0)
        statuses = np.where(has_weather, PointStatus.OK, by_topic[0])
    is_unlikely = np.zeros(len(statuses), bool)
    if subject and subject.presence:
        is_unlikely = points.values(subject.presence) == LOW
    (rows, columns), grid = points.cells, points.issue.grid
    used = np.flatnonzero((statuses == PointStatus.OK) & (rows >= 0))
    places = used, (rows * grid.columns + columns)[used]
    return PlaceWeights(
        sparse.csr_array((np.ones(len(used)), places), (len(statuses), grid.cells)),
        [
            Cover(PointStatus(status), is_species_unlikely=bool(unlikely))
            for status, unlikely in zip(statuses, is_unlikely, strict=True)
        ],
    )


def place_warm_up(weights: sparse.csr_array, cell_days: Array) -> Array:
    """Return the number of days until all of each place's cells are past their warm-up."""
    # Leaving out single cells would change the area from year to year, which could pass for a trend.
    return np.array(
        [days.max(initial=0) for days in np.split(cell_days[weights.indices], weights.indptr[1:-1])]
    )


def daily_means(record: Record, series: RecordSeries, weights: sparse.csr_array) -> Array:
    """Return the series' (place, day) means, with NaN in each place's warm-up."""
    cell_days = warm_up_days(record.data, series.stored, np.unique(weights.indices))
    means = weighted_means(record.data[series.stored], weights)
    return series.from_stored(means, place_warm_up(weights, cell_days))
