"""`inspect --as` prints the receipt of each kind of table, and an issue keeps those of its own."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

from flows.issue.censuses import Districts
from flows.issue.receipts import RECEIPTS_FILE, keep_receipts
from grids import InputError
from grids.space.grid import Box, Grid
from grids.space.regions import find_region
from tests.support.command import refusal, regionalsim

DISTRICTS = gpd.GeoDataFrame(
    {"in1": ["14021", "14112", "14168"], "nam": ["Colón", "Río Primero", "Totoral"], "km2": 9.0},
    geometry=[shapely.box(west, -31.5, west + 0.5, -31) for west in (-64.5, -64, -63.5)],
    crs=4326,
)


@pytest.fixture(autouse=True)
def _in_a_folder_with_districts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DISTRICTS.to_file("d.geojson")


@pytest.mark.parametrize(
    ("options", "text", "expected"),
    [
        ("cattle", "id,bovinos\n14021,5\n14999,7", "2 of 2 rows used. Total: 12 cattle."),
        (
            "cattle --districts d.geojson",
            "id,bovinos\n14021,5\n14999,7",
            "1 of 2 rows used. Total: 5 cattle.",
        ),
        ("dwellings --column casas", "id,casas\n14021,5", "'casas' as dwellings"),
        ("housing --column roofs=paja", "id,hogares,paja\n14021,50,5", "5 roofs and 50 households"),
        ("records", "especie,lat,lon\nT. infestans,-31,-64\nT. sordida,-31,-64", "(another species): line 3"),
        ("surveys", "paraje,lat,lon,evaluadas,positivas\nA,-31,-64,40,4", "4 of 40 houses"),
        ("places", "campo,lat,lon,destete\nA,-31,-64,2024-04-01\nB,,,", "1 of 2 rows used"),
        ("counts", "fecha,larvas\n2024-01-01,5\n2024-02-01,7", "Total: 12. Dates: 2."),
        ("year-groups", "año,grupo\n2015,seco\n2016,", "(no group): line 3"),
        ("house.dogs --districts d.geojson", "id,perros\n14021,2\n14112,4\n14168,", "Values from 2 to 4."),
        (
            "cattle --districts d.geojson",
            "id,nombre,bovinos\n14021,Totoral,5\n14112,Río Primero,6\n14168,Totoral,7",
            "Warning: 1 row of t.csv was left out",
        ),
    ],
)
def test_the_receipt_of_each_kind_of_table(options, text, expected):
    Path("t.csv").write_text(text, "utf-8")
    assert expected in regionalsim("inspect", "t.csv", "--as", *options.split()).out


def test_the_receipts_of_districts_and_of_maps():
    assert regionalsim("inspect", "d.geojson", "--as", "districts").out.splitlines()[:3] == [
        "d.geojson: 3 of 3 rows used. Districts: 3. Provinces: 1.",
        "  Read 'nam' as name, 'in1' as code.",
        "  Not used: 'km2'.",
    ]
    DISTRICTS.assign(perros=[1, None, 3]).to_file("z.geojson")
    assert "(no value): feature 2." in regionalsim("inspect", "z.geojson", "--as", "house.dogs").out
    grid = Grid.with_step(0.5, Box(-65, -32, -64, -31))
    xr.DataArray(np.array([[1.0, 2], [3, 4]]), grid.coords, ("lat", "lon"), "dogs").to_netcdf("r.nc")
    said = regionalsim("inspect", "r.nc", "--as", "house.dogs").out
    assert "values in 16 of" in said
    assert "from 1 to 4." in said


def test_the_kinds_are_named_to_someone_who_gives_none_or_a_wrong_one():
    Path("t.csv").write_text("id,bovinos\n14021,5")
    assert "as in --as cattle" in refusal("inspect", "t.csv")
    assert "districts, cattle, dwellings, housing, zones, records" in refusal(
        "inspect", "t.csv", "--as", "cows"
    )


@pytest.mark.parametrize(("mistake", "message"), [(np.fliplr, "swapped"), (abs, "minus signs")])
@pytest.mark.parametrize("kind", ["districts", "house.dogs"])
def test_polygons_with_wrong_axes_are_refused(mistake, message, kind):
    DISTRICTS.assign(perros=2, geometry=shapely.transform(DISTRICTS.geometry.values, mistake)).to_file(
        "w.geojson"
    )
    assert message in refusal("inspect", "w.geojson", "--as", kind)


def test_districts_away_from_their_province_or_from_the_region_get_a_warning():
    DISTRICTS.assign(in1=["14021", "66007", "14168"]).to_file("w.geojson")
    assert "code belongs to: Río Primero." in regionalsim("inspect", "w.geojson", "--as", "districts").out
    warnings = [list(Districts(DISTRICTS).region_notes([find_region(one)])) for one in ("Córdoba", "Salta")]
    assert [[one.warning for one in own] for own in warnings] == [[], [True]]


@pytest.mark.parametrize("fault", ["cut", "from another file"])
def test_a_short_dbf_is_refused(fault):
    DISTRICTS.to_file("d.shp")
    DISTRICTS[:2].to_file("two.shp")
    short = Path("d.dbf").read_bytes()[:-30] if fault == "cut" else Path("two.dbf").read_bytes()
    Path("d.dbf").write_bytes(short)
    assert "d.dbf has 2 rows for the 3 shapes" in refusal("inspect", "d.shp", "--as", "districts")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b"9.0", b"9x0", "text in a field of numbers"), (b"nam", b"in1", "called 'in1'")],
)
def test_a_dbf_with_a_bad_number_or_a_repeated_title_is_refused(old, new, message):
    DISTRICTS.to_file("d.shp")
    Path("d.dbf").write_bytes(Path("d.dbf").read_bytes().replace(old, new))
    assert message in refusal("inspect", "d.shp", "--as", "districts")


def test_new_districts_replace_the_censuses_receipts_but_not_a_parameters(tmp_path):
    keep_receipts(tmp_path, {"cattle": {"used": 1}, "house.dogs": {"used": 2}})
    Districts(receipts={"districts": {"used": 3}}).keep_receipts(tmp_path)
    kept = json.loads(Path(RECEIPTS_FILE).read_text())
    assert kept == {"format_version": 1, "tables": {"districts": {"used": 3}, "house.dogs": {"used": 2}}}
    Path(RECEIPTS_FILE).write_text(json.dumps(kept | {"format_version": 2}))
    with pytest.raises(InputError, match="later release"):
        keep_receipts(tmp_path, {})


def test_an_issue_keeps_the_receipts_of_its_tables(issue):
    tables = json.loads((issue / RECEIPTS_FILE).read_text("utf-8"))["tables"]
    assert {name: one["total"] for name, one in tables.items()} == {
        "cattle": "Total: 105,070 cattle. Districts: 3.",
        "districts": "Districts: 5. Provinces: 3.",
        "dwellings": "Total: 2,000 dwellings. Districts: 2.",
    }
