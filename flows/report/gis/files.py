"""Write the QGIS project, the GeoTIFFs and the STAC item of a store of maps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import geopandas as gpd
import shapely

from flows.issue.notes import LIMIT
from flows.issue.published import Issue, PublishedStore, range_caveat, species_of
from flows.report.common.legends import style_of
from flows.report.facts.places import Level
from flows.report.gis.layer_tree import BORDERS, LayerTree
from flows.report.gis.weekly import WeeklySeries, weekly_series
from grids.gis.cog import Veil, write_cog
from grids.gis.geopackage import write_geopackage
from grids.gis.qgis import qgis_project
from grids.gis.stac import write_item
from grids.space.grid import ARGENTINA, Box
from regionalsim.core.words import ENGLISH, Words

NATIONAL_SHARE = 1 / 3  # of the country's box; a grid that covers more opens on the whole country
TAGS = ("issue_date", "native_resolution", "synthetic", "source", "comment")


def _tags(issue: PublishedStore[Any], keys: Sequence[str] = TAGS) -> dict[str, str]:
    """Return the named attributes of the store, with its notes up to date, to tag other files with."""
    attributes = issue.metadata.model_copy(update={"notes": issue.notes}).attributes()
    return {key: attributes[key] for key in keys}


def _weekly(issue: PublishedStore[Any]) -> list[WeeklySeries]:
    """Return an issue's weekly series. A plan has none."""
    return weekly_series(issue) if isinstance(issue, Issue) else []


def _write_borders(issue: PublishedStore[Any], words: Words, path: Path) -> None:
    """Write a GeoPackage of the provinces, and of the border beyond which the project masks the map.

    That border takes in the modelled regions too, since a user's region may go abroad.
    """
    of_each_species = {species_of(variable): variable for variable in issue.variables.values()}
    border = shapely.union_all([issue.outlines.country, *map(issue.region_of, of_each_species.values())])
    layers = {"provinces": issue.outlines.drawn, "border": gpd.GeoDataFrame(geometry=[border], crs=4326)}
    write_geopackage(layers, f"{issue.date:%F}", issue.map_credits(words)[0], path)


def _opening_view(box: Box) -> Box:
    """Return the box that the project opens on: the grid's, or the country's if it covers much of that."""
    is_national = shapely.box(*box).area > NATIONAL_SHARE * shapely.box(*ARGENTINA).area
    return Box.around([box, ARGENTINA]) if is_national else box


def write_project(
    issue: PublishedStore[Any], store: str, title: str, levels: Sequence[Level], words: Words, path: Path
) -> None:
    """Write the QGIS project, and the borders and weekly series beside it.

    The store and the tables must be there already.
    """
    folder, weekly = path.parent, _weekly(issue)
    _write_borders(issue, words, folder / BORDERS)
    for series in weekly:
        series.write(_tags(issue, (*TAGS, "history")), words, folder)
    weaknesses = dict.fromkeys(words(issue.known_limits(variable)) for variable in issue.variables.values())
    abstract = " ".join(
        [*issue.warnings(words), words(LIMIT), *weaknesses, *issue.remarks(words), *issue.map_credits(words)]
    )
    title = issue.mark_if_synthetic(f"{title}, {words.date(issue.date)}", words)
    tree = LayerTree(issue, store, levels, weekly, words, folder).root_group(title)
    path.write_bytes(qgis_project(tree, abstract, _opening_view(issue.grid.box)))


def write_geotiffs(issue: PublishedStore[Any], words: Words, folder: Path) -> None:
    """Write each map in `folder` as a styled, cloud-optimised GeoTIFF."""
    folder.mkdir()
    tags = _tags(issue)
    for name, variable in issue.variables.items():
        own = tags | {"comment": f"{tags['comment']} {range_caveat(variable, issue.data)}".strip()}
        limit, beyond = issue.range_limit(variable), issue.beyond_range(variable)
        veil = Veil(beyond, words("gis.veiled", beyond=limit.beyond)) if limit and beyond.any() else None
        write_cog(issue.maps[name], issue.grid, style_of(variable, words), own, folder / f"{name}.tif", veil)


def write_stac_item(
    issue: PublishedStore[Any],
    title: str,
    words: Words,
    folder: Path,
    more: Mapping[str, Any] = MappingProxyType({}),
) -> None:
    """Write the STAC item that lists the files in `folder`. `more` holds further properties."""
    properties = {
        "title": issue.mark_if_synthetic(f"{title}, {words.date(issue.date)}", words),
        "description": " ".join([*issue.warnings(words), words(LIMIT)]),
        "regionalsim:synthetic": issue.metadata.synthetic,
        "regionalsim:warnings": issue.warnings(ENGLISH),
        "regionalsim:native_resolution": issue.metadata.native_resolution,
        "regionalsim:weather_sources": issue.metadata.weather_sources,
        **more,
    }
    titles = {name: words(variable.title) for name, variable in issue.variables.items()}
    titles |= {one.series.name: one.title(words) for one in _weekly(issue)}
    write_item(folder, f"{issue.date:%Y-%m-%d}", issue.grid.box, properties, titles)
