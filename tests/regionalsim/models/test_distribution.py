"""Where each species lives, and comparisons with normal that a colony's start does not decide."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import grids
from regionalsim import ModelInputError, Parameters, chagas_potential, vinchuca_abundance, vinchuca_presence
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.members import Climate
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.triatoma.presence import presence_index, presence_predictors
from tests.support.products import issue_products
from tests.support.real_data import GRID_FILE

DAYS = pd.date_range("2015-01-01", "2026-06-30")


def same_every_year(means, yearly_rain=500, days=DAYS):
    season = xr.DataArray(7 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365), {"time": days})
    tas = season + xr.DataArray(np.array(means, float), dims="cell")
    pr = xr.ones_like(tas) * xr.DataArray(np.broadcast_to(yearly_rain, len(means)), dims="cell") / 365.25
    return xr.Dataset({"tas": tas, "pr": pr.assign_attrs(units="mm/day")}, {"lat": -33.0})


def products(weather, models, baseline=None, **options):
    days, everywhere = weather.indexes["time"], xr.ones_like(weather.tas.isel(time=0, drop=True), bool)
    return issue_products(
        weather,
        None,
        Timeline(days[0], days[-1], Ensemble(horizon=0)),
        regions={"cattle": everywhere, "chagas": everywhere},
        baseline=baseline or Scenario(Parameters()),
        models=models,
        **options,
    )


@pytest.mark.filterwarnings("ignore:'pr' never passes")
def test_presence_is_its_formula_with_the_floors_on_rain_and_housing():
    weather = same_every_year([22, 22, 19, 19], [1000, 40, 250, 250])
    bugs = vinchuca_abundance(weather).isel(time=slice(-2191, None)).mean("time").values / 100
    rain, housing = np.array([2, 0.2, 0.5, 0.5]), xr.DataArray([0.2, 0, 0.02, np.nan], dims="cell")
    alone = bugs**1.5 * rain**-2.35
    assert vinchuca_presence(weather).values == approx(alone, rel=1e-5)
    housed = bugs**1.05 * rain**-1.5 * np.array([10, 0.05, 1, 1]) ** 0.43
    lazy = vinchuca_presence(weather.chunk(cell=1), housing=housing)
    assert lazy.chunks
    assert lazy.values == approx([*housed[:3], alone[3]], rel=1e-5)


def test_the_check_values_on_the_real_grid(real_data):
    cells = {"lat": xr.DataArray([-31.75, -27.75, -26.75]), "lon": xr.DataArray([-68.25, -63.25, -54.75])}
    weather = grids.open_weather(real_data / GRID_FILE).sel(time=slice("2026-06-30")).compute().sel(cells)
    index = Parameters().presence
    predictors = presence_predictors(index, weather, housing=xr.DataArray([0.371, 0.396, 0.003]))
    assert 100 * predictors.bugs.values == approx([50.8, 458, 470], rel=0.002)
    # The check values' rain is of all 11.5 years, where ours is of the last 11 whole ones.
    assert 500 * predictors.rain[1:].values == approx(
        365.25 * weather.pr[181:, 1:].mean("time").values, rel=1e-3
    )
    predictors["rain"] = (365.25 * weather.pr.mean("time")).clip(min=100) / 500
    alone = presence_index(index, predictors.assign(housing=predictors.housing * np.nan))
    assert alone.values == approx([15.9, 10.5, 0.78], rel=0.006)
    housed = presence_index(index, predictors)
    assert housed.values == approx([19.3, 18.6, 0.44], rel=0.015)  # 0.003 has one figure


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda w: w.isel(time=slice(1800)), {}, "at least 5 years"),
        (lambda w: w.drop_vars("pr"), {}, "'pr'"),
        (lambda w: w.assign(pr=w.pr.where(w.time.dt.year != 2020, 1e20)), {}, "fill value"),
        (lambda w: w, {"housing": 37.1}, "at most 1"),
        (lambda w: w, {"maps": {"house.dogs": 0}}, "no map named"),
    ],
)
def test_presence_refuses_what_it_cannot_use(change, options, message):
    with pytest.raises(ModelInputError, match=message):
        vinchuca_presence(change(same_every_year([20])), **options)


@pytest.mark.parametrize("model", ["house", "coop"])
def test_presence_keeps_to_the_reference_house_and_the_observed_weather(model):
    weather = same_every_year([15, 19, 24], [900, 500, 400]).astype("f4")  # as an issue reads it
    painted = Parameters(house={"paint": [{"yearly": "04-01"}]})
    baselines = (
        Scenario(Parameters()),
        Scenario(painted),
        Scenario(Parameters(), Climate(temperature_offset=3)),
    )
    for baseline in baselines:
        issue = products(weather, [model], baseline)
        np.testing.assert_array_equal(
            issue.vinchuca_presence, vinchuca_presence(weather.sel(time=slice("2025")))
        )
    assert issue.vinchuca_presence_class.values.tolist() == [1, 3, 4]
    assert "vinchuca_presence" not in products(weather.isel(time=slice(1800)), [model])


def test_the_range_ends_at_a_mean_of_20_degrees_and_the_values_stay():
    weather = same_every_year([15, 19.7, 20.3, np.nan], days=pd.date_range("2015-01-01", "2020-12-31"))
    issue = products(weather, ["pasture"])
    np.testing.assert_array_equal(issue.pasture_in_range, [1, 1, 0, np.nan])
    assert issue.pasture_risk[:3].notnull().all()
    wider = Scenario(Parameters(pasture_range={"mean_below": 21}))
    assert products(weather, ["herd"], wider).pasture_in_range[2] == 1
    assert (
        products(
            weather, ["pasture"], Scenario(Parameters(), Climate(temperature_offset=1))
        ).pasture_in_range[1]
        == 0
    )


def test_with_identical_years_presence_and_range_do_not_swing_with_the_month():
    weather = same_every_year([20.03, 21], days=pd.date_range("2015-10-01", "2027-09-30"))
    weather["pr"] = weather.pr * (1 + np.cos(2 * np.pi * (weather.time.dt.dayofyear - 15) / 365))
    ends = [weather.sel(time=slice(end)) for end in ("2026-09-30", "2026-12-31", "2027-03-31", "2027-06-30")]
    odds = np.array([vinchuca_presence(one).values for one in ends])
    np.testing.assert_allclose(odds / odds[0], 1, rtol=0.005)
    for one in ends:
        assert products(one, ["pasture"]).pasture_in_range.values.tolist() == [0, 0]


def test_presence_counts_the_days_after_the_checkpoint_among_its_least_years():
    weather, strict = same_every_year([22]), Scenario(Parameters(presence={"least_years": 11}))
    assert "vinchuca_presence" in products(weather.sel(time=slice("2026-01-31")), ["coop"], strict)


def test_a_short_history_with_two_summers_is_not_taken_for_a_warm_place():
    weather = same_every_year([19], days=pd.date_range("2023-10-15", "2025-04-15"))
    assert weather.tas.mean() > 20
    assert products(weather, ["pasture"]).pasture_in_range.item() == 1


@pytest.mark.parametrize("prefix", ["vinchuca", "vinchuca_coop"])
def test_with_the_same_weather_every_year_no_colony_is_far_from_normal(prefix):
    issue = products(same_every_year(np.arange(15, 22, 0.25)), ["house", "coop"])
    percentiles, ratios = (
        issue[f"{prefix}_{kind}_d000"].to_series().dropna() for kind in ("percentile", "ratio")
    )
    assert len(percentiles) > 20
    assert percentiles.between(30, 70).all()
    assert ratios.between(0.95, 1.05).all()


def test_a_colony_that_has_not_settled_is_not_compared():
    issue = products(same_every_year([18, 27], days=DAYS[: 5 * 366]), ["house"])
    assert issue.vinchuca_risk.notnull().all()
    for name in ("vinchuca_percentile_d000", "vinchuca_ratio_d000"):
        assert issue[name].notnull().values.tolist() == [False, True]


def test_a_scenario_of_transmission_is_published_as_its_effect_on_r0_and_bites():
    weather = same_every_year([24], days=DAYS[: 5 * 366])
    collared = Parameters(transmission={"dogs": {"to_bug": 0.01, "preference": 1}})
    issue = products(weather, ["house"], scenarios={"collars": Scenario(collared)})
    before, after = (chagas_potential(weather, parameters=one) for one in (None, collared))
    assert issue.chagas_r0_reduced_by_collars == approx(
        100 * (1 - after.chagas_r0 / before.chagas_r0), rel=1e-5
    )
    # The five people's share of the bites rises from 5/9.9 to 5/7.
    assert issue.bites_per_person_reduced_by_collars.item() == approx(100 * (1 - 9.9 / 7), rel=1e-5)
