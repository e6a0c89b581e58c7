"""Word what was read from a user's list of places, and what could not be."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from grids.tables.localities import SAME_PLACE_KM, Locality
from grids.tables.points import BadCell, Expected, PointTable
from regionalsim.core.words import Text, text

EXPECTED: dict[Expected, Text] = {
    "lat": text("points.expected.lat"),
    "lon": text("points.expected.lon"),
    "date": text("points.expected.date"),
    "dose date": text("points.expected.dose_date"),
    "unread": text("points.expected.unread"),
    "count": text("points.expected.count"),
    "share": text("points.expected.share"),
    "drug": text("points.expected.drug"),
    "same_year": text("points.expected.same_year"),
}
LONGEST_QUOTE = 40


def bad_cell_text(bad: BadCell) -> Text:
    """Return the sentence that says why a cell could not be used."""
    if bad.expected == "row":
        return text("points.long_row")
    if bad.expected == "filled":
        return text("points.blank_cell", title=bad.title)
    if bad.expected == "past_date":
        return text("points.future_date", cell=bad.text[:LONGEST_QUOTE], title=bad.title)
    if bad.expected == "within_inspected":
        return text("points.over_inspected", cell=bad.text[:LONGEST_QUOTE].removesuffix(".0"))
    if bad.expected == "within_houses":
        return text("points.over_houses", cell=bad.text[:LONGEST_QUOTE].removesuffix(".0"))
    if bad.expected == "same_position":
        return text("points.mistyped_position", position=bad.text)
    if bad.expected == "no_copy":
        return text("points.copied_row", line=bad.text)
    if bad.expected == "own_date":
        return text("points.clashing_row", line=bad.text)
    if bad.expected == "own_name":
        return text("points.nameless_row", line=bad.text)
    return text(
        "points.bad_cell", cell=bad.text[:LONGEST_QUOTE], title=bad.title, what=EXPECTED[bad.expected]
    )


def receipt(points: PointTable) -> Iterator[str]:
    """Yield lines for the user on the rows and columns that were read, and on each bad cell."""
    table = points.table
    used = ", ".join(f"'{table.header[at]}' as {meaning}" for at, meaning in sorted(points.read_as.items()))
    yield f"{table.name}: {len(table.rows):,} rows. Read {used}."
    if unused := [
        f"'{title}'" for at, title in enumerate(table.header) if title and at not in points.read_as
    ]:
        yield f"Not used: {', '.join(unused)}."
    lines = points.lines
    for row, cells in sorted(points.bad_cells.items()):
        sentences = " ".join(bad_cell_text(one).en for one in cells)
        yield f"Warning: line {lines[row]} ({points.names[row]}): {sentences}"


def look_alike_texts(points: PointTable, localities: Sequence[Locality]) -> Iterator[Text]:
    """Yield a sentence on each pair of nearby, similar names that any of these localities is in."""
    pairs = {tuple(sorted((one.main_row, other))) for one in localities for other in one.look_alikes}
    for first, second in sorted(pairs):
        yield text(
            "survey.look_alikes",
            name=points.names[first],
            line=str(points.table.rows[first][0]),
            other=points.names[second],
            other_line=str(points.table.rows[second][0]),
            km=str(SAME_PLACE_KM),
        )


def locality_receipt(points: PointTable, localities: Sequence[Locality]) -> Iterator[str]:
    """Yield the receipt of a survey table, and lines on how its rows were grouped."""
    yield from receipt(points)
    yield f"Localities: {len(localities):,}, with {sum(len(one.surveys) for one in localities):,} surveys."
    lines = points.lines
    if unused := sorted(set(range(len(lines))).difference(*(one.rows for one in localities))):
        yield f"Lines left out as totals or as empty: {', '.join(str(lines[row]) for row in unused)}."
    if twins := [f"{one.name} (line {lines[one.main_row]})" for one in localities if one.has_namesake]:
        yield (
            f"Taken as different localities, not being in one district and within {SAME_PLACE_KM} km: "
            f"{', '.join(twins)}."
        )
    placed = (row for one in localities if not math.isnan(one.lat) for row in one.rows)
    if joined := [str(lines[row]) for row in placed if points.names[row] and math.isnan(points.lat[row])]:
        yield f"Lines without a position, joined to the only locality of their name: {', '.join(joined)}."
    yield from (f"Warning: {one.en}" for one in look_alike_texts(points, localities))
    by_position = defaultdict(list)
    for one in (one for one in localities if not math.isnan(one.lat)):
        by_position[round(one.lat, 3), round(one.lon, 3)].append(f"{one.name} (line {lines[one.main_row]})")
    if shared := [" and ".join(names) for names in by_position.values() if len(names) > 1]:
        yield f"Warning: names at one position, taken as different localities: {'; '.join(shared)}."
