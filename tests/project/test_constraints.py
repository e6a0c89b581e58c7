"""constraints.txt, which makes every install the one that was tested."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.real_data import ROOT

LINES = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
CONTAINER_PYTHON = re.search(r"FROM python:([\d.]+)", (ROOT / "deploy" / "Dockerfile").read_text())[1]


def applying(lines, python):
    system = {"python_version": python, "python_full_version": f"{python}.9", "sys_platform": "linux"}
    return [one for one in map(Requirement, lines) if not one.marker or one.marker.evaluate(system)]


def test_it_holds_exact_versions_and_no_addresses():
    assert [line for line in LINES if not re.fullmatch(r"[\w-]+==[\w.]+( ; [^/]+)?", line)] == []
    assert "://" not in (ROOT / "constraints.txt").read_text()


@pytest.mark.parametrize("python", ["3.11", CONTAINER_PYTHON])
def test_each_requirement_has_one_version_that_meets_it(python):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    pins = applying(LINES, python)
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for needed in applying([*project["dependencies"], *extras, "eccodeslib"], python):
        if needed.name != project["name"]:
            version = versions.get(canonicalize_name(needed.name))
            assert version, f"{needed} has no pin; run `make constraints`"
            assert version in needed.specifier


@pytest.mark.parametrize("file", ["Makefile", "deploy/Dockerfile"])
def test_every_install_is_constrained(file):
    installs = re.findall(r"pip install .*", (ROOT / file).read_text())
    assert installs
    assert [line for line in installs if "--constraint" not in line] == []
