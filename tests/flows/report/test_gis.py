import json
import os
import re
import shutil
from itertools import product
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pystac
import pytest
import rasterio
import shapely
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from matplotlib.colors import to_rgb

from flows.issue.published import Issue
from flows.report.common.legends import NO_DATA_COLOUR, PRESENCE_COLOURS, RISK_COLOURS, VEIL_COLOUR
from flows.report.gis.files import write_project, write_stac_item
from flows.report.gis.place_layers import OUTSIDE_FILL
from grids.gis.mesh import write_mesh
from grids.gis.zarr_store import open_store
from grids.space.grid import Box, Grid
from grids.space.outlines import builtin_outlines
from regionalsim.core.words import SPANISH
from tests.flows.conftest import DATE, NAMES
from tests.support import made_up_issue as made_up
from tests.support import processes
from tests.support.weather import SMALL_BOX

QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
PROBE = Path(processes.__file__).with_name("qgis_probe.py")
LAND, OUTSIDE = {"lon": -61.75, "lat": -32.25}, {"lon": -60.25, "lat": -34.75}
SERIES = ["herd_epg", "herd_inhibited", "herd_worms", "pasture_l3_mean", "vinchuca_coop", "vinchuca_house"]
LINES, WHITE = ["provinces", "districts"], "#ffffff"
ENTRE_RIOS = Grid.with_step(0.5, Box(-61, -34.5, -57.5, -30))  # its eastern cells reach into Uruguay
NO_WEATHER, NO_OUTLOOK = (4, 3), (5, 2)


@pytest.fixture(scope="module")
def store(issue):
    return xr.open_zarr(issue / "risk.zarr", decode_times=False).load()


@pytest.fixture(scope="module")
def chequered(tmp_path_factory):
    """Each cell differs from its neighbours, and from one time to the next. Some are on a threshold."""
    folder = tmp_path_factory.mktemp("chequered")
    rows, columns = np.indices(ENTRE_RIOS.shape)
    levels = np.array([249.99998, 250, 1000, 2500, 999.9999, 0, 9000])
    before, now, ahead = (levels[(2 * rows + columns + shift) % len(levels)] for shift in range(3))
    before[NO_WEATHER] = now[NO_WEATHER] = ahead[NO_WEATHER] = ahead[NO_OUTLOOK] = np.nan
    values = {"before": before, "now": now, "usual": before, "members": [ahead] * 5, "in_range": rows > 1}
    return made_up.made_up_issue(folder, ENTRE_RIOS, region="Entre Ríos", **values)


@pytest.fixture(scope="module")
def in_qgis(issue, tmp_path_factory):
    if not shutil.which(QGIS_PYTHON) or processes.finished(QGIS_PYTHON, "-c", "import qgis.core").returncode:
        assert not os.environ.get("CI"), "CI must have QGIS"
        pytest.skip("QGIS is not installed")
    moved = shutil.copytree(issue.parent, tmp_path_factory.mktemp("moved") / "mapas del año")

    def probe(name, *points, views=({},), box=SMALL_BOX):
        """`points` are longitudes and latitudes."""
        request = {"file": str(moved / name), "points": points, "box": box, "views": views}
        local_time = os.environ | {"TZ": "America/Argentina/Buenos_Aires"}
        done = processes.finished(QGIS_PYTHON, PROBE, input=json.dumps(request), env=local_time)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert str(issue.parent) not in (moved / "latest.qgs").read_text("utf-8")
    return probe


def at(cell):
    return cell["lon"], cell["lat"]


def risk_colour(larvae):
    return WHITE if np.isnan(larvae) else RISK_COLOURS[sum(larvae >= start for start in (250, 1000, 2500))]


def looks_veiled(colour):
    return np.allclose(to_rgb(colour), to_rgb(VEIL_COLOUR), atol=0.06)


def assert_passes_the_cf_checker(file, report):
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        str(file), ["cf:1.11"], 0, "normal", output_filename=str(report)
    )
    assert passed, report.read_text()
    assert not crashed


@pytest.fixture(scope="module")
def places(issue):
    return gpd.read_file(issue / "tables.gpkg", layer="districts").set_index("name").loc[NAMES]


