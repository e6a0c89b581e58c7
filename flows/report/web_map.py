"""The web map: one page that holds its own data."""

import io
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.image import imsave

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue
from flows.issue.skill import MARKS
from flows.report.bulletin import TITLE
from flows.report.html import data_url, page
from flows.report.legends import NO_DATA_COLOUR, RISK_COLOURS, style_of
from flows.report.map_figures import coloured, modelled_box, rings, squeeze
from flows.report.summary import WELL_COVERED, Summary
from flows.report.tables import class_name, column_title
from flows.words import NO_DATA, STANDINGS, Words, capitalised
from grids.space.grid import ARGENTINA, Array, Box
from regionalsim.core.variables import Text, Variable
from regionalsim.forecast.outlook_variables import lead_text

UNITS_PER_DEGREE = 1000
NORMAL_STEP_DAYS = 7
LABELS = {
    "product": Text("Product", "Producto"),
    "view": Text("Map", "Mapa"),
    "lead": Text("Lead", "Plazo"),
    "search": Text("Search for a district or province", "Buscar distrito o provincia"),
    "nothing": Text("Nothing found", "Sin resultados"),
    "hint": Text("Click a place on the map, or search for it.", "Toque un lugar del mapa, o búsquelo."),
    "download": Text("Download its table (CSV)", "Descargar su tabla (CSV)"),
    "bulletin": Text("Bulletin", "Boletín"),
    "tables": Text("Tables", "Tablas"),
    "sources": Text("Sources and notes", "Fuentes y notas"),
    "noData": NO_DATA,
    "partial": Text("Mostly outside the modelled area.", "En su mayor parte fuera del área modelada."),
    "modelled": Text("Modelled", "Modelado"),
    "outlook": Text("Outlook (10–90%)", "Perspectiva (10–90\xa0%)"),
    "normal": Text("Past years (10–90%)", "Años anteriores (10–90\xa0%)"),
    "high": Text("High risk", "Riesgo alto"),
    "zoomIn": Text("Zoom in", "Acercar"),
    "zoomOut": Text("Zoom out", "Alejar"),
    "reset": Text("Whole map", "Mapa completo"),
    "columns": Text(
        "Code,Name,Product,Date,Value,Unit,Percentile 10,Percentile 90,Normal 10,Normal 50,Normal 90,Note",
        "Código,Nombre,Producto,Fecha,Valor,Unidad,Percentil 10,Percentil "
        "90,Normal 10,Normal 50,Normal 90,Nota",
    ),
}


class _Plane:
    """Whole-number drawing units, with north up."""

    def __init__(self, box: Box) -> None:
        self._scale = UNITS_PER_DEGREE * np.array([squeeze(box), -1])

    def rectangle(self, box: Box) -> list[float]:
        (left, top), (right, bottom) = np.array([(box.west, box.north), (box.east, box.south)]) * self._scale
        return [round(float(number), 1) for number in (left, top, right - left, bottom - top)]

    def path(self, shape: shapely.Geometry) -> str:
        tolerance = min(0.01, np.sqrt(shape.area) / 60)
        steps = (
            np.diff(np.round(ring * self._scale).astype(int), axis=0, prepend=0)
            for ring in rings([shapely.simplify(shape, tolerance)])
        )
        return "".join(
            "M{} {}l".format(*ring[0]) + " ".join(map(str, ring[1:].ravel())) + "z" for ring in steps
        )


def _layer(issue: Issue, variable: Variable, words: Words) -> dict[str, Any]:
    style, picture = style_of(variable, words), io.BytesIO()
    imsave(
        picture, coloured(issue.values(variable), style), format="png", metadata={"Software": "regionalsim"}
    )
    return {
        "name": variable.name,
        "lead": capitalised(words(lead_text(variable.lead or 0))),
        "days": variable.lead,
        "title": words(variable.title),
        "unit": words(variable.unit),
        "image": data_url(picture.getvalue()),
        "legend": [*zip(style.colours, style.labels, strict=True)][::-1],
    }


