"""Write the tables by province, by district and for the whole region, as CSV, xlsx and GeoPackage."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue, Subject
from flows.report.common.legends import RISK_CLASSES
from flows.report.common.phrases import place_remarks, skill_remarks, species_limits
from flows.report.common.survey_phrases import rules_sentence, survey_notes, withheld_sentence
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.places import Level
from flows.report.facts.topic_facts import TopicFacts
from flows.report.tables.columns import (
    COLUMNS_AFTER_NOTE,
    COUNTED,
    PRESENCE_RANK,
    VALUE,
    TableColumn,
    columns_before_note,
    columns_in_use,
)
from flows.report.tables.survey_columns import totals_columns
from flows.report.tables.workbook import Sheet, SheetColumn, as_xlsx
from grids.gis.geopackage import write_geopackage
from grids.space.regions import provinces
from regionalsim.core.words import Text, Words, text

GEOPACKAGE = "tables.gpkg"
LEVELS: dict[Level, Text] = {
    "provinces": text("level.provinces"),
    "districts": text("level.districts"),
    "region": text("level.region"),
}
METHOD = text("limit.method")
# Fields that say which place and product a row is of, and so are not repeated for each topic in a layer.
IDENTITY = ("id", "name", "province", "product", "date")


def escape_formula(cell: str) -> str:
    """Return the text with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{cell}" if re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def _place_name(row: PlaceFacts, subject: Subject, words: Words) -> str:
    """Return the place's name. A region of only some provinces is named by their number."""
    members = len(subject.region.members)
    if row.place.level == "region" and 1 < members < len(provinces()):
        return words("level.some_provinces", provinces=members)
    return row.place.name


def as_csv(sheet: Sheet) -> bytes:
    """Return the sheet as a CSV file, in UTF-8 with the byte-order mark that Excel needs."""

    def cell(value: Any) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.12g}" if isinstance(value, float) else escape_formula(str(value))

    written = io.StringIO()
    writer = csv.writer(written)
    writer.writerow(field.title for field in sheet.columns)
    writer.writerows(map(cell, row) for row in zip(*(field.cells for field in sheet.columns), strict=True))
    return written.getvalue().encode("utf-8-sig")


