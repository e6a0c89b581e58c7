"""Assemble the bulletin's pages, in order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from epiweeks import Week

from flows.issue.notes import LIMIT, WHOLE_REGION_ONLY, remarks_among
from flows.issue.published import Issue, Subject, issue_title
from flows.issue.skill import SKILL_MARKS
from flows.issue.zones import ZONE
from flows.report.bulletin.headlines import headlines
from flows.report.bulletin.prose import TopicSentences, place_name
from flows.report.bulletin.scenarios import scenario_page
from flows.report.bulletin.surveys import survey_page
from flows.report.bulletin.tables import province_table, ranking_table
from flows.report.bulletin.years import channels, scores_sentence, season_sentence
from flows.report.common.phrases import district_kind, region_sentences, why_no_class
from flows.report.documents.blocks import (
    Agency,
    Banner,
    Block,
    Bullets,
    Document,
    Heading,
    Headlines,
    Link,
    Paragraph,
    Picture,
)
from flows.report.facts.all_years import AllYears
from flows.report.facts.place_facts import NEARLY_ALL_PERCENT, PlaceStatus
from flows.report.facts.scenarios import Comparison
from flows.report.facts.topic_facts import TopicFacts
from flows.report.facts.topic_view import TopicView, topic_views
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.fan_chart import fan_charts
from flows.report.figures.maps import MapPainter
from flows.report.tables.files import METHOD, WORKBOOK
from regionalsim.core.variables import Variable, qualified_title
from regionalsim.core.words import Words, capitalised, text

MAX_ROWS = 10
LIMITS = (text("limit.outlook_range"), text("limit.chart_bands"), METHOD)


class Bulletin:
    """Builds the bulletin of the whole region or, if `province` is given, of one province."""

    def __init__(
        self,
        issue: Issue,
        tables: Sequence[TopicFacts],
        words: Words,
        province: str | None,
        comparisons: Sequence[Comparison] = (),
    ) -> None:
        self.issue, self.words, self.province, self.comparisons = issue, words, province, comparisons
        self.views = topic_views(issue, tables, province)
        self.views_in_range = [view for view in self.views if view.is_within_range]
        self.years = {
            view.facts.subject.topic.prefix: AllYears(issue, view.facts.subject) for view in self.views
        }
        # A species with no figures here gets one line that says why, unless there is nothing else to show.
        self.mapped_views = self.views_in_range or self.views
        self.species = list(dict.fromkeys(view.facts.subject.species for view in self.mapped_views))
        self.painter = MapPainter(issue, words)
        if province:
            districts = (row.place for row in tables[0].level("districts") if row.place.province == province)
            self.painter = MapPainter(
                issue, words, self.views[0].whole.place.shape, [d.shape for d in districts]
            )

    @property
    def front_page_maps(self) -> list[Variable]:
        """Each topic's map for the front page: that of presence if it has one, or else that of risk."""
        return [view.facts.subject.presence or view.facts.subject.risk for view in self.mapped_views]

    def _why_no_advice(self, view: TopicView) -> str:
        """Return why a topic has no advice here, such as the area being beyond the species' range."""
        words, subject = self.words, view.facts.subject
        limit = subject.species.range_limit
        if limit is None or view.whole.status is PlaceStatus.NO_HOSTS:
            return f"{capitalised(why_no_class(view.whole, subject, words))}."
        if view.whole.status.has_figures or (view.whole.exposure and view.whole.exposure.exposed > 0):
            return f"{words('bulletin.lead.nearly_beyond_range')} {words(limit.reason)}"
        return f"{words('bulletin.lead.beyond_range')} {words(limit.reason)}"

    def actions(self) -> list[Paragraph]:
        """Return a paragraph for each topic on what to do."""
        if self.issue.has_changed_climate:
            return [Paragraph(self.words("advice.changed_climate"))]
        return [
            Paragraph(
                TopicSentences(view, self.words).action()
                if view.is_within_range or view.surveys
                else self._why_no_advice(view),
                f"{self.words(view.facts.subject.topic.title)}.",
            )
            for view in self.views
        ]

    def coverage_notes(self) -> list[Paragraph]:
        """Return a paragraph for each topic whose headline figures cover only part of the area."""
        sentences = (
            (view, " ".join(TopicSentences(view, self.words).coverage_caveats()))
            for view in self.views_in_range
        )
        return [
            Paragraph(sentence, f"{self.words(view.facts.subject.topic.short_title)}:", small=True)
            for view, sentence in sentences
            if sentence
        ]

    def _front_page_panels(self) -> Iterator[tuple[str, Variable]]:
        """Yield the title and variable of each front-page map.

        The cells have colours even where the census finds no hosts, so the title then says that.
        """
        for view, variable in zip(self.mapped_views, self.front_page_maps, strict=True):
            subject, panels = view.facts.subject, [(self.words(variable.title), variable)]
            standing = self._standing_map(subject) if subject.topic.leads_with_standing else None
            if standing and view.is_within_range:
                panels.insert(
                    0, (self.words("bulletin.map.standing", topic=subject.topic.short_title), standing)
                )
            for title, one in panels:
                if view.whole.status is PlaceStatus.NO_HOSTS:
                    mark = why_no_class(view.whole, subject, self.words)
                    title = self.words("title.marked", title=title, mark=mark)
                yield title, one

    def _standing_map(self, subject: Subject) -> Variable | None:
        """Return the map of how the issue date compares with normal, if the issue has one."""
        if (percentile := self.issue.at_lead(subject, "percentile", 0)) is None:
            return None
        unit = text("unit.percentile")
        if percentile.unit.en:  # older issues call those cells blank, which is now near normal's colour
            unit = qualified_title(unit, text("map.unsettled"))
        return replace(percentile, unit=unit)

    def _regions(self) -> list[str]:
        """Return what each species' region is. A province that lies wholly within it has no need of that."""
        views = (
            view
            for view in self.mapped_views
            if not self.province or view.whole.coverage < NEARLY_ALL_PERCENT
        )
        return region_sentences([view.facts.subject for view in views], self.words)

    def _remarks(self) -> list[str]:
        """Return the notes that bear on the bulletin's own topics and area."""
        topics = ("", *(view.facts.subject.topic.prefix for view in self.mapped_views))
        topics += () if self.province else (WHOLE_REGION_ONLY, ZONE)
        return list(map(self.words, remarks_among([one for one in self.issue.notes if one.topic in topics])))

    def _front_page(self, editor_note: str, queue: DrawQueue) -> Iterator[Block]:
        """Yield the first page: warnings, headlines, maps, what to do, limits, and the editor's note."""
        words = self.words
        if warnings := self.issue.warnings(words):
            yield Banner(warnings)
        if introduction := " ".join(words(one.introduction) for one in self.species).strip():
            yield Paragraph(introduction)
        if figures := headlines(self.views_in_range, words):
            yield Headlines(figures)
        yield from self.coverage_notes()
        picture = queue.add(self.painter.side_by_side(list(self._front_page_panels()), 6.3))
        yield Picture(picture, words("bulletin.picture.risk"), is_elastic=True)
        yield Heading(words("bulletin.heading.what_to_do"))
        yield from self.actions()
        yield Link(words("bulletin.link.all_places"), WORKBOOK)
        limits = dict.fromkeys([LIMIT, *map(self.issue.known_limits, self.front_page_maps)])
        yield Paragraph(
            " ".join([*map(words, limits), *self._regions(), *self.issue.map_credits(words)]), small=True
        )
        # Last, so that a long one does not push the maps' limits off their page.
        for place, paragraph in enumerate(filter(str.strip, re.split(r"\n\s*\n", editor_note))):
            yield Paragraph(" ".join(paragraph.split()), "" if place else words("bulletin.lead.editor"))

    def _summary(self, view: TopicView) -> Iterator[Block]:
        """Yield a topic's opening paragraphs: where the risk is, its trend, and the week's changes."""
        words, prose, species = self.words, TopicSentences(view, self.words), view.facts.subject.species
        season = season_sentence(view, self.years[view.facts.subject.topic.prefix], words)
        trend = [*season, *prose.trend(), *prose.outlook()]
        if species.presence:
            if where := " ".join(prose.where()):
                yield Paragraph(where, words("bulletin.lead.where"))
            if view.whole.coverage:
                lead = f"{words(species.presence.if_present)}."
                yield Paragraph(" ".join([prose.if_present(), *trend]), lead)
        else:
            subject = view.facts.subject
            if subject.topic.leads_with_standing and prose.has_normal:
                yield Paragraph(" ".join(prose.standing()), words("bulletin.lead.standing"))
            assumes = words(subject.risk.assumes)
            lead = words("bulletin.lead.level", assumes=assumes) if assumes else words("bulletin.lead.now")
            yield Paragraph(" ".join(prose.where()), lead)
            yield Paragraph(" ".join(trend), words("bulletin.lead.trend"))
        if view.names_places and view.weekly_places and view.whole.coverage:
            lead = words("bulletin.lead.week")
            if species.presence:
                lead = words("bulletin.lead.week_if", if_present=species.presence.if_present)
            yield Paragraph(" ".join(prose.week()), lead)

    def _outlook_panels(self, facts: TopicFacts) -> Iterator[tuple[str, Variable]]:
        """Yield the title and variable of each map on a topic's page."""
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
                        words("title.marked", title=title, mark=SKILL_MARKS[verdict])
                        if verdict in SKILL_MARKS
                        else title
                    )
                    yield marked, variable
        if standing := self._standing_map(facts.subject):
            yield words("bulletin.map.against_normal"), standing

    def _ranking(self, view: TopicView) -> Iterator[Block]:
        """Yield the table of the districts, or else the provinces, that most need attention."""
        words = self.words
        if not view.ranking_rows:
            return
        if view.surveys:
            yield Heading(words("survey.heading.unsurveyed"), 2)
            yield from ranking_table(view, view.ranking_rows[:MAX_ROWS], words)
        elif view.districts:
            kind = capitalised(words(district_kind(view.ranking_rows)))
            if view.whole.presence:
                yield Heading(words("bulletin.heading.districts_by_presence", kind=kind), 2)
            elif view.whole.exposure:
                yield Heading(words("bulletin.heading.districts_by_exposure", kind=kind), 2)
            else:
                yield Heading(words("bulletin.heading.districts", kind=kind), 2)
            yield from ranking_table(view, view.ranking_rows[:MAX_ROWS], words)
            yield from (
                Paragraph(line, small=True) for line in TopicSentences(view, words).partial_districts()
            )
        else:
            yield Heading(words("bulletin.heading.provinces"), 2)
            yield from ranking_table(view, view.ranking_rows[:MAX_ROWS], words)

    def _topic_page(self, view: TopicView, queue: DrawQueue) -> Iterator[Block]:
        """Yield one topic's two pages: its summary, maps and ranking, and then its advice and charts."""
        words, subject, prose = self.words, view.facts.subject, TopicSentences(view, self.words)
        yield Heading(words(subject.topic.title), new_page=True)
        yield from self._summary(view)
        if subject.presence:
            yield Paragraph(words(subject.species.weakness), small=True)
        if panels := list(self._outlook_panels(view.facts)):
            titles = "; ".join(title for title, _ in panels)
            yield Picture(queue.add(self.painter.side_by_side(panels, 4.9)), titles, is_elastic=True)
        yield from self._ranking(view)
        if len(view.ranking_rows) > MAX_ROWS:
            yield Link(words("bulletin.link.rest", shown=MAX_ROWS, total=len(view.ranking_rows)), WORKBOOK)
        elif view.ranking_rows:
            yield Link(words("bulletin.link.all_places"), WORKBOOK)
        if not self.issue.has_changed_climate:
            yield Heading(words("bulletin.heading.advice", topic=subject.topic.short_title), 2, new_page=True)
            yield Bullets([prose.action(), *prose.timing(), *prose.further_advice()])
        yield from self._series_charts(view, queue)

    def _series_charts(self, view: TopicView, queue: DrawQueue) -> Iterator[Block]:
        """Yield a heading and charts of the daily series, for the whole area and its first two places."""
        words, subject = self.words, view.facts.subject
        yield Heading(
            words("bulletin.heading.series", unit=subject.risk.unit),
            2,
            new_page=self.issue.has_changed_climate,
        )
        charts = [(self.province or words("bulletin.chart.whole"), view.whole)]
        charts += [(place_name(row, words), row) for row in view.main_places if row.coverage][:2]
        picture = queue.add(fan_charts(self.issue, subject, charts, words))
        yield Picture(picture, words("bulletin.picture.course"), is_elastic=True)
        if scores := " ".join(scores_sentence(view, words)):
            yield Paragraph(scores, words("bulletin.lead.scores"))
        yield from channels(view, self.years[subject.topic.prefix], words, queue)

    def _skill_lines(self) -> Iterator[str]:
        """Yield a sentence for each topic's leads whose skill is absent or unmeasured."""
        for view in self.views_in_range:
            subject = view.facts.subject
            leads = sorted({*self.issue.leads(subject), *view.facts.skill})
            for verdict, mark in SKILL_MARKS.items():
                if marked := [lead for lead in leads if self.issue.skill(subject, lead) == verdict]:
                    yield self.words("skill.of_topic", topic=subject.topic.title, mark=mark, leads=marked)

    def _back_page(self) -> Iterator[Block]:
        """Yield the closing page: the table of provinces, the sources and the limits."""
        words, issue, metadata = self.words, self.issue, self.issue.metadata
        provinces = [] if self.province else list(province_table(self.views, words))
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
        yield Bullets([weather, *self._remarks(), models, " ".join(issue.map_credits(words))], small=True)
        yield Heading(words("bulletin.heading.limits"))
        reasons = [one.range_limit.reason for one in self.species if one.range_limit]
        yield Bullets([*map(words, [*reasons, *LIMITS]), *self._skill_lines()], small=True)

    def document(self, agency: Agency, editor_note: str, queue: DrawQueue) -> Document:
        """Return the bulletin, with its pictures waiting in `queue`."""
        words, issue = self.words, self.issue
        pages = (block for view in self.views_in_range for block in self._topic_page(view, queue))
        surveys = (block for view in self.views for block in survey_page(view, words))
        week = Week.fromdate(issue.date.date(), system="cdc")
        scenarios = (
            block
            for name in (issue.metadata.scenarios if self.comparisons else ())
            for block in scenario_page(name, self.comparisons, self.views_in_range, self.painter, queue)
        )
        area = capitalised(self.views[0].whole.place.name)
        return Document(
            title=words(issue_title(self.species)),
            subtitle=words(
                "bulletin.subtitle", area=area, date=issue.date, week=week.week, year=str(week.year)
            ),
            footer=issue.mark_if_synthetic(words(issue.short_limit), words),
            language=words.language,
            date=issue.date.date(),
            agency=agency,
            blocks=[
                *self._front_page(editor_note, queue),
                *pages,
                *surveys,
                *scenarios,
                *self._back_page(),
            ],
        )
