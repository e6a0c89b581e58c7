"""The package as users get it."""

import json
import os
import re
import shutil
import sys
import zipfile

import docx
import matplotlib.pyplot as plt
import openpyxl
import pypdf
import pytest
import rasterio
import xarray as xr

from tests.support.command import contents
from tests.support.processes import finished
from tests.support.real_data import ROOT

PACKAGES = ("regionalsim", "grids", "flows")


def succeeded(*command, **options):
    done = finished(*command, **options)
    assert done.returncode == 0, done.stderr
    return done


def install(source, target):
    succeeded(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-compile",
        "--target",
        target,
        source,
    )
    return target


WITHOUT_RESULTS = (
    "published-files.json",
    "status.json",
    "outlooks.json",
    "tables-fields.csv",
    "farms.csv",
    "surveys.csv",
)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    succeeded(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def demo(wheel, tmp_path_factory):
    """Run from the wheel, outside the checkout."""
    folder = tmp_path_factory.mktemp("user")
    target = install(wheel, folder / "installed")
    elsewhere = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert (
        str(target)
        in succeeded(sys.executable, "-c", "import flows; print(flows.__file__)", **elsewhere).stdout
    )
    said = succeeded(target / "bin" / "regionalsim", "demo", **elsewhere).stderr
    assert all(phrase in said for phrase in ("Starting Prefect", "Running the models", "SYNTHETIC"))
    assert "Traceback" not in said
    return folder / "demo"


def test_the_notebook_prints_and_draws_what_it_shows(demo, monkeypatch, capsys):
    (docs := demo.parent / "docs").mkdir()
    monkeypatch.chdir(docs)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: plt.savefig("shown.png"))
    cells, names = json.loads((ROOT / "docs" / "analyst.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
        assert capsys.readouterr().out == "".join(
            part for one in cell["outputs"] for part in one.get("text", ())
        )
        assert len(plt.get_fignums()) == sum("data" in one for one in cell["outputs"])
        plt.close("all")
    assert names["bugs"].chunks
    assert (docs / "shown.png").exists()


def test_every_output_of_the_demo_says_synthetic(demo):
    (issue,) = demo.glob("20*")
    store = xr.open_zarr(issue / "risk.zarr")
    assert "(synthetic weather)" in store.title
    texts = [values.comment for values in store.values() if values.ndim]
    for pattern in ("*.qgs", "*.html", "*.json", "*.csv", "feed.xml"):
        files = [file for file in demo.rglob(pattern) if file.name not in WITHOUT_RESULTS]
        assert files, pattern
        texts += [file.read_text("utf-8") for file in files]
    texts += [
        (issue / "tables.gpkg").read_bytes().decode("utf-8", "replace"),
        pypdf.PdfReader(issue / "bulletin.pdf").pages[0].extract_text(),
        docx.Document(issue / "bulletin.docx").tables[0].cell(0, 0).text,
    ]
    texts += [str(list(sheet.values)[:2]) for sheet in openpyxl.load_workbook(issue / "tables.xlsx")]
    with rasterio.open(issue / "geotiff" / "pasture_risk.tif") as raster:
        texts.append(raster.tags()["comment"])
    # The bare word proves nothing: it is also the weather file's name, and a key in every issue.
    assert [text[:200] for text in texts if not re.search(r"SYNTHETIC weather|SINTÉTICOS", text)] == []
    assert len(set(store.vinchuca_risk.to_series().dropna())) > 2


def test_a_git_url_installs_the_same_files_as_the_wheel(wheel, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    clone = tmp_path / "clone"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, clone / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
    ):
        succeeded("git", *step, cwd=clone)
    target = install(f"git+{clone.as_uri()}", tmp_path / "installed")
    zipfile.ZipFile(wheel).extractall(tmp_path / "wheel")
    left_out = contents(ROOT / "grids" / "data").keys() - contents(target / "grids" / "data").keys()
    assert {name for name in left_out if "__pycache__" not in name} == {"build.py"}
    for name in PACKAGES:
        assert (target / name / "__init__.py").exists()
        assert contents(target / name) == contents(tmp_path / "wheel" / name)
