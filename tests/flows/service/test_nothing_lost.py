"""The service removes only what it made, says what it left, and takes over from the first release."""

import os
import zipfile

import pytest

from flows.service.steps.publish import issues_in
from grids import InputError
from grids.errors import ServiceError
from grids.storage.location import Location
from tests.support.real_data import ROOT
from tests.support.sabotage import Fault, Killed
from tests.support.tiny_service import POINTERS, TinyService, issue_files, pointed_to, under, within

DATE, LATER = "2024-06-09", "2024-06-10"  # the first is the stored sample's
MINE = b"a user's own"


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.slow)])
def service(request, tmp_path, monkeypatch):
    out = tmp_path / "out" if request.param == "disk" else f"{request.getfixturevalue('bucket')}/out"
    return TinyService(out, tmp_path, monkeypatch)


on_disk_only = pytest.mark.parametrize("service", ["disk"], indirect=True)
on_s3_only = pytest.mark.parametrize("service", [pytest.param("s3", marks=pytest.mark.slow)], indirect=True)


@pytest.fixture(scope="module")
def released():
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "published-0.1.0.zip") as stored:
        return within({name: stored.read(name) for name in stored.namelist()}, "out")


def holds(service, files):
    return service.files().items() >= files.items()


def is_live(service, date, version):
    return holds(service, under(date, issue_files(version))) and pointed_to(service.files())[0] == [date]


def said(outcome):
    return " ".join(outcome.notes)


def test_a_run_with_nothing_to_leave_says_nothing_and_a_repeat_changes_nothing(service):
    outcomes = [service.run(DATE, "old"), service.run(DATE, "old"), service.run(LATER, "new", keep=1)]
    assert [(one.changed, one.notes) for one in outcomes] == [(True, []), (False, []), (True, [])]
    assert {name.split("/")[0] for name in service.files()} == {LATER, *POINTERS}


def test_copies_and_lookalikes_outlive_replacement_and_retention(service):
    service.run(DATE, "old")
    issue = within(service.files(), DATE)
    folders = {f"{DATE}.old": issue, f"{DATE}.next": issue, "2020-01-01": issue, "2030-01-01": issue}
    folders["2020-01-02"] = {
        "checksum.sha256": issue["checksum.sha256"],
        "published-files.json": b"",
        "a.csv": MINE,
    }
    folders[".work"] = {"a.txt": MINE, "issue/risk.qgs": MINE}
    theirs = {name: data for folder, files in folders.items() for name, data in under(folder, files).items()}
    service.add(theirs)
    for date in (DATE, LATER):
        outcome = service.run(date, "new", keep=1)
        assert is_live(service, date, "new")
        assert holds(service, theirs)
        assert issues_in(service.out).complete() == {date: date}
        assert all(name in said(outcome) for name in (*folders, "a.txt"))
    assert {name.split("/")[0] for name in service.files()} == {LATER, *POINTERS, *folders}
    with pytest.raises(InputError, match="not an issue of that date"):
        service.run("2020-01-01", "new")
    assert holds(service, theirs)


def test_an_issue_that_a_user_renamed_stays_renamed(service):
    service.run(DATE, "old")
    renamed = under(f"{DATE}.old" if service.root.local else f"{DATE}.next", within(service.files(), DATE))
    service.reset(renamed)
    service.run(LATER, "new")
    assert holds(service, renamed)
    assert not within(service.files(), DATE)


def test_added_files_stay_where_they_are_and_keep_their_issue(service):
    service.run(DATE, "old")
    theirs = under(DATE, {"sent/letter [1].txt": MINE, "risk.zarr/mine": MINE})
    service.add(theirs)
    assert "risk.zarr/mine, sent/letter [1].txt" in said(service.run(DATE, "new"))
    assert not service.run(DATE, "new").changed
    assert "kept beyond keep_issues" in said(service.run(LATER, "new", keep=1))
    assert holds(service, theirs | under(DATE, issue_files("new")))
    assert f"{DATE}/risk.zarr/old" not in service.files()


