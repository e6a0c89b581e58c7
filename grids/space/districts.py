"""Reading of a user's districts into a table of `id`, `name`, `province` and outline."""

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.codes import (
    ID_COLUMNS,
    INDEC_DIGITS,
    CodeKind,
    code_kind,
    district_key,
    in_country,
    is_code_title,
    province_codes,
)
from grids.space.grid import Box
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
MIN_DISTINCT_CODES = 5  # fewer numbers, such as areas, may start with their province's code by chance
MIN_DISTINCT_NAME_SHARE = 0.75  # of the number of names in the column that has most


def _candidate_columns(
    table: pd.DataFrame, stated: str | None, usual: tuple[str, ...], file: str
) -> list[str]:
    """Return the column that the user stated or, without one, those with the `usual` titles in that order."""
    columns = {normalize_name(column): column for column in table.columns if column != "geometry"}
    if stated and normalize_name(stated) not in columns:
        raise InputError(f"{file} has no column '{stated}'; it has {', '.join(columns.values())}.")
    return [columns[name] for name in ((normalize_name(stated),) if stated else usual) if name in columns]


def _as_text(values: pd.Series) -> pd.Series:
    """Return a column as text, with the leading zero restored to departamento codes saved as numbers."""
    if pd.api.types.is_numeric_dtype(values):
        codes = values.map(lambda number: "" if pd.isna(number) else f"{number:.15g}")
    else:
        codes = values.astype(object).fillna("").astype(str).str.strip()
    return codes.str.zfill(INDEC_DIGITS) if all(province_codes(codes)) else codes


def _lie_in_their_provinces(features: gpd.GeoDataFrame, column: str) -> bool:
    """Return whether over 90% of the features touch the province that their code in `column` starts with."""
    keys = map(district_key, _as_text(features[column]))
    outlines = provinces().set_index("id").geometry.reindex(province_codes(keys))
    return bool(shapely.intersects(outlines.values, features.geometry.values).mean() > 0.9)


def _holds_official_codes(features: gpd.GeoDataFrame, column: str) -> bool:
    """Return whether a column with an unusual title holds INDEC's codes.

    Such codes are recognised by starting with the code of the province in which each feature lies.
    """
    codes = _as_text(features[column])
    if code_kind(codes) != CodeKind.OFFICIAL or "post" in normalize_name(column):
        return False
    is_text = not pd.api.types.is_numeric_dtype(features[column])
    if not (is_code_title(column) or is_text or codes.nunique() >= MIN_DISTINCT_CODES):
        return False
    return _lie_in_their_provinces(features, column)


def _code_column(features: gpd.GeoDataFrame, candidates: list[str], name: str | None) -> str | None:
    """Return the best column of codes, or None. Official codes come first, and row numbers last.

    If no candidate has official codes, any other column that has them is taken.
    """
    kinds = {column: code_kind(_as_text(features[column])) for column in candidates}
    official_columns = [column for column in candidates if kinds[column] == CodeKind.OFFICIAL]
    if len(official_columns) > 1:  # a database's own numbers may start as a province's code does
        return max(official_columns, key=lambda column: _lie_in_their_provinces(features, column))
    if not official_columns:
        for column in features.columns.drop("geometry"):
            if _holds_official_codes(features, column):
                return str(column)

    def rank(column: str) -> tuple[bool, CodeKind]:
        codes = _as_text(features[column])
        is_shared = name is not None and features[name].groupby(codes).nunique().max() > 1
        is_unusable = kinds[column] != CodeKind.OFFICIAL and bool(is_shared or (codes == "").any())
        return is_unusable, kinds[column]

    return min(candidates, key=rank, default=None)


def _name_column(features: gpd.GeoDataFrame, candidates: list[str]) -> str | None:
    """Return the first of the `candidates` columns whose names tell the districts apart, or None.

    This skips a KML's empty Name, and a column of the provinces' names.
    """
    names = {column: _as_text(features[column]) for column in candidates}
    name_counts = {
        column: texts[(texts != "") & ~texts.str.isdecimal()].nunique() for column, texts in names.items()
    }
    return next(
        (
            column
            for column in candidates
            if name_counts[column] >= MIN_DISTINCT_NAME_SHARE * max(name_counts.values())
        ),
        None,
    )


