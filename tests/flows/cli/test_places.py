"""`places`, and `site` and `plan` on what a service publishes, from a folder and from a web server."""

import shutil

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from pypdf import PdfReader

from flows.cli.commands import places as command
from tests.flows.conftest import DATE
from tests.support.command import refusal, regionalsim, write_config
from tests.support.web_server import serving

POINTS = """name,lat,lon
=Uno,-32.1,-61.4
South,34°20'S,61°10'W
Sea,-40,-55
Swapped,-61.4,-32.1
Patagonia,-45,-69
Off the grid,-28,-60
Typo,-3x.1,-61
"""
FARMS = """nombre;latitud;longitud;destete;droga 1;fecha 1;eficacia ivermectina;eficacia ricobendazol
Dosed;-32,1;-61,4;15/04/2024;ivermectina;15/04/2024;92;96%
Later;-32,6;-61,1;01/08/2024;;;;
Resistant;-32,1;-61,4;01/06/2024;;;0,5;
Wrong;-32,1;-61,4;15/04/2024;ivermectina;01/04/2024;;
Old;-32,1;-61,4;15/04/2023;;;;
"""
CELL = ["--lat", -32.1, "--lon", -61.4]


def run_places(address, text, folder, *options):
    (folder / "in.csv").write_text(text, "utf-8")
    result = regionalsim(
        "places", address, folder / "in.csv", "--out", folder / "out", "--language", "en", *options
    )
    return pd.read_csv(folder / "out" / "places.csv"), result.err


def page_texts(folder):
    return [" ".join(page.extract_text().split()) for page in PdfReader(folder / "out" / "places.pdf").pages]


