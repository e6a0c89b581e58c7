"""Colour the districts and provinces of `tables.gpkg` in QGIS, by the class that the table gives them."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import pyogrio

from flows.issue.published import Subject
from flows.report.common.legends import (
    LIKELIHOODS,
    NO_DATA,
    NO_DATA_COLOUR,
    OUTSIDE,
    RISK_CLASSES,
    VEIL_COLOUR,
    style_of,
)
from flows.report.facts.place_facts import MOSTLY_PERCENT
from flows.report.facts.places import Level
from grids.gis.vector_style import FillRule, RuleRenderer, string_literal
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised

# The pictures' grey for what is outside the region would pass here for the lowest class of presence.
OUTSIDE_FILL, OTHER_FILLS, HATCH = "#d4d4d4", ("#ded3c5", "#9fb3c8"), "#5a5a5a"


def classed_by(subject: Subject) -> Variable:
    """Return the map by which places are classed: that of presence if there is one, or else risk."""
    return subject.presence or subject.risk


def _fills_without_class(
    field: str, reasons: list[str], subject: Subject, words: Words
) -> Iterator[FillRule]:
    """Yield a fill for each reason that the table gives in place of a class."""
    colours, others = {words(NO_DATA): NO_DATA_COLOUR, words(OUTSIDE): OUTSIDE_FILL}, cycle(OTHER_FILLS)
    if limit := subject.species.range_limit:
        colours[words(limit.beyond)] = VEIL_COLOUR
    for reason in reasons:
        yield FillRule(
            f'"{field}" = {string_literal(reason)}', capitalised(reason), colours.get(reason) or next(others)
        )


def place_fills(subject: Subject, level: Level, words: Words, tables: Path) -> RuleRenderer:
    """Return the rules that colour a level's places by class, and hatch those that are partly modelled."""
    prefix = subject.topic.prefix
    key, names = ("presence_class", LIKELIHOODS) if subject.presence else ("class", RISK_CLASSES)
    field, classes = f"{prefix}_{key}", list(map(words, names))
    style = style_of(classed_by(subject), words)
    fills = [
        FillRule(f'"{field}" = {string_literal(name)}', label, colour)
        for name, label, colour in zip(classes, style.labels, style.colours, strict=True)
    ]
    # In place of a class the table says why there is none, and the legend repeats its words.
    cells = pyogrio.read_dataframe(tables, layer=level, columns=[field], read_geometry=False)[field]
    fills += _fills_without_class(field, sorted(set(cells) - set(classes)), subject, words)
    partly = (
        f'"{field}" IN ({", ".join(map(string_literal, classes))}) AND "{prefix}_coverage" < {MOSTLY_PERCENT}'
    )
    return RuleRenderer([*fills, FillRule(partly, words("gis.partly"), HATCH, hatched=True)])
