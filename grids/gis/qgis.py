"""QGIS projects with relative paths, written without QGIS."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring

import pyproj

from grids.gis.style import QGIS_VERSION, Style, add, add_outline_style, add_raster_style, document
from grids.space.grid import Box


@dataclass(frozen=True)
class Layer:
    key: str
    title: str
    source: str  # relative to the project
    groups: tuple[str, ...] = ()
    visible: bool = False
    style: Style | None = None  # a raster's; without it the layer is polygons drawn as outlines
    outline: tuple[str, float] = ("40,40,40,255", 0.3)


def _add_crs(parent: Element) -> None:
    crs = add(parent, "spatialrefsys")
    details = {
        "wkt": pyproj.CRS(4326).to_wkt(),
        "proj4": "+proj=longlat +datum=WGS84 +no_defs",
        "srsid": "3452",
        "srid": "4326",
        "authid": "EPSG:4326",
        "description": "WGS 84",
        "geographicflag": "true",
    }
    for tag, text in details.items():
        add(crs, tag, text)


def _add_layer(layers: Element, layer: Layer, abstract: str) -> None:
    kind = {"type": "raster"} if layer.style else {"type": "vector", "geometry": "Polygon", "readOnly": "1"}
    element = add(layers, "maplayer", None, **kind)
    add(element, "id", f"regionalsim_{layer.key}")
    add(element, "datasource", f"./{layer.source}")
    add(element, "layername", layer.title)
    add(element, "abstract", abstract)
    _add_crs(add(element, "srs"))
    add(element, "provider", "gdal" if layer.style else "ogr")
    if layer.style:
        add_raster_style(element, layer.style)
    else:
        add_outline_style(element, *layer.outline)


def _add_tree(project: Element, layers: Sequence[Layer], warnings: Sequence[str]) -> None:
    groups: dict[tuple[str, ...], Element] = {(): add(project, "layer-tree-group")}
    for warning in warnings:  # empty groups, because the layer panel is what an analyst reads
        add(groups[()], "layer-tree-group", name=warning, checked="Qt::Unchecked", expanded="0")
    for layer in layers:
        for depth in range(1, len(layer.groups) + 1):
            path = layer.groups[:depth]
            if path not in groups:
                in_use = any(other.visible and other.groups[:depth] == path for other in layers)
                state = {"checked": "Qt::Checked", "expanded": str(int(in_use))}
                groups[path] = add(groups[path[:-1]], "layer-tree-group", None, name=path[-1], **state)
        add(
            groups[layer.groups],
            "layer-tree-layer",
            id=f"regionalsim_{layer.key}",
            name=layer.title,
            checked="Qt::Checked" if layer.visible else "Qt::Unchecked",
            expanded=str(int(layer.visible)),
        )


def qgis_project(
    title: str, abstract: str, warnings: Sequence[str], layers: Sequence[Layer], box: Box
) -> bytes:
    """The first layer is drawn on top."""
    project = Element("qgis", version=QGIS_VERSION)
    add(project, "title", title)
    _add_crs(add(project, "projectCrs"))
    _add_tree(project, layers, warnings)
    canvas = add(project, "mapcanvas", name="theMapCanvas")
    add(canvas, "units", "degrees")
    extent = add(canvas, "extent")
    for tag, edge in zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True):
        add(extent, tag, str(edge))
    _add_crs(add(canvas, "destinationsrs"))
    project_layers = add(project, "projectlayers")
    for layer in layers:
        _add_layer(project_layers, layer, abstract)
    properties = add(project, "properties")
    add(add(properties, "Paths"), "Absolute", "false", type="bool")
    add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", "1", type="int")
    metadata = add(project, "projectMetadata")
    add(metadata, "title", title)
    add(metadata, "abstract", abstract)
    return document(project)


def seen_from_parent(project: bytes, folder: str) -> bytes:
    """The same project, to be saved one folder up."""
    root = fromstring(project)
    for source in root.iter("datasource"):
        if source.text and source.text.startswith("./"):
            source.text = f"./{folder}/{source.text.removeprefix('./')}"
    return document(root)
