"""`plan` for one site: its drugs, its warnings, and the files that it saves."""

import pandas as pd
import pytest
from pypdf import PdfReader

from tests.support.command import refusal, regionalsim, write_config
from tests.support.weather import gridded_weather

CELL = {"lat": -32.25, "lon": -61.25}
TWO_DATES = {"dose_dates": ["04-01", "06-01"], "years": 3}
ONE_CYCLE = {"paint_every_years": [], "most_sprays": 1, "years": 4}


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    path = tmp_path_factory.mktemp("station") / "station.csv"
    gridded_weather().sel(CELL, drop=True).to_dataframe().to_csv(path)
    return path


@pytest.fixture
def arguments(station, tmp_path):
    def for_planner(planner, *options, **tables):
        config = write_config(tmp_path, **tables)
        return [
            "plan",
            planner,
            station,
            "--lat",
            CELL["lat"],
            "--language",
            "en",
            "--config",
            config,
            *options,
        ]

    return for_planner


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        (["--drug", "ivermectina=0,6", "--drug", "FENBENDAZOL"], {}),
        (["--drug", "ivermectin", "--efficacy", 0.6, "--drug", "fenbendazole", "--efficacy", 0.95], {}),
        (["--drug", "ivermectin", "--drug", "fenbendazol"], {"efficacy": 0.6}),
        ([], {"drugs": [{"drug": "ivermectina", "efficacy": 0.6}, {"drug": "fenbendazol"}]}),
    ],
)
def test_each_drug_keeps_its_own_efficacy_however_it_is_given(arguments, tmp_path, options, keys):
    saved = tmp_path / "plan.csv"
    text = regionalsim(*arguments("deworming", *options, "--out", saved, planning=TWO_DATES | keys)).out
    two_doses = pd.read_csv(saved).query("doses == 2")
    assert dict(two_doses[["drug", "efficacy"]].values) == {"ivermectin": 0.6, "fenbendazole": 0.95}
    assert text.count("RESISTANCE") == 1
    assert "ivermectin is only 60% effective" in text
    assert "another drug group (levamisole or a benzimidazole)" in two_doses.note.iloc[0]


@pytest.mark.parametrize(("efficacy", "is_resistant"), [(0.896, True), (0.9, False)])
def test_resistance_starts_under_90_percent(arguments, efficacy, is_resistant):
    text = regionalsim(*arguments("deworming", "--efficacy", efficacy, planning=TWO_DATES)).out
    assert ("only 89% effective" in text, "RESISTANCE" in text) == (is_resistant, is_resistant)


def test_one_drugs_efficacy_is_not_given_to_another(arguments):
    keys = TWO_DATES | {"drug": "ivermectin", "efficacy": 0.6}
    assert (
        "levamisole (95% effective"
        in regionalsim(*arguments("deworming", "--drug", "levamisol", planning=keys)).out
    )
    del keys["drug"]  # it is then the efficacy of whichever drug is chosen
    assert (
        "levamisole (60% effective"
        in regionalsim(*arguments("deworming", "--drug", "levamisol", planning=keys)).out
    )


def test_no_group_that_fails_is_advised(arguments):
    drugs = ["--drug", "ivermectina=0.6", "--drug", "ricobendazol=0.7"]
    text = regionalsim(*arguments("deworming", *drugs, planning=TWO_DATES)).out
    assert text.count("Change to another drug group (levamisole),") == 2


def test_dates_that_were_not_tried_are_not_vouched_for(arguments):
    text = regionalsim(*arguments("vector", planning=ONE_CYCLE | {"spray_dates": ["10-01"]})).out
    assert "Other dates were not tried" in text
    assert "hardly matters" not in text


def test_a_resistant_dose_in_a_scenario_is_warned_of(station, tmp_path):
    doses = [{"drug": "levamisol", "yearly": "05-01", "efficacy": 0.5}]
    config = write_config(tmp_path, models=["herd"], scenarios={"usual": {"herd": {"doses": doses}}})
    assert "levamisole is only 50%" in regionalsim("site", station, "--lat", -32, "--config", config).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--drug", "ivermectin", "--drug", "levamisole", "--efficacy", 0.6], "one --efficacy for each drug"),
        (["--drug", "febendazol"], "Did you mean fenbendazole?"),
        (["--drug", "ivermectin", "--drug", "ivermectina"], "given twice"),
        (["--drug", "ivermectin=60"], "less than or equal to 1"),
        (["--drug", "ivermectin=60%"], "a number from 0 to 1"),
        (["--entry", "15-05"], "the month and then the day"),
        (["--out", "plans"], "ends in .csv or .xlsx"),
        (["--page", "plan.png"], "ends in .pdf"),
    ],
)
def test_what_would_be_misread_is_refused(arguments, options, message):
    assert message in refusal(*arguments("deworming", *options))


def test_the_plan_is_not_saved_over_its_weather(arguments, station):
    assert "which is an input" in refusal(*arguments("deworming", "--out", station))


def test_the_farmers_page_has_every_dose_and_the_entry(arguments, tmp_path):
    drugs = ["--drug", "ricobendazol", "--drug", "eprinomectina"]
    page = tmp_path / "plan.pdf"
    printed = regionalsim(
        *arguments("deworming", *drugs, "--entry", "05-15", "--page", page, planning={"years": 3})
    ).out
    (four_doses,) = (line.split("%")[-1].strip() for line in printed.splitlines() if line.split()[0] == "4")
    (sheet,) = PdfReader(page).pages
    text = " ".join(sheet.extract_text().split())
    assert four_doses.startswith("15 May (")
    assert four_doses in text
    assert "weaned onto the paddock on 15 May" in text
    assert "REFERENCE CASE" not in text


def test_an_option_that_is_repeated_in_vain_is_pointed_out(arguments):
    result = regionalsim(*arguments("deworming", "--doses", 2, "--doses=1", planning=TWO_DATES))
    assert "--doses was given more than once" in result.err


def test_a_spray_that_hardly_works_has_no_good_date(arguments, tmp_path):
    saved = tmp_path / "plan.csv"
    text = regionalsim(*arguments("vector", "--out", saved, house={"resistance": 20}, planning=ONE_CYCLE)).out
    sprays = pd.read_csv(saved).query("plan == 'one spray a year'")
    assert f"hardly works here: on its best date it removes only {sprays.reduction.max():.0f}%" in text
    assert "<-" not in text
    assert not sprays.good_date.any()


@pytest.mark.parametrize(
    ("options", "dose", "other"), [([], "standard", "double"), (["--dose", 2], "double", "standard")]
)
def test_one_dose_is_used_throughout(arguments, options, dose, other):
    text = regionalsim(*arguments("vector", *options, "--target", 0.5, planning=ONE_CYCLE)).out
    assert (text.count(f"at the {dose} dose"), text.count(f"at the {other} dose")) == (2, 0)
