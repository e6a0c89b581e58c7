"""Reading and cleaning of a weather station's daily table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.grid import MAX_DAYS, Array
from grids.tables.cells import Table, read_table
from grids.tables.column_units import column_units, without_units
from grids.tables.dates import DateOrder, date_columns, dated_rows
from grids.tables.flags import apply_noaa_flags
from grids.tables.ghcn import ghcn_table
from grids.tables.missing_values import apply_blank_rain, check_dry_days_written, convert_and_mask_codes
from grids.tables.numbers import read_numbers
from grids.weather.dataset import ATTRS
from grids.weather.gaps import GapError, fill_gaps, with_usable_stretch
from grids.weather.quality import STUCK_SENSOR, QualityCounts, check_plausible, clean_rain, mean_temperature
from grids.weather.reading.field import ROLES, ReadingSummary, Role
from grids.weather.reading.quantities import VariableMetadata, identify_role
from grids.weather.reading.source import require_roles
from grids.weather.reading.stated import ReadOptions

COLUMN_KEYS = {"date": "date", "tmin": "tasmin", "tmax": "tasmax", "tmean": "tas", "rain": "pr"}
TRACE = dict.fromkeys(("t", "tr", "traza", "trazas", "trace", "ip"), 0.0)
SPANS = {"tasmin": "minimum", "tasmax": "maximum", "tas": "mean", "pr": "total"}
ROWS_TO_JUDGE_SPAN = 10
# INTA lists the gauge's daily reading beside a midnight-to-midnight sum, and Open-Meteo all the
# precipitation beside the part that fell as rain.
PREFERRED_RAIN = ("pluviometrica", "precipitation sum")


@dataclass(frozen=True)
class StationOptions:
    """What the user has stated about a station's table: its columns, date order and units."""

    columns: Mapping[str, str] = field(default_factory=dict)  # by the keys of COLUMN_KEYS
    date_order: DateOrder | None = None
    reading: ReadOptions = ReadOptions()


class StationTable(NamedTuple):
    """A station's daily values, with a description of how each column was read."""

    days: pd.DataFrame  # every day from the first to the last, in °C and mm, as recorded
    readings: list[ReadingSummary]  # of each column in use
    dates: str  # how they were read


def _column_roles(header: list[str], options: ReadOptions) -> list[Role | None]:
    """Return the weather variable that each title names, or None for any other title."""
    # A name configured for the grids does not hide the usual ones in a table that lacks it.
    names = {normalize_name(without_units(title, rain)) for title in header for rain in (True, False)}
    absent_options = {
        str(role): None for role in ROLES if normalize_name(getattr(options, role) or "") not in names
    }
    options = options.model_copy(update=absent_options)

    def role_of(title: str) -> Role | None:
        # What is a unit depends on the quantity: "In" is inches of rain, but an indoor temperature.
        if identify_role(VariableMetadata(name=without_units(title, rain=True)), options) == "pr":
            return "pr"
        role = identify_role(VariableMetadata(name=without_units(title, rain=False)), options)
        return None if role == "pr" else role

    return list(map(role_of, header))


def _weather_columns(header: list[str], options: StationOptions) -> dict[Role, int]:
    """Return the position of each weather variable's column, or raise `InputError` if one is ambiguous.

    Several columns of mean temperature are no error if the minimum and maximum exist. They are left out.
    """
    names, stated = [normalize_name(title) for title in header], options.columns
    columns: dict[Role, int] = {}
    roles = _column_roles(header, options.reading)
    for key, role in zip(list(COLUMN_KEYS)[1:], ROLES, strict=True):
        if key in stated and normalize_name(stated[key]) not in names:
            raise InputError(f"There is no column '{stated[key]}'; the table has {', '.join(header)}.")
        stated_names = {normalize_name(title) for title in stated.values()}
        matches = [
            i
            for i, name in enumerate(names)
            if (
                name == normalize_name(stated[key])
                if key in stated
                else name not in stated_names and roles[i] == role
            )
        ]
        matches = [i for i in matches if any(words in names[i] for words in PREFERRED_RAIN)] or matches
        if len(matches) > 1 and role == "tas" and {"tasmin", "tasmax"} <= columns.keys():
            continue  # the extremes serve
        if len(matches) > 1:
            listed = " and ".join(f"'{header[i]}'" for i in matches)
            raise InputError(f"{listed} could each be {key}; choose with --column {key}=NAME.")
        if matches:
            columns[role] = matches[0]
    return columns