@pytest.mark.parametrize("name", ["risk.qgs", "risk.zarr/new", "item.json-wal"])
def test_a_users_file_in_the_way_stops_only_the_replacement(service, name):
    service.run(DATE, "old")
    service.add({f"{DATE}/{name}": MINE})
    before = service.files()
    with pytest.raises(InputError, match=f"changed or added {name} there"):
        service.run(DATE, "new")
    assert service.files() == before
    assert name in said(service.run(LATER, "new", keep=1))
    assert within(service.files(), DATE) == within(before, DATE)


def test_a_missing_file_is_published_again(service):
    service.run(DATE, "old")
    whole = service.files()
    (service.root / DATE / "risk.zarr/old").remove()
    assert service.run(DATE, "old").changed
    assert service.files() == whole


@on_disk_only
def test_links_are_neither_followed_nor_removed(service, tmp_path):
    for date in (DATE, LATER):
        service.run(date, "old")
    moved = (service.root.local / DATE).rename(tmp_path / "elsewhere")
    for name, target in ((DATE, moved), (f"{LATER}/before", moved), (f"{LATER}/broken", "nowhere")):
        (service.root.local / name).symlink_to(target)
    assert "it is a link" in said(service.run(LATER, "new", keep=1))
    assert (service.root.local / LATER / "broken").is_symlink()
    assert (service.root.local / LATER / "before" / "risk.zarr" / "old").exists()
    assert not (service.root.local / ".work").exists()


def test_an_edited_pointer_is_copied_and_a_users_own_is_left(service):
    service.run(DATE, "old")
    saved = service.files()["latest.qgs"].replace(b"<qgis", b'<qgis saveUser="ana"')
    own = {
        "index.html": b"<h1>Ministerio</h1>",
        "catalog.json": b'{"id": "ours", "href": "2020-01-01/item.json"}',
    }
    service.add({"latest.qgs": saved, **own})
    outcome = service.run(LATER, "new")
    (copy,) = (name for name, data in service.files().items() if data == saved)
    assert is_live(service, LATER, "new")
    assert holds(service, own)
    assert all(name in said(outcome) for name in (copy, *own))


@on_disk_only
@pytest.mark.parametrize("name", POINTERS)
def test_the_smallest_edit_of_a_pointer_is_kept(service, name):
    service.run(DATE, "old")
    edited = service.files()[name].replace(b"SYNTHETIC", b"Real").replace(b'"old"', b'"mine"')
    service.add({name: edited})
    assert ".edited-" in said(service.run(LATER, "new"))
    assert edited in service.files().values()
    assert pointed_to(service.files()) == [[LATER], [DATE, LATER], [LATER], [LATER, DATE]]


@on_s3_only
def test_what_a_user_does_after_a_kill_is_kept_too(service):
    service.run(DATE, "old")
    before = service.files()
    with (clean := Fault()).on_s3("delete"):
        service.run(DATE, "new")
    service.reset(before)
    at = next(at for at, one in enumerate(clean.seen, 1) if one.endswith(f"{DATE}/checksum.sha256"))
    with pytest.raises(Killed), Fault(at, kill=True, after=True).on_s3("delete"):
        service.run(DATE, "new")
    service.add(theirs := under(DATE, {"risk.qgs": MINE, "notes.txt": MINE}))
    assert "changed or added risk.qgs" in said(service.run(LATER, "new", keep=1))
    assert holds(service, theirs)
    assert issues_in(service.out).complete() == {DATE: f"{DATE}.next", LATER: LATER}
    (service.root / DATE / "risk.qgs").remove()
    service.run(LATER, "new")
    assert holds(service, under(DATE, issue_files("new") | {"notes.txt": MINE}))
    assert not within(service.files(), f"{DATE}.next")


@on_s3_only
def test_a_retry_does_not_publish_once_the_lock_is_lost(service):
    def taken_over():
        service.add({".lock": b"another run"})

    with pytest.raises(ServiceError, match="taken over"), Fault(at=2).on_s3("put"):
        service.run(DATE, "new", before_retry=taken_over)
    assert service.files() == {".lock": b"another run"}


