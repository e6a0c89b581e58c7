import numpy as np
import pandas as pd
import pytest
from pytest import approx

from regionalsim import ModelInputError, Parameters
from regionalsim.analysis.calibration import calibrate, free_parameter, model_of_series
from regionalsim.api import model_series
from regionalsim.models.dotted_keys import with_values
from tests.support.weather import random_weather

WEATHER = random_weather(1, 7 * 365, mean=19)


def made_up_counts(series, truth):
    """Every two weeks for five years, each about 20% off."""
    model = model_of_series(series).configured(with_values(Parameters(), truth))
    exact = model_series(model, WEATHER)[series].to_series()[730::14]
    return (exact * np.random.default_rng(0).lognormal(0, 0.2, len(exact))).round()


def fit(series, counts, keys, limits=None):
    free = [free_parameter(Parameters(), model_of_series(series), key, limits) for key in keys]
    return calibrate(Parameters(), WEATHER, series, counts, free)


@pytest.mark.parametrize(
    ("series", "truth"),
    [
        ("pasture_l3", {"ostertagia.cool_mortality_factor": 0.3, "pasture.epg": 550}),
        pytest.param(
            "herd_epg", {"ostertagia.adult_mortality": 0.04, "herd.entry_worms": 9000}, marks=pytest.mark.slow
        ),
        pytest.param("vinchuca_coop", {"coop.egg_escape": 0.6}, marks=pytest.mark.slow),
    ],
)
def test_known_parameters_are_recovered_from_noisy_counts(series, truth):
    result = fit(series, made_up_counts(series, truth), truth)
    assert [estimate.key for estimate in result.estimates] == list(truth)
    for estimate in result.estimates:
        assert estimate.value == approx(truth[estimate.key], rel=0.15)
        low, high = estimate.interval
        assert low < truth[estimate.key] < high < 2 * low
        assert not estimate.at_limit
    held_out = result.errors().loc["held out"]
    assert held_out["after"] < 0.3 < held_out["before"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("series", "truth"),
    [
        ("vinchuca_house", {"house.egg_escape": 0.4, "house.immigrant_females": 9}),
        ("vinchuca_coop", {"coop.hens": 1.5, "coop.egg_escape": 0.6}),
    ],
)
def test_parameters_that_trade_off_get_wide_intervals(series, truth):
    estimates = fit(series, made_up_counts(series, truth), truth).estimates
    assert [estimate.key for estimate in estimates] == list(truth)
    for estimate in estimates:
        low, high = estimate.interval
        assert low < truth[estimate.key] < high
        assert high > 2 * low


def test_the_counts_held_out_do_not_touch_the_fit():
    counts = made_up_counts("pasture_l3", {"pasture.epg": 400})
    honest, spoiled = (
        fit("pasture_l3", c, ["pasture.epg"])
        for c in (counts, counts.mask(counts.index > counts.index[-30], 9e6))
    )
    assert honest.estimates == spoiled.estimates
    assert spoiled.errors().loc["held out", "after"] > 5


def test_an_estimate_at_its_limit_is_flagged():
    (estimate,) = fit(
        "pasture_l3", made_up_counts("pasture_l3", {"pasture.epg": 900}), ["pasture.epg"], (100, 300)
    ).estimates
    assert estimate.at_limit


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("house.dogs", lambda counts: counts, "no effect on pasture_l3"),
        ("herd.entry_day", lambda counts: counts, "vary smoothly"),
        ("herd.entry_months", lambda counts: counts, "needs a range"),
        ("pasture.epg", lambda counts: counts[:4], "counts on 4 dates"),
        ("pasture.epg", lambda counts: counts.shift(freq=pd.Timedelta(days=99)), "outside the weather"),
    ],
)
def test_what_cannot_be_fitted_is_refused(key, change, message):
    with pytest.raises(ModelInputError, match=message):
        fit("pasture_l3", change(made_up_counts("pasture_l3", {})), [key])
