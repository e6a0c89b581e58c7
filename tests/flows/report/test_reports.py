import html
import shutil

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pyproj
import pytest
import shapely
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pytest import approx

from flows.report.common.legends import RISK_COLOURS
from grids.space.regions import region_of_provinces
from regionalsim.models.ostertagia.species import CATTLE_PROVINCES
from regionalsim.models.triatoma.species import CHAGAS_PROVINCES
from tests.flows.conftest import CODES, DATE, NAMES
from tests.support.command import contents, regionalsim

PASTURE, HOUSES = "Ostertagia en pasturas", "Vinchucas en viviendas"
HIGH_SHARE = "Área con riesgo alto o muy alto (%)"


def districts(issue, product):
    table = pd.read_csv(issue / "districts.csv", dtype={"Código": str}, index_col="Código")
    return table[table["Producto"] == product]


def pdf_text(path):
    return " ".join(" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages)


def test_a_district_inside_one_cell_has_that_cells_figures(issue):
    cell = xr.open_zarr(issue / "risk.zarr").sel(lat=-32.25, lon=-61.25).load()
    row, value = districts(issue, PASTURE).loc["82028"], cell.pasture_value_d000.item()
    expected = {
        "Valor": value,
        "Cambio en 30 días": value - cell.pasture_l3_mean.sel(time="2024-05-16").item(),
        HIGH_SHARE: 100 * (value >= 1000),
        "Percentil": cell.pasture_percentile_d000.item(),
        "Cociente respecto de lo normal": cell.pasture_ratio_d000.item(),
        "Valor a 60 días": cell.pasture_l3_mean_expected.sel(time="2024-08-14").item(),
        "Probabilidad de riesgo alto a 30 días (%)": cell.pasture_chance_high_d030.item(),
    }
    for column, figure in expected.items():
        assert row[column] == approx(figure, abs=0.051 if "%" in column or column == "Percentil" else 0.0051)
    assert row["Riesgo"] == ["bajo", "moderado", "alto", "muy alto"][int(cell.pasture_risk) - 1]
    assert "60 días: sin acierto demostrado" in row["Nota"]


def test_exposure_and_districts_without_data(issue):
    table = districts(issue, PASTURE)
    assert table.loc["82014", "Expuestos"] == approx(5000 * table.loc["82014", HIGH_SHARE] / 100, abs=3)
    assert 0 < table.loc["06007", "Expuestos"] + table.loc["82014", "Expuestos"] < 105_000
    assert (table.loc["06007", "Bovinos o viviendas"], table.loc["58084", "Riesgo"]) == (
        100_000,
        "fuera de la región",
    )
    assert table.loc["58084", ["Valor", "Expuestos", HIGH_SHARE]].isna().all()
    provinces = pd.read_csv(issue / "provinces.csv", index_col=["Nombre", "Producto"])
    assert provinces.loc[("Santa Fe", HOUSES), "Bovinos o viviendas"] == 2000


def test_awkward_names_stay_text_everywhere(issue):
    assert districts(issue, PASTURE).loc[CODES, "Nombre"].tolist() == ["'=1+1", *NAMES[1:]]
    sheet = openpyxl.load_workbook(issue / "tables.xlsx")["Distritos"]
    assert {(code.value, name.value, code.data_type, name.data_type) for code, name in sheet["A2:B6"]} == {
        (code, name, "s", "s") for code, name in zip(CODES, NAMES, strict=True)
    }
    assert (sheet["E2"].is_date, sheet["F2"].data_type) == (True, "n")
    assert (
        gpd.read_file(issue / "tables.gpkg", layer="districts").set_index("id").loc[CODES, "name"].tolist()
        == NAMES
    )
    page, pdf = (issue / "bulletin.html").read_text("utf-8"), pdf_text(issue / "bulletin.pdf")
    assert page.count("<script") == 1  # the one that tells of a newer issue
    assert "<script>alert" not in (issue / "map.html").read_text("utf-8")
    for name in NAMES[:4]:
        assert name in html.unescape(page)
        assert name in pdf


def test_the_bulletin_is_written_from_the_numbers(issue):
    provinces = pd.read_csv(issue / "provinces.csv", index_col=["Nombre", "Producto"])
    text = pdf_text(issue / "bulletin_santa_fe.pdf")
    assert f"en el {provinces.loc[('Santa Fe', PASTURE), HIGH_SHARE]:.0f} % del área modelada" in text
    for phrase in (
        "Santa Fe · Boletín del 15 de junio de 2024",
        "Para terneros destetados el 1 de abril",
        "una droga con 97 % de eficacia y 21 días de acción",
        "el 1 de abril de 2024, ese momento ya pasó",
        "en uno ya pastoreado",
        "con la dosis estándar (50 mg",
        "no el pico del otoño",
        "tras décadas de rociado",
        "rociados reales",
        "0,5°",
    ):
        assert phrase in text
    assert "ivermectina" not in text
    assert "nan" not in text.split()
    assert len(pypdf.PdfReader(issue / "bulletin.pdf").pages) == 6


@pytest.mark.slow
def test_reports_are_redone_from_the_issue_alone(issue, tmp_path):
    alone = shutil.copytree(issue, tmp_path / "alone")
    regionalsim("report", alone, "--province", "Santa Fe", "--out", tmp_path / "same")
    published = contents(issue.parent).items()
    assert contents(tmp_path / "same") == {name: one for name, one in published if "history.zarr" not in name}
    regionalsim("report", alone, "--language", "en", "--out", tmp_path / "english")
    assert "Bulletin of 15 June 2024" in pdf_text(tmp_path / "english" / DATE / "bulletin.pdf")
    assert "outside the region" in pd.read_csv(tmp_path / "english" / DATE / "districts.csv")["Risk"].tolist()


def test_real_districts_against_an_independent_calculation(real_issue, real_data):
    """Here cells are clipped in degrees, and areas measured on the ellipsoid."""
    store, earth = xr.open_zarr(real_issue / "risk.zarr"), pyproj.Geod(ellps="WGS84")
    shapes = (
        gpd.read_file(real_data / "boundaries" / "departamentos.geojson")
        .set_index("id")
        .geometry.make_valid()
    )
    store["pasture_value_d000"] = store.pasture_value_d000.where(store.pasture_in_range == 1)
    for product, name, inside in (
        (PASTURE, "pasture_value_d000", CATTLE_PROVINCES),
        (HOUSES, "vinchuca_value_d000", CHAGAS_PROVINCES),
    ):
        values, table = store[name].to_series().dropna(), districts(real_issue, product)
        lat, lon = np.array(values.index.tolist()).T
        cells = gpd.GeoSeries(shapely.box(lon - 0.25, lat - 0.25, lon + 0.25, lat + 0.25))
        assert len(table) == 529
        for code, shape in shapes.items():
            near = cells.sindex.query(shape, "intersects")
            pieces = shapely.orient_polygons(shapely.segmentize(cells.values[near].intersection(shape), 0.02))
            areas = [abs(earth.geometry_area_perimeter(piece)[0]) * (piece.area > 0) for piece in pieces]
            # Every departamento is wholly modelled, so this is its share in range.
            share = sum(areas) / abs(earth.geometry_area_perimeter(shapely.orient_polygons(shape))[0])
            if table.loc[code, "Riesgo"] == "sin bovinos en el censo":
                assert not table.loc[code, "Bovinos o viviendas"] > 0
            elif table.loc[code, "Provincia"] in inside and share >= 0.05:
                assert table.loc[code, "Valor"] == approx(
                    np.average(values.iloc[near], weights=areas), rel=2e-3, abs=0.01
                ), code
            else:
                assert table.loc[code, "Riesgo"] in ("fuera de la región", "predominan otros parásitos"), code
    assert (real_issue / "map.html").stat().st_size < 10e6


@pytest.mark.parametrize("name", ["pasture_risk.png", "vinchuca_risk.png"])
def test_the_pictures_show_the_classes_of_the_real_maps(real_issue, name):
    picture, risk = (
        imread(real_issue / name)[:, :650, :3],
        xr.open_zarr(real_issue / "risk.zarr")[name[:-4]].values,
    )
    if name.startswith("pasture"):
        risk = np.where(xr.open_zarr(real_issue / "risk.zarr").pasture_in_range == 1, risk, np.nan)
    store = xr.open_zarr(real_issue / "risk.zarr")
    lon, lat, half = *np.meshgrid(store.lon, store.lat), float(store.lon[1] - store.lon[0]) / 2
    region = region_of_provinces("", CATTLE_PROVINCES if name.startswith("pasture") else CHAGAS_PROVINCES)
    cells = shapely.box(lon - half, lat - half, lon + half, lat + half)
    areas = shapely.area(shapely.intersection(cells, region.shape)) * np.cos(np.radians(lat))  # as clipped
    drawn = np.array([(abs(picture - to_rgb(colour)).max(axis=2) < 0.01).sum() for colour in RISK_COLOURS])
    assert drawn / drawn.sum() == approx(
        [areas[risk == n].sum() / areas[np.isfinite(risk)].sum() for n in (1, 2, 3, 4)], abs=0.02
    )