def _daily_frame(table: Table, dates: pd.DatetimeIndex, columns: dict[Role, Array]) -> pd.DataFrame:
    """Return the values with one row for every day from the first to the last. Repeated days must agree."""
    frame = pd.DataFrame(columns, dates)
    if (clashes := frame.groupby(level=0).nunique().gt(1).any(axis=1)).any():
        row = int(np.flatnonzero(dates == clashes.idxmax())[1])
        problem = (
            f"{dates[row]:%Y-%m-%d} is repeated with different values; give one row a day, of one station."
        )
        raise table.row_error(row, problem)
    if (span := (dates.max() - dates.min()).days) > MAX_DAYS:
        raise InputError(
            f"{table.name} spans {span:,} days, from {dates.min():%Y-%m-%d}; the limit is {MAX_DAYS:,}."
        )
    return frame.groupby(level=0).first().reindex(pd.date_range(dates.min(), dates.max()))


def _check_daily(name: str, dates: pd.DatetimeIndex) -> None:
    """Raise `InputError` if the rows are usually more than a day apart."""
    steps = np.diff(dates.unique().sort_values()) // np.timedelta64(1, "D")
    if len(steps) >= ROWS_TO_JUDGE_SPAN and np.median(steps) > 1:
        raise InputError(
            f"The rows of {name} are {np.median(steps):g} days apart, so its rain may be the total of "
            "several days. Give one row a day."
        )


def _check_not_running_total(title: str, rain: pd.Series) -> None:
    """Raise `InputError` if the rain looks like a running total."""
    # A day's own rain falls as often as it rises, and seldom repeats. A running total stays level.
    change = rain.diff()
    rises, falls, level = (change > 0).sum(), (change < 0).sum(), ((change == 0) & (rain > 0)).sum()
    if level >= rises >= max(ROWS_TO_JUDGE_SPAN, 3 * falls):
        raise InputError(
            f"The column '{title}' looks like a running total: it rises on {rises} days, stays level on "
            f"{level} and falls on {falls}. Give each day's own rain."
        )


def read_station(path: Path, options: StationOptions, *, partial: bool = False) -> StationTable:
    """Return a station's days in °C and mm, and how they were read.

    A `partial` table may lack temperature or rain.

    Codes for no data become NaN, and so do absent days unless `--blank-rain` makes them dry. Gaps are not
    filled.
    """
    if unknown_keys := set(options.columns) - set(COLUMN_KEYS):
        raise InputError(f"--column takes {', '.join(COLUMN_KEYS)}, not '{min(unknown_keys)}'.")
    stated_date = options.columns.get("date")

    def is_header(titles: list[str]) -> bool:
        has_weather = len(options.columns.keys() - {"date"}) or any(_column_roles(titles, options.reading))
        return bool(has_weather and date_columns(titles, stated_date))

    needs = "a date and the weather. Name the columns with --column date=NAME (and tmin, tmax, tmean, rain)."
    raw_table = ghcn_table(path) or read_table(path, is_header, needs)
    columns = _weather_columns(raw_table.header, options)
    titles = ", ".join(raw_table.header).replace("{", "(").replace("}", ")")
    if not (partial and columns):
        require_roles(
            set(columns), f"{path.name} has no column for {{what}}; it has {titles}. Name it with --column."
        )
    table, dates, how_dated = dated_rows(
        raw_table, date_columns(raw_table.header, stated_date), options.date_order
    )
    units = column_units(raw_table, table.rows[0][0], columns, options.reading)
    values = {}
    for role, index in columns.items():
        table = apply_noaa_flags(table, index, role == "pr", options.reading.blank_rain)
        (numbers,) = read_numbers(table, [index], size="small", words=TRACE if role == "pr" else None)
        values[role] = convert_and_mask_codes(table, index, numbers, units[role], rain=role == "pr")
    days = _daily_frame(table, dates, values)
    dry_days_clause = ""
    if "pr" in columns:
        _check_not_running_total(table.header[columns["pr"]], days["pr"])
        days["pr"], dry_days_clause = apply_blank_rain(
            days, table, columns["pr"], dates, options.reading.blank_rain
        )
        if days["pr"].count() <= len(dates):  # or else the days between the rows are dry
            _check_daily(path.name, dates)
    readings = [
        ReadingSummary(
            role,
            f"{path.name}, column '{table.header[index]}'",
            units[role].described,
            f"each row is one day's {SPANS[role]}{dry_days_clause if role == 'pr' else ''}",
        )
        for role, index in columns.items()
    ]
    return StationTable(days, readings, how_dated)


