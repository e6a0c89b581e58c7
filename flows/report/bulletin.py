"""What the bulletin says, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue
from flows.issue.skill import MARKS
from flows.report.blocks import Banner, Block, Bullets, Cell, Document, Heading, Paragraph, Picture, Table
from flows.report.fan_chart import fan_charts
from flows.report.legends import RISK_COLOURS
from flows.report.map_figures import MapPainter
from flows.report.prose import Prose
from flows.report.summary import CENSUS_OF, Summary
from flows.report.tables import METHOD, class_name
from flows.words import Words, capitalised
from grids.errors import InputError
from grids.names import plain
from grids.space.zonal import Zones
from regionalsim.core.variables import Text, Variable

TITLE = Text("Ostertagia and vinchuca risk", "Riesgo de Ostertagia y de vinchucas")
MOST_ROWS = 10
SHORT_STANDINGS = (
    Text("well below", "muy inferior"),
    Text("below", "inferior"),
    Text("normal", "normal"),
    Text("above", "superior"),
    Text("well above", "muy superior"),
)
LIMITS = (
    Text(
        "The outlook's range covers the weather's uncertainty, not that of the biology.",
        "El rango de la perspectiva refleja la incertidumbre del tiempo, no la de la biología.",
    ),
    Text(
        "The charts' bands are means of each cell's band, and so wider than those of a large area.",
        "Las bandas de los gráficos promedian las de cada celda; exageran el rango de un área grande.",
    ),
    METHOD,
)


def _risk_cell(number: float, words: Words) -> Cell:
    fill = "" if pd.isna(number) else RISK_COLOURS[int(number) - 1]
    return Cell(class_name(number, words), fill, "#ffffff" if fill == RISK_COLOURS[-1] else "")


@dataclass(frozen=True)
class Bulletin:
    issue: Issue
    summaries: Sequence[Summary]
    places: gpd.GeoDataFrame
    words: Words
    province: str | None = None

    @cached_property
    def _topics(self) -> list[Prose]:
        """Pasture and houses, where they are modelled; coops only in place of houses."""
        topics = [Prose(self.issue, summary, self.words, self.province) for summary in self.summaries]
        topics = [topic for topic in topics if pd.notna(topic.whole["value"])]
        if self.province:
            topics = [one for one in topics if self.province in self.issue.provinces(one.summary.subject)]
        if not topics:
            raise InputError(f"No part of {self.province or 'the area'} is modelled, so it has no bulletin.")
        return [topic for topic in topics if topic.summary.subject.subject in CENSUS_OF] or topics

    @cached_property
    def _painter(self) -> MapPainter:
        if not self.province:
            return MapPainter(self.issue, self.words)
        outline = self.places.geometry[self._topics[0].whole.name]
        return MapPainter(
            self.issue, self.words, outline, self.places[self.places["province"] == self.province]
        )

    def _front_page(self) -> Iterator[Block]:
        words = self.words
        if warnings := self.issue.warnings(words):
            yield Banner(warnings)
        for topic in self._topics:
            yield Heading(words(topic.summary.subject.group))
            yield Paragraph(topic.now(), words("Now.", "Ahora."))
            yield Paragraph(f"{topic.trend()} {topic.outlook()}", words("Trend.", "Tendencia."))
            yield Paragraph(
                " ".join(filter(None, [topic.action(), topic.timing()])), words("What to do.", "Qué hacer.")
            )
        panels = [(words(topic.summary.subject.title), topic.summary.subject) for topic in self._topics]
        yield Picture(
            self._painter.row(panels, 5.0), words("Maps of the risk now", "Mapas del riesgo actual")
        )
        yield Paragraph(words(LIMIT), small=True)
        for topic in self._topics:
            yield Paragraph(self.issue.weakness(topic.summary.subject, words), small=True)

    def _outlook_panels(self, summary: Summary) -> Iterator[tuple[str, Variable]]:
        words, subject = self.words, summary.subject
        for lead in summary.leads[:1]:
            verdict = self.issue.skill(subject, lead)
            mark = f" ({words(MARKS[verdict])})" if verdict in MARKS else ""
            titles = {
                "risk": words(f"Risk in {lead} days", f"Riesgo a {lead} días"),
                "chance_high": words(
                    f"Chance of high risk, {lead} days", f"Prob. de riesgo alto, {lead} días"
                ),
            }
            for kind, title in titles.items():
                if variable := self.issue.at_lead(subject, kind, lead):
                    yield title + mark, variable
        if percentile := self.issue.at_lead(subject, "percentile", 0):
            yield (
                words("Now, against normal", "Hoy, frente a lo normal"),
                percentile.but(unit=Text("percentile", "percentil")),
            )

    def _table(self, summary: Summary, rows: pd.DataFrame) -> Table:
        words = self.words
        columns: list[tuple[str, float, list[Cell]]] = []

        def add(title: str, width: float, cells: list[Cell] | list[str]) -> None:
            columns.append((title, width, [cell if isinstance(cell, Cell) else Cell(cell) for cell in cells]))

        add(words("Name", "Nombre"), 3, list(rows["name"]))
        if not self.province and (rows["level"] == "districts").all():
            add(words("Province", "Provincia"), 2.5, list(rows["province"]))
        text_columns = len(columns)
        add(words("Value", "Valor"), 1, [words.number(value) for value in rows["value"]])
        add(words("Risk", "Riesgo"), 1.4, [_risk_cell(number, words) for number in rows["class"]])
        add(
            words("Area at high risk", "Área con riesgo alto"),
            1.5,
            [words.percent(share) for share in rows["share_high"]],
        )
        add(
            words("Change, 30 days", "Cambio, 30 días"),
            1.3,
            [words.percent(c, signed=True) for c in rows["change_percent"]],
        )
        if "standing" in rows:
            short = [class_name(number, words, SHORT_STANDINGS) for number in rows["standing"]]
            add(words("Against normal", "Frente a lo normal"), 1.75, short)
        for lead in summary.leads[:1]:
            add(
                words(f"Risk in {lead} days", f"Riesgo a {lead} días"),
                1.4,
                [_risk_cell(n, words) for n in rows[f"class_{lead}"]],
            )
        if "exposed" in rows:
            add(words("Exposed", "Expuestos"), 1.5, [words.number(count, 0) for count in rows["exposed"]])
        titles, widths, cells = zip(*columns, strict=True)
        return Table(
            list(titles), [list(row) for row in zip(*cells, strict=True)], list(widths), text_columns
        )

    def _arrested(self, topic: Prose) -> float:
        if "herd_inhibited_now" not in self.issue.maps:
            return np.nan
        zone = Zones([self.places.geometry[topic.whole.name]], self.issue.grid)
        return float(zone.mean(self.issue.maps["herd_inhibited_now"].values)[0])

    def _topic_page(self, topic: Prose) -> Iterator[Block]:
        words, summary = self.words, topic.summary
        yield Heading(words(summary.subject.group), new_page=True)
        if panels := list(self._outlook_panels(summary)):
            yield Picture(self._painter.row(panels, 4.0), "; ".join(title for title, _ in panels))
        by_district = not topic.districts.empty
        if len(rows := topic.by_need(topic.districts if by_district else topic.parts)[:MOST_ROWS]):
            districts = words("Districts that most need attention", "Distritos que más atención requieren")
            yield Heading(
                districts
                if by_district
                else words("Provinces that most need attention", "Provincias que más atención requieren"),
                2,
            )
            yield self._table(summary, rows)
        unit = words(summary.subject.unit)
        yield Heading(words("Course and outlook", "Evolución y perspectiva") + f" ({unit})", 2)
        charts = [(self.province or words("Modelled area", "Área modelada"), topic.whole.name)]
        charts += [(name, row) for row, name in topic.by_need(topic.parts)["name"][:2].items()]
        yield Picture(
            fan_charts(self.issue, summary, charts, words),
            words("Series against normal", "Series frente a lo normal"),
        )
        yield Heading(words("Advice for the season", "Recomendaciones para la época"), 2)
        yield Bullets(list(topic.advice(self._arrested(topic))))

    def _overview(self) -> Iterator[Block]:
        words, names = self.words, self.places["name"]
        rows = sorted(
            {row for topic in self._topics for row in topic.parts.index}, key=lambda row: plain(names[row])
        )
        if self.province or not rows:
            return
        header, cells = [words("Province", "Provincia")], [[Cell(names[row])] for row in rows]
        for topic in self._topics:
            titles = [words("risk", "riesgo"), words("area at high risk", "área con riesgo alto")]
            titles += [words(f"in {lead} days", f"a {lead} días") for lead in topic.summary.leads[:1]]
            short = capitalised(words(topic.summary.subject.group).split()[0])
            header += [f"{short}: {title}" for title in titles]
            for line, (_, one) in zip(cells, topic.parts.reindex(rows).iterrows(), strict=True):
                line += [_risk_cell(one["class"], words), Cell(words.percent(one["share_high"]))]
                line += [_risk_cell(one[f"class_{lead}"], words) for lead in topic.summary.leads[:1]]
        yield Heading(words("By province", "Por provincia"), new_page=True)
        yield Table(header, cells, [2.0] + [1.0] * (len(header) - 1), 1)

    def _skill_lines(self) -> Iterator[str]:
        words = self.words
        for topic in self._topics:
            subject = topic.summary.subject
            for verdict, mark in MARKS.items():
                if leads := [
                    str(n) for n in self.issue.leads(subject) if self.issue.skill(subject, n) == verdict
                ]:
                    when = words(f"at {words.listed(leads)} days", f"a {words.listed(leads)} días")
                    guide = words(
                        "take the normal as the guide there", "en esos plazos, guiarse por lo normal"
                    )
                    yield f"{words(subject.group)}: {words(mark)} {when}; {guide}."

    def _back_page(self) -> Iterator[Block]:
        words, issue = self.words, self.issue
        overview = list(self._overview())
        yield from overview
        yield Heading(
            words("Sources and freshness", "Fuentes y actualidad de los datos"), new_page=not overview
        )
        period = words.date(pd.Timestamp(issue.attrs["weather_from"])), words.date(issue.date)
        weather = words("Weather from {} to {}: ", "Datos meteorológicos del {} al {}: ").format(*period)
        models = words(
            "Models: Chaparro (2011) and Ferrieres (2023), in {}. Province "
            "outlines: Natural Earth, not official.",
            "Modelos: Chaparro (2011) y Ferrieres (2023), en {}. Contornos "
            "provinciales: Natural Earth, no oficiales.",
        ).format(issue.attrs["source"])
        yield Bullets([weather + "; ".join(issue.credits) + ".", *issue.remarks(words), models], small=True)
        yield Heading(words("Further limits", "Otras limitaciones"))
        yield Bullets([*map(words, LIMITS), *self._skill_lines()], small=True)

    def document(self) -> Document:
        words, issue = self.words, self.issue
        region = issue.attrs["region"]
        area = self.province or (region if region.lower() not in ("", "cattle", "chagas") else "Argentina")
        blocks = [
            *self._front_page(),
            *(b for topic in self._topics for b in self._topic_page(topic)),
            *self._back_page(),
        ]
        subtitle = f"{capitalised(area)} · " + words("Bulletin of ", "Boletín del ") + words.date(issue.date)
        return Document(
            words(TITLE), subtitle, issue.titled(words(SHORT_LIMIT), words), words.language, blocks
        )
