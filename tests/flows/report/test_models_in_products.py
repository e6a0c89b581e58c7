"""What a model declares reaches every product, and nothing about a model is written anywhere else."""

import ast
import json
import os
import re
from dataclasses import dataclass
from itertools import combinations

import docx
import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import rasterio
import xarray as xr

import grids
from grids.space.grid import Box
from regionalsim import Parameters
from regionalsim.models import registry
from tests.flows.conftest import DATE
from tests.support.command import refusal, regionalsim, run, write_config
from tests.support.made_up_issue import write_districts
from tests.support.real_data import ROOT
from tests.support.reports import bulletin_sections, bulletin_text, section_text, table, web_map_data
from tests.support.toy_species import FlyModel
from tests.support.weather import gridded_weather

pytestmark = pytest.mark.slow
NAMES = [model.name for model in registry.MODELS]
# CI has time only for each model alone, and for all but each one.
SIZES = (1, len(NAMES) - 1) if os.environ.get("CI") else range(1, len(NAMES) + 1)
SUBSETS = [subset for size in SIZES for subset in combinations(NAMES, size)]


@pytest.fixture
def register():
    usual = list(registry.MODELS)
    yield registry.register
    registry.MODELS[:] = usual


@pytest.fixture(scope="module")
def one_cell(tmp_path_factory):
    path = tmp_path_factory.mktemp("cell") / "weather.nc"
    gridded_weather("2023-01-01", DATE, Box(-61.5, -32, -61, -31.5)).to_netcdf(path)
    return path


def test_a_third_species_appears_in_every_product_with_its_own_advice(register, inputs, tmp_path):
    register(FlyModel)
    (tmp_path / "sheep.csv").write_text("id,ovejas\nd0,4000\n")
    report = {
        "districts": write_districts(tmp_path / "d.geojson", {"Junín": (-61, -35, -60.5, -34.5)}),
        "sheep": "sheep.csv",
        "sheep_columns": ["ovejas"],
        "language": "en",
    }
    config = write_config(tmp_path, models=["house", "fly"], flock={"flies_a_degree": 12}, report=report)
    run("--weather", inputs / "weather.nc", "--date", DATE, "--horizon", 30, "--config", config)
    issue, cell = tmp_path / "out" / DATE, {"lat": -34.75, "lon": -60.75}

    store, weather = xr.open_zarr(issue / "risk.zarr"), grids.open_weather(inputs / "weather.nc")
    flies = 12 * weather.tas.sel(time=DATE, **cell).values.item()
    assert store.flies.sel(time=DATE, **cell).values == pytest.approx(flies)
    assert np.isnan(store.fly_risk.sel(lat=-32.25, lon=-61.75))  # its own region is Buenos Aires
    row = table(issue, "districts", "Blowflies on sheep").loc["Junín"]
    assert (row["Value"], row["Risk"], row["Exposed"]) == (pytest.approx(flies, abs=0.01), "high", 4000)
    assert gpd.read_file(issue / "tables.gpkg", layer="districts")["fly_exposed"].tolist() == [4000]

    own = section_text(bulletin_sections(issue / "bulletin.html")["Blowflies on sheep"])
    for phrase in ("Shear the flocks, first in Junín.", "about 4,000 sheep"):
        assert phrase in own
    assert "spray those" not in own
    for phrase in (
        "Vinchuca and blowfly risk",
        "flock.flies_a_degree = 12 (reference: 10)",
        "and Made up",
        "The fly model is a toy.",
    ):
        assert phrase in bulletin_text(issue / "bulletin.html")
    data = web_map_data(issue)
    assert data["subjects"]["fly"]["places"][-1]["facts"][0] == f"{flies:.0f} (high)"
    assert {one["subject"]: one["weakness"] for one in data["products"]}["fly"] == "The fly model is a toy."
    project = (issue / "risk.qgs").read_text("utf-8")
    assert all(
        part in project for part in ("risk.zarr/fly_risk_d030", 'name="Blowflies on sheep"', "is a toy")
    )

    misspelt = write_config(tmp_path, flock={"flies": 1})
    assert "Did you mean 'flock.flies_a_degree'" in refusal("run", "--config", misspelt)


def test_a_models_section_is_a_parameter_only_while_it_is_registered(register):
    with pytest.raises(ValueError, match="flock"):
        Parameters(flock={"flies_a_degree": 3})
    register(FlyModel)
    assert Parameters(flock={"flies_a_degree": 3}).flock.flies_a_degree == 3
    with pytest.raises(ValueError, match="is taken"):
        register(FlyModel)


