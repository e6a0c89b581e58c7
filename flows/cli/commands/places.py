"""`places`: forecasts and plans for a user's own list of points, from what a service publishes."""

import datetime as dt
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from dask.system import CPU_COUNT

from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.farm_columns import DAYS_AN_ISSUE_MAY_LAG, read_farms
from flows.issue.newest import PublishedIssue, published_root
from flows.issue.notes import climate_notes, departure_notes, warnings_among
from flows.issue.point_notes import district_warnings, locality_receipt, receipt
from flows.issue.published import Issue
from flows.progress import progress_step, say
from flows.report.common.survey_phrases import rules_sentence
from flows.report.documents.agency import agency_of
from flows.report.documents.pdf import as_pdf
from flows.report.facts.point_facts import PointFacts
from flows.report.figures.draw_queue import DrawQueue
from flows.report.places.farm_plans import farm_plans
from flows.report.places.listing import PlaceList
from flows.report.places.pages import MAX_PAGES, cell_size_in_words, places_document
from flows.report.places.survey_pages import ranking_table
from flows.report.places.survey_tables import TOTALS, YEARLY_TOTALS, YEARS
from flows.report.places.surveyed import SurveyedPlaces, rank_localities
from flows.report.places.tables import (
    doses_table,
    places_table,
    survey_tables,
    table_as_csv,
    table_notes,
    workbook,
    write_points_layer,
)
from flows.report.tables.files import notice_file
from grids.errors import InputError
from grids.storage.location import Location
from grids.tables.localities import read_localities
from grids.tables.points import PointTable, read_points
from grids.tables.survey_columns import has_surveys
from regionalsim.analysis.farms import FARM_MODEL
from regionalsim.core.words import ENGLISH, MISSING_NUMBER, Text, Words, text

TABLE, DOSES, WORKBOOK, LAYER, PAGES = "places.csv", "doses.csv", "places.xlsx", "places.gpkg", "places.pdf"
MOST_PRINTED = 10
NOTICE = "places-notice.txt"
OUTPUTS = (TABLE, NOTICE, DOSES, YEARS, TOTALS, YEARLY_TOTALS, WORKBOOK, LAYER, PAGES)


@dataclass(frozen=True)
class PlacesRequest:
    """The arguments and options of `places`."""

    address: str
    file: Path
    out: Path
    date_order: Any = None
    with_pages: bool = True
    table_only: bool = False


def _warnings(issue: Issue, config: Config, has_farms: bool) -> Iterator[Text]:
    """Yield the issue's warnings, one if it is old, and any on the parameters of the farms' herds."""
    yield from warnings_among(issue.notes)
    age = (dt.date.today() - issue.date.date()).days
    if age > config.providers.stale_after_days and not issue.metadata.synthetic:
        yield text("places.old_issue", date=issue.date)
    if has_farms:
        notes = departure_notes([FARM_MODEL], config.baseline.as_metadata(), with_treatments=False)
        for one in warnings_among([*notes, *climate_notes(config.baseline.climate)]):
            yield text("places.farms_only", warning=one)


def _pages(places: PlaceList, newest: PublishedIssue, config: Config) -> bytes:
    """Return the PDF, after fetching the series that its charts show."""
    rows, columns = (index[places.facts.cells[0] >= 0] for index in places.facts.cells)
    for subject in places.subjects:
        newest.fetch_series(places.facts.series_names(subject), rows, columns)
    with closing(DrawQueue(use_worker=(config.compute.threads or CPU_COUNT) > 1)) as queue:
        return as_pdf(places_document(places, agency_of(config.report), queue))


def _products(
    places: PlaceList, newest: PublishedIssue, request: PlacesRequest, config: Config, work: Path
) -> dict[str, bytes]:
    """Return the contents of each file that is asked for, by name."""
    table, doses = places_table(places), doses_table(places)
    files = {TABLE: table_as_csv(table)} | ({DOSES: table_as_csv(doses)} if len(doses) else {})
    files |= {name: table_as_csv(one) for name, one in survey_tables(places).items()}
    cell_size = cell_size_in_words(places.issue, float(np.mean(places.issue.grid.lat)), places.words)
    notes = table_notes(places, cell_size)
    files[NOTICE] = notice_file([*notes, *map(places.words, places.issue.metadata.notices)])
    if request.table_only:
        return files
    files[WORKBOOK] = workbook(places, table, doses, notes)
    write_points_layer(places, table, work / LAYER)
    files[LAYER] = (work / LAYER).read_bytes()
    return files | ({PAGES: _pages(places, newest, config)} if request.with_pages else {})


