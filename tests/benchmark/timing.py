"""The time and memory of commands, each in a process of its own."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

from tests.support.real_data import ROOT


class Command(NamedTuple):
    arguments: list
    tree: Path = ROOT  # Python takes the packages from the folder that it starts in
    turn_seconds: float = 3
    program: tuple = ("-m", "flows")

    def start(self, log=subprocess.DEVNULL):
        """Start it in a process group of its own, so that its children can be paused with it."""
        unusual = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        return subprocess.Popen(
            [sys.executable, "-X", "faulthandler", *self.program, *map(str, self.arguments)],
            cwd=self.tree,
            env={key: value for key, value in os.environ.items() if key not in unusual},
            stdout=log,
            stderr=subprocess.STDOUT,
            process_group=0,
        )


class Measured(NamedTuple):
    seconds: float
    gigabytes: float  # its own peak, and that of its children
    steps: dict  # as the command reports them, so with any others' turns


class _Running:
    def __init__(self, command, stack):
        self.command, self.seconds, self.children_bytes, self.result = command, 0, 0, None
        self.log = stack.enter_context(TemporaryFile("w+"))  # noqa: SIM115
        self.process = command.start(self.log)
        os.killpg(self.process.pid, signal.SIGSTOP)
        stack.callback(self.end)

    def end(self):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)

    def take_turn(self):
        started, ended = time.perf_counter(), 0
        os.killpg(self.process.pid, signal.SIGCONT)
        while not ended and time.perf_counter() - started < self.command.turn_seconds:
            time.sleep(0.005)
            ended, status, usage = os.wait4(self.process.pid, os.WNOHANG)
        self.seconds += time.perf_counter() - started
        if not ended:
            os.killpg(self.process.pid, signal.SIGSTOP)
            with suppress(psutil.Error):
                children = psutil.Process(self.process.pid).children(recursive=True)
                self.children_bytes = max(self.children_bytes, sum(one.memory_info().rss for one in children))
            return
        self.process.returncode = status
        self.log.seek(0)
        said = self.log.read()
        assert status == 0, f"Status {os.waitstatus_to_exitcode(status)} in {self.command.tree}:\n{said}"
        steps = {
            name: float(seconds) for name, seconds in re.findall(r"(?m)^(\w+).*done in ([\d.]+) s", said)
        }
        self.result = Measured(self.seconds, (1024 * usage.ru_maxrss + self.children_bytes) / 1e9, steps)


def in_turns(*commands):
    """Each has the whole machine for its turn while the others are paused, and is timed on its own turns.

    A shared machine's speed can halve for minutes, which would spoil a ratio of runs made one after another.
    """
    with ExitStack() as stack:
        runs = [_Running(command, stack) for command in commands]
        while unfinished := [run for run in runs if run.result is None]:
            for run in unfinished:
                run.take_turn()
    return [run.result for run in runs]
