"""The days on which the weather passes from one source to another."""

from types import SimpleNamespace

import pandas as pd
import pytest

from grids.weather.source_changes import source_changes

DAYS = pd.date_range("2019-01-01", "2021-12-31")


def field(origin, first, last, role="tas"):
    stamps = pd.date_range(first, last).to_numpy().astype("datetime64[m]").astype("i8")
    return SimpleNamespace(origin=origin, role=role, stamps=stamps, starts=None)


def changes(*fields):
    return [(f"{one.date}", one.source) for one in source_changes(fields, DAYS)]


@pytest.mark.parametrize("last_day", ["12-31", "12-30"])
def test_yearly_files_of_two_variables_are_no_change(last_day):
    yearly = [
        field(f"{role}_{year}.nc", f"{year}-01-01", f"{year}-{last_day}", role)
        for year in (2019, 2020, 2021)
        for role in ("tas", "tasmin")
    ]
    assert changes(*yearly) == []


def test_a_source_that_fills_a_gap_and_the_return_from_it_are_changes():
    assert changes(
        field("era5_2019.nc", "2019-01-01", "2019-12-31"),
        field("power.nc", "2020-01-01", "2020-12-31"),
        field("era5_2021.nc", "2021-01-01", "2021-12-31"),
    ) == [("2020-01-01", "power.nc"), ("2021-01-01", "era5_2021.nc")]
