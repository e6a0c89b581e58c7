"""The docs' commands and examples run, and their tables are the current ones."""

import re
import shlex
import shutil
import tomllib

import pandas as pd
import pytest

from flows.cli.commands.run import write_demo_weather
from flows.config.loading import keys_of, load_config
from flows.config.settings import Settings
from flows.issue.skill import BUILTIN_SKILL_TABLE
from regionalsim import Parameters
from tests.support.command import regionalsim
from tests.support.real_data import ROOT

DOCS = ROOT / "docs"


def text(document):
    return (DOCS / document).read_text("utf-8")


def blocks(document):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text(document))


@pytest.fixture(scope="module")
def after_the_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    (folder / "demo").mkdir()
    write_demo_weather(folder / "demo" / "synthetic.nc")
    shutil.copytree(ROOT / "flows" / "cli" / "examples", folder / "demo", dirs_exist_ok=True)
    return folder


@pytest.fixture(scope="module")
def published_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    regionalsim("demo", "--no-prefect", "--out", folder / "demo")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("document", ["veterinarian.md", "chagas-programme.md"])
def test_a_worked_example_prints_what_it_shows(document, published_demo, monkeypatch):
    monkeypatch.chdir(published_demo)
    assert "text" in dict(blocks(document))
    for kind, block in blocks(document):
        if kind == "toml":
            (published_demo / block.split()[1]).write_text(block, "utf-8")
        elif kind == "sh":
            arguments = shlex.split(block.replace("\\\n", ""))
            printed = regionalsim(*arguments[1:]).out
            assert all(
                (published_demo / name).exists() for name in re.findall(r"--(?:out|plot) (\S+)", block)
            )
        else:
            assert printed == block


@pytest.mark.slow
def test_the_tutorial_makes_the_files_that_it_says_to_open(after_the_demo, monkeypatch):
    monkeypatch.chdir(after_the_demo)
    for kind, block in blocks("tutorial.md"):
        if kind == "sh":  # on a small province, to save time
            regionalsim(*shlex.split(block.replace("\\\n", "").replace("Córdoba", "San Luis"))[1:])
    named = re.findall(r"`((?:my-province|rio-cuarto)\S+)`", text("tutorial.md"))
    assert len(named) == 3
    assert [name for name in named if not (after_the_demo / name).exists()] == []


@pytest.mark.parametrize("document", ["architecture.md", "transmission.md"])
def test_python_examples_run(document, after_the_demo, monkeypatch, capsys):
    monkeypatch.chdir(after_the_demo)
    exec(dict(blocks(document))["python"], {})
    assert float(capsys.readouterr().out.split()[0]) > 1


def test_configuration_examples_load(tmp_path):
    examples = [block for page in ("configuration.md", "scenarios.md") for _, block in blocks(page)]
    (tmp_path / "c.toml").write_text("".join(examples), "utf-8")
    assert list(load_config(tmp_path / "c.toml").scenarios) == ["warmer", "spray_in_april"]


def test_every_key_is_documented():
    assert [
        key
        for key in keys_of(Settings)
        if not re.search(rf"`\[?{key.split('.')[-1]}\]?`", text("configuration.md"))
    ] == []
    assert tomllib.loads(text("parameters.toml")) == Parameters().model_dump(mode="json", exclude_none=True)


def test_the_skill_table_is_the_one_that_marks_the_products():
    rows = re.findall(
        r"\| (\w+) \| (\d+) \| (\S+) \| (\S+) \| (\d+)% \|", text("outlook.md").replace("−", "-")
    )
    products = {"pasture": "pasture", "houses": "vinchuca", "coops": "vinchuca_coop"}
    documented = [[products[name], int(lead), *map(float, skills)] for name, lead, *skills, _ in rows]
    shipped = pd.read_csv(BUILTIN_SKILL_TABLE)
    columns = ["product", "lead", "skill_vs_climatology", "skill_vs_persistence"]
    assert documented == shipped[columns].values.tolist()
    whole_percentages = [int(row[-1]) for row in rows]
    assert whole_percentages == pytest.approx(100 * shipped.coverage.values, abs=0.501)


def test_links_from_outside_the_manual_lead_somewhere():
    """`make docs` checks the manual's own."""
    targets = [
        ROOT / target
        for document in ROOT.glob("*.md")
        for target in re.findall(r"\]\(([^)#]+)", document.read_text("utf-8"))
        if "://" not in target
    ]
    assert DOCS / "operations.md" in targets
    assert [target for target in targets if not target.exists()] == []
