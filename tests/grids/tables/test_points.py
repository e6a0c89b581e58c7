"""A user's list of places keeps every row, whatever is wrong with the others."""

import datetime as dt

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

from grids import InputError
from grids.tables import points as module
from grids.tables.coordinates import parse_degrees
from grids.tables.points import read_points


@pytest.mark.parametrize(
    "cell",
    [
        -37.32,
        "-37,32",
        "−37.32°",
        "37.32 S",
        "S 37.32",
        "37°19'12\"S",
        "37º 19’ 12” sur",
        "37 19 12 S",
        "-37:19:12",
        "37°19,2'S",
        "37°19'12''S",
    ],
)
def test_a_latitude_as_people_write_it(cell):
    assert parse_degrees(cell, "lat") == approx(-37.32)


@pytest.mark.parametrize(
    ("cell", "degrees"), [("59°6'O", -59.1), ("-0°30'", -0.5), ("59 06 00 E", 59.1), ("59°6'", 59.1)]
)
def test_the_sign_is_the_one_written(cell, degrees):
    assert parse_degrees(cell, "lon") == approx(degrees)


@pytest.mark.parametrize(
    "cell", ["-37.325.123", "-37325", "37°61'S", "37.5°19'S", "37°19'O", "-37 N", "S37S", "x", float("nan")]
)
def test_what_is_not_a_latitude(cell):
    with pytest.raises(ValueError, match="."):
        parse_degrees(cell, "lat")


def written(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, "cp1252")
    return tmp_path / "p.csv"


def test_bad_rows_are_kept_and_named(tmp_path):
    rows = "Mis campos\nNombre,Latitud (°),Longitud\n#1 Ñandú,-37.3,-59.1\n"
    rows += "B,-37,3,-59,1\nC,norte,-59\nD,,\n7,-36,-60\n"
    points = read_points(written(tmp_path, rows))
    assert (points.names, points.lines) == (["#1 Ñandú", "B", "C", "D", "7"], [3, 4, 5, 6, 7])
    np.testing.assert_array_equal(points.lat, [-37.3, np.nan, np.nan, np.nan, -36])
    assert {row: cells[0].expected for row, cells in points.bad_cells.items()} == {1: "row", 2: "lat"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("name,lat,lat,lon\nA,1,2,3\n", "could each be the latitude"),
        ("lat,lon\n1,2\n", "no column of names"),
        ('name,lat,lon\n"A,1,2\nB,3,4\n', "line 2.*quote"),
        ("name,lat,lon\n" + "A,1,2\n" * 4, "over 3 places"),
    ],
)
def test_what_cannot_be_read_at_all(tmp_path, monkeypatch, rows, message):
    monkeypatch.setattr(module, "MAX_POINTS", 3)
    with pytest.raises(InputError, match=message):
        read_points(written(tmp_path, rows))


def test_a_vector_file_is_read_in_its_crs_and_its_columns_must_agree(tmp_path):
    shapes = [shapely.Point(-59.1, -37.3), shapely.MultiPoint([(-60, -36)]), shapely.Point(-61, -35), None]
    columns = {"nombre": list("ABCD"), "lat": [-37.3, None, -30, None]}
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(5347).to_file(tmp_path / "p.gpkg")
    points = read_points(tmp_path / "p.gpkg")
    assert points.lat == approx([-37.3, -36, np.nan, np.nan], nan_ok=True)
    assert list(points.bad_cells) == [2]


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("nombre", ["05/04/2026"], (2026, 4, 5)),
        ("name", ["05/04/2026", "13/04/2026"], (2026, 4, 5)),
        ("name", ["05/04/2026", "04/13/2026"], (2026, 5, 4)),
        ("name", ["05/04/2026"], None),
        ("nombre", ["05/04/2026", "04/13/2026"], None),
    ],
)
def test_the_order_of_day_and_month(tmp_path, name, cells, expected):
    points = read_points(written(tmp_path, f"{name},lat,lon\nA,1,2\n"))
    if expected:
        assert points.date_parser(cells)(cells[0]) == dt.date(*expected)
    else:
        with pytest.raises(InputError, match="--date-order"):
            points.date_parser(cells)