def _province_name(code: str, stated: Any, shape: shapely.Geometry | None) -> str:
    """Return the name of a district's province, or "" if it lies in none.

    Georef's attribute decides if there is one. Next comes the code's prefix, if the district touches that
    province, and last the province that holds most of it.
    """
    table = provinces()
    # Saved again, the attribute is JSON or Python's text for it, and may be cut short.
    match = re.search(r"""["']id["']: *["'](\d\d)["']""", str(stated))
    by_code = table["name"][table["id"] == (match[1] if match else None)]
    if by_code.size:
        return str(by_code.iloc[0])
    overlap_areas = shapely.area(shapely.intersection(table.geometry.values, shape or shapely.Polygon()))
    if not overlap_areas.any():
        return ""
    matches_code = (table["id"] == code[:2]).to_numpy() & (len(code) == INDEC_DIGITS) & (overlap_areas > 0)
    best = matches_code.argmax() if matches_code.any() else overlap_areas.argmax()
    return str(table["name"].iloc[best])


def check_axes(features: gpd.GeoDataFrame, file: str) -> None:
    """Raise `InputError` if most features miss the country, but would lie in it but for a usual mistake."""
    points = shapely.point_on_surface(features.geometry.to_numpy())
    for mistake, mend in (
        ("latitude and longitude seem to be swapped", np.fliplr),
        ("south and west seem to lack their minus signs", lambda xy: -abs(xy)),
    ):
        if in_country(points).mean() < 0.5 <= in_country(shapely.transform(points, mend)).mean():
            raise InputError(
                f"In {file}, {mistake}: the polygons miss the country ({Box(*features.total_bounds)}). "
                "Correct the axes or the CRS in a GIS."
            )


def read_districts(
    path: Path, id_column: str | None = None, name_column: str | None = None
) -> gpd.GeoDataFrame:
    """Return the districts that `read_district_file` gives, without the receipt."""
    return read_district_file(path, id_column, name_column)[0]


def read_district_file(
    path: Path, id_column: str | None = None, name_column: str | None = None
) -> tuple[gpd.GeoDataFrame, Receipt]:
    """Return a file's districts as `id`, `name`, `province` and `geometry`, sorted by id, and its receipt.

    Features that share an id are merged. Without a column of codes, the ids are row numbers from 1.
    """
    features = read_polygons(path)
    check_axes(features, path.name)
    if path.suffix.lower() == ".shp" and len(features.columns) == 1:
        raise InputError(f"{path.name} has no names or codes. Is its {path.stem}.dbf beside it?")
    name = _name_column(features, _candidate_columns(features, name_column, NAME_COLUMNS, path.name))
    code_columns = _candidate_columns(features, id_column, ID_COLUMNS, path.name)
    code = code_columns[0] if id_column else _code_column(features, code_columns, name)
    name = name or code
    if name is None:
        raise InputError(
            f"{path.name} has no column of names or codes that is recognised (it has "
            f'{", ".join(features.columns.drop("geometry"))}). Set [report] district_name = "...".'
        )
    names = _as_text(features[name])
    ids = _as_text(features[code]) if code else pd.Series(features.index + 1, features.index).astype(str)
    if (ids == "").any():
        raise InputError(
            f"{path.name}: '{names[ids == ''].iloc[0]}' has no {code}. Add it, or set [report] district_id."
        )
    names = names.mask(names == "", ids)
    stated_provinces = features.get("provincia", pd.Series(None, features.index))
    table = gpd.GeoDataFrame(
        {"id": ids, "name": names, "province": stated_provinces}, geometry=features.geometry
    )
    if len(clashes := table.groupby("id")["name"].nunique().loc[lambda count: count > 1]):
        raise InputError(
            f"{path.name}: different districts share the {code} '{clashes.index[0]}'. "
            'Name a column of unique codes: [report] district_id = "...".'
        )
    table = table.dissolve("id", as_index=False) if ids.duplicated().any() else table.sort_values("id")
    table["province"] = list(map(_province_name, table["id"], table["province"], table.geometry))
    columns = {name: "name"} | ({code: "code"} if code else {})
    others = [title for title in features.columns.drop("geometry") if title not in columns]
    total = f"Districts: {len(table):,}. Provinces: {len(set(table['province']) - {''})}."
    receipt = Receipt(path.name, columns, others, len(features), total)
    return table[["id", "name", "province", "geometry"]].reset_index(drop=True), receipt
