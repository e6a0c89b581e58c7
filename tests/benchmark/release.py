"""The rows that compare whole commands with those of the last release, which is taken from git."""

import datetime as dt
import io
import json
import shutil
import subprocess
import tarfile

import numpy as np
import pandas as pd

from tests.benchmark.history import history_rows
from tests.benchmark.timing import Command, in_turns
from tests.support.real_data import GRID_FILE, REAL_DATA, ROOT
from tests.support.web_server import serving

RELEASE = "30ba65a"
LAST_DAY, ONE_DAY = dt.date(2026, 6, 30), dt.timedelta(days=1)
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


def no_more_memory(what, theirs, ours):
    before, now = (max(run.gigabytes for run in runs) for runs in (theirs, ours))
    return f"peak memory, {what}", "no more", f"{before:.2f} GB to {now:.2f}", now <= before


def gigabytes(*folders):
    return sum(file.stat().st_size for one in folders for file in one.rglob("*") if file.is_file()) / 1e9


class Comparison:
    """Each public method gives some rows. Without the real grid they use, and name, a synthetic one."""

    def __init__(self, folder):
        self.folder, self.trees = folder, {"release": folder / "release", "now": ROOT}
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.trees["release"], filter="data")
        is_real = (REAL_DATA / GRID_FILE).exists()
        self.kind = "real grid" if is_real else "synthetic grid"
        self.grid = REAL_DATA / GRID_FILE if is_real else self._synthetic(11)
        compiling = self._issues("warm", self.grid, LAST_DAY, "--region", "San Luis")
        for process in [command.start() for command in compiling]:
            assert process.wait() == 0

    def _synthetic(self, years):
        """Return a folder of that many whole years, and half of the next."""
        if not (folder := self.folder / f"weather-{years}").exists():
            in_turns(Command([folder, years], program=("-m", "tests.benchmark.weather")))
        return folder

    def _out(self, tree, name):
        return self.folder / f"{tree}-{name}"

    def _issues(self, name, weather, date, *options, gain=1):
        """Return the release's command and ours, whose shorter turns make both span the same minutes."""
        given = ["run", "--no-prefect", "--weather", weather, "--date", date, *options, "--out"]
        return [
            Command([*given, self._out(tree, name)], self.trees[tree], seconds)
            for tree, seconds in (("release", 3), ("now", 3 / gain))
        ]

    def _two_days(self, name, weather, what, size_target):
        first = in_turns(*self._issues(name, weather, LAST_DAY - ONE_DAY, *FINE, gain=1.3))
        yield faster(f"a first national issue at 0.1°, {what}", 1.3, *first)
        following = in_turns(*self._issues(name, weather, LAST_DAY, *FINE, gain=2.2))
        yield faster("the next day's", 2.2, *following)
        theirs, ours = (self._out(tree, name) for tree in self.trees)
        cache, kept = gigabytes(theirs / ".work"), gigabytes(ours / ".work", ours / "history.zarr")
        checkpoint = gigabytes(ours / ".work")
        yield (
            "the record and the checkpoint, against the release's cache",
            "under a third" if size_target else "",
            f"{kept / cache:.3f} ({cache:.2f} GB to {kept:.2f}, with a checkpoint of {checkpoint:.2f})",
            kept < cache / 3 if size_target else None,
        )
        yield no_more_memory("in those two runs", *zip(first, following, strict=True))
        for folder in (theirs, ours):
            shutil.rmtree(folder)

    def national(self):
        return self._two_days("national", self.grid, self.kind, size_target=True)

    def service(self):
        return self._two_days(
            "service", self._synthetic(25), "25 synthetic years and 20 members", size_target=False
        )

    def backfill(self):
        dates = [LAST_DAY - 7 * weeks * ONE_DAY for weeks in reversed(range(12))]
        by_tree = zip(*(self._issues("weeks", self.grid, date, gain=2) for date in dates), strict=True)
        commands = (
            weeks[0]._replace(
                arguments=[json.dumps([list(map(str, one.arguments)) for one in weeks])],
                program=("-c", IN_ONE_PROCESS),
            )
            for weeks in by_tree
        )
        yield faster(f"12 weekly dates at 0.5° in one process, {self.kind}", 2, *in_turns(*commands))

    def scaling(self):
        """First issues of one province."""
        sizes = {
            "cells (0.32° to 0.1°)": [(self.grid, 0.316), (self.grid, 0.1)],
            "years (5 to 50, at 0.25°)": [(self._synthetic(5), 0.25), (self._synthetic(50), 0.25)],
        }
        for what, cases in sizes.items():
            small, large = (
                in_turns(
                    *self._issues(
                        f"{weather.name}-{step}",
                        weather,
                        LAST_DAY,
                        "--region",
                        "Córdoba",
                        "--resolution",
                        step,
                    )
                )
                for weather, step in cases
            )
            (before, now), grown = (
                large,
                [f"{a.seconds:.0f} s to {b.seconds:.0f}" for a, b in zip(small, large, strict=True)],
            )
            result = f"{grown[1]}; the release, {grown[0]}"
            yield f"ten times the {what}, Córdoba", "no slower", result, now.seconds <= before.seconds
            yield no_more_memory("in the larger run", [before], [now])

    def history(self):
        yield from history_rows(self._synthetic(25), self._out("now", "history"), LAST_DAY)

    def places(self):
        """Against a national issue at 0.1° on a loopback web server."""
        in_turns(self._issues("places", self.grid, LAST_DAY, *FINE)[1])
        random = np.random.default_rng(0)

        def listed(count, **columns):
            points = {
                "name": range(count),
                "lat": random.uniform(-37.5, -33, count),
                "lon": random.uniform(-63, -60, count),
            }
            table = pd.DataFrame(points | columns)
            table.to_csv(self.folder / f"{count}.csv", index=False)
            return table

        farms = listed(30, weaning="2026-07-01")
        with serving(self._out("now", "places")) as (address, _):

            def timed(count, *options):
                return in_turns(
                    Command(
                        [
                            "places",
                            address,
                            self.folder / f"{count}.csv",
                            "--out",
                            self.folder / "places",
                            *options,
                        ]
                    )
                )[0].seconds

            plan = ["plan", "deworming", address, "--entry", "07-01"]
            singly = sum(
                in_turns(Command([*plan, "--lat", one.lat, "--lon", one.lon]))[0].seconds
                for one in farms.itertuples()
            )
            together, (few, many) = (
                timed(30),
                (timed(len(listed(count)), "--table-only") for count in (100, 10_000)),
            )
        yield (
            "30 farms with plans and pages, against 30 runs of `plan deworming`",
            "under a third",
            f"{together / singly:.2f} ({together:.1f} s against {singly:.1f})",
            together < singly / 3,
        )
        yield (
            "the table for 10,000 points, against that for 100",
            "under twice",
            f"{many / few:.2f} ({many:.1f} s against {few:.1f})",
            many < 2 * few,
        )


PARTS = ("national", "service", "backfill", "scaling", "places", "history")
