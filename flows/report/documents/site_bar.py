"""Describe the bar that joins the site's pages. It also tells a reader when an issue is not current."""

import datetime as dt
from collections.abc import Collection
from typing import Any

from flows.issue.metadata import WEB_MAP
from regionalsim.core.words import Words, text

INDEX, BULLETIN, DOWNLOADS = "index.html", "bulletin.html", "downloads.html"
ISSUE_PAGES = {WEB_MAP: text("site.map"), BULLETIN: text("site.bulletin"), DOWNLOADS: text("site.downloads")}
STALE_DAYS = 14  # an issue's age at which its pages warn, if the site cannot tell them more


def site_bar(
    words: Words, date: dt.date, page: str, folder: str = "", files: Collection[str] = ISSUE_PAGES
) -> dict[str, Any]:
    """Return what `bar.html` needs on the named page of the issue of `date`.

    The front page gives the `folder` of its issue, and that issue's `files`.
    """
    root, prefix = ("", f"{folder}/") if folder else ("../", "")
    links = {root + INDEX: words("site.home")}
    links |= {prefix + name: words(title) for name, title in ISSUE_PAGES.items() if name in files}
    return {
        "title": words("site.bar"),
        "links": links,
        "page": page,
        "freshness": {
            "root": root,
            "date": date.isoformat(),
            "staleDays": STALE_DAYS,
            "samePage": page if page in ISSUE_PAGES else "",
            "superseded": words("site.superseded", date=date),
            "newest": words("site.newest"),
            "overdue": words("site.overdue", date=date),
            "stale": words("site.stale", date=date, days=STALE_DAYS),
            "lookForNewer": words("site.look_for_newer"),
        },
    }
