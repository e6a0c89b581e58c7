"""Users' districts, as `id`, `name`, `province` and outline."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from grids.errors import InputError
from grids.names import plain
from grids.space.regions import provinces
from grids.space.vectors import read_polygons

ID_COLUMNS = ("id", "in1", "link", "codigo", "code", "cod indec", "cod depto", "departamento id", "gid 2")
NAME_COLUMNS = (
    "nombre",
    "name",
    "nam",
    "departamento",
    "departamen",
    "partido",
    "distrito",
    "district",
    "name 2",
)
INDEC_DIGITS = 5


def _column(table: pd.DataFrame, stated: str | None, usual: tuple[str, ...], file: str) -> str | None:
    columns = {plain(column): column for column in table.columns if column != "geometry"}
    if stated and plain(stated) not in columns:
        raise InputError(f"{file} has no column '{stated}'; it has {', '.join(columns.values())}.")
    return next((columns[name] for name in ((plain(stated),) if stated else usual) if name in columns), None)


def _codes(values: pd.Series) -> pd.Series:
    """Text. Departamento codes that were saved as numbers get their leading zero back."""
    if not pd.api.types.is_numeric_dtype(values):
        return values.fillna("").astype(str).str.strip()
    codes = values.map(lambda number: "" if pd.isna(number) else f"{number:.15g}")
    lost_zero = codes.str.len().isin([INDEC_DIGITS - 1, INDEC_DIGITS]).all()
    in_a_province = codes.str.zfill(INDEC_DIGITS).str[:2].isin(provinces()["id"]).all()
    return codes.str.zfill(INDEC_DIGITS) if lost_zero and in_a_province else codes


def _province(code: str, stated: Any, shape: shapely.Geometry | None) -> str:
    """By georef's attribute, or else the province that holds most of it."""
    table = provinces()
    if isinstance(stated, str) and stated.startswith("{"):
        stated = json.loads(stated)
    by_code = table["name"][table["id"] == (stated.get("id") if isinstance(stated, dict) else None)]
    if by_code.size:
        return str(by_code.iloc[0])
    shared = shapely.area(shapely.intersection(table.geometry.values, shape or shapely.Polygon()))
    coded = (table["id"] == code[:2]).to_numpy() & (len(code) == INDEC_DIGITS) & (shared > 0)
    return str(table["name"].iloc[(coded if coded.any() else shared).argmax()]) if shared.any() else ""


def read_districts(
    path: Path, id_column: str | None = None, name_column: str | None = None
) -> gpd.GeoDataFrame:
    features = read_polygons(path)
    code = _column(features, id_column, ID_COLUMNS, path.name)
    name = _column(features, name_column, NAME_COLUMNS, path.name) or code
    if name is None:
        raise InputError(
            f"{path.name} has no column of names or codes that is recognised (it has "
            f'{", ".join(features.columns.drop("geometry"))}). Set [report] district_name = "...".'
        )
    names = _codes(features[name])
    ids = _codes(features[code]) if code else pd.Series(features.index + 1, features.index).astype(str)
    if (ids == "").any():
        raise InputError(f"{path.name}: '{names[ids == ''].iloc[0]}' has no {code}.")
    stated = features.get("provincia", pd.Series(None, features.index))
    table = gpd.GeoDataFrame({"id": ids, "name": names, "province": stated}, geometry=features.geometry)
    if len(clashes := table.groupby("id")["name"].nunique().loc[lambda count: count > 1]):
        raise InputError(
            f"{path.name}: different districts share the {code} '{clashes.index[0]}'. "
            'Name a column of unique codes: [report] district_id = "...".'
        )
    table = table.dissolve("id", as_index=False) if ids.duplicated().any() else table.sort_values("id")
    table["province"] = list(map(_province, table["id"], table["province"], table.geometry))
    return table[["id", "name", "province", "geometry"]].reset_index(drop=True)
