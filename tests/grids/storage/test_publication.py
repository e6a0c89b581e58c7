"""Whenever publication is cut short, readers find a whole issue and the next run mends the rest."""

import hashlib
import json
import os
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from s3fs import S3FileSystem

from grids import InputError
from grids.errors import ServiceError
from grids.storage import lock
from grids.storage.issues import IssueFolder
from grids.storage.location import Location
from tests.support.sabotage import sabotage

FILES = ("risk.qgs", "risk.zarr/.zmetadata", "risk.zarr/map/0.0", "tables.csv")
MOST_STEPS = 200


def point(root, folders):
    (root / "latest").write(folders[max(folders)].encode())


def publish(root, scratch, date, content):
    issues = IssueFolder(root, point)
    issues.recover()
    folder = scratch / uuid.uuid4().hex
    for name in FILES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return issues.publish(folder, date)


def seen(root):
    """What a reader who follows the pointer finds."""
    folder = root / (root / "latest").read().decode()
    (content,) = {(folder / name).read() for name in FILES}
    return content.decode()


def visible(root):
    return [name for name in root.children() if name[0] != "." and root.fs.find((root / name).path)]


@pytest.mark.filterwarnings("ignore:This process")
@pytest.mark.parametrize("how", ["kill", "full"])
def test_a_real_kill_or_a_full_disk_at_every_step_of_a_replacement(tmp_path, how):
    date = "2024-01-01"
    for count in range(1, MOST_STEPS):
        root = Location(str(tmp_path / f"out{count}"))
        publish(root, tmp_path, date, "old")
        if (child := os.fork()) == 0:
            try:
                sabotage(how, "", count)
                publish(root, tmp_path, date, "new")
                os._exit(0)
            finally:
                os._exit(1)
        completed = os.waitpid(child, 0)[1] == 0
        assert seen(root) in (("new",) if completed else ("old", "new"))
        publish(root, tmp_path, date, "new")
        assert (seen(root), visible(root)) == ("new", [date, "latest"])
        if completed:
            break
    assert completed
    assert count > (8 if how == "kill" else 3)


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.slow)])
def root(request, tmp_path):
    return Location(
        str(tmp_path / "out") if request.param == "disk" else f"{request.getfixturevalue('bucket')}/out"
    )


def test_backfill_repeats_and_retention(root, tmp_path):
    (root / "2020-01-01" / "mine.txt").write(b"a user's own")
    for date in ("2024-01-03", "2024-01-01", "2024-01-02"):
        assert publish(root, tmp_path, date, date)
    assert not publish(root, tmp_path, "2024-01-03", "2024-01-03")
    assert seen(root) == "2024-01-03"
    assert publish(root, tmp_path, "2024-01-03", "revised")
    assert IssueFolder(root, point).keep_newest(1, and_date="2024-01-01") == ["2024-01-02"]
    assert (seen(root), visible(root)) == ("revised", ["2020-01-01", "2024-01-01", "2024-01-03", "latest"])
    with pytest.raises(InputError, match="is not an issue"):
        publish(root, tmp_path, "2020-01-01", "")


def test_a_second_run_waits_for_the_first(root):
    waiting, order = threading.Event(), []

    def second():
        with lock.locked(root, 60, waiting.set):
            order.append("second")

    with lock.locked(root, 0, lambda: None):
        with pytest.raises(ServiceError, match="Another run"), lock.locked(root, 0, lambda: None):
            pass
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(30)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_a_dead_runs_lease_is_taken_over_and_a_lost_one_is_noticed(bucket, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    root = Location(bucket)
    (root / ".lock").write(b"a run that was killed")
    with lock.locked(root, 30, lambda: None) as check:
        check()
        monkeypatch.setattr(lock._Lease, "is_mine", lambda _: False)
        with pytest.raises(ServiceError, match="taken over"):
            check()


@pytest.fixture
def store_that_refuses_writes():
    """Makes a folder on an empty loopback store, which gives every write one answer."""

    class Refusing(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def answer(self, status, body):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body.encode())

        def do_HEAD(self):
            self.answer(404, "")

        def do_GET(self):
            listing = (200, "<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>")
            self.answer(
                *listing if "list-type" in self.path else (404, "<Error><Code>NoSuchKey</Code></Error>")
            )

        def do_PUT(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.answer(*server.refusal)

        def log_message(self, *_):
            pass

    def folder(status, body):
        server.refusal, root = (status, body), Location("s3://bucket/out")
        store = S3FileSystem(
            key="test",
            secret="test",
            endpoint_url=f"http://127.0.0.1:{server.server_port}",
            use_listings_cache=False,
        )
        patch.setattr("fsspec.core.url_to_fs", lambda address, **_: (store, address))
        return root

    with ThreadingHTTPServer(("127.0.0.1", 0), Refusing) as server, pytest.MonkeyPatch.context() as patch:
        patch.setattr(lock, "POLL_SECONDS", 0)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield folder
        server.shutdown()


@pytest.mark.slow
def test_every_answer_to_a_lost_race_means_that_the_lock_is_taken(store_that_refuses_writes):
    for status, details, error in [
        (412, "<Code>PreconditionFailed</Code><Condition>If-None-Match</Condition>", ServiceError),
        (412, "<Code>PreconditionFailed</Code>", ServiceError),
        (412, "<Code>ConditionNotMet</Code>", ServiceError),
        (412, None, ServiceError),
        (409, "<Code>ConditionalRequestConflict</Code>", ServiceError),
        (409, None, ServiceError),
        (403, "<Code>AccessDenied</Code>", PermissionError),
    ]:
        root = store_that_refuses_writes(status, f"<Error>{details}</Error>" if details else "")
        with pytest.raises(error), lock.locked(root, 0, lambda: None):
            pass


@pytest.mark.parametrize("threads", [1, 2])
def test_every_file_is_hashed_and_flushed_before_it_is_published(tmp_path, monkeypatch, threads):
    names, target, flushed = [f"{number:03}" for number in range(120)], tmp_path / "out" / "2024-01-01", set()
    (source := tmp_path / "new").mkdir()
    for name in names:
        (source / name).write_text(name)
    monkeypatch.setattr(os, "fsync", lambda file: target.exists() or flushed.add(os.fstat(file).st_ino))
    IssueFolder(Location(str(target.parent)), point, threads=threads).publish(source, target.name)
    assert {entry.stat().st_ino for entry in (target, *target.iterdir())} <= flushed
    whole = hashlib.sha256("".join(f"{name}\0{name}" for name in names).encode())
    assert (target / "checksum.sha256").read_text() == whole.hexdigest() + "\n"
    listed = json.loads((target / "published-files.json").read_text())["sha256"]
    assert listed == {name: hashlib.sha256(name.encode()).hexdigest() for name in names}
