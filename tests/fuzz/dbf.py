"""Fuzz the reading of a shapefile's attributes: `python -m tests.fuzz.dbf [SECONDS [SEED]]`."""

import struct
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import shapely

from grids.space.districts import read_district_file
from grids.tables.district_values import WantedColumn
from grids.tables.points import read_points
from grids.tables.polygon_values import read_polygon_values
from tests.fuzz.mutations import damaged, fuzz

COLUMNS = {
    "in1": ["14021", "14112", "14168"],
    "nombre": ["Colón", "Ñandú", "Unión"],
    "perros": [1.5, 2, None],
}
BOXES = [shapely.box(west, -31.5, west + 0.4, -31) for west in (-64.5, -64, -63.5)]
READERS = [
    (False, lambda path: read_district_file(path)[1].rows),
    (False, lambda path: read_polygon_values(path, WantedColumn("dogs", ("perros",)))[2].rows),
    (True, lambda path: len(read_points(path).names)),
]


@cache
def _shapefile(of_points, encoding):
    features = gpd.GeoDataFrame(COLUMNS, geometry=shapely.centroid(BOXES) if of_points else BOXES, crs=4326)
    with TemporaryDirectory() as folder:
        features.to_file(Path(folder, "d.shp"), encoding=encoding)
        return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def attempt(chance, folder):
    """Write a shapefile with a damaged .dbf, and check that it is refused or that no shape is lost."""
    of_points, read = chance.choice(READERS)
    files = dict(_shapefile(of_points, chance.choice(["utf-8", "cp1252", "cp850"])))
    intact = files["d.dbf"]
    files["d.dbf"] = damaged(chance, intact)
    if chance.random() < 0.5:  # the header and the fields' descriptions, with the rows in place
        files["d.dbf"] = damaged(chance, intact[:129]).ljust(129)[:129] + intact[129:]
    files["d.cpg"] = chance.choice([files["d.cpg"], b"", damaged(chance, files["d.cpg"])])
    for name, data in files.items():
        (folder / name).write_bytes(data)
    rows = read(folder / "d.shp")
    start, step = struct.unpack_from("<HH", files["d.dbf"], 8)
    deleted = files["d.dbf"][start :: step or 1][: len(BOXES)].count(b"*")  # which no GIS shows
    assert rows in (len(BOXES), len(BOXES) - deleted), "a shape is lost"


if __name__ == "__main__":
    fuzz(attempt)
