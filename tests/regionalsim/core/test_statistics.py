"""The compiled statistics against NumPy's and SciPy's, and the rounding of stored series."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

from regionalsim.core.sample_quantiles import sample_quantiles
from regionalsim.core.statistics import classes, ranks, reaches_class, trailing_mean
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.rounding import days_kept_exact, to_three_digits


@pytest.mark.parametrize("samples", [1, 2, 3, 16, 17, 30, 75, 300])
def test_sample_quantiles_are_numpys_with_any_number_of_samples(samples):
    random = np.random.default_rng(samples)
    series = random.integers(0, 50, (140, 400)).astype("f4")
    series[7] = np.nan
    counts, cells = [samples, samples // 2 + 1, 0], np.arange(1, 140, 2)
    sources = np.where(
        np.arange(samples) < np.array(counts)[:, None], random.integers(0, 400, (3, samples)), -1
    )
    found = sample_quantiles(series, cells, sources, (0.1, 0.5, 0.9))
    for day in (0, 1):
        expected = np.quantile(
            series[cells][:, sources[day, : counts[day]]], (0.1, 0.5, 0.9), 1, method="weibull"
        )
        np.testing.assert_allclose(found[..., day], expected.T, rtol=1e-6, atol=1e-5)
    assert np.isnan(found[..., 2]).all()


def test_ranks_share_ties_as_scipys_do():
    series = np.random.default_rng(0).integers(0, 9, (4, 30)).astype("f4")
    series[1], series[2, 5] = 3, np.nan
    np.testing.assert_array_equal(ranks(series), rankdata(series, axis=-1))


def test_a_trailing_mean_is_of_the_day_and_those_before():
    np.testing.assert_array_equal(trailing_mean(np.array([[[1.0, 2, 6, 10]]]), 3), [[[np.nan, np.nan, 3, 6]]])


def test_a_value_on_a_threshold_reaches_its_class():
    values, thresholds = np.array([999.99, 1000.1, 1000.2, np.nan], "f4"), (250, 1000.1, 2500)
    assert reaches_class(values, thresholds, 3).tolist() == [False, True, True, False]
    np.testing.assert_array_equal(classes(values, thresholds), [2, 3, 3, np.nan])


def test_rounding_keeps_three_digits_the_classes_and_the_days_with_maps():
    random, thresholds = np.random.default_rng(1), (250.1, 1000)
    near = np.outer(thresholds, 1 + np.linspace(-1e-3, 1e-3, 50))
    unusual = np.resize([0, np.nan, np.inf], 50)
    series = np.vstack([10 ** random.uniform(-20, 20, (50, 50)), near, unusual]).astype("f4")
    rounded = to_three_digits(series, thresholds, np.arange(50) == 7)
    np.testing.assert_allclose(rounded, series, rtol=2**-11)
    np.testing.assert_array_equal(rounded[:, 7], series[:, 7])
    edges = np.array(thresholds, "f4")
    np.testing.assert_array_equal(np.digitize(rounded, edges), np.digitize(series, edges))
    assert not (rounded[:50, 8:].view("u4") % 2**13).any()


def test_the_days_kept_exact_are_those_with_maps_the_last_and_those_that_tables_read():
    timeline = Timeline(pd.Timestamp("2010-01-01"), pd.Timestamp("2020-01-01"), Ensemble(horizon=20))
    assert (np.flatnonzero(days_kept_exact(timeline, (7, 30))) - 364).tolist() == [-30, -7, 0, 7, 14, 20]
