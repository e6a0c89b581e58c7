"""What NASA POWER's web service returns: a point or a region, as GeoJSON or CSV."""

import io
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from grids.space.grid import Grid, check_size
from grids.weather.reading.cf import dataset_fields
from grids.weather.reading.field import Field
from grids.weather.reading.stated import ReadOptions

NUMBER = r"(-?\d+(?:\.\d+)?)"
DOCUMENTED_UNITS = {"T2M": "C", "T2M_MIN": "C", "T2M_MAX": "C", "PRECTOTCORR": "mm/day"}


def _from_json(text: str) -> tuple[pd.DataFrame, dict[str, str]]:
    document, places = json.loads(text), []
    for feature in document.get("features", [document]):
        lon, lat = feature["geometry"]["coordinates"][:2]
        table = pd.DataFrame(feature["properties"]["parameter"])
        places.append(table.assign(time=pd.to_datetime(table.index), lat=lat, lon=lon))
    units = {name: about.get("units") for name, about in document.get("parameters", {}).items()}
    return pd.concat(places), units


def _from_csv(text: str) -> tuple[pd.DataFrame, dict[str, str]]:
    header, body = text.split("-END HEADER-")
    table = pd.read_csv(io.StringIO(body.strip())).rename(columns={"LAT": "lat", "LON": "lon"})
    if place := re.search(rf"(?i)latitude\s+{NUMBER}\s+longitude\s+{NUMBER}", header):
        table = table.assign(lat=float(place[1]), lon=float(place[2]))
    parts, pattern = (["YEAR", "DOY"], "%Y-%j") if "DOY" in table else (["YEAR", "MO", "DY"], "%Y-%m-%d")
    year, *rest = (table.pop(part).astype(str) for part in parts)
    time = pd.to_datetime(year.str.cat(rest, sep="-"), format=pattern)
    units = dict(re.findall(r"(?m)^(\w+)\s+.*\(([^()]+)\)\s*$", header))
    return table.assign(time=time), units


def power_export_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    text = path.read_text("utf-8-sig")
    table, units = _from_json(text) if text.lstrip().startswith("{") else _from_csv(text)
    grid = Grid.fitted(np.unique(table["lat"]), np.unique(table["lon"]), path.name)
    check_size(grid, table["time"].nunique())
    dataset = table.drop_duplicates().set_index(["time", "lat", "lon"]).to_xarray()
    for name in dataset.data_vars:
        dataset[name].attrs["units"] = units.get(str(name), DOCUMENTED_UNITS.get(str(name)))
    fields = [replace(field, origin="NASA POWER") for field in dataset_fields(dataset, path.name, options)]
    return fields, list(map(str, dataset.data_vars))
