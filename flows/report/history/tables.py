"""Make the rows of `history.csv` and `groups.csv`, and write them as CSV files and as a workbook."""

import csv
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flows.report.common.legends import RISK_CLASSES
from flows.report.facts.periods import year_label
from flows.report.facts.years import composite, year_ranks
from flows.report.history.study import PlaceSeries, Study
from flows.report.tables.files import escape_formula
from flows.report.tables.workbook import Sheet, SheetColumn, as_xlsx
from grids.space.grid import Array
from regionalsim.core.statistics import classes
from regionalsim.core.words import Text, text

HISTORY, GROUPS = "history.csv", "groups.csv"
MAX_WORKBOOK_ROWS = 100_000  # which take a few hundred megabytes to write
Rows = dict[str, Any]  # by column: a text that all the rows share, or an array with NaN for a blank


class Column(NamedTuple):
    """A column's title in the workbook, and its decimals there if it holds numbers."""

    title: Text
    decimals: int | None = None


_FIRST = {
    "code": Column(text("column.id")),
    "name": Column(text("column.name")),
    "series": Column(text("column.product")),
    "period": Column(text("history.column.period")),
}
_LAST = {"province": Column(text("column.province")), "note": Column(text("column.note"))}
COLUMNS = {
    HISTORY: {
        **_FIRST,
        "start": Column(text("history.column.start")),
        "end": Column(text("history.column.end")),
        "days": Column(text("history.column.days"), 0),
        "value": Column(text("column.value"), 2),
        "class": Column(text("column.class"), 0),
        "percentile": Column(text("column.percentile"), 0),
        "rank": Column(text("history.column.rank"), 0),
        "years": Column(text("history.column.years"), 0),
        "partial": Column(text("history.column.partial"), 0),
        "provisional": Column(text("history.column.provisional"), 0),
        "year": Column(text("history.column.year")),
        "new_source": Column(text("history.column.new_source")),
        **_LAST,
    },
    GROUPS: {
        **_FIRST,
        "group": Column(text("history.column.group")),
        "years": Column(text("history.column.years"), 0),
        "mean": Column(text("history.column.mean"), 2),
        "minimum": Column(text("history.column.minimum"), 2),
        "maximum": Column(text("history.column.maximum"), 2),
        "anomaly": Column(text("history.anomaly"), 2),
        **_LAST,
    },
}
SHEETS = {HISTORY: text("history.title"), GROUPS: text("history.groups")}


def _length(rows: Rows) -> int:
    """Return the number of rows. A place without figures has one."""
    return max((len(cells) for cells in rows.values() if not isinstance(cells, str)), default=1)


def _csv_cells(cells: Array) -> list[Any]:
    """Return an array as the cells of a CSV file. Single precision keeps every digit that it has."""
    if cells.dtype.kind != "f":
        return list(cells.tolist())
    # Most columns have few distinct numbers, and formatting is the slow part.
    distinct, which = np.unique(cells, return_inverse=True)
    texts = distinct.astype(str) if cells.dtype == "f4" else np.array([f"{one:.7g}" for one in distinct])
    return list(np.where(np.isnan(distinct), "", texts).astype(object)[which].tolist())


