"""Users' districts, as `id`, `name`, `province` and outline."""

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from grids.errors import InputError
from grids.names import plain
from grids.space.codes import (
    ID_COLUMNS,
    INDEC_DIGITS,
    CodeKind,
    code_kind,
    district_key,
    may_title_codes,
    province_codes,
)
from grids.space.regions import provinces
from grids.space.vectors import read_polygons

NAME_COLUMNS = (
    "nombre",
    "name",
    "nam",
    "departamento",
    "departamen",
    "departamento nombre",
    "departam 1",  # a shapefile's second title that starts with departamento
    "partido",
    "distrito",
    "district",
    "name 2",
)
LEAST_TO_TELL_CODES = 5  # fewer numbers, such as areas, may start with their province's code by chance


def _columns(table: pd.DataFrame, stated: str | None, usual: tuple[str, ...], file: str) -> list[str]:
    columns = {plain(column): column for column in table.columns if column != "geometry"}
    if stated and plain(stated) not in columns:
        raise InputError(f"{file} has no column '{stated}'; it has {', '.join(columns.values())}.")
    return [columns[name] for name in ((plain(stated),) if stated else usual) if name in columns]


def _codes(values: pd.Series) -> pd.Series:
    """Text. Departamento codes that were saved as numbers get their leading zero back."""
    if pd.api.types.is_numeric_dtype(values):
        codes = values.map(lambda number: "" if pd.isna(number) else f"{number:.15g}")
    else:
        codes = values.astype(object).fillna("").astype(str).str.strip()
    return codes.str.zfill(INDEC_DIGITS) if all(province_codes(codes)) else codes


def _lie_in_their_provinces(features: gpd.GeoDataFrame, column: str) -> bool:
    keys = map(district_key, _codes(features[column]))
    outlines = provinces().set_index("id").geometry.reindex(province_codes(keys))
    return bool(shapely.intersects(outlines.values, features.geometry.values).mean() > 0.9)


def _shows_official_codes(features: gpd.GeoDataFrame, column: str) -> bool:
    """Under an unusual title, codes are known by starting with that of the province where each lies."""
    codes = _codes(features[column])
    if code_kind(codes) != CodeKind.OFFICIAL or "post" in plain(column):
        return False
    is_text = not pd.api.types.is_numeric_dtype(features[column])
    if not (may_title_codes(column) or is_text or codes.nunique() >= LEAST_TO_TELL_CODES):
        return False
    return _lie_in_their_provinces(features, column)


def _code_column(features: gpd.GeoDataFrame, usual: list[str], name: str | None) -> str | None:
    """An official code before any other, and a row number last."""
    kinds = {column: code_kind(_codes(features[column])) for column in usual}
    official = [column for column in usual if kinds[column] == CodeKind.OFFICIAL]
    if len(official) > 1:  # a database's own numbers may start as a province's code does
        return max(official, key=lambda column: _lie_in_their_provinces(features, column))
    if not official:
        for column in features.columns.drop("geometry"):
            if _shows_official_codes(features, column):
                return str(column)

    def rank(column: str) -> tuple[bool, CodeKind]:
        codes = _codes(features[column])
        shared = name is not None and features[name].groupby(codes).nunique().max() > 1
        return kinds[column] != CodeKind.OFFICIAL and bool(shared or (codes == "").any()), kinds[column]

    return min(usual, key=rank, default=None)


def _name_column(features: gpd.GeoDataFrame, usual: list[str]) -> str | None:
    """The first that tells the districts apart, as a KML's empty Name or their provinces' names do not."""
    names = {column: _codes(features[column]) for column in usual}
    words = {
        column: cells[(cells != "") & ~cells.str.isdecimal()].nunique() for column, cells in names.items()
    }
    return next((column for column in usual if words[column] >= 0.75 * max(words.values())), None)


def _province(code: str, stated: Any, shape: shapely.Geometry | None) -> str:
    """By georef's attribute, or else the province that holds most of it."""
    table = provinces()
    # Saved again, the attribute is JSON or Python's text for it, and may be cut short.
    found = re.search(r"""["']id["']: *["'](\d\d)["']""", str(stated))
    by_code = table["name"][table["id"] == (found[1] if found else None)]
    if by_code.size:
        return str(by_code.iloc[0])
    shared = shapely.area(shapely.intersection(table.geometry.values, shape or shapely.Polygon()))
    coded = (table["id"] == code[:2]).to_numpy() & (len(code) == INDEC_DIGITS) & (shared > 0)
    return str(table["name"].iloc[(coded if coded.any() else shared).argmax()]) if shared.any() else ""


def read_districts(
    path: Path, id_column: str | None = None, name_column: str | None = None
) -> gpd.GeoDataFrame:
    features = read_polygons(path)
    if path.suffix.lower() == ".shp" and len(features.columns) == 1:
        raise InputError(f"{path.name} has no names or codes. Is its {path.stem}.dbf beside it?")
    name = _name_column(features, _columns(features, name_column, NAME_COLUMNS, path.name))
    coded = _columns(features, id_column, ID_COLUMNS, path.name)
    code = coded[0] if id_column else _code_column(features, coded, name)
    name = name or code
    if name is None:
        raise InputError(
            f"{path.name} has no column of names or codes that is recognised (it has "
            f'{", ".join(features.columns.drop("geometry"))}). Set [report] district_name = "...".'
        )
    names = _codes(features[name])
    ids = _codes(features[code]) if code else pd.Series(features.index + 1, features.index).astype(str)
    if (ids == "").any():
        raise InputError(
            f"{path.name}: '{names[ids == ''].iloc[0]}' has no {code}. Add it, or set [report] district_id."
        )
    names = names.mask(names == "", ids)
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
