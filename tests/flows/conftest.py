import geopandas as gpd
import pytest
import shapely

from tests.support.command import run
from tests.support.real_data import GRID_FILE
from tests.support.weather import gridded_weather

DATE = "2024-06-15"  # both risk maps have two classes then
CENSUS_FILE = "census2010_departamentos.csv"
NAMES = ["=1+1", "<script>alert(1)</script>", "O'Higgins", "Ñorquín & Cía", "$x$ <b>lejos"]
CODES = ["06007", "82014", "82021", "82028", "58084"]


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    gridded_weather().to_netcdf(folder / "weather.nc")
    boxes = [
        (-62, -35, -60, -34.4),
        (-61.8, -33.9, -61.2, -33),
        (-61.2, -33.9, -60.5, -33),
        (-61.01, -32.4, -61, -32.39),
        (-71, -38, -70, -37),
    ]
    table = gpd.GeoDataFrame(
        {"id": CODES, "nombre": NAMES}, geometry=[shapely.box(*box) for box in boxes], crs=4326
    )
    table.to_crs(5347).to_file(folder / "districts.gpkg")
    (folder / "cattle.csv").write_text("id;bovinos\n6007;100.000\n82014;5000\n58084;70\n")
    (folder / "dwellings.csv").write_text("id,viviendas\n82014,900\n82021,1100\n")
    return folder


@pytest.fixture(scope="session")
def arguments(inputs):
    tables = [
        "--districts",
        inputs / "districts.gpkg",
        "--cattle",
        inputs / "cattle.csv",
        "--dwellings",
        inputs / "dwellings.csv",
    ]
    return ["--weather", inputs / "weather.nc", "--date", DATE, *tables, "--province", "santa fe"]


@pytest.fixture(scope="session")
def issue(arguments, tmp_path_factory):
    """A published issue. Tests must not change it."""
    out = tmp_path_factory.mktemp("out")
    run(*arguments, "--out", out)
    return out / DATE


@pytest.fixture(scope="session")
def real_issue(real_data, tmp_path_factory):
    out, boundaries = tmp_path_factory.mktemp("real"), real_data / "boundaries"
    tables = [
        "--districts",
        boundaries / "departamentos.geojson",
        "--cattle",
        next(boundaries.glob("senasa*.csv")),
        *(part for option in ("--dwellings", "--housing") for part in (option, boundaries / CENSUS_FILE)),
    ]
    run("--weather", real_data / GRID_FILE, "--date", "2026-06-30", *tables, "--out", out)
    return out / "2026-06-30"
