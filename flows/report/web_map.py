"""The web map: one page that holds its own data."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.image import imsave

from flows.config.settings import Report
from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue, Subject, species_of
from flows.report.bulletin_prose import share_in_words
from flows.report.bulletin_tables import change_in_words
from flows.report.facts.figures import Figures
from flows.report.facts.table import Facts
from flows.report.html import data_url, page
from flows.report.legends import (
    LIKELIHOODS,
    NO_DATA,
    NO_DATA_COLOUR,
    RISK_COLOURS,
    STANDINGS,
    class_name,
)
from flows.report.map_figures import modelled_box, painted, rings, squeeze
from flows.report.tables import place_remarks, skill_remarks, species_limits
from grids.space.grid import ARGENTINA, Array, Box
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised, text
from regionalsim.forecast.outlook_variables import NORMAL_CURVES, Curve, lead_text

UNITS_PER_DEGREE = 1000
NORMAL_STEP_DAYS = 7
LABELS = {
    "product": text("column.product"),
    "view": text("web.view"),
    "lead": text("web.lead"),
    "search": text("web.search"),
    "nothing": text("web.nothing_found"),
    "hint": text("web.hint"),
    "download": text("web.download"),
    "bulletin": text("web.bulletin"),
    "tables": text("web.tables"),
    "sources": text("web.sources"),
    "noData": NO_DATA,
    "modelled": text("chart.modelled"),
    "outlook": text("chart.outlook_with_band"),
    "normal": text("chart.normal"),
    "high": text("chart.high_risk"),
    "zoomIn": text("web.zoom_in"),
    "zoomOut": text("web.zoom_out"),
    "reset": text("web.whole_map"),
}
DOWNLOADED_COLUMNS = (
    *(text("column.id"), text("column.name"), text("column.product"), text("column.date")),
    *(text("column.value"), text("column.unit")),
    *(text("column.band", percentile=percentile) for percentile in (10, 90)),
    *(text("column.normal_band", percentile=percentile) for percentile in (10, 50, 90)),
    text("column.note"),
)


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
    (colours, legend), picture = painted(issue, variable, words), io.BytesIO()
    imsave(picture, colours, format="png", metadata={"Software": "regionalsim"})
    return {
        "name": variable.name,
        "lead": capitalised(words(lead_text(variable.lead or 0))),
        "days": variable.lead,
        "title": words(variable.title),
        "unit": words(variable.unit),
        "image": data_url(picture.getvalue()),
        "legend": legend,
    }


def _topic_of(issue: Issue, variable: Variable) -> str:
    """Whose figures the panel shows beside that map: its own topic's, or its species' first."""
    of_species = (one.topic.prefix for one in issue.subjects if one.species == species_of(variable))
    return variable.subject or next(of_species, "")


def _products(issue: Issue, words: Words) -> list[dict[str, Any]]:
    products: dict[str, dict[str, Any]] = {}
    repeated = [subject.risk for subject in issue.subjects]  # each is its lead 0 again
    shown = [one for one in issue.variables.values() if one not in repeated and one.legend != "range"]
    first_of = {one.model: place for place, one in reversed(list(enumerate(shown)))}
    for variable in sorted(shown, key=lambda one: (first_of[one.model], one.legend != "presence")):
        group, weakness = words(variable.group), words(issue.weakness(variable))
        about = {"title": group, "subject": _topic_of(issue, variable), "weakness": weakness, "views": {}}
        views = products.setdefault(group, about)["views"]
        title = capitalised(words(variable.short_title) or words(variable.title))
        kind = variable.name if variable.lead is None else variable.legend
        views.setdefault(kind, {"title": title, "layers": []})["layers"].append(
            _layer(issue, variable, words)
        )
    return [product | {"views": list(product["views"].values())} for product in products.values()]


def _rounded(values: Array) -> list[float | None]:
    return [None if np.isnan(v) else round(v) if v >= 20 else round(v, 1) for v in values.tolist()]


def _facts(row: Figures, words: Words) -> Iterator[tuple[str, str]]:
    def classed(value: float, risk: float) -> str:
        return f"{words.number(value)} ({class_name(risk, words)})"

    if row.found:
        likelihood = class_name(row.found.likelihood, words, LIKELIHOODS)
        yield words("column.presence"), f"{words.number(row.found.index)} ({likelihood})"
        yield words("web.fact.share_likely"), share_in_words(row.found.share_likely, words)
    if row.exposure and row.exposure.where_likely is not None:
        yield words("column.where_likely"), words.number(row.exposure.where_likely, 0)
    yield words("column.value"), classed(row.value, row.risk)
    yield words("web.fact.share_high"), share_in_words(row.share_high, words)
    yield words("column.change"), change_in_words(row.change, words)
    if row.normal:
        yield words("column.standing"), class_name(row.normal.standing, words, STANDINGS)
    for lead, ahead in row.ahead.items():
        yield words("column.value_ahead", count=lead), classed(ahead.value, ahead.risk)
        if ahead.chance_high is not None:
            yield words("web.fact.chance_ahead", count=lead), share_in_words(ahead.chance_high, words)
    if row.exposure:
        yield words("column.exposed"), words.number(row.exposure.exposed, 0)
    yield words("web.fact.coverage"), share_in_words(row.coverage, words)


def _place(issue: Issue, subject: Subject, row: Figures, words: Words) -> dict[str, Any]:
    remark = " ".join(place_remarks(row, subject, words))
    if not row.status.has_figures:
        return {"remark": remark}
    ahead, weekly = slice(issue.today, None), slice(None, None, NORMAL_STEP_DAYS)
    parts: dict[Curve, slice] = {"p10": ahead, "p90": ahead}
    parts |= dict.fromkeys(NORMAL_CURVES, weekly)
    curves: dict[str, Any] = {
        curve: _rounded(row.curves[curve][part]) for curve, part in parts.items() if curve in row.curves
    }
    facts = [shown for _, shown in _facts(row, words)]
    return {"remark": remark, "facts": facts, "value": _rounded(row.course), **curves}


def _subject(issue: Issue, facts: Facts, words: Words) -> dict[str, Any]:
    risk = facts.subject.risk
    return {
        "title": words(facts.subject.topic.title),
        "unit": words(risk.unit),
        "high": risk.breaks[1],
        "caveat": " ".join(skill_remarks(facts, words)),
        "facts": [title for title, _ in _facts(facts.whole, words)],
        "places": [_place(issue, facts.subject, row, words) for row in facts.rows[1:]],
    }


def web_map(issue: Issue, tables: Sequence[Facts], words: Words, report: Report) -> bytes:
    box = modelled_box(issue)
    plane, in_view = _Plane(box), shapely.box(*Box.around([ARGENTINA, issue.grid.box]).padded(3))
    places = [row.place for row in tables[0].rows[1:]]
    data = {
        "locale": words.locale.replace("_", "-"),
        "labels": {key: words(label) for key, label in LABELS.items()},
        "columns": list(map(words, DOWNLOADED_COLUMNS)),
        "note": " ".join([*issue.warnings(words), words(SHORT_LIMIT) + "."]),
        "firstDay": f"{issue.days[0]:%Y-%m-%d}",
        "today": issue.today,
        "normalStep": NORMAL_STEP_DAYS,
        "colours": {"noData": NO_DATA_COLOUR, "high": RISK_COLOURS[2]},
        "home": plane.rectangle(box.padded(0.03 * (box.north - box.south))),
        "raster": plane.rectangle(issue.grid.box),
        "products": _products(issue, words),
        "subjects": {facts.subject.topic.prefix: _subject(issue, facts, words) for facts in tables},
        "places": [
            {
                "key": key,
                "path": plane.path(place.shape.intersection(in_view)),
                **{field: getattr(place, field) for field in ("id", "name", "province", "level")},
            }
            for key, place in enumerate(places)
        ],
    }
    return page(
        "map.html",
        data=data,
        labels=data["labels"],
        language=words.language,
        title=issue.titled(words(issue.title), words),
        date=words.date(issue.date),
        warnings=issue.warnings(words),
        limit=words(LIMIT),
        short_limit=words(SHORT_LIMIT),
        notes=[*issue.metadata.weather_sources, *species_limits(issue, words), *issue.remarks(words)],
    )
