"""The drugs' parameters, some of which follow the preset until a user sets them."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from regionalsim.core.section import Count, Section, Share

DaysOfAction = Annotated[Count, Field(le=365)]
DrugName = Literal["levamisole", "benzimidazole", "ivermectin", "doramectin", "moxidectin"]
DRUG_NAMES: tuple[DrugName, ...] = get_args(DrugName)


class Drug(Section):
    """A key of `in_thesis` that was not set is dumped as None, and None is read as not set.

    Dumped as a number, it would come back as the user's own and no longer follow the preset.
    """

    in_thesis: ClassVar[dict[str, Any]] = {}

    days: DaysOfAction
    efficacy: Share
    kills_arrested: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _none_is_not_set(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.in_thesis}

    @model_serializer(mode="wrap")
    def _not_set_is_none(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        values = dump(self)
        for key in self._left_to_preset() & values.keys():
            if info.exclude_none:
                del values[key]
            else:
                values[key] = None
        return values

    def _left_to_preset(self) -> set[str]:
        return self.in_thesis.keys() - self.model_fields_set

    def with_preset(self, *, published: bool) -> Self:
        usual = {key: field.default for key, field in type(self).model_fields.items()}
        preset = self.in_thesis if published else usual
        values = dict(self) | {key: preset[key] for key in self._left_to_preset()}
        return self.model_construct(set(self.model_fields_set), **values)


class Levamisole(Drug):
    days: DaysOfAction = 1
    efficacy: Share = 0.95


class Benzimidazole(Drug):
    days: DaysOfAction = 3
    efficacy: Share = 0.95


class Ivermectin(Drug):
    in_thesis: ClassVar[dict[str, Any]] = {"days": 28, "kills_arrested": False}

    days: DaysOfAction = 21
    efficacy: Share = 0.97
    kills_arrested: StrictBool = True


class LongActing(Drug):
    in_thesis: ClassVar[dict[str, Any]] = {"kills_arrested": False}

    days: DaysOfAction = 35
    efficacy: Share = 0.97
    kills_arrested: StrictBool = True


class Drugs(Section):
    levamisole: Levamisole = Levamisole()
    benzimidazole: Benzimidazole = Benzimidazole()
    ivermectin: Ivermectin = Ivermectin()
    doramectin: LongActing = LongActing()
    moxidectin: LongActing = LongActing()

    def with_preset(self, *, published: bool) -> Self:
        drugs = {name: drug.with_preset(published=published) for name, drug in self}
        return self.model_construct(set(self.model_fields_set), **drugs)
