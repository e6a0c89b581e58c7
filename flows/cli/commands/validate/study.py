"""Hold what the sections of the validation page share: the options, the weather, the files to write."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, cell_at
from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC
from flows.service.steps.prepare import PreparedRun, prepare
from grids.errors import InputError
from regionalsim.models.registry import Parameters


@dataclass(frozen=True)
class ValidationOptions:
    """The options of `validate` that are not configuration keys, chiefly its files of observations."""

    station: str | None
    lat: float
    tandil: str | None
    general_pico: str | None
    records: Path | None
    found_column: str | None
    elevation: str | None
    resolution: float
    date: dt.datetime | None
    sensitivity: bool


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return the header and rows as a Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def weather_at(prepared: PreparedRun, lat: float, lon: float) -> xr.Dataset:
    """Return the daily weather of the cell that holds a point, or raise `InputError` if it has none."""
    cell = cell_at(prepared.weather.grid, SiteRequest("", lat, lon))
    weather = prepared.weather.open().sel(lat=cell.north, lon=cell.west, method="nearest").compute()
    if weather["tas"].isnull().any():
        raise InputError("The region has no weather there.")
    return weather


@dataclass
class Study:
    """One run of `validate`: its inputs, and the files that its sections have made so far."""

    config: Config
    options: ValidationOptions
    work: Path
    files: dict[str, bytes] = field(default_factory=dict)
    synthetic_warning: str = ""  # that the weather is synthetic

    @property
    def parameters(self) -> Parameters:
        return self.config.baseline.parameters

    def add_picture(self, name: str, picture: bytes) -> str:
        """Keep the PNG file to be written, and return the Markdown that shows it."""
        self.files[name] = picture
        return f"![{name.removesuffix('.png').replace('_', ' ')}]({name})"

    def prepare_weather(
        self,
        region: str | None,
        resolution: float | None = None,
        elevation: str | None = None,
        districts: Path | None = None,
    ) -> PreparedRun:
        """Prepare the weather for a region and a resolution in degrees, and note if it is synthetic."""
        weather = self.config.weather.model_copy(update={"elevation": elevation, "forecast": None})
        config = self.config.model_copy(
            update={"region": region, "resolution": resolution, "weather": weather}
        )
        date = pd.Timestamp(self.options.date) if self.options.date else None
        prepared = prepare(config, date, None, Path(mkdtemp(dir=self.work)), districts)
        self.synthetic_warning = SYNTHETIC.en if SYNTHETIC in prepared.notes else ""
        return prepared
