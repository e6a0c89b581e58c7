"""A caption in the corner of QGIS's canvas that says which map is drawn, and of what day."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from grids.gis.style import Mesh, add
from grids.gis.vector_style import Polygons, literal

TOP_LEFT = "transform(make_point(x_min(@map_extent), y_max(@map_extent)), @map_crs, @layer_crs)"
OVER_POINT, BELOW_RIGHT, DARKEN = "1", "8", "5"


def _first_met(cases: Sequence[tuple[str, str]], otherwise: str) -> str:
    return " ".join(["CASE", *(f"WHEN {met} THEN {then}" for met, then in cases), f"ELSE {otherwise} END"])


def by_step(mesh: Mesh, texts: Sequence[str], beyond: str) -> str:
    """An expression for the text of the step that the mesh shows."""
    cases = [("@map_start_time IS NULL", literal(texts[mesh.at_rest]))]
    for step, text in enumerate([beyond, *texts]):
        ends = 1000 * calendar.timegm(mesh.weeks.day(step).timetuple())
        cases.append((f"epoch(@map_start_time) < {ends}", literal(text)))
    return _first_met(cases, literal(beyond))


@dataclass(frozen=True)
class Caption(Polygons):
    """The label of a layer of one polygon, which is itself not drawn."""

    expressions: Mapping[str, str]  # by the id of the layer that each is about

    def add_to(self, layer: Element) -> None:
        self.add_renderer(layer, "nullSymbol", identifiable=False)
        layer.set("labelsEnabled", "1")
        settings = add(add(layer, "labeling", type="simple"), "settings")
        cases = [
            (f"array_contains(@map_layer_ids, {literal(key)})", text)
            for key, text in self.expressions.items()
        ]
        style = add(
            settings,
            "text-style",
            fieldName=_first_met(cases, "''"),
            isExpression="1",
            fontFamily="Sans Serif",
            fontSize="9",
            fontWeight="50",
            textColor="26,26,26,255",
            # QGIS keeps plain labels in its cache, and would leave the last map's caption on the next.
            blendMode=DARKEN,
        )
        add(style, "background", shapeDraw="1", shapeSizeX="1", shapeSizeY="1", shapeOpacity="0.85")
        add(settings, "text-format", multilineAlign="0", autoWrapLength="60")
        add(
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
        add(settings, "rendering", drawLabels="1", displayAll="1", obstacle="0", upsidedownLabels="0")
