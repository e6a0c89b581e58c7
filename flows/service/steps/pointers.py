"""Write the files that lead to the newest issue: a QGIS project, a catalogue, a page and a feed.

Each carries a checksum, so that a run can tell whether a user has edited it.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from flows.issue.metadata import PROJECT, STORE, WEB_MAP
from flows.issue.notes import LIMIT, SYNTHETIC
from flows.report.documents.site_bar import INDEX
from flows.report.web.front_page import FEED, FEED_ENTRIES, VERIFICATION, IssueEntry, atom_feed, index_page
from grids.gis.qgis import project_for_parent_folder
from grids.gis.stac import CATALOG, ITEM, catalog_json
from grids.storage.issues import ISSUE_FOLDER
from grids.storage.location import Location
from grids.storage.manifest import abbreviated_list

PAGE_START = '<!doctype html><meta charset="utf-8"><title>regionalsim</title>'
KEPT_COPY = re.compile(r"(latest|catalog|index|feed)\.edited-[0-9a-f]{8}\.\w+")
FOLDER = f"(?P<folder>{ISSUE_FOLDER.pattern})"


def _with_checksum(markup: bytes) -> bytes:
    """Return the XML or HTML with its SHA-256 appended as a comment."""
    return markup + f"<!-- sha256 {hashlib.sha256(markup).hexdigest()} -->\n".encode()


def _has_valid_checksum(data: bytes) -> bool:
    """Return whether the XML or HTML still matches the checksum at its end."""
    return data == _with_checksum(data.rpartition(b"<!-- sha256 ")[0])


def _catalog_with_checksum(document: bytes) -> bytes:
    """Return the STAC catalogue with its SHA-256 added as a property."""
    signature = {"regionalsim:sha256": hashlib.sha256(document).hexdigest()}
    return json.dumps(json.loads(document) | signature, indent=1, ensure_ascii=False).encode()


# The first release wrote no checksums, so its files are recognised by making them again.
def _is_unedited_project(data: bytes, folder: Location) -> bool:
    """Return whether the QGIS project is as a run wrote it for the issue in `folder`."""
    if _has_valid_checksum(data):
        return True
    with suppress(ParseError):
        return data == project_for_parent_folder(
            (folder / PROJECT).read() or b"", folder.path.rpartition("/")[2]
        )
    return False


def _is_unedited_page(data: bytes, folder: Location) -> bool:
    """Return whether the front page is as a run wrote it for the issue in `folder`."""
    name = folder.path.rpartition("/")[2]
    link, date = re.escape(f"{name}/{WEB_MAP}"), name.partition(".")[0]
    refresh = f'<meta http-equiv="refresh" content="0; url={link}">'
    page = f'{PAGE_START}{refresh}[^<]*<a href="{link}">{date}</a>\n'
    return _has_valid_checksum(data) or re.fullmatch(page.encode(), data) is not None


def _is_unedited_catalog(data: bytes, _folder: Location) -> bool:
    """Return whether the STAC catalogue is as a run wrote it."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        document = json.loads(data)
        folders = {link["title"]: link["href"].split("/")[1] for link in document["links"][1:]}
        unsigned = catalog_json(document["description"], folders)
        return data in (unsigned, _catalog_with_checksum(unsigned))
    return False


class _Pointer(NamedTuple):
    """A file that leads to the newest issue, and how to tell our version of it from a user's."""

    name: str
    link: str  # a pattern for how it names an issue; a file without it is not derived from ours
    is_unedited: Callable[[bytes, Location], bool]

    def write(self, root: Location, data: bytes, tell: Callable[[str], None]) -> None:
        """Write the file, unless the user has an unrelated file of that name.

        An edited one would go on showing an old issue as the newest, so it is copied and then rewritten.
        """
        file = root / self.name
        if (existing := file.read()) == data:
            return
        link = re.search(self.link, (existing or b"").decode(errors="replace"))
        if existing and not link and not _has_valid_checksum(existing):
            tell(f"{file} is left alone, and does not lead to the newest issue, because it is a user's own.")
            return
        if existing and link and not self.is_unedited(existing, root / link["folder"]):
            copy_name = self.name.replace(".", f".edited-{hashlib.sha256(existing).hexdigest()[:8]}.")
            (root / copy_name).write(existing)
            tell(f"Someone had changed {file}. Their version is now {copy_name}.")
        file.write(data)


_PROJECT = _Pointer("latest.qgs", rf"{FOLDER}/{STORE}", _is_unedited_project)
_CATALOG = _Pointer(CATALOG, rf'(?s)"id": ?"regionalsim".*?{FOLDER}/{ITEM}', _is_unedited_catalog)
_PAGE = _Pointer(INDEX, rf'(url=|"regionalsim-newest" content="\./){FOLDER}/{WEB_MAP}', _is_unedited_page)
_FEED = _Pointer(
    FEED, rf'(?s)<generator>regionalsim<.*?"\./{FOLDER}/', lambda data, _: _has_valid_checksum(data)
)


def _entry(root: Location, date: str, folder: str) -> IssueEntry:
    """Return an issue's entry for the front page, read from its STAC item."""
    return IssueEntry.from_item(date, folder, json.loads((root / folder / ITEM).read() or b""))


def _earlier_entries(root: Location, folders: dict[str, str]) -> Iterator[IssueEntry]:
    """Yield the feed's entries after the newest, going back in time."""
    for date in sorted(folders, reverse=True)[1:FEED_ENTRIES]:
        with suppress(ValueError, KeyError):  # a damaged one is left out
            yield _entry(root, date, folders[date])


def point_to_newest(root: Location, folders: dict[str, str], tell: Callable[[str], None]) -> None:
    """Make the four files in `root` lead to the newest of `folders`, which are the issues by date.

    If that issue's project or STAC item is missing or damaged, it says so through `tell` and writes nothing.
    """
    date, newest = max(folders.items())
    try:
        project = project_for_parent_folder((root / newest / PROJECT).read() or b"", newest)
        entry = _entry(root, date, newest)
        properties = entry.item["properties"]
    except (ParseError, ValueError, KeyError):  # it must not stop the next issue, which mends it
        tell(f"Nothing points to {root / newest}, because its {PROJECT} or {ITEM} is missing or damaged.")
        return
    # Issues of the first release list no warnings.
    warnings = properties.get(
        "regionalsim:warnings", [SYNTHETIC.en] if properties["regionalsim:synthetic"] else []
    )
    _PROJECT.write(root, _with_checksum(project), tell)
    _CATALOG.write(root, _catalog_with_checksum(catalog_json(" ".join([*warnings, LIMIT.en]), folders)), tell)
    _PAGE.write(root, _with_checksum(index_page(entry, folders, (root / VERIFICATION).exists())), tell)
    _FEED.write(root, _with_checksum(atom_feed([entry, *_earlier_entries(root, folders)])), tell)


def report_edited_copies(root: Location, tell: Callable[[str], None]) -> None:
    """Tell the operator of any copies of edited files that lie in `root`."""
    if copies := list(filter(KEPT_COPY.fullmatch, root.children())):
        tell(
            f"Left alone in {root}, as users' versions of files that each run rewrites: "
            f"{abbreviated_list(copies)}."
        )
