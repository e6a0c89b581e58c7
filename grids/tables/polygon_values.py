"""Reading of one number for each polygon of a vector file."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.vectors import read_polygons
from grids.tables.cells import Table
from grids.tables.district_values import NAME_TITLES, WantedColumn, column_values, value_column

# Neighbours that were drawn or simplified apart overlap in slivers. A sliver is this thin and this small.
SLIVER_DEGREES = 0.01
SLIVER_SHARE = 0.2  # of the smaller polygon; georef's departamentos reach 0.09


class _Attributes(Table):
    """The attributes of a file's features, as a table whose errors name a feature instead of a line."""

    def label(self, row: int) -> str:
        """Return a feature's number, with its name if it has one."""
        number, cells = self.rows[row]
        titled = zip(map(normalize_name, self.header), cells, strict=True)
        name = next((cell for title, cell in titled if title in (*NAME_TITLES, "zona", "zone") and cell), "")
        return f"feature {number} ({name})" if name else f"feature {number}"

    def row_error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.label(row)}: {problem}")


def _attributes(features: gpd.GeoDataFrame, file: str) -> _Attributes:
    """Return the features' attributes, with "" where one is null."""
    frame = pd.DataFrame(features.drop(columns=features.geometry.name)).astype(object)
    cells = frame.where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
    return _Attributes(file, list(map(str, frame.columns)), list(enumerate(rows, 1)))


def _refuse_overlaps(polygons: gpd.GeoDataFrame, file: str) -> None:
    """Raise `InputError` if two polygons with different values share more than a sliver."""
    shapes, values, names = (polygons[column].to_numpy() for column in ("geometry", "value", "name"))
    for one, other in shapely.STRtree(shapes).query(shapes, "intersects").T:
        if one > other or values[one] == values[other]:
            continue
        shared = shapely.intersection(shapes[one], shapes[other])
        is_large = shared.area > SLIVER_SHARE * min(shapes[one].area, shapes[other].area)
        if is_large or (shared.area and not shared.buffer(-SLIVER_DEGREES / 2).is_empty):
            raise InputError(
                f"{file}: {names[one]} has {values[one]:g} and {names[other]} has {values[other]:g}, "
                "but they overlap. Cut one out of the other."
            )


def read_polygon_values(path: Path, wanted: WantedColumn) -> tuple[str, gpd.GeoDataFrame]:
    """Return the title of the wanted field, and each feature's `name`, `value` (or NaN) and `geometry`."""
    features = read_polygons(path)
    table = _attributes(features, path.name)
    column = value_column(table, wanted)
    values, shapes = column_values(table, column), features.geometry.to_numpy()
    given = ~np.isnan(values)
    if (flat := np.flatnonzero(given & ~(shapely.area(shapes) > 0))).size:
        raise table.row_error(int(flat[0]), "it has a value, but is not a polygon.")
    names = list(map(table.label, range(len(values))))
    polygons = gpd.GeoDataFrame({"name": names, "value": values}, geometry=shapes, crs=4326)
    _refuse_overlaps(polygons[given], path.name)
    return table.header[column], polygons
