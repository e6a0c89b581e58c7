"""What NASA POWER's web service returns: a point or a region, by day or hour, as GeoJSON or CSV."""

import io
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Grid, check_size
from grids.weather.reading.cf import dataset_fields
from grids.weather.reading.field import HOUR, Field
from grids.weather.reading.stated import ReadOptions

NUMBER = r"(-?\d+(?:[.,]\d+)?)"
TITLES = re.compile(r'(?m)^"?(?:LAT|YEAR|PARAMETER)"?([,;\t])')
NOT_DAILY = "{} is not one of POWER's daily or hourly exports; monthly values cannot be used."


def _decode_text(data: bytes) -> str:
    """Return UTF-8 or UTF-16 bytes as text with plain line ends."""
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig", "replace"))


def is_power_export(head: bytes) -> bool:
    """Return whether a file's first bytes are those of a POWER export."""
    # A spreadsheet may quote the first line, or take it for a formula and leave `#NAME?`.
    text = _decode_text(head).lstrip()
    if text.startswith("{"):
        return '"parameter"' in text
    return bool(re.match(r"[\"'=]*-BEGIN[ ,;\t]HEADER|\"?#.*\n\"?NASA/POWER", text))


def _parse_json(text: str, name: str) -> tuple[pd.DataFrame, dict[str, str], bool]:
    """Return a GeoJSON export's rows by time and place, its units by variable, and whether it is hourly."""
    document, places, hourly = json.loads(text), [], False
    for feature in document.get("features", [document]):
        lon, lat = feature["geometry"]["coordinates"][:2]
        table = pd.DataFrame(feature["properties"]["parameter"])
        if table.empty or len(table.index[0]) < len("YYYYMMDD"):
            raise InputError(NOT_DAILY.format(name))
        hourly = len(table.index[0]) == len("YYYYMMDDHH") and table.index[0].isdigit()
        time = pd.to_datetime(table.index, format="%Y%m%d%H" if hourly else None)
        places.append(table.assign(time=time, lat=lat, lon=lon))
    units = {name: about.get("units") for name, about in document.get("parameters", {}).items()}
    return pd.concat(places), units, hourly


def _parse_csv_rows(body: str, separator: str, name: str) -> pd.DataFrame:
    """Return the numbers below a CSV export's header, or raise `InputError` if its last row is cut short."""
    lines = body.rstrip("\n").split("\n")
    header, last = lines[0].rstrip(separator), lines[-1]
    if last.strip(f"{separator} ") and last.count(separator) < header.count(separator):
        raise InputError(f"{name} is truncated: its last row is incomplete. Download or copy it again.")
    texts = pd.read_csv(io.StringIO(body), sep=separator, dtype=str).dropna(how="all")
    texts = texts.loc[:, ~texts.columns.str.startswith("Unnamed")].rename(columns=str.strip)
    numbers = texts.apply(lambda column: pd.to_numeric(column.str.replace(",", ".")))
    return numbers.rename(columns={"LAT": "lat", "LON": "lon"})


def _parse_csv(text: str, name: str) -> tuple[pd.DataFrame, dict[str, str], bool]:
    """Return a CSV export's rows by time and place, its units by variable, and whether it is hourly."""
    titles = TITLES.search(text)
    if titles is None:
        raise InputError(f"{name} has POWER's header but no row of titles with YEAR; it may be incomplete.")
    header = re.sub(r'(?m)["\t;]|,+$|,(?!\d)', " ", text[: titles.start()])
    if titles[0].strip('"').startswith("PARAMETER"):
        raise InputError(NOT_DAILY.format(name))
    table = _parse_csv_rows(text[titles.start() :], titles[1], name)
    if place := re.search(rf"(?i)latitude[\s,]+{NUMBER}\s+longitude[\s,]+{NUMBER}", header):
        lat, lon = (float(number.replace(",", ".")) for number in place.groups())
        table = table.assign(lat=lat, lon=lon)
    if not {"lat", "lon"} <= {*table}:
        raise InputError(f"{name} gives no latitude and longitude, in its header or as LAT and LON.")
    parts, pattern = (["YEAR", "DOY"], "%Y-%j") if "DOY" in table else (["YEAR", "MO", "DY"], "%Y-%m-%d")
    if not {*parts} <= {*table}:
        raise InputError(NOT_DAILY.format(name))
    year, *rest = (table.pop(part).astype(int).astype(str) for part in parts)
    time = pd.to_datetime(year.str.cat(rest, sep="-"), format=pattern)
    if hourly := "HR" in table:
        time += pd.to_timedelta(table.pop("HR"), "h")
    units = dict(re.findall(r"(?m)^(\w+) +.*\(([^()]+)\) *$", header))
    return table.assign(time=time), units, hourly


def power_export_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return the weather fields of a POWER export, and the names of all its variables."""
    text = _decode_text(path.read_bytes())
    table, units, hourly = (_parse_json if text.lstrip().startswith("{") else _parse_csv)(text, path.name)
    grid = Grid.fitted(np.unique(table["lat"]), np.unique(table["lon"]), path.name)
    check_size(grid, table["time"].dt.normalize().nunique())
    table = table.drop_duplicates().set_index(["time", "lat", "lon"])
    if table.index.has_duplicates:
        when = table.index[table.index.duplicated()][0][0]
        raise InputError(f"{when:%Y-%m-%d} is repeated with different values in {path.name}.")
    dataset = table.to_xarray()
    for name in dataset.data_vars:
        dataset[name].attrs["units"] = units.get(str(name))
    fields, names = dataset_fields(dataset, path, options)
    documented_units = {"pr": "mm/hour" if hourly else "mm/day"}
    for index, field in enumerate(fields):
        customary_units = (
            documented_units.get(field.role, "C") if field.variable.startswith(("T2M", "PRECTOT")) else None
        )
        fields[index] = replace(
            field,
            origin="NASA POWER",
            units=field.units or customary_units,
            units_by_custom=not field.units,
            # POWER's hours are means, stamped at their start.
            starts=field.stamps if hourly else None,
            stamps=field.stamps + HOUR * hourly,
        )
    return fields, names
