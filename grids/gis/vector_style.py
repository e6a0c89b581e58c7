"""QGIS's XML for drawing polygons: as outlines, as a mask, and filled by their fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar
from xml.etree.ElementTree import Element

from grids.gis.style import add


def literal(text: str) -> str:
    """In a QGIS expression, where it stays text."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n") + "'"


class Polygons:
    kind: ClassVar[str] = "vector"
    provider: ClassVar[str] = "ogr"

    def add_renderer(self, layer: Element, kind: str, *, identifiable: bool = True) -> Element:
        layer.attrib.update(geometry="Polygon", readOnly="1")
        flags = add(layer, "flags")
        for flag, is_set in (
            ("Identifiable", identifiable),
            ("Searchable", identifiable),
            ("Removable", True),
        ):
            add(flags, flag, str(int(is_set)))
        return add(layer, "renderer-v2", type=kind)


def _add_fill(symbols: Element, name: int, **settings: str) -> None:
    symbol = add(symbols, "symbol", type="fill", name=str(name), alpha="1")
    options = add(add(symbol, "layer", **{"class": "SimpleFill"}), "Option", type="Map")
    for setting, value in settings.items():
        add(options, "Option", name=setting, value=value, type="QString")


@dataclass(frozen=True)
class Outline(Polygons):
    colour: str
    width_mm: float

    def add_to(self, layer: Element) -> None:
        _add_fill(
            add(self.add_renderer(layer, "singleSymbol"), "symbols"),
            0,
            style="no",
            outline_color=self.colour,
            outline_width=str(self.width_mm),
            outline_width_unit="MM",
        )


class Mask(Polygons):
    """White over all that is outside the polygons."""

    def add_to(self, layer: Element) -> None:
        inverted = self.add_renderer(layer, "invertedPolygonRenderer", identifiable=False)
        symbols = add(add(inverted, "renderer-v2", type="singleSymbol"), "symbols")
        _add_fill(symbols, 0, color="#ffffff", outline_style="no")


@dataclass(frozen=True)
class Fill:
    where: str  # an expression
    label: str
    colour: str
    hatched: bool = False


@dataclass(frozen=True)
class Fills(Polygons):
    """A polygon gets each fill that it meets, in this order."""

    fills: Sequence[Fill]

    def add_to(self, layer: Element) -> None:
        renderer = self.add_renderer(layer, "RuleRenderer")
        rules, symbols = add(renderer, "rules", key="all"), add(renderer, "symbols")
        for index, fill in enumerate(self.fills):
            add(rules, "rule", key=str(index), symbol=str(index), filter=fill.where, label=fill.label)
            pattern = "b_diagonal" if fill.hatched else "solid"
            _add_fill(symbols, index, color=fill.colour, style=pattern, outline_style="no")
