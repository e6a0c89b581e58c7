"""The docs' commands and examples run, and their tables are the current ones."""

import re
import shlex
import tomllib

import pandas as pd
import pytest

from flows.cli.commands.run import write_demo_weather
from flows.config.loading import keys_of, load_config
from flows.config.settings import Settings
from flows.issue.skill import MEASURED
from regionalsim import Parameters
from tests.support.command import regionalsim
from tests.support.real_data import ROOT

DOCS = ROOT / "docs"


def text(page):
    return (DOCS / page).read_text("utf-8")


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text(page))


@pytest.fixture(scope="module")
def after_the_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    (folder / "demo").mkdir()
    write_demo_weather(folder / "demo" / "synthetic.nc")
    return folder


@pytest.mark.parametrize("page", ["veterinarian.md", "chagas-programme.md"])
def test_a_worked_example_prints_what_it_shows(page, after_the_demo, monkeypatch):
    monkeypatch.chdir(after_the_demo)
    assert "text" in dict(blocks(page))
    for kind, block in blocks(page):
        if kind == "toml":
            (after_the_demo / block.split()[1]).write_text(block, "utf-8")
        elif kind == "sh":
            arguments = shlex.split(block.replace("\\\n", ""))
            printed = regionalsim(*arguments[1:]).out
            assert all(
                (after_the_demo / name).exists() for name in re.findall(r"--(?:out|plot) (\S+)", block)
            )
        else:
            assert printed == block


@pytest.mark.parametrize("page", ["architecture.md", "transmission.md"])
def test_python_examples_run(page, after_the_demo, monkeypatch, capsys):
    monkeypatch.chdir(after_the_demo)
    exec(dict(blocks(page))["python"], {})
    assert float(capsys.readouterr().out.split()[0]) > 1


def test_configuration_examples_load(tmp_path):
    (tmp_path / "c.toml").write_text("".join(block for _, block in blocks("configuration.md")), "utf-8")
    assert list(load_config(tmp_path / "c.toml").scenarios) == ["warmer", "spray_in_april"]


def test_every_key_is_documented():
    assert [
        key
        for key in keys_of(Settings)
        if not re.search(rf"`\[?{key.split('.')[-1]}\]?`", text("configuration.md"))
    ] == []
    assert tomllib.loads(text("parameters.toml")) == Parameters().model_dump(mode="json", exclude_none=True)


def test_the_skill_table_is_the_one_that_marks_the_products():
    rows = re.findall(r"\| (\d+) \| (\S+) \| (\S+) \| (\d+)% \|", text("outlook.md").replace("−", "-"))
    shipped = pd.read_csv(MEASURED).iloc[:, 1:5] * [1, 1, 1, 100]
    assert [float(cell) for row in rows for cell in row] == pytest.approx(shipped.values.ravel(), abs=0.51)
    assert [float(row[1]) for row in rows] == shipped.skill_vs_climatology.tolist()


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
