"""What earlier releases stored must still open. Add a sample for each new format; never remake one."""

import json
import shutil
import zipfile

import pandas as pd
import pytest
from pytest import approx

from flows.config.loading import load_config
from flows.service.status import read_status
from grids import open_history, open_weather
from tests.support.command import refusal, regionalsim
from tests.support.real_data import ROOT


@pytest.fixture
def format_1(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "format-1.zip") as stored:
        stored.extractall(tmp_path)
    return tmp_path


def test_format_1(format_1):
    weather = open_weather(format_1 / "archive").compute()
    assert (weather.sizes["time"], weather.tas.mean(), weather.pr.sum()) == (
        407,
        approx(17.7156),
        approx(2885.8),
    )
    assert load_config(format_1 / "config.toml").scenarios["warm"].parameters.house.sprays[0].dose == 2
    regionalsim("report", format_1 / "out" / "2024-06-09", "--out", format_1 / "again")
    assert pd.read_csv(format_1 / "again" / "2024-06-09" / "districts.csv")["Valor"][0] == approx(
        940.2, rel=2e-3
    )


def test_the_record_of_format_1(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "record-1.zip") as stored:
        stored.extractall(tmp_path)
    history = open_history(tmp_path)
    assert history.indexes["time"].equals(pd.date_range("2018-01-01", "2023-06-15"))
    assert (history.rio.crs, history.provisional.sum()) == ("EPSG:4326", 130)
    means = {
        "tas": 17.707492,
        "pr": 3.1328815,
        "pasture_l3": 1188.8843,
        "gloworm_l3": 7494.2227,
        "herd_worms": 34384.904,
        "herd_inhibited": 27927.427,
        "herd_epg": 956.42185,
        "vinchuca_house": 93.476168,
        "vinchuca_coop": 102.52147,
        "pasture_l3_warm_up": 365 / 1992,
        "vinchuca_house_warm_up": 0.82065763,
    }
    assert {name: history[name].values.mean(dtype="f8") for name in means} == approx(means)


def test_the_status_of_format_1(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "status-1.json", tmp_path / "status.json")
    said = regionalsim("status", tmp_path, status=1).err
    assert "OVERDUE since 2024-06-11 12:30 UTC. The newest issue is of 2024-06-09." in said
    stored = read_status(str(tmp_path))
    assert stored.following(stored.timetable) == stored


def test_an_issue_of_a_later_format_is_refused(format_1):
    metadata = format_1 / "out" / "2024-06-09" / "risk.zarr" / ".zattrs"
    document = json.loads(metadata.read_bytes())
    document["format_version"] = 2
    metadata.write_text(json.dumps(document))
    assert "has format 2" in refusal("report", metadata.parents[1], "--out", format_1 / "again")


def test_an_issue_of_the_first_release_is_told_what_it_lacks(format_1):
    regionalsim("report", format_1 / "out" / "2024-06-09", "--language", "en", "--out", format_1 / "again")
    assert "without maps of where each species lives" in (format_1 / "again" / "index.html").read_text(
        "utf-8"
    )
