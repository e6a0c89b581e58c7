"""Everything in an issue's folder besides `risk.zarr`, made from it."""

import shutil
from pathlib import Path

from flows.config.settings import Report
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.metadata import OUTLINES_FILE, PROJECT, STORE, WEB_MAP
from flows.issue.published import Issue
from flows.report.bulletin import Bulletin
from flows.report.facts.table import facts_of
from flows.report.gis import write_geotiffs, write_project, write_stac_item
from flows.report.html import page
from flows.report.map_figures import MapPainter
from flows.report.pdf import as_pdf
from flows.report.tables import Tables
from flows.report.web_map import web_map
from grids.names import plain
from grids.storage.location import Location
from regionalsim.core.words import Words


def write_reports(report: Report, folder: Path, districts_file: Path | None) -> None:
    for earlier in folder.iterdir():  # of an attempt that failed
        if earlier.name not in (STORE, OUTLINES_FILE):
            Location(str(earlier)).remove()
    issue, words = Issue(folder / STORE, Districts.load(districts_file)), Words(report.language)
    if districts_file:
        shutil.copyfile(districts_file, folder / DISTRICTS_FILE)
    facts, title = facts_of(issue), words(issue.title)

    for variable in {one for subject in issue.subjects for one in (subject.risk, subject.presence) if one}:
        (folder / f"{variable.name}.png").write_bytes(MapPainter(issue, words).poster(variable))
    tables = Tables(issue, facts, words)
    tables.write(folder)
    for province in (None, *report.provinces):
        document = Bulletin(issue, facts, words, province).document()
        stem = "_".join(["bulletin", *plain(province or "").split()])
        (folder / f"{stem}.pdf").write_bytes(as_pdf(document))
        (folder / f"{stem}.html").write_bytes(page("bulletin.html", document=document))
    (folder / WEB_MAP).write_bytes(web_map(issue, facts, words, report))
    write_geotiffs(issue, words, folder / "geotiff")
    write_project(issue, STORE, title, tables.mapped_levels, words, folder / PROJECT)
    write_stac_item(issue, title, words, folder)
