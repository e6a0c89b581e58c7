"""The titles of a house survey's columns, in Spanish and English."""

import re
from typing import Literal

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
    rf"({_SPRAYING}|(?<= )sprayed)( (date|year|fecha|ano|anterior|previo))?",
}
_SHARE = re.compile(r"%|porc|percent|pct|indice|index|tasa|proporc", re.IGNORECASE)


def survey_columns(header: list[str], column: SurveyColumn) -> list[int]:
    """Return the positions of the titles that mean this column. A percentage is never taken for a count."""
    return [
        at
        for at, title in enumerate(header)
        if re.fullmatch(_PATTERNS[column], title_words(title))
        and not _SHARE.search(title)
        and not re.match(r"(?i)(no|not)[ _-](?!de|of)", title)  # "no infestadas", unlike "No. infested"
    ]


def has_surveys(header: list[str]) -> bool:
    """Return whether a table has a column of houses inspected or infested."""
    return bool(survey_columns(header, "houses inspected") or survey_columns(header, "houses infested"))
