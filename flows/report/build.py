"""Write everything in an issue's folder besides `risk.zarr`, from that store."""

import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path

from dask.system import CPU_COUNT

from flows.config.settings import Report
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.metadata import BESIDE_STORE, PROJECT, STORE, WEB_MAP
from flows.issue.notes import LIMIT
from flows.issue.published import Issue
from flows.report.bulletin.contents import Bulletin
from flows.report.bulletin.headlines import headlines
from flows.report.documents.agency import agency_of
from flows.report.documents.blocks import Document
from flows.report.documents.html import as_html
from flows.report.documents.pdf import as_pdf, fit_pictures_to_pages
from flows.report.documents.word import as_docx
from flows.report.facts.places import Level
from flows.report.facts.scenarios import comparisons
from flows.report.facts.topic_facts import facts_of
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.maps import MapPainter
from flows.report.gis.files import write_geotiffs, write_project, write_stac_item
from flows.report.tables.files import NOTICE, TableWriter
from flows.report.web.downloads import write_downloads_page
from flows.report.web.map_page import web_map
from flows.report.web.summary import LOGO, SUMMARY, Summary
from grids.names import normalize_name
from grids.storage.location import Location
from regionalsim.core.words import Words

MAX_CORES = 2


def _bulletin_file_stem(province: str | None) -> str:
    """Return the name, without an extension, of a province's bulletin or of the whole region's."""
    return "_".join(["bulletin", *normalize_name(province or "").split()])


def _write_bulletin(document: Document, province: str | None, folder: Path) -> None:
    """Write one bulletin as PDF, HTML and Word."""
    document, stem = fit_pictures_to_pages(document), _bulletin_file_stem(province)
    (folder / f"{stem}.pdf").write_bytes(as_pdf(document))
    (folder / f"{stem}.html").write_bytes(as_html(document, stem))
    (folder / f"{stem}.docx").write_bytes(as_docx(document))


def _summary(bulletin: Bulletin, document: Document, provinces: tuple[str, ...]) -> Summary:
    """Return the issue's summary for the front page and the feed."""
    issue, words = bulletin.issue, bulletin.words
    return Summary(
        language=words.language,
        title=issue.mark_if_synthetic(document.title, words),
        subtitle=document.subtitle,
        agency=document.agency.name,
        contact=document.agency.contact,
        warnings=issue.warnings(words),
        headlines=list(headlines(bulletin.views_in_range, words)),
        remarks=[f"{one.lead} {one.text}" for one in bulletin.coverage_notes()],
        actions=[(one.lead, one.text) for one in bulletin.actions()],
        limit=words(LIMIT),
        introduction=[words(one.introduction) for one in bulletin.species if any(one.introduction)],
        maps={f"{one.name}.png": words(one.title) for one in bulletin.front_page_maps},
        notice=NOTICE,
        provinces={f"{_bulletin_file_stem(province)}.pdf": province for province in provinces},
    )


def _write_tables_and_gis(tables: TableWriter, folder: Path) -> None:
    """Write the tables, the GeoTIFFs and the QGIS project."""
    issue, words = tables.issue, tables.words
    tables.write(folder)
    write_geotiffs(issue, words, folder / "geotiff")
    levels: list[Level] = [level for level in tables.mapped_levels if level != "zones"]
    write_project(issue, STORE, words(issue.title), levels, words, folder / PROJECT)


def _write_all(issue: Issue, report: Report, queue: DrawQueue, cores: int, folder: Path) -> None:
    """Write the pictures, tables, GIS files, web map, bulletins and STAC item."""
    # Queue each picture as early as possible and collect it late, so that the worker draws meanwhile.
    words, agency = Words(report.language), agency_of(report)
    painter = MapPainter(issue, words)
    mapped = (one for subject in issue.subjects for one in (subject.risk, subject.presence) if one)
    posters = {one.name: queue.add(painter.poster_sketch(one)) for one in dict.fromkeys(mapped)}
    facts = facts_of(issue, cores)
    compared = list(comparisons(issue, facts))
    bulletin = Bulletin(issue, facts, words, None, compared)
    document = bulletin.document(agency, report.editor_note, queue)
    # Both spend much of their time packing arrays, which releases the GIL.
    with ThreadPoolExecutor(1) as pool:
        web_page = pool.submit(web_map, issue, facts, words, report)
        if cores == 1:
            wait([web_page])
        _write_tables_and_gis(TableWriter(issue, facts, words, compared), folder)
    (folder / WEB_MAP).write_bytes(web_page.result())
    for name, png in posters.items():
        (folder / f"{name}.png").write_bytes(png())

    # Each bulletin is written after the next is queued. Queueing all at once would take too much memory.
    queued: tuple[Document, str | None] = document, None
    for province in report.provinces:
        following = Bulletin(issue, facts, words, province, compared).document(
            agency, report.editor_note, queue
        )
        _write_bulletin(*queued, folder)
        queued = following, province
    _write_bulletin(*queued, folder)

    if agency.logo:
        (folder / LOGO).write_bytes(agency.logo)
    summary = _summary(bulletin, document, report.provinces)
    write_downloads_page(issue, summary, folder)
    write_stac_item(issue, words(issue.title), words, folder, {SUMMARY: summary.model_dump(mode="json")})


def write_reports(
    report: Report, folder: Path, districts_file: Path | None, threads: int | None = None
) -> None:
    """Write the reports of the store in `folder`. They take two cores, unless `threads` is 1."""
    for earlier in folder.iterdir():  # of an attempt that failed
        if earlier.name not in (STORE, *BESIDE_STORE):
            Location(str(earlier)).remove()
    if districts_file:
        shutil.copyfile(districts_file, folder / DISTRICTS_FILE)
    cores = min(threads or CPU_COUNT, MAX_CORES)
    with closing(DrawQueue(use_worker=cores > 1)) as queue:
        _write_all(Issue(folder / STORE, Districts.load(districts_file)), report, queue, cores, folder)