@pytest.fixture(scope="module")
def latest(in_qgis, places):
    """The newest project as it opens, and then with the districts by risk and by presence."""
    views = [{"tick": name} for name in ("districts_pasture_risk", "districts_vinchuca_presence_class")]
    inside = [(one.x, one.y) for one in places.representative_point().iloc[[1, 2, 4]]]
    return in_qgis("latest.qgs", at(LAND), *inside, views=[{}, *views], box=Box(-72, -39, -59, -30))


def test_qgis_opens_every_map_of_a_moved_project(in_qgis, latest, store):
    for report in (latest, in_qgis(f"{DATE}/risk.qgs", at(LAND))):
        layers = report["layers"]
        assert all(one["valid"] and one["crs"] == report["crs"] == "EPSG:4326" for one in layers.values())
        assert sorted(layers["districts"]["names"]) == sorted(NAMES)
        assert len(layers["provinces"]["names"]) == 24
        maps = {name: one for name, one in layers.items() if "value" in one and "_copy" not in name}
        assert set(maps) == {name for name in store if store[name].dims == ("lat", "lon")}
        for name, layer in maps.items():
            assert layer["nodata"]
            assert layer["extent"] == pytest.approx(SMALL_BOX, abs=1e-9)
            assert layer["value"] == pytest.approx(store[name].sel(LAND).item(), nan_ok=True), name
        assert ["Alto (1.000 – 2.500)", RISK_COLOURS[2]] in maps["pasture_risk"]["legend"]
        assert report["views"][0]["colours"][0] == RISK_COLOURS[int(store.pasture_risk.sel(LAND)) - 1]
        assert "no refleja rodeos" in report["groups"][0]
        assert "Límites no oficiales" in report["abstract"]


def test_ticking_a_map_shows_it_alone_and_under_its_own_species_veil(latest, store):
    always = {"caption", "mask", *LINES}
    assert set(latest["views"][0]["shown"]) == {*always, "pasture_in_range", "pasture_risk"}
    choices = {name: shown for name, shown in latest["ticked"].items() if "in_range" not in name}
    assert {*store.maps.split(), *(f"weekly_{name}" for name in SERIES)} <= {*choices, "pasture_in_range"}
    for name in set(choices) - always:
        *above, lowest = (one.partition("_copy")[0] for one in choices[name] if one not in always)
        is_ostertagia = re.search("pasture|herd|gloworm", name)
        assert (above, lowest) == (["pasture_in_range"] if is_ostertagia else [], name)


def test_qgis_closes_the_project_cleanly(latest):
    assert latest["left_after_closing"] == 0


def test_names_are_short_and_the_title_and_unit_stay_in_sight(latest):
    layer = latest["layers"]["pasture_risk_d030"]
    unit = "larvas por kg de pasto seco, media de 14 días, con igual eliminación de huevos todo el año"
    assert (layer["name"], layer["heading"]) == ("Riesgo, a 30 días", unit)
    assert layer["title"].startswith("Ostertagia en pasturas: riesgo, a 30 días")
    rows = [(one["topic"], one["name"]) for one in latest["layers"].values()]
    assert len(set(rows)) == len(rows)
    assert [view["caption"].partition(" Boletín del 15 de junio")[0] for view in latest["views"]] == [
        f"Ostertagia en pasturas: riesgo {unit}",
        f"Ostertagia en pasturas: riesgo, por departamento o partido {unit}",
        "Vinchucas, dónde buscar: presencia, por departamento o partido posibilidad relativa de hallazgo",
    ]


def test_districts_are_coloured_by_their_class_in_the_tables(latest, places):
    risk = dict(zip(["bajo", "moderado", "alto", "muy alto"], RISK_COLOURS, strict=True))
    presence = dict(zip(["improbable", "posible", "probable", "muy probable"], PRESENCE_COLOURS, strict=True))
    _, by_risk, by_presence = (view["colours"][1:] for view in latest["views"])
    assert by_risk[:2] == [risk[name] for name in places["pasture_class"].iloc[1:3]]
    assert by_presence[:2] == [presence[name] for name in places["vinchuca_presence_class"].iloc[1:3]]
    why = places["pasture_class"].iloc[4]  # of the district in Neuquén
    assert by_risk[2] == {"sin datos": NO_DATA_COLOUR, "fuera de la región": OUTSIDE_FILL}[why]
    assert [why.capitalize(), by_risk[2]] in latest["layers"]["districts_pasture_risk"]["legend"]