def test_a_model_is_refused_without_one_that_it_needs(register, one_cell, tmp_path):
    @dataclass(frozen=True)
    class NeedyModel(FlyModel):
        needs = ("herd",)

    register(NeedyModel)
    config = write_config(tmp_path, models=["fly"])
    assert "fly needs herd" in refusal("run", "--no-prefect", "--weather", one_cell, "--config", config)


@pytest.mark.parametrize("models", SUBSETS, ids="+".join)
def test_every_subset_of_the_models_runs_or_is_refused(models, one_cell, tmp_path):
    config, topics = write_config(tmp_path, models=models), {"pasture", "house", "coop"} & set(models)
    command = ["run", "--no-prefect", "--weather", one_cell, "--config", config]
    if topics:
        regionalsim(*command)
        assert len(list((tmp_path / "out" / DATE).glob("*_risk.png"))) == len(topics)
    else:
        assert "no risk map" in refusal(*command)
        assert "no risk map" in refusal("hindcast", *command[2:])
    site = ["site", one_cell, "--lat", -31.75, "--lon", -61.25, "--config", config]
    if models == ("gloworm",):
        assert "needs a daily series" in refusal(*site)
    else:
        assert regionalsim(*site).out.startswith("date,")


def test_a_risk_map_whose_region_has_no_weather_is_not_enough(tmp_path):
    gridded_weather("2023-01-01", DATE, Box(-59, -38, -58.5, -37.5)).to_netcdf(tmp_path / "w.nc")
    options = ["--weather", tmp_path / "w.nc", "--config", write_config(tmp_path, models=["herd", "house"])]
    assert "no risk map from herd alone" in refusal("run", "--no-prefect", *options)
    assert "no risk map from herd alone" in refusal("hindcast", *options)


def test_a_baseline_that_is_not_the_reference_heads_every_product(one_cell, tmp_path):
    house = {"paint": [{"date": "2022-04-01", "every_years": 4}], "dogs": 0}
    config = write_config(tmp_path, models=["house"], house=house, herd={"animals": 3})
    run("--weather", one_cell, "--config", config, "--language", "en")
    out, issue = tmp_path / "out", tmp_path / "out" / DATE
    warning = (
        "NOT THE REFERENCE CASE: these figures assume insecticidal paint in every house "
        "and house.dogs = 0 (reference: 2)."
    )
    store = xr.open_zarr(issue / "risk.zarr")
    with rasterio.open(issue / "geotiff" / "vinchuca_risk.tif") as raster:
        texts = [store.comment, store.vinchuca_risk.comment, raster.tags()["comment"]]
    files = [file for kind in ("qgs", "html", "json", "csv", "xml") for file in out.rglob(f"*.{kind}")]
    without_figures = ("published-files.json", "outlooks.json", "status.json", "tables-fields.csv")
    files = [file for file in files if file.name not in without_figures]
    assert out / "history.zarr" / "record.json" in files
    texts += [cell.text for cell in docx.Document(issue / "bulletin.docx").tables[0].columns[0].cells][:1]
    texts += [file.read_text("utf-8") for file in files]
    texts += [(issue / "tables.gpkg").read_bytes().decode("latin-1")]
    texts += [str(list(sheet.values)[:2]) for sheet in openpyxl.load_workbook(issue / "tables.xlsx")]
    assert len(files) == 12
    assert [one[:60] for one in texts if warning not in one] == []
    assert f"of 2024 {warning}" in bulletin_text(issue / "bulletin.html")  # straight after the subtitle
    assert warning in regionalsim("site", one_cell, "--lat", -31.75, "--lon", -61.25, "--config", config).err


def test_the_reference_baseline_has_no_such_warning(issue):
    assert not [note for note in json.loads(xr.open_zarr(issue / "risk.zarr").notes) if note["warning"]]


def test_the_flows_name_no_model():
    """Bar the command line's own options, and `validate`, whose evidence is of one species or the other."""
    names = {*NAMES, *registry.territories(), *registry.censuses()}
    names |= {model.topic.prefix for model in registry.MODELS if model.topic}
    pattern, found = re.compile(rf"({'|'.join(names)})([._]\w*)?"), []
    for file in [*(ROOT / "flows").rglob("*.py"), *(ROOT / "grids").rglob("*.py")]:
        if not re.search(r"cli/(application|options)|validat|grids/tables", file.as_posix()):
            nodes = ast.walk(ast.parse(file.read_text("utf-8")))
            texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant))
            found += [(file.name, one) for one in texts if pattern.fullmatch(one)]
    assert found == []
