"""The rows that compare whole commands with those of the first release, which is taken from git."""

import io
import json
import shutil
import subprocess
import tarfile
from functools import cached_property

import pandas as pd

from grids.space.grid import ARGENTINA, Grid
from grids.weather.synthetic import synthetic_weather
from regionalsim.core.timeline import ONE_DAY
from tests.benchmark.runs import weather_files
from tests.benchmark.timing import Command, in_turns
from tests.support.real_data import GRID_FILE, REAL_DATA, ROOT

RELEASE = "5c48e43"
FINE = "--resolution", 0.1
# Several commands in one process, as a backfill is.
IN_ONE_PROCESS = """
import json, sys
from flows.cli import main
for arguments in json.loads(sys.argv[1]):
    sys.argv = ["regionalsim", *arguments]
    try:
        main()
    except SystemExit as stop:
        assert not stop.code
"""


def faster(what, target, theirs, ours):
    gain = theirs.seconds / ours.seconds
    return (
        what,
        f"{target} times faster",
        f"{gain:.2f} ({theirs.seconds:.3g} s to {ours.seconds:.3g})",
        gain >= target,
    )


def megabytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


class Comparison:
    """Each public method gives some rows. Without the real grid they use, and name, a synthetic one."""

    def __init__(self, folder):
        self.folder, self.trees = folder, {"release": folder / "release", "now": ROOT}
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.trees["release"], filter="data")
        self.is_real = (REAL_DATA / GRID_FILE).exists()
        self.kind = "real grid" if self.is_real else "synthetic grid"
        self.last_day = pd.Timestamp("2026-06-30" if self.is_real else "2024-12-31")
        for tree in self.trees:  # compiles
            in_turns(self._issue(tree, "warm", self._grid, self.last_day, "--region", "San Luis"))

    @cached_property
    def _grid(self):
        return REAL_DATA / GRID_FILE if self.is_real else weather_files(self.folder, 0.5, 11)

    def _out(self, tree, name):
        return self.folder / f"{tree}-{name}"

    def _issue(self, tree, name, weather, date, *options):
        given = ["--weather", weather, "--date", f"{date:%F}", "--out", self._out(tree, name), *options]
        return Command(["run", "--no-prefect", *given], self.trees[tree])

    def _against_release(self, name, weather, date, turn_seconds):
        """Our turns are shorter where we should be faster, so that both span the same minutes."""
        theirs, ours = (self._issue(tree, name, weather, date, *FINE) for tree in self.trees)
        return in_turns(theirs, ours._replace(turn_seconds=turn_seconds))

    def _costs(self, name, what, *runs):
        peak = max(run.gigabytes for run in runs)
        yield f"peak memory, {what}", "under 3 GB", f"{peak:.2f} GB", peak < 3
        yield f"the cache, {what}", "", f"{megabytes(self._out('now', name) / '.work') / 1000:.1f} GB", None
        shutil.rmtree(self._out("now", name))

    def national(self):
        theirs, first = self._against_release("national", self._grid, self.last_day - ONE_DAY, 3)
        yield faster(f"a first national issue at 0.1°, with no cache, {self.kind}", 1.5, theirs, first)
        theirs, following = self._against_release("national", self._grid, self.last_day, 1)
        yield faster("the next day's", 3, theirs, following)
        before, now = (megabytes(self._out(tree, "national") / f"{self.last_day:%F}") for tree in self.trees)
        yield "its size", "half", f"{now / before:.2f} ({before:.0f} MB to {now:.0f})", now <= before / 2
        yield from self._costs("national", self.kind, first, following)

    def service(self):
        weather, what = weather_files(self.folder, 0.5, 25), "25 synthetic years and 20 members"
        date = pd.Timestamp("2024-12-31")
        (first,) = in_turns(self._issue("now", "service", weather, date - ONE_DAY, *FINE))
        theirs, following = self._against_release("service", weather, date, 0.75)
        yield faster(f"the next day's national issue at 0.1°, {what}", 4, theirs, following)
        yield from self._costs("service", what, first, following)

    def backfill(self):
        def of_tree(tree):
            given = [
                "run",
                "--no-prefect",
                "--weather",
                str(self._grid),
                "--out",
                str(self._out(tree, "weeks")),
            ]
            dates = pd.date_range(end=self.last_day, periods=12, freq="7D")
            commands = json.dumps([[*given, "--date", f"{date:%F}"] for date in dates])
            return Command([commands], self.trees[tree], program=("-c", IN_ONE_PROCESS))

        yield faster(
            f"a backfill of 12 weekly dates at 0.5°, {self.kind}", 3, *in_turns(*map(of_tree, self.trees))
        )

    def site(self):
        cell = Grid.with_step(0.5, ARGENTINA._replace(west=-61, east=-60.5, south=-33, north=-32.5))
        days = synthetic_weather(cell, pd.date_range("1975-01-01", "2024-12-31")).squeeze(drop=True)
        titles = {"tasmin": "tmin", "tasmax": "tmax", "pr": "rain"}
        table = days.to_dataframe().rename(columns=titles).rename_axis("date")
        table.to_csv(self.folder / "station.csv", float_format="%.1f")
        given = ["site", self.folder / "station.csv", "--lat", -32.75]
        tries = [in_turns(*(Command(given, tree) for tree in self.trees.values())) for _ in range(4)]
        yield faster("`site` on a 50-year station", 3, *map(min, zip(*tries, strict=True)))

    def plans(self):
        for plan in ("deworming", "vector"):
            given = ["plan", plan, "--weather", self._grid, "--region", "Córdoba", "--out"]
            runs = in_turns(
                *(Command([*given, self._out(name, "plan")], tree) for name, tree in self.trees.items())
            )
            yield faster(f"`plan {plan}` as maps of Córdoba, {self.kind}", 2, *runs)


PARTS = ("national", "service", "backfill", "site", "plans")
