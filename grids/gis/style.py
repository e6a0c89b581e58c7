"""A map's classes, and QGIS's XML for drawing rasters and meshes in them."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import ClassVar, Protocol
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from grids.gis.mesh import EPOCH

QGIS_VERSION = "3.22.0"


@dataclass(frozen=True)
class ClassStyle:
    """The classes of a map: their limits, colours and legend labels."""

    breaks: tuple[float, ...]  # where each class after the first starts
    colours: tuple[str, ...]  # #rrggbb, or with the opacity after it
    labels: tuple[str, ...]


class LayerRenderer(Protocol):
    """The interface of objects that tell QGIS how to read and draw a layer."""

    kind: ClassVar[str]
    provider: ClassVar[str]

    def add_to(self, layer: Element) -> None: ...


def xml_text(text: str) -> str:
    """Return the text with a space for each control character that XML cannot hold."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text)


def add_element(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    """Add a child element to `parent` and return it, with its text and attributes made safe for XML."""
    child = SubElement(parent, tag, {key: xml_text(value) for key, value in attributes.items()})
    child.text = text and xml_text(text)
    return child


def xml_bytes(root: Element) -> bytes:
    """Return the element as an indented UTF-8 XML document."""
    indent(root, " ")
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def iso_midnight(day: dt.date) -> str:
    """Return 00:00 UTC of the day in ISO 8601."""
    return f"{day:%Y-%m-%d}T00:00:00Z"


def _add_classes(parent: Element, style: ClassStyle) -> tuple[str, str]:
    """Add the style's classes as a colour ramp. Return the lowest and highest class limit, as text.

    QGIS wants those two limits beside the ramp.
    """
    # QGIS's classes end at their value, and these start at theirs.
    tops = [float(np.nextafter(np.float32(start), -np.inf)) for start in style.breaks]
    shader = add_element(parent, "colorrampshader", colorRampType="DISCRETE", clip="0")
    for top, colour, label in zip([*map(repr, tops), "inf"], style.colours, style.labels, strict=True):
        add_element(
            shader, "item", value=top, color=colour[:7], label=label, alpha=str(int(colour[7:] or "ff", 16))
        )
    return repr(min(tops, default=0)), repr(max(tops, default=1))


@dataclass(frozen=True)
class RasterRenderer:
    """Draws a single-band raster in the classes of a style."""

    style: ClassStyle
    veil_label: str = ""  # with one, the raster's second band is each cell's opacity
    kind: ClassVar[str] = "raster"
    provider: ClassVar[str] = "gdal"

    def add_to(self, layer: Element) -> None:
        """Add the renderer to a layer's XML element."""
        pipe = add_element(layer, "pipe")
        renderer = add_element(pipe, "rasterrenderer", type="singlebandpseudocolor", band="1", opacity="1")
        least, most = _add_classes(add_element(renderer, "rastershader"), self.style)
        renderer.attrib.update(classificationMin=least, classificationMax=most)
        if self.veil_label:
            renderer.set("alphaBand", "2")
            # A class that no value is in, for the legend alone.
            entry = Element(
                "item", value="-1e38", color="#ffffff", label=xml_text(self.veil_label), alpha="255"
            )
            next(renderer.iter("colorrampshader")).insert(0, entry)


@dataclass(frozen=True)
class Weeks:
    """A weekly time axis of `count` steps that starts on the day `first`."""

    first: dt.date
    count: int

    def day(self, step: int) -> dt.date:
        return self.first + dt.timedelta(weeks=step)

    @property
    def end(self) -> dt.date:
        return self.day(self.count)


@dataclass(frozen=True)
class MeshRenderer:
    """Draws a file from `write_mesh` in the classes of a style.

    QGIS shows the last step up to the start of the Temporal Controller's frame.
    """

    style: ClassStyle
    weeks: Weeks
    at_rest: int  # the step shown while the controller is off
    long_name: str  # of the file's variable
    kind: ClassVar[str] = "mesh"
    provider: ClassVar[str] = "mdal"

    def add_to(self, layer: Element) -> None:
        """Add the renderer and the time settings to a layer's XML element."""
        add_element(layer, "static-active-dataset", scalar=str(self.at_rest))
        add_element(layer, "temporal").attrib = {
            "temporal-active": "1",
            "reference-time": iso_midnight(EPOCH),
            "start-time-extent": iso_midnight(self.weeks.first),
            "end-time-extent": iso_midnight(self.weeks.end),
            "matching-method": "0",
        }
        # Recent versions of QGIS drop a style that does not name its variable.
        add_element(layer, "name-to-global-index", name=self.long_name).set("global-index", "0")
        renderer = add_element(layer, "mesh-renderer-settings")
        add_element(renderer, "active-dataset-group", scalar="0", vector="-1")
        scalars = add_element(renderer, "scalar-settings", group="0", opacity="1")
        least, most = _add_classes(scalars, self.style)
        # Left to itself, QGIS blends each cell with its neighbours.
        scalars.attrib |= {"interpolation-method": "none", "min-val": least, "max-val": most}


def qml(renderer: LayerRenderer) -> bytes:
    """Return the contents of a .qml file, the style that QGIS applies to a data file of the same name."""
    root = Element("qgis", version=QGIS_VERSION)
    renderer.add_to(root)
    return xml_bytes(root)
