"""`inspect` shows what a run would read."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from grids.weather import inspection
from tests.support.command import refusal, regionalsim
from tests.support.weather import gridded_weather


def years(printed):
    return {int(line[:4]): line.split()[1:] for line in printed.splitlines() if line[:4].isdigit()}


@pytest.fixture(scope="module")
def weather():
    return gridded_weather("2022-01-01", "2023-12-31")


def test_a_station_in_other_units_with_a_gap(tmp_path):
    days = pd.date_range("2021-01-01", "2022-12-31")
    columns = {"Tmax (°F)": 68, "Tmin (°F)": 50, "Dew point": 40, "Rain (inches)": (days.day == 1) * 3}
    table = pd.DataFrame(columns, days).drop(pd.date_range("2022-03-01", "2022-03-10"))
    table.to_csv(tmp_path / "s.csv", index_label="date")
    printed = regionalsim("inspect", tmp_path / "s.csv", "--lat", -38, "--lon", -58).out
    assert "Rain: s.csv, column 'Rain (inches)'" in printed
    assert "Dew point" not in printed
    assert "Days: 730, from 2021-01-01 to 2022-12-31" in printed
    assert "rain: 10 of the days; the longest is 2022-03-01 to 2022-03-10, which needs --fill-gaps" in printed
    days, mean, usual_mean, _, rain, usual_rain = years(printed)[2021]
    assert (days, mean, rain) == ("365", "15.0", "914")
    assert [float(usual_mean), float(usual_rain)] == approx([14, 900], rel=0.1)  # Mar del Plata's
    assert years(printed)[2022][3:5] == ["355", "838"]
    assert "not checked" in regionalsim("inspect", tmp_path / "s.csv").out


def test_a_grid_gives_its_means_and_what_a_run_would_say(weather, tmp_path):
    weather.assign(pr=weather.pr.copy(data=weather.pr.values / 25.4)).to_netcdf(tmp_path / "w.nc")
    assert "A run would refuse it" in regionalsim("inspect", tmp_path / "w.nc").out
    printed = regionalsim("inspect", tmp_path / "w.nc", "--rain-units", "in").out
    assert printed.endswith("It is plausible for its place.\n")
    year = weather.sel(time="2023")
    assert float(years(printed)[2023][1]) == approx(float((year.tasmin + year.tasmax).mean() / 2), abs=0.051)
    assert float(years(printed)[2023][4].replace(",", "")) == approx(365 * float(year.pr.mean()), abs=0.51)


def test_rain_alone_in_a_large_grid_is_read_in_part_where_it_has_values(weather, tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "MAX_VALUES", 730)
    corner = (weather.lat == weather.lat[0]) & (weather.lon == weather.lon[0])
    weather[["pr"]].where(corner).to_netcdf(tmp_path / "w.nc")
    printed = regionalsim("inspect", tmp_path / "w.nc").out
    assert "Temperature: none" in printed
    assert "longitude -62 to -61.5, latitude -32.5 to -32 alone" in printed
    assert float(years(printed)[2022][1].replace(",", "")) == approx(
        np.sum(weather.pr.values[:365, 0, 0]), abs=0.51
    )


def test_a_table_of_rain_alone_whose_zeros_stop(tmp_path):
    days = pd.date_range("2020-01-01", "2022-12-31")
    rain = pd.Series((days.day % 5 == 0) * 10.0, days, name="rain")
    rain.mask((rain == 0) & (days.year == 2022)).to_csv(tmp_path / "s.csv", index_label="date")
    printed = regionalsim("inspect", tmp_path / "s.csv").out
    assert "Temperature: none" in printed
    assert "A run would refuse it: In 2022" in printed
    assert years(printed)[2021] == ["365", "710"]
    assert "one station's table at a time" in refusal("inspect", tmp_path / "s.csv", tmp_path / "s.csv")
    assert "--lat is from" in refusal("inspect", tmp_path / "s.csv", "--lat", -380)


def test_a_lone_extreme_is_shown_but_is_not_enough(weather, tmp_path):
    weather[["tasmax", "pr"]].to_netcdf(tmp_path / "w.nc")
    printed = regionalsim("inspect", tmp_path / "w.nc").out
    assert "Maximum temperature: w.nc" in printed
    assert "Temperature: none" in printed
