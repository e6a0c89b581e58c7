"""Parameters from a table by district or from polygons, with values that can be worked out by hand."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.config.loading import load_config
from flows.issue.notes import departure_notes
from flows.service.doctor.configuration import check_settings
from flows.service.steps.parameter_files import ParameterFiles, file_uses
from flows.service.steps.prepare import prepare
from grids import InputError
from grids.errors import ServiceError
from grids.space.grid import Box, Grid
from tests.support.command import refusal, regionalsim, write_config
from tests.support.weather import gridded_weather

# One row of four cells in Santiago del Estero. Alfa has the first and half of the second, Beta the other
# half, and Capital a fifth of the third. The fourth has no district.
BOX = Box(-64, -28, -62, -27.5)
GRID = Grid.with_step(0.5, BOX)


def strip(west, east):
    return shapely.box(west, -28, east, -27.5)


DISTRICTS = gpd.GeoDataFrame(
    {"id": ["86007", "86014", "86049", "14014"], "nombre": ["Álfa", "Beta", "Capital", "Capital"]},
    geometry=[strip(-64, -63.25), strip(-63.25, -63), strip(-63, -62.9), shapely.box(-64.5, -32, -64, -31)],
    crs=4326,
)
ALFA = [20, 20, 1, 1]  # a tie goes to the greater value


@pytest.fixture(autouse=True)
def _in_a_folder_with_districts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DISTRICTS.to_file("districts.geojson")


def configured(resistance="r.csv", **tables):
    keys = {"models": ["house"], "report": {"districts": "districts.geojson"}, **tables}
    return load_config(write_config(Path(), house={"resistance": resistance}, **keys))


def places(config):
    return ParameterFiles(config).places(file_uses(config, config.chosen_models)[-1])


def from_table(text, **options):
    Path("r.csv").write_text(text, "utf-8")
    return places(configured({"file": "r.csv", **options}))


def from_polygons(shapes, name="z.geojson", **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=4326).to_file(name)
    return places(configured(name, report={}))


def row(found, grid=GRID):
    return found.on_grid(grid)[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "codigo,resistencia\n86007,20",
        "Por departamento;\nCódigo de departamento;resistencia\n86.007;20,0\n86014;s/d\nFuente: propia;",
        "departamento,resistance,n\n86007,20,35\n86007,20,12",
        "id,departamento,año,resistencia\n1,ALFA,2024,20",
        "cod_prov,cod_depto,Nivel de resistencia,resistencia por estadio,perros\n86,86007,20,3,4",
        "provincia,depto,resistencia\nSantiago del Estero,Alfa,20\n86,Capital,1",
    ],
)
def test_a_cell_has_the_value_that_covers_most_of_it_and_the_unlisted_have_the_default(text):
    assert row(from_table(text)) == ALFA


def test_land_beyond_the_districts_does_not_dilute_them():
    found = from_table("codigo,resistencia,n\n86007,20,1\n86049,6,2", column="resistencia", elsewhere=1.2)
    assert row(found) == [20, 20, 6, 1.2]


def test_a_workbook_is_told_by_its_content():
    pd.DataFrame({"codigo": [86007], "resistencia": [20]}).to_excel("r.xlsx", index=False)
    assert row(places(configured(str(Path("r.xlsx").rename("r.dat"))))) == ALFA


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("codigo,resistencia 2020,resistencia 2024\n86007,2,30", "several columns"),
        ("codigo,perros\n86007,3", r'no column titled.*resistance = { file = "r.csv", column = '),
        ("codigo,mortalidad\n86007,30", "no column titled"),
        ("codigo,resistencia,n\n86007,alta,30", "line 2: 'alta' under 'resistencia' is not a number"),
        ("codigo,resistencia\n86007,1.200", "'1.200' may have decimals or thousands; write it"),
        ("codigo,resistencia\n86007,", "no values under 'resistencia'"),
        ("codigo,resistencia\n86007,20\n86014,0", "Beta has 0, but its values must be over 0"),
        ("codigo,resistencia\n86007,20\n86007,5", "line 3: Álfa has 5 here, and 20 in an earlier row"),
        ("codigo,resistencia\n86007,20\n86999,5", "line 3: '86999' is not the code"),
        ("codigo,resistencia\n86007,20\n86,5", "line 3: '86' is not the code"),
        ("codigo,resistencia\n86007,20\n,5", "line 3: it has a value but no district's code"),
        ("codigo,resistencia\n86007,20\n86014;5", "line 3: its cells are not separated"),
        ("codigo,nombre,resistencia\n86007,Beta,20", "86007 is the code of Álfa, not of Beta"),
        ("departamento,resistencia\nCapital,20", r"2 districts are called 'Capital' \(in Córdoba, Santiago"),
        ("provincia,departamento,resistencia\nSalta,Beta,20", "no district in Salta is called 'Beta'"),
        ("lugar,resistencia\nBeta,20", "no header row with a column of districts"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        from_table(text)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
@pytest.mark.parametrize("name", ["z.geojson", "z.gpkg", "z/z.shp"])
def test_polygons_leave_the_rest_of_a_cell_at_the_default(name):
    Path("z").mkdir()
    shapes = [strip(-64, -63.25), strip(-63.5, -63.25), strip(-63, -62.9), strip(-62.5, -62)]
    found = from_polygons(shapes, name, resistencia=[20, 20, 6, None], n=[1, 2, 3, 4])
    assert row(found) == [20, 20, 1, 1]
    if name.endswith(".shp"):
        assert row(places(configured(shutil.make_archive("z", "zip", "z")))) == [20, 20, 1, 1]


def test_a_polygon_on_the_border_is_not_diluted_by_the_neighbouring_country():
    # The border runs near 22° S here. A cell that is far abroad counts all its area.
    found = from_polygons(
        [shapely.box(-63.5, -23, -63, -22), shapely.box(-63.5, -21, -63.25, -20)], resistencia=[20, 5]
    )
    assert row(found, Grid(-22, -63.25, 0.5, 0.5, 1, 1)) == [20]
    assert row(found, Grid(-21.9, -63.25, 0.22, 0.1, 1, 1)) == [20]
    assert row(found, Grid(-20.5, -63.25, 0.5, 0.5, 1, 1)) == [5]


def test_polygons_may_overlap_only_in_slivers():
    assert row(from_polygons([strip(-64, -63.499), strip(-63.5, -63)], resistencia=[20, 4]))[0] == 20
    with pytest.raises(
        InputError, match=r"feature 1 \(a\) has 20 and feature 2 \(b\) has 4, but they overlap"
    ):
        from_polygons([strip(-64, -63), strip(-63.5, -63.499)], resistencia=[20, 4], nombre=["a", "b"])


@pytest.mark.parametrize(
    ("shape", "value", "message"),
    [
        (shapely.Point(-62.2, -27.7), "5", "feature 2: it has a value, but is not a polygon"),
        (strip(-63, -62), "alta", "feature 2: 'alta' under 'resistencia' is not a number"),
        (strip(-63, -62), "-1", "feature 2 has -1, but its values must be over 0"),
    ],
)
def test_a_doubtful_feature_is_refused(shape, value, message):
    with pytest.raises(ValueError, match=message):
        from_polygons([strip(-64, -63), shape], resistencia=["20", value])


def test_a_scenario_takes_the_baselines_value_elsewhere_but_not_its_column():
    Path("s.csv").write_text("codigo,resistencia\n86007,20")
    scenarios = {"worse": {"house": {"resistance": "s.csv"}}}
    for baseline in (4, {"file": "r.csv", "column": "resistencia", "elsewhere": 4}):
        assert row(places(configured(baseline, scenarios=scenarios))) == [20, 20, 4, 4]


def test_the_notes_say_what_was_given_assumed_and_left_outside():
    found, modelled = (
        from_table("codigo,resistencia\n86007,20\n14014,2.5", elsewhere=1.2),
        np.ones(GRID.shape, bool),
    )
    given, outside = found.map_notes(GRID, modelled)
    assert "'resistencia' of r.csv" in given.en
    assert "2 of 4 districts (from 2.5 to 20). Everywhere else it is assumed to be 1.2." in given.en
    assert "vale 1,2." in given.es
    assert outside.en == "1 place with a value in r.csv lies outside the modelled area."
    assert [one.warning for one in from_table("codigo,resistencia\n14014,2").map_notes(GRID, modelled)] == [
        False,
        True,
    ]
    config = configured()
    departure, caution = departure_notes(config.chosen_models, config.baseline.as_metadata())
    assert "house.resistance from r.csv" in departure.en
    assert "not a laboratory's resistance ratio" in caution.en


def test_a_small_resistant_place_does_not_spread_over_its_cell_and_is_named():
    found = from_polygons([strip(-64, -63.9)], resistencia=[20], nombre=["Chica"])
    assert row(found) == [1, 1, 1, 1]
    assert "Chica" in list(found.map_notes(GRID, np.ones(GRID.shape, bool)))[1].en


def test_mistakes_in_the_configuration_are_found_before_a_run():
    Path("r.csv").write_text("codigo,resistencia\n86007,20")
    Path("wrong.csv").write_text("codigo,resistencia\n86999,20")
    xr.DataArray(np.ones(GRID.shape), GRID.coords, name="r").to_netcdf("r.nc")
    for resistance, tables, message in (
        ("r.csv", {"report": {}}, "a table by district, so it needs districts"),
        ("wrong.csv", {}, "'86999' is not the code"),
        ({"file": "r.csv", "elsewhere": 0}, {}, "house.resistance.elsewhere has 0"),
        (
            {"file": "r.csv", "colum": "resistencia"},
            {},
            "'house.resistance.colum'. A file takes file, column",
        ),
        ({"column": "resistencia"}, {}, "house.resistance.file"),
        ({"file": "r.nc", "elsewhere": 2}, {}, "is a raster, which takes neither"),
    ):
        with pytest.raises(ValueError, match=message):
            check_settings(configured(resistance, **tables), pd.Timestamp("2025-01-01"))


def test_a_table_is_not_dropped_when_the_districts_cannot_be_downloaded(monkeypatch):
    def fail(*_):
        raise ServiceError

    monkeypatch.setattr("flows.issue.censuses.georef_boundaries", fail)
    Path("r.csv").write_text("codigo,resistencia\n86007,20")
    with pytest.raises(ServiceError, match="a parameter's table needs them"):
        places(configured(report={"districts": "georef"}))


def test_a_site_has_the_value_of_its_own_district(tmp_path):
    Path("r.csv").write_text("codigo,resistencia\n86007,20")
    gridded_weather("2022-01-01", "2023-02-28", BOX.padded(0.5)).to_netcdf("weather.nc")
    days = pd.date_range("2022-01-01", "2023-02-28", name="date")
    pd.DataFrame({"tmean": 20 + days.day / 10, "rain": days.day % 5}, days).to_csv("station.csv")
    config = configured(weather={"paths": ["weather.nc"]})
    mapped = prepare(config, None, None, tmp_path).scenarios(config)[0].maps["house.resistance"]

    def at(file, lon):
        place = read_site(SiteRequest(file, -27.7, lon), config)
        return place.scenario_at_site(config.baseline).maps["house.resistance"].item(), place.notes[
            -1
        ].warning

    assert mapped.sel(lat=-27.75, lon=GRID.lon).values.tolist() == ALFA
    assert [at("weather.nc", lon) for lon in (-63.7, -63.3, -63.2)] == [(20, False), (20, False), (1, True)]
    assert [at("station.csv", lon) for lon in (-63.26, -63.24)] == [(20, False), (1, True)]


def test_a_site_runs_as_with_the_number_and_spares_the_table():
    Path("r.csv").write_text("codigo,perros\n86007,5")
    gridded_weather("2022-01-01", "2023-02-28", BOX).to_netcdf("weather.nc")
    scenarios = {"table": {"house": {"dogs": "r.csv"}}, "number": {"house": {"dogs": 5}}}
    site = (
        "site",
        "weather.nc",
        "--lat",
        -27.7,
        "--lon",
        -63.3,
        "--config",
        configured(1, scenarios=scenarios).file,
    )
    assert "scenarios.table.house.dogs is 5 here" in regionalsim(*site, "--out", "site.csv").err
    series = pd.read_csv("site.csv")
    assert series["vinchuca_house_table"].equals(series["vinchuca_house_number"])
    assert "would overwrite r.csv" in refusal(*site, "--out", "r.csv")
