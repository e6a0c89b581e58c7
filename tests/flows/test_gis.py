import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pystac
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

from flows.report.legends import RISK_COLOURS
from tests.flows.conftest import DATE, NAMES
from tests.support import processes
from tests.support.weather import SMALL_BOX

QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
PROBE = Path(processes.__file__).with_name("qgis_probe.py")
LAND, OUTSIDE = {"lon": -61.75, "lat": -32.25}, {"lon": -60.25, "lat": -34.75}


@pytest.fixture(scope="module")
def store(issue):
    return xr.open_zarr(issue / "risk.zarr", decode_times=False).load()


@pytest.fixture(scope="module")
def in_qgis(issue, tmp_path_factory):
    if not shutil.which(QGIS_PYTHON) or processes.finished(QGIS_PYTHON, "-c", "import qgis.core").returncode:
        assert not os.environ.get("CI"), "CI must have QGIS"
        pytest.skip("QGIS is not installed")
    moved = shutil.copytree(issue.parent, tmp_path_factory.mktemp("moved") / "mapas del año")

    def probe(name, lon, lat):
        done = processes.finished(QGIS_PYTHON, PROBE, moved / name, lon, lat, moved.parent / "map.png")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert str(issue.parent) not in (moved / "latest.qgs").read_text("utf-8")
    return probe


@pytest.mark.parametrize("project", ["latest.qgs", f"{DATE}/risk.qgs"])
def test_qgis_opens_every_map_of_a_moved_project(in_qgis, store, project):
    report = in_qgis(project, **LAND)
    layers = {key.removeprefix("regionalsim_"): layer for key, layer in report["layers"].items()}
    assert all(layer["valid"] and layer["crs"] == report["crs"] == "EPSG:4326" for layer in layers.values())
    assert sorted(layers.pop("districts")["names"]) == sorted(NAMES)
    assert len(layers.pop("provinces")["names"]) == 24
    assert set(layers) == {name for name in store if store[name].dims == ("lat", "lon")}
    for name, layer in layers.items():
        assert layer["nodata"]
        assert layer["extent"] == pytest.approx(SMALL_BOX, abs=1e-9)
        assert layer["value"] == pytest.approx(store[name].sel(LAND).item(), nan_ok=True), name
    assert ["Alto (1.000 – 2.500)", RISK_COLOURS[2]] in layers["pasture_risk"]["legend"]
    assert report["colour"] == RISK_COLOURS[int(store.pasture_risk.sel(LAND)) - 1]
    assert "no refleja rodeos" in report["groups"][0]


def test_qgis_opens_a_zarr_map_alone_with_its_nodata(in_qgis):
    (layer,) = in_qgis(f"{DATE}/risk.zarr/vinchuca_risk", **OUTSIDE)["layers"].values()
    assert (layer["crs"], layer["extent"], np.isnan(layer["value"])) == ("EPSG:4326", list(SMALL_BOX), True)


def test_qgis_styles_a_geotiff_unasked(in_qgis, store):
    report = in_qgis(f"{DATE}/geotiff/vinchuca_value_d030.tif", **LAND)
    assert report["colour"] == RISK_COLOURS[int(store.vinchuca_risk_d030.sel(LAND)) - 1]


def test_each_map_is_a_cloud_optimised_geotiff(issue, store):
    assert len(store.maps.split()) > 100
    for name in store.maps.split():
        with rasterio.open(issue / "geotiff" / f"{name}.tif") as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (raster.crs.to_epsg(), tuple(raster.bounds)) == (4326, SMALL_BOX)
            np.testing.assert_array_equal(
                raster.read(1, masked=True).astype("f4").filled(np.nan), store[name]
            )


def test_the_stac_catalogue_is_valid_and_its_assets_exist(issue):
    catalog = pystac.Catalog.from_file(issue.parent / "catalog.json")
    assert catalog.validate_all() == 1
    (item,) = catalog.get_items()
    pystac.validation.validate_dict(json.loads((issue / "item.json").read_text("utf-8")))
    assert {"risk.zarr", "bulletin.pdf", "geotiff/pasture_risk.tif"} <= set(item.assets)
    assert all(Path(asset.get_absolute_href()).exists() for asset in item.assets.values())


@pytest.mark.filterwarnings("ignore")
def test_the_metadata_passes_a_cf_checker(issue, tmp_path):
    """The checker reads NetCDF, which has typed attributes and cannot hold GDAL's `_CRS`."""
    raw = xr.open_zarr(issue / "risk.zarr", decode_cf=False).load().drop_encoding()
    raw = raw.drop_vars(
        name for name in raw if re.search(r"^vinchuca_coop|_d0[^3]|_p[59]0", name)
    )  # for speed: these repeat others
    for values in raw.variables.values():
        values.attrs.pop("_CRS", None)
        values.encoding["_FillValue"] = values.attrs.pop("_FillValue", None)
        if "flag_values" in values.attrs:
            values.attrs["flag_values"] = np.array(values.attrs["flag_values"], values.dtype)
    raw.to_netcdf(tmp_path / "risk.nc")
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        str(tmp_path / "risk.nc"), ["cf:1.11"], 0, "normal", output_filename=str(tmp_path / "report")
    )
    assert passed, (tmp_path / "report").read_text()
    assert not crashed