@pytest.mark.parametrize("date", [DATE, LATER])
def test_an_issue_of_the_first_release_is_listed_and_then_replaced_or_withdrawn(service, released, date):
    service.add(released)
    assert issues_in(service.out).complete() == {DATE: DATE}
    assert service.run(date, "new", keep=1).notes == []
    upgraded = service.files()
    service.reset({})
    service.run(date, "new")
    assert upgraded == service.files()


def test_a_copied_or_edited_issue_of_the_first_release_is_kept(service, released):
    theirs = under("2020-01-01", within(released, DATE)) | {f"{DATE}/districts.csv": MINE}
    service.add(released | theirs)
    with pytest.raises(InputError, match="has changed since it was published"):
        service.run(DATE, "new")
    assert "kept beyond keep_issues" in said(service.run(LATER, "new", keep=1))
    assert holds(service, under(DATE, within(released, DATE)) | theirs)
    assert list(issues_in(service.out).complete()) == [DATE, LATER]


def test_a_name_like_a_pattern_in_an_issue_of_the_first_release_stops_no_run(service, released):
    service.add(theirs := released | {f"{DATE}/letter [1].txt": MINE})
    assert "kept beyond keep_issues" in said(service.run(LATER, "new", keep=1))
    assert within(service.files(), DATE) == within(theirs, DATE)


@on_disk_only
def test_a_file_added_to_an_issue_of_the_first_release_outlives_its_replacement(service, released):
    service.add(released | {f"{DATE}/notes.txt": MINE})
    for file in service.root.local.rglob("*"):
        os.utime(file, (0, 2e9 if file.name == "notes.txt" else 1e9))
    assert "notes.txt" in said(service.run(DATE, "new"))
    assert holds(service, {f"{DATE}/notes.txt": MINE})
    assert f"{DATE}/districts.csv" not in service.files()


def test_a_kill_of_the_first_release_in_mid_replacement_loses_no_issue(service, released):
    issue = within(released, DATE)
    if service.root.local:
        left = under(f"{DATE}.old", issue) | under(".work/issue", issue)
        service.add(left)
    else:
        left = under(f"{DATE}.next", issue)
        service.add(
            left | under(DATE, {".unfinished": b"", "item.json": b"{}", "risk.zarr/stale/0.0": b"old"})
        )
    service.run(LATER, "new")
    restored = within(service.files(), DATE)
    assert restored.pop("published-files.json")
    assert restored == issue
    assert pointed_to(service.files())[1] == [DATE, LATER]
    for _ in range(2):  # once withdrawn, it is not brought back
        service.run(LATER, "new", keep=1)
        assert not within(service.files(), DATE)
    service.run(LATER, "new")
    assert list(issues_in(service.out).complete()) == [LATER]
    assert holds(service, left)


def test_the_first_releases_spare_beside_a_whole_issue_does_not_replace_it(service, released):
    spare = under(f"{DATE}.old" if service.root.local else f"{DATE}.next", within(released, DATE))
    service.add(released | spare)
    service.run(DATE, "new")
    service.run(LATER, "new")
    assert holds(service, spare | under(DATE, issue_files("new")))


def in_the_daily_flow(service):
    from prefect.testing.utilities import prefect_test_harness

    from flows.service.prefect_flows import daily_flow

    with prefect_test_harness(server_startup_timeout=180):
        return daily_flow(None, service.options | {"service": {"retry_delay_seconds": 0}}, DATE)


def with_plain_retries(service):
    return service.run(DATE, "new", before_retry=lambda: None)


@on_disk_only
@pytest.mark.parametrize("run", [with_plain_retries, pytest.param(in_the_daily_flow, marks=pytest.mark.slow)])
def test_a_retry_after_the_swap_ends_with_the_new_issue(service, monkeypatch, run):
    service.run(DATE, "old")
    service.version, failed = "new", []

    def write(file, data, real=Location.write):
        if file.path.endswith("latest.qgs") and not failed:
            failed.append(holds(service, under(DATE, issue_files("new"))))
            raise OSError("No space left on device")
        real(file, data)

    monkeypatch.setattr(Location, "write", write)
    outcome = run(service)
    assert failed == [True]
    assert outcome.changed
    assert is_live(service, DATE, "new")
    assert b'version="new"' in service.files()["latest.qgs"]
