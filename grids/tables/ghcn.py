"""Reading of GHCN-Daily's own files, in which each line is of one element, such as the maximum or the rain.

A station's CSV file has a line for each day and element, and its `.dly` file one for each month and element.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from grids.errors import InputError
from grids.tables.cells import MAX_TITLE_ROWS, Table, decode_text
from grids.tables.compressed import read_table_bytes

UNITS = {"TMIN": "0.1 C", "TMAX": "0.1 C", "TAVG": "0.1 C", "PRCP": "0.1 mm"}
_STATION, _ELEMENT = r"([A-Z]{2}[A-Z\d]{9})", r"([A-Z][A-Z\d*]{3})"
_DAY_LINE = re.compile(rf"{_STATION},(\d{{8}}),{_ELEMENT},([^,]*),([^,]?),([^,]?),.*")
_MONTH_LINE = re.compile(rf"{_STATION}(\d{{6}}){_ELEMENT}((?:[ \d-]{{5}}...){{31}})")
_HEADER = re.compile(r"(?i)\w+,\w+,element,.*")
MONTH_LINE_LENGTH, DAY_LENGTH, ABSENT = 269, 8, "-9999"


def _entries(line: str) -> Iterator[tuple[str, ...]]:
    """Yield each day's station, date, element, value, measurement flag and quality flag.

    Nothing is yielded for a line of neither layout.
    """
    if match := _DAY_LINE.fullmatch(line):
        yield match.groups()
    elif match := _MONTH_LINE.fullmatch(line.ljust(MONTH_LINE_LENGTH)):
        station, month, element, days = match.groups()
        for day, start in enumerate(range(0, len(days), DAY_LENGTH), 1):
            value, flags = days[start : start + 5].strip(), days[start + 5 : start + 7]
            yield station, f"{month}{day:02}", element, value, *flags


def ghcn_table(path: Path) -> Table | None:
    """Return a GHCN file as a table with a column for each element, or None if it is another kind of file.

    Each row has one value, so a date may have several rows.
    """
    text = decode_text(read_table_bytes(path)).replace('"', "")
    lines = [
        (number, re.sub(r" *[,;\t] *", ",", line).rstrip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(" ,;\t\x1a")
    ]
    lines = [(number, line) for number, line in lines if not _HEADER.fullmatch(line)]
    first = next((at for at, (_, line) in enumerate(lines[:MAX_TITLE_ROWS]) if any(_entries(line))), None)
    if first is None:
        return None
    titles = {number for number, line in lines[:first] if not re.match(_STATION, line)}
    lines = [(number, line) for number, line in lines if number not in titles]
    # Under a header of its own, a table's third cell may be a name such as AZUL.
    if titles and not any(entry[2] in UNITS for _, line in lines for entry in _entries(line)):
        return None
    entries: list[tuple[int, tuple[str, ...]]] = []
    for number, line in lines:
        if not (found := list(_entries(line))):
            raise InputError(f"{path.name}, line {number}: it is not one of GHCN's lines, as the others are.")
        entries += [(number, entry) for entry in found]
    if len(stations := sorted({station for _, (station, *_) in entries})) > 1:
        raise InputError(
            f"{path.name} has {len(stations):,} stations, such as {stations[0]} and {stations[1]}; "
            "give the lines of one."
        )
    elements = sorted(UNITS.keys() & {element for _, (_, _, element, *_) in entries})
    if not elements:
        raise InputError(f"{path.name} has none of GHCN's elements {', '.join(UNITS)}.")
    header = [f"{element} ({UNITS[element]})" for element in elements]
    rows = []
    for number, (_, date, element, value, *flags) in entries:
        if element in UNITS and value != ABSENT:  # which also pads the short months
            cells = [""] * (2 * len(elements))
            cells[elements.index(element) :: len(elements)] = value, ",".join(flags)
            rows.append((number, [f"{date[:4]}-{date[4:6]}-{date[6:]}", *cells]))
    return Table(path.name, ["DATE", *header, *(f"{title}_ATTRIBUTES" for title in header)], rows)
