"""Everything in an issue's folder besides `risk.zarr`, made from it."""

import shutil
from pathlib import Path

from flows.config.settings import Report
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.published import Issue
from flows.report.bulletin import TITLE, Bulletin
from flows.report.gis import write_geotiffs, write_project, write_stac_item
from flows.report.html import page
from flows.report.map_figures import MapPainter
from flows.report.pdf import as_pdf
from flows.report.summary import places_of, summarise
from flows.report.tables import Tables
from flows.report.web_map import web_map
from flows.service.steps.publish import PROJECT, WEB_MAP
from flows.service.steps.run_models import STORE
from flows.words import Words
from grids.names import plain
from grids.storage.location import Location


def write_reports(report: Report, folder: Path, districts_file: Path | None) -> None:
    for earlier in folder.iterdir():  # of an attempt that failed
        if earlier.name != STORE:
            Location(str(earlier)).remove()
    issue, words, districts = (Issue(folder / STORE), Words(report.language), Districts.load(districts_file))
    issue.notes += districts.notes
    if districts_file:
        shutil.copyfile(districts_file, folder / DISTRICTS_FILE)
    places = places_of(issue, districts.table)
    summaries = summarise(issue, places)

    for subject in issue.subjects:
        (folder / f"{subject.name}.png").write_bytes(MapPainter(issue, words).poster(subject))
    Tables(issue, summaries, words).write(places, folder)
    for province in (None, *report.provinces):
        document = Bulletin(issue, summaries, places, words, province).document()
        stem = "_".join(["bulletin", *plain(province or "").split()])
        (folder / f"{stem}.pdf").write_bytes(as_pdf(document))
        (folder / f"{stem}.html").write_bytes(page("bulletin.html", document=document))
    (folder / WEB_MAP).write_bytes(web_map(issue, summaries, places, words))
    write_geotiffs(issue, words, folder / "geotiff")
    write_project(issue, STORE, words(TITLE), places["level"].unique()[1:], words, folder / PROJECT)
    write_stac_item(issue, words(TITLE), words, folder)
