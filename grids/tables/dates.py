"""Columns of dates. The order of day and month is found from the whole column, never guessed."""

import calendar
import datetime as dt
import re
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.cells import cell_text
from grids.tables.table import Table

DateOrder = Literal["dmy", "mdy", "ymd"]
YEAR_DAY_NAMES = ("yyddd", "yyyyddd", "yrdoy", "yeardoy", "yyyydoy")
DATE_NAMES = (
    *("date", "fecha", "time", "datetime", "timestamp", "day", "dia", "fecha hora"),
    *("yyyymmdd", "aaaammdd", "yearmoda", "ddmmyyyy", "ddmmaaaa", *YEAR_DAY_NAMES),
)
PART_NAMES = {
    "y": ("year", "ano", "anio", "yyyy", "yr"),
    "m": ("month", "mes", "mo", "mm", "mon", "mth", "mnth"),
    "d": ("day", "dia", "dy", "dd", "da"),
    "j": ("doy", "dia juliano", "juliano", "yday", "jday", "julian day", "day of year", "dia del ano"),
}
DATE_WORDS = {"fecha", "date", "datetime", "timestamp", "eventdate", *PART_NAMES["y"]}
MONTHS = {
    name: number
    for names in (
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "jan feb mar apr may jun jul aug set oct nov dec",
    )
    for number, name in enumerate(names.split(), 1)
}
EXCEL_EPOCH, EXCEL_SERIALS = dt.date(1899, 12, 30), range(3654, 73051)  # 1910 to 2099
CLOCK = re.compile(r"(?i)[T\s,]+\d{1,2}:\d\d.*$")
YEAR_FIRST = re.compile(r"^((?:18|19|20)\d\d)(0\d|1[012])(\d\d)$")
ISO_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}")  # the usual form, which takes a short cut
MEANT_AS_DATE = re.compile(r"\d+\s*[-/.]\s*\w+[-/.]|\d{5,}$|\d{4}-\d{3}$")
CHOICE = "--date-order dmy, mdy or ymd"
ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
# Five digits from here to today are the 1930s or 1940s as YYDDD, but from 1976 on in a spreadsheet.
FIRST_RECENT_SERIAL = 28000
MAX_MISTYPED = 0.05


class DatedRows(NamedTuple):
    """The rows of a table that have a date, their dates, and a description of how those were read."""

    table: Table  # without its units row, totals and footnotes
    dates: pd.DatetimeIndex
    how: str  # for the user to check


def _part_columns(names: list[str]) -> list[int]:
    """Return the positions of the year, month and day columns, or of year and day of the year, or none."""
    parts = {
        key: next((i for i, n in enumerate(names) if n in titles), -1) for key, titles in PART_NAMES.items()
    }
    # With no month under any name, a day is the day of the year, as in APSIM.
    has_month = any(re.search(r"\b(mes|month)|^m$", name) for name in names)
    for keys in ("ymd", "yj") if has_month else ("ymd", "yj", "yd"):
        if all(parts[key] >= 0 for key in keys):
            return [parts[key] for key in keys]
    return []


def date_columns(header: list[str], stated: str | None = None) -> list[int]:
    """Return the positions of the columns that give the date, or an empty list.

    They are one column of dates, or year, month and day, or year and day of the year.
    """
    names = [normalize_name(title) for title in header]
    parts = _part_columns(names)
    if stated:
        stated_columns = [names.index(normalize_name(stated))] if normalize_name(stated) in names else []
        return parts if stated_columns and stated_columns[0] in parts else stated_columns
    full_date_columns = [i for i, name in enumerate(names) if name.split()[:1] in (["fecha"], ["date"])]
    if len(full_date_columns) > 1:
        exact_matches = [i for i in full_date_columns if names[i] in DATE_NAMES]
        if len(exact_matches) != 1:
            listed = " and ".join(f"'{header[i]}'" for i in full_date_columns)
            raise InputError(f"{listed} could each be the date; choose with --column date=NAME.")
        return exact_matches
    return full_date_columns or parts or [i for i, name in enumerate(names) if name in DATE_NAMES][:1]


def _full_year(digits: str) -> int:
    """Return the year that two or four digits mean, or 0 for other lengths.

    Two digits mean next year at the latest.
    """
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    return int(digits) + (2000 if int(digits) <= dt.date.today().year % 100 + 1 else 1900)


def _date_text(cell: Any) -> str:
    """Return a cell as text, without a time of day or a trailing ".0"."""
    if isinstance(cell, str) and ISO_DATE.fullmatch(cell):
        return cell
    text = CLOCK.sub("", cell_text(cell)).strip()
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)


