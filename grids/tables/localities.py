"""Grouping of a survey table's rows into localities, each with its surveys over the years."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.numbers import is_blank
from grids.tables.points import NAME_TITLES, BadCell, PointTable, title_words
from grids.tables.surveys import Period, Survey, SurveyRow, house_counts, read_survey_rows

# Beside a column of localities, a plain "nombre" is more likely a person's.
LOCALITY_TITLES = (("paraje",), NAME_TITLES[2], NAME_TITLES[1], NAME_TITLES[0])
# Each year's team takes its position at another house.
SAME_PLACE_KM = 2
KM_PER_DEGREE = 111.2
DISTRICT_TITLES = ("departamento", "depto", "dpto", "distrito", "partido", "department", "district")
# Rows this close in time may be parts of one survey.
SAME_SURVEY_DAYS = 31
# A team that sprays as it goes may inspect the remaining houses a few days later.
DAYS_AFTER_SPRAY = 7
SIMILAR_SPELLING = 0.8
MOST_NEIGHBOURS = 20
_SMALL_WORDS = {"el", "la", "los", "las", "de", "del", "paraje", "pje"}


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
    look_alikes: tuple[int, ...] = ()  # the main rows of nearby localities with a similar name

    @property
    def latest(self) -> Survey | None:
        return self.surveys[-1] if self.surveys else None


def _km_between(points: PointTable, one: int, other: int) -> float:
    """Return the distance between two nearby rows."""
    east = (points.lon[one] - points.lon[other]) * math.cos(math.radians(points.lat[one]))
    return KM_PER_DEGREE * math.hypot(east, points.lat[one] - points.lat[other])


def stated_districts(points: PointTable) -> list[str]:
    """Return the district that each row names, normalised, or "" if it names none."""
    titles = list(map(title_words, points.table.header))
    column = next((titles.index(title) for title in DISTRICT_TITLES if title in titles), None)
    if column is None:
        return [""] * len(points.names)
    points.read_as[column] = "district"
    return ["" if is_blank(cell) else normalize_name(cell) for cell in points.table.column(column)]


def _split_by_position(points: PointTable, rows: list[int], districts: Sequence[str]) -> list[list[int]]:
    """Return the rows of one name as a group for each place, with a row that has a position first.

    Rows of different districts are never together. A row without a position joins the only place that
    it can be of, or else stands alone.
    """
    groups: list[list[int]] = []
    unsettled = []
    for row in sorted(rows, key=lambda row: (math.isnan(points.lat[row]), row)):
        possible = [one for one in groups if len({districts[its] for its in (row, *one)} - {""}) <= 1]
        if not math.isnan(points.lat[row]):
            possible = [one for one in possible if _km_between(points, one[0], row) <= SAME_PLACE_KM][:1]
        if len(possible) > 1:
            unsettled.append([row])
        elif possible:
            possible[0].append(row)
        else:
            groups.append([row])
    return [*groups, *unsettled]


def _totals(points: PointTable) -> set[int]:
    """Return the table's totals: rows so named, and those of no place that add up the rows on one side."""
    totals, counts = set(filter(points.is_total, range(len(points.names)))), house_counts(points)
    placed = {normalize_name(points.names[row]) for row in np.flatnonzero(~np.isnan(points.lat))} - {""}
    for rows in (sorted(counts), sorted(counts, reverse=True)):
        inspected = infested = 0
        parts_until = {(0, 0): 0}  # by the running sums
        for row in (row for row in rows if row not in totals):
            start = parts_until.get((inspected - counts[row][0], infested - counts[row][1]), len(counts))
            is_unplaced = math.isnan(points.lat[row]) and normalize_name(points.names[row]) not in placed
            # With no house infested, one number would have to agree, which it may by chance.
            if is_unplaced and counts[row][1] and start < len(parts_until) - 2:
                totals.add(row)
            else:
                inspected, infested = inspected + counts[row][0], infested + counts[row][1]
                parts_until[inspected, infested] = len(parts_until)
    return totals


def _rows_above(points: PointTable, totals: set[int]) -> dict[int, int]:
    """Return, for each row that may be the rest of a merged cell, the row that it would continue.

    Such a row has no name, and either no position or one near that row's.
    """
    continued, above = {}, None
    for row, name in enumerate(points.names):
        if row in totals:
            above = None
        elif name or above is None:
            above = row if name or not math.isnan(points.lat[row]) else None
        elif _km_between(points, above, row) > SAME_PLACE_KM:  # never so without a position
            above = row
        elif points.names[above] or math.isnan(points.lat[row]):
            continued[row] = above
    return continued


def _by_name(points: PointTable, left_out: set[int]) -> list[list[int]]:
    """Return the rows of each name. Rows with no name go together only at one position."""
    by_name: dict[object, list[int]] = defaultdict(list)
    for row, name in enumerate(points.names):
        if row not in left_out:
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


def _groups(points: PointTable, named: list[list[int]]) -> Iterator[tuple[list[int], bool]]:
    """Yield each locality's rows, and whether another locality has its name."""
    districts = stated_districts(points)
    for rows in named:
        groups = _split_by_position(points, rows, districts)
        yield from ((group, len(groups) > 1) for group in groups)


