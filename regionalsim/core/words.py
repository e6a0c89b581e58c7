"""Make sentences from the gettext catalogues in `regionalsim/locale`, and format numbers and dates."""

import datetime as dt
import gettext
import io
import math
import re
from collections.abc import Sequence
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
# Spanish writes "e" for "y", and "u" for "o", before a word that starts with the same sound.
_SAME_SOUND = {"standard": r"h?[ií](?![aeoáéó])", "or": r"h?[oó]|8|11(?!\d)"}


class Text(NamedTuple):
    """A finished piece of text in English and Spanish, as a store keeps it."""

    en: str
    es: str


NO_TEXT = Text("", "")


class _NoSuchMessage(gettext.NullTranslations):
    """A fallback that raises KeyError for an unknown key, where gettext would return the key itself."""

    def gettext(self, message: str) -> str:
        raise KeyError(f"A catalogue lacks the message {message}")

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        return self.gettext(msgid1)


@dataclass(frozen=True)
class Catalogue:
    """The messages in a folder's `en.po` and `es.po`, which are looked up by key."""

    folder: Traversable

    @cached_property
    def _translations(self) -> dict[Language, gettext.GNUTranslations]:
        """Each language's messages, compiled in memory from its .po file."""
        translations = {}
        for language in LOCALES:
            with (self.folder / f"{language}.po").open("rb") as source:
                write_mo(compiled := io.BytesIO(), read_po(source))
            translations[language] = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
            translations[language].add_fallback(_NoSuchMessage())
        return translations

    def sentence(self, language: Language, key: str, values: dict[str, Any]) -> str:
        """Return the message `key` in one language, filled with `values`. `count` chooses a plural form."""
        translations, words = self._translations[language], Words(language)
        if "count" in values:
            template = translations.ngettext(key, key, 1 if values["count"] == 1 else 2)
        else:
            template = translations.gettext(key)
        return template.format(**{name: words.format_value(value) for name, value in values.items()})

    def __call__(self, key: str, /, **values: Any) -> Text:
        """Return the message `key` in both languages, filled with `values`."""
        return Text(en=self.sentence("en", key, values), es=self.sentence("es", key, values))


text = Catalogue(files("regionalsim") / "locale")


def capitalised(phrase: str) -> str:
    """Return the phrase with its first letter in upper case, and the rest unchanged."""
    return phrase[:1].upper() + phrase[1:]


def _three_figures(value: float, at_most: float) -> float:
    """Return `value` to three significant figures, rounded down if it would otherwise pass `at_most`."""
    rounded = float(f"{value:.3g}")
    if rounded > at_most:
        return value - value % 10 ** max(math.floor(math.log10(value)) - 2, 0)
    return rounded


@dataclass(frozen=True)
class Words:
    """A formatter of messages, numbers and dates in one language."""

    language: Language

    def __call__(self, message: str | Text, /, **values: Any) -> str:
        """Return, in this language, a `Text` or the catalogue's message with that key."""
        if isinstance(message, Text):
            return message.es if self.language == "es" else message.en
        return text.sentence(self.language, message, values)

    @property
    def locale(self) -> str:
        return LOCALES[self.language]

    def format_value(self, value: Any) -> str:
        """Return the text that fills a placeholder with a `Text`, a string, a date, a list or a number."""
        match value:
            case Text():
                return self(value)
            case str():
                return value
            case dt.date():
                return self.date(value)
            case list():
                return self.join_list([self.format_value(item) for item in value])
        return self.number(value)

    def number(self, value: float, decimals: int | None = None) -> str:
        """Return a number as text. By default it has two decimals under 2, one under 10, and else none."""
        if math.isnan(value):
            return MISSING_NUMBER
        if decimals is None:
            decimals = 0 if abs(value) >= 10 else 2 if abs(value) < 2 else 1
        rounded = round(float(value), decimals) + 0.0  # never "-0"
        return format_decimal(rounded, "#,##0.####", self.locale).replace("-", "−")

    def number_within_class(self, value: float, thresholds: Sequence[float]) -> str:
        """Return `number`, but rounded down if it would otherwise reach a threshold that it is under."""
        reaches = any(value < threshold <= round(value, 0) for threshold in thresholds)
        return self.number(math.floor(value) if reaches and value >= 10 else value)

    def rounded_amount(self, value: float, things: Text, at_most: float = math.inf) -> str:
        """Return an amount of `things` to three significant figures, such as "1.23 million cattle"."""
        rounded = _three_figures(value, at_most)
        if rounded < 1e6:
            return self("amount.units", number=self.number(rounded, 0), things=things)
        return self(
            "amount.millions", count=rounded / 1e6, number=self.number(rounded / 1e6, 2), things=things
        )

    def round_number(self, value: float, at_most: float = math.inf) -> str:
        """Return a number to three significant figures, in millions from a million up."""
        rounded = _three_figures(value, at_most)
        if rounded < 1e6:
            return self.number(rounded, 0)
        return self("amount.millions_alone", count=rounded / 1e6, number=self.number(rounded / 1e6, 2))

    def degrees(self, resolution: str) -> str:
        """Return a grid resolution, given as text, with this language's decimal mark."""
        return resolution.replace(".", ",") if self.language == "es" else resolution

    def percent(self, value: float, signed: bool = False) -> str:
        """Return a percentage (0-100) as a whole number with its sign %, and with a + if `signed`."""
        if math.isnan(value):
            return MISSING_NUMBER
        sign = "+" if signed and round(value) > 0 else ""
        return self("amount.percent", number=sign + self.number(value, 0))

    def date(self, day: Any, pattern: str = "long") -> str:
        """Return a date as text, in one of Babel's named formats or patterns."""
        return format_date(day, pattern, self.locale)

    def day_and_month(self, day: Any) -> str:
        """Return a date as text, without its year."""
        return self.date(day, self("pattern.day_and_month"))

    def month(self, number: int) -> str:
        """Return the name of a month (1-12)."""
        return get_month_names("wide", locale=self.locale)[number]

    def join_list(self, items: list[str], style: Literal["standard", "or"] = "standard") -> str:
        """Return the items as one phrase, joined by commas and a last "and" or "or"."""
        phrase = format_list(items, style, self.locale)
        if (
            self.language == "es"
            and len(items) > 1
            and re.match(_SAME_SOUND[style], items[-1], re.IGNORECASE)
        ):
            return f"{phrase.removesuffix(items[-1])[:-2]}{'e' if style == 'standard' else 'u'} {items[-1]}"
        return phrase


ENGLISH, SPANISH = Words("en"), Words("es")
