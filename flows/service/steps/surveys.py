"""Read the programme's house surveys, and put their totals beside an issue's store."""

import datetime as dt
import hashlib
from pathlib import Path

import shapely

from flows.config.settings import Config, SurveyRules
from flows.issue.censuses import Districts
from flows.issue.metadata import STORE, SURVEYS_FILE
from flows.issue.point_notes import district_warnings, locality_receipt, survey_receipt
from flows.issue.published import Issue
from flows.issue.receipts import keep_receipts
from flows.issue.surveys.actions import assess
from flows.issue.surveys.totals import IssueSurveys, add_up, too_few_to_publish
from flows.progress import say
from flows.report.facts.places import PlaceHierarchy
from flows.report.facts.survey_places import Whereabouts, totals_by_place, whereabouts
from grids.errors import InputError
from grids.space.regions import Region
from grids.tables.dates import CHOICE
from grids.tables.localities import LOCALITY_TITLES, Locality, read_localities
from grids.tables.points import PointTable, read_points

NEEDS_HOUSES = "Surveys are reported with the vinchucas in houses, so --surveys needs the model 'house'."


def read_surveys(config: Config, today: dt.date) -> tuple[PointTable, list[Locality]]:
    """Return the configured survey table and its localities. A date after `today` is a bad cell."""
    try:
        points = read_points(Path(config.report.surveys or ""), config.surveys.date_order, LOCALITY_TITLES)
        return points, read_localities(points, today)
    except InputError as error:
        raise InputError(str(error).replace(CHOICE, 'date_order = "dmy" or "mdy" under [surveys]')) from None


def check_surveys(config: Config) -> None:
    """Raise `InputError` if the configured surveys cannot be used at all."""
    if config.report.surveys:
        if not any(model.topic and model.topic.takes_surveys for model in config.chosen_models):
            raise InputError(NEEDS_HOUSES)
        read_surveys(config, dt.date.max)


def _digest(places: PlaceHierarchy) -> str:
    """Return a digest of the districts' codes and outlines."""
    digest = hashlib.sha256()
    for district in places.districts:
        digest.update(district.id.encode() + district.shape.wkb)
    return digest.hexdigest()


def _is_in_region(locality: Locality, place: Whereabouts, region: Region) -> bool:
    if region.members:
        return place.province is not None and place.province.name in region.members
    return bool(shapely.intersects_xy(region.shape, locality.lon, locality.lat))


def _totals(config: Config, issue: Issue, places: PlaceHierarchy) -> IssueSurveys:
    """Return the surveys' totals as of the issue date. Print the receipt, and keep it in the issue."""
    subject = next((one for one in issue.subjects if one.topic.takes_surveys), None)
    if subject is None:
        raise InputError(NEEDS_HOUSES)
    today, rules = issue.date.date(), config.surveys.rules
    points, localities = read_surveys(config, today)
    assessments, found = [assess(one, rules, today) for one in localities], whereabouts(localities, places)
    placed = [(one, its.district.name) for one, its in zip(localities, found, strict=True) if its.district]
    # These lines name localities, so they are never among the issue's notes. Nor is the file's name.
    for line in (*locality_receipt(points, localities), *district_warnings(points, placed)):
        say(line)
    keep_receipts(
        issue.store.parent, {"surveys": survey_receipt(points, localities).summary() | {"file": None}}
    )
    inside, areas = [], []
    for one, place in zip(assessments, found, strict=True):
        is_inside = _is_in_region(one.locality, place, subject.region)
        areas.append((is_inside, *(its and its.id for its in place)))
        if is_inside:
            inside.append(one)
        else:
            number = points.table.rows[one.locality.main_row][0]
            say(f"Warning: line {number} ({one.locality.name}) has no position in the vinchucas' region.")
    if not inside:
        raise InputError(
            f"No locality in {points.table.name} lies in the vinchucas' region. "
            "Are latitude and longitude swapped, or without their minus signs?"
        )
    withheld = too_few_to_publish(assessments, areas)
    return IssueSurveys(
        rules=rules,
        has_dates=bool({"date", "year"} & set(points.read_as.values())),
        has_sprays="last spray" in points.read_as.values(),
        bad_rows=len(points.bad_cells),
        outside=len(localities) - len(inside),
        boundaries=_digest(places),
        region=add_up(inside, withheld),
        provinces=totals_by_place(assessments, [one.province for one in found], withheld),
        districts=totals_by_place(assessments, [one.district for one in found], withheld),
    )


def add_surveys(config: Config, folder: Path, districts: Path | None) -> None:
    """Write the surveys' totals in the issue's `folder`, or check that those already there still apply."""
    if not config.report.surveys and not (folder / SURVEYS_FILE).exists():
        return
    issue = Issue(folder / STORE, Districts.load(districts))
    places = PlaceHierarchy(issue.districts.table, issue.outlines)
    if config.report.surveys:
        _totals(config, issue, places).save(folder / SURVEYS_FILE)
    elif (kept := issue.surveys) and kept.boundaries != _digest(places):
        raise InputError("The issue's survey totals are for other districts. Give --surveys again.")
    elif kept and config.surveys.rules not in (kept.rules, SurveyRules()):
        say("Note: the survey totals stay as published. New [surveys] settings apply only with --surveys.")
