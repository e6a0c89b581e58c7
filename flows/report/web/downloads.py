"""List an issue's files for its readers. A file is found by its kind, so a new one needs no entry here."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from flows.issue.published import Issue
from flows.report.documents.html import render_template
from flows.report.documents.site_bar import DOWNLOADS, site_bar
from flows.report.web.summary import LOGO, Summary
from regionalsim.core.words import Words, text

BULLETINS, TABLES, PICTURES, GIS = (
    text("downloads.bulletins"),
    text("downloads.tables"),
    text("downloads.pictures"),
    text("downloads.gis"),
)
# Each suffix's group, and the name of its format.
KINDS = {
    ".html": (BULLETINS, "Web"),
    ".pdf": (BULLETINS, "PDF"),
    ".docx": (BULLETINS, "Word"),
    ".xlsx": (TABLES, "Excel"),
    ".csv": (TABLES, "CSV"),
    ".txt": (TABLES, "TXT"),
    ".png": (PICTURES, "PNG"),
    ".gpkg": (GIS, "GeoPackage"),
    ".tif": (GIS, "GeoTIFF"),
    ".qml": (GIS, "QML"),
    ".msk": (GIS, "MSK"),
    ".nc": (GIS, "NetCDF"),
}
OPENED_IN_BROWSER = (".html", ".pdf", ".png")
# By stem. Any other file goes by its map's title, or else by its name.
TITLES = {
    "bulletin": text("downloads.bulletin"),
    "tables": text("downloads.all_tables"),
    "districts": text("downloads.districts"),
    "provinces": text("downloads.provinces"),
    "region": text("downloads.region"),
    "scenarios": text("downloads.scenarios"),
    "zones": text("downloads.zones"),
    "tables-fields": text("downloads.fields"),
    "tables-notice": text("downloads.notice"),
    "tables-short-names": text("downloads.short_names"),
    "borders": text("downloads.borders"),
}


class Download(NamedTuple):
    """A file's name in the issue, its format, and the dated name under which a browser saves it, if any."""

    file: str
    format: str
    saved_as: str


def downloads(titles: Mapping[str, str], date: str, summary: Summary) -> dict[str, dict[str, list[Download]]]:
    """Return the files by group and then by title, given the title of each file, which may be its name."""
    words = Words(summary.language)
    known = {stem: words(title) for stem, title in TITLES.items()}
    known |= {PurePosixPath(file).stem: province for file, province in summary.provinces.items()}
    groups: dict[str, dict[str, list[Download]]] = {}
    for suffix, (group, format_name) in KINDS.items():
        for file in (PurePosixPath(name) for name in sorted(titles) if name.endswith(suffix)):
            if file.name == LOGO or (suffix == ".html" and str(file.with_suffix(".pdf")) not in titles):
                continue
            saved_as = "" if suffix in OPENED_IN_BROWSER else f"{date}_{file.name}"
            rows = groups.setdefault(words(group), {})
            title = known.get(file.stem, titles[str(file)])
            rows.setdefault(title, []).append(Download(str(file), format_name, saved_as))
    return groups


def write_downloads_page(issue: Issue, summary: Summary, folder: Path) -> None:
    """Write the page that links to every file in the issue's `folder` that is meant for readers."""
    words = Words(summary.language)
    maps = {name: words(variable.title) for name, variable in issue.variables.items()}
    files = [*folder.glob("*"), *folder.glob("*/*")]
    titles = {
        file.relative_to(folder).as_posix(): maps.get(file.name.partition(".")[0], file.name)
        for file in files
    }
    page = render_template(
        "flows.report.web",
        "downloads.html",
        **summary.heading(LOGO if LOGO in titles else None),
        bar=site_bar(words, issue.date.date(), DOWNLOADS),
        summary=summary,
        groups=downloads(titles, f"{issue.date:%F}", summary),
        folded=words(GIS),
        veil=words("downloads.veil") if any(name.endswith(".msk") for name in titles) else "",
    )
    (folder / DOWNLOADS).write_bytes(page)