def _surveyed(points: PointTable, newest: PublishedIssue, config: Config) -> SurveyedPlaces:
    """Return a survey table's localities in order of work, and say how its rows were read."""
    issued = newest.issue.date.date()
    today = min(max(dt.date.today(), issued), issued + dt.timedelta(DAYS_AN_ISSUE_MAY_LAG))
    localities = read_localities(points, today)
    surveyed = rank_localities(points, localities, newest, config.surveys.rules)
    placed = [(one.assessment.locality, one.district.name) for one in surveyed.localities]
    for line in (*locality_receipt(points, localities), *district_warnings(points, placed)):
        say(line)
    return surveyed


def _print_ranking(surveyed: SurveyedPlaces, words: Words) -> None:
    """Print the first localities with their index and action."""
    table = ranking_table(surveyed, words)
    print(words("survey.heading.ranking"))
    for name, _, action, _, _, index, interval, *_ in table.rows[:MOST_PRINTED]:
        measured = f" ({index.text}; {interval.text})" if index.text != MISSING_NUMBER else ""
        print(f"{name.text}{measured}: {action.text}.")
    print(rules_sentence(surveyed.rules, words))


def _check_pages(request: PlacesRequest, count: int) -> None:
    """Raise `InputError` if pages are asked for, and there would be too many."""
    if request.with_pages and not request.table_only and count > MAX_PAGES:
        raise InputError(
            f"{request.file.name} has {count:,} places, and the limit for pages is {MAX_PAGES}. "
            "Add --no-pages or --table-only, or split the file."
        )


def places(request: PlacesRequest, config_file: Path | None, options: dict[str, Any]) -> None:
    """Write the newest issue's figures for the places in a file, with farms' plans or surveys' actions."""
    config = load_config(config_file, options)
    if request.out.exists() and not request.out.is_dir():
        raise InputError(f"--out needs a folder, and {request.out} is a file.")
    refuse_overwriting_inputs(config, [("--out", request.out / name) for name in OUTPUTS], request.file)
    points = read_points(request.file, request.date_order or config.surveys.date_order)
    words = Words(config.report.language)
    with TemporaryDirectory() as folder:
        with progress_step("Reading the newest issue"):
            newest = PublishedIssue.newest(published_root(request.address), Path(folder))
        issue = newest.issue
        if has_surveys(points.table.header):
            farms, surveyed = None, _surveyed(points, newest, config)
            points = surveyed.points
        else:
            points = points.without_totals()
            farms, surveyed = read_farms(points, issue.date.date()), None
            for line in receipt(points):
                say(line)
        _check_pages(request, len(points.names))
        facts = PointFacts(issue, points.lat, points.lon)
        with progress_step("Working out each place"):
            plans = None if farms is None else farm_plans(farms, facts, request.address, config)
            warnings = list(_warnings(issue, config, farms is not None))
            listed = PlaceList(points, facts, plans, list(map(words, warnings)), words, surveyed)
            files = _products(listed, newest, request, config, Path(folder))
    for name, contents in files.items():
        Location(str(request.out / name)).write(contents)
    if surveyed:
        _print_ranking(surveyed, words)
    for warning in warnings:
        say(f"Warning: {warning.en}")
    for subject in listed.subjects:
        statuses, counts = np.unique(facts.statuses[subject.topic.prefix], return_counts=True)
        listing = ", ".join(f"{count:,} {status}" for status, count in zip(statuses, counts, strict=True))
        say(f"{ENGLISH(subject.topic.title)}: {listing}.")
    if plans is not None:
        say(f"Farms with a plan: {sum(listed.plan(point) is not None for point in range(len(listed))):,}.")
    say(f"Wrote {', '.join(files)} in {request.out}, for the issue of {issue.date:%F}.")
    if stale := [name for name in OUTPUTS if name not in files and (request.out / name).exists()]:
        say(f"Warning: {', '.join(stale)} there is from an earlier run.")
