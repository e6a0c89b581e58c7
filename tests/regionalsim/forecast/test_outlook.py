import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from regionalsim import ModelInputError, Parameters, herd_burden, pasture_infectivity, vinchuca_abundance
from regionalsim.core.statistics import crps, quantiles
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.members import Climate
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.registry import model_named
from tests.support.products import issue_products
from tests.support.weather import as_model_weather, gridded_weather

T = pd.Timestamp
WEATHER = as_model_weather(gridded_weather("2012-01-01", "2024-12-31")).isel(lat=[0, 5], lon=[1])
EVERYWHERE = xr.ones_like(WEATHER.tas.isel(time=0, drop=True), bool)
ISSUE = T("2023-12-20")  # the outlook crosses New Year and 29 February


def products(weather=WEATHER, forecast=None, ensemble=None, baseline=None, **options):
    days, members = (forecast.sizes["time"], forecast.sizes.get("member", 1)) if forecast else (0, 1)
    timeline = Timeline(weather.indexes["time"][0], ISSUE, ensemble or Ensemble(), days, members)
    regions, baseline = ({"cattle": EVERYWHERE, "chagas": EVERYWHERE}, baseline or Scenario(Parameters()))
    return issue_products(weather, forecast, timeline, regions=regions, baseline=baseline, **options)


@pytest.fixture(scope="module")
def issue():
    return products()


def following(days):
    return WEATHER.sel(time=pd.date_range(ISSUE, periods=days + 1)[1:])


def test_later_weather_changes_nothing(issue):
    xr.testing.assert_identical(products(WEATHER.where(WEATHER.time <= ISSUE, 31.0)), issue)


def test_a_member_given_the_weather_that_followed_equals_the_continuous_run():
    issue = products(forecast=following(90))
    continuous = [
        pasture_infectivity(WEATHER),
        *herd_burden(WEATHER).values(),
        *(vinchuca_abundance(WEATHER, h) for h in ("house", "coop")),
    ]
    for series in continuous:
        xr.testing.assert_equal(issue[series.name].transpose(*series.dims), series.sel(time=issue.time))
    assert issue.sizes["time"] == 365 + 90


def test_the_outlook_is_that_of_whole_runs_on_each_past_year(issue):
    ahead, runs = following(90).indexes["time"], []
    for years in range(1, 12):
        borrowed = WEATHER.sel(time=ahead - pd.DateOffset(years=years)).assign_coords(time=ahead)
        runs.append(pasture_infectivity(xr.concat([WEATHER.sel(time=slice(ISSUE)), borrowed], "time")))
    daily = xr.concat(runs, "member").isel(lat=0, lon=0).astype("f8")
    cell, means = issue.isel(lat=0, lon=0), daily.rolling(time=14).mean()
    for percent in (10, 50, 90):
        expected = np.percentile(daily.sel(time=ahead), percent, axis=0, method="weibull")
        np.testing.assert_allclose(cell[f"pasture_l3_p{percent}"].sel(time=ahead), expected, rtol=1e-5)
    np.testing.assert_allclose(
        cell.pasture_l3_mean_expected.sel(time=ahead), means.sel(time=ahead).mean("member"), rtol=1e-5
    )
    for lead in (0, 7, 14, 30, 60, 90):
        day = ISSUE + pd.Timedelta(days=lead)
        members = means.sel(time=day).values
        value = np.median(members)
        assert cell[f"pasture_value_d{lead:03d}"] == approx(value, rel=1e-5)
        assert cell[f"pasture_risk_d{lead:03d}"] == 1 + sum(value >= start for start in (250, 1000, 2500))
        assert cell[f"pasture_chance_high_d{lead:03d}"] == approx(100 * np.mean(members >= 1000))
        seasons = [
            day - pd.DateOffset(years=k) + pd.Timedelta(days=d) for k in range(1, 13) for d in (-7, 0, 7)
        ]
        normal = means[0].sel(time=[one for one in seasons if one >= T("2012-12-31")]).values
        assert cell[f"pasture_percentile_d{lead:03d}"] == approx(100 * np.mean(normal < value))
        assert cell[f"pasture_ratio_d{lead:03d}"] == approx(value / np.median(normal), rel=1e-5)
    assert cell.pasture_peak == means.sel(time=slice(ISSUE, None)).median("member").argmax("time")


def test_high_risk_is_first_likely_when_half_the_members_reach_it(issue):
    course = issue.vinchuca_house_p50.isel(lat=0, lon=0).sel(time=slice(ISSUE, None)).values
    level = float(course[0] + course.max()) / 2
    moved = products(
        baseline=Scenario(Parameters(house={"risk_thresholds": (1, level, 1e6)})), models=["house"]
    )
    assert moved.vinchuca_first_high[0, 0] == np.argmax(course >= level) > 0
    never = products(
        baseline=Scenario(Parameters(house={"risk_thresholds": (1, 1e5, 1e6)})), models=["house"]
    )
    assert never.vinchuca_first_high.isnull().all()


