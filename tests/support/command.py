"""The command line, run in this process."""

import contextlib
import hashlib
import io
import signal
import sys
from typing import NamedTuple
from unittest.mock import patch

import tomli_w

from flows.cli import main
from grids.storage.scratch import CHECKPOINT


class Result(NamedTuple):
    status: int
    out: str
    err: str


def regionalsim(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["regionalsim", *map(str, arguments)]),
        patch.object(signal, "signal"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            result = Result(stop.code, out.getvalue(), err.getvalue())
    assert result.status == status, result.err
    return result


def run(*arguments, status=0):
    return regionalsim("run", "--no-prefect", *arguments, status=status)


def refusal(*arguments):
    """The one message of a user's mistake."""
    (message,) = [
        line for line in regionalsim(*arguments, status=2).err.splitlines() if line.startswith("Error")
    ]
    return message


def write_config(folder, **tables):
    (folder / "config.toml").write_text(tomli_w.dumps(tables), "utf-8")
    return folder / "config.toml"


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != ".lock")
    files = (file for file in files if not file.parent.name.startswith(CHECKPOINT))
    return {str(file.relative_to(folder)): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
