"""Write the tables of `places`: CSV files for programs, a workbook for people, and a GeoPackage."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from flows.issue.notes import LIMIT
from flows.issue.published import Subject
from flows.issue.skill import SKILL_MARKS
from flows.issue.surveys.actions import Action
from flows.report.common.legends import (
    ACTION_COLOURS,
    ACTIONS,
    LIKELIHOODS,
    NO_DATA_COLOUR,
    RISK_CLASSES,
    STANDINGS,
    class_name,
    style_of,
)
from flows.report.common.phrases import species_limits
from flows.report.figures.drawing import MUTED
from flows.report.places.farm_plans import FarmPlan
from flows.report.places.listing import PlaceList
from flows.report.places.survey_tables import as_table, locality_columns, survey_sheets
from flows.report.tables.files import escape_formula
from flows.report.tables.workbook import Sheet, SheetColumn, as_xlsx
from grids.gis.geopackage import write_geopackage
from grids.gis.style import qml
from grids.gis.vector_style import FillRule, PointRenderer
from regionalsim.analysis.farms import drug_name
from regionalsim.core.statistics import classes
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised
from regionalsim.forecast.outlook_variables import lead_text

PADDOCKS = ("clean", "grazed")


def _farm_fields(plan: FarmPlan) -> dict[str, Any]:
    """Return a farm's columns of `places.csv`."""
    fields: dict[str, Any] = {"weaning": f"{plan.farm.weaning}", "doses_given": len(plan.farm.doses)}
    for series in ("worms", "epg"):
        fields |= {f"farm_{series}_{one}": round(plan.now(series, one), 0) for one in PADDOCKS}
    fields["doses_advised"] = len(advised := plan.advised)
    for first in advised.head(1).to_dict("records"):
        fields |= {"next_dose_date": f"{first['date']}", "next_dose_drug": first["drug"]}
        fields |= {"next_recount_date": f"{plan.recount_date(first['date'])}"}
        fields |= {f"advised_reduction_{one}": first[f"reduction_{one}"] for one in PADDOCKS}
    return fields


def _locality_columns(places: PlaceList, *, for_people: bool) -> list[SheetColumn]:
    """Return the columns of each locality's surveys, action and work, or none for other lists."""
    if places.surveyed is None:
        return []
    return list(locality_columns(places.surveyed, places.issue, places.words, for_people=for_people))


def survey_tables(places: PlaceList) -> dict[str, pd.DataFrame]:
    """Return the tables of the surveys and of their totals by file name, or none for other lists."""
    sheets = survey_sheets(places.surveyed, places.words, for_people=False) if places.surveyed else {}
    note = " ".join([*places.warnings, *places.survey_rules])
    return {name: as_table(sheet.columns).assign(note=note) for name, sheet in sheets.items()}


def places_table(places: PlaceList) -> pd.DataFrame:
    """Return a row for each row of the user's file, or for each locality, with fixed English column names."""
    points, facts, issue = places.points, places.facts, places.issue
    (rows, columns), grid = facts.cells, issue.grid
    fields: dict[str, Any] = {
        "name": points.names,
        "lat": points.lat,
        "lon": points.lon,
        "line": points.lines,
        "issue_date": f"{issue.date:%F}",
        "cell_lat": np.where(rows >= 0, grid.lat[rows].round(6), np.nan),
        "cell_lon": np.where(rows >= 0, grid.lon[columns].round(6), np.nan),
        **{f"{topic}_status": statuses for topic, statuses in facts.statuses.items()},
        **{name: facts.values(variable) for name, variable in issue.variables.items()},
    }
    plans = map(places.plan, range(len(places)))
    farms = pd.DataFrame([_farm_fields(plan) if plan else {} for plan in plans])
    shared = [*places.warnings, f"{places.short_limit}.", *places.survey_rules]
    notes = [" ".join([*places.remarks(point), *shared]) for point in range(len(places))]
    surveys = as_table(_locality_columns(places, for_people=False))
    return pd.concat([pd.DataFrame(fields), farms, surveys, pd.Series(notes, name="note")], axis=1)


def doses_table(places: PlaceList) -> pd.DataFrame:
    """Return a row for each dose of each farm's best plans. It is empty if there are none."""
    parts = []
    for point in range(len(places)):
        if plan := places.plan(point):
            doses = plan.doses.assign(
                advised=lambda rows, plan=plan: rows.index.isin(plan.advised.index).astype(int)
            )
            doses.insert(0, "name", places.points.names[point])
            doses.insert(1, "line", places.points.lines[point])
            parts.append(doses.assign(note=" ".join([*places.remarks(point), *places.warnings])))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def table_as_csv(table: pd.DataFrame) -> bytes:
    """Return the table as a CSV file like an issue's, with the store's values to their last digit."""
    escaped = {
        name: table[name].map(escape_formula) for name in ("name", "district", "note") if name in table
    }
    return table.assign(**escaped).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _topic_columns(places: PlaceList, subject: Subject) -> Iterator[SheetColumn]:
    """Yield the workbook's columns for one topic, with its classes in words."""
    words, issue, facts = places.words, places.issue, places.facts
    topic = words(subject.topic.short_title)
    if places.surveyed:
        topic = words("survey.heading.modelled", topic=topic)
    if presence := subject.species.presence:
        level = f"{topic}, {words(presence.if_present).lower()}"
    else:
        level = topic

    def classed(title: str, numbers: Any, names: Any, is_risk: bool = False) -> SheetColumn:
        cells = [
            places.reason(subject, at) or class_name(one, words, names) for at, one in enumerate(numbers)
        ]
        return SheetColumn("", title, cells, is_risk=is_risk)

    def amount(title: str, variable: Variable, decimals: int) -> SheetColumn:
        return SheetColumn("", title, facts.values(variable).astype("f8").round(2).tolist(), decimals)

    if presence and subject.presence:
        yield classed(
            f"{topic}: {words('column.presence_class')}", facts.values(subject.presence), LIKELIHOODS
        )
        yield amount(f"{topic}: {words('column.presence')}", issue.variables[presence.index], 2)
    if percentile := issue.at_lead(subject, "percentile", 0):
        standings = classes(facts.values(percentile), percentile.breaks)
        yield classed(f"{level}: {words('column.standing')}", standings, STANDINGS)
    for lead in (0, *issue.leads(subject)):
        risk, value = issue.at_lead(subject, "risk", lead), issue.at_lead(subject, "value", lead)
        mark = SKILL_MARKS.get(issue.skill(subject, lead)) if lead else None
        when = words(lead_text(lead)) + (f" ({words(mark)})" if mark else "")
        if risk and value:
            yield classed(f"{level}: {words('column.class')}, {when}", facts.values(risk), RISK_CLASSES, True)
            yield amount(f"{level}: {words('column.value')}, {when}", value, 0)


