"""Units in their usual spellings, to °C and mm."""

import re

from grids.errors import InputError
from grids.weather.reading.field import DAY, HOUR

_TEMPERATURE = {
    (1.0, 0.0): ("c", "celsius", "centigrade", "centigrados"),
    (1.0, -273.15): ("k", "kelvin", "kelvins"),
    (5 / 9, -160 / 9): ("f", "fahrenheit"),
}
_MILLIMETRES = {
    **dict.fromkeys(("mm", "millimeter", "millimetre", "milimetro", "kgm-2", "kg/m2", "l/m2"), 1.0),
    "cm": 10.0,
    **dict.fromkeys(("m", "meter", "metre", "mofwaterequivalent", "mofwater"), 1000.0),
    **dict.fromkeys(("in", "inch", "inche"), 25.4),
}
_MINUTES = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour", "hora"), float(HOUR)),
    **dict.fromkeys(("d", "day", "dia", "día", "24h"), float(DAY)),
}


def _compact(units: str) -> str:
    text = units.lower().translate(str.maketrans("⁻¹²−", "-12-")).replace(" per ", "/")
    return re.sub(r"[\s_*^.·()\[\]{}]", "", text)


def _refusal(label: str, units: str | None, option: str, examples: str) -> InputError:
    problem = f"has unknown units, '{units}'" if units else "has no units"
    return InputError(f"{label} {problem}. State them with {option} ({examples}).")


def to_celsius(units: str | None, label: str) -> tuple[float, float]:
    """The factor and the offset."""
    word = re.sub(r"^(degrees?|deg|grados?|[°º˚])", "", _compact(units or "").replace("℃", "c"))
    for conversion, spellings in _TEMPERATURE.items():
        if word in spellings:
            return conversion
    raise _refusal(label, units, "--temperature-units", "C, K or F")


def to_millimetres(units: str | None, label: str) -> tuple[float, float | None]:
    """The factor and, if the units are a rate, the minutes that it is per."""
    text = _compact(units or "")
    for amount, factor in _MILLIMETRES.items():
        for spelling in (amount, f"{amount}s") if len(amount) > 3 else (amount,):
            if text == spelling:
                return factor, None
            for period, length in _MINUTES.items():
                if text in (f"{spelling}/{period}", f"{spelling}{period}-1"):
                    return factor, length
    raise _refusal(label, units, "--rain-units", "mm, m, in, mm/day or 'kg m-2 s-1'")
