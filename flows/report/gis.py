"""The QGIS project, the GeoTIFFs and the STAC item of a store of maps."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Published, range_caveat
from flows.report.facts.places import Level
from flows.report.legends import style_of, title_with_unit
from flows.report.tables import GEOPACKAGE, LEVELS
from grids.gis.cog import write_cog
from grids.gis.qgis import Layer, qgis_project
from grids.gis.stac import write_item
from regionalsim.core.variables import Variable
from regionalsim.core.words import ENGLISH, Words, capitalised
from regionalsim.forecast.outlook_variables import lead_text
from regionalsim.models.species import RangeLimit

OUTLINES = {"provinces": ("30,30,30,255", 0.35), "districts": ("90,90,90,255", 0.1)}


def _raster_layers(issue: Published[Any], store: str, words: Words) -> Iterator[Layer]:
    """A species' range is a veil over its own maps, so those go in a group of their own, under the rest."""
    first = next(iter(issue.variables))  # the main maps overlap, so one is shown at first

    def layer(variable: Variable, groups: tuple[str, ...], visible: bool) -> Layer:
        title = issue.titled(title_with_unit(variable, words), words)
        return Layer(
            variable.name, title, f"{store}/{variable.name}", groups, visible, style_of(variable, words)
        )

    by_limit: dict[RangeLimit | None, list[Variable]] = {None: []}
    for variable in sorted(
        issue.variables.values(), key=lambda one: (one.lead is not None, one.legend != "presence")
    ):
        if variable.legend != "range":
            by_limit.setdefault(issue.range_limit(variable), []).append(variable)
    for limit, variables in by_limit.items():
        parent = (words(issue.variables[limit.map].title),) if limit else ()
        if limit:
            yield layer(issue.variables[limit.map], parent, visible=True)
        for variable in variables:
            groups = (*parent, words(variable.group))
            if variable.lead is not None:
                groups += (capitalised(words(lead_text(variable.lead))),)
            yield layer(variable, groups, visible=variable.name == first)


def write_project(
    issue: Published[Any], store: str, title: str, levels: Sequence[Level], words: Words, path: Path
) -> None:
    outlines = [
        Layer(
            level,
            words(LEVELS[level]),
            f"{GEOPACKAGE}|layername={level}",
            visible=True,
            outline=OUTLINES[level],
        )
        for level in levels
    ]
    warnings = issue.warnings(words)
    weaknesses = dict.fromkeys(words(issue.weakness(variable)) for variable in issue.variables.values())
    abstract = " ".join([*warnings, words(LIMIT), *weaknesses, *issue.remarks(words)])
    layers = [*outlines, *_raster_layers(issue, store, words)]
    title = issue.titled(f"{title}, {words.date(issue.date)}", words)
    path.write_bytes(qgis_project(title, abstract, [*warnings, words(SHORT_LIMIT)], layers, issue.grid.box))


def write_geotiffs(issue: Published[Any], words: Words, folder: Path) -> None:
    folder.mkdir()
    attributes = issue.metadata.model_copy(update={"notes": issue.notes}).attributes()
    tags = {
        key: attributes[key] for key in ("issue_date", "native_resolution", "synthetic", "source", "comment")
    }
    for name, variable in issue.variables.items():
        own = tags | {"comment": f"{tags['comment']} {range_caveat(variable, issue.data)}".strip()}
        write_cog(issue.maps[name], issue.grid, style_of(variable, words), own, folder / f"{name}.tif")


def write_stac_item(issue: Published[Any], title: str, words: Words, folder: Path, more: Any) -> None:
    properties = {
        **more,
        "title": issue.titled(f"{title}, {words.date(issue.date)}", words),
        "description": " ".join([*issue.warnings(words), words(LIMIT)]),
        "regionalsim:synthetic": issue.metadata.synthetic,
        "regionalsim:warnings": issue.warnings(ENGLISH),
        "regionalsim:native_resolution": issue.metadata.native_resolution,
        "regionalsim:weather_sources": issue.metadata.weather_sources,
    }
    titles = {name: words(variable.title) for name, variable in issue.variables.items()}
    write_item(folder, f"{issue.date:%Y-%m-%d}", issue.grid.box, properties, titles)
