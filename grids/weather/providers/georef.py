"""The official boundaries of departamentos and provinces (IGN, through georef), downloaded once."""

import json
from contextlib import closing

from grids.storage.location import Location
from grids.weather.providers.http import BadReplyError, HttpClient
from grids.weather.providers.settings import ProviderSettings


def _require_polygons(body: bytes) -> bytes:
    """Return the reply unchanged, or raise `BadReplyError` unless it is GeoJSON with polygons."""
    try:
        kinds = {feature["geometry"]["type"] for feature in json.loads(body)["features"]}
    except (KeyError, TypeError) as error:
        raise BadReplyError("the reply is not a GeoJSON collection") from error
    if not kinds & {"Polygon", "MultiPolygon"}:
        raise BadReplyError("the reply has no polygons")
    return body


def download_boundaries(url: str, http: HttpClient) -> bytes:
    """Return the GeoJSON at `url`, after checking that it has polygons."""
    return bytes(http.get(url, _require_polygons))


def georef_boundaries(settings: ProviderSettings, cache: Location, url: str) -> bytes:
    """Return the boundaries as GeoJSON, downloading them only if the file `cache` does not exist."""
    boundaries = cache.read()
    if boundaries is None:
        with closing(HttpClient(settings)) as http:
            boundaries = download_boundaries(url, http)
        cache.write(boundaries)
    return boundaries
