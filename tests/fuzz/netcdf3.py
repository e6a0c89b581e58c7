"""Fuzz the reading of classic NetCDF files: `python -m tests.fuzz.netcdf3 [SECONDS] [SEED]`.

A damaged file may be read, or refused with an `InputError` that names it. Anything else is a finding, and
the file is kept. Every file goes through our parser of the header, and one in 20 through `open_weather`.
"""

import faulthandler
import gc
import random
import re
import resource
import sys
import tempfile
import time
import warnings
from collections import Counter
from itertools import count, product
from pathlib import Path

import xarray as xr

from grids import InputError, open_weather
from grids.errors import as_input_error
from grids.weather.reading.netcdf3 import check_not_truncated
from tests.support.forms import cube

LAYOUTS = ("NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA")
NUMBERS = (0, 1, 2, 5, 7, 10, 11, 12, 255, 2**16, 2**24, 2**31 - 1, 2**31, 2**32 - 1, 2**63, 2**64 - 1)
CLEAR_ERROR = re.compile(r"\d+\.nc (is truncated: .{,90}|cannot be read; .*header is (cut short|not valid))")
HEADER_BYTES, MAX_MEMORY, MAX_SECONDS, OPENED_EVERY = 900, 4 * 2**30, 20, 20


def sound_files(folder):
    weather = xr.Dataset({"tas": cube(18, "degC"), "pr": cube(2, "mm").astype("i2")}, attrs={"title": "x"})
    for layout, unlimited in product(LAYOUTS, ([], ["time"])):
        weather.to_netcdf(folder / "sound.nc", format=layout, unlimited_dims=unlimited, engine="netcdf4")
        yield (folder / "sound.nc").read_bytes()


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 5))):
        at, size = chance.randrange(4, HEADER_BYTES), chance.choice((4, 8))
        word = at // 4 * 4
        match chance.randrange(6):
            case 0:
                data[at : at + 1] = chance.randbytes(1)
            case 1 | 2:
                data[word : word + size] = (chance.choice(NUMBERS) % 256**size).to_bytes(size)
            case 3:
                del data[word : word + size]
            case 4:
                data[word:word] = data[word : word + size] * chance.choice((1, 10, 5000))
            case 5:
                del data[chance.randrange(4, len(data) + 1) :]
    return data


def outcome(path, is_opened):
    try:
        with as_input_error(path.name):
            check_not_truncated(path)
    except InputError as error:
        if not CLEAR_ERROR.fullmatch(str(error)):
            raise
        return "refused by the parser"
    if not is_opened:
        return "passed by the parser"
    try:
        open_weather(path)
    except InputError:
        return "refused when opened"
    finally:
        gc.collect()  # closes the file
    return "read"


def main(seconds=600, seed=0):
    warnings.simplefilter("ignore")
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    folder, chance = Path(tempfile.mkdtemp(prefix="fuzz-netcdf3-")), random.Random(seed)
    print(f"The file being tried, and any findings, are in {folder}.", flush=True)
    sound, outcomes, end = list(sound_files(folder)), Counter(), time.monotonic() + seconds
    gc.freeze()
    for number in count():
        if time.monotonic() > end:
            break
        path = folder / f"{number}.nc"
        path.write_bytes(damaged(chance.choice(sound), chance))
        faulthandler.dump_traceback_later(MAX_SECONDS, exit=True)
        try:
            outcomes[outcome(path, number % OPENED_EVERY == 0)] += 1
            path.unlink()
        except Exception as error:
            outcomes["findings"] += 1
            print(f"{path.name}: {error!r:.200}", flush=True)
    print(dict(outcomes))
    return bool(outcomes["findings"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
