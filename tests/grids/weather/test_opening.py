"""`open_weather` checks every value before it returns, and reads no more than that takes."""

import numpy as np
import pytest

from grids import InputError, open_weather
from grids.weather import opening
from grids.weather.reading.source import WeatherSource
from tests.support.weather import as_model_weather, gridded_weather

CLEAN = gridded_weather("2024-01-01", "2024-03-31").sortby("lat", ascending=False)


@pytest.fixture
def rows_read(monkeypatch):
    """The latitude of each row, each time that it is read. Every row is a band."""
    rows, read = [], WeatherSource.read

    def counted(source, days, grid):
        rows.extend(grid.lat)
        return read(source, days, grid)

    monkeypatch.setattr(WeatherSource, "read", counted)
    monkeypatch.setattr(opening, "VALUES_IN_A_BAND", 1)
    return rows


def test_each_row_is_read_once_to_check_it_and_once_to_compute_it(tmp_path, rows_read):
    CLEAN.to_netcdf(tmp_path / "clean.nc")
    weather = open_weather(tmp_path / "clean.nc")
    assert rows_read == list(CLEAN.lat.values)
    computed = weather.compute()
    assert sorted(rows_read) == sorted([*CLEAN.lat.values] * 2)
    np.testing.assert_allclose(computed.tas, as_model_weather(CLEAN).tas, atol=1e-4)


@pytest.mark.usefixtures("rows_read")
def test_the_first_long_gap_is_refused_unless_later_rows_show_wrong_units(tmp_path):
    faulty = CLEAN.copy(deep=True)
    faulty.pr[10:20, 0, 0] = faulty.pr[30:40, -1, 0] = np.nan
    faulty.to_netcdf(tmp_path / "gaps.nc")
    with pytest.raises(InputError, match="no rain from 2024-01-11 to 2024-01-20"):
        open_weather(tmp_path / "gaps.nc")
    faulty.tasmax[:, 1:] += 273.15
    faulty.to_netcdf(tmp_path / "kelvin.nc")
    with pytest.raises(InputError, match="temperatures are implausible"):
        open_weather(tmp_path / "kelvin.nc")
