"""QGIS projects with relative paths, written without QGIS."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring

import pyproj

from grids.gis.style import QGIS_VERSION, Look, Mesh, Weeks, add, document, instant
from grids.space.grid import Box


@dataclass(frozen=True)
class Layer:
    key: str
    name: str  # in the layer panel
    source: str  # relative to the project
    look: Look
    title: str = ""  # in its tooltip
    heading: str = ""  # the first row of a raster's legend

    @property
    def id(self) -> str:
        """None starts with another, or QGIS loses track of them and crashes on opening its next project."""
        return f"regionalsim_{self.key}_{zlib.crc32(self.key.encode()):08x}"


@dataclass(frozen=True)
class Group:
    name: str
    members: Sequence["Layer | Group"] = ()  # the first is drawn on top
    chosen: int | None = None  # in a group that shows one member at a time, the one ticked at first

    def layers(self) -> Iterator[Layer]:
        for member in self.members:
            yield from member.layers() if isinstance(member, Group) else [member]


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
    element = add(layers, "maplayer", type=layer.look.kind)
    add(element, "id", layer.id)
    add(element, "datasource", f"./{layer.source}")
    add(element, "layername", layer.name)
    add(element, "title", layer.title or layer.name)
    add(element, "abstract", abstract)
    _add_crs(add(element, "srs"))
    add(element, "provider", layer.look.provider)
    layer.look.add_to(element)


def _add_members(node: Element, group: Group) -> None:
    if group.chosen is not None:
        node.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": str(group.chosen)}
    for index, member in enumerate(group.members):
        is_empty = isinstance(member, Group) and not member.members
        ticked = group.chosen in (None, index) and not is_empty
        state = {"checked": "Qt::Checked" if ticked else "Qt::Unchecked", "expanded": str(int(ticked))}
        if isinstance(member, Group):
            _add_members(add(node, "layer-tree-group", None, name=member.name, **state), member)
            continue
        row = add(node, "layer-tree-layer", None, id=member.id, name=member.name, **state)
        if member.heading:  # in place of "Band 1"
            options = add(add(row, "customproperties"), "Option", type="Map")
            add(options, "Option", name="legend/label-0", value=member.heading, type="QString")


def _add_time(project: Element, weeks: Weeks) -> None:
    settings = add(project, "ProjectTimeSettings", timeStep="1", timeStepUnit="wk", frameRate="2")
    period = add(settings, "TemporalRange")
    add(period, "start", instant(weeks.first))
    add(period, "end", instant(weeks.end))


def qgis_project(tree: Group, abstract: str, box: Box) -> bytes:
    """The tree's name is the project's title."""
    project = Element("qgis", version=QGIS_VERSION)
    add(project, "title", tree.name)
    _add_crs(add(project, "projectCrs"))
    _add_members(add(project, "layer-tree-group"), tree)
    canvas = add(project, "mapcanvas", name="theMapCanvas")
    add(canvas, "units", "degrees")
    extent = add(canvas, "extent")
    for tag, edge in zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True):
        add(extent, tag, str(edge))
    _add_crs(add(canvas, "destinationsrs"))
    project_layers = add(project, "projectlayers")
    for layer in tree.layers():
        _add_layer(project_layers, layer, abstract)
    properties = add(project, "properties")
    add(add(properties, "Paths"), "Absolute", "false", type="bool")
    add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", "1", type="int")
    metadata = add(project, "projectMetadata")
    add(metadata, "title", tree.name)
    add(metadata, "abstract", abstract)
    if meshes := [layer.look for layer in tree.layers() if isinstance(layer.look, Mesh)]:
        _add_time(project, meshes[0].weeks)
    return document(project)


def seen_from_parent(project: bytes, folder: str) -> bytes:
    """The same project, to be saved one folder up."""
    root = fromstring(project)
    for source in root.iter("datasource"):
        if source.text and source.text.startswith("./"):
            source.text = f"./{folder}/{source.text.removeprefix('./')}"
    return document(root)
