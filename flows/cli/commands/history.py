"""`history`: the years of a service's record side by side, for provinces, districts or a user's places."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.censuses import Districts
from flows.issue.newest import PublishedIssue, published_root
from flows.issue.notes import note, warnings_among
from flows.issue.point_notes import receipt
from flows.issue.published import Issue, Subject
from flows.issue.record import Record
from flows.issue.zones import with_zones
from flows.progress import progress_step, say
from flows.report.facts.periods import PeriodKind, Periods
from flows.report.facts.place_history import PlaceWeights, area_weights, daily_means, point_weights
from flows.report.facts.places import PlaceHierarchy
from flows.report.facts.point_facts import PointFacts
from flows.report.history.maps import write_maps
from flows.report.history.picture import history_picture
from flows.report.history.study import NamedPlace, PlaceSeries, Study
from flows.report.history.tables import GROUPS, HISTORY, MAX_WORKBOOK_ROWS, HistoryTables
from flows.report.tables.files import notice_file
from grids import open_history
from grids.errors import InputError
from grids.names import normalize_name
from grids.space.districts import read_district_file
from grids.tables.points import read_points
from grids.tables.year_groups import read_year_groups
from regionalsim.core.words import ENGLISH, Words

WORKBOOK, NOTICE, PICTURES, MAPS = "history.xlsx", "history-notice.txt", "pictures", "maps"
FILES = (HISTORY, GROUPS, WORKBOOK, NOTICE)
PUBLISHED = "published"  # for --districts
MAX_PLACES = 2_000  # whose days are all in memory at once
Weigher = Callable[[Subject | None], PlaceWeights]


@dataclass(frozen=True)
class HistoryRequest:
    """The arguments and options of `history`."""

    address: str
    by: PeriodKind
    out: Path
    districts: str | None = None
    zones: Path | None = None
    places: Path | None = None
    series: Sequence[str] = ()
    first_month: int | None = None
    draw: Sequence[str] = ()
    year_groups: Path | None = None
    maps: bool = False

    @property
    def districts_file(self) -> Path | None:
        """The user's own polygons, if any."""
        return Path(self.districts) if self.districts and self.districts != PUBLISHED else None


def _refuse_overwriting(request: HistoryRequest, config: Config, names: Sequence[str | Path]) -> None:
    """Raise `InputError` if any of those files in `--out` is an input."""
    outputs = [("--out", request.out / name) for name in names]
    refuse_overwriting_inputs(
        config, outputs, request.districts_file, request.zones, request.places, request.year_groups
    )


def _check(request: HistoryRequest, config: Config) -> None:
    """Raise `InputError` if the options cannot be used together."""
    if (request.districts or request.zones) and request.places:
        raise InputError(f"Give {'--zones' if request.zones else '--districts'} or --places, not both.")
    if request.maps and request.by in ("day", "epiweek"):
        raise InputError("--maps needs --by month, season or year.")
    for folder in (request.out, request.out / PICTURES, request.out / MAPS):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out needs a folder, and {folder} is a file.")
    _refuse_overwriting(request, config, FILES)


def _districts(request: HistoryRequest, config: Config, newest: PublishedIssue) -> Districts:
    """Return the user's districts, or else the issue's, whose censuses can leave a province without hosts."""
    if not (file := request.districts_file):
        return newest.districts()
    if not file.exists():
        raise InputError(f"--districts needs a file of polygons or '{PUBLISHED}', and there is no {file}.")
    table, how_read = read_district_file(file, config.report.district_id, config.report.district_name)
    say(str(how_read))
    return Districts(table, [note("note.boundaries", origin=file.name)])


def _places(request: HistoryRequest, issue: Issue) -> tuple[list[NamedPlace], Weigher]:
    """Return the places that are asked for, and the function that gives their weights for a topic."""
    if request.places:
        points = read_points(request.places).without_totals()
        if len(points.names) > MAX_PLACES:
            raise InputError(f"{request.places.name} has over {MAX_PLACES:,} places. Split the file.")
        for line in receipt(points):
            say(line)
        named = list(map(NamedPlace, map(str, points.lines), points.names))
        return named, partial(point_weights, PointFacts(issue, points.lat, points.lon))
    hierarchy = PlaceHierarchy(issue.districts.table, issue.outlines)
    wanted = hierarchy.districts if request.districts else hierarchy.provinces
    wanted = list(hierarchy.zones) if request.zones else wanted
    if not wanted:
        raise InputError("The newest issue has no districts. Give --districts a file of polygons.")
    named = [NamedPlace(one.id, one.name, one.province or "") for one in wanted]
    return named, lambda subject: area_weights(issue, subject, hierarchy, wanted)


