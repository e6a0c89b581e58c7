"""The models that a run publishes, and the parameters that they make up."""

from dataclasses import fields
from typing import Any

from pydantic import create_model

from regionalsim.core.section import Section
from regionalsim.models.base import Model
from regionalsim.models.ostertagia.gloworm import GlowormModel
from regionalsim.models.ostertagia.models import HerdModel, PastureModel
from regionalsim.models.triatoma.models import CoopModel, HouseModel

MODELS: tuple[type[Model], ...] = (PastureModel, HerdModel, HouseModel, CoopModel, GlowormModel)

_SECTIONS: dict[str, Any] = {field.name: field.type for model in MODELS for field in fields(model)}
_FIELDS: dict[str, Any] = {name: (section, section()) for name, section in _SECTIONS.items()}

Parameters: Any = create_model(
    "Parameters",
    __base__=Section,
    __module__=__name__,
    __doc__="Every model parameter, in the sections of the configuration file.",
    **_FIELDS,
)


def model_named(name: str, parameters: Parameters | None = None) -> Any:
    (model,) = (model for model in MODELS if model.name == name)
    return model.configured(parameters or Parameters())


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table; a list is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def changed(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    return Parameters.model_validate(merged(parameters.model_dump(), changes))
