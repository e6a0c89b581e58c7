"""The rows that are measured on whole commands, each in a process of its own."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from grids.gis.zarr_store import write_store
from grids.space.grid import ARGENTINA, Grid
from grids.space.regions import find_region
from grids.weather.synthetic import synthetic_years
from tests.support.command import write_config
from tests.support.real_data import ROOT

LAST_DAY = "2024-12-31"
SIZES = ((0.5, 5), (0.5, 50), (0.33, 10), (0.1, 10))  # degrees and years
PACKING = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767}


class Measured(NamedTuple):
    seconds: float
    gigabytes: float
    steps: dict


def measured(*arguments, tree=ROOT, program=("-m", "flows")):
    """Python takes the packages from the folder that it starts in, `tree`."""
    usual = {
        key: value
        for key, value in os.environ.items()
        if key not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    }
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *program, *map(str, arguments)],
        cwd=tree,
        env=usual,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        said = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said
    steps = {name: float(seconds) for name, seconds in re.findall(r"(?m)^(\w+).*done in ([\d.]+) s", said)}
    return Measured(time.perf_counter() - started, usage.ru_maxrss / 1e6, steps)


def weather_files(folder, step, years):
    """Synthetic weather, a packed NetCDF file a year."""
    target = folder / f"weather-{step}-{years}"
    if not target.exists():
        target.mkdir(parents=True)
        days = pd.date_range(f"{2025 - years}-01-01", LAST_DAY)
        for year in synthetic_years(Grid.with_step(step, ARGENTINA), days):
            year.to_netcdf(
                target / f"{year.indexes['time'][0].year}.nc", encoding=dict.fromkeys(year, PACKING)
            )
    return target


def run(folder: Path, step, years, horizon=90):
    config = write_config(
        folder, region="argentina", compute={"cache_gb": 0}, forecast={"members": 10, "horizon": horizon}
    )
    return measured(
        "run",
        "--no-prefect",
        "--weather",
        folder / f"weather-{step}-{years}",
        "--config",
        config,
        "--out",
        folder / f"out-{step}-{years}-{horizon}",
    )


def writing_alone(folder, store):
    """Seconds to write the same store again, with nothing to compute."""
    products = xr.open_zarr(store, decode_times=False, decode_coords="all").drop_vars("spatial_ref")
    products["time"] = xr.decode_cf(products[["time"]]).time
    tile = {dim: products.pasture_l3.chunksizes[dim] for dim in ("lat", "lon")}
    products = products.load().chunk(tile)
    started = time.perf_counter()
    write_store(products, Grid.of(products), folder / "copy.zarr")
    return time.perf_counter() - started


def scaling_row(what, small, large):
    times, memory = large.seconds / small.seconds, large.gigabytes / small.gigabytes
    return (
        f"ten times the {what}",
        "11 times the time, twice the memory",
        f"{times:.1f} times, {memory:.2f} times",
        times <= 11 and memory <= 2,
    )


def run_rows(folder):
    run(folder, *SIZES[0], horizon=1)  # compiles
    few_years, many_years, few_cells, national = (run(folder, *size) for size in SIZES)
    without_outlook = run(folder, 0.1, 10, horizon=0)
    cells = [find_region("argentina").mask(Grid.with_step(step, ARGENTINA)).sum() for step in (0.33, 0.1)]
    yield scaling_row(f"cells ({cells[0]:,} to {cells[1]:,})", few_cells, national)
    yield scaling_row("years (5 to 50, at 0.5°)", few_years, many_years)
    yield ("national run, peak memory", "under 3 GB", f"{national.gigabytes:.2f} GB", national.gigabytes < 3)
    yield "national run, time", "120 s", f"{national.seconds:.0f} s", national.seconds <= 120
    files = (
        national.steps["Checking"]
        + national.steps["Writing"]
        + writing_alone(folder, folder / "out-0.1-10-90" / LAST_DAY / "risk.zarr")
    )
    yield ("the same, against reading and writing alone", "", f"{national.seconds / files:.1f} times", None)
    yield (
        "the same, reporting",
        "under 30 s",
        f"{national.steps['Writing']:.0f} s",
        national.steps["Writing"] < 30,
    )
    added = national.seconds / without_outlook.seconds - 1
    yield "the same, added by the 90-day outlook", "under 50%", f"{added:.0%}", added < 0.5
    helping = min(measured("--help").seconds for _ in range(5))
    yield "`regionalsim --help`", "under 0.5 s", f"{helping:.2f} s", helping < 0.5


def make_weather(folder):
    for size in SIZES:
        weather_files(folder, *size)
