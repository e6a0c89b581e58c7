"""Open an issue that a service publishes, in a folder, on object storage or on a web server."""

import hashlib
import json
import re
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.metadata import BENEFITS_GROUP, OUTLINES_FILE, STORE
from flows.issue.published import Issue
from grids.errors import InputError, as_input_error
from grids.gis.stac import CATALOG
from grids.space.grid import Array
from grids.storage.location import Location
from grids.storage.manifest import MANIFEST
from grids.storage.published import read_published

DOWNLOADS_AT_ONCE = 8


def published_root(address: str) -> Location:
    """Return the folder that a service publishes in, given it or the address of its front page."""
    return Location(address.removesuffix("index.html").rstrip("/") or "/")


def issue_folders(root: Location) -> dict[str, Location]:
    """Return the folder of each issue in the catalogue, by date, or raise `InputError` if there is none."""
    with suppress(ValueError, LookupError, TypeError):
        links = json.loads(read_published(root / CATALOG, fresh=True) or b"")["links"]
        if folders := {
            one["title"]: root / one["href"].split("/")[1] for one in links if one["rel"] == "item"
        }:
            return folders
    raise InputError(f"{root} has no {CATALOG} that lists issues. Give the folder that holds the dated ones.")


class PublishedIssue:
    """An issue. If it is remote, its maps are copied into `work`, and its series on request."""

    def __init__(self, folder: Location, work: Path) -> None:
        self._remote = folder
        self._folder, self._checksums = self._remote.local or work, dict[str, str]()
        if not self._remote.local:
            self._checksums = self._list_files()
            self._download(lambda name: name == OUTLINES_FILE or name.startswith(f"{STORE}/."))
            # An array with one chunk is a map or an axis.
            self._download(lambda name: bool(re.fullmatch(rf"{STORE}/[^/]+/0(\.0)?", name)))
        elif (self._folder / MANIFEST).exists():
            self._require_whole_store()
        self.issue = Issue(self._folder / STORE)

    @classmethod
    def newest(cls, root: Location, work: Path) -> Self:
        """Return the newest issue that is published in `root`."""
        folders = issue_folders(root)
        return cls(folders[max(folders)], work)

    def _list_files(self) -> dict[str, str]:
        """Return the SHA-256 of each of the issue's files, by name."""
        if (listing := read_published(self._remote / MANIFEST, fresh=True)) is None:
            raise InputError(f"{self._remote} has no {MANIFEST}, so it was made by too early a release.")
        with as_input_error(str(self._remote / MANIFEST)):
            checksums = json.loads(listing)["sha256"]
        return {name: digest for name, digest in checksums.items() if ".." not in name}

    def _require_whole_store(self) -> None:
        """Raise `InputError` if a local store has lost a file, whose values would read as missing."""
        for name in self._list_files():
            if name.startswith(f"{STORE}/") and not (self._folder / name).exists():
                raise InputError(
                    f"{self._folder / name} is missing. Copy the whole issue, or run its date again."
                )

    def _download(self, is_wanted: Callable[[str], bool]) -> None:
        """Copy the wanted files of a remote issue, and check each against the issue's list."""

        def copy(name: str) -> None:
            """Download one file, or raise `InputError` if it is not as listed."""
            data = read_published(self._remote / name, fresh=True)
            if data is None or hashlib.sha256(data).hexdigest() != self._checksums[name]:
                raise InputError(
                    f"{self._remote / name} is missing or damaged. If the issue has just been replaced, try "
                    "again. The server must also allow files whose names start with a dot."
                )
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(data)

        names = [name for name in self._checksums if is_wanted(name) and not (self._folder / name).exists()]
        with ThreadPoolExecutor(DOWNLOADS_AT_ONCE) as pool:
            list(pool.map(copy, names))

    def fetch_series(self, names: Collection[str], rows: Array, columns: Array) -> None:
        """Make the named series readable in those cells. In any others they may read as missing."""
        wanted = {f"{STORE}/{name}/.zarray" for name in names}
        for name in names:
            length, height, width = self.issue.data[name].encoding["chunks"]
            tiles = set(zip((rows // height).tolist(), (columns // width).tolist(), strict=True))
            periods = range(-(-len(self.issue.days) // length))
            wanted |= {
                f"{STORE}/{name}/{period}.{row}.{column}" for period in periods for row, column in tiles
            }
        self._download(wanted.__contains__)

    def fetch_benefits(self) -> None:
        """Make `Issue.benefit_maps` readable."""
        self._download(lambda name: name.startswith(STORE) and BENEFITS_GROUP.format("") + "/" in name)

    def districts(self) -> Districts:
        """Return the districts that the issue was published with, if any."""
        self._download(lambda name: name == DISTRICTS_FILE)
        file = self._folder / DISTRICTS_FILE
        return Districts.load(file if file.exists() else None)
