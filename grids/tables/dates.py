"""Columns of dates. The order of day and month is found from the whole column, never guessed."""

import datetime as dt
import re
from typing import Any, Literal

import pandas as pd

from grids.errors import InputError
from grids.names import plain
from grids.tables.cells import Table

DateOrder = Literal["dmy", "mdy", "ymd"]
DATE_NAMES = ("date", "fecha", "time", "datetime", "timestamp", "day", "dia", "fecha hora", "yyyymmdd")
PART_NAMES = {
    "y": ("year", "ano", "anio", "yyyy"),
    "m": ("month", "mes", "mo", "mm"),
    "d": ("day", "dia", "dy", "dd"),
    "j": ("doy", "dia juliano", "juliano"),
}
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
CHOICE = "--date-order dmy, mdy or ymd"


def date_columns(header: list[str], stated: str | None = None) -> list[int]:
    """One column of dates, or year, month and day, or year and day of the year; none if there are none."""
    names = [plain(title) for title in header]
    if stated:
        return [names.index(plain(stated))] if plain(stated) in names else []
    whole = [i for i, name in enumerate(names) if name.split()[:1] in (["fecha"], ["date"])]
    parts = {
        key: next((i for i, n in enumerate(names) if n in usual), -1) for key, usual in PART_NAMES.items()
    }
    if len(whole) > 1:
        exact = [i for i in whole if names[i] in DATE_NAMES]
        if len(exact) != 1:
            listed = " and ".join(f"'{header[i]}'" for i in whole)
            raise InputError(f"{listed} could each be the date; choose with --column date=NAME.")
        return exact
    for keys in ("ymd", "yj") if not whole else ():
        if all(parts[key] >= 0 for key in keys):
            return [parts[key] for key in keys]
    return whole or [i for i, name in enumerate(names) if name in DATE_NAMES][:1]


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    return int(digits) + (2000 if int(digits) <= dt.date.today().year % 100 + 1 else 1900)


def _readings(cell: Any) -> dict[str, dt.date]:
    """The dates that a cell could be, by order."""
    certain: dt.date | None = None
    text = CLOCK.sub("", f"{cell:.15g}" if isinstance(cell, float) else str(cell)).strip()
    if isinstance(cell, dt.date):
        certain = dt.date(cell.year, cell.month, cell.day)
    elif re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_SERIALS:
        certain = EXCEL_EPOCH + dt.timedelta(int(text[:5]))
    if certain:
        return dict.fromkeys(("dmy", "mdy", "ymd"), certain)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    words = re.findall(r"\d+|[a-z]+", re.sub(r"\bmartes\b", "", plain(text)))
    parts = [word for word in words if word.isdigit() or word[:3] in MONTHS]
    found = {}
    for order in ("dmy", "mdy", "ymd") if len(parts) == 3 else ():
        year, month, day = (parts[order.index(key)] for key in "ymd")
        try:
            if len(day) <= 2 and _year(year):
                found[order] = dt.date(_year(year), MONTHS.get(month[:3]) or int(month), int(day))
        except ValueError:
            continue
    if len(found) > 1 and any(not part.isdigit() for part in parts):
        found.pop("ymd", None)  # 05-Jan-24 is the day first
    fixed = len(parts) == 3 and (len(parts[0]) == 4 or any(not part.isdigit() for part in parts))
    return dict.fromkeys(("dmy", "mdy", "ymd"), next(iter(found.values()))) if fixed and found else found


def _cells(table: Table, columns: list[int]) -> list[Any]:
    if len(columns) == 1:
        return table.column(columns[0])
    cells: list[Any] = []
    for parts in zip(*map(table.column, columns), strict=True):
        text = "-".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
        yearday = (
            len(columns) == 2 and re.fullmatch(r"\d{4}-\d{1,3}", text) and int(text[5:]) in range(1, 367)
        )
        cells.append(dt.date(int(text[:4]), 1, 1) + dt.timedelta(int(text[5:]) - 1) if yearday else text)
    return cells


def read_dates(table: Table, columns: list[int], order: DateOrder | None) -> tuple[Table, pd.DatetimeIndex]:
    """The table without its units row, totals and footnotes, and the date of each row left."""
    cells = _cells(table, columns)
    readings = list(map(_readings, cells))
    dated = [row for row, reading in enumerate(readings) if reading]
    for row, cell in enumerate(cells):
        among_data = not dated or dated[0] < row < dated[-1]
        if not readings[row] and (among_data or re.match(r"\d+\s*[-/.]\s*\w+[-/.]", str(cell))):
            raise table.refusal(row, f"'{cell}' is not a date.")
    orders = {order} if order else {"dmy", "mdy", "ymd"}
    for row in dated:
        if not (orders := orders & set(readings[row])):
            raise table.refusal(row, f"'{cells[row]}' does not fit the other dates' order; see {CHOICE}.")
    if len(orders) > 1 and not any("-" in str(cells[row]) for row in dated):
        orders -= {"ymd"}
    for row in dated:
        if len({readings[row][one] for one in orders}) > 1:
            raise table.refusal(row, f"the date '{cells[row]}' is ambiguous; settle it with {CHOICE}.")
    kinds = {isinstance(cells[row], dt.date) for row in dated}
    if len(kinds) > 1 and all(cells[row].day <= 12 for row in dated if isinstance(cells[row], dt.date)):
        raise InputError(
            f"{table.name} mixes real dates with text, as when a spreadsheet has swapped days and "
            "months. Import it again in its own date order."
        )
    dates = pd.DatetimeIndex([readings[row][min(orders)] for row in dated])
    return table.keeping([bool(reading) for reading in readings]), dates
