"""Word an issue's notes. Warnings head every product, and other notes are listed with the sources."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from grids.weather.quality import QualityCounts
from regionalsim.core.section import Section
from regionalsim.core.timeline import Timeline
from regionalsim.core.words import SPANISH, Text, text
from regionalsim.forecast.members import Climate
from regionalsim.models.base import Indicator, Model
from regionalsim.models.departures import departures, parameter_cautions

LIMIT, SHORT_LIMIT = text("limit.full"), text("limit.short")
MAX_DEPARTURES = 6
WHOLE_REGION_ONLY = "region"  # in place of a topic, for counts that say nothing of one province


@dataclass(frozen=True)
class Note:
    """A remark or a warning, in English and Spanish."""

    en: str
    es: str
    warning: bool = False
    topic: str = ""  # if it is about only one

    @property
    def text(self) -> Text:
        return Text(self.en, self.es)


def note(key: str, /, **values: Any) -> Note:
    """Return the catalogue's message `key`, filled in with `values`, as a remark."""
    return Note(*text(key, **values))


def warning(key: str, /, **values: Any) -> Note:
    """Return the catalogue's message `key`, filled in with `values`, as a warning."""
    return Note(*text(key, **values), warning=True)


def in_degrees(resolution: str) -> Text:
    """Return a resolution such as "0.5°" as each language writes it."""
    return Text(resolution, SPANISH.degrees(resolution))


def warnings_among(notes: Sequence[Note]) -> list[Text]:
    """Return the texts of the notes that are warnings."""
    return [one.text for one in notes if one.warning]


def remarks_among(notes: Sequence[Note]) -> list[Text]:
    """Return the texts of the notes that are not warnings."""
    return [one.text for one in notes if not one.warning]


SYNTHETIC = warning("note.synthetic")


def departure_notes(
    models: Sequence[type[Model]], recorded: Mapping[str, Any], *, with_treatments: bool = True
) -> Iterator[Note]:
    """Yield a warning that lists the parameters that differ from the defaults, and a note if it overflows.

    `recorded` is the baseline, as `ScenarioConfig.as_metadata` returns it.
    """
    changes = departures(models, recorded, recorded["rasters"], with_treatments=with_treatments)
    first, others = changes[:MAX_DEPARTURES], changes[MAX_DEPARTURES:]
    if others:
        yield warning("note.departures", changes=[*first, text("departure.more", count=len(others))])
        yield note("note.further_departures", changes=others)
    elif first:
        yield warning("note.departures", changes=first)
    yield from (Note(*one, warning=True) for one in parameter_cautions(models, recorded, recorded["rasters"]))


def treatment_notes(models: Sequence[type[Model]], cases: Sequence[Section]) -> list[Note]:
    """Return the models' warnings about the treatments that any of these sets of parameters has."""
    found = (one for case in cases for model in models for one in model.configured(case).treatment_warnings())
    return [Note(*one, warning=True) for one in dict.fromkeys(found)]


def quality_notes(quality: QualityCounts) -> Iterator[Note]:
    """Yield notes on the weather values that were dropped or filled in."""
    if quality.temperature_faults or quality.rain_faults:
        yield note("note.impossible_values", heat=quality.temperature_faults, rain=quality.rain_faults)
    if quality.filled_temperatures or quality.filled_rain:
        yield note("note.filled_values", heat=quality.filled_temperatures, rain=quality.filled_rain)
    if quality.filled_in_long_gaps:
        yield warning("note.long_gaps", values=quality.filled_in_long_gaps)
    if quality.own_means:
        yield note("note.own_means", values=quality.own_means)


def climate_notes(climate: Climate) -> Iterator[Note]:
    """Yield a warning if the temperature or the rain was changed on purpose."""
    if climate != Climate():
        yield warning("note.climate_scenario", offset=climate.temperature_offset, factor=climate.rain_factor)


def spin_up_notes(timeline: Timeline) -> Iterator[Note]:
    """Yield a warning if the history was so short that spin-up years were added."""
    if timeline.spin_up_days:
        yield warning("note.spin_up", first=timeline.first_day)


def timeline_notes(timeline: Timeline) -> Iterator[Note]:
    """Yield notes on the spin-up, and on the forecasts and past years that make up the outlook."""
    yield from spin_up_notes(timeline)
    least = timeline.ensemble.least_members
    if timeline.has_spread and timeline.horizon < timeline.ensemble.horizon:
        yield warning("note.short_outlook", least=least, days=timeline.horizon)
    elif timeline.ensemble.horizon and not timeline.has_spread:
        yield warning("note.no_ensemble", least=least, days=timeline.horizon)
    if timeline.years_back and timeline.forecast_days:
        yield note("note.forecast_then_years", days=timeline.forecast_days, years=len(timeline.years_back))
    elif timeline.years_back:
        yield note("note.no_forecast", years=len(timeline.years_back))
    if timeline.has_spread and timeline.forecast_days and timeline.forecast_members == 1:
        yield note("note.single_forecast", days=timeline.forecast_days)
    elif timeline.has_spread and timeline.forecast_days:
        yield note("note.ensemble_forecast", days=timeline.forecast_days, members=timeline.forecast_members)


def normal_notes(indicator: Indicator, years: int) -> Iterator[Note]:
    """Yield a note on how many past years make up a topic's normal."""
    title = indicator.topic.title
    if not years:
        found = note("note.no_normal", title=title)
    elif indicator.resolution:
        found = note("note.settled_normal", title=title, years=years, resolution=100 * indicator.resolution)
    else:
        found = note("note.normal", title=title, years=years)
    yield replace(found, topic=indicator.topic.prefix)
