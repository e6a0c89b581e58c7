"""The time and memory of commands, each in a process of its own."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from tests.support.real_data import ROOT


class Command(NamedTuple):
    arguments: list
    tree: Path = ROOT  # Python takes the packages from the folder that it starts in
    turn_seconds: float = 3
    program: tuple = ("-m", "flows")


class Measured(NamedTuple):
    seconds: float
    gigabytes: float
    steps: dict  # as the command reports them, so with any others' turns


class _Running:
    def __init__(self, command, stack):
        unusual = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        self.command, self.seconds, self.result = command, 0, None
        self.log = stack.enter_context(TemporaryFile("w+"))  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-X", "faulthandler", *command.program, *map(str, command.arguments)],
            cwd=command.tree,
            env={key: value for key, value in os.environ.items() if key not in unusual},
            stdout=self.log,
            stderr=subprocess.STDOUT,
        )
        os.kill(self.process.pid, signal.SIGSTOP)
        stack.callback(self.process.kill)

    def take_turn(self):
        started, ended = time.perf_counter(), 0
        os.kill(self.process.pid, signal.SIGCONT)
        while not ended and time.perf_counter() - started < self.command.turn_seconds:
            time.sleep(0.005)
            ended, status, usage = os.wait4(self.process.pid, os.WNOHANG)
        self.seconds += time.perf_counter() - started
        if not ended:
            os.kill(self.process.pid, signal.SIGSTOP)
            return
        self.process.returncode = status
        self.log.seek(0)
        said = self.log.read()
        assert status == 0, f"Status {os.waitstatus_to_exitcode(status)} in {self.command.tree}:\n{said}"
        steps = {
            name: float(seconds) for name, seconds in re.findall(r"(?m)^(\w+).*done in ([\d.]+) s", said)
        }
        self.result = Measured(self.seconds, usage.ru_maxrss / 1e6, steps)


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


def measured(*arguments):
    return in_turns(Command(list(arguments), turn_seconds=float("inf")))[0]
