"""What the sections of the page share: the evidence given, the weather, and the files to write."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd

from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC
from flows.service.steps.prepare import Prepared, prepare
from regionalsim.models.registry import Parameters


@dataclass(frozen=True)
class Evidence:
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


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


@dataclass
class Study:
    config: Config
    evidence: Evidence
    work: Path
    files: dict[str, bytes] = field(default_factory=dict)
    warning: str = ""  # that the weather is synthetic

    @property
    def parameters(self) -> Parameters:
        return self.config.baseline.parameters

    def picture(self, name: str, picture: bytes) -> str:
        self.files[name] = picture
        return f"![{name.removesuffix('.png').replace('_', ' ')}]({name})"

    def prepared(
        self,
        region: str | None,
        resolution: float | None = None,
        elevation: str | None = None,
        districts: Path | None = None,
    ) -> Prepared:
        weather = self.config.weather.model_copy(update={"elevation": elevation, "forecast": None})
        config = self.config.model_copy(
            update={"region": region, "resolution": resolution, "weather": weather}
        )
        date = pd.Timestamp(self.evidence.date) if self.evidence.date else None
        prepared = prepare(config, date, None, Path(mkdtemp(dir=self.work)), districts)
        self.warning = SYNTHETIC.en if SYNTHETIC in prepared.notes else ""
        return prepared
