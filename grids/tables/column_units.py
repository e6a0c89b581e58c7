"""The unit of each column of a station's table, from an option, the title, a row of units or a default."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from grids.errors import InputError
from grids.tables.cells import Table
from grids.tables.numbers import MISSING
from grids.weather.reading.field import DAY, Role
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import FRACTION, to_celsius, to_millimetres, unaccented

_BRACKETS = re.compile(r"[(\[{]\s*([^)\]}]*?)\s*[)\]}]")
_WORD = re.compile(
    r"10\^?-1|1e-1|\d*[.,]\d+|\d+(?:ths?)?|°|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[/*\"]|(?<=[a-z])-[12]\b"
)
_RUN_TOGETHER = re.compile(
    r"(?i)(precip(?:itation|itacion)?|prcp|ppt?|rain(?:fall)?|lluvia|total|sum)(?=(?:mm|cm|in|inch|inches|pulg\w*)$)"
    r"|(temp(?:erature|eratura)?|max|min|mean|avg|med)(?=(?:deg)?[cfk]$|celsius$|fahrenheit$|kelvin$)"
)
# NOAA's "mm to tenths" and "inches and hundredths" count whole units.
_PRECISION = re.compile(rf"(?i)\b(to|and|nearest|con|y|a la|precision|resolucion|resolution)\W+({FRACTION})")
_FRACTION_ALONE = re.compile(rf"(?i)\W*((in|en) )?({FRACTION})\W*")
_MAX_UNIT_WORDS, _LONGEST_TITLE = 7, 200
# In brackets these tell the quantity. Anything else there is taken for a unit, known or not.
_QUALIFIERS = re.compile(
    r"(?i)(\W|\d|max\w*|min\w*|mean|media|avg|total|daily|diaria|abrigo|pluviometro|gauge|aire?"
    r"|(?<=\d )(a|to)(?= \d)|(?<=\d) ?(c?m|hs?))*"
)
_UNUSUAL_UNITS = {
    True: re.compile(
        r"(?im)\b(inch(es)?|pulg(adas?)?|tenths of|decimas de)\b|\(in\)|\b0[.,]1 ?mm"
        r"|\b(rain|precip|prcp|lluvia)\w*\W+((in|en) )?(cms?\b|centim\w+|in(?=[.,;\]]| *$))"
    ),
    False: re.compile(r"(?i)fah?renheit|(°|\bdeg(rees)?) ?F\b"),
}
_ASK_RAIN = "State it with --rain-units (in, mm or '0.1 mm')."
_ASK_TEMPERATURE = "State it with --temperature-units (C, F, K or '0.1 C')."


class ColumnUnit(NamedTuple):
    """A column's unit: its conversion to °C or mm a day, its text, and where it was stated."""

    factor: float  # to °C, or to mm in the day
    offset: float
    text: str
    said_by: str  # empty where only custom says so

    @property
    def described(self) -> str:
        return f"{self.text}, as {self.said_by} says" if self.said_by else f"{self.text}, by custom"


def _conversion(text: str, rain: bool, label: str = "") -> tuple[float, float]:
    """Return the factor and offset from a unit to °C or mm a day, or raise `InputError` if it is unknown."""
    if _FRACTION_ALONE.fullmatch(unaccented(text)):
        text += " mm" if rain else " C"
    if not rain:
        return to_celsius(text, label)
    factor, period = to_millimetres(text, label)
    return factor * DAY / (period or DAY), 0.0


def _is_unit(text: str, rain: bool) -> bool:
    """Return whether the text is a known unit of rain or, if not `rain`, of temperature."""
    with suppress(InputError):
        return bool(_conversion(text, rain))
    return False


def _words(text: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(text))


def _could_be_a_word(words: list[str], start: int, end: int) -> bool:
    """Return whether words that spell a unit may mean something else here.

    The cases are a lone "in" before more words, a height such as "150 cm", and a quotation mark.
    """
    unit = " ".join(words[start:end]).lower()
    after_number = start > 0 and words[start - 1][-1].isdigit()
    is_length = unit in ("m", "cm") or unit.startswith(("met", "centimet"))
    return (unit in ("in", "m", '"') and end < len(words)) or (is_length and after_number)


def _extract_unbracketed_unit(text: str, rain: bool) -> tuple[str, str]:
    """Return the text without its longest run of words that is a unit, and that run, which may be empty."""
    text = re.sub(r"[^\W_]+", lambda word: _RUN_TOGETHER.sub(r"\g<0> ", word[0]), text)
    word_matches = _words(text)
    words = [match[0] for match in word_matches]
    for length in range(min(len(words), _MAX_UNIT_WORDS), 0, -1):
        for start in range(len(words) - length, -1, -1):
            end = start + length
            if _is_unit(unit := " ".join(words[start:end]), rain) and not _could_be_a_word(words, start, end):
                if words[end : end + 1] in (["/"], ["per"], ["por"]):  # per something unknown
                    unit, end = " ".join(words[start:]), len(words)
                return f"{text[: word_matches[start].start()]} {text[word_matches[end - 1].end() :]}", unit
    return text, ""