class HistoryTables:
    """Adds each place's rows to the CSV files in a folder, and keeps them for a workbook while they fit."""

    def __init__(self, study: Study, folder: Path) -> None:
        self._study, self._folder, self.row_count = study, folder, 0
        self._kept: dict[str, list[Rows]] = {HISTORY: []} | ({GROUPS: []} if study.groups else {})
        for file in self._kept:
            (folder / file).write_bytes(f"{','.join(COLUMNS[file])}\r\n".encode("utf-8-sig"))

    @cached_property
    def _calendar(self) -> dict[str, Array]:
        """The columns that depend only on the period."""
        periods = self._study.periods
        cells = [
            (one.label, f"{one.start}", f"{one.end}", year_label(one.year, periods.first_month))
            for one in periods.each
        ]
        columns = dict(zip(("period", "start", "end", "year"), np.array(cells, object).T, strict=True))
        return columns | {
            "provisional": self._study.is_provisional.astype(int),
            "new_source": np.array(list(map(escape_formula, self._study.new_sources)), object),
        }

    def _figures(self, one: PlaceSeries) -> Iterator[tuple[str, Rows]]:
        """Yield each file's name with a place's figures for it, which are empty if it has none."""
        periods, series = self._study.periods, one.series
        means = periods.means(one.daily)
        if not means.days.any():
            yield from ((file, {}) for file in self._kept)
            return
        table = periods.by_year(means.whole_values)
        ranks = year_ranks(table, series.resolution)
        rows = self._calendar | {
            "days": means.days,
            "value": means.values,
            "percentile": ranks.percentile[periods.cells].round(1),
            "rank": ranks.rank[periods.cells],
            "years": ranks.years[periods.cells],
            "partial": (~means.is_whole).astype(int),
        }
        if series.thresholds and one.cover.has_class:
            rows["class"] = classes(means.values, series.thresholds).astype("f8")
        yield HISTORY, {name: cells[means.days > 0] for name, cells in rows.items()}
        for name, chosen in self._study.group_masks(periods).items():
            figures = {key: cells.astype("f8") for key, cells in composite(table, chosen)._asdict().items()}
            yield GROUPS, {"period": np.array(periods.steps, object), "group": name, **figures}

    def add(self, one: PlaceSeries) -> None:
        """Add the rows of one series in one place."""
        note = " ".join([*self._study.caveats(one), *self._study.warnings])
        shared = one.place._asdict() | {"series": one.series.name, "note": note}
        for file, figures in self._figures(one):
            rows = dict.fromkeys(COLUMNS[file], "") | shared | figures
            count = _length(rows)
            columns = (
                repeat(escape_formula(cells), count) if isinstance(cells, str) else _csv_cells(cells)
                for cells in rows.values()
            )
            with (self._folder / file).open("a", encoding="utf-8", newline="") as stream:
                csv.writer(stream).writerows(zip(*columns, strict=True))
            self.row_count += count
            if self.row_count <= MAX_WORKBOOK_ROWS:
                self._kept[file].append(rows)

    def _translations(self, file: str) -> dict[str, Mapping[Any, Any]]:
        """Return, for some columns, what the workbook shows in place of each of the CSV file's cells."""
        study, words, each = self._study, self._study.words, self._study.periods.each
        yes_or_blank = {0: "", 1: words("places.yes")}
        return {
            "series": {one.name: f"{study.title(one)} [{words(one.variable.unit)}]" for one in study.series},
            "period": {one.label: study.period_name(one) for one in each}
            if file == HISTORY
            else {step: study.step_name(step) for step in study.periods.steps},
            "start": {f"{one.start}": one.start for one in each},
            "end": {f"{one.end}": one.end for one in each},
            "class": dict(enumerate(map(words, RISK_CLASSES), 1)),
            "partial": yes_or_blank,
            "provisional": yes_or_blank,
        }

    def _sheet(self, file: str) -> Sheet:
        """Return a file's rows in the user's language."""
        words, translations, columns = self._study.words, self._translations(file), []
        # Places with figures come first, since a column takes its format from its first cell.
        kept = sorted(self._kept[file], key=lambda rows: isinstance(rows["period"], str))
        for key, (title, decimals) in COLUMNS[file].items():
            cells: list[Any] = []
            for rows in kept:
                cells += [rows[key]] * _length(rows) if isinstance(rows[key], str) else rows[key].tolist()
            if key in translations:
                cells, decimals = [translations[key].get(cell) for cell in cells], None
            cells = [None if cell == "" else cell for cell in cells]
            columns.append(SheetColumn(key, words(title), cells, decimals, is_risk=key == "class"))
        return Sheet(words(SHEETS[file]), columns)

    def workbook(self) -> bytes | None:
        """Return the tables and the notes as an xlsx file, or None if the rows are too many."""
        if self.row_count > MAX_WORKBOOK_ROWS:
            return None
        study, issue = self._study, self._study.record.issue
        title = issue.mark_if_synthetic(study.words("history.title"), study.words)
        return as_xlsx(title, issue.date.date(), [*map(self._sheet, self._kept), study.notes()], study.words)
