"""The checks that CI has no time or programs for: axe-core, and Firefox. Run `make test-browsers`."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.flows.conftest import DATE
from tests.support.browser import SCREENS, on_each_screen, visit
from tests.support.real_data import ROOT

MODULES = ROOT / "build/browsers/node_modules"


def serious_faults(page):
    page.evaluate((MODULES / "axe-core/axe.min.js").read_text("utf-8"))
    found = page.evaluate("axe.run()")
    assert found["passes"]
    faults = (one for one in found["violations"] if one["impact"] in ("serious", "critical"))
    return {fault["id"]: [node["html"][:120] for node in fault["nodes"][:3]] for fault in faults}


@on_each_screen
def test_axe_finds_nothing_serious(page, issue):
    for file in (issue.parent / "index.html", *issue.glob("*.html")):
        page.goto(file.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        assert serious_faults(page) == {}, file.name
    for link in (
        "map=vinchuca_presence&place=provinces:82",
        "map=pasture_risk&date=2024-07-15&cell=-33.4,-60.9",
        "map=herd_epg_now&cell=-33.4,-60.9",
    ):
        visit(page, issue, link)
        assert serious_faults(page) == {}, link
    page.fill("#search", "san")
    assert serious_faults(page) == {}


@pytest.mark.parametrize("screen", SCREENS)
def test_the_maps_main_path_in_firefox(issue, screen, tmp_path):
    firefox = shutil.which("firefox-esr") or shutil.which("firefox")
    assert firefox, "Firefox is not installed"
    front_page, size = (issue.parent / "index.html").as_uri(), SCREENS[screen]["viewport"].values()
    command = [
        "node",
        Path(__file__).with_name("firefox_path.cjs"),
        firefox,
        front_page,
        tmp_path,
        *map(str, size),
    ]
    seen = json.loads(subprocess.check_output(command, env=os.environ | {"NODE_PATH": str(MODULES)}))

    row = pd.read_csv(issue / "districts.csv", index_col="Nombre").loc["O'Higgins"].iloc[0]
    assert float(seen["figure"].replace(".", "")) == pytest.approx(row["Valor"], abs=0.51)
    assert (seen["isInView"], seen["reading"][0], seen["errors"]) == (True, "≈", [])
    assert "rgb({}, {}, {})".format(*seen["pixel"]) == seen["swatch"]
    assert (seen["later"], seen["back"]) == ("22 de junio de 2024", "15 de junio de 2024")
    assert (seen["province"], "O'Higgins" in seen["ranked"]) == ("Santa Fe", True)
    (download,) = tmp_path.glob(f"{DATE}_82021_*.csv")
    assert pd.read_csv(download, index_col="Fecha")["Valor"][DATE] == pytest.approx(row["Valor"], abs=0.51)
