"""QGIS's XML for drawing polygons and points: as outlines, as a mask, and coloured by their fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar
from xml.etree.ElementTree import Element

from grids.gis.style import add_element


def string_literal(text: str) -> str:
    """Return the text quoted and escaped as a string in a QGIS expression."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n") + "'"


class PolygonRenderer:
    """The base class of the ways to draw a polygon layer."""

    kind: ClassVar[str] = "vector"
    provider: ClassVar[str] = "ogr"

    def add_renderer(self, layer: Element, kind: str, *, identifiable: bool = True) -> Element:
        """Mark a layer's element as read-only polygons, and return a new renderer element of this kind."""
        layer.attrib.update(geometry="Polygon", readOnly="1")
        flags = add_element(layer, "flags")
        for flag, is_set in (
            ("Identifiable", identifiable),
            ("Searchable", identifiable),
            ("Removable", True),
        ):
            add_element(flags, flag, str(int(is_set)))
        return add_element(layer, "renderer-v2", type=kind)


def _add_symbol(symbols: Element, name: int, kind: str = "fill", **settings: str) -> None:
    """Add a simple symbol, a "fill" or a "marker", with these QGIS settings."""
    symbol = add_element(symbols, "symbol", type=kind, name=str(name), alpha="1")
    options = add_element(
        add_element(symbol, "layer", **{"class": f"Simple{kind.title()}"}), "Option", type="Map"
    )
    for setting, value in settings.items():
        add_element(options, "Option", name=setting, value=value, type="QString")


@dataclass(frozen=True)
class OutlineRenderer(PolygonRenderer):
    """Draws only the polygons' outlines."""

    colour: str
    width_mm: float

    def add_to(self, layer: Element) -> None:
        """Add the outline's symbol to a layer's XML element."""
        _add_symbol(
            add_element(self.add_renderer(layer, "singleSymbol"), "symbols"),
            0,
            style="no",
            outline_color=self.colour,
            outline_width=str(self.width_mm),
            outline_width_unit="MM",
        )


class MaskRenderer(PolygonRenderer):
    """Paints white over everything outside the polygons."""

    def add_to(self, layer: Element) -> None:
        inverted = self.add_renderer(layer, "invertedPolygonRenderer", identifiable=False)
        symbols = add_element(add_element(inverted, "renderer-v2", type="singleSymbol"), "symbols")
        _add_symbol(symbols, 0, color="#ffffff", outline_style="no")


@dataclass(frozen=True)
class FillRule:
    """A colour and legend label for the polygons that meet a condition."""

    where: str  # an expression
    label: str
    colour: str
    hatched: bool = False


@dataclass(frozen=True)
class RuleRenderer(PolygonRenderer):
    """Fills each polygon by every rule that it meets, in the order of the rules."""

    fills: Sequence[FillRule]

    def add_to(self, layer: Element) -> None:
        """Add the rules and their symbols to a layer's XML element."""
        renderer = self.add_renderer(layer, "RuleRenderer")
        rules, symbols = add_element(renderer, "rules", key="all"), add_element(renderer, "symbols")
        for index, fill in enumerate(self.fills):
            add_element(rules, "rule", key=str(index), symbol=str(index), filter=fill.where, label=fill.label)
            pattern = "b_diagonal" if fill.hatched else "solid"
            _add_symbol(symbols, index, color=fill.colour, style=pattern, outline_style="no")


@dataclass(frozen=True)
class PointRenderer(PolygonRenderer):
    """Draws each point as a disc, in the colour of the rule that it meets."""

    fills: Sequence[FillRule]

    def add_to(self, layer: Element) -> None:
        """Add the rules and their symbols to a layer's XML element."""
        renderer = add_element(layer, "renderer-v2", type="RuleRenderer")
        rules, symbols = add_element(renderer, "rules", key="all"), add_element(renderer, "symbols")
        for index, fill in enumerate(self.fills):
            add_element(rules, "rule", key=str(index), symbol=str(index), filter=fill.where, label=fill.label)
            _add_symbol(symbols, index, "marker", color=fill.colour, outline_color="#1a1a1a", size="3.2")
