"""Word what was read from a user's list of places, and what could not be."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from grids.receipts import Receipt
from grids.tables.localities import SAME_PLACE_KM, Locality, are_similar, stated_districts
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
    "province": text("points.expected.province"),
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


def points_receipt(points: PointTable) -> Receipt:
    """Return the receipt of a list of places."""
    table = points.table.filter_rows([not math.isnan(lat) for lat in points.lat], "no usable position")
    return table.receipt(points.read_as, f"Places with a position: {len(table.rows):,}.")


def survey_receipt(points: PointTable, localities: Sequence[Locality]) -> Receipt:
    """Return the receipt of a survey table. Its total has no houses, since an issue withholds some."""
    grouped = {row for one in localities for row in one.rows}
    table = points.table.leave_out(
        [
            "a total, or empty" if row not in grouped else "a bad row" * (row in points.bad_cells)
            for row in range(len(points.names))
        ]
    )
    surveys = sum(len(one.surveys) for one in localities)
    return table.receipt(points.read_as, f"Localities: {len(localities):,}, with {surveys:,} surveys.")


def _bad_row_warnings(points: PointTable) -> Iterator[str]:
    lines = points.lines
    for row, cells in sorted(points.bad_cells.items()):
        sentences = " ".join(bad_cell_text(one).en for one in cells)
        yield f"Warning: line {lines[row]} ({points.names[row]}): {sentences}"


def receipt(points: PointTable) -> Iterator[str]:
    """Yield lines for the user on the rows and columns that were read, and on each bad cell."""
    yield from points_receipt(points).lines()
    yield from _bad_row_warnings(points)


def district_warnings(points: PointTable, placed: Iterable[tuple[Locality, str]]) -> Iterator[str]:
    """Yield a warning for each locality that names another district than the one in which it lies."""
    stated, lines = stated_districts(points), points.lines
    for one, district in placed:
        if district and (name := stated[one.main_row]) and not are_similar(name, district):
            yield (
                f"Warning: line {lines[one.main_row]} ({one.name}) names the district '{name}', but its "
                f"position is in {district}, where it is counted."
            )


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
    yield from survey_receipt(points, localities).lines()
    yield from _bad_row_warnings(points)
    lines = points.lines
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