@lru_cache(maxsize=1024)
def _split_title(title: str, rain: bool) -> tuple[str, str]:
    """Return a title's name and its unit, which is empty if there is none.

    If no unit is recognised, unexplained text in brackets is returned as the unit.
    """
    name, units, unknown_units = _PRECISION.sub("", unaccented(title)), [], []
    for brackets in _BRACKETS.finditer(name):
        if _is_unit(brackets[1], rain):
            name = name.replace(brackets[0], " ")
            units.append(brackets[1])
        elif not _QUALIFIERS.fullmatch(brackets[1]) or re.search(FRACTION, brackets[1]):
            unknown_units.append(brackets[1])
    while True:  # "Rain in tenths, daily (mm)" has its unit in two parts
        rest, unit = _extract_unbracketed_unit(name, rain)
        if not unit or (units and unit.lower() in ("in", "m")):
            break
        name = rest
        if not any(_is_unit(one, rain) and _is_same_unit(one, unit, rain) for one in units):
            units.insert(0 if re.search(FRACTION, unit.lower()) else len(units), unit)
    units.sort(key=lambda unit: not re.search(FRACTION, unit.lower()))
    return " ".join(_BRACKETS.sub(r" \1 ", name).split()).strip(" _,"), " ".join(units or unknown_units)


def _is_same_unit(one: str, other: str, rain: bool) -> bool:
    return _is_unit(other, rain) and _conversion(one, rain) == _conversion(other, rain)


def without_units(title: str, rain: bool) -> str:
    """Return a column's title without its unit."""
    return _split_title(title[:_LONGEST_TITLE], rain)[0]


def _unit_in_table(table: Table, first_line: int, index: int, rain: bool) -> tuple[str, str]:
    """Return the unit that the table gives a column and where it gives it, or two empty texts.

    Raise `InputError` if the title and the row of units disagree, or if an "in" may mean inches.
    """
    title = table.header[index]
    name, in_title = _split_title(title, rain)
    statements = [(in_title, "the title")] if in_title else []
    for (line, _), cell in zip(table.rows, map(str, table.column(index)), strict=True):
        if line >= first_line:
            break
        if cell.lower() not in MISSING and not re.fullmatch(r"[-=_()\[\] ]*", cell):
            unit = cell.strip("()[]") if _is_unit(cell, rain) else _split_title(cell, rain)[1]
            if unit or not statements:
                statements.append((unit or cell, "the row of units"))
    recognised = [one for one in statements if _is_unit(one[0], rain)]
    if len({_conversion(text, rain) for text, _ in recognised}) > 1:
        listed = " and ".join(f"'{text}'" for text, _ in recognised)
        advice = _ASK_RAIN if rain else _ASK_TEMPERATURE
        raise InputError(f"The unit of the column '{title}' is given as both {listed}. {advice}")
    if rain and not statements and re.search(r"_(?i:in)_|[a-z]In(?![a-z])|\bin\.", name):
        raise InputError(f"The 'in' of the column '{title}' may be its unit, inches. {_ASK_RAIN}")
    return (recognised or statements or [("", "")])[0]


def _column_unit(table: Table, first_line: int, index: int, rain: bool, options: ReadOptions) -> ColumnUnit:
    """Return a column's unit: that of the options, or else that of the table, or else °C or mm."""
    stated = options.rain_units if rain else options.temperature_units
    option = "--rain-units" if rain else "--temperature-units"
    text, said_by = (stated, option) if stated else _unit_in_table(table, first_line, index, rain)
    text = text or ("mm" if rain else "°C")
    if rain and _FRACTION_ALONE.fullmatch(unaccented(text)) and _conversion(text, rain)[0] < 0.1:
        raise InputError(
            f"The column '{table.header[index]}' is in hundredths, but of what? "
            "Use --rain-units '0.01 in' or '0.01 mm'."
        )
    return ColumnUnit(*_conversion(text, rain, f"The column '{table.header[index]}'"), text, said_by)


def column_units(
    table: Table, first_line: int, columns: dict[Role, int], options: ReadOptions
) -> dict[Role, ColumnUnit]:
    """Return the unit of each column. `first_line` is the line on which the data start.

    A column without a unit is in °C or mm. If anything else in the table casts doubt on that, `InputError` is
    raised.
    """
    units = {
        role: _column_unit(table, first_line, index, role == "pr", options) for role, index in columns.items()
    }
    non_celsius_units = [unit.text for role, unit in units.items() if role != "pr" and unit.factor != 1]
    doubts = {}
    for role in (role for role, unit in units.items() if not unit.said_by):
        remark = _UNUSUAL_UNITS[role == "pr"].search(unaccented(table.remarks))
        if non_celsius_units or remark:
            cause = (
                f"a note in it says '{remark[0]}'"
                if remark
                else f"temperature is in '{non_celsius_units[0]}'"
            )
            doubts[_ASK_RAIN if role == "pr" else _ASK_TEMPERATURE] = (
                f"{table.name} gives no unit for '{table.header[columns[role]]}', and {cause}."
            )
    if doubts:
        raise InputError(" ".join(f"{doubt} {ask}" for ask, doubt in doubts.items()))
    return units
