"""Everything in an issue's folder besides `risk.zarr`, made from it."""

import shutil
from pathlib import Path

from flows.config.settings import Report
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.metadata import OUTLINES_FILE, PROJECT, STORE, WEB_MAP
from flows.issue.notes import LIMIT
from flows.issue.published import Issue
from flows.report.agency import agency_of
from flows.report.blocks import Document
from flows.report.bulletin import Bulletin
from flows.report.facts.table import facts_of
from flows.report.front_page import LOGO, SUMMARY, Summary
from flows.report.gis import write_geotiffs, write_project, write_stac_item
from flows.report.headlines import headlines
from flows.report.html import page
from flows.report.map_figures import MapPainter
from flows.report.pdf import as_pdf, fitted
from flows.report.tables import Tables
from flows.report.web_map import web_map
from flows.report.word import as_docx
from grids.names import plain
from grids.storage.location import Location
from regionalsim.core.words import Words


def _stem(province: str | None) -> str:
    return "_".join(["bulletin", *plain(province or "").split()])


def _write_bulletin(bulletin: Bulletin, report: Report, folder: Path) -> Document:
    document, stem = (
        fitted(bulletin.document(agency_of(report), report.editor_note)),
        _stem(bulletin.province),
    )
    (folder / f"{stem}.pdf").write_bytes(as_pdf(document))
    (folder / f"{stem}.html").write_bytes(page("bulletin.html", document=document))
    (folder / f"{stem}.docx").write_bytes(as_docx(document))
    return document


def _summary(bulletin: Bulletin, document: Document, provinces: tuple[str, ...]) -> Summary:
    issue, words = bulletin.issue, bulletin.words
    return Summary(
        language=words.language,
        title=issue.titled(document.title, words),
        subtitle=document.subtitle,
        agency=document.agency.name,
        contact=document.agency.contact,
        warnings=issue.warnings(words),
        headlines=list(headlines(bulletin.with_figures, words)),
        remarks=[f"{one.lead} {one.text}" for one in bulletin.extents()],
        actions=[(one.lead, one.text) for one in bulletin.actions()],
        limit=words(LIMIT),
        maps={f"{one.name}.png": words(one.title) for one in bulletin.first_maps},
        provinces={f"{_stem(province)}.pdf": province for province in provinces},
    )


def write_reports(report: Report, folder: Path, districts_file: Path | None) -> None:
    for earlier in folder.iterdir():  # of an attempt that failed
        if earlier.name not in (STORE, OUTLINES_FILE):
            Location(str(earlier)).remove()
    issue, words = Issue(folder / STORE, Districts.load(districts_file)), Words(report.language)
    if districts_file:
        shutil.copyfile(districts_file, folder / DISTRICTS_FILE)
    facts, title, painter = facts_of(issue), words(issue.title), MapPainter(issue, words)

    for variable in {one for subject in issue.subjects for one in (subject.risk, subject.presence) if one}:
        (folder / f"{variable.name}.png").write_bytes(painter.poster(variable))
    tables = Tables(issue, facts, words)
    tables.write(folder)
    bulletin = Bulletin(issue, facts, words, None)
    document = _write_bulletin(bulletin, report, folder)
    for province in report.provinces:
        _write_bulletin(Bulletin(issue, facts, words, province), report, folder)
    if document.agency.logo:
        (folder / LOGO).write_bytes(document.agency.logo)
    (folder / WEB_MAP).write_bytes(web_map(issue, facts, words, report))
    write_geotiffs(issue, words, folder / "geotiff")
    write_project(issue, STORE, title, tables.mapped_levels, words, folder / PROJECT)
    summary = _summary(bulletin, document, report.provinces)
    write_stac_item(issue, title, words, folder, {SUMMARY: summary.model_dump(mode="json")})
