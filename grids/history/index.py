"""The record's format. docs/record.md describes it for its readers.

A record is a set of parts, each a zarr group that never changes, and an index that lists the current
ones. A run adds its new parts and then replaces the index in one step, so the record is always whole.
"""

import datetime as dt
import hashlib
import json
import re
from typing import Any, Literal, Self

import pandas as pd
from pydantic import BaseModel, ValidationError

from grids.errors import InputError
from grids.gis.zarr_arrays import ArrayLayout, as_json
from grids.space.grid import Grid

FORMAT_VERSION = 1
HISTORY, INDEX = "history.zarr", "record.json"
# The final years, the days after them, and the maps of how long the made-up start shows.
Period = Literal["final", "recent", "start"]
PART_NAME = re.compile(r"[^/]+-(final|recent|start)-[0-9a-f]{16}")
INDEX_OPENING = b'{"regionalsim_record": '
WARM_UP_DAYS = "{}_warm_up_days"


class DamagedRecordError(InputError):
    """A file of the record is missing, unreadable or does not match its checksum."""


class NewerRecordError(InputError):
    """The record has a later format than this release can read."""


class StoredArray(BaseModel):
    """The index's entry for one array: its zarr metadata and the checksums of its chunks."""

    zarray: dict[str, Any]
    attributes: dict[str, Any]
    crc32: dict[str, int]  # of each chunk's file, by name. A chunk that is not listed has no modelled cell.

    @property
    def layout(self) -> ArrayLayout:
        return ArrayLayout.from_document(self.zarray)


class RecordPart(BaseModel):
    """The index's entry for one zarr group, which holds one source's arrays for one period."""

    name: str  # of its folder; it ends in a hash of its content
    source: str  # a model, or the weather
    period: Period
    inputs: dict[str, str]  # hashes of what a final part was made from
    arrays: dict[str, StoredArray]


def _checksum(document: dict[str, Any]) -> str:
    return hashlib.sha256(as_json(document)).hexdigest()


class RecordIndex(BaseModel):
    """The contents of `record.json`: the record's grid, days and current parts."""

    attributes: dict[str, Any]
    comments: dict[str, str]  # by series
    grid: Grid
    first_day: dt.date
    last_day: dt.date
    provisional_days: int
    weather_checksums: str  # eight hexadecimal digits for each day, by which a run tells what was revised
    parts: list[RecordPart]

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first_day, self.last_day, unit="ns")

    def to_bytes(self) -> bytes:
        """Return the index as JSON, with its format version and checksum."""
        document = self.model_dump(mode="json")
        return as_json({"regionalsim_record": FORMAT_VERSION, **document, "sha256": _checksum(document)})

    @classmethod
    def from_bytes(cls, data: bytes, address: str) -> Self:
        """Return the index in `data`, or raise an error that names `address` if it is damaged or too new."""
        damaged = DamagedRecordError(f"{address} is damaged. The service's next run rebuilds it.")
        try:
            document = json.loads(data)
            version, checksum = document.pop("regionalsim_record"), document.pop("sha256", None)
            is_newer = version > FORMAT_VERSION
        except (ValueError, KeyError, TypeError, AttributeError):
            raise damaged from None
        if is_newer:
            raise NewerRecordError(
                f"{address} has format {version}; this release reads up to {FORMAT_VERSION}."
            )
        if checksum != _checksum(document):
            raise damaged
        try:
            return cls.model_validate(document)
        except ValidationError:
            raise damaged from None
