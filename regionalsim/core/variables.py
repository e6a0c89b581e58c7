"""Describe a published variable: its names, unit and legend, in English and Spanish."""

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
    "change",
    "table",  # a map that is only averaged over places, and never drawn
    "agreement",
    "month",
    "whole",
    "presence",
    "odds",
    "range",
]
Skill = Literal["shown", "none", "unmeasured"]
PERCENT = Text("%", "%")
# The attribute that holds each field of `Variable`. A text has another for Spanish, ending in _es.
_TEXTS = {
    "title": "long_name",
    "unit": "unit_label",
    "group": "group",
    "short_title": "short_title",
    "assumes": "assumes",
}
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
    """The names, unit and legend of a published array.

    They are stored as its attributes, so a map or a report needs nothing but the published store.
    """

    name: str
    title: Text
    unit: Text = NO_TEXT
    cf_units: str = "1"
    legend: Legend = "none"
    breaks: tuple[float, ...] = ()  # where each class after the first starts
    group: Text = NO_TEXT
    short_title: Text = NO_TEXT  # enough under the group's name
    assumes: Text = NO_TEXT  # what the values rest on; `unit` ends with it too
    subject: str = ""  # the topic that an outlook map belongs to
    lead: int | None = None
    series: str = ""  # the daily series that an outlook map is drawn from
    model: str = ""
    skill: Skill | None = None

    def label(self, values: xr.DataArray) -> xr.DataArray:
        """Return `values` with this variable's name, and with its description as attributes."""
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
        """Return the variable that `label` stored in an array's name and attributes."""
        attrs = values.attrs
        fields = {field: attrs[attribute] for field, attribute in _PLAIN.items() if attribute in attrs}
        for field, attribute in _TEXTS.items():
            fields[field] = Text(attrs.get(attribute, ""), attrs.get(f"{attribute}_es", ""))
        breaks = tuple(attrs.get("legend_breaks", ()))
        return cls(str(values.name), legend=attrs.get("legend", "none"), breaks=breaks, **fields)


def grouped_variable(group: Text, name: str, short_title: Text, **details: Any) -> Variable:
    """Return a variable in `group`, whose title is the group's title followed by `short_title`."""
    title = text("title.in_group", group=group, title=short_title)
    return Variable(name, title, group=group, short_title=short_title, **details)


def qualified_title(title: Text, qualifier: Text) -> Text:
    """Return the title followed by a qualifier, such as a lead or a percentile."""
    return text("title.qualified", title=title, qualifier=qualifier)
