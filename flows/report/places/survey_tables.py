"""Make the tables of `places` that are about house surveys. A column's key is its name in the CSV files."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flows.issue.published import Issue
from flows.issue.surveys.actions import Action, Assessment
from flows.issue.surveys.infestation import infestation_index
from flows.issue.surveys.totals import Counts, SurveyTotals
from flows.report.common.legends import ACTIONS
from flows.report.places.survey_sentences import COURSES, EVIDENCE, format_period, good_dates_phrase
from flows.report.places.surveyed import Area, SurveyedPlaces, surveyed_subject
from flows.report.tables.survey_columns import totals_columns
from flows.report.tables.workbook import Sheet, SheetColumn
from grids.tables.surveys import Period, Survey
from regionalsim.core.words import Words
from regionalsim.models.good_dates import good_dates

YEARS, TOTALS, YEARLY_TOTALS = "survey_years.csv", "survey_totals.csv", "survey_totals_by_year.csv"


def as_table(columns: Sequence[SheetColumn]) -> pd.DataFrame:
    """Return the columns under their keys, with whole numbers as integers."""
    return pd.DataFrame(
        {
            one.key: pd.Series(one.cells, dtype={None: object, 0: "Int64"}.get(one.decimals, "f8"))
            for one in columns
        }
    )


def _period_text(period: Period | None, words: Words, for_people: bool) -> str | None:
    """Return a day, a month or a year as people write it, or else as in ISO 8601."""
    if period is None:
        return None
    if for_people:
        return format_period(period, words)
    return f"{period.first}"[
        : 10 if period.first == period.last else 7 if period.first.month == period.last.month else 4
    ]


def _count_columns(counts: Sequence[Survey | Counts | None], words: Words) -> Iterator[SheetColumn]:
    """Yield the columns of houses inspected and infested, and of the index and its interval."""
    inspected, infested = [one and one.inspected for one in counts], [one and one.infested for one in counts]
    yield SheetColumn("survey_inspected", words("survey.column.inspected"), inspected, 0)
    yield SheetColumn("survey_infested", words("survey.column.infested"), infested, 0)
    indices = [
        infestation_index(part or 0, whole or 0) for part, whole in zip(infested, inspected, strict=True)
    ]
    percent, low, high = np.array(indices).reshape(-1, 3).round(2).T.tolist()
    yield SheetColumn("survey_index", words("survey.column.index"), percent, 2)
    yield SheetColumn("survey_index_low", words("survey.column.low"), low, 2)
    yield SheetColumn("survey_index_high", words("survey.column.high"), high, 2)


def _work_columns(assessed: Sequence[Assessment], words: Words) -> Iterator[SheetColumn]:
    """Yield the columns of the work that is due. It is blank where it is unknown."""
    to_visit, to_spray, days = list[int | None](), list[int | None](), list[float | None]()
    for one in assessed:
        has_action = one.action is not Action.CHECK_ROWS
        is_counted = has_action and (one.to_visit > 0 or not one.is_undercounted)
        to_visit.append(one.to_visit if is_counted else None)
        to_spray.append(one.to_spray if has_action else None)
        days.append(one.team_days if is_counted else None)
    yield SheetColumn("houses", words("survey.column.houses"), [one.locality.houses for one in assessed], 0)
    yield SheetColumn("houses_to_visit", words("survey.column.to_visit"), to_visit, 0)
    yield SheetColumn("houses_to_spray", words("survey.column.to_spray"), to_spray, 0)
    yield SheetColumn("team_days", words("survey.column.team_days"), days, 1)


def _good_months(
    surveyed: SurveyedPlaces, issue: Issue, words: Words, for_people: bool
) -> Iterator[SheetColumn]:
    """Yield the column of the model's good dates to spray: in words, or else as the months' numbers."""
    subject = surveyed_subject(issue)
    if benefit := issue.metadata.benefit(subject.topic.prefix) if subject else None:
        months, cells = np.array([str(int(date[:2])) for date in benefit.dates]), list[str | None]()
        for one in surveyed.localities:
            if one.benefit is None:
                cells.append(None)
            elif for_people:
                cells.append(good_dates_phrase(one, issue, words) or words("survey.hardly_works"))
            else:
                cells.append(" ".join(months[np.flatnonzero(good_dates(one.benefit))]) or "none")
        yield SheetColumn("modelled_spray_months", words("survey.heading.timing"), cells)


def locality_columns(
    surveyed: SurveyedPlaces, issue: Issue, words: Words, *, for_people: bool
) -> Iterator[SheetColumn]:
    """Yield the columns with a row for each locality: in words `for_people`, or else in fixed codes."""
    assessed = [one.assessment for one in surveyed.localities]
    latest = [one.locality.latest for one in assessed]

    def named(value: Any, names: Any) -> str | None:
        return None if value is None else words(names[value]) if for_people else value.name.lower()

    yield SheetColumn("rank", words("survey.column.order"), list(map(surveyed.rank, range(len(assessed)))), 0)
    yield SheetColumn(
        "action", words("survey.column.action"), [named(one.action, ACTIONS) for one in assessed]
    )
    due = [one.due if for_people or one.due is None else f"{one.due}" for one in assessed]
    yield SheetColumn("not_before", words("survey.column.not_before"), due)
    yield SheetColumn(
        "district", words("survey.short.district"), [one.district.name for one in surveyed.localities]
    )
    yield SheetColumn(
        "province", words("column.province"), [one.province.name for one in surveyed.localities]
    )
    dates = [_period_text(one.when if one else None, words, for_people) for one in latest]
    yield SheetColumn("survey_date", words("survey.column.latest"), dates)
    yield SheetColumn(
        "survey_status", words("survey.column.evidence"), [named(one.evidence, EVIDENCE) for one in assessed]
    )
    yield from _count_columns(latest, words)
    yield SheetColumn(
        "survey_change", words("survey.column.change"), [named(one.course, COURSES) for one in assessed]
    )
    sprays = [_period_text(one.locality.last_spray, words, for_people) for one in assessed]
    yield SheetColumn("last_spray", words("survey.column.last_spray"), sprays)
    yield from _work_columns(assessed, words)
    lines = [" ".join(str(surveyed.line(row)) for row in one.locality.rows) for one in assessed]
    yield SheetColumn("lines", words("survey.column.lines"), lines)
    yield from _good_months(surveyed, issue, words, for_people)


def _years_sheet(surveyed: SurveyedPlaces, words: Words, for_people: bool) -> Sheet:
    """Return a row for each survey of each locality."""
    localities = (one.assessment.locality for one in surveyed.localities)
    rows = [(one, *pair) for one in localities for pair in zip(one.surveys, one.survey_rows, strict=True)]
    dates = [_period_text(survey.when, words, for_people) for _, survey, _ in rows]
    columns = [
        SheetColumn("name", words("column.name"), [one.name for one, *_ in rows]),
        SheetColumn("lat", words("places.column.lat"), [one.lat for one, *_ in rows], 4),
        SheetColumn("lon", words("places.column.lon"), [one.lon for one, *_ in rows], 4),
        SheetColumn("line", words("survey.column.line"), [surveyed.line(row) for *_, row in rows], 0),
        SheetColumn("survey_date", words("column.date"), dates),
        *_count_columns([survey for _, survey, _ in rows], words),
    ]
    return Sheet(words("survey.sheet.years"), columns)


def _area_columns(areas: Sequence[tuple[str, Area]], words: Words, for_people: bool) -> Iterator[SheetColumn]:
    """Yield the columns that say which district or province a row is of."""
    titles = {"district": words("survey.short.district"), "province": words("column.province")}
    levels = [titles.get(level, "") if for_people else level for level, _ in areas]
    names = [
        area.name or (words("survey.all") if level == "all" else words("survey.nowhere"))
        for level, area in areas
    ]
    yield SheetColumn("level", words("survey.column.level"), levels)
    yield SheetColumn("name", words("column.name"), names)
    yield SheetColumn("id", words("column.id"), [area.code for _, area in areas])
    yield SheetColumn("province", words("column.province"), [area.province for _, area in areas])


def survey_sheets(surveyed: SurveyedPlaces, words: Words, *, for_people: bool) -> dict[str, Sheet]:
    """Return, by CSV file, the surveys, the totals and the totals by year, less any that has no row."""
    rows: list[tuple[tuple[str, Area], SurveyTotals]] = [
        *((("district", area), one) for area, one in surveyed.districts),
        *((("province", area), one) for area, one in surveyed.provinces),
        (("all", Area()), surveyed.whole),
    ]
    totals = [
        *_area_columns([area for area, _ in rows], words, for_people),
        *totals_columns([one for _, one in rows], words),
    ]
    years = [(area, year, counts) for area, one in rows for year, counts in one.by_year.items()]
    yearly = [
        *_area_columns([area for area, *_ in years], words, for_people),
        SheetColumn("year", words("survey.column.year"), [year for _, year, _ in years], 0),
        SheetColumn(
            "survey_surveyed", words("survey.column.surveyed"), [one.localities for *_, one in years], 0
        ),
        *_count_columns([one for *_, one in years], words),
    ]
    sheets = {
        YEARS: _years_sheet(surveyed, words, for_people),
        TOTALS: Sheet(words("survey.sheet.totals"), totals),
        YEARLY_TOTALS: Sheet(words("survey.sheet.yearly"), yearly),
    }
    return {name: sheet for name, sheet in sheets.items() if sheet.columns[0].cells}
