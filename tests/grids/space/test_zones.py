import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

from grids import InputError
from grids.space.districts import read_districts
from grids.space.grid import ARGENTINA, Box, Grid
from grids.space.regions import find_region, provinces
from grids.space.zonal import Zones

GRID = Grid.with_step(1, Box(-62, -60, -60, -20))
BOW_TIE = shapely.Polygon([(-62, -34), (-61, -33), (-61, -34), (-62, -33)])


def test_named_regions():
    assert len(provinces()) == 24
    assert len(find_region("Argentina").provinces) == 24
    assert find_region("Cuyo", {"cuyo": ["San Juan", "Mendoza"]}).provinces == ["Mendoza", "San Juan"]
    with pytest.raises(InputError, match="lists 'Mendosa'"):
        find_region("cuyo", {"cuyo": ["Mendosa"]})
    assert find_region("entre RIOS").provinces == ["Entre Ríos"]
    with pytest.raises(InputError, match="Did you mean 'Córdoba'"):
        find_region("Cordova")


def test_a_region_takes_the_cells_it_shares_area_with_however_small(tmp_path):
    assert find_region("CABA").mask(Grid.with_step(2, ARGENTINA)).sum() == 1
    gpd.GeoSeries([shapely.box(-62, -34, -61, -32)], crs=4326).to_file(tmp_path / "farm.geojson")
    assert find_region(str(tmp_path / "farm.geojson")).mask(Grid.with_step(1, ARGENTINA)).sum() == 2


def test_means_are_weighted_by_area_on_the_sphere():
    values = np.where(GRID.lat > -40, 1.0, 0)[:, None] * [1, np.nan]
    shapes = [
        shapely.box(*GRID.box),
        shapely.box(-61.6, -30.6, -61.599, -30.599),
        shapely.box(-61, -31, -60, -30),
        shapely.box(0, 0, 1, 1),
        None,
    ]
    sines = np.sin(np.radians([20, 40, 60]))
    expected = [(sines[1] - sines[0]) / (sines[2] - sines[0]), 1, np.nan, np.nan, np.nan]
    zones = Zones(shapes, GRID)
    assert zones.mean(values) == approx(expected, nan_ok=True)
    assert zones.mean(np.stack([values, 2 * values]), rows_at_once=7)[:2, 1] == approx(
        2 * np.array(expected[:2])
    )


@pytest.mark.parametrize(("name", "crs"), [("d.geojson", 4326), ("d.gpkg", 5347), ("d.shp", 3857)])
@pytest.mark.parametrize("codes", [["06007", "82084"], [6007, 82084]])
def test_districts_in_any_format_and_crs(tmp_path, name, crs, codes):
    shapes = [shapely.box(-63, -37.5, -62.5, -37), BOW_TIE]
    gpd.GeoDataFrame({"IN1": codes, "NAM": ["Ñorquín & Cía", "O'Higgins"]}, geometry=shapes, crs=4326).to_crs(
        crs
    ).to_file(tmp_path / name)
    districts = read_districts(tmp_path / name)
    assert districts.drop(columns="geometry").values.tolist() == [
        ["06007", "Ñorquín & Cía", "Buenos Aires"],
        ["82084", "O'Higgins", "Santa Fe"],
    ]
    assert shapely.area(districts.geometry.values) == approx([0.25, 0.5], rel=0.01)


@pytest.mark.parametrize(
    ("columns", "shapes", "message"),
    [
        ({"id": ["1", "1"], "name": ["A", "B"]}, [BOW_TIE] * 2, "share the id '1'"),
        ({"area": [1]}, [BOW_TIE], "district_name"),
        ({"id": ["1"]}, [shapely.Point(-60, -30)], "no polygons"),
    ],
)
def test_unusable_districts(tmp_path, columns, shapes, message):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(tmp_path / "d.gpkg")
    with pytest.raises(InputError, match=message):
        read_districts(tmp_path / "d.gpkg")


@pytest.mark.parametrize(
    ("grazing", "cell"),
    [
        (Box(-62, -61, -61, -60 + 1e-9), (39, 0)),
        (Box(-60 - 1e-9, -21, -59, -20), (0, 1)),
        (Box(-62, -20 - 1e-9, -61, -19), (0, 0)),
        (Box(-63, -22, -62 + 1e-9, -21), (1, 0)),
    ],
)
def test_a_district_that_grazes_the_grid_has_next_to_none_of_it(grazing, cell):
    assert GRID.slices(grazing) == tuple(slice(start, start + 1) for start in cell)
    zones = Zones([shapely.box(*grazing)], GRID)
    assert zones.area_of(np.ones(GRID.shape, bool)) == approx([0], abs=1e-4)
