"""A run that takes up from the record equals one from nothing, whatever has happened in between."""

import json
import os
import shutil
import zipfile
from contextlib import suppress
from unittest import mock

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

import grids
from flows.service import pipeline
from flows.service.steps import checkpoint
from flows.service.steps.publish import publish_history
from grids.storage import checkpoints
from regionalsim.forecast import cases
from tests.support.real_data import ROOT
from tests.support.recording import WEATHER, Service
from tests.support.sabotage import Fault, Killed

pytestmark = pytest.mark.slow
DATE, NEXT = "2024-06-15", "2024-06-16"
TWO = {"models": ["pasture", "coop"]}
RECORD = "history.zarr"


@pytest.fixture(autouse=True)
def _on_any_disk(monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_FREE_BYTES", 0)


@pytest.fixture
def started_afresh(monkeypatch):
    """The names of the cases that have been run from the first day."""
    names, run = set(), cases.Case.run_to_checkpoint

    def noted(case, weather, cells, site):
        names.update([case.name] * bool(cells.size))
        return run(case, weather, cells, site)

    monkeypatch.setattr(cases.Case, "run_to_checkpoint", noted)
    return names


@pytest.fixture(scope="module")
def _first_run(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("first"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoints, "MIN_FREE_BYTES", 0)
        assert "built from the first day" in service.run(DATE, **TWO)
    return service


@pytest.fixture
def service(_first_run, tmp_path):
    """It has run two models for `DATE`."""
    shutil.copytree(_first_run.out.local, tmp_path / "out")
    return Service(tmp_path)


def assert_as_from_nothing(service, date, /, **tables):
    fresh = service.from_nothing(date, **tables)
    assert service.files(date) == fresh.files(date)
    assert service.files(RECORD) == fresh.files(RECORD)


def test_a_month_with_revisions_a_kill_and_a_new_final_year_equal_a_run_from_nothing(
    tmp_path, started_afresh
):
    service, afresh = Service(tmp_path), {}
    tables = {
        "scenarios": {"spray": {"house": {"sprays": [{"yearly": "04-01"}]}}},
        "service": {"keep_issues": 2},
    }
    # CI has time only for each event and a quiet day after it. The year becomes final on the 9th.
    days = (1, 4, 8, 9, 10, 20, 25, 26) if os.environ.get("CI") else range(1, 31)
    for date in (f"2024-05-{day:02}" for day in days):
        started_afresh.clear()
        if date == "2024-05-04":
            service.revise("tasmax", slice("2024-02-01", "2024-02-03"), 3)
        elif date == "2024-05-20":
            service.revise("pr", "2021-07-01", 30)
        elif date == "2024-05-25":
            with mock.patch.object(pipeline, "publish_history", side_effect=Killed), pytest.raises(Killed):
                service.run(date, **tables)
            continue
        said = service.run(date, **tables)
        if said or started_afresh:
            afresh[date] = said, " ".join(sorted(started_afresh))
    everything = "coop gloworm herd house house under spray pasture"
    assert {date: names for date, (_, names) in afresh.items()} == {
        "2024-05-01": everything,
        "2024-05-04": "",
        "2024-05-09": everything,
        "2024-05-20": "gloworm herd pasture",
    }
    assert "3 days between 2024-02-01 and 2024-02-03 has been revised" in afresh["2024-05-04"][0]
    assert "another year has become final" in afresh["2024-05-09"][0]
    assert "for pasture, herd, gloworm, weather, because the weather of the final" in afresh["2024-05-20"][0]
    assert_as_from_nothing(service, date, **tables)
    assert grids.open_history(service.out.local).time[0] == np.datetime64("2018-01-01")


@pytest.mark.parametrize(
    ("change", "renewed", "said"),
    [
        ({"coop": {"hens": 9}}, {"coop"}, "for coop, because parameters have changed"),
        ({"coop": {"sprays": [{"date": "2024-03-01"}]}, "presence": {"reference_rain": 900}}, set(), ""),
        ({"pasture_range": {"mean_below": 17}, "pasture": {"risk_mean_days": 5}}, set(), ""),
        (
            {"models": ["pasture", "herd"]},
            {"herd"},
            "are new to the record. The record no longer holds coop",
        ),
        ({"region": "Santa Fe"}, {"pasture", "coop"}, "because the region or the grid has changed"),
        ({"resolution": 0.25}, {"pasture", "coop"}, "because the region or the grid has changed"),
        (
            {"scenarios": {"hot": {"climate": {"rain_factor": 2}}}},
            {"pasture under hot", "coop under hot"},
            "",
        ),
    ],
)
def test_a_change_renews_what_it_affects_and_the_run_says_so(service, started_afresh, change, renewed, said):
    told = service.run(NEXT, **TWO | change)
    assert started_afresh == renewed
    assert said in told if said else told == ""
    assert_as_from_nothing(service, NEXT, **TWO | change)


@pytest.mark.parametrize("first", ["2018", "2021"])
def test_the_operator_is_told_the_true_cause_with_or_without_final_years(tmp_path, first):
    service = Service(tmp_path, weather=WEATHER.sel(time=slice(first, None)))
    service.run(DATE, **TWO)
    renewed = "The record was recomputed from its first day for"
    assert service.run(NEXT, **TWO) == ""
    assert service.run(NEXT, **TWO, coop={"hens": 9}) == f"{renewed} coop, because parameters have changed."
    assert service.run(NEXT, models=["coop"]) == (
        f"{renewed} coop, weather, because a model was added or dropped, "
        "which changed the area that is modelled. "
        "The record no longer holds pasture, which this run does not include."
    )
    service.revise("tasmax", "2024-06-01", 3)
    assert service.run(NEXT, models=["coop"]) == (
        "The weather of 2024-06-01 has been revised, and the record now uses the revised values."
    )


@pytest.mark.parametrize("changed", ["grids", "flows", "scipy"])
def test_other_code_for_the_weather_renews_everything(service, started_afresh, monkeypatch, changed):
    real = checkpoint.source_fingerprint
    monkeypatch.setattr(checkpoint, "source_fingerprint", lambda name: "" if name == changed else real(name))
    if changed == "scipy":
        monkeypatch.setattr("scipy.__version__", "99.0.0")
    assert "because the software" in service.run(NEXT, **TWO)
    assert started_afresh == {"pasture", "coop"}


@pytest.mark.parametrize(
    ("date", "tables"), [("2024-06-01", {}), (NEXT, {"climate": {"temperature_offset": 1}})]
)
def test_a_run_that_leaves_the_record_alone_still_withdraws_the_weather(
    service, started_afresh, date, tables
):
    without = {"history": {"include_weather": False}}
    assert "Only the weather was removed" in service.run(date, **TWO, **tables, **without)
    assert service.files(RECORD) == service.from_nothing(DATE, **TWO, **without).files(RECORD)
    assert "removed" not in service.run(date, **TWO, **tables, **without)
    (service.record / "record.json").write(b'{"regionalsim_record": 2}')
    assert "STILL PUBLISHED" in service.run(date, **TWO, **tables, **without)


def test_the_best_months_are_kept_until_the_planning_changes(tmp_path):
    def benefits(date, **planning):
        service.run(date, models=["pasture", "herd"], planning=planning)
        return json.loads(xr.open_zarr(service.out.local / date / "risk.zarr").monthly_benefit)["pasture"]

    service = Service(tmp_path)
    first = benefits(DATE)
    assert list(first) == ["Buenos Aires", "Entre Ríos", "Santa Fe"]
    assert benefits(NEXT) == first != benefits(NEXT, efficacy=0.5)


def test_a_changed_raster_of_the_same_name_renews_its_model(service, started_afresh):
    for hens, renewed in ((3, {"coop"}), (3, set()), (8, {"coop"})):
        started_afresh.clear()
        (service.folder / "hens.nc").unlink(missing_ok=True)
        xr.full_like(WEATHER.pr[0].drop_vars("time").drop_attrs(deep=False), hens).to_netcdf(
            service.folder / "hens.nc"
        )
        service.run(DATE, **TWO, coop={"hens": str(service.folder / "hens.nc")})
        assert started_afresh == renewed


def test_a_changed_table_or_changed_districts_renew_their_model(service, started_afresh):
    table, districts = service.folder / "hens.csv", service.folder / "districts.geojson"
    for hens, edge, renewed in (
        (3, -61, {"coop"}),
        (3, -61, set()),
        (8, -61, {"coop"}),
        (8, -61.4, {"coop"}),
    ):
        started_afresh.clear()
        table.write_text(f"departamento,gallinas\nOeste,{hens}\n")
        halves = [shapely.box(-62, -36, edge, -31), shapely.box(edge, -36, -60, -31)]
        gpd.GeoDataFrame({"nombre": ["Oeste", "Este"]}, geometry=halves, crs=4326).to_file(districts)
        service.run(DATE, **TWO, coop={"hens": str(table)}, report={"districts": str(districts)})
        assert started_afresh == renewed


def test_backfills_and_a_changed_climate_leave_the_record_and_its_checkpoint_alone(service, started_afresh):
    record = service.files(RECORD)
    for date, tables, renewed in (
        ("2024-06-01", {}, set()),
        ("2023-08-01", {}, {"pasture", "coop"}),
        ("2023-08-08", {}, set()),  # from the backfill's own checkpoint
        ("2023-08-08", {"coop": {"hens": 1}}, {"coop"}),
        (DATE, {"climate": {"temperature_offset": 2}}, {"pasture", "coop"}),
    ):
        started_afresh.clear()
        assert "history.zarr is left as it is" in service.run(date, **TWO, **tables)
        assert started_afresh == renewed
        assert service.files(RECORD) == record
        assert service.files(date) == service.from_nothing(date, **TWO, **tables).files(date)
    started_afresh.clear()
    assert (service.run(NEXT, **TWO), started_afresh) == ("", set())
    assert [folder.name for folder in service.out.local.glob(".work/*")] == ["regionalsim-checkpoint-record"]


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


def swap_with_the_next(file):
    other = file.with_name("0.1.0")
    contents = file.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    file.write_bytes(contents[1])


@pytest.mark.parametrize(
    ("pattern", "harm", "said"),
    [
        ("pasture-final-*/pasture_l3/0.0.0", flip_a_bit, "8 cells were run again"),
        ("pasture-final-*/pasture_l3/0.0.0", swap_with_the_next, "12 cells were run again"),
        ("weather-final-*/pr/0.1.0", lambda file: file.unlink(), "4 cells were run again"),
        ("coop-final-*", shutil.rmtree, "cells were run again"),
        ("coop-recent-*/vinchuca_coop/0.0.0", lambda file: file.write_bytes(b""), ""),
        ("record.json", flip_a_bit, "built from the first day"),
        ("record.json", lambda file: file.unlink(), "built from the first day"),
        ("", shutil.rmtree, "built from the first day"),
    ],
)
def test_damage_is_refused_by_readers_and_mended_by_the_next_run(service, pattern, harm, said):
    record, issue = service.files(RECORD), service.files(DATE)
    harm(next(service.out.local.glob(f"{RECORD}/{pattern}")))
    with pytest.raises(grids.InputError, match="damaged|no record"):
        grids.open_history(service.out.local).load()
    assert said in service.run(DATE, **TWO)
    assert (service.files(RECORD), service.files(DATE)) == (record, issue)


def test_damaged_checkpoints_and_metadata_change_nothing(service):
    files = sorted(service.out.local.glob(".work/*/*"))
    for file in files[::3]:
        flip_a_bit(file)
    for file, other in zip(files[1::3], files[2::3], strict=False):
        other.replace(file)
    for file in service.record.local.rglob(".z*"):
        file.write_text("{")
    assert "were run again" in service.run(NEXT, **TWO)
    assert_as_from_nothing(service, NEXT, **TWO)


def test_a_reader_of_a_replaced_record_is_told_to_open_it_again(service):
    history = grids.open_history(service.out.local)
    service.run(NEXT, **TWO)
    with pytest.raises(grids.InputError, match="open it again"):
        history.pasture_l3.load()


def test_a_kill_at_any_write_leaves_the_old_record_or_the_new_and_a_retry_finishes(tmp_path, monkeypatch):
    service, tables = Service(tmp_path), {"models": ["pasture"], "history": {"include_weather": False}}
    service.run(DATE, **tables)
    with monkeypatch.context() as patch:
        patch.setattr(
            pipeline,
            "publish_history",
            lambda _, draft, __: [str(shutil.copytree(draft, tmp_path / "draft"))],
        )
        service.run(NEXT, **tables, pasture={"epg": 50})
    old, new = (
        grids.open_history(service.out.local).load(),
        service.from_nothing(NEXT, **tables, pasture={"epg": 50}),
    )
    whole = {len(one.time): one for one in (old, grids.open_history(new.out.local).load())}

    def publish(fault):
        for source, name in ((service.record.local, f"out/{RECORD}"), (tmp_path / "draft", "draft")):
            shutil.rmtree(trial.folder / name, ignore_errors=True)
            shutil.copytree(source, trial.folder / name)
        with fault.on_disk(), suppress(Killed):
            publish_history(str(trial.out), trial.folder / "draft", lambda: None)

    trial, counted, lengths = Service(tmp_path / "trial"), Fault(), set()
    publish(counted)
    changes = [
        at for at, name in enumerate(counted.seen, 1) if name.startswith(("replace", "unlink", "create"))
    ]
    for at in changes:
        publish(Fault(at, kill=True, after=True))
        found = grids.open_history(trial.out.local).load(scheduler="sync")
        xr.testing.assert_identical(found, whole[len(found.time)])
        lengths.add(len(found.time))
        publish_history(str(trial.out), trial.folder / "draft", lambda: None)
        assert trial.files(RECORD) == new.files(RECORD)
    assert lengths == set(whole)


@pytest.mark.parametrize("kind", ["extract", "copy of a part", "file", "newer"])
def test_a_users_own_store_and_a_later_releases_are_never_overwritten(service, started_afresh, kind):
    if kind == "newer":
        (service.record / "record.json").write(b'{"regionalsim_record": 2}')
    elif kind == "copy of a part":
        part = service.parts()["coop"]
        (service.record.local / part).rename(service.folder / part)
        service.record.remove()
        shutil.copytree(service.folder / part, service.record.local / f"my-{part}")
    else:
        extract = grids.open_history(service.out.local)[["tas"]].load()
        service.record.remove()
        extract.to_zarr(service.record.local, zarr_format=2) if kind == "extract" else service.record.write(
            b"mine"
        )
    before = service.record.read() if kind == "file" else service.files(RECORD)
    assert "history.zarr is left as it is" in service.run(NEXT, **TWO)
    assert (service.record.read() if kind == "file" else service.files(RECORD)) == before
    started_afresh.clear()
    service.run("2024-06-17", **TWO)
    assert started_afresh == set()
    with pytest.raises(grids.InputError, match="has format 2" if kind == "newer" else "no record"):
        grids.open_history(service.out.local)


def test_a_users_files_inside_the_record_are_kept(service):
    mine = [service.record / "notes.txt", service.record / service.parts("recent")["coop"] / "mine.csv"]
    for file in mine:
        file.write(b"mine")
    assert "notes.txt" in service.run(NEXT, **TWO)
    assert [file.read() for file in mine] == [b"mine", b"mine"]


def test_a_users_copy_of_a_part_and_an_array_added_to_one_are_kept(service):
    part = service.record.local / service.parts("recent")["pasture"]
    copy = shutil.copytree(part, part.with_name(f"my-copy-of-{part.name}"))
    copied = service.files(f"{RECORD}/{copy.name}")
    mine = xr.open_zarr(part)[["pasture_l3"]].rename(pasture_l3="mine").drop_encoding().load()
    mine.drop_vars(mine.coords).to_zarr(part, mode="a", zarr_format=2)
    said = service.run(NEXT, **TWO)
    assert copy.name in said
    assert service.files(f"{RECORD}/{copy.name}") == copied
    xr.testing.assert_equal(xr.open_zarr(part, consolidated=False).mine, mine.mine)
    assert not (part / "pasture_l3").exists()
    for folder in (copy, part / "mine"):
        shutil.rmtree(folder)
    assert service.run(NEXT, **TWO) == ""
    assert_as_from_nothing(service, NEXT, **TWO)


@pytest.mark.parametrize("lost", ["record.json", "*/published-files.json"])
def test_old_parts_are_removed_with_either_proof_that_the_service_made_them(service, lost):
    for file in service.record.local.glob(lost):
        file.unlink()
    assert "Left alone" not in service.run(NEXT, **TWO)
    assert_as_from_nothing(service, NEXT, **TWO)


def test_an_earlier_releases_folder_is_taken_over_and_only_its_cache_removed(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "published-0.1.0.zip") as stored:
        stored.extractall(tmp_path)
    service, name = Service(tmp_path), "0" * 64
    issue, caches = (
        service.files("2024-06-09"),
        [tmp_path / "out/.work/regionalsim-cache", tmp_path / "c/regionalsim-cache"],
    )
    for cache in caches:
        cache.mkdir(parents=True)
        (cache / f"{name}-series").touch()
        (cache / f"{name}-state.{name[:32]}").touch()
    (caches[1] / "mine.txt").touch()
    service.run(DATE, **TWO, compute={"cache_dir": str(tmp_path / "c")})
    assert service.files("2024-06-09") == issue
    assert not (tmp_path / "out" / ".work").exists()
    assert [file.name for file in caches[1].iterdir()] == ["mine.txt"]
    assert list(tmp_path.glob("c/regionalsim-checkpoint-*/*"))


@pytest.mark.parametrize(
    ("gigabytes", "room", "said"), [(0, 0, ""), (1e-6, 0, "over cache_gb"), (20, 1e18, "")]
)
def test_without_room_no_checkpoint_is_kept_and_the_results_are_the_same(
    service, monkeypatch, gigabytes, room, said
):
    record, issue = service.files(RECORD), service.files(DATE)
    monkeypatch.setattr(checkpoints, "MIN_FREE_BYTES", room)
    assert said in service.run(DATE, **TWO, compute={"cache_gb": gigabytes})
    assert not (service.out / ".work").files()
    assert (service.files(RECORD), service.files(DATE)) == (record, issue)


def test_a_checkpoint_folder_that_cannot_be_written_is_no_error(service):
    (service.folder / "file").touch()
    service.run(NEXT, **TWO, compute={"cache_dir": str(service.folder / "file")})
    assert_as_from_nothing(service, NEXT, **TWO)
