"""Build the layer panel of the QGIS project, which shows one topic at a time, and one of its maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from flows.issue.notes import SHORT_LIMIT
from flows.issue.published import Issue, PublishedStore
from flows.report.common.legends import NO_DATA, style_of, title_with_unit
from flows.report.facts.places import Level
from flows.report.gis.place_layers import classed_by, place_fills
from flows.report.gis.weekly import WeeklySeries
from flows.report.tables.files import GEOPACKAGE, LEVELS
from grids.gis.caption import Caption, step_text_expression
from grids.gis.qgis import QgisGroup, QgisLayer
from grids.gis.style import RasterRenderer
from grids.gis.vector_style import MaskRenderer, OutlineRenderer, string_literal
from regionalsim.core.variables import Variable, qualified_title
from regionalsim.core.words import Text, Words, capitalised, text
from regionalsim.forecast.outlook_variables import lead_text
from regionalsim.models.species import RangeLimit

BORDERS = "borders.gpkg"
LONG_LIST = 12
PROVINCE_LINE, DISTRICT_LINE = OutlineRenderer("#1e1e1e", 0.35), OutlineRenderer("#5a5a5a", 0.1)
BY_LEVEL: dict[Level, Text] = {"districts": text("gis.by_district"), "provinces": text("gis.by_province")}


class CaptionedLayer(NamedTuple):
    """A layer that the user may choose, and the QGIS expression of its caption."""

    layer: QgisLayer
    caption: str  # an expression


class LayerTopic(NamedTuple):
    """The name of a group of maps, and the range limit that masks them."""

    name: str
    limit: RangeLimit | None


def _short_title(variable: Variable) -> Text:
    """Return the variable's name in the panel: its short title, with the lead if it has one."""
    if not variable.short_title.en:
        return variable.title
    if variable.lead is None:
        return variable.short_title
    return qualified_title(variable.short_title, lead_text(variable.lead))


