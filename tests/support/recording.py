"""Real runs on a few cells, without their reports, for the tests of the record."""

from pathlib import Path
from unittest.mock import patch

import pandas as pd

from flows.config.loading import load_config
from flows.service import pipeline
from grids.space.grid import Box
from grids.storage.location import Location
from regionalsim.models.registry import merge_tables
from tests.support.command import write_config
from tests.support.weather import gridded_weather

# 6 by 2 cells in two tiles. All are in the cattle region, and the southern ones outside the vinchuca's.
WEATHER = gridded_weather("2018-01-01", "2024-12-31", Box(-61.5, -35, -60.5, -32))


class Service:
    def __init__(self, folder: Path, out=None, weather=WEATHER):
        folder.mkdir(exist_ok=True)
        self.folder, self.out = folder, Location(str(out or folder / "out"))
        self.record = self.out / "history.zarr"
        self.set_weather(weather)

    def set_weather(self, weather):
        self.weather = weather
        (self.folder / "weather.nc").unlink(missing_ok=True)
        weather.to_netcdf(self.folder / "weather.nc")

    def revise(self, name, day, change):
        weather = self.weather.copy(deep=True)
        weather[name].loc[day] += change
        self.set_weather(weather)

    def run(self, date, write_reports=lambda *_: None, **tables):
        """Return what the run tells the operator of the record and the checkpoint."""
        usual = {
            "out": str(self.out),
            "weather": {"paths": [str(self.folder / "weather.nc")]},
            "forecast": {"horizon": 7},
        }
        with patch.object(pipeline, "write_reports", write_reports):
            outcome = pipeline.run_issue(
                load_config(write_config(self.folder, **merge_tables(usual, tables))), pd.Timestamp(date)
            )
        return " ".join(
            one for one in outcome.notes if any(map(one.count, ("record", "history", "checkpoint")))
        )

    def files(self, name):
        names = (self.out / name).files()
        return dict(zip(names, (self.out / name).read_each(names), strict=True))

    def parts(self, period="final"):
        """Return the record's folders of that period, by source."""
        return {name.split("-")[0]: name for name in self.record.children() if f"-{period}-" in name}

    def from_nothing(self, date, **tables):
        """Return a service that has made that one run, on the same weather."""
        other = Service(self.folder / f"fresh-{len(list(self.folder.iterdir()))}", weather=self.weather)
        other.run(date, **tables)
        return other
