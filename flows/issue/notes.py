"""What an issue must say about itself. Warnings head every product; notes go with the sources."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from flows.words import ENGLISH, SPANISH, Words
from grids.weather.quality import Quality
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Text
from regionalsim.forecast.members import Climate


class Note(NamedTuple):
    text: Text
    warning: bool = False


LIMIT = Text(
    "The maps show what the weather allows for a standard herd or an infested standard dwelling. "
    "They know nothing of real herds, housing or past spraying. Low is not the absence of risk.",
    "Los mapas muestran lo que el tiempo permite en un rodeo tipo o en una vivienda tipo infestada. "
    "No consideran los rodeos, las viviendas ni los rociados reales. Bajo no significa ausencia de riesgo.",
)
SHORT_LIMIT = Text(
    "Modelled from weather alone; not real herds, housing or past spraying",
    "Modelado solo con el tiempo; no refleja rodeos, viviendas ni rociados reales",
)
# What the validation found, by indicator.
WEAKNESSES = {
    "pasture": Text(
        "The pasture model was adjusted to one trial near Tandil and matches few of its dates. "
        "It is untested elsewhere, and a second model often disagrees.",
        "El modelo de pasturas se ajustó a un solo ensayo cerca de Tandil y acierta pocas de sus fechas. "
        "No se probó en otras zonas, y un segundo modelo suele discrepar.",
    ),
    **dict.fromkeys(
        ("vinchuca", "vinchuca_coop"),
        Text(
            "The vinchuca model places recorded finds no better than mean temperature does, and "
            "understates Cuyo, the Andean valleys and northern Patagonia.",
            "El modelo de vinchucas no ubica los hallazgos mejor que la temperatura media, y "
            "subestima Cuyo, los valles andinos y el norte de la Patagonia.",
        ),
    ),
}
SYNTHETIC = Note(
    Text(
        "SYNTHETIC weather: a demonstration, not for decisions.",
        "Datos meteorológicos SINTÉTICOS (synthetic): demostración, no sirve para decidir.",
    ),
    warning=True,
)


def _shown(value: Any, words: Words) -> str:
    if isinstance(value, pd.Timestamp):
        return words.date(value)
    if isinstance(value, Text):
        return words(value)
    return value if isinstance(value, str) else words.number(value)


def note(en: str, es: str, warning: bool = False, **values: Any) -> Note:
    """Dates and numbers among the `values` are written as each language writes them."""
    texts = [
        template.format(**{key: _shown(value, words) for key, value in values.items()})
        for words, template in ((ENGLISH, en), (SPANISH, es))
    ]
    return Note(Text(*texts), warning)


def to_json(notes: Sequence[Note]) -> str:
    return json.dumps([{**one.text._asdict(), "warning": one.warning} for one in notes], ensure_ascii=False)


def from_json(text: str) -> list[Note]:
    return [Note(Text(one["en"], one["es"]), one["warning"]) for one in json.loads(text)]


def quality_notes(quality: Quality) -> Iterator[Note]:
    if quality.temperature_faults or quality.rain_faults:
        yield note(
            "Impossible values were treated as missing: {heat} of temperature and {rain} of rain.",
            "Se descartaron valores imposibles: {heat} de temperatura y {rain} de lluvia.",
            heat=quality.temperature_faults,
            rain=quality.rain_faults,
        )
    if quality.filled_temperatures or quality.filled_rain:
        yield note(
            "Missing daily values were filled: {heat} of temperature and {rain} of rain.",
            "Se completaron valores diarios faltantes: {heat} de temperatura y {rain} de lluvia.",
            heat=quality.filled_temperatures,
            rain=quality.filled_rain,
        )
    if quality.filled_in_long_gaps:
        yield note(
            "Gaps of over 5 days were filled from the season's mean ({count} values).",
            "Se completaron vacíos de más de 5 días con la media de la época ({count} valores).",
            warning=True,
            count=quality.filled_in_long_gaps,
        )
    if quality.own_means:
        yield note(
            "The source's own mean temperature stands in for absent extremes in {count} values.",
            "A falta de mínima y máxima, se usó la temperatura media de la fuente en {count} valores.",
            count=quality.own_means,
        )


def climate_notes(climate: Climate) -> Iterator[Note]:
    if climate != Climate():
        yield note(
            "CLIMATE SCENARIO, not real weather: temperature changed by {offset} °C, rain × {factor}.",
            "ESCENARIO CLIMÁTICO, no es el tiempo real: cambio de {offset} °C y lluvia × {factor}.",
            warning=True,
            offset=climate.temperature_offset,
            factor=climate.rain_factor,
        )


def timeline_notes(timeline: Timeline) -> Iterator[Note]:
    if timeline.spin_up_days:
        yield note(
            "The weather starts on {first}, so its first year was repeated beforehand to make five.",
            "Los datos empiezan el {first}: su primer año se repitió hacia atrás hasta completar cinco.",
            warning=True,
            first=timeline.first_day,
        )
    if timeline.horizon < timeline.ensemble.horizon or (timeline.horizon and not timeline.has_spread):
        yield note(
            "Too few past years or members for an ensemble ({least} are "
            "needed): the outlook reaches {days} days"
            + ("." if timeline.has_spread else " and has no probabilities."),
            "Faltan años o miembros para un ensamble (se requieren {least}): "
            "la perspectiva llega a {days} días"
            + ("." if timeline.has_spread else " y no tiene probabilidades."),
            warning=True,
            least=timeline.ensemble.least_members,
            days=timeline.horizon,
        )
    if timeline.years_back and timeline.forecast_days:
        yield note(
            "The outlook follows the weather forecast for {days} days, then "
            "the weather of {years} past years.",
            "La perspectiva sigue el pronóstico del tiempo por {days} días y luego "
            "el tiempo de {years} años anteriores.",
            days=timeline.forecast_days,
            years=len(timeline.years_back),
        )
    elif timeline.years_back:
        yield note(
            "No weather forecast was used: the outlook runs on the weather of {years} past years.",
            "No se usó un pronóstico del tiempo: la perspectiva se basa en el "
            "tiempo de {years} años anteriores.",
            years=len(timeline.years_back),
        )
    if timeline.has_spread and timeline.forecast_days and timeline.forecast_members == 1:
        yield note(
            "For its first {days} days every member has the same weather, so the range is too narrow there.",
            "En los primeros {days} días todos los miembros comparten el tiempo, "
            "y el rango resulta demasiado estrecho.",
            days=timeline.forecast_days,
        )


def normal_note(title: Text, years: int) -> Note:
    if years:
        return note(
            "{title}: normal is the same season of {years} past years.",
            "{title}: lo normal es la misma época de {years} años anteriores.",
            title=title,
            years=years,
        )
    return note(
        "{title}: too few past years for a normal, so there is no comparison with it.",
        "{title}: no hay años suficientes para comparar con lo normal.",
        title=title,
    )
