"""Damage files at random, and report whatever a reader raises besides a clear error."""

import random
import shutil
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from grids import InputError

KEPT = Path("build/fuzz")
SLOW_SECONDS = 10


def damaged(chance, data):
    """Return the bytes with a few stretches overwritten, cut out, repeated or cut off."""
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at, size = chance.randrange(len(data) + 1), chance.choice([1, 1, 2, 4, 30])
        stretch, filler = data[at : at + size], chance.choice(b'\0\xff\x7f\r\n\t ",;.-*09').to_bytes()
        data[at : at + size] = chance.choice(
            [chance.randbytes(size), filler * size, b"", stretch * 3, filler + stretch]
        )
        if chance.random() < 0.05:
            del data[at:]
    return bytes(data)


def fuzz(attempt):
    """Call `attempt(chance, folder)` for SECONDS from SEED on, and exit with 1 if any call failed unclearly.

    The files of the first failure at each line of code are kept.
    """
    seconds, seed = (int(one) for one in [*sys.argv[1:], *("600", "0")[len(sys.argv) - 1 :]])
    warnings.simplefilter("error", RuntimeWarning)  # such as an overflow
    outcomes, failures, end = Counter(), set(), time.monotonic() + seconds
    while (started := time.monotonic()) < end:
        with TemporaryDirectory() as folder:
            try:
                attempt(random.Random(seed), Path(folder))
                assert time.monotonic() - started < SLOW_SECONDS, "it is too slow"
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
            except Exception as error:
                outcomes["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                last = [one for one in frames if "site-packages" not in one.filename][-1]
                if (place := f"{last.filename}:{last.lineno}") not in failures:
                    failures.add(place)
                    kept = shutil.copytree(folder, KEPT / str(seed), dirs_exist_ok=True)
                    print(f"{kept}: {place}: {error!r:.200}", flush=True)
        seed += 1
    print(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.items()))
    sys.exit(bool(failures))
