"""Whenever publication is cut short, readers find a whole issue and the next run mends the rest."""

import os
import threading
import uuid

import pytest

from grids import InputError
from grids.errors import ServiceError
from grids.storage import issues as issues_module
from grids.storage import lock
from grids.storage.issues import Issues
from grids.storage.location import Location
from tests.support.sabotage import sabotage

FILES = ("risk.qgs", "risk.zarr/.zmetadata", "risk.zarr/map/0.0", "tables.csv")
MOST_STEPS = 200


def point(root, folders):
    (root / "latest").write(folders[max(folders)].encode())


def publish(root, scratch, date, content):
    issues = Issues(root, point)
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
@pytest.mark.parametrize("date", ["2024-01-01", "2024-01-02"])
@pytest.mark.parametrize("how", ["kill", "full"])
def test_cut_short_at_every_step_on_a_disk(tmp_path, date, how):
    for count in range(1, MOST_STEPS):
        root = Location(str(tmp_path / f"out{count}"))
        publish(root, tmp_path, "2024-01-01", "old")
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
        assert (seen(root), visible(root)) == ("new", sorted({"2024-01-01", date, "latest"}))
        if completed:
            break
    assert completed
    assert count > 8


class CutShort(BaseException):
    pass


@pytest.mark.parametrize("date", ["2024-01-01", "2024-01-02"])
def test_cut_short_at_every_step_on_an_object_store(tmp_path, monkeypatch, date):
    left = [float("inf")]

    def counted(method):
        def call(*arguments, **options):
            left[0] -= 1
            if left[0] < 0:
                raise CutShort
            return method(*arguments, **options)

        return call

    store = type(Location("memory://x").fs)
    for name in ("pipe_file", "put_file", "rm_file"):
        monkeypatch.setattr(store, name, counted(getattr(store, name)))
    for count in range(MOST_STEPS):
        root = Location(f"memory://{uuid.uuid4().hex}")
        publish(root, tmp_path, "2024-01-01", "old")
        left[0] = count
        try:
            completed = publish(root, tmp_path, date, "new")
        except CutShort:
            completed = False
        left[0] = float("inf")
        assert seen(root) in (("new",) if completed else ("old", "new"))
        publish(root, tmp_path, date, "new")
        assert (seen(root), visible(root)) == ("new", sorted({"2024-01-01", date, "latest"}))
        assert (root / "latest").read().decode() == date
        if completed:
            break
    assert completed
    assert count > 6


def test_where_folders_cannot_be_swapped_a_half_done_replacement_is_undone(tmp_path, monkeypatch):
    monkeypatch.setattr(issues_module, "_exchange", lambda *_: False)
    root = Location(str(tmp_path / "out"))
    for content in ("old", "new"):
        publish(root, tmp_path, "2024-01-01", content)
    (root.local / "2024-01-01").rename(root.local / "2024-01-01.old")
    Issues(root, point).recover()
    assert (seen(root), visible(root)) == ("new", ["2024-01-01", "latest"])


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
    assert Issues(root, point).keep_newest(1, and_date="2024-01-01") == ["2024-01-02"]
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
