"""The tables by province and district, as CSV, xlsx and GeoPackage."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import xlsxwriter

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue
from flows.issue.skill import MARKS
from flows.report.legends import RISK_COLOURS
from flows.report.summary import WELL_COVERED, Summary
from flows.words import NO_DATA, RISK_CLASSES, STANDINGS, Words
from grids.gis.geopackage import write_geopackage
from regionalsim.core.variables import Text

GEOPACKAGE = "tables.gpkg"
LEVELS = {"provinces": Text("Provinces", "Provincias"), "districts": Text("Districts", "Distritos")}
# Key: the title, and the decimals of a number. A key with a lead ends in _30, _60 or _90.
COLUMNS: dict[str, tuple[Text, int | None]] = {
    "id": (Text("Code", "Código"), None),
    "name": (Text("Name", "Nombre"), None),
    "province": (Text("Province", "Provincia"), None),
    "product": (Text("Product", "Producto"), None),
    "date": (Text("Date", "Fecha"), None),
    "value": (Text("Value", "Valor"), 2),
    "unit": (Text("Unit", "Unidad"), None),
    "class": (Text("Risk", "Riesgo"), None),
    "share_high": (Text("Area at high risk or worse (%)", "Área con riesgo alto o muy alto (%)"), 1),
    "change": (Text("Change in 30 days", "Cambio en 30 días"), 2),
    "change_percent": (Text("Change in 30 days (%)", "Cambio en 30 días (%)"), 1),
    "standing": (Text("Against normal", "Frente a lo normal"), None),
    "share_above_normal": (Text("Area above normal (%)", "Área por encima de lo normal (%)"), 1),
    "percentile": (Text("Percentile", "Percentil"), 1),
    "ratio": (Text("Ratio to normal", "Cociente respecto de lo normal"), 2),
    "value_": (Text("Value in {} days", "Valor a {} días"), 2),
    "class_": (Text("Risk in {} days", "Riesgo a {} días"), None),
    "chance_": (Text("Chance of high risk in {} days (%)", "Probabilidad de riesgo alto a {} días (%)"), 1),
    "census": (Text("Cattle or dwellings", "Bovinos o viviendas"), 0),
    "exposed": (Text("Exposed", "Expuestos"), 0),
    "coverage": (Text("Area modelled (%)", "Área modelada (%)"), 1),
    "note": (Text("Note", "Nota"), None),
}
METHOD = Text(
    "Means are weighted by area, over the modelled part of each place. Exposed is the count times the "
    "share of the whole district at high risk or worse. The classes are "
    "working thresholds, not official ones.",
    "Las medias se ponderan por área, sobre la parte modelada de cada lugar. Expuestos es el total por la "
    "fracción del distrito con riesgo alto o muy alto. Las clases son umbrales de trabajo, no oficiales.",
)


def _kind(key: str) -> str:
    return re.sub(r"\d+$", "", key)


def column_title(key: str, words: Words) -> str:
    return words(COLUMNS[_kind(key)][0]).format(key.rpartition("_")[2])


def class_name(number: float, words: Words, names: Sequence[Text] = RISK_CLASSES) -> str:
    return words(NO_DATA if pd.isna(number) else names[int(number) - 1])


def inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula; the apostrophe keeps it text."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


@dataclass(frozen=True)
class Tables:
    issue: Issue
    summaries: Sequence[Summary]
    words: Words

    def _notes(self, summary: Summary, rows: pd.DataFrame) -> list[str]:
        words, verdicts = (
            self.words,
            {lead: self.issue.skill(summary.subject, lead) for lead in summary.leads},
        )
        marks = [
            f"{lead} {words('days', 'días')}: {words(MARKS[v])}."
            for lead, v in verdicts.items()
            if v in MARKS
        ]
        shared = " ".join([*self.issue.warnings(words), *marks, words(SHORT_LIMIT) + "."])
        partial = words("Mostly outside the modelled area. ", "En su mayor parte fuera del área modelada. ")
        return [partial * (0 < share < WELL_COVERED) + shared for share in rows["coverage"]]

    def worded(self, summary: Summary, level: str) -> pd.DataFrame:
        words, rows = self.words, summary.level(level)
        rows = rows.assign(product=words(summary.subject.group), date=self.issue.date.date())
        rows = rows.assign(unit=words(summary.subject.unit), note=self._notes(summary, rows))
        for key in rows.columns.drop("level"):
            if _kind(key) in ("class", "class_", "standing"):
                names = STANDINGS if key == "standing" else RISK_CLASSES
                rows[key] = [class_name(number, words, names) for number in rows[key]]
            elif (decimals := COLUMNS[_kind(key)][1]) is not None:
                rows[key] = rows[key].astype(float).round(decimals) + 0.0
        return rows.drop(columns=["level", *["province"] * (level == "provinces")])

    def _long(self, level: str) -> pd.DataFrame:
        """A row for each place and product."""
        table = pd.concat([self.worded(summary, level) for summary in self.summaries])
        ahead = [key for key in table if _kind(key) != key]
        order = [key for kind in COLUMNS for key in (ahead if kind == "value_" else [kind]) if key in table]
        return table[order]

    def _levels(self) -> list[str]:
        return [level for level in LEVELS if len(self.summaries[0].level(level))]

    def _csv(self, table: pd.DataFrame) -> bytes:
        def cell(value: Any) -> str:
            return (
                "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else inert(str(value))
            )

        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(column_title(key, self.words) for key in table)
        writer.writerows(map(cell, row) for row in table.itertuples(index=False))
        return text.getvalue().encode("utf-8-sig")

    def _sheet(self, book: xlsxwriter.Workbook, title: str, table: pd.DataFrame) -> None:
        sheet, words = book.add_worksheet(title), self.words
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#e8edf2"})
        fills = {
            words(name): book.add_format(
                {"bg_color": colour, "font_color": "#ffffff" if name == RISK_CLASSES[-1] else "#000000"}
            )
            for name, colour in zip(RISK_CLASSES, RISK_COLOURS, strict=True)
        }
        for column, key in enumerate(table):
            decimals = COLUMNS[_kind(key)][1]
            pattern = (
                "dd/mm/yyyy"
                if key == "date"
                else "@"
                if decimals is None
                else "#,##0" + ".0" * bool(decimals) + "0" * (decimals - 1)
            )
            usual = book.add_format({"num_format": pattern})
            widest = 12 if decimals is not None else int(table[key].astype(str).str.len().max()) + 1
            sheet.set_column(column, column, min(max(widest, 12), 48))
            sheet.write_string(0, column, column_title(key, words), heading)
            for row, value in enumerate(table[key], 1):
                if isinstance(value, str):
                    sheet.write_string(
                        row, column, value, fills.get(value, usual) if key.startswith("class") else usual
                    )
                elif not pd.isna(value):
                    sheet.write(row, column, value, usual)
        sheet.set_row(0, 62)
        sheet.freeze_panes(1, 2)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A:B"})

    def _lines(self) -> Iterator[str]:
        yield from self.issue.warnings(self.words)
        yield from map(self.words, (LIMIT, METHOD))
        yield from self.issue.remarks(self.words)
        yield from self.issue.credits

    def _xlsx(self, tables: dict[str, pd.DataFrame]) -> bytes:
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            title = self.issue.titled(f"regionalsim {self.issue.date:%Y-%m-%d}", self.words)
            book.set_properties(
                {"title": title, "created": dt.datetime.combine(self.issue.date.date(), dt.time())}
            )
            for level, table in tables.items():
                self._sheet(book, self.words(LEVELS[level]), table)
            notes = book.add_worksheet(self.words("Notes", "Notas"))
            notes.set_column(0, 0, 120, book.add_format({"text_wrap": True}))
            for row, line in enumerate(self._lines()):
                notes.write_string(row, 0, line)
        return buffer.getvalue()

    def _wide(self, level: str, places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """A row for each place. Field names do not change with the language."""
        layer = places.loc[places["level"] == level, ["id", "name", "province", "geometry"]]
        for summary in self.summaries:
            own = self.worded(summary, level).drop(
                columns=["id", "name", "province", "product", "date"], errors="ignore"
            )
            layer = layer.join(own.add_prefix(f"{summary.subject.subject}_"))
        return layer.assign(date=f"{self.issue.date:%Y-%m-%d}").drop(
            columns=["province"] * (level == "provinces")
        )

    def write(self, places: gpd.GeoDataFrame, folder: Path) -> None:
        tables = {level: self._long(level) for level in self._levels()}
        for level, table in tables.items():
            (folder / f"{level}.csv").write_bytes(self._csv(table))
        (folder / "tables.xlsx").write_bytes(self._xlsx(tables))
        description = " ".join([*self.issue.warnings(self.words), self.words(LIMIT)])
        layers = {level: self._wide(level, places) for level in tables}
        write_geopackage(layers, f"{self.issue.date:%Y-%m-%d}", description, folder / GEOPACKAGE)
