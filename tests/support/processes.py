"""Servers and commands that tests start, on loopback, and stop by their own process id."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

from tests.support.real_data import ROOT

COMMAND = [sys.executable, "-m", "flows"]
# Like the installed script, this imports nothing from the working folder; `python -m flows` would.
SCRIPT = [sys.executable, "-Pc", f"import sys; sys.path.insert(0, {str(ROOT)!r}); import flows.__main__"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds, what):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{what} did not happen"
        time.sleep(0.2)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def finished(*command, cwd=ROOT, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=600, cwd=cwd, **options
    )


@contextmanager
def running(*command, cwd=ROOT, **options):
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, start_new_session=True, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(45)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # its own group, with any children
        process.wait()