def test_qgis_draws_each_week_as_the_store_has_it(in_qgis, chequered):
    """Near the corners of every cell, where blending or a shift would show."""
    data, country = open_store(chequered / "risk.zarr"), builtin_outlines().country
    corners = product(ENTRE_RIOS.lon, ENTRE_RIOS.lat, (-0.2, 0.2), (-0.2, 0.2))
    points = [(lon + east, lat + north) for lon, lat, east, north in corners]
    points = [point for point in points if country.boundary.distance(shapely.Point(point)) > 0.05]
    lon, lat = (xr.DataArray(list(axis)) for axis in zip(*points, strict=True))
    cells, at_home = data.sel(lon=lon, lat=lat, method="nearest"), shapely.contains_xy(country, points)
    frames = {0: "2023-07-02", 52: "2024-06-30", 56: "2024-07-28", None: "2024-06-30"}
    views = [{"tick": "weekly_pasture_l3_mean", "hide": ["provinces"], "frame": frame} for frame in frames]
    report = in_qgis(
        chequered / "risk.qgs", *points, views=[*views, {"tick": "pasture_risk"}], box=ENTRE_RIOS.box
    )

    assert report["time"] == {"first": "2023-07-02T00:00:00Z", "days": 7, "frames": 57, "is_on": False}
    *weeks, published = report["views"]
    veiled = at_home & (cells.pasture_in_range == 0).values
    assert veiled.any()
    assert cells.pasture_risk[~at_home].notnull().any()
    for view, day in zip(weeks, frames.values(), strict=True):
        drawn, larvae = np.array(view["colours"]), cells.pasture_l3_mean.sel(time=day).values
        expected = np.where(at_home, list(map(risk_colour, larvae)), WHITE)
        assert set(expected) == {*RISK_COLOURS, WHITE}
        assert drawn[~veiled].tolist() == expected[~veiled].tolist(), day
        assert all(map(looks_veiled, drawn[veiled]))
    past, today, ahead, at_rest = weeks
    assert past["colours"] != today["colours"] != ahead["colours"]
    assert today["colours"] == at_rest["colours"] == published["colours"]
    assert np.isnan(data.pasture_l3_mean[[364, 392], *NO_OUTLOOK].values).tolist() == [False, True]
    assert "Modelled for 2 July 2023" in past["caption"]
    assert "Modelled for 30 June 2024" in today["caption"] == at_rest["caption"]
    assert "OUTLOOK for 28 July 2024 (median)" in ahead["caption"]
    assert all("synthetic" in text for text in (published["caption"], report["groups"][-1]))
    west, south, east, _ = report["layers"]["provinces"]["extent"]
    assert (west < -73, south < -60, east > -40) == (True, True, True)  # with all that is overseas


def test_qgis_keeps_the_outlooks_caption_in_other_projections(in_qgis, chequered):
    ahead = {"tick": "weekly_pasture_l3_mean", "frame": 56}
    views = [ahead | {"crs": f"EPSG:{code}", "zoom": zoom} for code in (5346, 3857) for zoom in (0.5, 3, 0.7)]
    report = in_qgis(chequered / "risk.qgs", (-59, -32), views=views, box=ENTRE_RIOS.box)
    assert ["OUTLOOK" in view["caption"] for view in report["views"]] == [True] * len(views)


def test_qgis_styles_a_weekly_file_opened_alone(in_qgis, chequered):
    """Without the project, it rests on its first step."""
    larvae = open_store(chequered / "risk.zarr").pasture_l3_mean[0, 3:7, 2:5]
    points = [(lon + 0.2, lat - 0.2) for lat, lon in product(larvae.lat.values, larvae.lon.values)]
    report = in_qgis(chequered / "weekly" / "pasture_l3_mean.nc", *points, box=ENTRE_RIOS.box)
    (layer,) = report["layers"].values()
    assert layer["crs"] == "EPSG:4326"
    assert layer["heading"].endswith("after 30 June 2024, the outlook's median [synthetic]")
    assert report["views"][0]["colours"] == list(map(risk_colour, larvae.values.ravel()))


