"""What is said about a published variable: its names, unit and legend, in English and Spanish."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import xarray as xr

from regionalsim.core.words import NO_TEXT, Text, text

Legend = Literal[
    "none",
    "risk",
    "amount",
    "chance",
    "percentile",
    "ratio",
    "date",
    "reduction",
    "agreement",
    "month",
    "whole",
    "presence",
    "odds",
    "range",
]
Skill = Literal["shown", "none", "unmeasured"]
PERCENT = Text("%", "%")
# The attribute that holds each field. A text has a second, whose name ends in _es.
_TEXTS = {"title": "long_name", "unit": "unit_label", "group": "group", "short_title": "short_title"}
_PLAIN = {
    "cf_units": "units",
    "subject": "subject",
    "lead": "lead_days",
    "series": "series",
    "model": "model",
    "skill": "skill",
}


@dataclass(frozen=True)
class Variable:
    """These travel as attributes, so a published store is all that a map or report needs."""

    name: str
    title: Text
    unit: Text = NO_TEXT
    cf_units: str = "1"
    legend: Legend = "none"
    breaks: tuple[float, ...] = ()  # where each class after the first starts
    group: Text = NO_TEXT
    short_title: Text = NO_TEXT  # enough under the group's name
    subject: str = ""  # the topic that an outlook map belongs to
    lead: int | None = None
    series: str = ""  # the daily series that an outlook map is drawn from
    model: str = ""
    skill: Skill | None = None

    def label(self, values: xr.DataArray) -> xr.DataArray:
        attrs: dict[str, Any] = {attribute: getattr(self, field) for field, attribute in _PLAIN.items()}
        for field, attribute in _TEXTS.items():
            attrs[attribute], attrs[f"{attribute}_es"] = getattr(self, field)
        attrs["legend"] = self.legend if self.legend != "none" else ""
        attrs["legend_breaks"] = [float(start) for start in self.breaks]
        labelled = values.copy(deep=False).rename(self.name)
        labelled.attrs = {key: value for key, value in attrs.items() if value not in ("", [], None)}
        return labelled

    @classmethod
    def from_labelled(cls, values: xr.DataArray) -> Self:
        attrs = values.attrs
        fields = {field: attrs[attribute] for field, attribute in _PLAIN.items() if attribute in attrs}
        for field, attribute in _TEXTS.items():
            fields[field] = Text(attrs.get(attribute, ""), attrs.get(f"{attribute}_es", ""))
        breaks = tuple(attrs.get("legend_breaks", ()))
        return cls(str(values.name), legend=attrs.get("legend", "none"), breaks=breaks, **fields)


def in_group(group: Text, name: str, short_title: Text, **details: Any) -> Variable:
    """A variable whose title starts with its group's."""
    title = text("title.in_group", group=group, title=short_title)
    return Variable(name, title, group=group, short_title=short_title, **details)


def qualified(title: Text, qualifier: Text) -> Text:
    return text("title.qualified", title=title, qualifier=qualifier)
