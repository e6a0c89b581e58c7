"""Surveys decide where an issue says to spray, and it publishes nothing of them but totals."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest

from flows.cli.commands.run import report
from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.service.doctor.configuration import check_settings
from grids.errors import InputError
from tests.flows.report.test_advice import BOXES, issue_with
from tests.support.command import regionalsim
from tests.support.made_up_issue import DATE, write_districts
from tests.support.reports import bulletin_text, table, web_map_data
from tests.support.surveys import write_surveys

pytestmark = pytest.mark.slow
# In the districts A, E, F and F. The presence index falls from A to F.
ROWS = (
    "Quimilioj;-30,2137;-61,2468;01/03/2024;50;40;36;15/03/2024",
    "Tacañitas;-32,2137;-61,2468;01/03/2024;90;80;2;",
    "Huachana;-32,7137;-61,2468;01/03/2023;50;40;30;01/04/2023",
    "Huachana;-32,7137;-61,2468;01/03/2024;50;40;10;",
    "Sacháyoj;-32,8137;-61,2468;01/03/2024;70;60;0;",
    "Malbrán;-32,9137;-61,2468;01/03/2024;70;6;60;",
)


@pytest.fixture(scope="module")
def issue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveys")
    january, june = [45, *[20] * 11], [*[20] * 5, 35, *[20] * 6]
    presence = np.array([[18], [12], [11], [6], [5], [0.1]])
    surveys = str(write_surveys(folder, *ROWS))
    return issue_with(folder, [january] * 4 + [june] * 2, model="house", presence=presence, surveys=surveys)


def test_the_advice_and_its_timing_follow_the_surveys(issue):
    text = bulletin_text(issue / "bulletin.html")
    assert "According to the surveys, spray first in F and E." in text
    assert "the model suggests inspecting first in B, C and D." in text
    assert "In F and E, one spraying a year on 1 June" in text
    assert "5% or more (working value)" in text
    surveys = web_map_data(issue)["subjects"]["vinchuca"]["surveys"]
    assert [web_map_data(issue)["places"][key]["name"] for key in surveys["first"]] == ["F", "E"]


def test_the_tables_end_in_the_totals(issue):
    rows = table(issue, "districts", "Vinchucas in houses")
    own = (
        rows.loc[:, "Risk in 14 days (class 1–4)":]
        .iloc[:, 1:]
        .rename(columns=lambda title: title.removeprefix("Surveys: "))
    )
    assert own.loc["F", ["Houses inspected", "Infestation index (%)", "Houses to spray"]].tolist() == [
        100,
        10,
        50,
    ]
    assert own["Order of spraying"].dropna().to_dict() == {"E": 2, "F": 1}
    assert own.loc["B"].isna().all()
    layer = pyogrio.read_dataframe(issue / "tables.gpkg", layer="provinces", read_geometry=False)
    assert layer.loc[:, "date":].columns[1:].str.startswith("survey_").all()
    assert layer.set_index("name").loc["Santa Fe", ["survey_inspected", "survey_infested"]].tolist() == [
        220,
        48,
    ]


def test_no_file_names_a_locality_a_position_or_the_table(issue):
    contents = [path.read_bytes() for path in issue.iterdir() if path.is_file()]
    for name in ("tables.xlsx", "bulletin.docx"):
        with zipfile.ZipFile(issue / name) as archive:
            contents += map(archive.read, archive.namelist())
    contents.append(str(web_map_data(issue)["subjects"]).encode())
    for secret in (*(row.partition(";")[0] for row in ROWS), "61.2468", "61,2468", "Juana"):
        assert not any(secret.encode() in content for content in contents), secret


def test_report_keeps_the_totals_unless_the_districts_change(issue, tmp_path):
    options = {"out": str(tmp_path / "out"), "report": {"language": "en"}}
    report(str(issue), None, options)
    for name in ("surveys.json", "districts.csv", "bulletin.pdf"):
        assert (tmp_path / "out" / f"{DATE:%F}" / name).read_bytes() == (issue / name).read_bytes()
    kept = json.loads((tmp_path / "out" / f"{DATE:%F}" / "receipts.json").read_bytes())["tables"]["surveys"]
    assert (kept["file"], kept["rows"], kept["left_out"]) == (None, len(ROWS), {"a bad row": 1})
    others = write_districts(tmp_path / "others.gpkg", dict(reversed(BOXES.items())))
    with pytest.raises(InputError, match="Give --surveys again"):
        report(str(issue), None, options | {"report": {"districts": others}})


def test_the_file_is_protected_and_checked(tmp_path):
    path = write_surveys(tmp_path, *ROWS)
    config = load_config(None, {"report": {"surveys": str(path)}})
    with pytest.raises(InputError, match="which is an input"):
        refuse_overwriting_inputs(config, [("--out", path)])
    assert "bad rows, on lines 7." in check_settings(config, DATE).text
    with pytest.raises(InputError, match="needs the model 'house'"):
        check_settings(config.model_copy(update={"models": ("pasture",)}), DATE)


def test_places_gives_each_locality_its_row_and_the_issues_totals(issue, tmp_path):
    report(str(issue), None, {"out": str(tmp_path / "out")})
    extra = ("=Nueva;-30,7;-61,2;;;;;", "Vieja;-31,2;-61,2;2015;9;9;9;", "Total;;;2024;400;300;99;")
    path = write_surveys(tmp_path, *ROWS, *extra)
    regionalsim("places", str(tmp_path / "out"), str(path), "--out", str(tmp_path), "--no-pages")
    rows = pd.read_csv(tmp_path / "places.csv", dtype=str).fillna("")
    assert rows[["name", "action", "houses_to_visit", "lines", "modelled_spray_months"]].values.tolist() == [
        ["Huachana", "spray_all", "50", "4 5", "6"],
        ["Tacañitas", "spray_infested", "2", "3", "6"],
        ["'=Nueva", "inspect_first", "", "8", "1"],
        ["Vieja", "inspect_again", "9", "9", "1"],
        ["Sacháyoj", "inspect_again", "0", "6", "6"],
        ["Quimilioj", "inspect_again", "0", "2", "1"],
        ["Malbrán", "check_rows", "", "7", "6"],
    ]
    totals = pd.read_csv(tmp_path / "survey_totals.csv", index_col="name")
    assert totals.loc["F", ["survey_inspected", "survey_index", "survey_rank"]].tolist() == [100, 10, 1]
    assert totals["survey_inspected"].iloc[-1] == 229
    layer = pyogrio.read_dataframe(tmp_path / "places.gpkg")
    assert layer["not_before"].notna().tolist() == [False] * 4 + [True] * 2 + [False]
