"""The titles of a house survey's columns, in Spanish and English."""

import re
from typing import Literal

from grids.names import normalize_name
from grids.tables.points import title_words

SurveyColumn = Literal[
    "date", "year", "houses inspected", "houses infested", "number of houses", "last spray"
]

_HOUSES = r"(viviendas?|viv|casas|ud|uds|unidades domiciliarias|houses|dwellings|households)"
_HOW_MANY = r"((no|num|numero|cant|cantidad|total|number) )?"
_SPRAYING = r"(rociados?|rociamiento|fumigacion|desinsectacion|tratamiento|quimico|spray|spraying|treatment)"
_SURVEY = r"(evaluacion|eval|encuesta|inspeccion|relevamiento|visita|survey|inspection|visit)"
_OF_SURVEY = rf"((ultima|ultimo|last|latest) )?{_SURVEY}( entomologica)?"


def _count_of(adjectives: str) -> str:
    """Return the pattern of a title such as "evaluadas", "viviendas evaluadas" or "inspected houses"."""
    return rf"{_HOW_MANY}({_HOUSES} )?({adjectives})( {_HOUSES})?"


_PATTERNS: dict[SurveyColumn, str] = {
    "date": rf"fecha|date|(fecha|f|date) {_OF_SURVEY}|{_OF_SURVEY}( date)?",
    "year": rf"(ano|anio|year)( {_OF_SURVEY})?|{_SURVEY} year",
    "houses inspected": _count_of(
        "evaluadas|eval|inspeccionadas|encuestadas|relevadas|revisadas|inspected|surveyed|examined|evaluated"
    ),
    "houses infested": _count_of("infestadas|positivas|infested|positive"),
    "number of houses": rf"{_HOW_MANY}(all )?{_HOUSES}( (totales|total|existentes|censadas))?|existentes",
    # Broad, since a spray that goes unread is called for again. "Viviendas rociadas" is a count.
    "last spray": rf"((fecha|f|ano|anio|date|year|ultimo|ultima|ult|last|latest|control) )*"
    rf"({_SPRAYING}|(?<= )sprayed)( (quimico|residual|date|year|fecha|ano|anterior|previo))*",
}
_SHARE = re.compile(r"%|porc|percent|pct|indice|index|tasa|proporc", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_UNIT = re.compile(
    rf"{_HOUSES}|n|no|nro|num|numero|cant|cantidad|total|count|number|de|of|o|or|en|in|formato|format"
    r"|d{1,2}|m{1,2}|a{1,4}|y{1,4}|dia|mes|ano|anio|day|month|year|fecha|date|opcional|optional"
)
_TELLING = re.compile(r"\b(roci[ao]|fumig|desinsect|(re)?spray|positiv|(re)?infest)|" + rf"\b{_SPRAYING}\b")
_DATED = re.compile(r"\b(fecha|date|ano|anio|year)\b")


def _heeded_words(title: str) -> str:
    """Return `title_words` with the words in brackets too, unless they are only a unit or a format."""

    def opened(found: re.Match[str]) -> str:
        return " " if all(map(_UNIT.fullmatch, normalize_name(found[1]).split())) else f" {found[1]} "

    return title_words(_BRACKETS.sub(opened, title))


def is_share(title: str) -> bool:
    """Return whether a title is that of a percentage or an index."""
    return bool(_SHARE.search(title) or _SHARE.search(normalize_name(title)))


def survey_columns(header: list[str], column: SurveyColumn) -> list[int]:
    """Return the positions of the titles that mean this column. A percentage is never taken for a count."""
    return [
        at
        for at, title in enumerate(header)
        if re.fullmatch(_PATTERNS[column], _heeded_words(title))
        and not is_share(title)
        and not re.match(r"(?i)(no|not)[ _-](?!de|of)", title)  # "no infestadas", unlike "No. infested"
    ]


def may_change_action(title: str, has_dates: bool) -> bool:
    """Return whether a title speaks of spraying, of infested houses, or of a date that the table lacks."""
    words = normalize_name(title)
    return not is_share(title) and bool(_TELLING.search(words) or (not has_dates and _DATED.search(words)))


def has_surveys(header: list[str]) -> bool:
    """Return whether a table has a column of houses inspected or infested, whatever it adds in brackets."""
    titles = [*header, *(_BRACKETS.sub(" ", title) for title in header if not is_share(title))]
    return bool(survey_columns(titles, "houses inspected") or survey_columns(titles, "houses infested"))
