"""The journal of a change to one date's issue.

It is written before the change, so that a later run knows what it may remove.
"""

import json
from dataclasses import dataclass
from typing import Self

from grids.storage.location import Location
from grids.storage.manifest import Versions
from grids.storage.scratch import folders_made_for, new_folder

RECORD = "record.json"


@dataclass(frozen=True)
class IssueChange:
    """A replacement or removal of one date's issue that has been journalled and may be unfinished."""

    root: Location
    folder: Location  # its own, with the record
    date: str
    made: Versions  # the files of the issues that come and go
    standby: str | None = None  # on object storage, the folder that is served while the date is rewritten

    @property
    def target(self) -> Location:
        return self.root / self.date

    @classmethod
    def begin(cls, root: Location, date: str, made: Versions, standby: str | None = None) -> Self:
        """Write the journal of a new change in a folder of its own, and return the change."""
        folder = new_folder(root, "change")
        (folder / RECORD).write(json.dumps({"date": date, "made": made, "standby": standby}).encode())
        return cls(root, folder, date, made, standby)

    @classmethod
    def unfinished(cls, root: Location) -> list[Self]:
        """Return the changes whose journal is still under `root`."""
        records = ((folder, (folder / RECORD).read()) for folder in folders_made_for("change", root))
        return [cls(root, folder, **json.loads(record)) for folder, record in records if record]