def _may_be_one_survey(one: Period | None, other: Period | None, sprays: Sequence[Period]) -> bool:
    """Return whether two dates overlap, or have middles close together and no spray between them."""
    if one is None or other is None or one.overlaps(other):
        return True
    before, after = sorted((one, other))
    days_apart = ((after.first - before.first).days + (after.last - before.last).days) / 2
    return days_apart <= SAME_SURVEY_DAYS and not any(
        before.last <= spray.first and (after.first - spray.last).days >= DAYS_AFTER_SPRAY for spray in sprays
    )


def _usable_surveys(points: PointTable, said: dict[int, SurveyRow]) -> tuple[dict[int, Survey], set[int]]:
    """Return a locality's surveys by row, and the rows that only repeat another. Mark those that clash."""
    surveys = {row: one.survey for row, one in sorted(said.items()) if one.survey}
    sprays = [one.spray for one in said.values() if one.spray]
    copies, clashing = set(), set()

    def mark(row: int, other: int, is_copy: bool) -> None:
        line = str(points.table.rows[other][0])
        points.bad_cells.setdefault(row, [BadCell("", line, "no_copy" if is_copy else "own_date")])

    for (first, one), (second, other) in combinations(surveys.items(), 2):
        if first in copies or second in copies:
            continue
        if points.table.rows[first][1] == points.table.rows[second][1]:
            copies.add(second)
            mark(second, first, is_copy=True)
        elif _may_be_one_survey(one.when, other.when, sprays):
            clashing |= {first, second}
            mark(first, second, is_copy=False)
            mark(second, first, is_copy=False)
    return {row: one for row, one in surveys.items() if row not in copies | clashing}, copies


def _may_be_newer(bad: SurveyRow, has_bad_spray: bool, latest: Survey | None) -> bool:
    """Return whether a bad row may tell of the latest usable survey, or of a survey or a spray since."""
    if has_bad_spray or bad.when is None or latest is None or latest.when is None:
        return True
    return bad.when.last >= latest.when.first or _may_be_one_survey(bad.when, latest.when, ())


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


def _is_abbreviation(one: str, other: str) -> bool:
    """Return whether the shorter word has the other's initial, and only its letters in their order."""
    short, long = sorted((one, other), key=len)
    letters = iter(long)
    return short[0] == long[0] and all(letter in letters for letter in short)


def are_similar(one: str, other: str) -> bool:
    """Return whether a name may be another one misspelt, abbreviated or with words left out."""
    few, many = sorted(
        (
            [word for word in normalize_name(name).split() if word not in _SMALL_WORDS]
            for name in (one, other)
        ),
        key=len,
    )
    return (
        all(any(_is_abbreviation(word, its) for its in many) for word in few)
        or SequenceMatcher(None, "".join(few), "".join(many)).ratio() >= SIMILAR_SPELLING
    )


def _with_look_alikes(points: PointTable, localities: list[Locality]) -> list[Locality]:
    """Return the localities, each with those within `SAME_PLACE_KM` whose names are similar."""
    from scipy.spatial import KDTree  # slow to load

    rows = [one.main_row for one in localities if not math.isnan(one.lat)]
    if len(rows) < 2:
        return localities
    lat, lon = np.radians(points.lat[rows]), np.radians(points.lon[rows])
    on_globe = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    reach = math.radians(SAME_PLACE_KM / KM_PER_DEGREE)
    _, nearest = KDTree(on_globe).query(on_globe, MOST_NEIGHBOURS, distance_upper_bound=reach)
    alike: dict[int, set[int]] = defaultdict(set)
    for row, near in zip(rows, np.asarray(nearest).tolist(), strict=True):
        for other in (rows[at] for at in near if at < len(rows)):
            if other != row and are_similar(points.names[row], points.names[other]):
                alike[row].add(other)
                alike[other].add(row)
    return [replace(one, look_alikes=tuple(sorted(alike[one.main_row]))) for one in localities]


def read_localities(points: PointTable, today: dt.date) -> list[Locality]:
    """Return the localities in the order of their first rows, and note the bad rows in `points`.

    Rows are of one locality if they have its name and district and lie within `SAME_PLACE_KM` of its first.
    The table's own totals are in none. A row that may continue the one above puts that locality in doubt.
    """
    points.read_names(LOCALITY_TITLES)
    totals = _totals(points)
    rows_above = _rows_above(points, totals)
    named = _by_name(points, totals | set(rows_above))
    for rows in named:
        _mark_mistyped_positions(points, rows)
    said = read_survey_rows(points, today)
    for row in totals:
        points.bad_cells.pop(row, None)
    continuations = defaultdict(list)
    for row, above in rows_above.items():
        if row in points.bad_cells or any(said[row]):
            line = str(points.table.rows[above][0])
            points.bad_cells.setdefault(row, []).append(BadCell("", line, "own_name"))
            continuations[above].append(row)
    found = []
    for rows, has_namesake in _groups(points, named):
        one = _locality(points, {row: said[row] for row in rows}, has_namesake)
        if nameless := [its for row in rows for its in continuations[row]]:
            one = replace(one, rows=tuple(sorted((*rows, *nameless))), is_in_doubt=True)
        found.append(one)
    if points.names and not found:
        raise InputError(f"{points.table.name} has only rows of totals, and no locality.")
    return _with_look_alikes(points, sorted(found, key=lambda one: one.rows))
