"""The expected values are a separate program's, to 1%."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from regionalsim import ModelInputError
from regionalsim.transmission import Onchocerciasis


def near(expected):
    return pytest.approx(expected, rel=0.01)


def toothed(bites, **others):
    return Onchocerciasis(annual_biting_rate=bites, cibarial_teeth=True, **others)


@pytest.mark.parametrize(("share", "threshold"), [(0.3, 436), (0.63, 207), (1, 131)])
def test_the_threshold_without_teeth_is_where_r0_is_one(share, threshold):
    found = Onchocerciasis(annual_biting_rate=0, human_share=share).threshold_biting_rate
    assert found == near(threshold)
    assert Onchocerciasis(annual_biting_rate=found, human_share=share).r0 == pytest.approx(1)


@pytest.mark.parametrize(
    ("bites", "r0", "microfilariae", "worms"),
    [
        (1000, 4.82, 34.2, 84),
        (2500, 12.05, 50.6, 124.4),
        (9000, 43.39, 89.3, 219.5),
        (175_000, 843.8, 339.4, 834.4),
    ],
)
def test_one_equilibrium_without_teeth(bites, r0, microfilariae, worms):
    model = Onchocerciasis(annual_biting_rate=bites)
    (one,) = model.equilibria
    assert (model.r0, one.microfilariae, one.worms) == near((r0, microfilariae, worms))
    assert one.stable is True


def test_the_course_from_one_worm():
    model = Onchocerciasis(annual_biting_rate=9000)
    course = model.course(200)
    assert course.sel(year=10).to_dataarray().values == near((99.4, 34.5, 0.397))
    assert course.sel(year=200).to_dataarray().values == near(model.equilibria[0][:3])
    assert all("uncalibrated" in one.comment for one in (course, *course.values()))


@pytest.mark.parametrize(("limit", "threshold"), [(0, 833), (0.005, 3671), (0.012, 8410)])
def test_the_threshold_with_teeth_is_where_two_equilibria_appear(limit, threshold):
    found = toothed(0, limit_in_people=limit).threshold_biting_rate
    assert found == near(threshold)
    below, above = (toothed(found * factor, limit_in_people=limit) for factor in (1 - 1e-9, 1 + 1e-9))
    assert (above.r0, below.equilibria, [one.stable for one in above.equilibria]) == (0, [], [False, True])


def test_the_two_equilibria_of_figure_13b():
    def loads(bites, **others):
        model = toothed(bites, establishment_low=0.04, establishment_high=0, **others)
        return [one.microfilariae for one in model.equilibria]

    assert loads(24_000) == near([3.83, 23.1])
    low, high = loads(550_000)
    assert (round(low, 2), high) == (0.14, near(27))
    assert (len(loads(9000)), len(loads(9000, limit_in_people=0.002))) == (0, 2)


def test_strong_limits_in_people_give_four_equilibria():
    found = toothed(45_000, limit_in_people=0.05).equilibria
    assert [one.stable for one in found] == [False, True, False, True]


@given(
    teeth=st.booleans(),
    times_the_threshold=st.floats(1.05, 300),
    limit=st.floats(0, 0.05),
    high=st.floats(0, 0.07),
)
def test_a_nudge_leaves_only_an_unstable_equilibrium(teeth, times_the_threshold, limit, high):
    others = {"cibarial_teeth": teeth, "limit_in_people": limit, "establishment_high": high}
    threshold = Onchocerciasis(annual_biting_rate=0, **others).threshold_biting_rate
    model = Onchocerciasis(annual_biting_rate=threshold * times_the_threshold, **others)
    loads = [0, *(one.microfilariae for one in model.equilibria)]
    assert len(loads) > 1
    for number, one in enumerate(model.equilibria, 1):
        for nudge, way in ((0.99, -1), (1.01, 1)):
            end = model.course(3000, *np.multiply(one[:3], nudge)).microfilariae[-1]
            assert end == pytest.approx(loads[number if one.stable else number + way], rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("teeth", [False, True])
@pytest.mark.parametrize(
    "nothing",
    [{"human_share": 0}, {"fecundity": 0}, {"uptake": 0}, {"establishment_low": 0, "establishment_high": 0}],
)
def test_a_broken_cycle_has_no_threshold(nothing, teeth):
    model = Onchocerciasis(annual_biting_rate=9000, cibarial_teeth=teeth, **nothing)
    assert (model.r0, model.threshold_biting_rate, model.equilibria) == (0, math.inf, [])


def test_a_copy_with_teeth_takes_that_flys_own_values():
    copy = Onchocerciasis(annual_biting_rate=9000).model_copy(update={"cibarial_teeth": True})
    assert copy.threshold_biting_rate == near(3671)


def test_small_number_types_and_tiny_starts():
    model = Onchocerciasis(annual_biting_rate=9000)
    assert model.course(np.int8(20), np.float16(1)).equals(model.course(20, 1))
    assert model.course(200, worms=1e-12).worms[-1] == near(219.5)
    assert model.course(200, worms=0).worms.max() == 0


def test_bad_arguments_are_refused():
    for wrong in ({"human_share": 63}, {"establishment_high": 0.1}, {"cibarial_teeth": "no"}, {"bites": 1}):
        with pytest.raises(ValidationError, match=next(iter(wrong))):
            Onchocerciasis(annual_biting_rate=9000, **wrong)
    for wrong in (
        {"years": 0},
        {"years": 1e9},
        {"years": "5"},
        {"worms": -1},
        {"worms": 1e200},
        {"worms": 1e-300},
        {"larvae": math.nan},
    ):
        with pytest.raises(ModelInputError, match=next(iter(wrong))):
            toothed(9000).course(**{"years": 5} | wrong)