@dataclass(frozen=True)
class LayerTree:
    """Builds the groups and layers of a store's QGIS project."""

    issue: PublishedStore[Any]
    store: str
    levels: Sequence[Level]
    weekly: Sequence[WeeklySeries]
    words: Words
    folder: Path

    def _caption(self, variable: Variable, title: Text, when: str = "") -> str:
        """Return the caption on the map: a line each for the title, the unit, `when` and the issue date."""
        issue, words = self.issue, self.words
        issued = issue.mark_if_synthetic(words("gis.issued", date=issue.date), words)
        return "\n".join(filter(None, [words(title), words(variable.unit), when, issued]))

    def _raster(self, variable: Variable) -> QgisLayer:
        """Return the layer that shows one map of the store."""
        issue, words = self.issue, self.words
        return QgisLayer(
            variable.name,
            capitalised(words(_short_title(variable))),
            f"{self.store}/{variable.name}",
            RasterRenderer(style_of(variable, words)),
            title=issue.mark_if_synthetic(title_with_unit(variable, words), words),
            heading=issue.mark_if_synthetic(words(variable.unit) or words(variable.title), words),
        )

    def _weekly_layer(self, weekly: WeeklySeries) -> CaptionedLayer:
        """Return the layer of a weekly series, whose caption follows the date that is shown."""
        words, series, mesh = self.words, weekly.series, weekly.mesh(self.words)

        def caption(step: int) -> str:
            day = mesh.weeks.day(step)
            if step > mesh.at_rest:
                return self._caption(series, series.title, words("gis.median_for", date=day))
            return self._caption(series, series.title, words("gis.modelled_for", date=day))

        name = words("gis.weekly_title", title=_short_title(weekly.map))
        title = self.issue.mark_if_synthetic(weekly.title(words), words)
        beyond = self._caption(series, series.title, capitalised(words(NO_DATA)))
        return CaptionedLayer(
            QgisLayer(f"weekly_{series.name}", capitalised(name), weekly.file, mesh, title),
            step_text_expression(mesh, list(map(caption, range(mesh.weeks.count))), beyond),
        )

    def _place_layers(self, variable: Variable) -> Iterator[CaptionedLayer]:
        """Yield layers of the districts and provinces coloured by this map, if places are classed by it."""
        issue, words = self.issue, self.words
        subjects = issue.subjects if isinstance(issue, Issue) else []
        subject = next((one for one in subjects if classed_by(one) == variable), None)
        for level, qualifier in BY_LEVEL.items():
            if subject and level in self.levels:
                title = qualified_title(variable.title, qualifier)
                layer = QgisLayer(
                    f"{level}_{variable.name}",
                    capitalised(words(qualified_title(_short_title(variable), qualifier))),
                    f"{GEOPACKAGE}|layername={level}",
                    place_fills(subject, level, words, self.folder / GEOPACKAGE),
                    issue.mark_if_synthetic(title_with_unit(replace(variable, title=title), words), words),
                )
                yield CaptionedLayer(layer, string_literal(self._caption(variable, title)))

    def _layers_by_topic(self) -> dict[LayerTopic, list[CaptionedLayer]]:
        """Return each topic's layers. Each map is followed by its weekly series and its layers by place."""
        topics: dict[LayerTopic, list[CaptionedLayer]] = {}
        for variable in sorted(
            self.issue.shown, key=lambda one: (one.lead is not None, one.legend != "presence")
        ):
            if variable.legend != "range":
                topics.setdefault(self._topic_of(variable), []).extend(
                    [
                        CaptionedLayer(
                            self._raster(variable), string_literal(self._caption(variable, variable.title))
                        ),
                        *(self._weekly_layer(one) for one in self.weekly if one.map == variable),
                        *self._place_layers(variable),
                    ]
                )
        return topics

    def _topic_of(self, variable: Variable) -> LayerTopic:
        return LayerTopic(self.words(variable.group), self.issue.range_limit(variable))

    def _topic_groups(self, choices: dict[LayerTopic, list[CaptionedLayer]]) -> QgisGroup:
        """Return the group in which the user chooses a topic, and then one of its maps.

        A species' range masks only its own maps, so each of its topics has a copy of that layer.
        """
        opening = self._topic_of(next(iter(self.issue.variables.values())))
        topics = sorted(choices, key=lambda topic: topic.limit is not None)
        if len(choices[opening]) > LONG_LIST:  # it would push the others out of sight
            topics.sort(key=lambda topic: topic == opening)
        last_under = {topic.limit: topic for topic in topics}
        groups = []
        for number, topic in enumerate(topics):
            group = QgisGroup(topic.name, [choice.layer for choice in choices[topic]], chosen=0)
            if topic.limit:
                veil = self._raster(self.issue.variables[topic.limit.map])
                if topic != last_under[topic.limit]:
                    veil = replace(veil, key=f"{veil.key}_copy{number}")
                group = QgisGroup(topic.name, [veil, replace(group, name=self.words("gis.choose_map"))])
            groups.append(group)
        name = self.issue.mark_if_synthetic(self.words("gis.choose_topic"), self.words)
        return QgisGroup(name, groups, chosen=topics.index(opening))

    def root_group(self, title: str) -> QgisGroup:
        """Return the whole panel: the warnings, the caption, the borders, and the topics."""
        issue, words, choices = self.issue, self.words, self._layers_by_topic()
        # Empty groups, because the layer panel is what an analyst reads.
        notices = map(QgisGroup, [*issue.warnings(words), words(SHORT_LIMIT)])
        captions = Caption({one.layer.id: one.caption for own in choices.values() for one in own})
        border, provinces = (f"{BORDERS}|layername={name}" for name in ("border", "provinces"))
        credited = f"{words(LEVELS['provinces'])}. {issue.map_credits(words)[0]}"
        layers = [
            QgisLayer("caption", words("gis.caption"), border, captions),
            QgisLayer("provinces", words(LEVELS["provinces"]), provinces, PROVINCE_LINE, credited),
            QgisLayer("mask", words("gis.mask"), border, MaskRenderer()),
        ]
        if "districts" in self.levels:
            source = f"{GEOPACKAGE}|layername=districts"
            layers.append(QgisLayer("districts", words(LEVELS["districts"]), source, DISTRICT_LINE))
        return QgisGroup(title, [*notices, *layers, self._topic_groups(choices)])
