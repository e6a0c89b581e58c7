"""What the bulletin says, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flows.issue.notes import LIMIT, SHORT_LIMIT
from flows.issue.published import Issue, issue_title
from flows.issue.skill import MARKS
from flows.report.blocks import Banner, Block, Bullets, Document, Heading, Paragraph, Picture
from flows.report.bulletin_prose import Prose, name_of
from flows.report.bulletin_tables import overview, ranking
from flows.report.facts.table import Facts
from flows.report.facts.view import View, views_of
from flows.report.fan_chart import fan_charts
from flows.report.map_figures import MapPainter
from flows.report.tables import METHOD
from regionalsim.core.variables import Variable
from regionalsim.core.words import Words, capitalised, text

MOST_ROWS = 10
LIMITS = (text("limit.outlook_range"), text("limit.chart_bands"), METHOD)


class Bulletin:
    def __init__(self, issue: Issue, tables: Sequence[Facts], words: Words, province: str | None) -> None:
        self.issue, self.words, self.province = issue, words, province
        self.views = views_of(issue, tables, province)
        self.species = list(dict.fromkeys(view.facts.subject.species for view in self.views))
        self.painter = MapPainter(issue, words)
        if province:
            districts = (row.place for row in tables[0].level("districts") if row.place.province == province)
            self.painter = MapPainter(
                issue, words, self.views[0].whole.place.shape, [d.shape for d in districts]
            )

    def _summary(self, view: View) -> Iterator[Block]:
        words, prose, species = self.words, Prose(view, self.words), view.facts.subject.species
        yield Heading(words(view.facts.subject.topic.title))
        if species.range_limit and not view.is_within_range:
            lead = words("bulletin.lead.beyond_range")
            if view.whole.status.has_figures:
                lead = words("bulletin.lead.nearly_beyond_range")
            yield Paragraph(words(species.range_limit.reason), lead)
            return
        trend = [*prose.trend(), *prose.outlook()]
        if species.presence:
            if where := " ".join(prose.where()):
                yield Paragraph(where, words("bulletin.lead.where"))
            if view.whole.coverage:
                lead = f"{words(species.presence.if_present)}."
                yield Paragraph(" ".join([prose.if_present(), *trend]), lead)
        else:
            yield Paragraph(" ".join(prose.where()), words("bulletin.lead.now"))
            yield Paragraph(" ".join(trend), words("bulletin.lead.trend"))
        yield Paragraph(" ".join(prose.what_to_do()), words("bulletin.lead.what_to_do"))

    def _front_page(self) -> Iterator[Block]:
        words, warnings = self.words, self.issue.warnings(self.words)
        if warnings:
            yield Banner(warnings)
        for view in self.views:
            yield from self._summary(view)
        first_maps = [view.facts.subject.presence or view.facts.subject.risk for view in self.views]
        picture = self.painter.row([(words(one.title), one) for one in first_maps], 4.0 if warnings else 4.5)
        yield Picture(picture, words("bulletin.picture.risk"))
        for limit in dict.fromkeys([LIMIT, *map(self.issue.weakness, first_maps)]):
            yield Paragraph(words(limit), small=True)

    def _outlook_panels(self, facts: Facts) -> Iterator[tuple[str, Variable]]:
        words, has_presence = self.words, facts.subject.presence is not None
        if has_presence:  # which took the risk's place on the front page
            yield words("bulletin.map.risk_now"), facts.subject.risk
        for lead, verdict in list(facts.skill.items())[:1]:
            for variable, title in (
                (self.issue.at_lead(facts.subject, "risk", lead), words("column.class_ahead", count=lead)),
                (
                    self.issue.at_lead(facts.subject, "chance_high", lead),
                    words("bulletin.map.chance", days=lead),
                ),
            ):
                if variable and not (has_presence and variable.legend == "chance"):
                    marked = (
                        words("title.marked", title=title, mark=MARKS[verdict]) if verdict in MARKS else title
                    )
                    yield marked, variable
        if percentile := self.issue.at_lead(facts.subject, "percentile", 0):
            yield (
                words("bulletin.map.against_normal"),
                replace(percentile, unit=percentile.unit if percentile.unit.en else text("unit.percentile")),
            )

    def _ranking(self, view: View) -> Iterator[Block]:
        words = self.words
        if not view.listed:
            return
        if view.districts:
            if view.whole.found:
                yield Heading(words("bulletin.heading.districts_by_presence"), 2)
            elif view.whole.exposure:
                yield Heading(words("bulletin.heading.districts_by_exposure"), 2)
            else:
                yield Heading(words("bulletin.heading.districts"), 2)
            yield from ranking(view, view.listed[:MOST_ROWS], words)
            yield from (Paragraph(line, small=True) for line in Prose(view, words).partial_districts())
        else:
            yield Heading(words("bulletin.heading.provinces"), 2)
            yield from ranking(view, view.listed[:MOST_ROWS], words)

    def _topic_page(self, view: View) -> Iterator[Block]:
        words, subject, prose = self.words, view.facts.subject, Prose(view, self.words)
        yield Heading(words(subject.topic.title), new_page=True)
        if subject.presence:
            yield Paragraph(words(subject.species.weakness), small=True)
        if panels := list(self._outlook_panels(view.facts)):
            yield Picture(self.painter.row(panels, 3.7), "; ".join(title for title, _ in panels))
        yield from self._ranking(view)
        yield Heading(words("bulletin.heading.course", unit=subject.risk.unit), 2)
        charts = [(self.province or words("bulletin.chart.whole"), view.whole)]
        charts += [(name_of(row, words), row) for row in view.parts if row.coverage][:2]
        yield Picture(fan_charts(self.issue, subject, charts, words), words("bulletin.picture.course"))
        yield Heading(words("bulletin.heading.advice"), 2)
        yield Bullets([" ".join(prose.what_to_do()), *prose.further_advice()])

    def _skill_lines(self) -> Iterator[str]:
        for view in self.views:
            subject = view.facts.subject
            leads = sorted({*self.issue.leads(subject), *view.facts.skill})
            for verdict, mark in MARKS.items():
                if marked := [lead for lead in leads if self.issue.skill(subject, lead) == verdict]:
                    yield self.words("skill.of_topic", topic=subject.topic.title, mark=mark, leads=marked)

    def _back_page(self) -> Iterator[Block]:
        words, issue, metadata = self.words, self.issue, self.issue.metadata
        provinces = [] if self.province else list(overview(self.views, words))
        if provinces:
            yield Heading(words("bulletin.heading.by_province"), new_page=True)
            yield from provinces
        yield Heading(words("bulletin.heading.sources"), new_page=not provinces)
        sources = "; ".join(metadata.weather_sources)
        weather = words(
            "bulletin.sources.weather", first=metadata.weather_from, last=issue.date, sources=sources
        )
        models = words(
            "bulletin.sources.models", models=[one.source for one in self.species], software=metadata.source
        )
        yield Bullets(
            [weather, *issue.remarks(words), models, " ".join(issue.map_credits(words))], small=True
        )
        yield Heading(words("bulletin.heading.limits"))
        reasons = [one.range_limit.reason for one in self.species if one.range_limit]
        yield Bullets([*map(words, [*reasons, *LIMITS]), *self._skill_lines()], small=True)

    def document(self) -> Document:
        words, issue = self.words, self.issue
        pages = (block for view in self.views if view.is_within_range for block in self._topic_page(view))
        area = capitalised(self.views[0].whole.place.name)
        return Document(
            title=words(issue_title(self.species)),
            subtitle=words("bulletin.subtitle", area=area, date=issue.date),
            footer=issue.titled(words(SHORT_LIMIT), words),
            language=words.language,
            blocks=[*self._front_page(), *pages, *self._back_page()],
        )
