"""CI does not run the benchmark, so this keeps its NumPy baselines in step with the kernels."""

import pytest

from tests.benchmark.__main__ import PARTS, Comparison
from tests.benchmark.kernels import MODELS, against_numpy
from tests.support.weather import random_weather


@pytest.mark.parametrize("name", MODELS)
def test_a_numpy_baseline_gives_the_kernels_result(name):
    weather = random_weather(0, 400, cells=(2,)).assign_coords(lat=("a", [-33.0, -37.0]))
    assert min(against_numpy(name, weather)) > 0  # it compares the results itself


def test_every_part_of_the_comparison_is_listed():
    assert set(PARTS) == {name for name in vars(Comparison) if not name.startswith("_")}
