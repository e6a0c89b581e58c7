"""python -m tests.benchmark [national|service|backfill|scaling|places|history|kernels]...

It prints the tables of docs/performance.md.
"""

import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmark.release import PARTS, Comparison

VERDICTS = {True: "met", False: "**missed**", None: ""}


def print_rows(rows):
    for measure, target, result, met in rows:
        print(f"| {measure} | {target} | {result} | {VERDICTS[met]} |", flush=True)


if __name__ == "__main__":
    parts = sys.argv[1:] or [*PARTS, "kernels"]
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| measure | target | result | |\n|---|---|---|---|")
    if compared := [part for part in parts if part in PARTS]:
        with TemporaryDirectory() as folder:
            comparison = Comparison(Path(folder))
            for part in compared:
                print_rows(getattr(comparison, part)())
    if "kernels" in parts:  # last, because a child's peak memory starts from its parent's
        from tests.benchmark.kernels import kernel_rows

        print_rows(kernel_rows())
