import json
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids.errors import ServiceError
from grids.space.grid import ARGENTINA, Box
from grids.storage.location import Location
from grids.weather.archive.ensemble import spliced_members
from grids.weather.archive.store import Archive
from grids.weather.providers.gefs import Gefs, complete_members, first_day
from grids.weather.providers.http import HttpSettings, NotPublishedError
from tests.support.gefs import MEMBERS, NAMES, WARMER, WETTER, GefsRepository
from tests.support.providers import DAY, Fault, Providers
from tests.support.weather import gridded_weather

WEATHER, TODAY = gridded_weather("2023-01-01", "2025-02-28"), pd.Timestamp("2024-12-20")
QUICK = HttpSettings(timeout_seconds=20, attempts=2, first_wait_seconds=0.001)


@pytest.fixture
def repository(tmp_path):
    return GefsRepository(tmp_path / "gefs", WEATHER)


def forecast(repository, run=TODAY, days=35, box=ARGENTINA):
    return Gefs(QUICK, str(repository.path), box).forecast(run, days)


def members_of(weather, days):
    weather = weather.sel(time=days).sortby("lat", ascending=False)
    warmer, wetter = (xr.DataArray(one, dims="member") for one in (WARMER, WETTER))
    return xr.Dataset(
        {"tasmin": warmer + weather.tasmin, "tasmax": warmer + weather.tasmax, "pr": wetter * weather.pr}
    )


def assert_same(found, expected):
    assert found.indexes["time"].equals(expected.indexes["time"])
    for name in NAMES:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-3)


def test_steps_of_three_and_six_hours_make_35_days_of_each_member(repository):
    found = forecast(repository.add(TODAY), days=90)
    assert_same(found, members_of(WEATHER, pd.date_range(TODAY, periods=35)))
    assert (found.tasmax.sent_in, found.pr.sent_in) == ("degree_Celsius", "kg m-2 s-1")
    assert found.pr.isel(time=slice(10)).max() > 1 < found.pr.isel(time=slice(10, None)).max()


def test_only_the_box_is_read_across_rows_of_chunks(tmp_path):
    tall = gridded_weather("2024-12-01", "2025-01-31", Box(-62, -40, -61, -30), step=0.25)
    found = forecast(GefsRepository(tmp_path, tall).add(TODAY), days=2, box=Box(-61.5, -39.5, -50, -31))
    expected = members_of(tall, pd.date_range(TODAY, periods=2))
    assert_same(found, expected.sel(lat=slice(-31, -39.5), lon=slice(-61.5, None)))
    np.testing.assert_array_equal([found.lat[0], found.lon[0]], [-31.125, -61.375])


@pytest.mark.parametrize("fill_value", [np.nan, 0])
def test_days_that_have_not_arrived_are_not_weather(tmp_path, fill_value):
    repository = GefsRepository(tmp_path, WEATHER, fill_value=fill_value).add(TODAY, days=16.5)
    assert_same(forecast(repository), members_of(WEATHER, pd.date_range(TODAY, periods=16)))
    with pytest.raises(NotPublishedError, match="no whole day"):
        forecast(repository, TODAY - DAY)
    with pytest.raises(NotPublishedError, match="the latest at providers.gefs_url is of 2024-12-20"):
        forecast(repository, TODAY + DAY)


def test_a_lost_step_costs_its_member_and_many_cut_the_run_short(repository):
    expected = members_of(WEATHER, pd.date_range(TODAY, periods=35))
    repository.add(TODAY).lose(TODAY, 0, hour=24)
    assert_same(complete_members(forecast(repository)), expected.isel(member=slice(1, None)))
    assert_same(first_day(forecast(repository)), expected.isel(member=1, time=[0]))
    repository.lose(TODAY, slice(10, 20), hour=99)
    assert_same(complete_members(forecast(repository)), expected.isel(member=slice(1, None), time=slice(4)))


@pytest.mark.parametrize(
    ("name", "units"),
    [
        (NAMES["tasmax"], "K"),
        (NAMES["pr"], "mm"),
        (NAMES["pr"], "mm/h"),
        (NAMES["pr"], ""),
        ("lead_time", "hours"),
    ],
)
def test_a_changed_unit_is_refused_by_name(repository, name, units):
    repository.add(TODAY).change(lambda root: root[name].attrs.update(units=units))
    with pytest.raises(ServiceError, match=f"{name} in the units '{units}'.*providers.gefs_url"):
        forecast(repository)


def test_kelvins_labelled_as_celsius_and_a_lost_variable_are_refused(repository):
    with pytest.raises(ServiceError, match="implausible values of tasmin"):
        forecast(repository.add(TODAY, warming=273.15))
    repository.change(lambda root: root.__delitem__(NAMES["pr"]))
    with pytest.raises(ServiceError, match="no precipitation_surface"):
        forecast(repository)


@pytest.mark.parametrize("fault", [None, 503, 404, "short"])
def test_over_http(repository, fault):
    repository.add(TODAY)
    with Providers(WEATHER, TODAY) as server:
        files = (file for file in repository.path.rglob("*") if file.is_file())
        server.files |= {f"/gefs/{file.relative_to(repository.path)}": file.read_bytes() for file in files}
        server.faults.append(Fault("/chunks/", fault) if fault else Fault("/chunks/", 503, times=1))
        gefs = Gefs(QUICK, f"{server.url}/gefs", ARGENTINA)
        if fault:
            with pytest.raises(ServiceError, match="cannot be read from http.*providers.gefs_url"):
                gefs.forecast(TODAY, 3)
        else:
            assert_same(gefs.forecast(TODAY, 3), members_of(WEATHER, pd.date_range(TODAY, periods=3)))


def test_a_moved_repository_is_a_failure_and_not_an_absent_run(repository, tmp_path):
    with pytest.raises(ServiceError, match="doesn't exist.*providers.gefs_url") as raised:
        Gefs(QUICK, str(tmp_path / "moved"), ARGENTINA).forecast(TODAY, 1)
    assert not isinstance(raised.value, NotPublishedError)


@pytest.mark.parametrize("installed", [None, SimpleNamespace(__version__="1.1.21")])
def test_without_icechunk_2_the_error_says_what_to_install(monkeypatch, tmp_path, installed):
    monkeypatch.setitem(sys.modules, "icechunk", installed)
    with pytest.raises(ServiceError, match=r"Python 3\.12.*Install regionalsim\[gefs\]"):
        Gefs(QUICK, str(tmp_path), ARGENTINA).forecast(TODAY, 1)


def test_the_archive_keeps_members_over_the_new_year_and_splices_runs(tmp_path):
    days = pd.date_range(TODAY - DAY, periods=35)
    truth = members_of(WEATHER, days).assign(provisional=("time", np.zeros(35, bool)))
    older = truth.assign(tasmin=truth.tasmin - 1).copy(deep=True)
    older["pr"][30, 20] = np.nan
    archive = Archive(Location(str(tmp_path)))
    archive.write("new", truth.isel(time=slice(1, 17)))
    archive.write("old", older)
    manifest = json.loads((tmp_path / "archive.json").read_text())
    assert (manifest["format_version"], manifest["layers"]["old"]["members"]) == (1, MEMBERS)
    found = spliced_members(Archive(archive.root), ["new", "old"], days[1:])
    assert_same(found.isel(time=slice(16)), truth.isel(time=slice(1, 17)))
    assert_same(found.isel(time=slice(16, None)), older.isel(time=slice(17, None), member=[*range(30), 0]))
    with pytest.raises(ServiceError, match="has 5 members and the archive's has 31"):
        archive.write("old", truth.isel(member=slice(5)))
