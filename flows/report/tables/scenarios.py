"""Make the table of scenarios, with a row for each scenario, result, span of days and place."""

import math
from collections.abc import Iterator, Sequence

from flows.issue.notes import SHORT_LIMIT
from flows.issue.published import Issue
from flows.report.common.legends import class_name
from flows.report.common.phrases import (
    LEVELS,
    name_in_table,
    place_remarks,
    result_title,
    unmoved_by_scenarios,
    why_no_class,
)
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.scenarios import CaseFigures, Comparison
from flows.report.tables.workbook import Sheet, SheetColumn
from regionalsim.core.words import Words
from regionalsim.forecast.scenarios import SPANS


def _rounded(values: Iterator[float], decimals: int) -> list[float]:
    return [round(value, decimals) + 0.0 for value in values]


def scenario_sheet(issue: Issue, comparisons: Sequence[Comparison], words: Words) -> Sheet:
    """Return each place's figures without each scenario and with it."""
    of = [one for one in comparisons for _ in one.places]
    pairs = [pair for one in comparisons for pair in one.places]
    places, both = [pair.row.place for pair in pairs], list(zip(of, pairs, strict=True))
    note = " ".join(
        [
            *issue.warnings(words),
            *unmoved_by_scenarios(issue, issue.subjects, words),
            f"{words(SHORT_LIMIT)}.",
        ]
    )

    def risk(one: Comparison, row: PlaceFacts, figures: CaseFigures) -> str:
        if one.result.subject and not row.has_class:
            return why_no_class(row, one.subject, words)
        return "" if math.isnan(figures.risk) else class_name(figures.risk, words)

    def counted(one: Comparison, figures: CaseFigures) -> str:
        census = one.subject.topic.census
        return words(census.things) if census and not math.isnan(figures.exposed) else ""

    return Sheet(
        words("scenario.sheet"),
        [
            SheetColumn("id", words("column.id"), [place.id for place in places]),
            SheetColumn(
                "name",
                words("column.name"),
                [name_in_table(pair.row.place, one.subject, words) for one, pair in both],
            ),
            SheetColumn("province", words("column.province"), [place.province for place in places]),
            SheetColumn(
                "level", words("survey.column.level"), [words(LEVELS[place.level]) for place in places]
            ),
            SheetColumn("scenario", words("scenario.column.scenario"), [one.scenario for one in of]),
            SheetColumn("product", words("column.product"), [result_title(one, words) for one in of]),
            SheetColumn("date", words("column.date"), [issue.date.date()] * len(of)),
            SheetColumn("span", words("scenario.column.span"), [words(SPANS[one.span]) for one in of]),
            SheetColumn("unit", words("column.unit"), [words(one.result.unit) for one in of]),
            SheetColumn(
                "baseline",
                words("scenario.column.without"),
                _rounded((one.baseline.value for one in pairs), 2),
                2,
            ),
            SheetColumn(
                "value", words("scenario.column.with"), _rounded((one.scenario.value for one in pairs), 2), 2
            ),
            SheetColumn(
                "change", words("scenario.column.change"), _rounded((one.change for one in pairs), 2), 2
            ),
            SheetColumn(
                "change_percent",
                words("scenario.column.percent"),
                _rounded((one.percent for one in pairs), 1),
                1,
            ),
            SheetColumn(
                "baseline_class",
                words("scenario.column.class_without"),
                [risk(one, pair.row, pair.baseline) for one, pair in both],
                is_risk=True,
            ),
            SheetColumn(
                "class",
                words("scenario.column.class_with"),
                [risk(one, pair.row, pair.scenario) for one, pair in both],
                is_risk=True,
            ),
            SheetColumn(
                "baseline_exposed",
                words("scenario.column.exposed_without"),
                _rounded((one.baseline.exposed for one in pairs), 0),
                0,
            ),
            SheetColumn(
                "exposed",
                words("scenario.column.exposed_with"),
                _rounded((one.scenario.exposed for one in pairs), 0),
                0,
            ),
            SheetColumn(
                "things",
                words("column.things"),
                [counted(one, pair.baseline) for one, pair in both],
            ),
            SheetColumn(
                "note",
                words("column.note"),
                [" ".join([*place_remarks(pair.row, one.subject, words), note]) for one, pair in both],
            ),
        ],
    )
