"""Conversion of units, in their usual spellings, to °C and mm."""

import re
import unicodedata

from grids.errors import InputError
from grids.weather.reading.field import DAY, HOUR

_TEMPERATURE = {
    (1.0, 0.0): ("c", "celsius", "centigrade", "centigrado", "centigrados", "celcius"),
    (1.0, -273.15): ("k", "kelvin", "kelvins"),
    (5 / 9, -160 / 9): ("f", "fahrenheit", "farenheit", "fahr"),
}
_MILLIMETRES = {
    **dict.fromkeys(("mm", "mms", "millimeter", "millimetre", "milimetro", "kgm-2", "kg/m2", "l/m2"), 1.0),
    **dict.fromkeys(("litro/m2", "litros/m2", "lm-2"), 1.0),
    "dmm": 0.1,
    **dict.fromkeys(("cm", "cms", "centimeter", "centimetre", "centimetro"), 10.0),
    **dict.fromkeys(("m", "meter", "metre", "metro", "mofwaterequivalent", "mofwater"), 1000.0),
    **dict.fromkeys(("in", "inch", "inche", "ins", "pulgada", "pulg", "plg", '"'), 25.4),
}
_MINUTES = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour", "hora"), float(HOUR)),
    **{f"{hours}{word}": float(hours * HOUR) for hours in (3, 6, 12) for word in ("h", "hr")},
    **dict.fromkeys(("d", "day", "dia", "24h"), float(DAY)),
}


# Before or after the unit. "mm/10" and "mm x 10" are both in use for whole tenths.
_FRACTIONS = {
    0.1: r"(0?[.,]1|1/10|10 ?\^?-1|1e-1|(1/)?10ths?|tenths?|decim[ao]s?)(?!\d)|[/x*] ?10(?!\d)",
    0.01: r"(0?[.,]01|1/100|(1/)?100ths?|hundredths?|centesim[ao]s?)(?!\d)|[/x*] ?100(?!\d)",
}
FRACTION = "|".join(_FRACTIONS.values())


def unaccented(text: str) -> str:
    """Return the text without accents and with one sign for degrees, even if UTF-8 was read as Latin-1."""
    letters = unicodedata.normalize("NFKD", re.sub("Â?[°º˚\ufffd]", "°", text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace("−", "-")


def _split_scale(units: str | None) -> tuple[float, str]:
    """Return the fraction of a unit that the values count, and that unit without spaces or punctuation."""
    text, scale = re.sub(r"[\s_()\[\]{},]+(?<!\d,)", " ", unaccented(units or "").lower()).strip(), 1.0
    text = re.sub(r"^(in|en) (?!/|\w+-1$)", "", re.sub(" (per|por) ", "/", text))
    for fraction, pattern in _FRACTIONS.items():
        rest = re.sub(
            rf"^[x*]? ?({pattern})( (of an?|of|de)\b)?|( in| en)?(?<!\d) ?({pattern})$", "", text, count=1
        )
        # "°C to tenths" tells the precision, so what is left of it is refused as unknown.
        if rest != text:
            text, scale = rest, fraction
            break
    return scale, re.sub(r"[\s*^.·]", "", text)


def _units_error(label: str, units: str | None, option: str, examples: str) -> InputError:
    """Return the error for units that are unknown or absent."""
    if units:
        return InputError(f"{label} has unknown units, '{units}'. Those that {option} takes are {examples}.")
    return InputError(f"{label} has no units. State them with {option} ({examples}).")


def to_celsius(units: str | None, label: str) -> tuple[float, float]:
    """Return the factor and offset that convert these units to °C, or raise `InputError`."""
    scale, text = _split_scale(units)
    word = re.sub(r"^(degrees?|degs?|grados?)?[°o]?", "", text).removesuffix("°")
    if text and not word and scale != 1:
        word = "c"  # "décimas de grado"
    for (factor, offset), spellings in _TEMPERATURE.items():
        if word in spellings:
            return factor * scale, offset
    raise _units_error(label, units, "--temperature-units", "C, K, F or '0.1 C'")


def to_millimetres(units: str | None, label: str) -> tuple[float, float | None]:
    """Return the factor to mm and, for a rate, the minutes that it is per. Raise `InputError` if unknown."""
    scale, text = _split_scale(units)
    for amount, factor in _MILLIMETRES.items():
        for spelling in (amount, f"{amount}s") if len(amount) > 3 else (amount,):
            if text == spelling:
                return factor * scale, None
            for period, length in _MINUTES.items():
                if text in (f"{spelling}/{period}", f"{spelling}{period}-1"):
                    return factor * scale, length
    raise _units_error(label, units, "--rain-units", "mm, m, in, '0.1 mm', mm/day or 'kg m-2 s-1'")
