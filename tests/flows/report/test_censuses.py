"""Districts and censuses in the forms that people have them."""

import gzip
import json
import random
import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

from flows.config.loading import load_config
from flows.issue.censuses import Districts, load_districts
from grids import InputError
from grids.space.districts import read_districts
from grids.space.regions import find_region
from tests.support.command import write_config

pytestmark = pytest.mark.filterwarnings("ignore:::pyogrio", "ignore:Column names longer")
NAMES, CODES = ["Ñandú", "Río Uno", "Unión"], ["06007", "14098", "14182"]
SHAPES = [
    shapely.box(west, south, west + 0.5, south + 0.5) for west, south in ((-62, -37), (-64, -33), (-63, -33))
]


def places(**columns):
    return gpd.GeoDataFrame(columns or {"nam": NAMES, "in1": CODES}, geometry=SHAPES, crs=4326)


def save(features, path, encoding="utf-8"):
    features.to_file(path, **({"encoding": encoding} if path.suffix == ".shp" else {}))
    if path.suffix == ".geojson":
        path.write_bytes(path.read_text("utf-8").encode(encoding))
    return path


@pytest.fixture
def joined(tmp_path):
    def read(text, kind="dwellings", districts=None, encoding="utf-8", **report):
        (tmp_path / "c.csv").write_text(text, encoding)
        report |= {"districts": str(districts or save(places(), tmp_path / "d.gpkg")), kind: "c.csv"}
        config = load_config(write_config(tmp_path, report=report))
        return Districts.load(load_districts(config, tmp_path))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp850"])
@pytest.mark.parametrize("declared", [None, "UTF-8", "1252", "nonsense"])
def test_a_dbf_is_read_whatever_its_cpg_says(tmp_path, encoding, declared):
    path = save(places(), tmp_path / "d.shp", encoding)
    path.with_suffix(".cpg").unlink()
    if declared:
        path.with_suffix(".cpg").write_text(declared)
    assert list(read_districts(path)["name"]) == NAMES


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "utf-16", "utf-8-sig"])
def test_geojson_in_any_encoding_and_gzipped(tmp_path, encoding):
    path = save(places(), tmp_path / "d.geojson", encoding)
    (tmp_path / "d.geojson.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, tmp_path / "d.geojson.gz"):
        assert list(read_districts(file)["name"]) == NAMES
        assert find_region(str(file)).shape.area == approx(0.75)


@pytest.mark.parametrize("wrongly", [("cp1252", None), ("utf-8", "latin-1")])
def test_a_geopackage_made_from_a_misread_dbf(tmp_path, wrongly):
    path, (encoding, taken_for) = tmp_path / "d.gpkg", wrongly
    places().to_file(path, spatial_index=False)
    with closing(sqlite3.connect(path)) as database, database:
        for name in NAMES:
            data = name.encode(encoding).decode(taken_for).encode() if taken_for else name.encode(encoding)
            database.execute("update d set nam = cast(? as text) where nam = ?", (data, name))
    assert list(read_districts(path)["name"]) == NAMES


def test_a_zip_with_folders_and_other_files(tmp_path):
    save(places(), tmp_path / "d.shp")
    places().set_geometry(shapely.centroid(SHAPES)).to_file(tmp_path / "towns.shp")
    files = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"país/capas/{file.name}")
        archive.writestr("__MACOSX/país/capas/._d.shp", "x")
        archive.writestr("país/metadata.json", "{}")
    assert list(read_districts(tmp_path / "all.zip")["name"]) == NAMES
    assert find_region(str(tmp_path / "all.zip")).shape.area == approx(0.75)


@pytest.mark.parametrize("name", ["d.shp", "d.gpkg"])
@pytest.mark.parametrize("written", [str, json.dumps, lambda province: str(province)[:20]])
def test_the_official_file_saved_again(tmp_path, name, written):
    province = written({"id": "82", "nombre": "Santa Fe"})
    path = save(places(id=CODES, nombre=NAMES, provincia=[province] * 3), tmp_path / name)
    assert list(read_districts(path)["province"]) == ["Santa Fe"] * 3


