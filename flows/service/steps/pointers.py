"""The files beside the issues that lead to the newest: a QGIS project, a catalogue and a page."""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import suppress
from html import escape
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from flows.issue.metadata import PROJECT, STORE, WEB_MAP
from flows.issue.notes import LIMIT, SYNTHETIC
from grids.gis.qgis import seen_from_parent
from grids.gis.stac import CATALOG, ITEM, catalog
from grids.storage.issues import ISSUE_FOLDER
from grids.storage.location import Location
from grids.storage.manifest import listed

PAGE_START = '<!doctype html><meta charset="utf-8"><title>regionalsim</title>'
KEPT_COPY = re.compile(r"(latest|catalog|index)\.edited-[0-9a-f]{8}\.\w+")
FOLDER = f"(?P<folder>{ISSUE_FOLDER.pattern})"


def _signed(markup: bytes) -> bytes:
    return markup + f"<!-- sha256 {hashlib.sha256(markup).hexdigest()} -->\n".encode()


def _is_signed(data: bytes) -> bool:
    return data == _signed(data.rpartition(b"<!-- sha256 ")[0])


def _signed_catalog(document: bytes) -> bytes:
    signature = {"regionalsim:sha256": hashlib.sha256(document).hexdigest()}
    return json.dumps(json.loads(document) | signature, indent=1, ensure_ascii=False).encode()


def _page(date: str, folder: str, notice: str) -> bytes:
    link = escape(f"{folder}/{WEB_MAP}")
    refresh = f'<meta http-equiv="refresh" content="0; url={link}">'
    return f'{PAGE_START}{refresh}{notice}<a href="{link}">{date}</a>\n'.encode()


# The first release signed nothing, so its files are known by making them again.
def _is_own_project(data: bytes, folder: Location) -> bool:
    if _is_signed(data):
        return True
    with suppress(ParseError):
        return data == seen_from_parent((folder / PROJECT).read() or b"", folder.path.rpartition("/")[2])
    return False


def _is_own_page(data: bytes, folder: Location) -> bool:
    name = folder.path.rpartition("/")[2]
    start, end = _page(name.partition(".")[0], name, "\0").split(b"\0")
    return _is_signed(data) or re.fullmatch(re.escape(start) + b"[^<]*" + re.escape(end), data) is not None


def _is_own_catalog(data: bytes, _folder: Location) -> bool:
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        document = json.loads(data)
        folders = {link["title"]: link["href"].split("/")[1] for link in document["links"][1:]}
        unsigned = catalog(document["description"], folders)
        return data in (unsigned, _signed_catalog(unsigned))
    return False


class _Pointer(NamedTuple):
    name: str
    link: str  # a pattern for how it names an issue; a file without it is not derived from ours
    is_own: Callable[[bytes, Location], bool]

    def write(self, root: Location, data: bytes, tell: Callable[[str], None]) -> None:
        """An edited one would go on showing an old issue as the newest, so it is rewritten, after a copy."""
        file = root / self.name
        if (found := file.read()) == data:
            return
        link = re.search(self.link, (found or b"").decode(errors="replace"))
        if found and not link and not _is_signed(found):
            tell(f"{file} is left alone, and does not lead to the newest issue, because it is a user's own.")
            return
        if found and link and not self.is_own(found, root / link["folder"]):
            copy = self.name.replace(".", f".edited-{hashlib.sha256(found).hexdigest()[:8]}.")
            (root / copy).write(found)
            tell(f"Someone had changed {file}. Their version is now {copy}.")
        file.write(data)


_PROJECT = _Pointer("latest.qgs", rf"{FOLDER}/{STORE}", _is_own_project)
_CATALOG = _Pointer(CATALOG, rf'(?s)"id": ?"regionalsim".*?{FOLDER}/{ITEM}', _is_own_catalog)
_PAGE = _Pointer("index.html", rf"url={FOLDER}/{WEB_MAP}", _is_own_page)


def point_to_newest(root: Location, folders: dict[str, str], tell: Callable[[str], None]) -> None:
    date, newest = max(folders.items())
    try:
        project = seen_from_parent((root / newest / PROJECT).read() or b"", newest)
        properties = json.loads((root / newest / ITEM).read() or b"")["properties"]
    except (ParseError, ValueError, KeyError):  # it must not stop the next issue, which mends it
        tell(f"Nothing points to {root / newest}, because its {PROJECT} or {ITEM} is missing or damaged.")
        return
    # Issues of the first release list no warnings.
    warnings = properties.get(
        "regionalsim:warnings", [SYNTHETIC.en] if properties["regionalsim:synthetic"] else []
    )
    _PROJECT.write(root, _signed(project), tell)
    _CATALOG.write(root, _signed_catalog(catalog(" ".join([*warnings, LIMIT.en]), folders)), tell)
    _PAGE.write(
        root, _signed(_page(date, newest, "".join(f"<p>{escape(one)}</p>" for one in warnings))), tell
    )


def tell_of_kept_copies(root: Location, tell: Callable[[str], None]) -> None:
    if copies := list(filter(KEPT_COPY.fullmatch, root.children())):
        tell(f"Left alone in {root}, as users' versions of files that each run rewrites: {listed(copies)}.")
