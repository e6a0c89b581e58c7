"""Grouping of a survey table's rows into localities, each with its surveys over the years."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from grids.names import normalize_name
from grids.tables.points import NAME_TITLES, BadCell, PointTable
from grids.tables.surveys import Period, Survey, SurveyRow, read_survey_rows

# Beside a column of localities, a plain "nombre" is more likely a person's.
LOCALITY_TITLES = (("paraje",), NAME_TITLES[2], NAME_TITLES[1], NAME_TITLES[0])
# Each year's team takes its position at another house.
SAME_PLACE_KM = 2
KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class Locality:
    """A village or a group of houses, with all that the table says of it."""

    name: str
    rows: tuple[int, ...]  # its positions among the table's rows
    main_row: int  # the first with a position, or else the first
    lat: float  # NaN if it has no position
    lon: float
    surveys: tuple[Survey, ...]  # the oldest first
    survey_rows: tuple[int, ...]  # the row of each
    houses: int | None
    last_spray: Period | None
    is_in_doubt: bool  # a row that could not be used may be newer than its latest survey
    has_namesake: bool

    @property
    def latest(self) -> Survey | None:
        return self.surveys[-1] if self.surveys else None


def _km_between(points: PointTable, one: int, other: int) -> float:
    """Return the distance between two nearby rows."""
    east = (points.lon[one] - points.lon[other]) * math.cos(math.radians(points.lat[one]))
    return KM_PER_DEGREE * math.hypot(east, points.lat[one] - points.lat[other])


def _split_by_position(points: PointTable, rows: list[int]) -> list[list[int]]:
    """Return the rows of one name as a group for each place, with a row that has a position first.

    Rows without a position join the only place of that name, or else stand alone.
    """
    groups: list[list[int]] = []
    unplaced = []
    for row in rows:
        if math.isnan(points.lat[row]):
            unplaced.append(row)
        elif near := next((one for one in groups if _km_between(points, one[0], row) <= SAME_PLACE_KM), None):
            near.append(row)
        else:
            groups.append([row])
    if len(groups) <= 1:
        return [[*(groups[0] if groups else ()), *unplaced]]
    return [*groups, *([row] for row in unplaced)]


def _by_name(points: PointTable) -> list[list[int]]:
    """Return the rows of each name. Rows with no name go together only at one position."""
    by_name: dict[object, list[int]] = defaultdict(list)
    for row, name in enumerate(points.names):
        by_name[normalize_name(name) or (float(points.lat[row]), float(points.lon[row]))].append(row)
    return list(by_name.values())


def _mark_mistyped_positions(points: PointTable, rows: list[int]) -> None:
    """Mark the rows that lack a minus sign or have their axes swapped, if others of their name do not.

    Each would otherwise be another locality, and leave the real one with an older survey.
    """
    mistyped = [row for row in rows if points.lat[row] > 0 or points.lon[row] > points.lat[row]]
    if any(points.lon[row] < points.lat[row] < 0 for row in rows):
        for row in mistyped:
            position = f"{points.lat[row]:g}; {points.lon[row]:g}"
            points.bad_cells.setdefault(row, []).append(BadCell("", position, "same_position"))
            points.lat[row] = points.lon[row] = math.nan


def _groups(points: PointTable) -> Iterator[tuple[list[int], bool]]:
    """Yield each locality's rows, and whether another locality has its name."""
    for rows in _by_name(points):
        groups = _split_by_position(points, rows)
        yield from ((group, len(groups) > 1) for group in groups)


def _usable_surveys(points: PointTable, said: dict[int, SurveyRow]) -> tuple[dict[int, Survey], set[int]]:
    """Return a locality's surveys by row, and the rows that only repeat another. Mark those that clash."""
    surveys = {row: one.survey for row, one in sorted(said.items()) if one.survey}
    copies, clashing = set(), set()

    def mark(row: int, other: int, is_copy: bool) -> None:
        line = str(points.table.rows[other][0])
        points.bad_cells.setdefault(row, [BadCell("", line, "no_copy" if is_copy else "own_date")])

    for (first, one), (second, other) in combinations(surveys.items(), 2):
        if first in copies or second in copies:
            continue
        if one == other:
            copies.add(second)
            mark(second, first, is_copy=True)
        elif one.when is None or other.when is None or one.when.overlaps(other.when):
            clashing |= {first, second}
            mark(first, second, is_copy=False)
            mark(second, first, is_copy=False)
    return {row: one for row, one in surveys.items() if row not in copies | clashing}, copies


def _may_be_newer(bad: SurveyRow, has_bad_spray: bool, latest: Survey | None) -> bool:
    """Return whether a bad row may tell of a survey or a spray since the latest usable survey."""
    if has_bad_spray or bad.when is None or latest is None or latest.when is None:
        return True
    return bad.when.last >= latest.when.first


def _locality(points: PointTable, said: dict[int, SurveyRow], has_namesake: bool) -> Locality:
    """Return the locality that these rows describe."""
    by_row, copies = _usable_surveys(points, said)
    survey_rows = sorted(by_row, key=lambda row: by_row[row].when or ())
    surveys = [by_row[row] for row in survey_rows]
    latest, main = surveys[-1] if surveys else None, next(iter(said))
    spray_titles = [points.table.header[at] for at, used in points.read_as.items() if used == "last spray"]
    is_in_doubt = any(
        _may_be_newer(one, any(bad.title in spray_titles for bad in points.bad_cells[row]), latest)
        for row, one in said.items()
        if row in points.bad_cells and row not in copies
    )
    counted = sorted((one for one in said.values() if one.houses is not None), key=lambda one: one.when or ())
    houses = counted[-1].houses if counted else None
    if houses is not None and latest and houses < latest.inspected:  # an older count, since outgrown
        houses = None
    return Locality(
        name=points.names[main],
        rows=tuple(sorted(said)),
        main_row=main,
        lat=float(points.lat[main]),
        lon=float(points.lon[main]),
        surveys=tuple(surveys),
        survey_rows=tuple(survey_rows),
        houses=houses,
        last_spray=max(
            (one.spray for one in said.values() if one.spray), key=lambda one: one.last, default=None
        ),
        is_in_doubt=is_in_doubt,
        has_namesake=has_namesake,
    )


def read_localities(points: PointTable, today: dt.date) -> list[Locality]:
    """Return the localities in the order of their first rows, and note the bad rows in `points`.

    Rows are of one locality if they have its name and lie within `SAME_PLACE_KM` of its first.
    """
    points.read_names(LOCALITY_TITLES)
    for rows in _by_name(points):
        _mark_mistyped_positions(points, rows)
    said = read_survey_rows(points, today)
    found = (_locality(points, {row: said[row] for row in rows}, twin) for rows, twin in _groups(points))
    return sorted(found, key=lambda one: one.rows)
