"""Read cells' weather from the record that a service publishes."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from flows.issue.metadata import RecordMetadata
from flows.issue.newest import published_root
from flows.issue.notes import SYNTHETIC, Note
from grids import open_history
from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.dataset import ATTRS


class NoWeatherError(InputError):
    """The service leaves the weather out of its record."""


class RecordWeather(NamedTuple):
    """The lazy `tas` and `pr` of a record, with its grid and its metadata."""

    data: xr.Dataset
    grid: Grid
    metadata: RecordMetadata

    @classmethod
    def open(cls, address: str) -> "RecordWeather":
        """Open a service's record, or raise `InputError` if there is none or it has no weather."""
        history = open_history(published_root(address).address)
        if "tas" not in history or "pr" not in history:
            raise NoWeatherError(
                f"The record at {address} leaves the weather out, so it cannot be run again."
            )
        metadata = RecordMetadata.from_attributes(history.attrs | {"maps": ""})
        return cls(history[["tas", "pr"]].reset_coords(drop=True), Grid.of(history), metadata)

    @property
    def notes(self) -> list[Note]:
        """The warnings about the weather itself, and the notices that its providers ask for."""
        synthetic = [SYNTHETIC] if self.metadata.synthetic else []
        notices = (Note(*notice) for notice in self.metadata.notices)
        return list(dict.fromkeys([*synthetic, *self.metadata.weather_warnings, *notices]))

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
