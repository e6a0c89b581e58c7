"""Text, numbers and dates in the reader's language."""

import math
from dataclasses import dataclass
from typing import Any

from babel.dates import format_date, get_month_names
from babel.lists import format_list
from babel.numbers import format_decimal

from regionalsim.core.variables import Language, Text

RISK_CLASSES = (
    Text("low", "bajo"),
    Text("moderate", "moderado"),
    Text("high", "alto"),
    Text("very high", "muy alto"),
)
STANDINGS = (
    Text("well below normal", "muy inferior a lo normal"),
    Text("below normal", "inferior a lo normal"),
    Text("near normal", "cerca de lo normal"),
    Text("above normal", "superior a lo normal"),
    Text("well above normal", "muy superior a lo normal"),
)
DRUGS = {
    "levamisole": Text("levamisole", "levamisol"),
    "benzimidazole": Text("a benzimidazole", "un benzimidazol"),
    "ivermectin": Text("ivermectin", "ivermectina"),
    "doramectin": Text("doramectin", "doramectina"),
    "moxidectin": Text("moxidectin", "moxidectina"),
}
NO_DATA = Text("no data", "sin datos")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Words:
    language: Language

    def __call__(self, en: str | Text, es: str = "") -> str:
        return (en if isinstance(en, Text) else Text(en, es)).say(self.language)

    @property
    def locale(self) -> str:
        return "es_AR" if self.language == "es" else "en_GB"

    def number(self, value: float, decimals: int | None = None) -> str:
        """Unless told, whole from 10 up, and with up to two decimals below."""
        if math.isnan(value):
            return "–"
        if decimals is None:
            decimals = 0 if abs(value) >= 10 else 2 if abs(value) < 2 else 1
        rounded = round(float(value), decimals) + 0.0  # never "-0"
        return format_decimal(rounded, "#,##0.####", self.locale).replace("-", "−")

    def roughly(self, value: float) -> str:
        """To three figures, in millions where it is that large."""
        rounded = float(f"{value:.3g}")
        if rounded < 1e6:
            return self.number(rounded, 0)
        return self.number(rounded / 1e6, 2) + self(" million", " millones" if rounded > 1e6 else " millón")

    def degrees(self, resolution: str) -> str:
        return self(resolution, resolution.replace(".", ","))

    def percent(self, value: float, signed: bool = False) -> str:
        if math.isnan(value):
            return "–"
        sign = "+" if signed and round(value) > 0 else ""
        return sign + self.number(value, 0) + self("%", "\xa0%")

    def date(self, day: Any, pattern: str = "long") -> str:
        return format_date(day, pattern, self.locale)

    def day_and_month(self, day: Any) -> str:
        return self.date(day, self("d MMMM", "d 'de' MMMM"))

    def month(self, number: int) -> str:
        return get_month_names("wide", locale=self.locale)[number]

    def listed(self, items: list[str]) -> str:
        return format_list(items, locale=self.locale)


ENGLISH, SPANISH = Words("en"), Words("es")
