"""The usual year's temperature and rain at each whole degree around Argentina."""

from functools import cache, cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from grids.space.grid import ARGENTINA, Array
from grids.space.regions import find_region

AREA = ARGENTINA
TERMS = ("mean", "cos", "sin")
Quantity = Literal["tas", "pr"]


@cache
def climatology() -> xr.Dataset:
    """Return the climatology in °C and mm a day, as a mean and the first annual harmonic of each.

    The variables are `tas_mean`, `pr_cos` and so on.
    """
    table = pd.read_csv(Path(__file__).parents[2] / "data" / "climatology.csv", index_col=["lat", "lon"])
    return table.to_xarray()


def harmonics(days: pd.DatetimeIndex) -> Array:
    """Return the (day, term) values of 1 and the cosine and sine of each day's angle in the year."""
    dates = days.to_numpy().astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    angle = 2 * np.pi * day_of_year / 365
    return np.column_stack([np.ones(len(days)), np.cos(angle), np.sin(angle)])


def is_covered(lat: Array, lon: Array | None) -> Array:
    """Return which places lie in the climatology's area, judging by latitude alone if `lon` is None."""
    within = (lat >= AREA.south) & (lat <= AREA.north)
    return within if lon is None else within & (lon >= AREA.west) & (lon <= AREA.east)


class UsualRange(NamedTuple):
    """The climatology's mean over some days at each place, and its range among the surrounding nodes."""

    least: Array
    typical: Array
    most: Array


class LocalClimatology:
    """The climatology at the four nodes around each place.

    For a place without a longitude, it takes all of Argentina's nodes at that latitude.
    """

    def __init__(self, lat: Array, lon: Array | None) -> None:
        table = climatology()
        self.has_longitude = lon is not None
        if lon is None:
            nodes = table.sel(lat=sorted({np.floor(lat.item()), np.ceil(lat.item())}))
            nodes = nodes.stack(node=("lat", "lon"))
            degrees_from_country = shapely.distance(
                find_region("argentina").shape, shapely.points(nodes.lon, nodes.lat)
            )
            self._nodes = nodes.isel(
                node=degrees_from_country <= degrees_from_country.min() + 0.5
            ).expand_dims("place")
            self._weights = np.full((1, self._nodes.sizes["node"]), 1 / self._nodes.sizes["node"])
            return
        north, east = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
        corners = {
            "lat": np.minimum(np.floor(lat), AREA.north - 1)[:, None] + north,
            "lon": np.minimum(np.floor(lon), AREA.east - 1)[:, None] + east,
        }
        self._nodes = table.sel({axis: xr.Variable(("place", "node"), at) for axis, at in corners.items()})
        self._weights = (1 - abs(lat[:, None] - corners["lat"])) * (1 - abs(lon[:, None] - corners["lon"]))

    @cached_property
    def _terms(self) -> dict[Quantity, Array]:
        """Return each quantity's climatology as (place, node, term)."""
        names: tuple[Quantity, ...] = ("tas", "pr")
        return {
            name: np.stack([self._nodes[f"{name}_{term}"].values for term in TERMS], -1) for name in names
        }

    def typical_terms(self, name: Quantity) -> Array:
        """Return the (place, term) harmonic terms, interpolated to each place."""
        return (self._terms[name] * self._weights[..., None]).sum(axis=1)

    def usual(self, name: Quantity, days: pd.DatetimeIndex) -> UsualRange:
        """Return each place's usual mean over these days and its range, in °C or mm a day."""
        terms = self._terms[name]
        means = (terms.reshape(-1, len(TERMS)) @ harmonics(days).mean(axis=0)).reshape(terms.shape[:2])
        # Nodes first, since numpy is slow to reduce a short last axis.
        means = np.ascontiguousarray((np.maximum(means, 0) if name == "pr" else means).T)
        return UsualRange(means.min(axis=0), (means * self._weights.T).sum(axis=0), means.max(axis=0))
