"""A process that turns pickled sketches into PNG files, and the parent's handle on it.

Matplotlib holds the GIL while it draws, so a thread could not use a second core. The process imports little
besides Matplotlib, and knows nothing of models or issues. It ends when its input closes, so it cannot
outlive its parent.
"""

import atexit
import gc
import os
import pickle
import struct
import subprocess
import sys
from contextlib import suppress
from typing import IO

from flows.report.figures.drawing import Sketch

LENGTH = struct.Struct(">Q")
# Ctrl-C is for the parent to handle, even while the worker is loading.
PROGRAM = f"""
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from {__name__} import serve
serve()
"""


def _send(pipe: IO[bytes], message: bytes) -> None:
    """Write the message to the pipe, after its length."""
    pipe.write(LENGTH.pack(len(message)) + message)
    pipe.flush()


def _read_exactly(pipe: IO[bytes], length: int) -> bytes:
    """Return `length` bytes from the pipe, or raise `EOFError` if it closes first."""
    data = pipe.read(length)
    if len(data) < length:
        raise EOFError
    return data


def _receive(pipe: IO[bytes]) -> bytes:
    """Return the next message that `_send` wrote to the pipe."""
    (length,) = LENGTH.unpack(_read_exactly(pipe, LENGTH.size))
    return _read_exactly(pipe, length)


class DrawWorker:
    """A running worker. Use it from one thread at a time."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        )
        atexit.register(self.stop)

    def draw(self, pickled_sketch: bytes) -> bytes:
        """Return the PNG file. Raise `OSError` or `EOFError` if the process has ended."""
        assert self.process.stdin
        assert self.process.stdout
        _send(self.process.stdin, pickled_sketch)
        return _receive(self.process.stdout)

    def stop(self) -> None:
        """Kill the process, and wait for it to end."""
        atexit.unregister(self.stop)
        with suppress(OSError), self.process:
            self.process.kill()


def serve() -> None:
    """Answer each sketch on standard input with its PNG file, until the parent goes."""
    gc.freeze()  # the libraries' objects are never garbage
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed can spoil an answer
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            sketch: Sketch = pickle.loads(_receive(sys.stdin.buffer))
            _send(answers, sketch.png())
            del sketch
            gc.collect()  # a figure refers to itself, and holds megabytes of pixels
