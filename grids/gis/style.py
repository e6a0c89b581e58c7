"""A map's classes, and QGIS's XML for them."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

QGIS_VERSION = "3.22.0"


@dataclass(frozen=True)
class Style:
    breaks: tuple[float, ...]  # where each class after the first starts
    colours: tuple[str, ...]  # #rrggbb, or with the opacity after it
    labels: tuple[str, ...]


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


def add_raster_style(layer: Element, style: Style) -> None:
    # QGIS's classes end at their value, and these start at theirs.
    tops = [float(np.nextafter(np.float32(start), -np.inf)) for start in style.breaks]
    renderer = add(
        add(layer, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
        classificationMin=repr(min(tops, default=0)),
        classificationMax=repr(max(tops, default=1)),
    )
    shader = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    for top, colour, label in zip([*map(repr, tops), "inf"], style.colours, style.labels, strict=True):
        add(shader, "item", value=top, color=colour[:7], label=label, alpha=str(int(colour[7:] or "ff", 16)))


def add_outline_style(layer: Element, colour: str, width_mm: float) -> None:
    symbols = add(add(layer, "renderer-v2", type="singleSymbol"), "symbols")
    fill = add(add(symbols, "symbol", type="fill", name="0", alpha="1"), "layer", **{"class": "SimpleFill"})
    options = add(fill, "Option", type="Map")
    settings = {
        "style": "no",
        "outline_color": colour,
        "outline_width": str(width_mm),
        "outline_width_unit": "MM",
    }
    for name, value in settings.items():
        add(options, "Option", name=name, value=value, type="QString")


def qml(style: Style) -> bytes:
    """The style that QGIS applies to a raster of the same name."""
    root = Element("qgis", version=QGIS_VERSION)
    add_raster_style(root, style)
    return document(root)
