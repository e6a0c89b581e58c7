"""Define the tables' columns of survey totals. None of them holds a modelled figure."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flows.issue.surveys.actions import Action
from flows.issue.surveys.totals import SurveyTotals
from flows.report.tables.workbook import SheetColumn
from regionalsim.core.words import Text, Words, text

INSPECTIONS = (Action.INSPECT_AGAIN, Action.INSPECT_FIRST)


class _TotalsColumn(NamedTuple):
    """A column, and how to read it from a place's totals."""

    key: str
    title: Text
    read: Callable[[SurveyTotals], float | None]
    decimals: int = 0


def _shown(amount: float, is_withheld: bool) -> float | None:
    """Return an amount, or None in place of a zero that stands for withheld figures."""
    return None if is_withheld and not amount else amount


_COLUMNS = (
    _TotalsColumn("localities", text("survey.column.localities"), lambda one: one.localities),
    _TotalsColumn("surveyed", text("survey.column.surveyed"), lambda one: one.latest.surveyed),
    _TotalsColumn("first_year", text("survey.column.first_year"), lambda one: one.years and one.years[0]),
    _TotalsColumn("last_year", text("survey.column.last_year"), lambda one: one.years and one.years[1]),
    _TotalsColumn(
        "inspected",
        text("survey.column.inspected"),
        lambda one: _shown(one.latest.inspected, one.latest.is_withheld),
    ),
    _TotalsColumn(
        "infested",
        text("survey.column.infested"),
        lambda one: _shown(one.latest.infested, one.latest.is_withheld),
    ),
    _TotalsColumn("index", text("survey.column.index"), lambda one: one.latest.index.percent, 2),
    _TotalsColumn("index_low", text("survey.column.low"), lambda one: one.latest.index.low, 2),
    _TotalsColumn("index_high", text("survey.column.high"), lambda one: one.latest.index.high, 2),
    _TotalsColumn("current_index", text("survey.column.current"), lambda one: one.current.index.percent, 2),
    _TotalsColumn("rank", text("survey.column.rank"), lambda one: one.rank),
    _TotalsColumn(
        "spray_all", text("survey.column.spray_all"), lambda one: one.localities_to(Action.SPRAY_ALL)
    ),
    _TotalsColumn(
        "spray_infested",
        text("survey.column.spray_infested"),
        lambda one: one.localities_to(Action.SPRAY_INFESTED),
    ),
    _TotalsColumn("inspect", text("survey.column.inspect"), lambda one: one.localities_to(*INSPECTIONS)),
    _TotalsColumn(
        "check_rows", text("survey.column.check_rows"), lambda one: one.localities_to(Action.CHECK_ROWS)
    ),
    _TotalsColumn(
        "houses_to_visit",
        text("survey.column.to_visit"),
        lambda one: _shown(one.to_visit, one.withheld_visits > 0),
    ),
    _TotalsColumn(
        "houses_to_spray",
        text("survey.column.to_spray"),
        lambda one: _shown(one.to_spray, one.withheld_sprays > 0),
    ),
    _TotalsColumn(
        "team_days",
        text("survey.column.team_days"),
        lambda one: _shown(one.team_days, one.withheld_visits > 0),
        1,
    ),
    _TotalsColumn("undercounted", text("survey.column.undercounted"), lambda one: one.undercounted),
)


def totals_columns(totals: Sequence[SurveyTotals | None], words: Words) -> Iterator[SheetColumn]:
    """Yield the columns of these places' totals. A place with no listed locality is blank, never zero."""
    for column in _COLUMNS:
        values = (column.read(one) if one and one.localities else None for one in totals)
        cells = [math.nan if value is None else round(float(value), column.decimals) for value in values]
        title = words("survey.column.prefixed", title=column.title)
        yield SheetColumn(f"survey_{column.key}", title, cells, column.decimals)
