"""`validate --records` on a made-up survey with known exponents."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flows.cli.commands.validate import command, presence
from flows.config.loading import load_config
from regionalsim import Parameters, vinchuca_presence
from regionalsim.analysis.validation.presence_fit import predictor_maps
from regionalsim.models.triatoma.presence import presence_index
from tests.support.command import refusal, regionalsim, run, write_config

pytestmark = pytest.mark.slow
EXPONENTS = {"bugs": 0.7, "rain": 1.2}  # rain's sign is against the default's


@pytest.fixture(autouse=True)
def _records_alone(monkeypatch):
    for section in ("published_section", "second_opinion_section", "sensitivity_section", "seasons_section"):
        monkeypatch.setattr(command, section, lambda *_: [])


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """The weather's file, and a survey of two cells in three."""
    random, file = np.random.default_rng(0), tmp_path_factory.mktemp("survey") / "weather.nc"
    cells = {"lat": np.arange(-28.0625, -34, -0.125), "lon": np.arange(-65.9375, -60, 0.125)}
    days = pd.date_range("2019-01-01", "2024-12-31")
    season = xr.DataArray(6 * np.cos(2 * np.pi * days.day_of_year / 365), {"time": days})
    warmth, wetness = (xr.DataArray(random.uniform(*ends, (48, 48)), cells) for ends in ((14, 24), (0.4, 4)))
    weather = xr.Dataset({"tas": season + warmth, "pr": xr.ones_like(season) * wetness}).astype("f4")
    weather["tas"].attrs["units"], weather["pr"].attrs["units"] = "degC", "mm/day"
    weather.to_netcdf(file)
    truth = Parameters(presence={"weather_alone": EXPONENTS})
    survey = vinchuca_presence(weather, parameters=truth).to_series().rename("odds").reset_index()
    survey["presencia"] = (random.random(len(survey)) < survey["odds"] / (1 + survey["odds"])).astype(int)
    return file, survey.drop(columns="odds").assign(year=2020).sample(1536, random_state=0)


@pytest.fixture
def arguments(made_up, tmp_path):
    def with_records(records):
        records.to_csv(tmp_path / "survey.csv", index=False)
        return "validate", "--weather", made_up[0], "--records", tmp_path / "survey.csv", "--out", tmp_path

    return with_records


def test_a_survey_gives_its_exponents_and_run_uses_them(made_up, arguments, tmp_path, monkeypatch):
    (weather, survey), predictors = made_up, []

    def noted(*given):
        predictors.append(predictor_maps(*given))
        return predictors[-1].load()

    monkeypatch.setattr(presence, "predictor_maps", noted)
    old_finds = survey[survey["presencia"] == 0].assign(presencia=1, year=1980)[:100]
    config = write_config(tmp_path, presence={"reference_rain": 700})
    page = regionalsim(*arguments(pd.concat([survey, old_finds])), "--config", config).out
    assert "only surveyed cells count" in page
    assert f"Of 1,536 cells, {survey['presencia'].sum():,} have a recent find" in page
    assert "a run with `--housing` ignores this fit" in page
    fitted = load_config(tmp_path / "presence.toml").baseline.parameters
    assert dict(fitted.presence.weather_alone) == pytest.approx(EXPONENTS, abs=0.3)
    assert fitted.presence.reference_rain == 700

    options = "--region", "San Luis", "--horizon", 0, "--out", tmp_path / "maps"
    run("--weather", weather, "--config", tmp_path / "presence.toml", *options)
    cell = {"lat": -33.0625, "lon": -65.5625}
    published = xr.open_zarr(tmp_path / "maps/2024-12-31/risk.zarr")["vinchuca_presence"].sel(cell)
    assert float(published) == pytest.approx(float(presence_index(fitted.presence, predictors[0].sel(cell))))
    with xr.open_dataset(weather) as whole:
        final_years = whole.sel(cell).sel(time=slice("2023-12-31"))
        assert float(published) == pytest.approx(float(vinchuca_presence(final_years, parameters=fitted)))
    assert "would overwrite" in refusal(*arguments(survey), "--config", tmp_path / "presence.toml")


def test_one_province_is_fitted_but_not_called_tested(made_up, arguments, tmp_path):
    page = regionalsim(*arguments(made_up[1].drop(columns="year")), "--region", "Córdoba").out
    for phrase in ("no row has a `year`", "Rows outside the region's", "Not tested with a province left out"):
        assert phrase in page
    assert (tmp_path / "presence.toml").exists()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda survey: survey[:15], "it needs 10 cells with a find and 10 without"),
        (lambda survey: survey.assign(year=1990), "has 0 and 0"),
        (lambda survey: survey.rename(columns={"presencia": "vinchucas"}), "'vinchucas' may be absences"),
        (lambda survey: survey.drop(columns="year").assign(fecha="03/04/1985"), "has 0 and 0"),
        (lambda survey: survey.assign(year=1990 + 30 * survey["presencia"]), "Not refitted: every absence"),
    ],
)
def test_no_configuration_comes_of_records_that_cannot_bear_it(made_up, arguments, tmp_path, change, reason):
    (tmp_path / "presence.toml").write_text("# earlier")
    result = regionalsim(*arguments(change(made_up[1])))
    assert reason in result.out
    assert "is from an earlier run" in result.err
    assert (tmp_path / "presence.toml").read_text() == "# earlier"


def test_undated_absences_are_scored_and_named(made_up, arguments, tmp_path):
    survey, finds = made_up[1], made_up[1]["presencia"].sum()
    page = regionalsim(*arguments(survey.assign(year=survey["year"].where(survey["presencia"] == 1)))).out
    assert f"Of 1,536 cells, {finds:,} have a recent find" in page
    assert f"Not refitted: {1536 - finds:,} absences have no year" in page
    assert not (tmp_path / "presence.toml").exists()


def test_short_weather_and_misplaced_records(made_up, arguments):
    survey = made_up[1]
    assert "needs 5 years of weather" in regionalsim(*arguments(survey), "--date", "2023-06-30").out
    assert "swapped" in refusal(*arguments(survey.rename(columns={"lat": "lon", "lon": "lat"})))
    assert "minus signs" in refusal(*arguments(survey.assign(lat=-survey["lat"])))
    assert "must fall in" in refusal(*arguments(survey.assign(lat=-10)))
