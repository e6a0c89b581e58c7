"""Assemble the web map, which is one page that holds its own data and scripts."""

import json
from collections.abc import Sequence
from typing import Any

from flows.config.settings import Report
from flows.issue.metadata import WEB_MAP
from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue
from flows.report.common.legends import (
    NO_DATA,
    NO_DATA_COLOUR,
    OUTSIDE,
    OUTSIDE_COLOUR,
    RISK_COLOURS,
    VEIL_COLOUR,
)
from flows.report.common.phrases import species_limits
from flows.report.documents.html import render_template
from flows.report.documents.site_bar import site_bar
from flows.report.facts.topic_facts import TopicFacts
from flows.report.figures.maps import modelled_box
from flows.report.web.geography import geography
from flows.report.web.leaflet import leaflet_files, tile_origins, tile_template
from flows.report.web.packing import deflate_to_base64
from flows.report.web.place_panel import NORMAL_STEP_DAYS, topic_panels
from flows.report.web.rasters import RasterPacker
from flows.report.web.views import map_views, products
from regionalsim.core.words import Words, capitalised, text

MAX_BYTES = 10_000_000
FIXED_BYTES = 500_000  # ample for Leaflet, the scripts and the words about each map
MIN_ROOM = 2_000_000  # for the cells, however many districts there are
LABELS = {
    "product": text("column.product"),
    "view": text("web.view"),
    "lead": text("web.lead"),
    "date": text("column.date"),
    "earlier": text("web.earlier"),
    "later": text("web.later"),
    "search": text("web.search"),
    "nothing": text("web.nothing_found"),
    "hint": text("web.hint"),
    "keys": text("web.keys"),
    "download": text("web.download"),
    # The page's script fills in the numbers and names that are left in braces.
    "tooMany": text("web.too_many", shown="{shown}", found="{found}"),
    "rankAll": text("web.ranking.all", total="{total}"),
    "toProvince": text("web.to_province", province="{province}"),
    "toProduct": text("web.to_product", topic="{topic}"),
    "province": text("web.province"),
    "cellsOnly": text("web.cells_only"),
    "areaMean": text("web.area_mean"),
    "malvinas": text("map.malvinas"),
    "sources": text("web.sources"),
    "link": text("web.link"),
    "copied": text("web.link_copied"),
    "notCopied": text("web.link_not_copied"),
    "oddLink": text("web.link_differs"),
    "unsupported": text("web.unsupported"),
    "noData": NO_DATA,
    "outside": OUTSIDE,
    "cell": text("web.cell"),
    "town": text("web.town"),
    "wholeProvince": text("web.whole_province"),
    "west": text("web.west"),
    "ahead": text("chart.outlook"),
    "blank": text("web.blank"),
    "blankOrNoData": text("web.blank_or_no_data"),
    "justUnder": text("web.just_under"),
    "justOver": text("web.just_over"),
    "rounding": text("web.rounding"),
    "modelled": text("chart.modelled"),
    "outlook": text("chart.outlook_with_band"),
    "median": text("web.outlook_median"),
    "mean": text("web.outlook_mean"),
    "normal": text("chart.normal"),
    "high": text("chart.high_risk"),
    "zoomIn": text("web.zoom_in"),
    "zoomOut": text("web.zoom_out"),
    "reset": text("web.whole_map"),
    "scale": text("web.scale"),
}
DOWNLOADED_COLUMNS = (
    *(text("column.id"), text("column.name"), text("column.product"), text("column.date")),
    *(text("column.value"), text("column.unit")),
    *(text("column.band", percentile=percentile) for percentile in (10, 90)),
    *(text("column.normal_band", percentile=percentile) for percentile in (10, 50, 90)),
    *(text("column.note"), text("column.province"), text("web.column.issue")),
)


def _json(content: Any) -> bytes:
    """Return the content as compact JSON in UTF-8."""
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode()


def web_map(issue: Issue, tables: Sequence[TopicFacts], words: Words, report: Report) -> bytes:
    """Return `map.html`, with as much detail in its cells as fits in about `MAX_BYTES`."""
    box, views = modelled_box(issue), map_views(issue)
    subjects = {facts.subject.topic.prefix: topic_panels(issue, facts, words) for facts in tables}
    labels = {key: words(label) for key, label in LABELS.items()}
    labels["issue"] = words("map.of_issue", date=issue.date)
    labels |= {key: capitalised(labels[key]) for key in ("noData", "outside")}
    data = {
        "locale": words.locale.replace("_", "-"),
        "labels": labels,
        "columns": list(map(words, DOWNLOADED_COLUMNS)),
        "note": " ".join([*issue.warnings(words), words(SHORT_LIMIT) + "."]),
        "firstDay": f"{issue.days[0]:%Y-%m-%d}",
        "today": issue.today,
        "normalStep": NORMAL_STEP_DAYS,
        "colours": {
            "noData": NO_DATA_COLOUR,
            "outside": OUTSIDE_COLOUR,
            "veil": VEIL_COLOUR,
            "high": RISK_COLOURS[2],
        },
        "baseMap": report.base_map and tile_template(report.base_map),
        "subjects": deflate_to_base64(_json(subjects)),
        **geography(issue, tables, views, box, words),
    }
    room = max(MAX_BYTES - FIXED_BYTES - len(_json(data)), MIN_ROOM)
    detail, views, rasters = RasterPacker(issue, box).pack_within(views, room)
    return render_template(
        "flows.report.web",
        "map.html",
        data=data | {"products": products(issue, views, rasters, words), "rasters": rasters},
        labels=labels,
        leaflet=leaflet_files(),
        tile_origins=tile_origins(report.base_map) if report.base_map else [],
        credits=[*issue.map_credits(words), report.base_map_credit if report.base_map else ""],
        language=words.language,
        title=issue.mark_if_synthetic(words(issue.title), words),
        subtitle=words("web.subtitle", area=capitalised(tables[0].whole.place.name), date=issue.date),
        bar=site_bar(words, issue.date.date(), WEB_MAP),
        as_of=words("web.as_of", date=issue.date),
        warnings=issue.warnings(words),
        coarsened=list(detail.remarks(words)),
        limit=words(LIMIT),
        short_limit=words(issue.short_limit),
        notes=[*issue.metadata.weather_sources, *species_limits(issue, words), *issue.remarks(words)],
    )
