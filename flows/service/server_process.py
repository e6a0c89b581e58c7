"""Run Prefect's command line until standard input closes, as it does when the parent ends or is killed."""

import os
import runpy
import signal
import threading
import time

SHUTDOWN_SECONDS = 10


def _end_with_parent() -> None:
    os.read(0, 1)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(SHUTDOWN_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
