"""Reading of one number for each polygon of a vector file."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.districts import check_axes
from grids.space.vectors import read_polygons
from grids.tables.district_values import (
    NAME_TITLES,
    WantedColumn,
    column_values,
    value_column,
    values_receipt,
)
from grids.tables.table import Table

# Neighbours that were drawn or simplified apart overlap in slivers. A sliver is this thin and this small.
SLIVER_DEGREES = 0.01
SLIVER_SHARE = 0.2  # of the smaller polygon; georef's departamentos reach 0.09


def _label(table: Table, row: int) -> str:
    """Return a feature's number, with its name if it has one."""
    number, cells = table.rows[row]
    titled = zip(map(normalize_name, table.header), cells, strict=True)
    name = next((cell for title, cell in titled if title in (*NAME_TITLES, "zona", "zone") and cell), "")
    return f"feature {number} ({name})" if name else f"feature {number}"


def _refuse_overlaps(polygons: gpd.GeoDataFrame, file: str) -> None:
    """Raise `InputError` if two polygons with different values share more than a sliver."""
    shapes, values, names = (polygons[column].to_numpy() for column in ("geometry", "value", "name"))
    for first, second in shapely.STRtree(shapes).query(shapes, "intersects").T:
        if first > second or values[first] == values[second]:
            continue
        overlap = shapely.intersection(shapes[first], shapes[second])
        is_large = overlap.area > SLIVER_SHARE * min(shapes[first].area, shapes[second].area)
        if is_large or (overlap.area and not overlap.buffer(-SLIVER_DEGREES / 2).is_empty):
            raise InputError(
                f"{file}: {names[first]} has {values[first]:g} and {names[second]} has {values[second]:g}, "
                "but they overlap. Cut one out of the other."
            )


def read_polygon_values(path: Path, wanted: WantedColumn) -> tuple[str, gpd.GeoDataFrame, Receipt]:
    """Return the title of the wanted field, each feature's `name`, `value` and `geometry`, and the receipt.

    Raise `InputError` if polygons with different values overlap.
    """
    features = read_polygons(path)
    check_axes(features, path.name)
    table = Table.of_features(path.name, features)
    column = value_column(table, wanted)
    values, shapes = column_values(table, column), features.geometry.to_numpy()
    has_value = ~np.isnan(values)
    if (arealess_rows := np.flatnonzero(has_value & ~(shapely.area(shapes) > 0))).size:
        raise table.row_error(int(arealess_rows[0]), "it has a value, but is not a polygon.")
    names = [_label(table, row) for row in range(len(values))]
    polygons = gpd.GeoDataFrame({"name": names, "value": values}, geometry=shapes, crs=4326)
    _refuse_overlaps(polygons[has_value], path.name)
    return table.header[column], polygons, values_receipt(table, {column: wanted.key}, values)
