"""Reading of the house surveys on the rows of a list of places."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.cells import cell_text
from grids.tables.dates import MONTHS
from grids.tables.numbers import is_blank, parse_count
from grids.tables.points import Expected, PointTable
from grids.tables.species import check_one_species
from grids.tables.survey_columns import SurveyColumn, may_change_action, survey_columns

FIRST_YEAR = 1950
NEVER = ("no", "nunca", "ninguno", "never", "sin rociar", "sin rociado")


class Period(NamedTuple):
    """The days on which something may have happened: one day, or a month or a year if no more is known."""

    first: dt.date
    last: dt.date

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last


class Survey(NamedTuple):
    """One inspection of a locality's houses."""

    when: Period | None  # None if the table has no dates
    inspected: int
    infested: int


class SurveyRow(NamedTuple):
    """What one row says. A cell that is blank or bad is None, and so is a survey with any bad cell."""

    when: Period | None
    survey: Survey | None
    houses: int | None
    spray: Period | None


def _year_or_month(cell: Any) -> Period | None:
    """Return the period of a cell such as 2024, 03/2024 or "marzo de 2024", or None if it is neither."""
    text = cell_text(cell)
    if found := re.fullmatch(r"([12])[.,]?(\d{3})([.,]0)?", text):
        year = int(found[1] + found[2])
        return Period(dt.date(year, 1, 1), dt.date(year, 12, 31))
    parts = [word for word in normalize_name(text).split() if word != "de"]
    years = [word for word in parts if re.fullmatch(r"(19|20)\d\d", word)]
    if len(parts) != 2 or len(years) != 1:
        return None
    (name,), year = set(parts) - set(years), int(years[0])
    month = MONTHS.get(name[:3]) or min(int(name), 13)  # which `date` refuses
    return Period(dt.date(year, month, 1), dt.date(year, month, calendar.monthrange(year, month)[1]))


class _SurveyReader:
    """Reads the survey columns of a table, and notes the bad cells in it."""

    def __init__(self, points: PointTable, today: dt.date) -> None:
        self.points, self.today = points, today
        self.inspected, self.infested = self._column("houses inspected"), self._column("houses infested")
        if self.inspected is None or self.infested is None:
            raise InputError(
                f"{points.table.name} needs a count of houses inspected and one of houses infested, titled "
                f"such as 'evaluadas' and 'infestadas'. It has {', '.join(points.table.header)}."
            )
        self.date, self.year = self._column("date"), self._column("year")
        self.houses, self.spray = self._column("number of houses"), self._column("last spray")
        self._refuse_unread_columns()
        check_one_species(points.table)

    def _refuse_unread_columns(self) -> None:
        """Raise `InputError` if a column that is not read holds something that may change an action."""
        table, has_dates = self.points.table, self.date is not None or self.year is not None
        if unread := [
            f"'{title}'"
            for at, title in enumerate(table.header)
            if at not in self.points.read_as and may_change_action(title, has_dates)
            if not all(map(is_blank, table.column(at)))
        ]:
            raise InputError(
                f"{table.name}: {' and '.join(unread)} would go unread, and may change what to do. Give all "
                "the infested houses under 'infestadas', the survey's date under 'fecha' and the last "
                "spray's under 'último rociado'. Then remove or rename the other columns."
            )

    def _column(self, column: SurveyColumn) -> int | None:
        return self.points.only_column(column, survey_columns(self.points.table.header, column))

    def _periods(self, column: int | None, parse_date: Callable[[Any], dt.date]) -> list[Period | None]:
        """Return a column's days, months or years. One that starts after today is bad."""

        def parse(cell: Any) -> Period | None:
            if column == self.spray and normalize_name(cell) in NEVER:
                return None
            period = _year_or_month(cell) or Period(day := parse_date(cell), day)
            if period.first.year < FIRST_YEAR:
                raise ValueError(cell)
            return period

        periods = self.points.parsed(column, parse, "date")
        for row, period in enumerate(periods):
            if period and period.first > self.today:
                self._mark(row, column, "past_date")
                periods[row] = None
        return periods

    def _mark(self, row: int, column: int | None, expected: Expected) -> None:
        self.points.mark_bad(row, column or 0, expected)

    def _is_blank(self, row: int, column: int | None) -> bool:
        cells = self.points.table.rows[row][1]
        return column is None or column >= len(cells) or is_blank(cells[column])

    def _dates_and_sprays(self) -> tuple[list[Period | None], list[Period | None]]:
        """Return when each row's survey and spray were. A year stands in for a blank date."""
        columns = (self.date, self.year, self.spray)
        cells = [cell for at in columns if at is not None for cell in self.points.table.column(at)]
        parse_date = self.points.date_parser(cells)
        dates, years, sprays = (self._periods(at, parse_date) for at in columns)
        for row, (date, year) in enumerate(zip(dates, years, strict=True)):
            if date and year and not date.overlaps(year):
                self._mark(row, self.year, "same_year")
                dates[row] = years[row] = None
        return [date or year for date, year in zip(dates, years, strict=True)], sprays

    def _check_counts(
        self, row: int, inspected: int | None, infested: int | None, houses: int | None
    ) -> None:
        """Mark the cell of a count that is missing, or that exceeds the count which includes it."""
        if inspected and self._is_blank(row, self.infested):  # a blank is not a zero
            self._mark(row, self.infested, "filled")
        if infested is not None and self._is_blank(row, self.inspected):
            self._mark(row, self.inspected, "filled")
        if inspected is not None and infested is not None and infested > inspected:
            self._mark(row, self.infested, "within_inspected")
        if inspected is not None and houses is not None and inspected > houses:
            self._mark(row, self.inspected, "within_houses")

    def rows(self) -> list[SurveyRow]:
        """Return what each row of the table says."""
        points, dated_by = self.points, self.year if self.date is None else self.date
        whens, sprays = self._dates_and_sprays()
        counts = (
            points.parsed(at, parse_count, "count") for at in (self.inspected, self.infested, self.houses)
        )
        rows = []
        for row, (inspected, infested, houses) in enumerate(zip(*counts, strict=True)):
            if any(bad.expected == "row" for bad in points.bad_cells.get(row, ())):
                rows.append(SurveyRow(None, None, None, None))
                continue
            self._check_counts(row, inspected, infested, houses)
            is_undated = self._is_blank(row, self.date) and self._is_blank(row, self.year)
            if inspected and dated_by is not None and is_undated:
                self._mark(row, dated_by, "filled")
            if row in points.bad_cells:
                rows.append(SurveyRow(whens[row], None, None, sprays[row]))
            else:
                survey = Survey(whens[row], inspected, infested or 0) if inspected else None
                rows.append(SurveyRow(whens[row], survey, houses, sprays[row]))
        return rows


def house_counts(points: PointTable) -> dict[int, tuple[int, int]]:
    """Return the houses inspected and infested in each row that has both counts. No cell is marked bad."""
    header, counts = points.table.header, {}
    columns = survey_columns(header, "houses inspected")[:1] + survey_columns(header, "houses infested")[:1]
    for row, cells in enumerate(zip(*map(points.table.column, columns), strict=True)):
        with suppress(ValueError):
            inspected, infested = map(parse_count, cells)
            counts[row] = inspected, infested
    return {row: pair for row, pair in counts.items() if pair[0]}


def read_survey_rows(points: PointTable, today: dt.date) -> list[SurveyRow]:
    """Return what each row says of surveys, and note its bad cells in `points`."""
    return _SurveyReader(points, today).rows()
