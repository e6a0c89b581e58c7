"""Word what was read from a user's list of places, and what could not be."""

from collections.abc import Iterator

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
}
LONGEST_QUOTE = 40


def bad_cell_text(bad: BadCell) -> Text:
    """Return the sentence that says why a cell could not be used."""
    if bad.expected == "row":
        return text("points.long_row")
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
