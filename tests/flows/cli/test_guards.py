"""Commands refuse weather that is implausible for its place, and never write over what they read."""

import shutil

import pytest

from tests.support.command import contents, refusal, regionalsim, run, write_config
from tests.support.reports import bulletin_text
from tests.support.weather import gridded_weather

SITE = ("--lat", -33.25)
QUICK = ("--horizon", 0, "--language", "en")


@pytest.fixture(scope="module")
def weather():
    return gridded_weather("2021-01-01")


def with_rain(weather, times):
    return weather.assign(pr=weather.pr.copy(data=weather.pr.values * times))


def station(weather, path):
    weather.sel(lat=-33.25, lon=-61.25, drop=True).to_dataframe().rename_axis("date").to_csv(path)
    return path


def test_a_gross_error_is_refused_and_its_override_leaves_a_warning(weather, tmp_path):
    with_rain(weather, 1 / 25.4).to_netcdf(tmp_path / "w.nc")
    config = write_config(tmp_path, models=["pasture"])
    arguments = ["--weather", tmp_path / "w.nc", "--out", tmp_path / "out", "--config", config, *QUICK]
    message = refusal("run", "--no-prefect", *arguments)
    assert all(part in message for part in ("mm a year", "inches", "--rain-units", "--no-climate-check"))
    run(*arguments, "--no-climate-check")
    assert "Unusual weather: from" in bulletin_text(tmp_path / "out" / "2024-12-31" / "bulletin.html")


def test_a_forecast_in_the_wrong_units_is_refused(weather, tmp_path):
    weather.to_netcdf(tmp_path / "w.nc")
    ahead = gridded_weather("2025-01-01", "2025-01-10")
    cold = {name: ahead[name].copy(data=(ahead[name].values - 32) / 1.8) for name in ("tasmin", "tasmax")}
    ahead.assign(cold).to_netcdf(tmp_path / "f.nc")
    files = ["--weather", tmp_path / "w.nc", "--forecast", tmp_path / "f.nc", "--out", tmp_path / "out"]
    assert "The forecast cannot be used. The weather is implausible" in refusal("run", "--no-prefect", *files)


def test_a_site_is_told_how_far_it_was_checked(weather, tmp_path):
    config = ("--config", write_config(tmp_path, models=["pasture"]))
    sound, dry = station(weather, tmp_path / "a.csv"), station(with_rain(weather, 1 / 3), tmp_path / "b.csv")
    assert "--lon makes the check closer" in regionalsim("site", sound, *SITE, *config).err
    assert "limatology" not in regionalsim("site", sound, *SITE, "--lon", -61.25, *config).err
    assert "Warning: Unusual weather" in regionalsim("site", dry, *SITE, "--lon", -61.25, *config).err
    assert "was not checked" in regionalsim("site", dry, "--lat", -10, *config).err


def test_no_command_writes_over_its_input(weather, tmp_path):
    table, config = station(weather, tmp_path / "s.csv"), write_config(tmp_path, models=["pasture"])
    weather.to_netcdf(grid := tmp_path / "w.nc")
    weather.to_zarr(tmp_path / "w.zarr", zarr_format=2)
    (tmp_path / "link.csv").symlink_to(table)
    shutil.copy(table, tmp_path / "results.md")
    before = contents(tmp_path)
    for arguments in (
        ("site", table, *SITE, "--out", table),
        ("site", table, *SITE, "--out", tmp_path / "link.csv"),
        ("site", table, *SITE, "--out", tmp_path / "new" / ".." / "s.csv"),
        ("site", table, *SITE, "--plot", table),
        ("site", table, *SITE, "--config", config, "--out", config),
        ("site", tmp_path / "*.nc", *SITE, "--lon", -61, "--out", grid),
        ("site", tmp_path / "w.zarr", *SITE, "--lon", -61, "--out", tmp_path / "w.zarr" / "pr" / ".zarray"),
        ("hindcast", "--weather", grid, "--out", grid),
        ("hindcast", "--weather", tmp_path, "--out", grid),
        ("validate", "--station", tmp_path / "results.md", "--out", tmp_path),
    ):
        assert "which is an input" in refusal(*arguments), arguments
    assert "is a folder" in refusal("site", table, *SITE, "--out", tmp_path)
    assert "are both" in refusal(
        "site", table, *SITE, "--out", tmp_path / "x.png", "--plot", tmp_path / "x.png"
    )
    assert contents(tmp_path) == before


def test_an_issue_that_holds_an_input_is_not_replaced(issue, inputs, tmp_path):
    own = shutil.copytree(issue, tmp_path / issue.name)
    weather = shutil.copy(inputs / "weather.nc", own)
    districts = shutil.copy(inputs / "districts.gpkg", own)
    before = contents(own)
    for arguments in (
        ("run", "--no-prefect", "--weather", weather, "--date", issue.name),
        ("report", own, "--districts", districts),
    ):
        assert "which holds the input" in refusal(*arguments, "--out", tmp_path)
    assert contents(own) == before
