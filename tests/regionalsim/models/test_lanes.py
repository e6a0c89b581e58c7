"""The hand-written vector step against its plain twin."""

import numba
import numpy as np
import pytest

from regionalsim.models.triatoma.lanes import LANES, release_ready
from tests.reference import lanes as plain


@numba.njit
def vector_release(sizes, sums, summed, eldest, alpha, beta):
    return release_ready(sizes, sums, summed, eldest, alpha, beta)


def released_by_both(sizes, sums, start, *numbers):
    """The sizes that are left. Only the order of adding may differ, and slots beyond the eight stay."""
    ours, theirs, sums_before = sizes.copy(), sizes.copy(), sums.copy()
    total = vector_release(ours[start:], sums[start:], *numbers)
    expected = plain.release_ready(theirs[start:], sums[start:], *numbers)
    np.testing.assert_array_equal(ours, theirs)
    np.testing.assert_array_equal(sums, sums_before)
    assert total == pytest.approx(expected, rel=2e-15, abs=0)
    return ours


def test_any_cohorts_at_any_alignment():
    random, patterns = np.random.default_rng(0), set()
    for _ in range(2000):
        start, eldest = random.integers(LANES), int(random.integers(0, 1000))
        alpha, beta, summed = 10 ** random.uniform(-1, 6), random.uniform(0, 120), random.uniform(0, 50)
        ticks = eldest + start - np.arange(3 * LANES)
        # Around the threshold, and half of them on it to within rounding.
        off = np.where(random.random(ticks.size) < 0.5, 1, random.uniform(0.5, 1.5, ticks.size))
        sums = summed - off * ticks * (ticks - beta) / alpha
        sizes = 10 ** random.uniform(-30, 30, ticks.size) * (random.random(ticks.size) < 0.8)
        left = released_by_both(sizes, sums, start, summed, eldest, alpha, beta)
        patterns.add(tuple(left != sizes)[start : start + LANES])
    assert len(patterns) > 240  # of 256


def test_a_tie_moults_and_the_next_number_up_waits():
    random, ticks = np.random.default_rng(1), 40 - np.arange(LANES)
    exactly_enough = ticks * (ticks - 12.0) / 4
    for _ in range(200):
        tied, sizes = random.random(LANES) < 0.5, random.integers(0, 4, LANES).astype("f8")
        sums = -np.where(tied, exactly_enough, np.nextafter(exactly_enough, np.inf))
        left = released_by_both(sizes, sums, 0, 0.0, 40, 4.0, 12.0)
        np.testing.assert_array_equal(left, np.where(tied, 0, sizes))


@pytest.mark.parametrize(("beta", "expected"), [(0.0, 255), (17.0, 1 + 2 + 4 + 8), (1e9, 0)])
def test_totals_that_can_be_checked_by_hand(beta, expected):
    """With α = 0, cohorts that have waited 20, 19, … 13 ticks moult if that is at least β."""
    for release in (vector_release, plain.release_ready):
        assert release(2.0 ** np.arange(LANES), np.zeros(LANES), 1.0, 20, 0.0, beta) == expected
        assert release(np.zeros(LANES), np.zeros(LANES), 1.0, 20, 0.0, beta) == 0
