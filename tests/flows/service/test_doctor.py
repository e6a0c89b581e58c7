"""`doctor`, against loopback providers."""

import errno
import json
import os
import re
import shutil
import time
from collections import Counter
from pathlib import Path
from unittest.mock import AsyncMock

import pandas as pd
import pytest
import shapely

from flows.config.loading import load_config
from flows.service.doctor import configuration, findings, locations
from flows.service.steps import inputs
from grids.errors import ServiceError
from grids.storage.location import Location
from grids.weather.archive.store import Archive
from tests.support.command import contents, regionalsim, write_config
from tests.support.processes import free_port
from tests.support.providers import Fault, Providers
from tests.support.weather import gridded_weather

TODAY = pd.Timestamp("2024-03-10")
WEATHER = gridded_weather("2023-03-01", "2024-03-31")
DISTRICT = {"type": "Feature", "geometry": shapely.geometry.mapping(shapely.box(-62, -35, -61, -34))}
POWER_ONLY = {"forecasts": []}
FILES = {"/georef": json.dumps({"features": [DISTRICT]}).encode()}


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    """Runs it, and gives each line's health and text by subject."""
    monkeypatch.setattr(inputs, "today", lambda: TODAY)

    def run(status=1, weather=WEATHER, server=None, providers=None, **tables):
        with Providers(weather, TODAY, files=FILES, **server or {}) as served:
            tables = {"service": {"keep_issues": 2}} | tables
            config = write_config(tmp_path, providers=served.settings(**providers or {}), **tables)
            printed = regionalsim("doctor", "--config", config, status=status).out
        run.requests = served.log
        lines = (line.split(maxsplit=2) for line in printed.splitlines())
        return {subject: (health, text) for health, subject, text in lines}

    return run


def failures(found):
    return {subject: text for subject, (health, text) in found.items() if health == "FAILED"}


@pytest.mark.parametrize(("rain", "last"), [("imerg", "2024-03-06"), ("chirps", "2024-03-02")])
def test_sound_providers_pass_with_their_dates_and_units(doctor, tmp_path, rain, last):
    found = doctor(status=0, providers={rain: True}, report={"districts": "georef"})
    assert {health for health, _ in found.values()} == {"ok"}
    assert {"settings", "output", "archive", "download", "disk", "prefect"} < set(found)
    mean = float((WEATHER.tasmin + WEATHER.tasmax).sel(time=slice("2024-03-05", "2024-03-07")).mean() / 2)
    assert found["geosit"][1].startswith(f"data to 2024-03-07; mean {mean:.1f} °C")
    assert found["merra2"][1].startswith("data to 2024-01-30;")
    assert found[rain][1].startswith(f"data to {last};")
    assert re.fullmatch(
        r"run of 2024-03-10; .* sent in K; .* sent in m; plausible\. Its rain of .* agrees .*",
        found["ifs"][1],
    )
    assert found["georef"][1] == "polygons: 1."
    assert f"376 days of merra2 and 376 days of {rain}" in found["download"][1]
    assert list(contents(tmp_path)) == ["config.toml"]
    by_provider = Counter(re.match(r"/(?:power/)?(\w+)", path)[1] for path in doctor.requests)
    assert max(by_provider.values()) <= 50  # two days of IFS; side by side, at two a second each


@pytest.mark.parametrize(
    ("server", "failed", "said"),
    [
        ({"faults": [Fault("/gfs/", 404)]}, ["gfs"], "moved or stopped.*gfs_urls"),
        ({"faults": [Fault("/power/", 404)]}, ["merra2", "geosit"], "HTTP 404.*power_url"),
        ({"faults": [Fault("/merra2/temporal/", 404)]}, ["merra2"], "temporal.*HTTP 404"),  # a first run's
        ({"faults": [Fault("/ifs/", 403)]}, ["ifs"], "HTTP 403.*ifs_urls"),
        ({"units": {"T2M_MAX": "furlongs"}}, ["merra2", "geosit"], "furlongs"),
        ({"lags": {"geosit": 12}}, ["geosit"], "Stale.*2024-02-27.*12 days old"),
        ({"faults": [Fault("/ifs/202403(09|10)", 404)]}, ["ifs"], "Stale.*2024-03-08"),
    ],
)
def test_a_providers_fault_is_named_and_no_other_is_blamed(doctor, server, failed, said):
    forecast = "ifs" if "ifs" in failed else "gfs"  # the first test has both
    found = failures(doctor(server=server, providers={"forecasts": [forecast]}))
    assert list(found) == failed
    assert all(re.search(said, text) for text in found.values()), found


def test_a_unit_that_changes_under_its_old_label_is_told_by_the_values(doctor):
    heat = failures(doctor(server={"units": {"T2M_MAX": "degF", "T2M_MIN": "degF"}}, providers=POWER_ONLY))
    assert re.search("Implausible temperature.*sent in degF", heat["geosit"])
    rain = failures(doctor(weather=WEATHER.assign(pr=(WEATHER.pr + 1) / 86400), providers=POWER_ONLY))
    assert "Implausibly little rain" in rain["geosit"]


