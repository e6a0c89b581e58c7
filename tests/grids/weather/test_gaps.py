import numpy as np
import pandas as pd
import pytest

from grids import InputError
from grids.weather.gaps import fill_gaps

DAYS = pd.date_range("2021-01-01", "2024-12-31")
BY_YEAR = pd.Series(2.0 ** (DAYS.year - 2021), DAYS)  # 1, 2, 4, 8


def filled(series, first, last):
    """Return the series with that gap filled, as temperature and as rain."""
    tas = series.to_numpy("f4", copy=True)[:, None]
    tas[series.index.slice_indexer(first, last)] = np.nan
    pr = tas.copy()
    fill_gaps(tas, pr, series.index, True, str)
    return pd.DataFrame({"tas": tas[:, 0], "pr": pr[:, 0]}, series.index)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2021-06-10", 1),
        ("2022-06-10", (31 * 1 + 30 * 2) / 61),
        ("2021-12-27", (10 * 1 + 19 * 1 + 11 * 2) / 40),  # 10 days are from the season of leap year 2020
        ("2022-01-03", (18 * 1 + 13 * 1 + 17 * 2) / 48),
    ],
)
def test_rain_is_filled_from_its_own_season_and_the_earlier_ones(day, expected):
    assert filled(BY_YEAR, day, day).pr[day] == pytest.approx(expected)


def test_a_season_missing_from_the_first_year_comes_from_the_next_year_that_has_it():
    assert filled(BY_YEAR, "2021-03-01", "2021-09-30").loc["2021-06-10"].tolist() == [2, 2]
    assert filled(BY_YEAR, "2021-03-01", "2022-09-30").loc["2021-06-10"].tolist() == [4, 4]
    with pytest.raises(InputError, match="no other year"):
        filled(BY_YEAR["2021"], "2021-03-01", "2021-09-30")


@pytest.mark.parametrize(
    ("first", "last"),
    [("2021-04-10", "2021-04-12"), ("2022-12-10", "2023-01-20"), ("2023-12-16", "2023-12-16")],
)
def test_a_fill_keeps_its_bits_once_its_window_has_arrived(first, last):
    series = pd.Series(np.random.default_rng(0).gamma(0.8, 12, len(DAYS)), DAYS)
    final = filled(series, first, last)[first:last]
    for end in pd.date_range(pd.Timestamp(last) + pd.Timedelta(days=15), DAYS[-1], freq="23D"):
        np.testing.assert_array_equal(filled(series[:end], first, last)[first:last], final)


def test_a_mean_of_under_15_values_takes_in_later_years_until_it_has_enough():
    rain = filled(BY_YEAR, "2021-03-01", "2021-09-30").pr
    assert rain["2021-03-01"] == 1  # 15 days of February
    assert rain["2021-03-02"] == pytest.approx((14 * 1 + 31 * 2) / 45)
    assert rain["2021-03-15"] == pytest.approx((1 * 1 + 31 * 2) / 32)
    assert filled(BY_YEAR[:"2022-10-15"], "2021-03-01", "2021-09-30").pr["2021"].equals(rain["2021"])


def test_a_storm_beside_a_gap_does_not_fill_it_even_with_no_other_year():
    series = pd.Series(0.0, DAYS[:365])
    series["2021-05-31"] = 90
    rain = filled(series, "2021-06-01", "2021-06-29").pr
    assert rain["2021-06-15"] == pytest.approx(90 / 32)  # of 61 days, less the gap's 29
    assert rain["2021-06"].max() == 90 / 15