def test_an_undefined_or_wrong_crs_gets_a_message(tmp_path):
    path = save(places(), tmp_path / "d.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"update {table} set srs_id = -1")
    with pytest.raises(InputError, match="undefined or local CRS"):
        find_region(str(path))
    with pytest.raises(InputError, match="seems to be in degrees"):
        read_districts(save(places().set_crs(5347, allow_override=True), tmp_path / "d.shp"))


def test_only_a_damaged_file_is_called_damaged(tmp_path):
    save(places(), tmp_path / "d.shp").with_suffix(".shx").unlink()
    (tmp_path / "d.rar").write_bytes(b"Rar!\x1a\x07\0")
    (tmp_path / "other.json").write_text('{"a": 1}')
    (tmp_path / "cut.geojson").write_text(places().to_json()[:300])
    messages = {"d.shp": "needs its d.shx", "d.rar": "Give GeoJSON", "other.json": "Give GeoJSON"}
    for name, message in (messages | {"cut.geojson": "damaged"}).items():
        with pytest.raises(InputError, match=message):
            read_districts(tmp_path / name)


def test_row_numbers_join_only_where_nothing_speaks_against_them(joined, tmp_path):
    districts = save(places(id=[1, 2, 3], nam=NAMES), tmp_path / "numbered.gpkg")
    coded = "id,codigo,viviendas\n1,06007,5\n2,14098,6\n3,14182,7"
    with pytest.raises(InputError, match="only its row numbers"):
        joined(coded, districts=districts)
    assert list(joined(coded, districts=districts, district_id="id").table["dwellings"]) == [5, 6, 7]
    with pytest.raises(InputError, match="id 1 is Unión, but Ñandú"):
        joined("id,nombre,viviendas\n1,Unión,5\n2,Ñandú,6", districts=districts)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("14098;Urbana;120\n14098;Rural;30\n14098;Total;900", "line 4: this total of 14098"),
        ("14098;Norte;120\n14098;Sur;30\n14098;Río Uno;150", "line 4: .* sum of its others"),
        ("14098;Urbana;120\n;Rural;30", "line 3: .* has no code"),
        ("14098;Urbana;", "gives no district a value"),
    ],
)
def test_rows_that_cannot_be_added_up(joined, rows, message):
    with pytest.raises(InputError, match=message):
        joined(f"codigo;area;viviendas\n{rows}")


def test_a_total_column_is_not_added_to_its_parts(joined):
    text = "codigo,casas,ranchos,total\n06007,5,1,6\n14098,7,2,9\n14182,4,,4"
    assert list(joined(text, dwellings_columns=["casas", "ranchos", "total"]).table["dwellings"]) == [6, 9, 4]
    with pytest.raises(InputError, match="'total' seems to include"):
        joined(text, dwellings_columns=["casas", "total"])


@pytest.mark.parametrize("rows", ["14098,5,", "14098,5,s/d", "14098,5,1\n14098,,"])
def test_a_sum_with_a_blank_is_no_count(joined, rows):
    districts = joined(f"codigo,vacas,terneros\n06007,1,2\n14182,3,0\n{rows}", "cattle")
    assert districts.table["cattle"].tolist() == approx([3, np.nan, 3], nan_ok=True)
    assert "districts without a count, 1" in districts.notes[-1].en


def test_a_dash_beside_zeros_is_no_count_and_is_warned_of(joined):
    districts = joined("codigo,bovinos\n06007,5\n14098,-\n14182,0", "cattle")
    assert districts.table["cattle"].tolist() == approx([5, np.nan, 0], nan_ok=True)
    assert any(one.warning and "1 row of c.csv was taken as no data" in one.en for one in districts.notes)


def test_senasas_empty_categories_are_none(joined):
    header = "departamento_id,vacas,vaquillonas,novillos,novillitos,terneros,terneras,toros"
    table = joined(f"{header}\n06007,9,1,,,1,1,1\n14098,s/d,1,1,1,1,1,1", "cattle").table
    assert table["cattle"].tolist() == approx([13, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(("row", "share"), [("5.000;;", np.nan), (";;40", np.nan), ("0;;", 0.15)])
def test_a_share_needs_both_counts_in_every_row_with_households(joined, row, share):
    text = f"id;hogares;roofs %;roofs\n06007;20.000;6;1.200\n14098;1.000;15;150\n14098;{row}\n14182;10;0;0"
    districts = joined(text, "housing")
    assert districts.table["housing"].tolist() == approx([0.06, share, 0], nan_ok=True)
    assert f"districts without a value, {int(np.isnan(share))}" in districts.notes[-1].en


@pytest.mark.parametrize(("kind", "count"), [("cattle", 900), ("dwellings", 40)])
def test_one_table_that_counts_several_things(joined, kind, count):
    assert joined("codigo,total,bovinos,Total de viviendas\n06007,7,900,40", kind).table[kind][0] == count


def test_senasas_categories_come_before_a_count_of_farms(joined):
    header = "codigo,cantidad,vacas,vaquillonas,novillos,novillitos,terneros,terneras,toros"
    assert joined(f"{header}\n06007,2,10,10,10,10,10,10,10", "cattle").table["cattle"][0] == 70


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("año,codigo,total\n#¡REF!,06007,5\n2010,14098,6", "line 2: '#¡REF!' under 'año'"),
        ("codigo,viviendas\n06007,5", "no column of counts of cattle"),
        ("codigo,cantidad,vacas\n06007,2,50", "cattle_columns"),
        ("codigo,vacas,Terneros/as\n06007,5,3", "'Terneros/as' may be one more category"),
        (",2010,2022\ncodigo,total,Total\n06007,5,6", "it has codigo, 2010 / total, 2022 / Total"),
        ("Existencias, en miles de cabezas\ncodigo,total\n06007,250", "says 'en miles'"),
        ("codigo,total\n06007,800\n14098,1.23\n14182,12.345", "line 4: '12.345' may have decimals"),
    ],
)
def test_counts_that_may_be_of_something_else(joined, text, message):
    with pytest.raises(InputError, match=message):
        joined(text, "cattle")