@pytest.fixture(scope="module")
def points(issue, tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    return folder, *run_places(issue.parent, POINTS, folder)


@pytest.fixture(scope="module")
def farms(issue, tmp_path_factory):
    folder = tmp_path_factory.mktemp("farms")
    config = write_config(folder, planning={"most_doses": 2})
    return folder, run_places(issue.parent, FARMS, folder, "--config", config)[0].set_index("name")


def test_every_map_has_the_value_of_the_points_cell(issue, points):
    _, table, _ = points
    store = xr.open_zarr(issue / "risk.zarr", decode_times=False)
    cell = store[store.maps.split()].sel(lat=-32.25, lon=-61.25).load()
    np.testing.assert_array_equal(table.loc[0, list(cell)].astype("f4"), cell.to_dataarray().astype("f4"))


def test_every_row_stays_with_its_reason(points):
    folder, table, said = points
    assert table.name.tolist() == ["'=Uno", "South", "Sea", "Swapped", "Patagonia", "Off the grid", "Typo"]
    reasons = [
        "at sea or abroad",
        "signs missing or axes swapped",
        "outside the region",
        "no data",
        "no position",
    ]
    assert table.pasture_status.tolist() == ["ok", "ok", *reasons]
    assert table.vinchuca_status[1] == "outside the region"
    assert table.pasture_value_d000.notna().tolist() == [True, True, *[False] * 5]
    assert table.vinchuca_presence.notna().tolist() == [True, *[False] * 6]
    assert "line 8 (Typo): “-3x.1” under “lat”" in said
    sheet = openpyxl.load_workbook(folder / "out" / "places.xlsx")["Places"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["E4"].value) == (
        "=Uno",
        "s",
        "in the sea, on a small island or outside Argentina",
    )
    layer = gpd.read_file(folder / "out" / "places.gpkg", layer="places")
    assert "update_time" in gpd.read_file(folder / "out" / "places.gpkg", layer="layer_styles")  # for QGIS
    assert (len(layer), layer.geometry[0].y, layer.geometry[6]) == (7, -32.1, None)


def test_a_page_has_the_tables_figures_and_the_cells_size(points):
    folder, table, _ = points
    overview, first, _ = page_texts(folder)
    assert "Line 8 (Typo)" in overview
    assert "about 47 by 56 km" in first
    for lead in (7, 14, 30, 60, 90):
        assert f"in {lead} days" in first
        assert f" {table[f'pasture_value_d{lead:03d}'][0]:,.0f} " in first


def test_a_web_server_gives_the_same_files_and_is_only_read(issue, farms, tmp_path):
    folder, _ = farms
    with serving(issue.parent) as (address, requests):
        run_places(f"{address}/index.html", FARMS, tmp_path, "--config", folder / "config.toml")
    for name in (command.TABLE, command.DOSES, command.WORKBOOK, command.LAYER, command.PAGES):
        assert (tmp_path / "out" / name).read_bytes() == (folder / "out" / name).read_bytes(), name
    assert not [path for path in requests if "?" in path or "vinchuca_house/" in path]


def test_a_damaged_download_is_refused(issue, tmp_path):
    shutil.copytree(issue.parent, tmp_path / "site")
    (tmp_path / "site" / DATE / "risk.zarr" / "pasture_risk" / "0.0").unlink()
    (tmp_path / "in.csv").write_text(POINTS, "utf-8")
    with serving(tmp_path / "site") as (address, _):
        assert "missing or damaged" in refusal("places", address, tmp_path / "in.csv", "--out", tmp_path)


@pytest.mark.parametrize(
    ("name", "position", "options", "keys"),
    [
        ("Later", ["--lat", -32.6, "--lon", -61.1], ["--entry", "08-01"], {}),
        (
            "Dosed",
            CELL,
            ["--entry", "04-15", "--drug", "ivermectin=0.92", "--drug", "ricobendazole=0.96"],
            {
                "doses_given": [{"drug": "ivermectin", "efficacy": 0.92, "yearly": "04-15"}],
                "dose_dates": ["06-16", *(f"{month:02d}-15" for month in (7, 8, 9, 10, 11, 12, 1, 2, 3))],
            },
        ),
    ],
)
def test_a_farms_plan_is_that_of_plan_deworming(inputs, farms, tmp_path, name, position, options, keys):
    config = write_config(tmp_path, planning={"most_doses": 2, **keys})
    site = [inputs / "weather.nc", *position, "--end", DATE, "--config", config, *options]
    regionalsim("plan", "deworming", *site, "--out", tmp_path / "plan.csv")
    expected = pd.read_csv(tmp_path / "plan.csv").query("doses > 0")
    found = pd.read_csv(farms[0] / "out" / "doses.csv", parse_dates=["date"]).query("name == @name")
    found = found.assign(month=found.date.dt.month, day=found.date.dt.day)
    shared = ["doses", "month", "day", "drug", "worms_clean", "reduction_clean", "reduction_grazed"]
    assert found[shared].values.tolist() == expected[shared].values.tolist()
    assert (found.date > DATE).all()
    assert name == "Later" or set(found.query("dose == 1").drug) == {"ricobendazole"}


def test_the_calves_today_are_those_of_site_on_the_record(issue, farms, tmp_path):
    dose = {"drug": "ivermectin", "date": pd.Timestamp("2024-04-15").date(), "efficacy": 0.92}
    for paddock, carry_over in (("clean", 0), ("grazed", 1)):
        herd = {"entry_day": "04-15", "doses": [dose], "carry_over": carry_over}
        config = write_config(tmp_path, models=["herd"], herd=herd)
        site = [issue.parent, *CELL, "--start", "2023-04-15", "--config", config]
        regionalsim("site", *site, "--out", tmp_path / "site.csv")
        today = pd.read_csv(tmp_path / "site.csv", index_col="date").loc[DATE]
        found = farms[1].loc["Dosed", [f"farm_worms_{paddock}", f"farm_epg_{paddock}"]]
        assert found.tolist() == [round(today.herd_worms), round(today.herd_epg)]


def test_site_on_the_record_equals_site_on_its_weather(issue, inputs):
    from_file = regionalsim("site", inputs / "weather.nc", *CELL, "--end", DATE).out
    assert regionalsim("site", issue.parent, *CELL).out == from_file


def test_a_farm_gets_no_advice_from_a_wrong_row_or_a_failing_drug(farms):
    folder, table = farms
    assert table.next_dose_date.notna().tolist() == [True, True, False, False, False]
    assert "RESISTANCE: ivermectin is only 50%" in table.note["Resistant"]
    assert "is not a dose given between the weaning and today" in table.note["Wrong"]
    assert "over a year before" in table.note["Old"]
    pages = page_texts(folder)
    dose = pd.Timestamp(table.next_dose_date["Later"])
    assert f"on {dose:%-d %B}, and again on {dose + pd.Timedelta(days=14):%-d %B}" in pages[2]
    assert "No dose is suggested with a drug that fails here" in pages[3]


def test_too_many_pages_are_refused(issue, tmp_path):
    (tmp_path / "in.csv").write_text("name,lat,lon\n" + "A,-32,-61\n" * 201, "utf-8")
    assert "limit for pages is 200" in refusal("places", issue.parent, tmp_path / "in.csv", "--out", tmp_path)


def test_without_a_record_farms_still_get_the_maps_figures(issue, tmp_path):
    shutil.copytree(issue.parent, tmp_path / "site", ignore=shutil.ignore_patterns("history.zarr"))
    table, _ = run_places(tmp_path / "site", FARMS, tmp_path, "--table-only")
    assert table.pasture_value_d000.notna().all()
    assert "does not publish its weather" in table.note[0]


def test_the_users_own_file_is_never_overwritten(tmp_path):
    (tmp_path / "places.csv").write_text(POINTS, "utf-8")
    assert "which is an input" in refusal("places", tmp_path, tmp_path / "places.csv", "--out", tmp_path)
