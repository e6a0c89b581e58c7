"""Kept outlooks, `verify`, and the bulletin's scores, on a few cells of pasture."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import grids
from flows.issue.outlooks import OutlookStore
from flows.report.build import write_reports
from flows.service import pipeline
from grids.storage.location import Location
from tests.support.command import refusal, regionalsim
from tests.support.real_data import ROOT
from tests.support.recording import Service
from tests.support.reports import bulletin_text
from tests.support.web_server import serving

DATES, LAST = ["2024-04-20", "2024-04-27", "2024-05-04", "2024-05-11"], "2024-06-10"
THRESHOLDS = [250, 1000, 2500]
OPTIONS = {"models": ["pasture"], "forecast": {"horizon": 30}, "report": {"language": "en"}}


def write_last_reports(report, folder, *others):
    """The other issues get only the files that lead to them, which is much quicker."""
    if grids.open_issue(folder).issue_date == LAST:
        return write_reports(report, folder, *others)
    (folder / "risk.qgs").write_text("<qgis/>")
    properties = {"title": "", "description": "", "regionalsim:synthetic": False}
    return (folder / "item.json").write_text(json.dumps({"properties": properties, "assets": {}}))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """A service that keeps one issue, and the maps of those that it has withdrawn."""
    service, issues = Service(tmp_path_factory.mktemp("verified")), {}
    for date in (*DATES, LAST):
        service.run(date, write_last_reports, **OPTIONS, service={"keep_issues": 1})
        issues[date] = grids.open_issue(service.out.local)[
            ["pasture_risk", "pasture_risk_d030", "pasture_l3_mean_normal_p50", "pasture_in_range"]
        ].load()
    return service, issues


@pytest.fixture
def service(published, tmp_path):
    shutil.copytree(published[0].folder, tmp_path / "copy")
    return Service(tmp_path / "copy")


def scores(address, out):
    said = regionalsim("verify", address, "--out", out).err
    table = pd.read_csv(out / "verification.csv")
    return table[table.code.isna()].set_index("lead_days"), said


def test_withdrawn_issues_are_scored_as_a_count_by_hand_scores_them(published, tmp_path):
    service, issues = published
    assert [folder.name for folder in service.out.local.glob("20*")] == [LAST]
    larvae = grids.open_history(service.out.local).pasture_l3.load().rolling(time=14).mean()
    right = []
    for date in DATES:
        issue, day = issues[date], pd.Timestamp(date) + pd.Timedelta(days=30)
        outcome = np.digitize(larvae.sel(time=day), THRESHOLDS) + 1
        normal = np.digitize(issue.pasture_l3_mean_normal_p50.sel(time=day), THRESHOLDS) + 1
        guesses = issue.pasture_risk_d030.values, issue.pasture_risk.values, normal
        area = np.cos(np.radians(issue.lat.values))[:, None] * issue.pasture_in_range.values
        right.append([100 * np.average(one == outcome, weights=area) for one in guesses])
    expected = np.mean(right, axis=0)
    assert len(set(expected.round())) == 3  # so that no two can be swapped unseen
    with serving(service.out.local) as (address, _):
        row = scores(address, tmp_path)[0].loc[30]
    assert row[["outlook_right", "persistence_right", "climatology_right"]].tolist() == approx(
        expected, abs=0.06
    )
    assert row[["issues", "first_issue", "backfilled", "provisional"]].tolist() == [4, DATES[0], 0, 4]
    assert row["name"] == "11 provincias"

    text = bulletin_text(service.out.local / LAST / "bulletin.html")
    assert (
        f"from 20 April to 11 May, the 30-day outlook had the class of risk right in {expected[0]:.0f}%"
        in text
    )
    assert f"Assuming no change would have been right in {expected[1]:.0f}%" in text
    assert "It does not check the biology" in text


def test_an_earlier_date_run_again_keeps_the_outlook_that_was_published(service):
    before = OutlookStore(service.out).files
    service.revise("pr", slice("2024-04-01", "2024-04-20"), 30)
    service.run(DATES[0], **OPTIONS)
    service.run("2024-04-21", **OPTIONS)
    store = OutlookStore(service.out)
    assert before.items() < store.files.items()
    assert store.read("2024-04-21").header.is_backfill


def test_only_parameters_that_change_the_topic_set_an_outlook_aside(service, tmp_path):
    service.run("2024-06-11", write_last_reports, **OPTIONS, ostertagia={"immunity_months": 8})
    assert scores(service.out, tmp_path)[0].issues[30] == 4
    service.run("2024-06-11", write_last_reports, **OPTIONS, pasture={"risk_thresholds": [1, 2, 3]})
    assert "5 issues are left out" in refusal("verify", service.out, "--out", tmp_path)


def test_a_damaged_outlook_is_named_and_an_issue_without_one_is_read_from_its_folder(service, tmp_path):
    next(service.out.local.glob(f"outlooks/{DATES[0]}*")).write_bytes(b"")
    table, said = scores(service.out, tmp_path)
    assert table.issues[30] == 3
    assert f"the issue of {DATES[0]} is left out" in said
    kept = OutlookStore(service.out).files[LAST]
    shutil.rmtree(service.out.local / "outlooks")
    assert pipeline.keep_outlooks(str(service.out)) == []
    assert OutlookStore(service.out).files == {LAST: kept}


def test_outlooks_of_format_1_open_and_a_later_format_is_left_alone(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "stored" / "outlooks-1.zip").extractall(tmp_path)
    outlook = OutlookStore(Location(str(tmp_path))).read("2024-04-20")
    assert outlook.header.leads == {"pasture": [7, 14, 30]}
    assert outlook.maps["pasture_risk_d030"].sum() == 36
    (tmp_path / "outlooks" / "outlooks.json").write_text('{"format_version": 2, "files": {}}')
    assert "has format 2" in pipeline.keep_outlooks(str(tmp_path))[0]
