"""The rows that are measured on whole commands."""

from pathlib import Path

import pandas as pd

from grids.space.grid import ARGENTINA, Grid
from grids.space.regions import find_region
from grids.weather.synthetic import synthetic_years
from tests.benchmark.timing import Command, in_turns, measured
from tests.support.command import write_config

LAST_DAY = "2024-12-31"
SIZES = ((0.5, 5), (0.5, 50), (0.33, 10), (0.1, 10))  # degrees and years
PACKING = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767}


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


def run(folder: Path, step, years, horizon=90, turn_seconds=3):
    (own := folder / f"run-{step}-{years}-{horizon}").mkdir()
    config = write_config(
        own, region="argentina", compute={"cache_gb": 0}, forecast={"members": 10, "horizon": horizon}
    )
    given = ["--weather", folder / f"weather-{step}-{years}", "--config", config, "--out", own / "out"]
    return Command(["run", "--no-prefect", *given], turn_seconds=turn_seconds)


def scaling_row(what, small, large):
    times, memory = large.seconds / small.seconds, large.gigabytes / small.gigabytes
    return (
        f"ten times the {what}",
        "11 times the time, twice the memory",
        f"{times:.1f} times, {memory:.2f} times",
        times <= 11 and memory <= 2,
    )


def run_rows(folder):
    in_turns(run(folder, *SIZES[0], horizon=1))  # compiles
    few_years, many_years = in_turns(run(folder, *SIZES[0], turn_seconds=1), run(folder, *SIZES[1]))
    few_cells, national, without_outlook = in_turns(
        run(folder, *SIZES[2], turn_seconds=0.5), run(folder, *SIZES[3]), run(folder, *SIZES[3], horizon=0)
    )
    cells = [find_region("argentina").mask(Grid.with_step(step, ARGENTINA)).sum() for step in (0.33, 0.1)]
    yield scaling_row(f"cells ({cells[0]:,} to {cells[1]:,})", few_cells, national)
    yield scaling_row("years (5 to 50, at 0.5°)", few_years, many_years)
    yield ("national run, peak memory", "under 3 GB", f"{national.gigabytes:.2f} GB", national.gigabytes < 3)
    yield "national run, time", "120 s", f"{national.seconds:.0f} s", national.seconds <= 120
    reporting = measured("report", folder / "run-0.1-10-90" / "out" / LAST_DAY, "--out", folder / "again")
    writing = reporting.steps["Writing"]
    yield "the same, reporting", "under 30 s", f"{writing:.0f} s", writing < 30
    added = national.seconds / without_outlook.seconds - 1
    yield "the same, added by the 90-day outlook", "under 50%", f"{added:.0%}", added < 0.5
    helping = min(measured("--help").seconds for _ in range(5))
    yield "`regionalsim --help`", "under 0.5 s", f"{helping:.2f} s", helping < 0.5


def make_weather(folder):
    for size in SIZES:
        weather_files(folder, *size)