def _date_from_day_of_year(year: int, day: int) -> dt.date | None:
    """Return the date of a day of the year, counted from 1, or None if there is no such date."""
    if not (1800 <= year < 2200 and 1 <= day <= 365 + calendar.isleap(year)):
        return None
    return dt.date(year, 1, 1) + dt.timedelta(day - 1)


def _is_year_and_day(table: Table, title: str, texts: list[str], order: DateOrder | None) -> bool:
    """Return whether a column of bare digits is YYDDD or YYYYDDD, which only the whole column can tell.

    If the digits could equally be a spreadsheet's day numbers, `order` decides. Without it, `InputError` is
    raised.
    """
    if title.startswith("@") or set(normalize_name(title).split()) & set(YEAR_DAY_NAMES):
        return all(len(text) <= 7 for text in texts)
    numbers = set(map(int, texts))
    days = [number % 1000 for number in numbers]
    valid_day_share = sum(1 <= day <= 366 for day in days) / len(days)
    if all(re.fullmatch(r"(19|20)\d{5}", text) for text in texts):
        return any(number + 1 in numbers for number in numbers)  # as DMMYYYY they would be a year apart
    if not 1000 < max(numbers) < 100_000:
        return False
    turns_a_year = any(
        n % 1000 in (365, 366) and (n // 1000 + 1) % 100 * 1000 + 1 in numbers for n in numbers
    )
    if valid_day_share < 1 - MAX_MISTYPED:
        return False
    if turns_a_year or (valid_day_share == 1 and min(days) == 1 and max(days) >= 365):
        return True
    if min(numbers) >= FIRST_RECENT_SERIAL and max(numbers) <= (dt.date.today() - EXCEL_EPOCH).days + 366:
        return False
    if any(text[0] == "0" for text in texts) or max(numbers) >= EXCEL_SERIALS.stop:
        return True
    if order is None:
        raise InputError(
            f"{table.name}: the date '{texts[0]}' may be a year and a day of the year (YYDDD) or a "
            "spreadsheet's day number. Use --date-order ymd for the first, or dmy for the second."
        )
    return order == "ymd"


def _format_year_and_day(digits: str) -> str:
    """Return YYDDD or YYYYDDD digits as YYYY-DDD."""
    # A spreadsheet drops the leading zeros of the years from 2000 to 2009.
    return f"{_full_year(digits.zfill(5)[:-3])}-{digits.zfill(5)[-3:]}"


def possible_dates(cell: Any) -> dict[str, dt.date]:
    """Return the date that a cell would be in each order ("dmy", "mdy", "ymd") in which it is valid.

    A cell whose form settles the order has that one date under all three. A cell that is no date has none.
    """
    certain_date: dt.date | None = None
    text = _date_text(cell)
    if isinstance(cell, dt.date):
        certain_date = dt.date(cell.year, cell.month, cell.day)
    elif ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            certain_date = dt.date.fromisoformat(text)
    elif re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_SERIALS:
        certain_date = EXCEL_EPOCH + dt.timedelta(int(text[:5]))
    elif re.fullmatch(r"\d{4}-\d{3}", text):
        certain_date = _date_from_day_of_year(int(text[:4]), int(text[5:]))
    if certain_date:
        return dict.fromkeys(("dmy", "mdy", "ymd"), certain_date)
    dates_by_order = {}
    if re.fullmatch(r"\d{7}", text) and (date := _date_from_day_of_year(int(text[:4]), int(text[4:]))):
        dates_by_order["ymd"] = date
    text = YEAR_FIRST.sub(r"\1-\2-\3", text)
    text = re.sub(r"^(\d\d?)(\d\d)((?:18|19|20)\d\d)$", r"\1/\2/\3", text)
    words = re.findall(r"\d+|[a-z]+", re.sub(r"\bmartes\b", "", normalize_name(text)))
    parts = [word for word in words if word.isdigit() or word[:3] in MONTHS]
    for order in ("dmy", "mdy", "ymd") if len(parts) == 3 else ():
        year, month, day = (parts[order.index(key)] for key in "ymd")
        try:
            if len(day) <= 2 and _full_year(year):
                dates_by_order[order] = dt.date(
                    _full_year(year), MONTHS.get(month[:3]) or int(month), int(day)
                )
        except (ValueError, OverflowError):
            continue
    if len(dates_by_order) > 1 and any(not part.isdigit() for part in parts):
        dates_by_order.pop("ymd", None)  # 05-Jan-24 is the day first
    is_order_certain = len(parts) == 3 and (len(parts[0]) == 4 or any(not part.isdigit() for part in parts))
    return (
        dict.fromkeys(("dmy", "mdy", "ymd"), next(iter(dates_by_order.values())))
        if is_order_certain and dates_by_order
        else dates_by_order
    )


def _join_date_parts(parts: tuple[Any, ...]) -> Any:
    """Return the cells of a year, perhaps a month, and a day as one date cell."""
    *larger, day = map(_date_text, parts)
    if len(day) > 3 and possible_dates(parts[-1]):
        return parts[-1]  # a whole date under the title "day"
    return "-".join([*larger, day.zfill(3) if len(larger) == 1 and day.isdigit() else day])


def _date_cells(table: Table, columns: list[int], order: DateOrder | None) -> list[Any]:
    """Return one date cell for each row, with separate parts joined and YYDDD spelled out."""
    if len(columns) > 1:
        return list(map(_join_date_parts, zip(*map(table.column, columns), strict=True)))
    cells = table.column(columns[0])
    texts = list(map(_date_text, cells))
    numeric_texts = [text for text in texts if text[:1].isdecimal()]
    are_bare_digits = numeric_texts and all(text.isdecimal() and len(text) <= 8 for text in numeric_texts)
    if are_bare_digits and _is_year_and_day(table, table.header[columns[0]], numeric_texts, order):
        return [_format_year_and_day(text) if text.isdecimal() else text for text in texts]
    return cells


def _describe_format(cell: Any, orders: set[str]) -> str:
    """Return the format of a date cell in words, for the user to check."""
    text = _date_text(cell)
    if isinstance(cell, dt.date):
        return "a spreadsheet's dates"
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return "a spreadsheet's day numbers"
    if re.fullmatch(r"\d{4}-\d{3}", text) or (re.fullmatch(r"\d{7}", text) and orders == {"ymd"}):
        return "year and day of the year"
    if re.search(r"[A-Za-z]{3}", text):
        return "dates with the month's name"
    year_first = re.match(r"\d{4}\D", text) or YEAR_FIRST.match(text)
    return ORDER_WORDS["ymd" if year_first else min(orders)]


def dated_rows(table: Table, columns: list[int], order: DateOrder | None) -> DatedRows:
    """Return the rows that have a date, with their dates, or raise `InputError` if the order is ambiguous.

    Undated rows above and below the data are dropped, and one among the data is an error. The result also
    says in words how the dates were read.
    """
    cells = _date_cells(table, columns, order)
    readings = list(map(possible_dates, cells))
    dated_indices = [row for row, reading in enumerate(readings) if reading]
    for row, cell in enumerate(cells):
        among_data = not dated_indices or dated_indices[0] < row < dated_indices[-1]
        if not readings[row] and (among_data or MEANT_AS_DATE.match(_date_text(cell))):
            raise table.row_error(row, f"'{cell}' is not a date.")
    orders: set[str] = {order} if order else {"dmy", "mdy", "ymd"}
    for row in dated_indices:
        if not (orders := orders & set(readings[row])):
            raise table.row_error(row, f"'{cells[row]}' does not fit the other dates' order; see {CHOICE}.")
    if len(orders) > 1 and not any(
        re.search(r"-|^\d{7,8}$", _date_text(cells[row])) for row in dated_indices
    ):
        orders -= {"ymd"}
    for row in dated_indices:
        if len({readings[row][one] for one in orders}) > 1:
            raise table.row_error(row, f"the date '{cells[row]}' is ambiguous; settle it with {CHOICE}.")
    kinds = {isinstance(cells[row], dt.date) for row in dated_indices}
    if len(kinds) > 1 and all(
        cells[row].day <= 12 for row in dated_indices if isinstance(cells[row], dt.date)
    ):
        raise InputError(
            f"{table.name} mixes real dates with text, as when a spreadsheet has swapped days and "
            "months. Import it again in its own date order."
        )
    dates = pd.DatetimeIndex([readings[row][min(orders)] for row in dated_indices])
    titles = ", ".join(f"'{table.header[index]}'" for index in columns)
    first = " ".join(_date_text(table.column(index)[dated_indices[0]]) for index in columns)
    description = (
        f"{titles}, as {_describe_format(cells[dated_indices[0]], orders)}: {first} is {dates[0]:%F}"
    )
    return DatedRows(table.filter_rows(list(map(bool, readings)), "no date"), dates, description)


def read_dates(table: Table, columns: list[int], order: DateOrder | None) -> tuple[Table, pd.DatetimeIndex]:
    """Return the table without its units row, totals and footnotes, and the date of each remaining row."""
    return dated_rows(table, columns, order)[:2]
