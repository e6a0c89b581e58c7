"""Sentences from the gettext catalogues in `regionalsim/locale`, with numbers and dates to match."""

import datetime as dt
import gettext
import io
import math
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, Literal, NamedTuple

from babel.dates import format_date, get_month_names
from babel.lists import format_list
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import format_decimal

Language = Literal["en", "es"]
LOCALES: dict[Language, str] = {"en": "en_GB", "es": "es_AR"}
MISSING_NUMBER = "–"


class Text(NamedTuple):
    """Finished wording in both languages, as a store keeps it."""

    en: str
    es: str


NO_TEXT = Text("", "")


class _NoSuchMessage(gettext.NullTranslations):
    """Left to itself, gettext would publish the key."""

    def gettext(self, message: str) -> str:
        raise KeyError(f"A catalogue lacks the message {message}")

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        return self.gettext(msgid1)


@dataclass(frozen=True)
class Catalogue:
    """A folder with `en.po` and `es.po`. Messages go by key, and `count` chooses a plural form."""

    folder: Traversable

    @cached_property
    def _translations(self) -> dict[Language, gettext.GNUTranslations]:
        translations = {}
        for language in LOCALES:
            with (self.folder / f"{language}.po").open("rb") as source:
                write_mo(compiled := io.BytesIO(), read_po(source))
            translations[language] = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
            translations[language].add_fallback(_NoSuchMessage())
        return translations

    def sentence(self, language: Language, key: str, values: dict[str, Any]) -> str:
        translations, words = self._translations[language], Words(language)
        if "count" in values:
            template = translations.ngettext(key, key, 1 if values["count"] == 1 else 2)
        else:
            template = translations.gettext(key)
        return template.format(**{name: words.shown(value) for name, value in values.items()})

    def __call__(self, key: str, /, **values: Any) -> Text:
        return Text(en=self.sentence("en", key, values), es=self.sentence("es", key, values))


text = Catalogue(files("regionalsim") / "locale")


def capitalised(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def _three_figures(value: float, at_most: float) -> float:
    """Rounded down where it would otherwise pass `at_most`."""
    rounded = float(f"{value:.3g}")
    if rounded > at_most:
        return value - value % 10 ** max(math.floor(math.log10(value)) - 2, 0)
    return rounded


@dataclass(frozen=True)
class Words:
    """One reader's language. Calling it gives a catalogue's message by its key, or one side of a `Text`."""

    language: Language

    def __call__(self, message: str | Text, /, **values: Any) -> str:
        if isinstance(message, Text):
            return message.es if self.language == "es" else message.en
        return text.sentence(self.language, message, values)

    @property
    def locale(self) -> str:
        return LOCALES[self.language]

    def shown(self, value: Any) -> str:
        """What stands in a sentence for a placeholder's value."""
        match value:
            case Text():
                return self(value)
            case str():
                return value
            case dt.date():
                return self.date(value)
            case list():
                return self.listed([self.shown(item) for item in value])
        return self.number(value)

    def number(self, value: float, decimals: int | None = None) -> str:
        """Unless told, whole from 10 up, and with up to two decimals below."""
        if math.isnan(value):
            return MISSING_NUMBER
        if decimals is None:
            decimals = 0 if abs(value) >= 10 else 2 if abs(value) < 2 else 1
        rounded = round(float(value), decimals) + 0.0  # never "-0"
        return format_decimal(rounded, "#,##0.####", self.locale).replace("-", "−")

    def roughly(self, value: float, things: Text, at_most: float = math.inf) -> str:
        """So many things, to three figures."""
        rounded = _three_figures(value, at_most)
        if rounded < 1e6:
            return self("amount.units", number=self.number(rounded, 0), things=things)
        return self(
            "amount.millions", count=rounded / 1e6, number=self.number(rounded / 1e6, 2), things=things
        )

    def round_number(self, value: float, at_most: float = math.inf) -> str:
        rounded = _three_figures(value, at_most)
        if rounded < 1e6:
            return self.number(rounded, 0)
        return self("amount.millions_alone", count=rounded / 1e6, number=self.number(rounded / 1e6, 2))

    def degrees(self, resolution: str) -> str:
        return resolution.replace(".", ",") if self.language == "es" else resolution

    def percent(self, value: float, signed: bool = False) -> str:
        if math.isnan(value):
            return MISSING_NUMBER
        sign = "+" if signed and round(value) > 0 else ""
        return self("amount.percent", number=sign + self.number(value, 0))

    def date(self, day: Any, pattern: str = "long") -> str:
        return format_date(day, pattern, self.locale)

    def day_and_month(self, day: Any) -> str:
        return self.date(day, self("pattern.day_and_month"))

    def month(self, number: int) -> str:
        return get_month_names("wide", locale=self.locale)[number]

    def listed(self, items: list[str], style: Literal["standard", "or"] = "standard") -> str:
        return format_list(items, style, self.locale)


ENGLISH, SPANISH = Words("en"), Words("es")
