"""A run fails at each of its writes in turn. Readers see whole issues, and the next attempt mends all."""

import gc
from contextlib import suppress
from itertools import chain

import pytest

from flows.service.steps.publish import issues_in
from grids.storage import on_disk
from tests.support.sabotage import Fault, Killed
from tests.support.tiny_service import BOOKKEEPING, TinyService, issue_files, pointed_to, under, within

pytestmark = pytest.mark.slow

EARLIER, DATE, LATER = "2024-06-01", "2024-06-02", "2024-06-03"
ADDED = {"notes.txt": b"a user's"}
WRITES = ("put", "delete")
# By name: whether it kills, and whether the operation takes effect first.
FAULTS = {
    "error before": (False, False),
    "error after": (False, True),
    "kill before": (True, False),
    "kill after": (True, True),
}


def assert_whole(service, may_lack=()):
    files, listed = service.files(), issues_in(service.out).complete()
    assert DATE in {*listed, *may_lack}
    for folder in {*listed.values(), *chain(*pointed_to(files))} - {*may_lack}:
        held = within(files, folder)
        products = {name: data for name, data in held.items() if name not in (*BOOKKEEPING, *ADDED)}
        assert products in (issue_files("old"), issue_files("new"))
        assert set(BOOKKEEPING) <= set(held)


def fail_in_turn(service, date, how, watching, may_lack=()):
    """Replace DATE and withdraw an older issue, or add LATER. Returns an undisturbed run's operations."""
    for earlier in (EARLIER, DATE):
        service.run(earlier, "old")
    service.add(under(DATE, ADDED))
    before, keep = service.files(), 1 if date == DATE else None
    with watching(clean := Fault()):
        service.run(date, "new", keep)
    expected, dates = service.files(), [DATE] if keep else [EARLIER, DATE, LATER]
    assert within(expected, date).items() >= issue_files("new").items()
    assert within(expected, DATE).items() >= ADDED.items()
    assert pointed_to(expected) == [[date], dates, [date], dates[::-1]]
    assert {name.split("/")[0] for name in expected if "/" in name} == set(dates)

    for at, operation in enumerate(clean.seen, 1):
        service.reset(before)
        fault, outcome = Fault(at, *FAULTS[how]), None
        try:
            with suppress(OSError, Killed), watching(fault):
                outcome = service.run(date, "new", keep, before_retry=lambda: assert_whole(service))
            assert fault.has_struck
            if outcome is None:
                assert_whole(service, may_lack)
                service.run(date, "new", keep)
            else:
                assert outcome.changed
            assert service.files() == expected
        except BaseException as error:
            error.add_note(f"{how} operation {at}: {operation}")
            raise
    return clean.seen


@pytest.fixture
def disk(tmp_path, monkeypatch):
    return TinyService(tmp_path / "out", tmp_path, monkeypatch)


@pytest.mark.parametrize("how", FAULTS)
@pytest.mark.parametrize("date", [DATE, LATER])
def test_on_a_disk(disk, date, how):
    operations = fail_in_turn(disk, date, how, Fault.on_disk)
    assert any(one.startswith("_exchange") for one in operations) == (date == DATE)


@pytest.mark.parametrize("how", FAULTS)
def test_on_a_disk_with_no_exchange_and_no_hard_links(disk, monkeypatch, how):
    def unsupported(*_, **__):
        raise PermissionError

    monkeypatch.setattr(on_disk, "_exchange", lambda *_: False)
    monkeypatch.setattr("os.link", unsupported)
    # Killed between two renames, it lacks that date until the next run.
    operations = fail_in_turn(disk, DATE, how, Fault.on_disk, may_lack=[DATE] if "kill" in how else [])
    assert any(on_disk.DISPLACED in one for one in operations)


@pytest.fixture
def s3(bucket, tmp_path, monkeypatch):
    return TinyService(f"{bucket}/out", tmp_path, monkeypatch)


# fsspec drops the rest of a batch that has failed, and Python complains when it collects them.
@pytest.mark.filterwarnings(
    "ignore:coroutine .* was never awaited", "ignore:Exception ignored in. <coroutine"
)
@pytest.mark.parametrize("date", [DATE, LATER])
def test_on_s3(s3, date):
    """A request is all or nothing, so a kill after one is a kill before the next."""
    for how in ("error before", "error after", "kill after"):
        operations = fail_in_turn(s3, date, how, lambda fault: fault.on_s3(WRITES))
        s3.reset({})
    gc.collect()
    assert any(".next/" in one for one in operations) == (date == DATE)
