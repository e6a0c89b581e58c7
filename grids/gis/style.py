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
class Style:
    breaks: tuple[float, ...]  # where each class after the first starts
    colours: tuple[str, ...]  # #rrggbb, or with the opacity after it
    labels: tuple[str, ...]


class Look(Protocol):
    """How a layer is read and drawn."""

    kind: ClassVar[str]
    provider: ClassVar[str]

    def add_to(self, layer: Element) -> None: ...


def xml_text(text: str) -> str:
    """Without the control characters that XML cannot hold."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text)


def add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, {key: xml_text(value) for key, value in attributes.items()})
    child.text = text and xml_text(text)
    return child


def document(root: Element) -> bytes:
    indent(root, " ")
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def instant(day: dt.date) -> str:
    return f"{day:%Y-%m-%d}T00:00:00Z"


def _add_classes(parent: Element, style: Style) -> tuple[str, str]:
    """Returns the range of the classes' ends, which QGIS wants beside them."""
    # QGIS's classes end at their value, and these start at theirs.
    tops = [float(np.nextafter(np.float32(start), -np.inf)) for start in style.breaks]
    shader = add(parent, "colorrampshader", colorRampType="DISCRETE", clip="0")
    for top, colour, label in zip([*map(repr, tops), "inf"], style.colours, style.labels, strict=True):
        add(shader, "item", value=top, color=colour[:7], label=label, alpha=str(int(colour[7:] or "ff", 16)))
    return repr(min(tops, default=0)), repr(max(tops, default=1))


@dataclass(frozen=True)
class Raster:
    style: Style
    kind: ClassVar[str] = "raster"
    provider: ClassVar[str] = "gdal"

    def add_to(self, layer: Element) -> None:
        pipe = add(layer, "pipe")
        renderer = add(pipe, "rasterrenderer", type="singlebandpseudocolor", band="1", opacity="1")
        least, most = _add_classes(add(renderer, "rastershader"), self.style)
        renderer.attrib.update(classificationMin=least, classificationMax=most)


@dataclass(frozen=True)
class Weeks:
    first: dt.date
    count: int

    def day(self, step: int) -> dt.date:
        return self.first + dt.timedelta(weeks=step)

    @property
    def end(self) -> dt.date:
        return self.day(self.count)


@dataclass(frozen=True)
class Mesh:
    """A file of `write_mesh`. It shows the last step up to the start of the Temporal Controller's frame."""

    style: Style
    weeks: Weeks
    at_rest: int  # the step shown while the controller is off
    kind: ClassVar[str] = "mesh"
    provider: ClassVar[str] = "mdal"

    def add_to(self, layer: Element) -> None:
        add(layer, "static-active-dataset", scalar=str(self.at_rest))
        add(layer, "temporal").attrib = {
            "temporal-active": "1",
            "reference-time": instant(EPOCH),
            "start-time-extent": instant(self.weeks.first),
            "end-time-extent": instant(self.weeks.end),
            "matching-method": "0",
        }
        renderer = add(layer, "mesh-renderer-settings")
        add(renderer, "active-dataset-group", scalar="0", vector="-1")
        scalars = add(renderer, "scalar-settings", group="0", opacity="1")
        least, most = _add_classes(scalars, self.style)
        # Left to itself, QGIS blends each cell with its neighbours.
        scalars.attrib |= {"interpolation-method": "none", "min-val": least, "max-val": most}


def qml(look: Look) -> bytes:
    """The style that QGIS applies to a file of the same name."""
    root = Element("qgis", version=QGIS_VERSION)
    look.add_to(root)
    return document(root)
