"""The part of `validate` that sets our colonies' season beside earlier models'."""

import calendar
import re

import numpy as np
import pandas as pd
import pytest

from flows.cli.commands.validate.seasons import seasons_section
from flows.cli.commands.validate.study import Study, ValidationOptions
from flows.config.loading import load_config
from grids.space.grid import Box
from regionalsim import vinchuca_abundance
from tests.regionalsim.analysis.test_earlier_vinchuca_models import CRUZ_DEL_EJE
from tests.support.command import write_config
from tests.support.weather import as_model_weather, gridded_weather


@pytest.fixture(scope="module")
def weather():
    made = gridded_weather("2017-01-01", "2024-12-29", Box(-65.5, -31.5, -63.5, -27))
    here = {"lat": -30.75, "lon": -64.75}
    made.tasmin.loc[here] = CRUZ_DEL_EJE[made.time.dt.month - 1]
    made.tasmax.loc[here] = made.tasmin.loc[here] + 14
    return made


def section(folder, weather, **settings):
    weather.to_netcdf(folder / "w.nc")
    config = load_config(write_config(folder, weather={"paths": ["w*.nc"]}, **settings))
    study = Study(config, ValidationOptions(None, -37, *[None] * 5, 0.1, None, False), folder)
    page = "\n".join(seasons_section(study, study.prepare_weather(None)))
    assert study.files["vinchuca_seasons.png"].startswith(b"\x89PNG")
    return page


def test_each_row_is_of_its_own_place_and_untreated(weather, tmp_path):
    page = section(tmp_path, weather, house={"sprays": [{"yearly": "01-15", "dose": 2}]})
    assert "| Castañera 2003 | January (" in page
    assert "| Gorla 1992 | March (7," in page
    for habitat, place, lat, lon in (
        ("house", "House at Santiago del Estero", -27.75, -64.25),
        ("coop", "Coop at Cruz del Eje", -30.75, -64.75),
    ):
        bugs = vinchuca_abundance(as_model_weather(weather.sel(lat=lat, lon=lon)), habitat)
        (row,) = (line for line in page.splitlines() if line.startswith(f"| {place} | ours"))
        # However many years the colony took to settle.
        candidates = (bugs[-365 * years :].groupby("time.month").mean().to_series() for years in range(1, 7))
        assert re.findall(r"(\w+) \((\d+)\)", row) in [
            [
                (calendar.month_name[month], f"{means[month]:.0f}")
                for month in (means.idxmax(), means.idxmin())
            ]
            for means in candidates
        ]


def test_a_faulty_minimum_is_left_out(weather, tmp_path):
    faulty = weather.copy(deep=True)
    faulty.tasmin.loc[{"time": pd.Timestamp("2022-01-10"), "lat": -30.75, "lon": -64.75}] = np.float32(-99)
    assert "| Gorla 1992 | March (7," in section(tmp_path, faulty)


def test_means_are_not_taken_for_minima(weather, tmp_path):
    means = as_model_weather(weather)
    means.tas.attrs["units"] = "degC"
    page = section(tmp_path, means)
    assert "Gorla 1992. The weather has no daily minimum" in page
    assert "| Coop at Cruz del Eje | ours |" in page


def test_no_other_cell_stands_in_for_a_place(weather, tmp_path):
    page = section(tmp_path, weather.sel(lat=slice(-28, -32)))
    assert "Not run for the house at Santiago del Estero: ours." in page
    assert "| House at Santiago del Estero | ours" not in page


def test_a_dying_colony_has_no_season(weather, tmp_path):
    cold = weather.assign(tasmin=weather.tasmin.copy(data=weather.tasmin - 3))
    cold = cold.assign(tasmax=weather.tasmax.copy(data=weather.tasmax - 7))
    page = section(tmp_path, cold, house={"immigrant_females": 0})
    assert "Santiago del Estero: ours. The colony dies out" in page


def test_four_hours_a_day_give_no_minimum(weather, tmp_path):
    means = as_model_weather(weather).sel(time=slice("2022", None))
    hours = means.tas.resample(time="6h").ffill().rename(time="hour").assign_attrs(units="degC")
    hours += 4 * np.cos((hours.hour.dt.hour - 18) * np.pi / 12)
    hours.rename(hour="time").to_netcdf(tmp_path / "w_hours.nc")
    assert "Gorla 1992. The lowest of a few hours" in section(tmp_path, means[["pr"]])