def test_members_on_the_threshold_count_as_high_and_exactly_half_of_them_as_likely():
    timeline, indicator = (
        Timeline(T("2012-01-01"), ISSUE, Ensemble(horizon=7)),
        model_named("house").indicator(),
    )
    members = np.full((1, 6, 7), 199.9, "f4")
    members[0, :2, 2:], members[0, 2, 4:] = 200, 200
    found = Outlook(timeline, indicator, 2).statistics(np.ones((1, len(timeline.history)), "f4"), members)
    assert (found["chance_high"].tolist(), found["first_high"].tolist()) == ([[0, 50]], [5])


def test_a_weather_forecast_is_followed_by_past_years():
    issue = products(forecast=following(15), models=["pasture"])
    width = (issue.pasture_l3_p90 - issue.pasture_l3_p10).sel(time=slice(ISSUE, None)).max(["lat", "lon"])
    assert (width[:16] == 0).all()
    assert (width[20:] > 0).all()


def test_a_forecast_with_its_own_members_gives_a_spread_even_without_past_years():
    members = xr.concat(
        [Climate(temperature_offset=offset).applied_to(following(30)) for offset in range(-3, 4)], "member"
    )
    issue = products(WEATHER.sel(time=slice("2022", None)), members, models=["house"])
    last = issue.isel(time=-1)
    assert last.time == ISSUE + pd.Timedelta(days=30)
    assert (last.vinchuca_house_p90 > last.vinchuca_house_p10).all()


def test_with_too_few_years_there_is_no_ensemble_and_no_normal():
    issue = products(WEATHER.sel(time=slice("2022", None)))
    assert issue.time[-1] == ISSUE
    assert not [
        name
        for name in issue
        if any(part in name for part in ("_p10", "chance", "percentile", "ratio", "normal"))
    ]
    assert issue.pasture_risk.notnull().all()


def test_a_short_history_repeats_its_first_year_to_make_five():
    timeline = Timeline(T("2022-03-01"), ISSUE)
    used = T("2022-03-01") + pd.to_timedelta(timeline.history_sources, "D")
    assert timeline.history[0] == T("2018-12-21")
    assert (used[: timeline.spin_up_days] < T("2023-03-01")).all()
    different = timeline.history[used.strftime("%m-%d") != timeline.history.strftime("%m-%d")]
    assert list(different) == [T("2020-02-29")]
    assert (timeline.years_back, timeline.normal_years(1)) == ((), 0)


def test_less_than_a_year_is_refused():
    assert Timeline(T("2023-01-01"), T("2023-12-31")).spin_up_days == 4 * 365 + 1
    with pytest.raises(ModelInputError, match="too short"):
        Timeline(T("2023-01-02"), T("2023-12-31"))


@pytest.mark.parametrize("date", ["2024-02-29", "2024-02-28", "2023-02-28", "2023-12-31", "2023-03-01"])
def test_members_and_normals_never_reach_past_the_issue_date(date):
    timeline = Timeline(T("2012-01-01"), T(date), Ensemble(horizon=365))
    assert timeline.member_sources.min() >= 0
    assert timeline.member_sources.max() < len(timeline.history)
    assert timeline.normal_sources(timeline.published, 1).max() < len(timeline.history)
    borrowed = timeline.history[timeline.member_sources[2]]
    ordinary = timeline.future.strftime("%m-%d") != "02-29"
    assert (borrowed.strftime("%m-%d") == timeline.future.strftime("%m-%d"))[ordinary].all()


def test_scenarios_give_the_share_reduced_of_what_they_change():
    painted = Parameters(house={"paint": [{"date": "2022-01-01"}]})
    scenarios = {
        "paint": Scenario(painted),
        "warm": Scenario(Parameters(), Climate(temperature_offset=2, rain_factor=0.8)),
    }
    issue = products(forecast=following(90), scenarios=scenarios)
    past = WEATHER.sel(time=slice(ISSUE))

    def reduced(after, before):
        return 100 * (1 - after[-365:].mean("time") / before[-365:].mean("time"))

    expected = reduced(vinchuca_abundance(past, parameters=painted), vinchuca_abundance(past))
    np.testing.assert_allclose(issue.vinchuca_house_reduced_by_paint, expected, rtol=1e-4)
    expected = reduced(
        pasture_infectivity(past.assign(tas=past.tas + 2, pr=past.pr * 0.8)), pasture_infectivity(past)
    )
    np.testing.assert_allclose(issue.pasture_l3_reduced_by_warm, expected, rtol=1e-4)
    after, before = (
        vinchuca_abundance(WEATHER, parameters=p).sel(time=following(90).time) for p in (painted, None)
    )
    np.testing.assert_allclose(issue.vinchuca_house_reduced_ahead_by_paint, reduced(after, before), rtol=1e-4)
    assert "pasture_l3_reduced_by_paint" not in issue


def test_the_band_of_ten_members_holds_eight_new_values_in_ten():
    draws = np.random.default_rng(0).normal(size=(20000, 1, 11))
    low, high = np.moveaxis(quantiles(np.sort(draws[..., :10]), 10, (0.1, 0.9)), 1, 0)
    assert np.mean((low <= draws[..., 10]) & (draws[..., 10] <= high)) == approx(0.8, abs=0.015)


def test_crps_is_the_mean_error_less_half_the_mean_spread():
    members = np.array([1.0, 2.0, 4.0, 8.0])
    expected = np.abs(members - 3).mean() - np.abs(members[:, None] - members).mean() / 2
    assert crps(np.append(members, np.nan), np.array(3.0)) == approx(expected)
