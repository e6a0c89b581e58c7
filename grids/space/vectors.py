"""Reading of users' polygons and points as valid shapes in latitude and longitude."""

import warnings
from pathlib import Path

import geopandas as gpd
import shapely
from pyproj.exceptions import ProjError

from grids.errors import InputError, as_input_error
from grids.space.layers import read_layer

MAX_FEATURES = 20_000
SET_CRS = "Assign the right one in a GIS and save it again."


def _fits_degrees(features: gpd.GeoDataFrame) -> bool:
    """Return whether all the coordinates are possible longitudes and latitudes."""
    west, south, east, north = features.total_bounds
    return bool(west >= -180.1 and east <= 180.1 and south >= -90.1 and north <= 90.1)


def _to_wgs84(features: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    """Return the features in WGS 84, or unchanged if they have no CRS."""
    if (crs := features.crs) is None:
        return features
    if crs.is_projected and _fits_degrees(features):
        raise InputError(f"{name} seems to be in degrees, but its CRS is {crs.name}. {SET_CRS}")
    try:
        return features.to_crs(4326)
    except ProjError:
        raise InputError(f"{name} has an undefined or local CRS ({crs.name}). {SET_CRS}") from None


def _in_degrees(features: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    """Return the features labelled as WGS 84, or raise `InputError` if their coordinates cannot be that."""
    if not _fits_degrees(features):
        raise InputError(f"{name} is not in degrees and does not say its CRS; is its .prj missing? {SET_CRS}")
    return features.set_crs(4326, allow_override=True)


def read_polygons(path: Path) -> gpd.GeoDataFrame:
    """Return a file's features as valid two-dimensional shapes in WGS 84, or raise `InputError`."""
    if not path.exists():
        raise InputError(f"The file {path} does not exist.")
    with as_input_error(path.name), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        features = read_layer(path, MAX_FEATURES + 1)
    if len(features) > MAX_FEATURES:
        raise InputError(f"{path.name} has over {MAX_FEATURES:,} features, which is the limit.")
    features = _to_wgs84(features, path.name)
    repaired = shapely.make_valid(
        shapely.force_2d(features.geometry.values), method="structure", keep_collapsed=False
    )
    features = features.set_geometry(gpd.GeoSeries(repaired, features.index), crs=None)
    if not (shapely.area(repaired) > 0).any():
        raise InputError(f"{path.name} has no polygons.")
    return _in_degrees(features, path.name)


def read_point_features(path: Path, rows: int) -> gpd.GeoDataFrame:
    """Return the first `rows` features of a file's layer of points, in WGS 84, or raise `InputError`."""
    with as_input_error(path.name), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        features = read_layer(path, rows, "points")
    return _in_degrees(_to_wgs84(features, path.name), path.name)
