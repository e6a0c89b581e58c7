"""Reading of a user's list of places: a table or a vector file with a name and a position on each row.

A cell that cannot be read is noted against its row, and stops no other.
"""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
import shapely

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.codes import PROVINCE_TITLES, in_another_province
from grids.space.grid import Array
from grids.space.layers import is_vector
from grids.space.vectors import read_point_features
from grids.tables.cells import cell_text, read_table
from grids.tables.coordinates import Axis, parse_degrees
from grids.tables.dates import CHOICE, DateOrder, possible_dates
from grids.tables.numbers import is_blank
from grids.tables.table import Table

MAX_POINTS = 50_000
TITLES = {
    "lat": ("lat", "latitude", "latitud", "decimallatitude"),
    "lon": ("lon", "long", "lng", "longitude", "longitud", "decimallongitude"),
}
# In order of preference, since a table may name both the place and its owner or its town.
NAME_TITLES = (
    (
        "establecimiento",
        "campo",
        "estancia",
        "farm",
        "paraje",
        "nombre establecimiento",
        "nombre campo",
        "farm name",
    ),
    ("name", "nombre", "lugar", "place", "sitio", "site"),
    ("localidad", "locality", "village", "comunidad", "community", "pueblo"),
)
# A vector file's own columns of coordinates may be rounded, but no further than this from its points.
AGREEING_DEGREES = 0.01
_TOTAL = re.compile(r"\b(sub ?)?total(es|s)?( general)?\b")
Value = TypeVar("Value")
SurveyRule = Literal[
    "filled",
    "past_date",
    "same_year",
    "same_position",
    "within_inspected",
    "within_houses",
    "no_copy",
    "own_date",
    "own_name",
]
Expected = (
    Literal["lat", "lon", "date", "dose date", "count", "share", "drug", "unread", "row", "province"]
    | SurveyRule
)


class BadCell(NamedTuple):
    """A cell that could not be read, and what it should have held."""

    title: str
    text: str
    expected: Expected


def title_words(title: str) -> str:
    """Return a column's title for matching: normalised, without anything in brackets or small words."""
    words = normalize_name(title.partition("(")[0].partition("[")[0]).split()
    return " ".join(word for word in words if word not in ("de", "del", "of", "la", "el", "the", "n", "nro"))


@dataclass
class PointTable:
    """A file's rows, with the cells found bad so far and the columns that have been read."""

    table: Table
    date_order: DateOrder | None = None
    bad_cells: dict[int, list[BadCell]] = field(default_factory=dict)  # by position among the rows
    read_as: dict[int, str] = field(default_factory=dict)  # what each column was taken for, by position
    names: list[str] = field(default_factory=list)
    lat: Array = field(default_factory=lambda: np.empty(0))  # NaN on a row without a usable position
    lon: Array = field(default_factory=lambda: np.empty(0))

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file, or its number among a vector file's features."""
        return [line for line, _ in self.table.rows]

    def column(self, meaning: str, titles: Collection[str]) -> int | None:
        """Return the position of the one column with any of these `title_words`, or None if there is none."""
        found = [at for at, title in enumerate(self.table.header) if title_words(title) in titles]
        return self.only_column(meaning, found)

    def only_column(self, meaning: str, found: list[int]) -> int | None:
        """Return the one position in `found` and note its meaning, or None if it is empty."""
        self.read_as |= dict.fromkeys(found, meaning)
        return self.table.only_column(f"the {meaning}", found, "Rename all but one.")

    def read_names(self, name_titles: Sequence[Collection[str]]) -> None:
        """Take each row's name from the first column with one of these sets of titles that is filled."""
        self.read_as = {at: meaning for at, meaning in self.read_as.items() if meaning != "name"}
        self.names = [""] * len(self.table.rows)
        for titles in name_titles:
            if not all(self.names) and (column := self.column("name", titles)) is not None:
                cells = self.table.column(column)
                self.names = [
                    name or " ".join(cell_text(cell).split())
                    for name, cell in zip(self.names, cells, strict=True)
                ]
        if "name" not in self.read_as.values():
            raise InputError(f"{self.table.name} has no column of names, such as 'nombre' or 'name'.")

    def is_total(self, row: int) -> bool:
        """Return whether a row is one of the table's own totals, by its name or its first filled cell."""
        name = normalize_name(self.names[row])
        if not np.isnan(self.lat[row]):
            return bool(_TOTAL.fullmatch(name))
        first = next((cell for cell in self.table.rows[row][1] if not is_blank(cell)), "")
        return bool(_TOTAL.search(name) if name else _TOTAL.match(normalize_name(first)))

    def without_totals(self) -> Self:
        """Return the list without its rows of totals, or raise `InputError` if it has no others."""
        is_place = [not self.is_total(row) for row in range(len(self.names))]
        if not (kept := np.flatnonzero(is_place).tolist()):
            raise InputError(f"{self.table.name} has no place, apart from any rows of totals.")
        return replace(
            self,
            table=self.table.filter_rows(is_place, "a total"),
            bad_cells={new: self.bad_cells[old] for new, old in enumerate(kept) if old in self.bad_cells},
            names=[self.names[row] for row in kept],
            lat=self.lat[kept],
            lon=self.lon[kept],
        )

    def mark_bad(self, row: int, column: int, expected: Expected) -> None:
        """Note that a row's cell does not hold what is expected."""
        cells = self.table.rows[row][1]
        text = str(cells[column]) if column < len(cells) else ""
        self.bad_cells.setdefault(row, []).append(BadCell(self.table.header[column], text, expected))

    def parsed(
        self, column: int | None, parse: Callable[[Any], Value], expected: Expected
    ) -> list[Value | None]:
        """Return a column's parsed cells. A blank is None, and so is one that `parse` refuses."""
        values: list[Value | None] = [None] * len(self.table.rows)
        for row, cell in enumerate([] if column is None else self.table.column(column)):
            try:
                values[row] = None if is_blank(cell) else parse(cell)
            except ValueError:
                self.mark_bad(row, column or 0, expected)
        return values

    def date_parser(self, cells: Sequence[Any]) -> Callable[[Any], dt.date]:
        """Return a function that reads any of these cells as a date, with day and month in their one order.

        A Spanish table has the day first, and is refused if only the month can be. Any other is refused
        unless its cells show the order.
        """
        readings = [found for cell in cells if (found := possible_dates(cell))]
        orders = [order for order in ("dmy", "mdy") if all(order in found for found in readings)]
        # Cells such as 05/04/2026 can be read both ways.
        is_open = any(len({found.get("dmy"), found.get("mdy")} - {None}) == 2 for found in readings)
        is_settled = orders != ["mdy"] if self.is_spanish else len(orders) == 1
        if is_open and not is_settled and not self.date_order:
            raise InputError(
                f"{self.table.name}: the dates may have the day or the month first. Use {CHOICE}."
            )
        order: str = self.date_order or (orders[0] if orders else "dmy")

        def parse(cell: Any) -> dt.date:
            if (date := possible_dates(cell).get(order)) is None:
                raise ValueError(cell)
            return date

        return parse

    @property
    def is_spanish(self) -> bool:
        """Whether any of the titles shows the table to be in Spanish."""
        words = {word for title in self.table.header for word in normalize_name(title).split()}
        return bool(
            words
            & {"latitud", "nombre", "fecha", "localidad", "destete", "establecimiento", "paraje", "evaluadas"}
        )


