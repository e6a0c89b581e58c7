"""A table of the places and years in which a species was found."""

from pathlib import Path

import numpy as np
import pandas as pd

from grids.names import plain
from grids.space.grid import Array, Grid
from grids.tables.cells import read_table
from grids.tables.dates import PART_NAMES
from grids.tables.numbers import read_numbers

NAMES = {
    "lat": ("lat", "latitude", "latitud", "decimallatitude"),
    "lon": ("lon", "long", "longitude", "longitud", "decimallongitude"),
    "year": PART_NAMES["y"],
}


def _columns(header: list[str]) -> dict[str, int]:
    return {key: i for i, title in enumerate(header) for key, usual in NAMES.items() if plain(title) in usual}


def read_records(path: Path) -> pd.DataFrame:
    table = read_table(path, lambda header: len(_columns(header)) == len(NAMES), "lat, lon and year.")
    columns = _columns(table.header)
    values = read_numbers(table, list(columns.values()), size="small")
    return pd.DataFrame(dict(zip(columns, values, strict=True))).dropna(subset=["lat", "lon"])


def cells_with(records: pd.DataFrame, grid: Grid) -> Array:
    box = grid.box
    edges = (box.south, box.north), (box.west, box.east)
    return np.histogram2d(records["lat"], records["lon"], grid.shape, edges)[0][::-1] > 0
