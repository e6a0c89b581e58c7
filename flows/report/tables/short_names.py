"""Give the GeoPackage's fields names that a shapefile can hold, and list what each means."""

from collections.abc import Iterable

LONGEST_NAME = 10  # in a shapefile
TOPIC_LETTERS = 3


def _abbreviated(key: str, length: int) -> str:
    """Return a key in at most `length` characters. Its numbers stay whole, and its words share the rest."""
    parts = key.split("_")
    words, digits = [one for one in parts if not one.isdecimal()], "".join(filter(str.isdecimal, parts))
    short, room = "", length - len(digits)
    for done, word in enumerate(words):
        short += word[: (room - len(short)) // (len(words) - done)]
    return short + digits


def short_names(fields: Iterable[tuple[str, str]]) -> list[str]:
    """Return a unique short name for each pair of a topic, which may be "", and a column's key."""
    names: list[str] = []
    for topic, key in fields:
        prefix = f"{_abbreviated(topic, TOPIC_LETTERS)}_" if topic else ""
        room = LONGEST_NAME - len(prefix)
        name = usual = prefix + (key if len(key) <= room else _abbreviated(key, room))
        number = 1
        while name in names:
            number += 1
            name = f"{usual[: LONGEST_NAME - 1 - len(str(number))]}_{number}"
        names.append(name)
    return names
