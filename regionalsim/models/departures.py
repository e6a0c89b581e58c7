"""Describe how a baseline differs from the reference case that the classes and advice were made for."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from regionalsim.core.days import month_and_day
from regionalsim.core.words import Text, text
from regionalsim.models.base import Model
from regionalsim.models.registry import Parameters

LONGEST_VALUE = 40  # characters


def _changed_keys(given: Any, reference: Any, key: str) -> Iterator[tuple[str, Any, Any]]:
    """Yield the dotted key, the given value and the reference value of each setting that differs."""
    if isinstance(given, dict) and isinstance(reference, dict):
        for name in given:
            yield from _changed_keys(given[name], reference.get(name), f"{key}.{name}")
    elif given != reference:
        yield key, given, reference


def _as_in_config(value: Any) -> str:
    """Return a value as it is written in the configuration file, which is the same in both languages."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_in_config, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _departure_phrase(key: str, given: Any, reference: Any) -> Text:
    """Return the phrase that says how one setting differs from the reference."""
    if key.endswith(".entry_day"):  # as the date that users think of
        given, reference = month_and_day(given), month_and_day(reference)
    value, usual = _as_in_config(given), _as_in_config(reference)
    if max(len(value), len(usual)) > LONGEST_VALUE:
        return text("departure.long_value", setting=key)
    if reference in (None, []):
        return text("departure.new_value", setting=key, value=value)
    return text("departure.value", setting=key, value=value, reference=usual)


def departures(
    models: Sequence[type[Model]],
    parameters: Mapping[str, Any],
    rasters: Mapping[str, str],
    *,
    with_treatments: bool = True,
    reference: Mapping[str, Any] | None = None,
) -> list[Text]:
    """Return a phrase for each setting of these models that differs from the reference, treatments first.

    `parameters` are dumped as JSON, and `rasters` are file names by parameter. `reference`, dumped
    alike, takes the place of the defaults.
    """
    reference = reference or Parameters().model_dump(mode="json")
    sections = dict.fromkeys(name for model in models for name in model.all_sections())
    treatments = {key: phrase for model in models for key, phrase in model.treatments.items()}
    changes = [
        one
        for name in sections
        if name in parameters and name in reference
        for one in _changed_keys(parameters[name], reference[name], name)
    ]
    if not with_treatments:  # a plan, which states the animals' entry itself
        changes = [change for change in changes if not change[0].endswith(".entry_day")]
    treated = [treatments[key] for key, _, _ in changes if key in treatments and with_treatments]
    by_cell = [key for model in models for key in model.by_cell if key in rasters]
    return [
        *treated,
        *(text("departure.raster", setting=key, file=rasters[key]) for key in dict.fromkeys(by_cell)),
        *(_departure_phrase(*change) for change in changes if change[0] not in treatments),
    ]


def parameter_cautions(
    models: Sequence[type[Model]], parameters: Mapping[str, Any], rasters: Mapping[str, str]
) -> list[Text]:
    """Return the models' cautions on the parameters that are unusually large, or that come from a file."""
    cautions = []
    for model in models:
        for parameter, (greatest, caution) in model.parameter_cautions.items():
            section, key = parameter.split(".")
            if parameter in rasters or parameters.get(section, {}).get(key, 0) > greatest:
                cautions.append(caution)
    return list(dict.fromkeys(cautions))
