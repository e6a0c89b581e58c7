"""A weather station's daily table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import InputError
from grids.names import plain
from grids.space.grid import MOST_DAYS, Array
from grids.tables.cells import Table, read_table
from grids.tables.dates import DateOrder, date_columns, read_dates
from grids.tables.numbers import MISSING, read_numbers
from grids.weather.dataset import ATTRS
from grids.weather.gaps import fill_gaps, longest_usable_stretch
from grids.weather.quality import STUCK_SENSOR, Quality, check_plausible, mean_temperature, sound_rain
from grids.weather.reading.axes import without_fills
from grids.weather.reading.field import DAY, ROLES, Role
from grids.weather.reading.quantities import role_named
from grids.weather.reading.source import require_roles
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import to_celsius, to_millimetres

COLUMN_KEYS = {"date": "date", "tmin": "tasmin", "tmax": "tasmax", "tmean": "tas", "rain": "pr"}
NOT_THE_SCREEN = re.compile(
    r"suelo|soil|intemperie|\binte\b|grass|rocio|dew|humed|humid|viento|wind|flag|calidad"
)
TRACE = dict.fromkeys(("t", "tr", "traza", "trazas", "trace", "ip"), 0.0)
UNITS_IN_TITLE = re.compile(r"(?i)[(\[]\s*([^)\]]+?)\s*[)\]]\s*$|[\s_]([°º]?[CFK]|mm|cm|in|inch|inches)$")


@dataclass(frozen=True)
class StationOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # by the keys of COLUMN_KEYS
    date_order: DateOrder | None = None
    reading: ReadOptions = ReadOptions()


def _role(title: str) -> Role | None:
    name = plain(UNITS_IN_TITLE.sub("", title))
    if role := role_named(name, ReadOptions()):
        return role
    if NOT_THE_SCREEN.search(name):
        return None
    if re.search(r"\b(precip|lluvia|rain|prcp|pp\b)", name):
        return None if re.search(r"max|min\b|acum|cumul|intens|dias|days", name) else "pr"
    if not re.search(r"\b(temp|t\b|tm(ax|in|ed|ean))|^(m(ax|in)(ima|imum)?|media)$", name):
        return None
    return "tasmax" if "max" in name else "tasmin" if "min" in name else "tas"


def _columns(header: list[str], stated: Mapping[str, str]) -> dict[Role, int]:
    names, found = [plain(title) for title in header], {}
    for key, role in zip(list(COLUMN_KEYS)[1:], ROLES, strict=True):
        if key in stated and plain(stated[key]) not in names:
            raise InputError(f"There is no column '{stated[key]}'; the table has {', '.join(header)}.")
        taken = {plain(title) for title in stated.values()}
        matches = [
            i
            for i, name in enumerate(names)
            if (
                name == plain(stated[key])
                if key in stated
                else name not in taken and _role(header[i]) == role
            )
        ]
        # INTA lists the gauge's daily reading beside a midnight-to-midnight sum.
        matches = [i for i in matches if "pluviometrica" in names[i]] or matches
        if len(matches) > 1:
            listed = " and ".join(f"'{header[i]}'" for i in matches)
            raise InputError(f"{listed} could each be {key}; choose with --column {key}=NAME.")
        if matches:
            found[role] = matches[0]
    return found


def _in_model_units(values: Array, role: Role, title: str, below: str, options: ReadOptions) -> Array:
    """By the option, the title or a row of units; stations that say nothing use °C and mm."""
    in_title = UNITS_IN_TITLE.search(title)
    written = (in_title[1] or in_title[2] if in_title else "") or (
        below if below.lower() not in MISSING else ""
    )
    if role == "pr":
        factor, period = to_millimetres(options.rain_units or written or "mm", f"The column '{title}'")
        return without_fills(values) * np.float32(factor * DAY / (period or DAY))
    factor, offset = to_celsius(options.temperature_units or written or "C", f"The column '{title}'")
    return (without_fills(values).astype("f8") * factor + offset).astype("f4")


def _by_day(table: Table, dates: pd.DatetimeIndex, columns: dict[Role, Array]) -> pd.DataFrame:
    frame = pd.DataFrame(columns, dates)
    if (clashes := frame.groupby(level=0).nunique().gt(1).any(axis=1)).any():
        row = int(np.flatnonzero(dates == clashes.idxmax())[1])
        problem = (
            f"{dates[row]:%Y-%m-%d} is repeated with different values; give one row a day, of one station."
        )
        raise table.refusal(row, problem)
    if (span := (dates.max() - dates.min()).days) > MOST_DAYS:
        raise InputError(
            f"{table.name} spans {span:,} days, from {dates.min():%Y-%m-%d}; the limit is {MOST_DAYS:,}."
        )
    return frame.groupby(level=0).first().reindex(pd.date_range(dates.min(), dates.max()))


def read_station_table(path: Path, options: StationOptions) -> pd.DataFrame:
    """Every day from the first to the last, in °C and mm, as recorded."""
    if unknown := set(options.columns) - set(COLUMN_KEYS):
        raise InputError(f"--column takes {', '.join(COLUMN_KEYS)}, not '{min(unknown)}'.")
    stated_date = options.columns.get("date")

    def is_header(titles: list[str]) -> bool:
        known = len(options.columns.keys() - {"date"}) or any(map(_role, titles))
        return bool(known and date_columns(titles, stated_date))

    needs = "a date and the weather. Name the columns with --column date=NAME (and tmin, tmax, tmean, rain)."
    whole = read_table(path, is_header, needs)
    columns = _columns(whole.header, options.columns)
    titles = ", ".join(whole.header).replace("{", "(").replace("}", ")")
    require_roles(
        set(columns), f"{path.name} has no column for {{what}}; it has {titles}. Name it with --column."
    )
    table, dates = read_dates(whole, date_columns(whole.header, stated_date), options.date_order)
    units_row = whole.rows[0][1] if whole.rows[0] != table.rows[0] else []
    values = {}
    for role, index in columns.items():
        (numbers,) = read_numbers(table, [index], size="small", words=TRACE if role == "pr" else None)
        below = str(units_row[index]) if index < len(units_row) else ""
        values[role] = _in_model_units(numbers, role, table.header[index], below, options.reading)
    return _by_day(table, dates, values)


def station_weather(
    table: pd.DataFrame, start: pd.Timestamp | None, end: pd.Timestamp | None, options: ReadOptions
) -> tuple[xr.Dataset, Quality]:
    """`tas` and `pr` between two dates, with faults and gaps mended."""
    chosen = table.loc[start:end]
    # No station of the region has recorded this cold, but dead sensors report it and less.
    tasmin, tasmax, own_mean = (
        np.where(chosen[role] <= STUCK_SENSOR, STUCK_SENSOR, chosen[role]).astype("f4")
        if role in chosen
        else None
        for role in ROLES[:3]
    )
    tas, heat = mean_temperature(tasmin, tasmax, own_mean)
    pr, rain = sound_rain(chosen["pr"].to_numpy("f4"))
    if chosen.empty:
        raise InputError(
            f"The table runs from {table.index[0]:%F} to {table.index[-1]:%F}, outside --start and --end."
        )
    return mended(tas, pr, chosen.index, heat + rain, options)


def mended(
    tas: Array, pr: Array, days: pd.DatetimeIndex, quality: Quality, options: ReadOptions
) -> tuple[xr.Dataset, Quality]:
    """One place's series from the first day with both variables to the last, with its gaps filled."""
    check_plausible(quality, len(days), bool(options.rain_units))
    both = np.flatnonzero(np.isfinite(tas + pr))
    if not both.size:
        raise InputError(f"No day from {days[0]:%F} to {days[-1]:%F} has both temperature and rain.")
    tas, pr, days = (series[both[0] : both[-1] + 1] for series in (tas, pr, days))
    try:
        quality += fill_gaps(tas[:, None], pr[:, None], days, options.fill_gaps, lambda _: "")
    except InputError as error:
        first, last = longest_usable_stretch(tas, pr, days)
        raise InputError(
            f"{error} The longest stretch without one is --start {first:%F} --end {last:%F}."
        ) from None
    series = {"tas": ("time", tas, ATTRS["tas"]), "pr": ("time", pr, ATTRS["pr"])}
    return xr.Dataset(series, {"time": days.values}), quality
