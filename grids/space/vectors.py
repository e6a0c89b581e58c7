"""Polygons from users' files, in latitude and longitude and valid."""

import warnings
from pathlib import Path

import geopandas as gpd
import shapely

from grids.errors import InputError, blaming

MOST_FEATURES = 20_000


def read_polygons(path: Path) -> gpd.GeoDataFrame:
    if not path.exists():
        raise InputError(f"The file {path} does not exist.")
    with blaming(path.name), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        layers = gpd.list_layers(path).dropna(subset="geometry_type")
        if len(layers) != 1:
            names = ", ".join(layers["name"]) or "none"
            raise InputError(f"{path.name} must have one layer of polygons; it has: {names}.")
        features = gpd.read_file(path, layer=layers["name"].iloc[0], rows=MOST_FEATURES + 1)
    if len(features) > MOST_FEATURES:
        raise InputError(f"{path.name} has over {MOST_FEATURES:,} features, which is the limit.")
    if features.crs is not None:
        features = features.to_crs(4326)
    repaired = shapely.make_valid(
        shapely.force_2d(features.geometry.values), method="structure", keep_collapsed=False
    )
    features = features.set_geometry(gpd.GeoSeries(repaired, features.index), crs=None)
    if not (shapely.area(repaired) > 0).any():
        raise InputError(f"{path.name} has no polygons.")
    west, south, east, north = features.total_bounds
    if not (west >= -180.1 and east <= 180.1 and south >= -90.1 and north <= 90.1):
        raise InputError(f"{path.name} is not in degrees and does not say its CRS; is its .prj missing?")
    return features.set_crs(4326, allow_override=True)
