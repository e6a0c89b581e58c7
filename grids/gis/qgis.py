"""QGIS projects with relative paths, written without QGIS."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring

import pyproj

from grids.gis.style import (
    QGIS_VERSION,
    LayerRenderer,
    MeshRenderer,
    Weeks,
    add_element,
    iso_midnight,
    xml_bytes,
)
from grids.space.grid import Box


@dataclass(frozen=True)
class QgisLayer:
    """One layer of a QGIS project: its file, its names and how it is drawn."""

    key: str
    name: str  # in the layer panel
    source: str  # relative to the project
    renderer: LayerRenderer
    title: str = ""  # in its tooltip
    heading: str = ""  # the first row of a raster's legend

    @property
    def id(self) -> str:
        """Return the layer's id in the project, which is never a prefix of another layer's id."""
        # If one id starts with another, QGIS loses track of them and crashes on opening its next project.
        return f"regionalsim_{self.key}_{zlib.crc32(self.key.encode()):08x}"


@dataclass(frozen=True)
class QgisGroup:
    """A group of layers and subgroups in QGIS's layer panel."""

    name: str
    members: Sequence["QgisLayer | QgisGroup"] = ()  # the first is drawn on top
    chosen: int | None = None  # in a group that shows one member at a time, the one ticked at first

    def layers(self) -> Iterator[QgisLayer]:
        """Yield the layers of this group and its subgroups, from the top down."""
        for member in self.members:
            yield from member.layers() if isinstance(member, QgisGroup) else [member]


def _add_crs(parent: Element) -> None:
    """Add QGIS's description of WGS 84 to an XML element."""
    crs = add_element(parent, "spatialrefsys")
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
        add_element(crs, tag, text)


def _add_layer(layers: Element, layer: QgisLayer, abstract: str) -> None:
    """Add a layer's data source, names, CRS and style to the project's list of layers."""
    element = add_element(layers, "maplayer", type=layer.renderer.kind)
    add_element(element, "id", layer.id)
    add_element(element, "datasource", f"./{layer.source}")
    add_element(element, "layername", layer.name)
    add_element(element, "title", layer.title or layer.name)
    add_element(element, "abstract", abstract)
    _add_crs(add_element(element, "srs"))
    add_element(element, "provider", layer.renderer.provider)
    layer.renderer.add_to(element)


def _add_members(node: Element, group: QgisGroup) -> None:
    """Add a group's layers and subgroups to a node of the layer panel, ticked or unticked."""
    if group.chosen is not None:
        node.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": str(group.chosen)}
    for index, member in enumerate(group.members):
        is_empty = isinstance(member, QgisGroup) and not member.members
        ticked = group.chosen in (None, index) and not is_empty
        state = {"checked": "Qt::Checked" if ticked else "Qt::Unchecked", "expanded": str(int(ticked))}
        if isinstance(member, QgisGroup):
            _add_members(add_element(node, "layer-tree-group", None, name=member.name, **state), member)
            continue
        row = add_element(node, "layer-tree-layer", None, id=member.id, name=member.name, **state)
        if member.heading:  # in place of "Band 1"
            options = add_element(add_element(row, "customproperties"), "Option", type="Map")
            add_element(options, "Option", name="legend/label-0", value=member.heading, type="QString")


def _add_time(project: Element, weeks: Weeks) -> None:
    """Set the Temporal Controller to step through these weeks."""
    settings = add_element(project, "ProjectTimeSettings", timeStep="1", timeStepUnit="wk", frameRate="2")
    period = add_element(settings, "TemporalRange")
    add_element(period, "start", iso_midnight(weeks.first))
    add_element(period, "end", iso_midnight(weeks.end))


def qgis_project(tree: QgisGroup, abstract: str, box: Box) -> bytes:
    """Return the XML of a project (.qgs) that opens zoomed to `box`. Its title is the name of `tree`."""
    project = Element("qgis", version=QGIS_VERSION)
    add_element(project, "title", tree.name)
    _add_crs(add_element(project, "projectCrs"))
    _add_members(add_element(project, "layer-tree-group"), tree)
    canvas = add_element(project, "mapcanvas", name="theMapCanvas")
    add_element(canvas, "units", "degrees")
    extent = add_element(canvas, "extent")
    for tag, edge in zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True):
        add_element(extent, tag, str(edge))
    _add_crs(add_element(canvas, "destinationsrs"))
    project_layers = add_element(project, "projectlayers")
    for layer in tree.layers():
        _add_layer(project_layers, layer, abstract)
    properties = add_element(project, "properties")
    add_element(add_element(properties, "Paths"), "Absolute", "false", type="bool")
    add_element(add_element(properties, "SpatialRefSys"), "ProjectionsEnabled", "1", type="int")
    metadata = add_element(project, "projectMetadata")
    add_element(metadata, "title", tree.name)
    add_element(metadata, "abstract", abstract)
    if meshes := [layer.renderer for layer in tree.layers() if isinstance(layer.renderer, MeshRenderer)]:
        _add_time(project, meshes[0].weeks)
    return xml_bytes(project)


def project_for_parent_folder(project: bytes, folder: str) -> bytes:
    """Return the project with `folder` put before its paths, so that it can be saved one folder up."""
    root = fromstring(project)
    for source in root.iter("datasource"):
        if source.text and source.text.startswith("./"):
            source.text = f"./{folder}/{source.text.removeprefix('./')}"
    return xml_bytes(root)
