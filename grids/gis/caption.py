"""A caption in the corner of QGIS's canvas that says which map is drawn, and of what day."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from grids.gis.style import MeshRenderer, add_element
from grids.gis.vector_style import PolygonRenderer, string_literal

# Just inside the corner: the way to the layer's CRS and back may round the corner itself off the canvas.
TOP_LEFT = (
    "transform(make_point(x_min(@map_extent) + @map_extent_width / 500, "
    "y_max(@map_extent) - @map_extent_height / 500), @map_crs, @layer_crs)"
)
OVER_POINT, BELOW_RIGHT, DARKEN = "1", "8", "5"


def _case_expression(cases: Sequence[tuple[str, str]], otherwise: str) -> str:
    """Return a QGIS `CASE` expression from (condition, result) pairs and a default result."""
    return " ".join(["CASE", *(f"WHEN {met} THEN {then}" for met, then in cases), f"ELSE {otherwise} END"])


def step_text_expression(mesh: MeshRenderer, texts: Sequence[str], beyond: str) -> str:
    """Return a QGIS expression that gives the text of the weekly step that the mesh is showing.

    `texts` has one text for each step. `beyond` is shown at times outside the series.
    """
    cases = [("@map_start_time IS NULL", string_literal(texts[mesh.at_rest]))]
    for step, text in enumerate([beyond, *texts]):
        limit_ms = 1000 * calendar.timegm(mesh.weeks.day(step).timetuple())
        cases.append((f"epoch(@map_start_time) < {limit_ms}", string_literal(text)))
    return _case_expression(cases, string_literal(beyond))


@dataclass(frozen=True)
class Caption(PolygonRenderer):
    """A caption, drawn as the label of a layer that has one invisible polygon."""

    expressions: Mapping[str, str]  # by the id of the layer that each is about

    def add_to(self, layer: Element) -> None:
        """Add the label's settings to a layer's XML element."""
        self.add_renderer(layer, "nullSymbol", identifiable=False)
        layer.set("labelsEnabled", "1")
        settings = add_element(add_element(layer, "labeling", type="simple"), "settings")
        cases = [
            (f"array_contains(@map_layer_ids, {string_literal(key)})", text)
            for key, text in self.expressions.items()
        ]
        style = add_element(
            settings,
            "text-style",
            fieldName=_case_expression(cases, "''"),
            isExpression="1",
            fontFamily="Sans Serif",
            fontSize="9",
            fontWeight="50",
            textColor="26,26,26,255",
            # QGIS keeps plain labels in its cache, and would leave the last map's caption on the next.
            blendMode=DARKEN,
        )
        add_element(style, "background", shapeDraw="1", shapeSizeX="1", shapeSizeY="1", shapeOpacity="0.85")
        add_element(settings, "text-format", multilineAlign="0", autoWrapLength="60")
        add_element(
            settings,
            "placement",
            placement=OVER_POINT,
            quadOffset=BELOW_RIGHT,
            xOffset="2",
            yOffset="2",
            offsetUnits="MM",
            geometryGeneratorEnabled="1",
            geometryGeneratorType="PointGeometry",
            geometryGenerator=TOP_LEFT,
        )
        add_element(settings, "rendering", drawLabels="1", displayAll="1", obstacle="0", upsidedownLabels="0")
