"""What was released keeps working. Names may be added; never remake a record in tests/stored."""

import json

import pytest

from tests.support import surface
from tests.support.real_data import ROOT

RELEASES = [
    json.loads(file.read_text("utf-8")) for file in (ROOT / "tests" / "stored").glob("surface-*.json")
]
RELEASED = {part: [line for release in RELEASES for line in release[part]] for part in RELEASES[0]}


def lost(part, current):
    return sorted(set(RELEASED[part]) - set(current))


@pytest.mark.parametrize(
    ("part", "current"),
    [
        ("commands", surface.commands),
        ("configuration", surface.configuration_keys),
        ("python", surface.python_names),
    ],
)
def test_no_name_or_default_is_lost(part, current):
    assert lost(part, current()) == []


@pytest.mark.parametrize(
    ("part", "current"), [("commands", surface.commands), ("python", surface.python_names)]
)
def test_nothing_new_is_required_of_a_released_call(part, current):
    def call(line):
        return line.partition("(")[0] if part == "python" else line.partition(":")[0].rpartition(" ")[0]

    released = set(map(call, RELEASED[part]))
    added = set(current()) - set(RELEASED[part])
    assert [line for line in added if line.endswith("required") and call(line) in released] == []


@pytest.mark.slow
def test_no_file_array_or_column_is_lost(tmp_path):
    missing = lost("outputs", surface.outputs(surface.publish_everything(tmp_path)))
    assert [name for name in missing if "/.work/" not in name] == []  # which is private
