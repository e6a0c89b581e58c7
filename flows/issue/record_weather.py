"""Read cells' weather from the record that a service publishes."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from flows.issue.metadata import Metadata
from flows.issue.newest import published_root
from flows.issue.notes import Note
from grids import open_history
from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.dataset import ATTRS
from regionalsim.core.words import text


class NoWeatherError(InputError):
    """The service leaves the weather out of its record."""


class RecordWeather(NamedTuple):
    """The lazy `tas` and `pr` of a record, with its grid and its metadata."""

    data: xr.Dataset
    grid: Grid
    metadata: Metadata

    @classmethod
    def open(cls, address: str) -> "RecordWeather":
        """Open a service's record, or raise `InputError` if there is none or it has no weather."""
        history = open_history(published_root(address).address)
        if "tas" not in history or "pr" not in history:
            raise NoWeatherError(
                f"The record at {address} leaves the weather out, so it cannot be run again."
            )
        metadata = Metadata.from_attributes(history.attrs | {"maps": ""})
        return cls(history[["tas", "pr"]].reset_coords(drop=True), Grid.of(history), metadata)

    @property
    def notes(self) -> list[Note]:
        """The notes about the weather itself, and not about the service's own parameters or spin-up."""
        of_the_service = (
            text("note.departures", changes=""),
            text("note.spin_up", first=""),
            text("note.climate_scenario", offset="", factor=""),
        )
        openings = tuple(" ".join(one.en.split()[:3]) for one in of_the_service)
        kept = (one for one in self.metadata.notes if one.warning and not one.en.startswith(openings))
        return [*kept, *(Note(*notice) for notice in self.metadata.notices)]

    def in_cells(self, rows: Array, columns: Array) -> list[xr.Dataset]:
        """Return the weather of each of those cells, with its latitude. It is NaN in an unmodelled cell."""
        cells = self.data.isel(lat=xr.DataArray(rows, dims="cell"), lon=xr.DataArray(columns, dims="cell"))
        arrays = {name: one.transpose("cell", "time").values for name, one in cells.compute().items()}
        return [
            xr.Dataset(
                {
                    name: ("time", np.ascontiguousarray(one[cell]), ATTRS[str(name)])
                    for name, one in arrays.items()
                },
                {"time": self.data.indexes["time"], "lat": self.grid.lat[row]},
            )
            for cell, row in enumerate(rows)
        ]
