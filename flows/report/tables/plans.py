"""Write plans as tables: one site's, and a region's by province and district."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import xarray as xr

from flows.issue.metadata import PlanMetadata
from flows.issue.notes import SHORT_LIMIT
from flows.issue.published import PublishedStore
from flows.report.common.phrases import LEVELS
from flows.report.facts.plan_facts import PlacePlan, place_plans
from flows.report.tables.files import NOTICE, WORKBOOK, as_csv, notice_file
from flows.report.tables.workbook import Sheet, SheetColumn, as_xlsx
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words
from regionalsim.models.good_dates import good_dates
from regionalsim.models.plan_layout import dates_in_words, day_in_words, month_day_of
from regionalsim.models.planning import Planner

TABLE_SUFFIXES = (".csv", ".xlsx")


def site_table(
    records: Sequence[Mapping[str, Any]],
    notes: list[str],
    title: str,
    date: dt.date,
    words: Words,
    suffix: str,
) -> bytes:
    """Return a planner's records as a CSV or xlsx file. Every row carries the notes."""
    columns = []
    for key in dict.fromkeys(key for record in records for key in record):
        given = [record[key] for record in records if key in record]
        decimals = None if isinstance(given[0], str) else 0 if isinstance(given[0], int) else 2
        blank = "" if decimals is None else math.nan
        columns.append(SheetColumn(key, key, [record.get(key, blank) for record in records], decimals))
    sheet = Sheet("plan", [*columns, SheetColumn("note", "note", [" ".join(notes)] * len(records))])
    return as_csv(sheet) if suffix == ".csv" else as_xlsx(title, date, [sheet, notes], words)


def _map_column(variable: Variable, rows: list[PlacePlan], words: Words) -> SheetColumn:
    """Return the column of one of the plan's maps, with any months in words."""
    values, title = [row.values[variable.name] for row in rows], words(variable.title)
    if variable.legend == "month":
        days = ["" if math.isnan(month) else day_in_words(month_day_of(month), words) for month in values]
        return SheetColumn(variable.name, title, days)
    title += f" ({unit})" if (unit := words(variable.unit)) else ""
    decimals = 0 if variable.legend == "whole" else 3 if min(variable.breaks, default=1) < 1 else 1
    return SheetColumn(variable.name, title, [round(float(value), decimals) for value in values], decimals)


def _columns(
    rows: list[PlacePlan], variables: list[Variable], single: xr.DataArray, notes: list[str], words: Words
) -> Iterator[SheetColumn]:
    """Yield the columns of one level's table."""

    def window(row: PlacePlan) -> str:
        good, dates = good_dates(row.reductions), single["date"].values.tolist()
        phrase = dates_in_words(dates, good, words, single.attrs.get("entry"))
        return phrase or words("plan.hardly_works")

    yield SheetColumn("id", words("column.id"), [row.place.id for row in rows])
    yield SheetColumn("name", words("column.name"), [row.place.name for row in rows])
    if rows[0].place.level == "districts":
        yield SheetColumn("province", words("column.province"), [row.place.province for row in rows])
    yield SheetColumn("good_dates", words("plan.column.good_dates"), list(map(window, rows)))
    yield from (_map_column(variable, rows, words) for variable in variables)
    yield SheetColumn("coverage", words("column.coverage"), [round(row.coverage, 1) for row in rows], 1)
    yield SheetColumn("note", words("column.note"), [" ".join(notes)] * len(rows))


def write_place_tables(
    plan: PublishedStore[PlanMetadata],
    planner: Planner[Any],
    single_treatments: xr.DataArray,
    districts: gpd.GeoDataFrame | None,
    words: Words,
    folder: Path,
) -> None:
    """Write `provinces.csv`, `districts.csv` if there are districts, and `tables.xlsx` in `folder`."""
    variables = [
        one
        for one in plan.variables.values()
        if one.legend not in ("range", "presence") and one.name not in planner.maps_of_good_dates
    ]
    rows = place_plans(plan, variables, single_treatments, districts)
    notes = [*plan.warnings(words), words("plan.table_method"), f"{words(SHORT_LIMIT)}."]
    sheets = []
    for level, title in LEVELS.items():
        if own := [row for row in rows if row.place.level == level]:
            sheets.append(
                Sheet(words(title), list(_columns(own, variables, single_treatments, notes, words)))
            )
            (folder / f"{level}.csv").write_bytes(as_csv(sheets[-1]))
    name = plan.mark_if_synthetic(words(planner.title), words)
    notes += plan.remarks(words)
    (folder / NOTICE).write_bytes(notice_file([*notes, *map(words, plan.metadata.notices)]))
    (folder / WORKBOOK).write_bytes(as_xlsx(name, plan.date.date(), [*sheets, notes], words))
