"""Load the province outlines that the configuration names. They are published beside the store."""

import shutil
from pathlib import Path

from flows.config.settings import GEOREF, Config
from flows.issue.metadata import OUTLINES_FILE
from flows.progress import say
from grids.errors import ServiceError
from grids.space.outlines import read_outlines
from grids.storage.location import Location
from grids.weather.providers.georef import georef_boundaries

GEOREF_ORIGIN = "IGN, Servicio Georef – argentina.gob.ar/georef (CC BY 4.0)"
GEOREF_CACHE = "georef-provinces.geojson"


def load_outlines(config: Config, work: Path) -> Path | None:
    """Write the configured province outlines in `work`, and return the file.

    Return None to use the built-in ones, which also stand in if georef does not answer.
    """
    if config.report.outlines is None:
        return None
    path = Path(config.report.outlines)
    origin = path.name
    if config.report.outlines == GEOREF:
        path, origin, providers = work / GEOREF_CACHE, GEOREF_ORIGIN, config.providers
        cache = Location(config.service.archive) / GEOREF_CACHE
        try:
            path.write_bytes(georef_boundaries(providers, cache, providers.georef_provinces_url))
        except ServiceError as error:
            say(f"The official provinces could not be downloaded: {error}")
            return None
    read_outlines(path, origin).save(work / OUTLINES_FILE)
    return work / OUTLINES_FILE


def copy_outlines(outlines: Path | None, folder: Path) -> None:
    """Copy the outlines file, if there is one, into the store's folder."""
    if outlines:
        folder.mkdir(exist_ok=True)
        shutil.copyfile(outlines, folder / OUTLINES_FILE)
