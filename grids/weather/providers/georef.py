"""The official boundaries of departamentos and provinces (IGN, through georef), downloaded once."""

import json
from contextlib import closing

from grids.storage.location import Location
from grids.weather.providers.choice import ProviderSettings
from grids.weather.providers.http import BadReplyError, Http


def _with_polygons(body: bytes) -> bytes:
    try:
        kinds = {feature["geometry"]["type"] for feature in json.loads(body)["features"]}
    except (KeyError, TypeError) as error:
        raise BadReplyError("the reply is not a GeoJSON collection") from error
    if not kinds & {"Polygon", "MultiPolygon"}:
        raise BadReplyError("the reply has no polygons")
    return body


def download_boundaries(url: str, http: Http) -> bytes:
    return bytes(http.get(url, _with_polygons))


def georef_boundaries(settings: ProviderSettings, cache: Location, url: str) -> bytes:
    """GeoJSON. Delete the cached file to fetch it again."""
    boundaries = cache.read()
    if boundaries is None:
        with closing(Http(settings)) as http:
            boundaries = download_boundaries(url, http)
        cache.write(boundaries)
    return boundaries
