"""A lock that allows one run at a time in a folder. A killed run never leaves it locked for good."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus

import filelock

from grids.errors import ServiceError
from grids.storage.location import Location

LOCK = ".lock"
# Object stores have no locks, so the holder rewrites a file, and one left unchanged this long is dead.
LEASE_SECONDS = 60.0
POLL_SECONDS = 0.5


def _is_lost_race(error: OSError) -> bool:
    """Return whether a write failed because another writer created the file first."""
    # s3fs names only one form of 412 as FileExistsError. Two writes at once may also give a 409.
    response = getattr(error.__cause__, "response", None) or {}
    status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return isinstance(error, FileExistsError) or status in (
        HTTPStatus.PRECONDITION_FAILED,
        HTTPStatus.CONFLICT,
    )


class _Lease:
    """A lock on object storage: a file with its owner's id, which a thread keeps rewriting."""

    def __init__(self, file: Location) -> None:
        self._file, self._owner = file, uuid.uuid4().hex.encode()
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)
        self._seen: tuple[bytes | None, float] = (None, 0.0)

    def is_mine(self) -> bool:
        return (self._file.read() or b"").startswith(self._owner)

    def try_acquire(self) -> bool:
        """Take the lease if it is free or has expired, and return whether we now hold it.

        A lease has expired once this process has seen it unchanged for `LEASE_SECONDS`. Taking the lease
        starts the thread that renews it.
        """
        lease_content = self._file.read()
        if lease_content != self._seen[0]:
            self._seen = lease_content, time.monotonic()
        if lease_content is not None:
            if time.monotonic() - self._seen[1] < LEASE_SECONDS:
                return False
            self._file.remove()
        try:
            self._file.fs.pipe_file(self._file.path, self._owner, mode="create")
        except OSError as error:
            if not _is_lost_race(error):
                raise
            # The winner may be this very request, sent again after its answer was lost.
        time.sleep(POLL_SECONDS)  # in case the store ignores "create", or two broke a dead lease
        if self.is_mine():
            self._renewer.start()
        return self._renewer.is_alive()

    def _renew(self) -> None:
        """Rewrite the lease file at intervals until the lease is released."""
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(Exception):  # the next renewal may work, and `check` has the last word
                if self.is_mine():
                    self._file.write(self._owner + f" {time.time()}".encode())

    def release(self) -> None:
        """Stop renewing the lease, and remove its file unless another run has taken it over."""
        self._released.set()
        self._renewer.join()
        if self.is_mine():
            self._file.remove()


class _FileLock:
    """A lock on a local disk, which the operating system releases when its process ends."""

    def __init__(self, file: Location) -> None:
        assert file.local is not None
        file.local.parent.mkdir(parents=True, exist_ok=True)
        self._lock = filelock.FileLock(file.local, thread_local=False)

    def is_mine(self) -> bool:
        return self._lock.is_locked

    def try_acquire(self) -> bool:
        with suppress(filelock.Timeout):
            self._lock.acquire(timeout=0)
        return self.is_mine()

    def release(self) -> None:
        self._lock.release()


@contextmanager
def locked(
    folder: Location, wait_seconds: float, on_wait: Callable[[], None]
) -> Iterator[Callable[[], None]]:
    """Hold the folder's lock, waiting up to `wait_seconds` for it and calling `on_wait` once if it is busy.

    Yield a function to call before changing anything. It raises `ServiceError` if the lock has been lost.
    """
    lock = _FileLock(folder / LOCK) if folder.local else _Lease(folder / LOCK)
    deadline = time.monotonic() + wait_seconds
    if not lock.try_acquire():
        on_wait()
        while not lock.try_acquire():
            if time.monotonic() > deadline:
                raise ServiceError(f"Another run is still using {folder} after {wait_seconds:g} s.")
            time.sleep(POLL_SECONDS)

    def check() -> None:
        if not lock.is_mine():
            raise ServiceError(f"This run stalled, and another has taken over {folder}.")

    try:
        yield check
    finally:
        lock.release()
