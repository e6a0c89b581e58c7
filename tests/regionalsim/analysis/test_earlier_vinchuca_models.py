"""The expected values are a separate program's, to 2%."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from regionalsim import ModelInputError
from regionalsim.analysis.validation import gorla
from regionalsim.analysis.validation.castanera import Castanera
from regionalsim.analysis.validation.comparison import months_apart
from regionalsim.analysis.validation.vinchuca_seasons import gorla_season

CRUZ_DEL_EJE = np.array([18.3, 17.2, 15.4, 12.4, 8.1, 3.7, 3.4, 5.3, 8.8, 12.4, 15.4, 17.5])


def near(expected):
    return pytest.approx(expected, rel=0.02)


def day(date):
    return f"{date.day} {date:%b}"


def test_castaneras_tenth_year():
    year = Castanera().settled_year()
    bugs, eggs, everything = year.abundance, year.eggs, year.abundance + year.eggs
    assert (bugs.mean(), bugs.max(), bugs.min()) == near((135.8, 275.8, 43.7))
    assert (day(bugs.idxmax()), day(bugs.idxmin())) == ("24 Jan", "30 Aug")
    peaks = eggs[(eggs > eggs.shift(1)) & (eggs > eggs.shift(-1))]
    assert {day(date): peak for date, peak in peaks.items()} == near({"17 Nov": 146, "27 Mar": 195})
    adults, nymphs = year.adults / everything, (bugs - year.adults) / everything
    assert (adults.min(), adults.max(), nymphs.max()) == near((0.023, 0.078, 0.71))
    assert (day(adults.idxmax()), day(nymphs.idxmax())) == ("24 Jul", "11 Jan")
    assert (eggs.max() / year.nymph1.max(), year.nymph2.max() / year.nymph1.max()) == near((1.65, 0.74))


@pytest.mark.parametrize(
    ("choice", "peak"),
    [
        ({"defence": 0.6}, 323),
        ({"defence": 10}, 209.2),
        ({"female_share": 1}, 472.5),
        ({"hosts": 10}, 2 * 275.8),
    ],
)
def test_castaneras_open_choices(choice, peak):
    assert Castanera(**choice).settled_year().abundance.max() == near(peak)


def test_gorlas_cycle():
    assert brentq(lambda size: gorla.size_after_crowding(size) - size, 2, 6) == pytest.approx(
        4.188, abs=0.001
    )
    expected = [2.92, 3.57, 3.85, 3.61, 3.44, 3.12, 2.77, 2.54, 2.39, 2.25, 2.22, 2.43]
    assert gorla.settled_year(CRUZ_DEL_EJE) == near(expected)


def test_gorlas_season_from_days_with_gaps():
    days = pd.date_range("2020-05-10", "2023-01-31")
    minima = pd.Series(CRUZ_DEL_EJE[days.month - 1], days).mask(days.day == 3)
    bugs = gorla_season(minima)
    assert (bugs.idxmax(), bugs.idxmin()) == (3, 11)
    assert np.log10([bugs.max(), bugs.min()]) == near(np.log10([7100, 170]))
    with pytest.raises(ModelInputError, match="every month"):
        gorla_season(minima.mask(days.month == 12))
    with pytest.raises(ModelInputError, match="run from -3.6 to 11.3"):
        gorla.settled_year(CRUZ_DEL_EJE - 7)
    with pytest.raises(ModelInputError, match="no yearly cycle"):
        gorla.settled_year(np.full(12, 5))


def test_months_apart_go_round_the_year():
    assert [months_apart(*pair) for pair in ((1, 12), (12, 1), (3, 3), (10, 8))] == [1, -1, 0, 2]
