"""Describe the maps that the web map offers: the products, their views, and the note on each date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from flows.issue.published import Issue, Subject, species_of
from flows.issue.skill import SKILL_MARKS
from flows.report.common.legends import LIKELIHOODS, VEIL_COLOUR, style_of
from grids.gis.style import ClassStyle
from regionalsim.core.variables import Skill, Variable
from regionalsim.core.words import Words, capitalised
from regionalsim.forecast.outlook_variables import lead_text

# The legends of the maps that show a topic's own figure or a statistic of it, and those of its presence.
TOPIC_LEGENDS, PRESENCE_LEGENDS = (
    ("risk", "amount", "chance", "percentile", "ratio", "date"),
    ("odds", "presence"),
)
ROUND_NUMBERS = np.outer(10.0 ** np.arange(-6, 9), [1, 1.5, 2, 3, 5, 7]).ravel()
FINER_CLASSES = 4


def web_style(variable: Variable, words: Words) -> ClassStyle:
    """Return a map's classes. The presence index has its highest divided, as whole provinces lie in it."""
    style = style_of(variable, words)
    if variable.legend != "odds":
        return style
    finer = ROUND_NUMBERS[1.2 * style.breaks[-1] < ROUND_NUMBERS][:FINER_CLASSES].tolist()
    edges = [words.number(edge) for edge in (style.breaks[-1], *finer)]
    spans = [*(f"{low} – {high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}"]
    labels = (*style.labels[:-1], *(f"{capitalised(words(LIKELIHOODS[-1]))} ({span})" for span in spans))
    colours = map(to_hex, colormaps["RdPu"](np.linspace(0.04, 1, len(labels))))
    return ClassStyle((*style.breaks, *finer), tuple(colours), labels)


@dataclass(frozen=True)
class MapView:
    """One kind of map, with a layer for each of its leads, or a single layer of no particular date."""

    layers: list[Variable]
    subject: Subject | None  # that it is an outlook map of

    @property
    def first(self) -> Variable:
        return self.layers[0]

    @property
    def key(self) -> str:
        """Its name in a link, the same in every issue and language."""
        return self.first.name if self.first.lead is None else self.first.name.rpartition("_")[0]

    @property
    def follows_series(self) -> bool:
        """Whether it can be shown for every day, as risk and value can, and not only at the leads."""
        return self.first.lead is not None and self.first.legend in ("risk", "amount")

    @property
    def raster(self) -> str:
        """The key of its packed cells. A topic's risk and value share theirs."""
        return self.subject.risk.name if self.subject and self.follows_series else self.key

    @property
    def region(self) -> str:
        """The name of the territory that it is clipped to, which all maps of a species share."""
        species = species_of(self.first)
        return species.territory.name if species else ""


def map_views(issue: Issue) -> list[MapView]:
    """Return the issue's maps grouped into views, model by model, with presence first."""
    subjects = {subject.topic.prefix: subject for subject in issue.subjects}
    repeated = [subject.risk for subject in issue.subjects]  # each is its lead 0 again
    shown = [one for one in issue.shown if one not in repeated and one.legend != "range"]
    # The position of each model's first map.
    first_of = {one.model: place for place, one in reversed(list(enumerate(shown)))}
    views: dict[str, MapView] = {}
    for variable in sorted(
        shown, key=lambda one: (first_of[one.model], one.legend != "odds", one.legend != "presence")
    ):
        subject = subjects.get(variable.subject)
        key = MapView([variable], subject).key
        views.setdefault(key, MapView([], subject)).layers.append(variable)
    return list(views.values())


def _skill_remarks(issue: Issue, subject: Subject, leads: Sequence[int], words: Words) -> list[str]:
    """Return a caveat for each of the leads whose skill is absent or unmeasured."""
    verdicts: dict[int, Skill] = {lead: issue.skill(subject, lead) for lead in leads}
    marked = {lead: SKILL_MARKS[verdict] for lead, verdict in verdicts.items() if verdict in SKILL_MARKS}
    return [words("skill.at_lead", count=lead, mark=mark) for lead, mark in marked.items()]


def _leads_around(days: int, leads: Sequence[int]) -> list[int]:
    """Return the leads on either side of a day. Skill is measured at leads, so both give caveats."""
    before, after = [one for one in leads if one <= days], [one for one in leads if one >= days]
    return sorted({*before[-1:], after[0] if after else days})


def _day_note(issue: Issue, view: MapView, days: int, words: Words) -> str:
    """Return the note on what the view shows `days` after the issue date, or before it if negative."""
    if days <= 0 or view.subject is None:
        return words("web.step.past", count=-days) if days else capitalised(words("legend.issue_date"))
    lead = lead_text(days)
    is_median = view.first.legend != "chance"
    what = words("web.step.median", lead=lead) if is_median else words("web.step.outlook", lead=lead)
    leads = _leads_around(days, issue.leads(view.subject))
    return " ".join([what, *_skill_remarks(issue, view.subject, leads, words)])


def _undated_note(issue: Issue, view: MapView, words: Words) -> str:
    """Return the note on a view that has no date."""
    if view.first.legend in PRESENCE_LEGENDS:
        return words("web.step.presence")
    if view.subject is None:
        return words("web.step.undated")
    remarks = _skill_remarks(issue, view.subject, issue.leads(view.subject), words)
    return " ".join([words("web.step.whole_outlook"), *remarks])


def _has_blanks(issue: Issue, view: MapView) -> bool:
    """Return whether the view lacks a value in a modelled cell, as where the risk never gets high."""
    if view.subject is None:
        return False
    modelled = np.isfinite(issue.values(view.subject.risk)) & ~issue.beyond_range(view.first)
    return any(np.isnan(issue.values(layer)[modelled]).any() for layer in view.layers)


def _lead_label(issue: Issue, lead: int, words: Words) -> str:
    """Return a lead's name in the menu. It has the date, since "now" is true only on the day of the issue."""
    date = words.date(issue.date + timedelta(days=lead), "d MMM y")
    return words("title.marked", title=date, mark=lead_text(lead)) if lead else date


def _view_data(issue: Issue, view: MapView, days: Sequence[int] | None, words: Words) -> dict[str, Any]:
    """Return all that the page needs to show a view: its titles, legend, notes and layers."""
    first, style = view.first, web_style(view.first, words)
    legend = [*zip(style.colours, style.labels, strict=True)][::-1]
    limit = issue.range_limit(first)
    if limit and issue.beyond_range(first).any():
        legend.append((VEIL_COLOUR, capitalised(words(limit.beyond))))
    layers = [
        {
            "name": variable.name,
            "lead": _lead_label(issue, variable.lead or 0, words),
            "days": variable.lead,
            "title": words(variable.title),
            "unit": words(variable.unit),
            "legend": legend,
        }
        for variable in view.layers
        if days is None or variable.lead in days
    ]
    return {
        "key": view.key,
        "title": capitalised(words(first.short_title) or words(first.title)),
        "heading": words("title.in_group", group=first.group, title=first.short_title)
        if days
        else words(first.title),
        "raster": view.raster,
        "colours": style.colours,
        "names": style.labels,
        "beyond": capitalised(words(limit.beyond)) if limit else "",
        "whyBeyond": words(limit.reason) if limit else "",
        "notes": [_day_note(issue, view, day, words) for day in days]
        if days
        else [_undated_note(issue, view, words)],
        "isOutlook": days is None and view.subject is not None,
        "isPresence": first.legend in PRESENCE_LEGENDS,
        "hasFigures": first.legend in PRESENCE_LEGENDS
        or (bool(view.subject) and first.legend in TOPIC_LEGENDS),
        "hasBlanks": _has_blanks(issue, view),
        "region": view.region,
        "layers": layers,
    }


def _topic_of(issue: Issue, variable: Variable) -> str:
    """Return the topic whose figures the panel shows beside a map: its own, or its species' first."""
    of_species = (one.topic.prefix for one in issue.subjects if one.species == species_of(variable))
    return variable.subject or next(of_species, "")


def products(
    issue: Issue, views: Sequence[MapView], rasters: dict[str, dict[str, Any]], words: Words
) -> list[dict[str, Any]]:
    """Return the page's menu of products, each with the data of its views."""
    found: dict[str, dict[str, Any]] = {}
    for view in views:
        group, weakness = words(view.first.group), words(issue.known_limits(view.first))
        about = {"title": group, "subject": _topic_of(issue, view.first), "weakness": weakness, "views": []}
        described = _view_data(issue, view, rasters[view.raster]["days"], words)
        found.setdefault(group, about)["views"].append(described)
    return list(found.values())