def _place_to_draw(asked: str, places: list[NamedPlace]) -> NamedPlace:
    """Return the one place with that code or name, or raise `InputError`."""
    name = normalize_name(asked)
    found = [one for one in places if one.code == asked]
    found = found or [one for one in places if name and normalize_name(one.name) == name]
    if not found:
        raise InputError(f"--draw: no place in the table has the name or code '{asked}'.")
    if len(found) > 1:
        codes = ", ".join(f"{one.code} ({one.province or one.name})" for one in found)
        raise InputError(f"--draw: several places are called '{asked}'. Give one of the codes {codes}.")
    return found[0]


def _each_series(study: Study, places: list[NamedPlace], weigh: Weigher) -> Iterator[PlaceSeries]:
    """Yield each series in each place, reading one series at a time."""
    for series in study.series:
        weights, covers = weigh(series.subject)
        for place, cover, daily in zip(
            places, covers, daily_means(study.record, series, weights), strict=True
        ):
            yield PlaceSeries(place, series, cover, daily)


def _write_picture(one: PlaceSeries, study: Study, folder: Path) -> None:
    """Write a place's picture in `folder`, or say why it has none."""
    if np.isnan(one.daily).all():
        reason = " ".join(replace(study, words=ENGLISH).caveats(one))
        say(f"No picture of {one.series.name} in {one.place.name}. {reason}")
        return
    stem = "_".join(normalize_name(f"{one.place.code} {one.place.name}").split())[:80]
    folder.mkdir(exist_ok=True)
    (folder / f"{stem}_{one.series.name}.png").write_bytes(history_picture(one, study))


def _write(study: Study, request: HistoryRequest, folder: Path) -> None:
    """Write all that is asked for in a scratch folder."""
    places, weigh = _places(request, study.record.issue)
    drawn = {_place_to_draw(asked, places) for asked in request.draw}
    tables = HistoryTables(study, folder)
    with progress_step("Reading the record"):
        for one in _each_series(study, places, weigh):
            tables.add(one)
            if one.place in drawn:
                _write_picture(one, study, folder / PICTURES)
    (folder / NOTICE).write_bytes(notice_file(study.notes()))
    if workbook := tables.workbook():
        (folder / WORKBOOK).write_bytes(workbook)
    else:
        say(f"No workbook: there are {tables.row_count:,} rows, and its limit is {MAX_WORKBOOK_ROWS:,}.")
    for series in study.series if request.maps else ():
        if not write_maps(study, series, folder / MAPS):
            say(f"No maps of {series.name}: no cell has a whole {request.by} after its warm-up.")


def _move_to_out(folder: Path, request: HistoryRequest, config: Config) -> None:
    """Move the finished files into `--out`, and say which files there are from an earlier run."""
    out = request.out
    names = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    _refuse_overwriting(request, config, names)
    for name in names:
        (out / name).parent.mkdir(exist_ok=True)
        (folder / name).replace(out / name)
    say(f"Wrote {', '.join(dict.fromkeys(name.parts[0] for name in names))} in {out}.")
    ours = [*(out / name for name in FILES), *out.glob(f"{PICTURES}/*"), *out.glob(f"{MAPS}/*")]
    stale = {file.relative_to(out) for file in ours if file.exists()} - set(names)
    if stale:
        listing = ", ".join(sorted({name.parts[0] for name in stale}))
        say(f"Warning: some files there are from an earlier run: see {listing}.")


def history(request: HistoryRequest, config_file: Path | None, options: dict[str, Any]) -> None:
    """Write the record's figures by period, with any pictures, groups of years and maps."""
    config, root = load_config(config_file, options), published_root(request.address)
    _check(request, config)
    groups = read_year_groups(request.year_groups, request.first_month) if request.year_groups else None
    if groups:
        say(str(groups.receipt))
    with TemporaryDirectory() as work:
        data, newest = open_history(root.address), PublishedIssue.newest(root, Path(work))
        newest.issue.districts = _districts(request, config, newest)
        if request.zones:
            newest.issue.districts = with_zones(config, newest.issue.districts, request.zones)
        record = Record(data, newest.issue)
        first_month = groups.first_month if groups else request.first_month or 1
        periods = Periods.of(record.days, request.by, first_month)
        study = Study(record, record.chosen(request.series), periods, groups, Words(config.report.language))
        if groups and not np.any(list(study.group_masks(periods).values())):
            raise InputError(f"--year-groups has no year from {record.days[0]:%F} to {record.days[-1]:%F}.")
        request.out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".history-", dir=request.out) as folder:
            _write(study, request, Path(folder))
            _move_to_out(Path(folder), request, config)
    for line in (*study.group_notes(ENGLISH), *study.source_warnings(ENGLISH)):
        say(line)
    for warning in warnings_among(record.metadata.notes):
        say(f"Warning: {warning.en}")
