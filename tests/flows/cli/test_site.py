import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from regionalsim.core.words import ENGLISH
from regionalsim.models.plan_layout import reduction_in_words
from tests.flows.conftest import DATE
from tests.support.command import refusal, regionalsim, write_config
from tests.support.made_up_issue import write_districts
from tests.support.weather import gridded_weather

CELL = {"lat": -32.25, "lon": -61.25}
COLUMNS = ["pasture_l3", "herd_worms", "herd_inhibited", "herd_epg", "vinchuca_house", "vinchuca_coop"]


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    path = tmp_path_factory.mktemp("station") / "station.csv"
    gridded_weather().sel(CELL, drop=True).to_dataframe().to_csv(path)
    return path


def site(*arguments):
    return pd.read_csv(io.StringIO(regionalsim("site", *arguments).out), index_col="date")


def test_a_site_run_equals_the_same_cell_of_a_grid_run(issue, inputs, station):
    cell = xr.open_zarr(issue / "risk.zarr")[COLUMNS].sel(CELL).isel(time=slice(365)).to_dataarray().T
    from_table = site(station, "--lat", CELL["lat"], "--end", DATE)
    from_grid = site(inputs / "weather.nc", "--lat", -32.1, "--lon", -61.4, "--end", DATE)
    for table in (from_table, from_grid):
        assert list(table) == COLUMNS
        np.testing.assert_allclose(table[-1:], cell[-1:], rtol=1e-6)
        np.testing.assert_allclose(table[-365:], cell, rtol=2**-11 + 1e-6)  # other days keep three digits


def test_a_site_never_repeats_and_starts_where_it_is_told(station):
    table = site(station, "--lat", -32, "--start", "2020-04-01", "--end", "2020-04-20")
    assert (len(table), table.herd_worms.iloc[0]) == (20, 4875)


def test_scenarios_infection_and_the_figure(station, tmp_path):
    config = write_config(
        tmp_path, scenarios={"dosed": {"herd": {"doses": [{"drug": "ivermectin", "yearly": "05-01"}]}}}
    )
    regionalsim(
        "site",
        station,
        "--lat",
        -32,
        "--config",
        config,
        "--infection",
        "--out",
        tmp_path / "s.csv",
        "--plot",
        tmp_path / "s.png",
    )
    table = pd.read_csv(tmp_path / "s.csv")
    assert table.herd_worms_dosed.mean() < 0.7 * table.herd_worms.mean()
    assert "pasture_l3_dosed" not in table
    assert 0 < table.infected_people.iloc[-1] < table.infected_dogs.iloc[-1] <= 1
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes(station, inputs):
    assert "--lat" in refusal("site", station)
    assert "--lat" in refusal("site", station, "--lat", "nan")
    assert "--lon" in refusal("site", inputs / "weather.nc", "--lat", -33)
    assert "outside the data" in refusal("site", inputs / "weather.nc", "--lat", -33, "--lon", 61)
    assert "outside --start" in refusal("site", station, "--lat", -33, "--start", "2030-01-01")
    assert "KEY=NAME" in refusal("site", station, "--lat", -33, "--column", "tmax")
    assert "--drug: 'aspirin' is not" in refusal(
        "plan", "deworming", station, "--lat", -33, "--drug", "aspirin"
    )
    assert "not both" in refusal("plan", "vector", station, "--lat", -33, "--weather", "x")


@pytest.mark.slow
@pytest.mark.parametrize("planner", ["deworming", "vector"])
def test_a_plan_as_maps_is_that_of_the_site_in_each_cell(inputs, station, tmp_path, planner):
    dates = ["02-01", "05-15", "09-01"]
    common = [
        "--config",
        write_config(tmp_path, planning={"dose_dates": dates, "spray_dates": dates, "most_doses": 2}),
        "--language",
        "en",
    ]
    text = regionalsim("plan", planner, station, "--lat", CELL["lat"], *common).out
    districts = write_districts(tmp_path / "districts.gpkg", {"In the cell": (-61.4, -32.4, -61.1, -32.1)})
    regionalsim("plan", planner, "--weather", inputs / "weather.nc", "--districts", districts, *common)
    (folder,) = (tmp_path / "out").glob(f"plan-{planner}*/2024-12-31")
    cell = xr.open_zarr(folder / "plan.zarr").sel(CELL).load()
    (district,) = pd.read_csv(folder / "districts.csv").to_dict("records")

    def day(month):
        return {2: "1 February", 5.14: "15 May", 9: "1 September"}[round(month.item(), 2)]

    if planner == "deworming":
        (row,) = (line for line in text.splitlines() if line.split()[0] == "2")
        assert reduction_in_words(cell.doses2_reduction.item(), ENGLISH) == row.split()[2]
        assert f"{cell.doses2_reduction_grazed.item():.0f}%" == row.split()[4]
        assert row.endswith(f"{day(cell.doses2_month1)}, {day(cell.doses2_month2)}")
        assert district["2 doses a year: best month for dose 2"] == day(cell.doses2_month2)
        assert district["2 doses a year: reduction in worms, clean paddock (%)"] == round(
            cell.doses2_reduction.item(), 1
        )
        assert "on 1 April" in district["Note"]
        assert "drug resistance" in text
        assert "drug resistance" in (folder / "plan.qgs").read_text("utf-8")
    else:
        assert f"{cell.spray_reduction.item():.0f}%  {day(cell.spray_month)}" in text
        assert f"Spray {district['Good dates for one treatment a year']}." in text
        assert district["Cheapest cycle: cost (US$ a square metre a year)"] == round(
            cell.cycle_cost.item(), 3
        )
        assert f"US$ {cell.cycle_cost.item():.4g} " in text
