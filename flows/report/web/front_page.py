"""Make `index.html` and its Atom feed from what each issue's STAC item says of it."""

import datetime as dt
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from flows.issue.metadata import WEB_MAP
from flows.report.documents.html import render_template
from grids.gis.style import xml_text
from regionalsim.core.words import Language, Words, text

INDEX, FEED, LOGO = "index.html", "feed.xml", "logo.png"
SUMMARY = "regionalsim:summary"
FEED_ENTRIES = 30
# How the sentence began that followed the warnings in an item's description.
FIRST_RELEASE_LIMIT = {"en": "The maps show", "es": "Los mapas muestran"}
FILES = {
    WEB_MAP: text("front.map"),
    "bulletin.pdf": text("front.pdf"),
    "bulletin.html": text("front.html"),
    "bulletin.docx": text("front.docx"),
    "tables.xlsx": text("front.tables"),
}


class Summary(BaseModel):
    """An issue in a few lines of plain text."""

    language: Language
    title: str
    subtitle: str = ""
    agency: str = ""
    contact: str = ""
    warnings: list[str] = []
    headlines: list[tuple[str, str, str]] = []
    remarks: list[str] = []  # on the headlines
    actions: list[tuple[str, str]] = []
    limit: str
    maps: dict[str, str] = {}  # titles by file
    provinces: dict[str, str] = {}  # names by the file of their bulletin

    @classmethod
    def from_item(cls, item: Mapping[str, Any]) -> Self:
        """Return the summary in a STAC item. One of the first release has only a title, warnings and maps."""
        properties = item["properties"]
        if SUMMARY in properties:
            return cls.model_validate(properties[SUMMARY])
        description = properties["description"]
        language: Language = "en" if FIRST_RELEASE_LIMIT["en"] in description else "es"
        warnings, *limit = description.partition(FIRST_RELEASE_LIMIT[language])
        return cls(
            language=language,
            title=properties["title"],
            warnings=[warnings.strip()] if warnings else [],
            limit="".join(limit),
            maps={name: asset["title"] for name, asset in item["assets"].items() if name.endswith(".png")},
        )


class IssueEntry(NamedTuple):
    """One published issue, as the front page and the feed list it."""

    date: str
    folder: str
    item: Mapping[str, Any]
    summary: Summary

    @classmethod
    def from_item(cls, date: str, folder: str, item: Mapping[str, Any]) -> Self:
        return cls(date, folder, item, Summary.from_item(item))


def index_page(newest: IssueEntry, folders: Mapping[str, str]) -> bytes:
    """Return the front page: the newest issue's summary, and links to `folders`, the issues by date."""
    summary, assets = newest.summary, newest.item["assets"]
    words = Words(summary.language)
    months: dict[str, list[tuple[int, str, str]]] = {}
    for date in sorted(folders.keys() - {newest.date}, reverse=True):
        day = dt.date.fromisoformat(date)
        month = words("front.month", month=words.month(day.month), year=str(day.year))
        months.setdefault(month, []).insert(0, (day.day, words.date(day), folders[date]))
    return render_template(
        "flows.report.web",
        "index.html",
        summary=summary,
        folder=newest.folder,
        web_map=WEB_MAP,
        logo=f"{newest.folder}/{LOGO}" if LOGO in assets else None,
        files={name: words(title) for name, title in FILES.items() if name in assets},
        months=months,
        feed=FEED,
        labels={
            "what_to_do": words("bulletin.heading.what_to_do"),
            "provinces": words("bulletin.heading.by_province"),
            "earlier": words("front.earlier"),
            "feed": words("front.feed"),
        },
    )


def atom_feed(entries: list[IssueEntry]) -> bytes:
    """Return the Atom feed of the entries, which come newest first.

    Its links are relative, since the address where it will be served is not known.
    """
    # The same for as long as the publisher is, so that readers do not take old entries for new.
    identity = uuid.uuid5(uuid.NAMESPACE_URL, f"regionalsim/{entries[0].summary.agency}")
    written = render_template(
        "flows.report.web",
        "feed.xml",
        identity=identity.urn,
        feed=FEED,
        index=INDEX,
        entries=[
            (entry.date, entry.folder, uuid.uuid5(identity, entry.date).urn, entry.summary)
            for entry in entries
        ],
    )
    return xml_text(written.decode()).encode()