def read_station_table(path: Path, options: StationOptions) -> pd.DataFrame:
    """Return every day of a station from the first to the last, in °C and mm, with no gap filled."""
    return read_station(path, options).days


def valid_station_series(table: pd.DataFrame) -> tuple[Array, Array, QualityCounts]:
    """Return `tas` (°C) and `pr` (mm) with impossible values left missing, and the counts of those faults."""
    # No station of the region has recorded this cold, but dead sensors report it and less.
    tasmin, tasmax, reported_mean = (
        np.where(table[role] <= STUCK_SENSOR, STUCK_SENSOR, table[role]).astype("f4")
        if role in table
        else None
        for role in ROLES[:3]
    )
    tas, temperature_quality = mean_temperature(tasmin, tasmax, reported_mean)
    pr, rain_quality = clean_rain(table["pr"].to_numpy("f4"))
    return tas, pr, temperature_quality + rain_quality


def station_weather(
    table: pd.DataFrame, start: pd.Timestamp | None, end: pd.Timestamp | None, options: ReadOptions
) -> tuple[xr.Dataset, QualityCounts]:
    """Return a station's `tas` (°C) and `pr` (mm) between two dates, and its quality counts.

    Faulty values are dropped, and gaps are filled.
    """
    period = table.loc[start:end]
    if period.empty:
        raise InputError(
            f"The table runs from {table.index[0]:%F} to {table.index[-1]:%F}, outside --start and --end."
        )
    if options.blank_rain is None:
        check_dry_days_written(period["pr"])
    tas, pr, quality = valid_station_series(period)
    return fill_station_gaps(tas, pr, period.index, quality, options)


def fill_station_gaps(
    tas: Array, pr: Array, days: pd.DatetimeIndex, quality: QualityCounts, options: ReadOptions
) -> tuple[xr.Dataset, QualityCounts]:
    """Return one place's series with its gaps filled, and `quality` with the filled values added.

    The series runs from the first day with both variables to the last.
    """
    check_plausible(quality, len(days), options.temperature_units, options.rain_units)
    complete_days = np.flatnonzero(np.isfinite(tas + pr))
    if not complete_days.size:
        raise InputError(f"No day from {days[0]:%F} to {days[-1]:%F} has both temperature and rain.")
    tas, pr, days = (series[complete_days[0] : complete_days[-1] + 1] for series in (tas, pr, days))
    try:
        quality += fill_gaps(tas[:, None], pr[:, None], days, options.fill_gaps, lambda _: "")
    except GapError as error:
        raise with_usable_stretch(error, tas, pr, days) from None
    series = {"tas": ("time", tas, ATTRS["tas"]), "pr": ("time", pr, ATTRS["pr"])}
    return xr.Dataset(series, {"time": days.values}), quality