def _products(issue: Issue, words: Words) -> list[dict[str, Any]]:
    products: dict[str, dict[str, Any]] = {}
    for variable in issue.variables.values():
        if variable in issue.subjects:  # its lead 0 is the same map
            continue
        group = words(variable.group)
        product = products.setdefault(group, {"title": group, "subject": variable.subject, "views": {}})
        kind = variable.name if variable.lead is None else variable.name.rpartition("_")[0]
        title = words(variable.title).removeprefix(f"{group}: ").removesuffix(", " + words(lead_text(0)))
        view = product["views"].setdefault(kind, {"title": capitalised(title), "layers": []})
        product.setdefault("weakness", issue.weakness(variable, words))
        view["layers"].append(_layer(issue, variable, words))
    return [product | {"views": list(product["views"].values())} for product in products.values()]


def _rounded(values: Array) -> list[float | None]:
    return [None if np.isnan(v) else round(v) if v >= 20 else round(v, 1) for v in values.tolist()]


def _facts(row: pd.Series, words: Words) -> list[tuple[str, str]]:
    facts = {"value": f"{words.number(row['value'])} ({class_name(row['class'], words)})"}
    facts["share_high"] = words.number(row["share_high"], 0)
    facts["change_percent"] = words.percent(row["change_percent"], signed=True).rstrip("%\xa0")
    if "standing" in row:
        facts["standing"] = class_name(row["standing"], words, STANDINGS)
    for key in row.index:
        if key.startswith("value_"):
            facts[key] = f"{words.number(row[key])} ({class_name(row[key.replace('value', 'class')], words)})"
        elif key.startswith("chance_") or key in ("exposed", "coverage"):
            facts[key] = words.number(row[key], 0)
    return list(facts.items())


def _subject(issue: Issue, summary: Summary, words: Words) -> dict[str, Any]:
    today, places, titles = issue.data.indexes["time"].get_loc(issue.date), {}, []
    parts = {"value": slice(None), "p10": slice(today, None), "p90": slice(today, None)}
    for index, row in summary.table.iloc[1:].dropna(subset="value").iterrows():
        keys, facts = zip(*_facts(row, words), strict=True)
        titles = [column_title(key, words) for key in keys]
        curves = {
            key: _rounded(values[index, parts.get(key, slice(None, None, NORMAL_STEP_DAYS))])
            for key, values in summary.curves.items()
            if key != "expected"
        }
        places[index] = {"facts": facts, "partial": bool(row["coverage"] < WELL_COVERED), **curves}
    subject = summary.subject
    marks = {lead: MARKS.get(issue.skill(subject, lead)) for lead in summary.leads}
    caveat = " ".join(
        f"{capitalised(words(lead_text(n)))}: {words(mark)}." for n, mark in marks.items() if mark
    )
    about = {"title": words(subject.group), "unit": words(subject.unit), "high": subject.breaks[1]}
    return about | {"caveat": caveat, "facts": titles, "places": places}


def web_map(issue: Issue, summaries: Sequence[Summary], places: gpd.GeoDataFrame, words: Words) -> bytes:
    box = modelled_box(issue)
    plane, days = _Plane(box), issue.data.indexes["time"]
    shapes = places.geometry.intersection(shapely.box(*Box.around([ARGENTINA, issue.grid.box]).padded(3)))
    data = {
        "locale": words.locale.replace("_", "-"),
        "labels": {key: words(text) for key, text in LABELS.items()},
        "note": " ".join([*issue.warnings(words), words(SHORT_LIMIT) + "."]),
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "today": int(days.get_loc(issue.date)),
        "normalStep": NORMAL_STEP_DAYS,
        "colours": {"noData": NO_DATA_COLOUR, "high": RISK_COLOURS[2]},
        "home": plane.rectangle(box.padded(0.03 * (box.north - box.south))),
        "raster": plane.rectangle(issue.grid.box),
        "products": _products(issue, words),
        "subjects": {summary.subject.subject: _subject(issue, summary, words) for summary in summaries},
        "places": [
            {
                "key": key,
                "path": plane.path(shapes[key] or shapely.Polygon()),
                **row[["id", "name", "province", "level"]],
            }
            for key, row in places.iloc[1:].iterrows()
        ],
    }
    return page(
        "map.html",
        data=data,
        labels=data["labels"],
        language=words.language,
        title=issue.titled(words(TITLE), words),
        date=words.date(issue.date),
        warnings=issue.warnings(words),
        limit=words(LIMIT),
        short_limit=words(SHORT_LIMIT),
        notes=[*issue.credits, *issue.remarks(words)],
    )
