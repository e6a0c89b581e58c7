"""Define the colours and labels of the maps, which are the same in every product.

The palettes are ColorBrewer's, viridis and Paul Tol's rainbow, all safe for colour-blind readers. Low risk is
yellow because green would read as none.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from flows.issue.surveys.actions import Action
from grids.gis.style import ClassStyle
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text, Words, capitalised, text

RISK_COLOURS = ("#ffffb2", "#fecc5c", "#fd8d3c", "#bd0026")
NO_DATA_COLOUR, OUTSIDE_COLOUR = "#969696", "#dcdcdc"
RAMPS = {
    "amount": ("YlOrBr", 0.08, 0.95),
    "chance": ("BuPu", 0.06, 0.95),
    "percentile": ("RdBu", 0.88, 0.12),
    "ratio": ("RdBu", 0.88, 0.12),
    "change": ("PuOr", 0.95, 0.05),
    "date": ("viridis", 0.0, 1.0),
    "whole": ("YlOrBr", 0.08, 0.95),
    "agreement": ("BuPu", 0.1, 0.9),
}
REDUCTION_COLOURS = ("#b35806", "#fdb863", "#f7f7f7", "#d8daeb", "#b2abd2", "#8073ac", "#542788")
MONTH_COLOURS = (
    *("#d1bbd7", "#ae76a3", "#882e72", "#1965b0", "#5289c7", "#7bafde"),
    *("#4eb265", "#cae0ab", "#f7f056", "#f4a736", "#e8601c", "#dc050c"),
)
PRESENCE_COLOURS = ("#f2f0f7", "#cbc9e2", "#9e6ebd", "#54278f")
VEIL_COLOUR, VEIL_OPACITY = "#c6e0d9", 0.94
# No modelled figure has these teals.
ACTION_COLOURS = dict(zip(Action, ("#003c30", "#00a08a", "#8fe8d8", "#ffffff", "#c9b79c"), strict=True))
ACTIONS = {
    Action.SPRAY_ALL: text("survey.action.spray_all"),
    Action.SPRAY_INFESTED: text("survey.action.spray_infested"),
    Action.INSPECT_AGAIN: text("survey.action.inspect_again"),
    Action.INSPECT_FIRST: text("survey.action.inspect_first"),
    Action.CHECK_ROWS: text("survey.action.check_rows"),
}
FIXED_COLOURS = {
    "risk": RISK_COLOURS,
    "reduction": REDUCTION_COLOURS,
    "month": MONTH_COLOURS,
    "presence": PRESENCE_COLOURS,
    "odds": PRESENCE_COLOURS,
    "range": (f"{VEIL_COLOUR}{round(255 * VEIL_OPACITY):02x}", "#ffffff00"),
}
LIKELIHOODS = (
    text("presence.unlikely"),
    text("presence.possible"),
    text("presence.likely"),
    text("presence.very_likely"),
)
RISK_CLASSES = (text("risk.low"), text("risk.moderate"), text("risk.high"), text("risk.very_high"))
STANDINGS = (
    text("standing.well_below"),
    text("standing.below"),
    text("standing.near"),
    text("standing.above"),
    text("standing.well_above"),
)
AGREEMENTS = (text("agreement.same"), text("agreement.one_apart"), text("agreement.opposite"))
NO_DATA, OUTSIDE = text("status.no_data"), text("legend.outside")


def class_name(number: float, words: Words, names: Sequence[Text] = RISK_CLASSES) -> str:
    """Return the name of class `number`, which counts from 1, or "no data" for NaN."""
    return words(NO_DATA if math.isnan(number) else names[int(number) - 1])


def text_colour_on(fill: str) -> str:
    """Return the colour of text that is legible on that fill."""
    dark = (RISK_COLOURS[-1], *PRESENCE_COLOURS[2:], ACTION_COLOURS[Action.SPRAY_ALL])
    return "#ffffff" if fill in dark else "#1a1a1a"


def _change_labels(breaks: tuple[float, ...], words: Words) -> list[str]:
    """Return a label for each class of a change in per cent, with its sign."""
    edges = [words.percent(edge, signed=True) for edge in breaks]
    between = (words("legend.between", low=low, high=high) for low, high in pairwise(edges))
    return [
        words("legend.fall_beyond", share=words.percent(-breaks[0])),
        *between,
        words("legend.rise_beyond", share=words.percent(breaks[-1])),
    ]


def _range_labels(breaks: tuple[float, ...], words: Words) -> list[str]:
    """Return a label for each class between the breaks, such as "< 1", "1 – 5" and "≥ 5"."""
    edges = [words.number(edge) for edge in breaks]
    return [f"< {edges[0]}", *(f"{low} – {high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}"]


def _date_labels(variable: Variable, words: Words) -> list[str]:
    """Return the labels of a map whose values are days after the issue date."""
    issued = pd.Timestamp(variable.cf_units.removeprefix("days since "))

    def day(lead: float) -> str:
        return words.date(issued + pd.Timedelta(days=lead), "d MMM")

    spells = [f"{day(first)} – {day(following - 1)}" for first, following in pairwise(variable.breaks)]
    return [words("legend.issue_date"), *spells, words("legend.from_date", date=day(variable.breaks[-1]))]


def _labels(variable: Variable, words: Words) -> list[str]:
    """Return the label of each class in the variable's legend, from the lowest."""
    if variable.legend == "date":
        return _date_labels(variable, words)
    if variable.legend == "change":
        return _change_labels(variable.breaks, words)
    if variable.legend == "month":
        return [words.month(month) for month in range(1, 13)]
    if variable.legend == "agreement":
        return list(map(words, AGREEMENTS))
    if variable.legend == "range":
        return [words("legend.beyond_range"), words("legend.in_range")]
    if variable.legend == "whole":
        return [words.number(number) for number in (0, *variable.breaks)]
    ranges = _range_labels(variable.breaks, words)
    names = {"risk": RISK_CLASSES, "percentile": STANDINGS, "presence": LIKELIHOODS, "odds": LIKELIHOODS}.get(
        variable.legend
    )
    return [f"{words(name)} ({span})" for name, span in zip(names, ranges, strict=True)] if names else ranges


@lru_cache(maxsize=1024)
def style_of(variable: Variable, words: Words) -> ClassStyle:
    """Return the class breaks, colours and labels with which to draw the variable."""
    labels = tuple(map(capitalised, _labels(variable, words)))
    numbered = variable.legend in ("risk", "presence", "month", "agreement")
    breaks = tuple(np.arange(1.5, len(labels)).tolist()) if numbered else variable.breaks
    kind = "risk" if variable.legend == "amount" and variable.subject else variable.legend
    if kind in FIXED_COLOURS:
        return ClassStyle(breaks, FIXED_COLOURS[kind], labels)
    ramp, first, last = RAMPS[variable.legend]
    return ClassStyle(
        breaks, tuple(map(to_hex, colormaps[ramp](np.linspace(first, last, len(labels))))), labels
    )


def title_with_unit(variable: Variable, words: Words) -> str:
    """Return the variable's title, followed by any unit in square brackets."""
    return words(variable.title) + (f" [{words(variable.unit)}]" if words(variable.unit) else "")