def test_qgis_opens_a_zarr_map_alone_with_its_nodata(in_qgis):
    (layer,) = in_qgis(f"{DATE}/risk.zarr/vinchuca_risk", at(OUTSIDE))["layers"].values()
    assert (layer["crs"], layer["extent"], np.isnan(layer["value"])) == ("EPSG:4326", list(SMALL_BOX), True)


def test_qgis_styles_a_geotiff_unasked(in_qgis, store):
    (view,) = in_qgis(f"{DATE}/geotiff/vinchuca_value_d030.tif", at(LAND))["views"]
    assert view["colours"] == [RISK_COLOURS[int(store.vinchuca_risk_d030.sel(LAND)) - 1]]


def test_the_weekly_files_hold_every_seventh_day_of_the_store(issue):
    data = open_store(issue / "risk.zarr")
    assert sorted(file.stem for file in (issue / "weekly").glob("*.nc")) == SERIES
    for name in SERIES:
        weekly = xr.load_dataset(issue / "weekly" / f"{name}.nc")
        assert weekly.indexes["time"].equals(pd.date_range("2023-06-17", "2024-09-07", freq="7D"))
        assert DATE in weekly.indexes["time"]
        assert weekly.sizes["face"] == data[name].sel(time=DATE).count()
        same = data[name].sel(time=weekly.time, lat=weekly.face_lat, lon=weekly.face_lon)
        np.testing.assert_array_equal(weekly[name], same.transpose("face", "time"))
        assert data.comment in weekly.comment
        assert ("pasture_in_range" in weekly[name].comment) == (not name.startswith("vinchuca"))


def test_a_mesh_is_the_same_however_the_store_is_tiled(chequered, tmp_path):
    larvae = open_store(chequered / "risk.zarr").pasture_l3_mean[::7].drop_attrs()
    for rows in (1, 4, ENTRE_RIOS.rows):
        larvae.encoding["preferred_chunks"] = {"lat": rows}
        write_mesh(larvae, ENTRE_RIOS, {}, tmp_path / f"{rows}.nc")
        xr.testing.assert_identical(*(xr.load_dataset(tmp_path / f"{n}.nc") for n in (1, rows)))


def test_the_files_beside_the_project_are_the_same_bytes_again(issue, tmp_path):
    shutil.copy(issue / "tables.gpkg", tmp_path)
    opened = Issue(issue / "risk.zarr")
    write_project(opened, "risk.zarr", SPANISH(opened.title), LINES, SPANISH, tmp_path / "risk.qgs")
    for name in ("borders.gpkg", *(f"weekly/{name}.nc" for name in SERIES)):
        assert (tmp_path / name).read_bytes() == (issue / name).read_bytes(), name


@pytest.mark.filterwarnings("ignore")
def test_a_weekly_file_passes_a_cf_checker(issue, tmp_path):
    """CF-1.11 took in UGRID's meshes, but the checker does not yet know their two values of `cf_role`."""
    copy = shutil.copy(issue / "weekly" / "pasture_l3_mean.nc", tmp_path)
    with netCDF4.Dataset(copy, "a") as file:
        for name in ("mesh", "face_nodes"):
            file[name].delncattr("cf_role")
    assert_passes_the_cf_checker(copy, tmp_path / "report")


def test_a_stac_item_takes_further_properties_and_lists_a_word_file(issue, tmp_path):
    (tmp_path / "bulletin.docx").touch()
    write_stac_item(Issue(issue / "risk.zarr"), "Riesgo", SPANISH, tmp_path, {"regionalsim:agency": "INTA"})
    item = json.loads((tmp_path / "item.json").read_text("utf-8"))
    assert item["properties"]["regionalsim:agency"] == "INTA"
    assert item["assets"]["bulletin.docx"]["type"].endswith("wordprocessingml.document")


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
    assert item.assets["weekly/vinchuca_house.nc"].media_type == "application/netcdf"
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
    assert_passes_the_cf_checker(tmp_path / "risk.nc", tmp_path / "report")
