"""Periods, ranks, quartiles, trends and warm-up, on values that can be worked out by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from flows.issue.record import WEATHER, RecordSeries
from flows.report.facts.periods import Periods, period_of
from flows.report.facts.place_history import place_warm_up
from flows.report.facts.years import channel, composite, trend, year_ranks
from grids.history.bands import weighted_means

NAN = np.nan


@pytest.mark.parametrize(
    ("day", "kind", "first_month", "expected"),
    [
        ("2021-01-02", "epiweek", 1, "2020-EW53 2020-12-27 2021-01-02 2020"),
        ("2021-01-03", "epiweek", 1, "2021-EW01 2021-01-03 2021-01-09 2021"),
        ("2024-12-29", "epiweek", 1, "2025-EW01 2024-12-29 2025-01-04 2025"),
        ("2026-01-03", "epiweek", 7, "2025-EW53 2025-12-28 2026-01-03 2025"),
        ("2026-06-30", "epiweek", 7, "2026-EW26 2026-06-28 2026-07-04 2025"),
        ("2023-12-01", "season", 1, "2023/2024-summer 2023-12-01 2024-02-29 2024"),
        ("2024-02-29", "season", 7, "2023/2024-summer 2023-12-01 2024-02-29 2023"),
        ("2024-06-01", "season", 7, "2024-winter 2024-06-01 2024-08-31 2024"),
        ("2024-12-31", "month", 1, "2024-12 2024-12-01 2024-12-31 2024"),
        ("2024-06-30", "year", 7, "2023/2024 2023-07-01 2024-06-30 2023"),
        ("2024-02-29", "day", 3, "2024-02-29 2024-02-29 2024-02-29 2023"),
    ],
)
def test_a_day_falls_in_its_period(day, kind, first_month, expected):
    period = period_of(dt.date.fromisoformat(day), kind, first_month)
    assert f"{period.label} {period.start} {period.end} {period.year}" == expected


@pytest.mark.parametrize("kind", ["day", "epiweek", "month", "season", "year"])
def test_each_period_has_its_own_place_in_the_table_of_years_and_in_order(kind):
    for first_month in (1, 2, 7, 12):
        periods = Periods.of(pd.date_range("2014-11-05", "2021-03-01"), kind, first_month)
        table = periods.by_year(np.arange(len(periods.each), dtype="f8")).T
        assert_array_equal(table[np.isfinite(table)], range(len(periods.each)))


def test_a_period_cut_by_the_warm_up_or_the_end_is_a_part():
    periods = Periods.of(pd.date_range("2026-01-04", periods=23), "epiweek")
    means = periods.means(np.where(np.arange(23) < 12, NAN, np.arange(23)))
    assert_array_equal(means.values, [NAN, 12.5, 17, 21.5])
    assert_array_equal(means.days, [0, 2, 7, 2])
    assert_array_equal(means.whole_values, [NAN, NAN, 17, NAN])


def test_a_running_mean_waits_for_its_whole_window_to_leave_the_slowest_cells_warm_up():
    weights = sparse.csr_array([[99.0, 1, 0], [0, 0, 0], [0, 0, 1]])
    warm_up = place_warm_up(weights, np.array([1, 2, 0]))
    series = RecordSeries(WEATHER[0], "tas", None, mean_days=2)
    daily = series.from_stored(np.tile([0.0, 2, 4, 6, 8], (3, 1)), warm_up)
    assert_array_equal(daily[[0, 2]], [[NAN, NAN, NAN, 5, 7], [NAN, 1, 3, 5, 7]])


def test_means_are_weighted_across_chunks_and_leave_out_missing_cells():
    values = np.arange(30, dtype="f4").reshape(2, 3, 5)
    values[:, 2, 0] = NAN
    weights = np.zeros((3, 15))
    weights[0, [0, 4, 14]], weights[1, [10, 11]] = (2, 1, 1), (5, 1)
    means = weighted_means(
        xr.DataArray(values).chunk(dim_1=(1, 2), dim_2=(2, 1, 2)), sparse.csr_array(weights)
    )
    assert_array_equal(means, [[4.5, 19.5], [11, 26], [NAN, NAN]])


def test_ranks_and_percentiles_are_among_whole_periods():
    ranks = year_ranks(np.array([[10, 30, 30, NAN, 20, 50], [1, 2, *[NAN] * 4], [1, *[NAN] * 5]]))
    assert_array_equal(ranks.rank, [[5, 2, 2, NAN, 4, 1], [2, 1, *[NAN] * 4], [NAN] * 6])
    assert_array_equal(ranks.percentile, [[0, 62.5, 62.5, NAN, 25, 100], [NAN] * 6, [NAN] * 6])
    assert_array_equal(ranks.years[:, 0], [5, 2, 1])
    near = year_ranks(np.array([[100.0, 101, 110, 50, 60]]), 0.02)
    assert_array_equal(near.rank, [[3, 2, 1, 5, 4]])
    assert_array_equal(near.percentile, [[62.5, 62.5, 100, 0, 25]])


def test_the_channel_needs_five_past_years():
    past = np.array([[70, 10, NAN, 20, 30, 40, 50, 60], [1, 2, 3, 4, *[NAN] * 4]])
    assert_array_equal(channel(past), [[20, NAN], [40, NAN], [60, NAN]])
    assert np.isnan(channel(past[:, :0])).all()


def test_the_trend_has_students_interval():
    fit = trend(range(2000, 2006), np.array([NAN, 1, 3, 2, 5, 4]))
    # The squared residuals sum to 3.6, the squared years to 10, and t is 3.182 on 3 degrees of freedom.
    assert_allclose([fit.slope, fit.slope_margin], [0.8, 3.182 * (3.6 / 3 / 10) ** 0.5], rtol=1e-3)
    assert trend(range(4), np.arange(4.0)) is None


def test_a_group_is_compared_with_all_the_years():
    table = np.array([[1, 2, 3, 4, 10, NAN]])
    assert_array_equal(np.ravel(composite(table, np.arange(6) >= 3)), [2, 7, 4, 10, 3])
    assert_array_equal(np.ravel(composite(table, np.arange(6) == 5)), [0, *[NAN] * 4])
