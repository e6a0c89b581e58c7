"""The bulletin's advice on when to treat is that of the places which it names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flows.issue.metadata import Benefit
from flows.report.facts.treatment_timing import dates_to_come, last_entry
from flows.service.steps import treatment_benefits
from grids.space.grid import Box, Grid
from regionalsim.core.words import ENGLISH
from regionalsim.models.ostertagia.deworming import monthly_from
from regionalsim.models.ostertagia.species import ON_PASTURE
from tests.support.command import regionalsim, write_config
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.recording import WEATHER, Service
from tests.support.reports import bulletin_text, table

pytestmark = pytest.mark.slow
# Six cells of Santa Fe in a column, from north to south, each a district.
GRID = Grid.with_step(0.5, Box(-61.5, -33, -61, -30))
NAMES = ["A", "B", "C", "D", "E", "F"]
BOXES = {name: (-61.5, -30.5 - row / 2, -61, -30 - row / 2) for row, name in enumerate(NAMES)}


def issue_with(folder, benefit_by_district, **options):
    benefit = np.array(benefit_by_district, float).T[..., None]
    levels = {"now": 1500, "before": 1500, "usual": 500, "members": [1500] * 5}
    districts = write_districts(folder / "districts.gpkg", BOXES)
    return made_up_issue(folder, GRID, benefit=benefit, districts=districts, **levels | options)


def test_each_named_place_gets_its_own_window_and_benefit(tmp_path):
    summer = [45, 45, 44, 30, 30, 30, 30, 30, 30, 30, 30, 43]
    late_summer = [30, 51, 50, 50, 30, 30, 30, 30, 30, 30, 30, 30]
    winter = [20, 20, 20, 20, 20, 35, 20, 20, 20, 20, 20, 20]
    resistant = [6, 5, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4]
    presence = np.array([[18], [12], [12], [6], [5], [3.6]])
    by_district = [summer, late_summer, resistant, winter, resistant, [90] * 12]
    folder = issue_with(tmp_path, by_district, model="house", presence=presence)
    text = bulletin_text(folder / "bulletin.html")
    assert "first in A, B, C and D." in text
    assert (
        "In A and B, one spraying a year between 1 February and 1 March, at X, cuts the model's "
        "mean number of vinchucas by 44–51%." in text
    )
    assert (
        "In D, one spraying a year on 1 June, at X, cuts the model's mean number of vinchucas by 35%." in text
    )
    assert "In C and E, one spraying a year at X hardly works in the model: it removes 6% at best." in text
    assert "very likely in 6 of 6 districts" in text
    assert "from 18 in A down to 3.6 in F" in text
    ranks = table(folder, "districts", "Vinchucas in houses")["Rank in its province"]
    assert ranks[NAMES].tolist() == [1, 2, 2, 4, 5, 6]


@pytest.mark.parametrize(
    ("entry", "from_entry", "expected"),
    [
        (
            "06-30",
            [96, 60, 50, *[5] * 9],
            "is on the very day that they enter the paddock (30 June). In A, B, C and D that cuts their "
            "yearly worm burden by 96%",
        ),
        (
            "05-15",
            [96, 70, 50, 48, *[5] * 8],
            "on 15 May 2024, that time has passed. If they have not been dosed, do not wait for a set "
            "date: count eggs now, and dose by the result. A dose on 15 July or on 15 August would still cut "
            "their burden there by 48–50%",
        ),
        (
            "09-01",
            [96, 70, 50, *[5] * 9],
            "on 1 September 2023, that time has passed, and a dose there would now hardly",
        ),
    ],
)
def test_dose_dates_state_the_entry_and_whether_they_have_passed(tmp_path, entry, from_entry, expected):
    """The issue is of 30 June 2024."""
    folder = issue_with(tmp_path, [np.roll(from_entry, int(entry[:2]) - 1)] * 6, entry=entry)
    text = bulletin_text(folder / "bulletin.html")
    assert f"For calves weaned on {pd.Timestamp(f'2000-{entry}'):%-d %B}, the model's best time" in text
    assert expected in text
    assert ("has passed" in text) == (entry != "06-30")
    assert (
        text.index("above normal")
        < text.index("high or very high")
        < text.index("Level, with the same egg output")
    )


def test_the_calves_year_crosses_new_year():
    benefit, today = (
        Benefit(dates=monthly_from("04-01"), entry="04-01", cuts={}),
        pd.Timestamp("2026-01-15").date(),
    )
    assert np.array(benefit.dates)[dates_to_come(benefit, today)].tolist() == ["02-01", "03-01"]
    assert f"{last_entry('04-01', today)}" == "2025-04-01"


def test_weaned_calves_are_warned_of_from_march_to_may():
    days = pd.date_range("2026-01-01", "2026-12-31")
    warned = [day for day in days if list(ON_PASTURE.advice.seasonal_warnings(ENGLISH, day))]
    assert warned == list(pd.date_range("2026-03-01", "2026-05-31"))


def test_a_sample_of_cells_keeps_the_resistant_one_and_agrees_with_the_planner(tmp_path, monkeypatch):
    monkeypatch.setattr(treatment_benefits, "MOST_SAMPLED_CELLS", 3)
    resistance = xr.ones_like(WEATHER.pr.isel(time=0, drop=True)).drop_attrs().rename("resistance")
    resistant = {"lat": -32.75, "lon": -60.75}
    resistance.loc[resistant] = 20
    resistance.to_netcdf(tmp_path / "resistance.nc")
    keys = {"models": ["house"], "house": {"resistance": str(tmp_path / "resistance.nc")}}
    service = Service(tmp_path)
    service.run("2024-06-15", **keys)
    benefit = xr.open_zarr(service.out.local / "2024-06-15" / "risk.zarr" / "vinchuca_benefit").sprayed
    best = benefit.max("time").load()
    assert len(np.unique(best.values[best.notnull()])) == 3
    assert ((best < 10) == (resistance == 20)).all()

    site = [
        service.folder / "weather.nc",
        "--lat",
        resistant["lat"],
        "--lon",
        resistant["lon"],
        "--end",
        "2023-12-31",
    ]
    config = write_config(tmp_path, **keys, planning={"paint_every_years": [], "most_sprays": 1})
    regionalsim("plan", "vector", *site, "--config", config, "--out", tmp_path / "plan.csv")
    planned = pd.read_csv(tmp_path / "plan.csv").reduction.dropna()
    np.testing.assert_allclose(benefit.sel(resistant), planned, atol=1e-5)
