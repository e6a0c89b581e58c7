"""The drugs' parameters, some of which follow the preset until a user sets them."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
)

from regionalsim.core.section import TO_CHANGE, Count, Section, Share

DaysOfAction = Annotated[Count, Field(le=365)]
DrugName = Literal["levamisole", "benzimidazole", "ivermectin", "doramectin", "moxidectin"]
DRUG_NAMES: tuple[DrugName, ...] = get_args(DrugName)


class Drug(Section):
    """An anthelmintic's days of action, its efficacy (0-1), and whether it kills arrested larvae.

    A key of `in_thesis` takes its value from the preset, unless the user sets it.
    """

    in_thesis: ClassVar[dict[str, Any]] = {}

    days: DaysOfAction
    efficacy: Share
    kills_arrested: StrictBool = False

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """Return the drug as a dict. A dump that will be validated again omits what the preset decides."""
        left_out = self._left_to_preset() if info.context == TO_CHANGE else set()
        return {key: value for key, value in dump(self).items() if key not in left_out}

    def _left_to_preset(self) -> set[str]:
        """Return the keys that depend on the preset and that the user has not set."""
        return self.in_thesis.keys() - self.model_fields_set

    def with_preset(self, *, published: bool) -> Self:
        """Return the drug with its unset keys at the thesis's values if `published`, or else the defaults."""
        usual = {key: field.default for key, field in type(self).model_fields.items()}
        preset = self.in_thesis if published else usual
        values = dict(self) | {key: preset[key] for key in self._left_to_preset()}
        return self.model_construct(set(self.model_fields_set), **values)


class Levamisole(Drug):
    """The defaults for levamisole."""

    days: DaysOfAction = 1
    efficacy: Share = 0.95


class Benzimidazole(Drug):
    """The defaults for the benzimidazoles."""

    days: DaysOfAction = 3
    efficacy: Share = 0.95


class Ivermectin(Drug):
    """The defaults for ivermectin."""

    in_thesis: ClassVar[dict[str, Any]] = {"days": 28, "kills_arrested": False}

    days: DaysOfAction = 21
    efficacy: Share = 0.97
    kills_arrested: StrictBool = True


class LongActing(Drug):
    """The defaults for doramectin and moxidectin."""

    in_thesis: ClassVar[dict[str, Any]] = {"kills_arrested": False}

    days: DaysOfAction = 35
    efficacy: Share = 0.97
    kills_arrested: StrictBool = True


class Drugs(Section):
    """The parameters of each drug that a dose may use."""

    levamisole: Levamisole = Levamisole()
    benzimidazole: Benzimidazole = Benzimidazole()
    ivermectin: Ivermectin = Ivermectin()
    doramectin: LongActing = LongActing()
    moxidectin: LongActing = LongActing()

    def with_preset(self, *, published: bool) -> Self:
        """Return the drugs with the preset applied to each."""
        drugs = {name: drug.with_preset(published=published) for name, drug in self}
        return self.model_construct(set(self.model_fields_set), **drugs)
