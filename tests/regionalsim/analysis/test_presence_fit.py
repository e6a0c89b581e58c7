import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from regionalsim import Parameters
from regionalsim.analysis.validation.logistic import CannotFitError, LogisticFit, fit_logistic
from regionalsim.analysis.validation.presence_fit import (
    WEATHER_ALONE,
    WITH_HOUSING,
    PresenceSample,
    cross_validated_log_odds,
    fit_exponents,
    index_values,
    log_predictors,
    with_exponents,
)


def made_up(cells, bugs=0.8, rain=-1.7, housing=0.0):
    random = np.random.default_rng(0)
    values = {term: random.lognormal(0.2, 0.8, cells) for term in ("bugs", "rain", "housing")}
    odds = 0.4 * values["bugs"] ** bugs * values["rain"] ** rain * values["housing"] ** housing
    return values, PresenceSample(np.ones(cells, bool), random.random(cells) < odds / (1 + odds))


def test_a_two_by_two_table_gives_its_odds_ratio_and_woolfs_error():
    counts = [10, 40, 30, 20]
    fit = fit_logistic(np.repeat([0.0, 0, 1, 1], counts)[:, None], np.repeat([True, False] * 2, counts))
    assert (expit(fit.intercept), np.exp(fit.slopes[0])) == approx((0.2, 6), rel=1e-5)
    assert fit.errors[0] == approx(np.sqrt(sum(1 / count for count in counts)), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "exponents"), [(WEATHER_ALONE, (0.8, -1.7)), (WITH_HOUSING, (0.8, -1.7, 0.6))]
)
def test_known_exponents_are_recovered_and_give_the_fitted_odds(formula, exponents):
    values, sample = made_up(30_000, *exponents)
    fit = fit_exponents(values, formula, sample)
    assert [np.exp(fit.intercept), *fit.slopes] == approx([0.4, *exponents], abs=0.05)
    index = index_values(with_exponents(Parameters(), formula, fit), values, formula)
    columns = log_predictors(values, tuple(values)[: len(exponents)])
    assert np.log(index) == approx(fit.log_odds(columns) - fit.intercept, abs=0.01)


def test_cells_not_surveyed_or_without_housing_do_not_count():
    values, (_, found) = made_up(900)
    first = np.arange(900) < 300
    alone = fit_exponents(
        {term: one[:300] for term, one in values.items()},
        WITH_HOUSING,
        PresenceSample(first[:300], found[:300]),
    )
    assert fit_exponents(values, WITH_HOUSING, PresenceSample(first, found)).slopes == approx(alone.slopes)
    values["housing"][300:600], values["bugs"][600:] = np.nan, 0
    assert fit_exponents(values, WITH_HOUSING, PresenceSample(np.ones(900, bool), found)).slopes == approx(
        alone.slopes
    )


def test_a_province_has_no_say_in_its_own_scores():
    values, (counted, found) = made_up(400)
    columns, provinces = log_predictors(values, ("bugs", "rain")), np.arange(400) % 4
    own = provinces == 0
    before, after = (
        cross_validated_log_odds(columns, PresenceSample(counted, one), provinces)
        for one in (found, found ^ own)
    )
    assert before[own] == approx(after[own])
    assert np.abs(before - after)[~own].mean() > 0.2
    with pytest.raises(CannotFitError, match="3 provinces"):
        cross_validated_log_odds(columns, PresenceSample(counted, found), provinces % 2)


def test_data_without_an_answer_are_refused():
    values, sample = made_up(200)
    dry = sample._replace(found=values["rain"] < 1)
    floored = values | {"rain": np.maximum(values["rain"], 1)}
    for changed, its_sample, reason in (
        (values, dry, "separate"),
        (floored, dry._replace(found=dry.found & sample.found), "separate"),  # but for ties at the floor
        (values | {"rain": np.full(200, 0.2)}, sample, "the same in all"),
        (values | {"rain": values["bugs"] ** 2}, sample, "follows from"),
        (values, sample._replace(found=np.arange(200) < 9), "has 9 and 191"),
    ):
        with pytest.raises(CannotFitError, match=reason):
            fit_exponents(changed, WEATHER_ALONE, its_sample)
    with pytest.raises(CannotFitError, match="-14.0 is beyond"):
        with_exponents(Parameters(), WEATHER_ALONE, LogisticFit(0, np.array([1, -14.0]), np.ones(2)))