@pytest.mark.parametrize(
    ("rain", "wetting"),
    [
        ("imerg", {"geosit": 24, "ifs": 1 / 24, "imerg": 24}),
        ("chirps", {"geosit": 1 / 24, "gfs": 24, "chirps": 1 / 24}),
        ("imerg", {"merra2": 24, "gfs": 1 / 24, "imerg": 1 / 24}),
    ],
)
def test_too_much_rain_and_too_little_are_told_by_the_other_sources(doctor, rain, wetting):
    found = failures(doctor(server={"wetting": wetting}, providers={rain: True}))
    assert found.keys() == wetting.keys()
    assert all(re.match("Implausible rain|.* implausible values of pr", text) for text in found.values())


def test_a_read_only_output_is_named(doctor, tmp_path, monkeypatch):
    """File modes do not stop root, whom the tests may run as."""
    (tmp_path / "out").mkdir()
    write = Location.write

    def refusing(location, content):
        if Path(location.path).parent.name == "out":
            raise OSError(errno.EROFS, "Read-only file system")
        write(location, content)

    monkeypatch.setattr(Location, "write", refusing)
    found = failures(doctor(providers=POWER_ONLY))
    assert list(found) == ["output"]
    assert re.search("Read-only file system.*change --out", found["output"])


def test_a_lock_that_another_user_left_is_named(tmp_path, monkeypatch):
    (tmp_path / ".lock").touch()
    assert locations.check_writable(str(tmp_path)).health is findings.Health.OK
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(ServiceError, match=r"cannot write to .*\.lock"):
        locations.check_writable(str(tmp_path))


def test_a_store_that_silently_refuses_deletion_is_named(bucket, monkeypatch):
    assert locations.check_writable(f"{bucket}/out").health is findings.Health.OK
    monkeypatch.setattr("s3fs.S3FileSystem._bulk_delete", AsyncMock(return_value=[]))
    with pytest.raises(ServiceError, match="did not let .* be deleted"):
        locations.check_writable(f"{bucket}/out")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"service": {"cron": "daily"}}, "not a cron schedule"),
        ({"providers": {"history_from": "2024-01-01"}}, "history is too short"),
        ({"report": {"cattle": __file__}}, "needs districts"),
        ({"report": {"districts": __file__}}, "test_doctor.py"),
    ],
)
def test_settings_that_a_run_would_refuse_are_refused(options, said):
    with pytest.raises(ValueError, match=said):
        configuration.check_settings(load_config(None, options), TODAY)


def test_the_folders_beside_the_output_must_be_there_and_have_room(tmp_path, monkeypatch):
    folders = {
        "service": {"archive": str(tmp_path / "archive")},
        "compute": {"work_dir": str(tmp_path / "work")},
    }
    config = load_config(None, {"out": "memory://doctor", **folders})
    with pytest.raises(ServiceError, match="work does not exist"):
        locations.check_scratch(config)
    assert locations.check_disk_space(config, TODAY).health is findings.Health.OK
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 1e6))
    assert "work, which has room for 1 MB" in locations.check_disk_space(config, TODAY).text

    Archive(Location(config.service.archive)).write(
        "merra2", WEATHER.isel(time=[0]).assign(provisional=("time", [False]))
    )
    shutil.rmtree(tmp_path / "archive" / "segments")
    with pytest.raises(ServiceError, match="has lost merra2_2023"):
        locations.check_download(config, TODAY)


def test_it_says_how_many_issues_the_disk_holds(doctor, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 10e9))
    said = failures(doctor(providers=POWER_ONLY, resolution=0.1, service={"keep_issues": 100}))["disk"]
    most = int(re.search(r"keep_issues under \[service\] to (\d+) or fewer", said)[1])
    assert 28 <= most <= 39  # an issue at 0.1° was measured at 250 MB
    assert (
        doctor(status=0, providers=POWER_ONLY, resolution=0.1, service={"keep_issues": most})["disk"][0]
        == "ok"
    )


def test_the_next_run_needs_room_for_a_whole_new_record(tmp_path, monkeypatch):
    config = load_config(write_config(tmp_path, resolution=0.1, providers={"history_from": "2013-01-01"}))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 0.5e9))
    needed = re.search(r"A run needs about ([\d.]+) GB", locations.check_disk_space(config, TODAY).text)
    assert 1 <= float(needed[1]) <= 2  # 11.5 years at 0.1° were measured at 1.2 GB


def test_a_prefect_server_that_is_down_is_named(doctor):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    url = f"http://127.0.0.1:{free_port()}/api"
    with temporary_settings({PREFECT_API_URL: url, PREFECT_CLIENT_MAX_RETRIES: 0}):
        found = failures(doctor(providers=POWER_ONLY))
    assert list(found) == ["prefect"]
    assert f"No Prefect server answers at {url}" in found["prefect"]


def test_a_check_that_hangs_fails_and_holds_up_no_other(monkeypatch):
    monkeypatch.setattr(findings, "TIME_LIMIT_SECONDS", 0.5)
    sound = findings.Finding(findings.Health.OK, "Fine.")
    checks = {
        "slow": findings.Check(lambda: time.sleep(30), "Mend it."),
        "quick": findings.Check(lambda: sound, ""),
    }
    assert dict(findings.run_checks(checks)) == {
        "slow": (findings.Health.FAILED, "No answer within 0.5 s. Mend it."),
        "quick": sound,
    }
