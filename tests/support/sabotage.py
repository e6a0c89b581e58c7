"""Break the N-th file operation: in this process with `Fault`, or of the command line, by its path.

python -m tests.support.sabotage kill|full PATTERN N ARGUMENTS...
"""

import builtins
import errno
import io
import os
import re
import signal
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field

import fsspec.config
import pytest

from grids.storage import on_disk

DISK_CALLS = ("rename", "replace", "link", "unlink", "mkdir", "rmdir", "fsync")


class Killed(Exception):
    pass


@dataclass
class Fault:
    """An error fails one operation. After a kill none has any effect, so no clean-up can either."""

    at: int = 0  # from 1
    kill: bool = False
    after: bool = False  # the operation has taken effect
    seen: list = field(default_factory=list)

    @property
    def has_struck(self):
        return 0 < self.at <= len(self.seen)

    @contextmanager
    def operation(self, name):
        if self.kill and self.has_struck:
            raise Killed
        self.seen.append(name)
        strikes = len(self.seen) == self.at
        error = Killed() if self.kill else OSError(errno.EIO, f"{name} was made to fail")
        if strikes and not self.after:
            raise error
        try:
            yield
        finally:
            if strikes:
                raise error

    @contextmanager
    def on_disk(self):
        """Every call that changes a disk."""

        def counted(call):
            def replacement(*arguments, **options):
                with self.operation(f"{call.__name__} {arguments}"):
                    return call(*arguments, **options)

            return replacement

        def opened(file, mode="r", *arguments, real=open, **options):
            if "w" not in mode:
                return real(file, mode, *arguments, **options)
            with self.operation(f"create {file}"):
                real(file, "wb").close()
            return real(file, mode, *arguments, **options)

        with pytest.MonkeyPatch.context() as patch:
            for owner, name in (*((os, name) for name in DISK_CALLS), (on_disk, "_exchange")):
                patch.setattr(owner, name, counted(getattr(owner, name)))
            for owner in (io, builtins):
                patch.setattr(owner, "open", opened)
            yield

    @contextmanager
    def on_s3(self, kinds):
        """Every request whose name starts with one of `kinds`."""
        from s3fs import S3FileSystem

        async def request(store, method, *arguments, real=S3FileSystem._call_s3, **options):
            if not method.startswith(kinds):
                return await real(store, method, *arguments, **options)
            with self.operation(
                f"{method} {options.get('Key') or options.get('Delete') or options.get('Prefix')}"
            ):
                return await real(store, method, *arguments, **options)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(S3FileSystem, "_call_s3", request)
            for size in ("gather_batch_size", "nofiles_gather_batch_size"):  # one at a time, in one order
                patch.setitem(fsspec.config.conf, size, 1)
            yield


def sabotage(how, pattern, count):
    def hook(event, arguments):
        nonlocal count
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        changes = how == "kill" and event in (
            "os.rename",
            "os.link",
            "os.remove",
            "os.rmdir",
            "ctypes.dlopen",
        )
        if (writes or changes) and re.search(pattern, str(arguments[:2])):
            count -= 1
            if count <= 0 and how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if count <= 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(hook)


if __name__ == "__main__":
    from flows.cli import main

    sabotage(sys.argv.pop(1), sys.argv.pop(1), int(sys.argv.pop(1)))
    main()
