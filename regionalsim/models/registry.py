"""The registry of the models that a run publishes, and the `Parameters` that hold all their sections."""

from collections.abc import Sequence
from typing import Any

from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import TO_CHANGE, AddedKey, OpenSection
from regionalsim.models.base import Model
from regionalsim.models.ostertagia.deworming import DosePlanning
from regionalsim.models.ostertagia.gloworm import Gloworm, GlowormModel
from regionalsim.models.ostertagia.models import HerdModel, PastureModel
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia, Pasture
from regionalsim.models.ostertagia.range import PastureRange
from regionalsim.models.species import CensusDefinition, DistrictShare, Territory
from regionalsim.models.triatoma.chagas import Transmission
from regionalsim.models.triatoma.control import VectorPlanning
from regionalsim.models.triatoma.models import CoopModel, HouseModel
from regionalsim.models.triatoma.parameters import Coop, House, Triatoma
from regionalsim.models.triatoma.presence import PresenceIndex

# In the order of the reports. A model comes after those that it needs or uses.
MODELS: list[type[Model]] = []


class Parameters(OpenSection):
    """Every model parameter, in the sections of the configuration file.

    Give only what differs from the reference, as dictionaries with the keys of
    `docs/parameters.toml`. The object is frozen.

    Parameters
    ----------
    ostertagia, pasture, herd : dict, optional
        The parasite's biology, the reference paddock, and the herd's paddock with its doses.
    gloworm : dict, optional
        The second pasture model.
    triatoma, house, coop : dict, optional
        The insect's biology, and each reference dwelling with its hosts, sprays and paint.
    transmission : dict, optional
        *Trypanosoma cruzi* among the house's bugs and hosts.
    pasture_range, presence : dict, optional
        Where *Ostertagia* lives, and the index of where vinchucas are found.

    Raises
    ------
    ValueError
        For an unknown key, or a value outside its range.

    Examples
    --------
    >>> import regionalsim
    >>> regionalsim.Parameters(house={"dogs": 0}).house.dogs
    0.0
    """

    ostertagia: Ostertagia = Ostertagia()
    pasture: Pasture = Pasture()
    herd: Herd = Herd()
    triatoma: Triatoma = Triatoma()
    house: House = House()
    transmission: Transmission = Transmission()
    coop: Coop = Coop()
    gloworm: Gloworm = Gloworm()
    pasture_range: PastureRange = PastureRange()
    presence: PresenceIndex = PresenceIndex()

    @classmethod
    def added_keys(cls) -> tuple[AddedKey, ...]:
        sections = {name: kind for model in MODELS for name, kind in model.all_sections().items()}
        return tuple((name, kind, kind()) for name, kind in sections.items() if name not in cls.model_fields)


class Planning(VectorPlanning, DosePlanning):
    """The keys of `[planning]`."""


def register(model: type[Model]) -> None:
    """Add a model to every command and product of this process."""
    names = [one.name for one in MODELS]
    if model.name in names or (model.topic and model_of_topic(model.topic.prefix)):
        raise ValueError(f"The name or the topic of the model '{model.name}' is taken.")
    if absent := [name for name in (*model.needs, *model.uses) if name not in names]:
        raise ValueError(f"Register '{absent[0]}' before '{model.name}', which depends on it.")
    MODELS.append(model)


def models_named(names: Sequence[str] | None) -> list[type[Model]]:
    """Return the named models, or all for None, in their registered order. Raise if one lacks its needs."""
    chosen = [model for model in MODELS if names is None or model.name in names]
    for model in chosen:
        if absent := [name for name in model.needs if names is not None and name not in names]:
            raise ModelInputError(f"The model {model.name} needs {absent[0]}, so add it to models.")
    return chosen


def model_named(name: str, parameters: Parameters | None = None) -> Any:
    """Return the named model, configured with `parameters` or with the defaults."""
    (model,) = (model for model in MODELS if model.name == name)
    return model.configured(parameters or Parameters())


def model_of_topic(prefix: str) -> type[Model] | None:
    """Return the class of the model whose topic has that prefix, or None."""
    return next((model for model in MODELS if model.topic and model.topic.prefix == prefix), None)


def territories() -> dict[str, Territory]:
    """Return the territories of the registered species, by name."""
    return {model.species.territory.name: model.species.territory for model in MODELS}


def censuses() -> dict[str, CensusDefinition]:
    """Return the censuses that the registered topics can use, by name."""
    found = (model.topic.census for model in MODELS if model.topic)
    return {census.name: census for census in found if census}


def district_shares() -> dict[str, DistrictShare]:
    """Return the district shares that the registered distributions can use, by name."""
    found = (model.distribution.district_share for model in MODELS if model.distribution)
    return {share.name: share for share in found if share}


def column_titles(model: type[Model], section: str) -> dict[str, tuple[str, ...]]:
    """Return the titles that a table may give each per-cell parameter of a model's section, by key."""
    others = getattr(model.all_sections()[section], "column_titles", {})
    keys = [key.removeprefix(f"{section}.") for key in model.by_cell if key.startswith(f"{section}.")]
    return {key: (key, *others.get(key, ())) for key in keys}


def merge_tables(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes` applied. Nested dicts are merged, and a list is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merge_tables(base[key], value) if both_tables else value
    return result


def with_changes(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    """Return validated parameters with `changes`, a nested dict by section, applied to them."""
    return Parameters.model_validate(merge_tables(parameters.model_dump(context=TO_CHANGE), changes))


for _model in (PastureModel, HerdModel, HouseModel, CoopModel, GlowormModel):
    register(_model)
