"""What is said about a published variable: its names, unit and legend, in English and Spanish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import xarray as xr

Language = Literal["en", "es"]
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
]


class Text(NamedTuple):
    en: str
    es: str

    def say(self, language: Language) -> str:
        return self.es if language == "es" else self.en

    def then(self, more: "Text", separator: str = ", ") -> "Text":
        return Text(self.en + separator + more.en, self.es + separator + more.es)


NO_UNIT = Text("", "")
PERCENT = Text("%", "%")


@dataclass(frozen=True)
class Variable:
    """These travel as attributes, so a published store is all that a map or report needs."""

    name: str
    title: Text
    unit: Text = NO_UNIT
    cf_units: str = "1"
    legend: Legend = "none"
    breaks: tuple[float, ...] = ()  # where each class after the first starts
    group: Text = NO_UNIT
    subject: str = ""  # the indicator that an outlook map belongs to
    lead: int | None = None
    series: str = ""  # the daily series that an outlook map is drawn from

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def label(self, values: xr.DataArray) -> xr.DataArray:
        attrs: dict[str, Any] = {
            "long_name": self.title.en,
            "long_name_es": self.title.es,
            "units": self.cf_units,
            "unit_label": self.unit.en,
            "unit_label_es": self.unit.es,
            "legend": self.legend if self.legend != "none" else "",
            "legend_breaks": [float(start) for start in self.breaks],
            "group": self.group.en,
            "group_es": self.group.es,
            "subject": self.subject,
            "lead_days": self.lead,
            "series": self.series,
        }
        labelled = values.rename(self.name)
        labelled.attrs = {key: value for key, value in attrs.items() if value not in ("", [], None)}
        return labelled

    @classmethod
    def of(cls, values: xr.DataArray) -> Self:
        attrs: Mapping[Any, Any] = values.attrs

        def text(key: str) -> Text:
            return Text(attrs.get(key, ""), attrs.get(f"{key}_es", ""))

        return cls(
            name=str(values.name),
            title=text("long_name"),
            unit=text("unit_label"),
            cf_units=attrs.get("units", "1"),
            legend=attrs.get("legend", "none"),
            breaks=tuple(attrs.get("legend_breaks", ())),
            group=text("group"),
            subject=attrs.get("subject", ""),
            lead=attrs.get("lead_days"),
            series=attrs.get("series", ""),
        )
