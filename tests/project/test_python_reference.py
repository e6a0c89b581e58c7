"""The public docstrings are whole, their examples run, and docs/python.md is made from them."""

import doctest
import inspect
import re

import pytest

from docs.build_python_reference import PAGE, members, page, public_names, sections

PUBLIC = public_names()
DESCRIBED = [name for name in PUBLIC if name != "regionalsim.Parameters"]  # docs/parameters.toml has its keys


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == page(), "Run: python -m docs.build_python_reference"


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if name in DESCRIBED or ">>>" in PUBLIC[name].__doc__]
)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize("name", [name for name in DESCRIBED if not name.endswith("Error")])
def test_every_argument_and_member_is_described(name):
    inner = members(PUBLIC[name]).values() if inspect.isclass(PUBLIC[name]) else ()
    for documented in (PUBLIC[name], *inner):
        parts = sections(documented)
        assert parts[""]
        if callable(documented):
            arguments = [one for one in inspect.signature(documented).parameters if one != "self"]
            assert ", ".join(re.findall(r"(?m)^(\w[\w, ]*) : ", parts["Parameters"])) == ", ".join(arguments)
            assert parts["Raises"]
            assert inspect.isclass(documented) or parts["Returns"]
