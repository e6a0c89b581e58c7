"""Sum up a plan's maps for each province and district."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import geopandas as gpd
import numpy as np
import xarray as xr

from flows.issue.metadata import PlanMetadata
from flows.issue.published import PublishedStore
from flows.report.facts.places import PlaceHierarchy, ReportedPlace
from grids.space.grid import Array
from grids.space.zonal import Zones
from regionalsim.core.variables import Variable

# The legends of maps that hold a choice, such as a month, which cannot be averaged.
CHOICES = ("month", "whole")


@dataclass(frozen=True)
class PlacePlan:
    """A plan's results over the part of one place that is modelled and within the species' range."""

    place: ReportedPlace
    coverage: float  # per cent of the place's area
    values: Mapping[str, float]  # by map: the mean of an amount, or the commonest plan's choice
    reductions: Array  # by date: the mean reduction (%) by one treatment, over the cases


def _commonest(zones: Zones, maps: Array) -> Array:
    """Return, as (zone, map), the combination of the (map, lat, lon) values that covers most of each zone."""
    by_cell = np.nan_to_num(maps.reshape(len(maps), -1), nan=-1)
    combinations, which = np.unique(by_cell, axis=1, return_inverse=True)
    areas = [zones.area_of(which.ravel() == number) for number in range(combinations.shape[1])]
    chosen = combinations[:, np.argmax(areas, axis=0)].T
    return np.where(chosen == -1, np.nan, chosen)


def _by_zone(
    plan: PublishedStore[PlanMetadata], variables: list[Variable], zones: Zones
) -> Iterator[tuple[str, Array]]:
    """Yield each map's name and its value in every zone. The choices of one group are made together."""
    for _, group in groupby(variables, lambda one: one.group):
        members = list(group)
        if choices := [one for one in members if one.legend in CHOICES]:
            commonest = _commonest(zones, np.array([plan.values(one) for one in choices]))
            yield from zip((one.name for one in choices), commonest.T, strict=True)
        yield from ((one.name, zones.mean(plan.values(one))) for one in members if one.legend not in CHOICES)


def place_plans(
    plan: PublishedStore[PlanMetadata],
    variables: list[Variable],
    single_treatments: xr.DataArray,
    districts: gpd.GeoDataFrame | None,
) -> list[PlacePlan]:
    """Return the results of the provinces and then the districts, leaving out those that have none."""
    hierarchy, region = PlaceHierarchy(districts, plan.outlines), plan.modelled_region(variables[0])
    places = [*hierarchy.provinces, *hierarchy.districts]
    reductions = single_treatments.mean("case", skipna=False).transpose("date", "lat", "lon").values
    cells = np.isfinite(reductions[0]) & ~plan.beyond_range(variables[0])
    zones = Zones([hierarchy.inside(place, region) for place in places], plan.grid).within(cells)
    values, means = dict(_by_zone(plan, variables, zones)), zones.mean(reductions)
    return [
        PlacePlan(
            place,
            min(100 * area / place.area_km2, 100),
            {name: by_zone[zone] for name, by_zone in values.items()},
            means[zone],
        )
        for zone, (place, area) in enumerate(zip(places, zones.area_of(cells), strict=True))
        if area > 0
    ]
