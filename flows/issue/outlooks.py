"""Keep the classes that each issue foresaw, in `DIR/outlooks`, to be scored after it has gone."""

import datetime as dt
import hashlib
import io
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from flows.issue.newest import PublishedIssue
from flows.issue.published import Issue, Subject
from grids.errors import InputError, as_input_error
from grids.space.grid import Array
from grids.storage.location import Location
from grids.storage.published import read_published
from regionalsim.core.statistics import classes
from regionalsim.forecast.outlook_variables import curve_name, lead_name

OUTLOOKS, INDEX = "outlooks", "outlooks.json"
FORMAT_VERSION = 1
NO_CLASS = 0


class OutlookHeader(BaseModel):
    """What an issue's outlook was made with."""

    date: dt.date
    is_backfill: bool  # first published after a later issue, and so perhaps from better weather
    synthetic: bool
    box: tuple[float, float, float, float]  # of the grid
    parameters: dict[str, Any]
    leads: dict[str, list[int]]  # by topic


def as_bytes(class_maps: Array) -> Array:
    """Return classes as single bytes, with `NO_CLASS` for NaN."""
    return np.nan_to_num(class_maps, nan=NO_CLASS).astype("u1")


def _normal_classes(issue: Issue, subject: Subject, leads: list[int]) -> Array:
    """Return the class of the normal on each lead's day, as (lead, lat, lon)."""
    if (normal := issue.curve(subject, "normal_p50")) is None:
        return np.full((len(leads), *issue.grid.shape), np.nan)
    ahead = normal[issue.today :].values
    return classes(ahead[leads], subject.risk.breaks)


@dataclass(frozen=True)
class KeptOutlook:
    """One issue's classes: by topic those of the issue date, and the outlook's and the normal's by lead."""

    header: OutlookHeader
    maps: dict[str, Array]  # under `lead_name(topic, "risk" or "normal", lead)`

    @classmethod
    def of(cls, issue: Issue, is_backfill: bool = False) -> Self:
        """Return an issue's outlook. An issue of a changed climate forecasts nothing, and has no leads."""
        maps, leads = {}, {}
        for subject in () if issue.has_changed_climate else issue.subjects:
            topic = subject.topic.prefix
            leads[topic] = issue.leads(subject)
            for lead in (0, *leads[topic]):
                name = lead_name(topic, "risk", lead)
                maps[name] = as_bytes(issue.data[name].values)  # `issue.values` would load every map
            for lead, normal in zip(leads[topic], _normal_classes(issue, subject, leads[topic]), strict=True):
                maps[lead_name(topic, "normal", lead)] = as_bytes(normal)
        header = OutlookHeader(
            date=issue.date.date(),
            is_backfill=is_backfill,
            synthetic=issue.metadata.synthetic,
            box=issue.grid.box,
            parameters=issue.metadata.parameters,
            leads=leads,
        )
        return cls(header, maps)

    @classmethod
    def of_published(cls, folder: Location) -> Self:
        """Return the outlook of the issue in a published folder, or raise `InputError`."""
        with TemporaryDirectory() as work, as_input_error(str(folder)):
            published = PublishedIssue(folder, Path(work))
            issue = published.issue
            normals = (curve_name(one.risk.series, "normal_p50") for one in issue.subjects)
            rows, columns = np.indices(issue.grid.shape).reshape(2, -1)
            published.fetch_series([name for name in normals if name in issue.data], rows, columns)
            return cls.of(issue)

    def to_bytes(self) -> bytes:
        """Return the outlook as a NumPy `.npz` file."""
        header, file = np.frombuffer(self.header.model_dump_json().encode(), "u1"), io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, header=header, **self.maps)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Return the outlook in a file that `to_bytes` wrote."""
        maps = dict(np.load(io.BytesIO(data)))
        return cls(OutlookHeader.model_validate_json(maps.pop("header").tobytes()), maps)


class OutlookStore:
    """The kept outlooks of a service. A file is named after its content, and the index lists the files."""

    def __init__(self, root: Location) -> None:
        self.folder = root / OUTLOOKS

    @cached_property
    def files(self) -> dict[str, str]:
        """The name of each issue date's file. It raises `InputError` if the index cannot be used."""
        if (data := read_published(self.folder / INDEX, fresh=True)) is None:
            return {}
        try:
            index = json.loads(data)
            version, files = index["format_version"], dict(index["files"])
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{self.folder / INDEX} is damaged. Restore it from a backup.") from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.folder} has format {version}; this release reads up to {FORMAT_VERSION}."
            )
        return files

    @staticmethod
    def _file_name(date: str, data: bytes) -> str:
        return f"{date}-{hashlib.sha256(data).hexdigest()[:16]}.npz"

    def read(self, date: str) -> KeptOutlook:
        """Return the outlook of that issue date, or raise `InputError` if its file is damaged."""
        data = read_published(file := self.folder / self.files[date])
        if data is None or self._file_name(date, data) != self.files[date]:
            raise InputError(f"{file} is missing or damaged.")
        return KeptOutlook.from_bytes(data)

    def add(self, outlook: KeptOutlook) -> None:
        """Keep an outlook, in place of any of the same date. A kill leaves the old one or the new."""
        date, data = f"{outlook.header.date}", outlook.to_bytes()
        earlier, name = self.files.get(date), self._file_name(date, data)
        (self.folder / name).write(data)
        self.files[date] = name
        index = {"format_version": FORMAT_VERSION, "files": dict(sorted(self.files.items()))}
        (self.folder / INDEX).write(json.dumps(index, indent=1).encode())
        if earlier and earlier != name and earlier.startswith(date) and "/" not in earlier:
            (self.folder / earlier).remove()


class PlaceScore(BaseModel):
    """The percentage of a place's area in which each way of foreseeing the class was right."""

    outlook: float
    persistence: float
    climatology: float | None  # None unless nearly all of the place has a normal


class TopicScores(BaseModel):
    """How a topic's outlooks at one lead turned out, in some issues."""

    lead: int
    dates: list[dt.date]  # of those issues
    places: dict[str, PlaceScore]  # by a province's code, or "" for the whole region


class RecentScores(BaseModel):
    """How the outlooks for the last month turned out. An issue keeps this for its bulletin."""

    format_version: int = FORMAT_VERSION
    topics: dict[str, TopicScores] = {}

    @classmethod
    def load(cls, file: Path) -> Self:
        """Return the scores in an issue's file, or none if it has no such file."""
        return cls.model_validate_json(file.read_bytes()) if file.exists() else cls()
