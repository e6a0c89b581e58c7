"""Make `index.html` and its Atom feed from what each issue's STAC item says of it."""

import datetime as dt
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from flows.issue.metadata import WEB_MAP
from flows.report.documents.html import render_template
from flows.report.documents.site_bar import INDEX, site_bar
from flows.report.web.downloads import BULLETINS, TABLES, downloads
from flows.report.web.summary import LOGO, Summary
from grids.gis.style import xml_text
from regionalsim.core.words import Words

FEED, VERIFICATION = "feed.xml", "verification.csv"
FEED_ENTRIES = 30


class IssueEntry(NamedTuple):
    """One published issue, as the front page and the feed list it."""

    date: str
    folder: str
    item: Mapping[str, Any]
    summary: Summary

    @classmethod
    def from_item(cls, date: str, folder: str, item: Mapping[str, Any]) -> Self:
        return cls(date, folder, item, Summary.from_item(item))


def index_page(newest: IssueEntry, folders: Mapping[str, str], has_verification: bool = False) -> bytes:
    """Return the front page: the newest issue's summary, and links to `folders`, the issues by date."""
    summary, assets = newest.summary, newest.item["assets"]
    words = Words(summary.language)
    months: dict[str, list[tuple[int, str, str]]] = {}
    for date in sorted(folders.keys() - {newest.date}, reverse=True):
        day = dt.date.fromisoformat(date)
        month = words("front.month", month=words.month(day.month), year=str(day.year))
        months.setdefault(month, []).insert(0, (day.day, words.date(day), folders[date]))
    titles = {summary.notice: ""} | {name: asset["title"] for name, asset in assets.items()}
    groups = downloads(titles, newest.date, summary)
    return render_template(
        "flows.report.web",
        "index.html",
        **summary.heading(f"{newest.folder}/{LOGO}" if LOGO in assets else None),
        bar=site_bar(words, dt.date.fromisoformat(newest.date), INDEX, newest.folder, assets),
        summary=summary,
        folder=newest.folder,
        web_map=WEB_MAP,
        groups={group: rows for group, rows in groups.items() if group in map(words, (BULLETINS, TABLES))},
        verification=has_verification and VERIFICATION,
        months=months,
        feed=FEED,
        labels={
            "what_to_do": words("bulletin.heading.what_to_do"),
            "find": words("front.find"),
            "verification": words("front.verification"),
            "catalogue": words("front.catalogue"),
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