def _doses_sheet(places: PlaceList, doses: pd.DataFrame) -> Sheet:
    """Return the farms' plans as a sheet in the user's language."""
    words = places.words
    advised = [words("places.yes") if one else "" for one in doses["advised"]]
    return Sheet(
        words("places.sheet.doses"),
        [
            SheetColumn("", words("column.name"), doses["name"].tolist()),
            SheetColumn("", words("places.column.plan"), doses["doses"].tolist(), 0),
            SheetColumn("", words("places.column.advised"), advised),
            SheetColumn("", words("column.date"), doses["date"].tolist()),
            SheetColumn("", words("places.column.drug"), [words(drug_name(one)) for one in doses["drug"]]),
            SheetColumn("", words("places.column.saves_clean"), doses["reduction_clean"].tolist(), 0),
            SheetColumn("", words("places.column.saves_grazed"), doses["reduction_grazed"].tolist(), 0),
            SheetColumn("", words("column.note"), doses["note"].tolist()),
        ],
    )


def table_notes(places: PlaceList, cell_size: str) -> list[str]:
    """Return the warnings, units, limits, methods and licence notices that go with the tables."""
    words, issue = places.words, places.issue
    methods = (words("survey.note.order"), words("survey.note.current"), words("survey.note.totals"))
    return [
        *places.warnings,
        *(f"{words(one.topic.title)}: {words(one.risk.unit)}." for one in places.subjects),
        cell_size,
        words(LIMIT),
        *species_limits(issue, words),
        *issue.remarks(words),
        *([*places.survey_rules, *methods] if places.surveyed else []),
    ]


def workbook(places: PlaceList, table: pd.DataFrame, doses: pd.DataFrame, notes: list[str]) -> bytes:
    """Return the places, any farms' plans and the notes as an xlsx file in the user's language."""
    words, issue = places.words, places.issue
    columns = [
        SheetColumn("", words("column.name"), places.points.names),
        SheetColumn("", words("places.column.lat"), places.points.lat.tolist(), 4),
        SheetColumn("", words("places.column.lon"), places.points.lon.tolist(), 4),
        *_locality_columns(places, for_people=True),
        SheetColumn(
            "",
            words("survey.column.issue") if places.surveyed else words("column.date"),
            [issue.date.date()] * len(places),
        ),
        *(column for subject in places.subjects for column in _topic_columns(places, subject)),
        SheetColumn("", words("column.note"), table["note"].tolist()),
    ]
    sheets = [
        Sheet(words("places.sheet.places"), columns),
        *([_doses_sheet(places, doses)] if len(doses) else []),
    ]
    if places.surveyed:
        sheets += survey_sheets(places.surveyed, words, for_people=True).values()
    title = issue.mark_if_synthetic(words("places.title"), words)
    return as_xlsx(title, issue.date.date(), [*sheets, notes], words)


def _action_fills(words: Words) -> list[FillRule]:
    """Return a rule for each action that is due, and one for the inspections that are not."""
    due = [
        FillRule(f'"action" = \'{one}\' AND "not_before" IS NULL', words(ACTIONS[one]), ACTION_COLOURS[one])
        for one in Action
    ]
    return [*due, FillRule('"not_before" IS NOT NULL', words("survey.action.not_due"), MUTED)]


def _class_fills(subject: Subject, words: Words) -> list[FillRule]:
    """Return a rule for each class of the topic's presence or risk, and one for no figures."""
    variable = subject.presence or subject.risk
    style = style_of(variable, words)
    rules = [
        FillRule(f'"{variable.name}" = {number}', f"{words(variable.title)}: {label}", colour)
        for number, (label, colour) in enumerate(zip(style.labels, style.colours, strict=True), 1)
    ]
    rules.append(
        FillRule(f'"{variable.name}" IS NULL', capitalised(words("places.no_figures")), NO_DATA_COLOUR)
    )
    return rules


def write_points_layer(places: PlaceList, table: pd.DataFrame, path: Path) -> None:
    """Write the table as a GeoPackage whose points open in QGIS coloured by action, or else by class."""
    words, issue = places.words, places.issue
    rules = _action_fills(words) if places.surveyed else _class_fills(places.subjects[0], words)
    shapes = np.where(table["lat"].notna(), shapely.points(table["lon"], table["lat"]), None)
    description = " ".join([*places.warnings, words(LIMIT), *map(words, issue.metadata.notices)])
    layers = {"places": gpd.GeoDataFrame(table, geometry=shapes, crs=4326)}
    write_geopackage(layers, f"{issue.date:%F}", description, path, {"places": qml(PointRenderer(rules))})
