"""Write the tables by province, by district and for the whole region, as CSV, xlsx and GeoPackage."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue
from flows.report.common.legends import RISK_CLASSES
from flows.report.common.phrases import (
    LEVELS,
    name_in_table,
    place_remarks,
    region_sentences,
    skill_remarks,
    species_limits,
)
from flows.report.common.survey_phrases import rules_sentence, survey_notes, withheld_sentence
from flows.report.facts.place_facts import PlaceFacts, PlaceStatus
from flows.report.facts.places import Level
from flows.report.facts.scenarios import Comparison
from flows.report.facts.topic_facts import TopicFacts
from flows.report.tables.columns import (
    COLUMNS_AFTER_NOTE,
    COUNTED,
    PRESENCE_RANK,
    VALUE,
    TableColumn,
    columns_before_note,
    columns_in_use,
    last_columns,
)
from flows.report.tables.scenarios import scenario_sheet
from flows.report.tables.short_names import short_names
from flows.report.tables.survey_columns import totals_columns
from flows.report.tables.workbook import Sheet, SheetColumn, as_xlsx
from grids.gis.geopackage import write_geopackage
from regionalsim.core.words import Words, text

GEOPACKAGE, WORKBOOK = "tables.gpkg", "tables.xlsx"
SHORT_GEOPACKAGE, FIELDS = "tables-short-names.gpkg", "tables-fields.csv"
SCENARIOS_TABLE, NOTICE = "scenarios.csv", "tables-notice.txt"
METHOD = text("limit.method")
# Fields that say which place and product a row is of, and so are not repeated for each topic in a layer.
IDENTITY = ("id", "name", "province", "product", "date")


def escape_formula(cell: str) -> str:
    """Return the text with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{cell}" if re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def notice_file(notes: Iterable[str]) -> bytes:
    """Return the text file that goes with CSV files, which have no place for limits and licence notices."""
    return ("\n\n".join(dict.fromkeys(notes)) + "\n").encode()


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
    comparisons: Sequence[Comparison] = ()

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
            [name_in_table(row.place, one, words) for row, one in zip(rows, subjects, strict=True)],
        )
        if level in ("districts", "zones"):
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
        yield from of_figures(last_columns(tables))
        if any(facts.whole.exposure for facts in tables):
            counted = [
                one.topic.census if row.exposure else None for row, one in zip(rows, subjects, strict=True)
            ]
            years = self.issue.districts.years
            yield SheetColumn(
                "things", words("column.things"), [words(one.things) if one else "" for one in counted]
            )
            yield SheetColumn(
                "census_year",
                words("column.census_year"),
                [years.get(one.name, "") if one else "" for one in counted],
            )

    def _fields(self, level: Level) -> dict[tuple[str, str], SheetColumn]:
        """Return a GeoPackage layer's fields, by topic and key. Those of the place itself have no topic."""
        fields = {}
        for facts in self.tables:
            for field in self._columns([facts], level):
                if field.key not in IDENTITY:
                    title = f"{self.words(facts.subject.topic.title)}: {field.title}"
                    fields[facts.subject.topic.prefix, field.key] = field._replace(title=title)
                elif field.key not in ("product", "date"):
                    fields["", field.key] = field
        dates = [f"{self.issue.date:%F}"] * len(self.tables[0].level(level))
        fields["", "date"] = SheetColumn("date", self.words("column.date"), dates)
        for facts in self.tables:
            fields |= {
                ("survey", one.key.removeprefix("survey_")): one
                for one in self._survey_columns([facts], level)
            }
        return fields

    def _write_layers(self, folder: Path) -> None:
        """Write the GeoPackage, a copy with short names, and the dictionary of both.

        A layer has a row for each place, and its fields' names do not change with the language.
        """
        issue, words = self.issue, self.words
        by_level = {level: self._fields(level) for level in self.mapped_levels}
        titles = {key: one.title for fields in by_level.values() for key, one in fields.items()}
        long = {key: "_".join(filter(None, key)) for key in titles}
        short = dict(zip(long.values(), short_names(titles), strict=True))
        drawn, layers = issue.outlines.drawn.set_index("name").geometry, {}
        for level, fields in by_level.items():
            places = [row.place for row in self.tables[0].level(level)]
            shapes = [drawn[place.name] if level == "provinces" else place.shape for place in places]
            cells = {long[key]: one.cells for key, one in fields.items()}
            layers[str(level)] = gpd.GeoDataFrame(cells, geometry=shapes, crs=4326)
        description = " ".join([*issue.warnings(words), words(LIMIT), *map(words, issue.metadata.notices)])
        write_geopackage(layers, f"{issue.date:%F}", description, folder / GEOPACKAGE)
        renamed = {name: layer.rename(columns=short) for name, layer in layers.items()}
        write_geopackage(renamed, f"{issue.date:%F}", description, folder / SHORT_GEOPACKAGE)
        columns = {"field": list(short), "short_name": list(short.values()), "meaning": list(titles.values())}
        (folder / FIELDS).write_bytes(
            as_csv(Sheet("", [SheetColumn(key, key, one) for key, one in columns.items()]))
        )

    @property
    def mapped_levels(self) -> list[Level]:
        """The levels that have a layer in the GeoPackage: provinces, and any districts and zones."""
        return [level for level in LEVELS if level != "region" and self.tables[0].level(level)]

    def _sheet(self, level: Level) -> Sheet:
        """Return one level's table, with the places that are outside the region last."""
        columns = [*self._columns(self.tables, level), *self._survey_columns(self.tables, level)]
        is_outside = [
            row.status is PlaceStatus.OUTSIDE for facts in self.tables for row in facts.level(level)
        ]
        order = sorted(range(len(is_outside)), key=is_outside.__getitem__)
        return Sheet(
            self.words(LEVELS[level]),
            [one._replace(cells=[one.cells[row] for row in order]) for one in columns],
        )

    def write(self, folder: Path) -> None:
        """Write the CSV files with their notice, `tables.xlsx` and the GeoPackages in `folder`."""
        issue, words = self.issue, self.words
        levels: list[Level] = [*self.mapped_levels, "region"]
        sheets = {f"{level}.csv": self._sheet(level) for level in levels}
        if self.comparisons:
            sheets[SCENARIOS_TABLE] = scenario_sheet(issue, self.comparisons, words)
        for name, sheet in sheets.items():
            (folder / name).write_bytes(as_csv(sheet))
        notes = [
            *issue.warnings(words),
            words(LIMIT),
            words(METHOD),
            words("limit.columns"),
            *region_sentences(issue.subjects, words),
            *species_limits(issue, words),
            *issue.remarks(words),
            *survey_notes(issue.surveys, words),
            issue.map_credits(words)[0],
            *issue.metadata.weather_sources,
        ]
        (folder / NOTICE).write_bytes(notice_file([*notes, *map(words, issue.metadata.notices)]))
        # Programs may read the released sheets by position.
        first = [sheets.pop(name) for name in ("provinces.csv", "districts.csv") if name in sheets]
        pages = [*first, notes, sheets.pop("region.csv"), *sheets.values()]
        title = issue.mark_if_synthetic(f"regionalsim {issue.date:%F}", words)
        (folder / WORKBOOK).write_bytes(as_xlsx(title, issue.date.date(), pages, words))
        self._write_layers(folder)