def test_a_files_own_numbers_join_only_if_the_names_agree(joined, tmp_path):
    districts = save(places(id=[340, 341, 342], nam=NAMES), tmp_path / "own.gpkg")
    assert joined("id,nombre,total\n340,Ñandú,5", districts=districts).table["dwellings"][0] == 5
    with pytest.raises(InputError, match="id 340 is Unión, but Ñandú"):
        joined("id,nombre,total\n340,Unión,5", districts=districts)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("d.kml", {"nam": NAMES}),
        ("d.gpkg", {"nombre": ["Buenos Aires", "Córdoba", "Córdoba"], "departamento": NAMES}),
        ("d.gpkg", {"id": [6001, 6002, 6003], "nam": NAMES}),
    ],
)
def test_columns_of_a_usual_title_that_hold_something_else(tmp_path, name, columns):
    districts = read_districts(save(places(**columns, in1=CODES), tmp_path / name))
    assert (list(districts["id"]), list(districts["name"])) == (CODES, NAMES)


def test_districts_that_lack_names(tmp_path):
    path = save(places(nam=["A", None, "C"], in1=CODES), tmp_path / "d.shp")
    assert list(read_districts(path)["name"]) == ["A", "14098", "C"]
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match="its d.dbf"):
        read_districts(path)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("roofs\n14098,13000,11.437\n14182,9000,1.800", [], "'11.437' may be a percentage"),
        ("roofs (%)\n14098,13000,11", [], "is a share"),
        ("roofs\n14098,100,10", ["roofs=roofs", "roofs=Roofs"], "'roofs' is named twice"),
        ("roofs\n14098,100,10", ["roofs=households"], "'households' is named twice"),
        ("roofs\n14098,100,100\n14182,7,7", [], "as many roofs as households"),
        ("roofs\n14098,100,\n14182,90,", [], "gives no district a value"),
    ],
)
def test_housing_that_gives_no_true_share(joined, text, columns, message):
    with pytest.raises(InputError, match=message):
        joined(f"id,households,{text}", "housing", housing_columns=columns)


def districts_in_some_form(choose, folder):
    codes = choose([CODES, list(map(int, CODES))])
    columns = {choose(["in1", "link", "codigo", "cod_dpto"]): codes, choose(["nam", "nombre"]): NAMES}
    features = places(**choose([{}, {"id": [3, 1, 2]}, {"id": [40, 7, 311]}]), **columns)
    folder.mkdir(parents=True)
    path = folder / choose(["d.shp", "d.gpkg", "d.geojson"])
    save(features.to_crs(choose([4326, 5347])), path, choose(["utf-8", "cp1252"]))
    if choose([True, False]):
        path.with_suffix(".cpg").unlink(missing_ok=True)
    return choose([path, shutil.make_archive(folder.parent.with_name("zipped"), "zip", folder.parent)])


def census_in_some_form(choose, counts):
    rows = choose([[], [("00000", "País", sum(counts))]])
    for code, count in zip(CODES, counts, strict=True):
        parts = [(code, "Urbana", count - 30), (code, "Rural", 30)]
        total = (code, choose(["Total", "Subtotal", "Ambas", ""]), count)
        rows += choose([[total], [*parts, total], [total, *parts]])
    rows += choose([[], [(choose(["14", "14000", "", "Total Córdoba"]), "Córdoba", sum(counts[1:]))]])
    title, spelled = choose(["codigo", "in1", "cod_dpto"]), choose([str, lambda code: code.lstrip("0")])
    lines = [("id", title, "área", "viviendas")]
    lines += [(number, spelled(code), *rest) for number, (code, *rest) in enumerate(rows, 1)]
    separator = choose(",;\t")
    return "\n".join(separator.join(map(str, line)) for line in lines)


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_forms_reads_the_same(joined, tmp_path, seed):
    chance = random.Random(seed)
    counts = chance.sample(range(100, 20_000), 3)
    file = districts_in_some_form(chance.choice, tmp_path / "packed" / "capas")
    census = census_in_some_form(chance.choice, counts)
    districts = joined(census, districts=file, encoding=chance.choice(["utf-8", "cp1252", "utf-16"]))
    assert districts.table[["id", "name", "province", "dwellings"]].to_numpy().T.tolist() == [
        *(CODES, NAMES, ["Buenos Aires", "Córdoba", "Córdoba"], counts)
    ]
    assert shapely.area(districts.table.geometry.values) == approx(0.25, rel=1e-3)
    assert "without a count, 0; codes that match no district, 0" in districts.notes[-1].en