def _position_columns(header: list[str]) -> set[str]:
    """Return which of "lat" and "lon" the header has a column for."""
    return {axis for axis, titles in TITLES.items() if any(title_words(title) in titles for title in header)}


def _from_features(path: Path) -> tuple[Table, Array, Array]:
    """Return a vector file's attributes as a table, and the latitude and longitude of its single points."""
    features = read_point_features(path, MAX_POINTS + 1)
    shapes = features.geometry.to_numpy()
    points = np.where(shapely.get_num_geometries(shapes) == 1, shapely.get_geometry(shapes, 0), None)
    return Table.of_features(path.name, features), shapely.get_y(points), shapely.get_x(points)


def _read_axis(points: PointTable, axis: Axis, drawn: Array | None) -> Array:
    """Return each row's latitude or longitude, from its cell or from the `drawn` point, which must agree."""
    column = points.column({"lat": "latitude", "lon": "longitude"}[axis], TITLES[axis])
    written = np.array(points.parsed(column, partial(parse_degrees, axis=axis), axis), "f8")
    if drawn is None:
        return written
    disagrees = abs(written - drawn) > AGREEING_DEGREES
    for row in np.flatnonzero(disagrees).tolist():
        points.mark_bad(row, column or 0, axis)
    return np.where(disagrees, np.nan, drawn)


def _check_provinces(points: PointTable) -> None:
    """Take its position from each row that lies in another province than the one it names."""
    titles = [title_words(title) for title in points.table.header]
    if (
        column := next((at for at, title in enumerate(titles) if title in PROVINCE_TITLES), None)
    ) is not None:
        points.read_as[column] = "province"
        for row in np.flatnonzero(in_another_province(points.table.column(column), points.lat, points.lon)):
            points.mark_bad(int(row), column, "province")
            points.lat[row] = points.lon[row] = np.nan


def read_points(
    path: Path, date_order: DateOrder | None = None, name_titles: Sequence[Collection[str]] = NAME_TITLES
) -> PointTable:
    """Return the places in a table or a vector file, or raise `InputError` if it cannot be read at all."""
    lat = lon = None
    if path.exists() and is_vector(path):
        table, lat, lon = _from_features(path)
    else:
        table = read_table(
            path,
            lambda header: len(_position_columns(header)) == 2,
            "a latitude and a longitude.",
            every_row=True,
        )
    if len(table.rows) > MAX_POINTS:
        raise InputError(f"{path.name} has over {MAX_POINTS:,} places, which is the limit.")
    points = PointTable(table, date_order)
    points.lat, points.lon = _read_axis(points, "lat", lat), _read_axis(points, "lon", lon)
    for row, (_, cells) in enumerate(table.rows):
        if any(cell != "" for cell in cells[len(table.header) :]):  # so the others are under the wrong titles
            points.bad_cells[row], points.lat[row] = [BadCell("", "", "row")], np.nan
    unusable = np.isnan(points.lat) | np.isnan(points.lon)
    points.lat[unusable] = points.lon[unusable] = np.nan
    _check_provinces(points)
    points.read_names(name_titles)
    return points
