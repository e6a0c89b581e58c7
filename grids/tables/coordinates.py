"""Reading of one latitude or longitude, in decimal degrees or in degrees, minutes and seconds."""

import re
from typing import Any, Literal

Axis = Literal["lat", "lon"]
LIMITS: dict[Axis, int] = {"lat": 90, "lon": 180}
HEMISPHERES: dict[Axis, dict[str, int]] = {
    "lat": dict.fromkeys(("n", "norte", "north"), 1) | dict.fromkeys(("s", "sur", "sud", "south"), -1),
    "lon": dict.fromkeys(("e", "este", "east"), 1) | dict.fromkeys(("o", "oeste", "w", "west"), -1),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[a-z]*)\s*(?P<sign>[-+]?)\s*(?P<degrees>{_NUMBER})\s*[°º˚]?"
    rf"(?:(?<=[°º˚\s])\s*(?P<minutes>{_NUMBER})\s*['′’´]?"
    rf"(?:(?<=['′’´\s])\s*(?P<seconds>{_NUMBER})\s*(?:[\"″”]|['′’´]{{2}})?)?)?"
    r"\s*(?P<after>[a-z]*)"
)


def parse_degrees(cell: Any, axis: Axis) -> float:
    """Return a cell's signed decimal degrees, or raise `ValueError`. No sign is ever guessed."""
    text = f"{cell:.10f}" if isinstance(cell, float) else re.sub("[−–]", "-", str(cell)).strip().lower()
    if not (match := _ANGLE.fullmatch(" ".join(text.replace(":", " ").split()))):
        raise ValueError(text)
    parts = [match[part].replace(",", ".") for part in ("degrees", "minutes", "seconds") if match[part]]
    # Only the last part may have decimals.
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError(text)
    degrees = sum(float(part) / 60**position for position, part in enumerate(parts))
    sign = -1 if match["sign"] == "-" else 1
    if letters := match["before"] + match["after"]:
        hemisphere = HEMISPHERES[axis].get(letters)
        if hemisphere is None or (match["sign"] and hemisphere != sign):
            raise ValueError(text)
        sign = hemisphere
    if degrees > LIMITS[axis]:
        raise ValueError(text)
    return sign * degrees