@dataclass(frozen=True)
class TableWriter:
    """Writes an issue's facts as tables, with a row for each topic and place."""

    issue: Issue
    tables: Sequence[TopicFacts]
    words: Words

    def _notes(self, facts: TopicFacts, level: Level) -> list[str]:
        """Return each place's note: its own caveats, and then those of the whole issue."""
        words = self.words
        shared = [*self.issue.warnings(words), *skill_remarks(facts, words), words(SHORT_LIMIT) + "."]
        return [
            " ".join([*place_remarks(row, facts.subject, words), *shared, *self._survey_note(row)])
            for row in facts.level(level)
        ]

    def _survey_note(self, row: PlaceFacts) -> Iterator[str]:
        """Yield what sets a place's survey columns apart, if it has any figures in them."""
        if self.issue.surveys and row.surveys and row.surveys.localities:
            yield self.words("survey.note.columns")
            yield from withheld_sentence(row.surveys, self.words)
            yield rules_sentence(self.issue.surveys.rules, self.words)

    def _survey_columns(self, tables: Sequence[TopicFacts], level: Level) -> list[SheetColumn]:
        """Return the columns of the surveys' totals, which follow all the others, if there are surveys."""
        totals = [row.surveys for facts in tables for row in facts.level(level)]
        return list(totals_columns(totals, self.words)) if any(totals) else []

    def _columns(self, tables: Sequence[TopicFacts], level: Level) -> Iterator[SheetColumn]:
        """Yield the columns of one level's table, which has a row for each topic and place."""
        words = self.words
        subjects = [facts.subject for facts in tables for _ in facts.level(level)]
        rows = [row for facts in tables for row in facts.level(level)]

        def of_figures(columns: Sequence[TableColumn]) -> Iterator[SheetColumn]:
            """Yield those of the columns that any of the topics has, with their cells."""
            for column in columns_in_use(columns, tables):
                decimals = None if column.names else column.decimals
                cells = [
                    column.cell(row, subject, words) for row, subject in zip(rows, subjects, strict=True)
                ]
                yield SheetColumn(
                    column.key, words(column.title), cells, decimals, column.names == RISK_CLASSES
                )

        yield SheetColumn("id", words("column.id"), [row.place.id for row in rows])
        yield SheetColumn(
            "name",
            words("column.name"),
            [_place_name(*pair, words) for pair in zip(rows, subjects, strict=True)],
        )
        if level == "districts":
            yield SheetColumn("province", words("column.province"), [row.place.province for row in rows])
        yield SheetColumn("product", words("column.product"), [words(one.topic.title) for one in subjects])
        yield SheetColumn("date", words("column.date"), [self.issue.date.date()] * len(rows))
        yield from of_figures([VALUE])
        yield SheetColumn("unit", words("column.unit"), [words(one.risk.unit) for one in subjects])
        yield from of_figures(columns_before_note(tables))
        yield SheetColumn(
            "note", words("column.note"), [note for one in tables for note in self._notes(one, level)]
        )
        yield from of_figures([*COLUMNS_AFTER_NOTE, PRESENCE_RANK if level == "districts" else COUNTED])

    def _layer(self, level: Level) -> gpd.GeoDataFrame:
        """Return one level's GeoPackage layer: a row for each place, with a set of fields for each topic.

        The fields' names do not change with the language.
        """
        places = [row.place for row in self.tables[0].level(level)]
        fields: dict[str, Any] = {}
        for facts in self.tables:
            for field in self._columns([facts], level):
                if field.key not in IDENTITY:
                    fields[f"{facts.subject.topic.prefix}_{field.key}"] = field.cells
                elif field.key not in ("product", "date"):
                    fields[field.key] = field.cells
        fields["date"] = f"{self.issue.date:%Y-%m-%d}"
        for facts in self.tables:
            fields |= {field.key: field.cells for field in self._survey_columns([facts], level)}
        drawn = self.issue.outlines.drawn.set_index("name").geometry
        shapes = [drawn[place.name] if level == "provinces" else place.shape for place in places]
        return gpd.GeoDataFrame(fields, geometry=shapes, crs=4326)

    @property
    def mapped_levels(self) -> list[Level]:
        """The levels that have a layer in the GeoPackage: provinces, and districts if there are any."""
        return [level for level in LEVELS if level != "region" and self.tables[0].level(level)]

    def write(self, folder: Path) -> None:
        """Write a CSV file for each level, `tables.xlsx` and `tables.gpkg` in `folder`."""
        issue, words = self.issue, self.words
        levels: list[Level] = [*self.mapped_levels, "region"]
        sheets = {
            level: Sheet(
                words(LEVELS[level]),
                [*self._columns(self.tables, level), *self._survey_columns(self.tables, level)],
            )
            for level in levels
        }
        for level, sheet in sheets.items():
            (folder / f"{level}.csv").write_bytes(as_csv(sheet))
        notes = [
            *issue.warnings(words),
            words(LIMIT),
            words(METHOD),
            *species_limits(issue, words),
            *issue.remarks(words),
            *survey_notes(issue.surveys, words),
            issue.map_credits(words)[0],
        ]
        *by_place, whole = sheets.values()
        title = issue.mark_if_synthetic(f"regionalsim {issue.date:%Y-%m-%d}", words)
        pages = [*by_place, [*notes, *issue.metadata.weather_sources], whole]
        (folder / "tables.xlsx").write_bytes(as_xlsx(title, issue.date.date(), pages, words))
        layers: dict[str, gpd.GeoDataFrame] = {level: self._layer(level) for level in self.mapped_levels}
        description = " ".join([*issue.warnings(words), words(LIMIT), *map(words, issue.metadata.notices)])
        write_geopackage(layers, f"{issue.date:%Y-%m-%d}", description, folder / GEOPACKAGE)
