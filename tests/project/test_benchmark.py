"""CI does not run the benchmark, so this keeps its parts working."""

import pytest

from tests.benchmark.__main__ import PARTS, Comparison
from tests.benchmark.kernels import cell_days_a_second
from tests.benchmark.timing import Command, in_turns
from tests.support.weather import random_weather


def test_a_kernel_can_be_timed():
    assert cell_days_a_second("herd", random_weather(0, 40, cells=(2,))) > 0


def test_every_part_of_the_comparison_is_listed():
    assert set(PARTS) == {name for name in vars(Comparison) if not name.startswith("_")}


def test_commands_take_turns_to_their_end_and_a_failure_is_raised():
    script = "import time; time.sleep(0.1); print('Writing: done in 2.5 s')"
    commands = [Command([script], turn_seconds=0.02, program=("-c",))] * 2
    assert [one.steps for one in in_turns(*commands)] == [{"Writing": 2.5}] * 2
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        in_turns(*commands, Command(["1/0"], program=("-c",)))
