"""python -m tests.benchmark [kernels|runs|national|service|backfill|site|plans]...

It prints the tables of docs/performance.md.
"""

import multiprocessing
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmark.kernels import kernel_rows
from tests.benchmark.release import PARTS, Comparison
from tests.benchmark.runs import make_weather, run_rows


def print_rows(rows):
    for measure, target, result, met in rows:
        print(
            f"| {measure} | {target} | {result} | { {True: 'met', False: '**missed**', None: ''}[met] } |",
            flush=True,
        )


if __name__ == "__main__":
    parts = sys.argv[1:] or ["runs", *PARTS, "kernels"]
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| measure | target | result | |\n|---|---|---|---|")
    # Whole runs come first and their weather is made elsewhere, because a child's peak memory starts
    # from its parent's.
    if "runs" in parts:
        with TemporaryDirectory() as folder:
            maker = multiprocessing.Process(target=make_weather, args=(Path(folder),))
            maker.start()
            maker.join()
            print_rows(run_rows(Path(folder)))
    if compared := [part for part in PARTS if part in parts]:
        with TemporaryDirectory() as folder:
            comparison = Comparison(Path(folder))
            for part in compared:
                print_rows(getattr(comparison, part)())
    if "kernels" in parts:
        print_rows(kernel_rows())
