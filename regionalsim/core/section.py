"""The base classes and the field types of every section of the parameters."""

from functools import cache
from itertools import pairwise
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    model_validator,
)

from regionalsim.core.fuzzy.sets import parse_set
from regionalsim.core.fuzzy.systems import rule_row

# The context of a dump that will be validated again. It leaves out values that follow from others.
TO_CHANGE = {"purpose": "change"}


class Section(BaseModel):
    """A section of the parameters, which refuses unknown keys.

    It is frozen, so that the tables that are built from it can be cached.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


AddedKey = tuple[str, Any, Any]  # its name, type and default


@cache
def _section_of(keys: tuple[AddedKey, ...]) -> type[Section]:
    fields: dict[str, Any] = {name: (kind, default) for name, kind, default in keys}
    return create_model("AddedKeys", __base__=Section, **fields)


class OpenSection(Section):
    """A section that takes the keys which registered models add to it, as well as its own."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def added_keys(cls) -> tuple[AddedKey, ...]:
        """Return the name, type and default of each key that models have added."""
        return ()

    @classmethod
    def added_section(cls) -> type[Section]:
        """Return a section class that has only the added keys."""
        return _section_of(cls.added_keys())

    @model_validator(mode="before")
    @classmethod
    def _with_added_keys(cls, data: Any, info: ValidationInfo) -> Any:
        """Return the input with its added keys validated, and their defaults filled in."""
        if not isinstance(data, dict):
            return data
        others = {key: value for key, value in data.items() if key not in cls.model_fields}
        return data | dict(cls.added_section().model_validate(others, context=info.context))


def _checked_set(text: str) -> str:
    parse_set(text)
    return text


def _checked_row(text: str) -> str:
    rule_row(text)
    return text


def _checked_rising(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if any(left >= right for left, right in pairwise(numbers)):
        raise ValueError("each number must be larger than the one before")
    return numbers


# Strict, or `true` would pass as 1.
Number = Annotated[float, Field(strict=True)]
Share = Annotated[Number, Field(ge=0, le=1)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=1)]
DayOfYear = Annotated[Count, Field(le=365)]
Range = Annotated[tuple[Number, Number], AfterValidator(_checked_rising)]
Thresholds = Annotated[tuple[Positive, Positive, Positive], AfterValidator(_checked_rising)]
SetText = Annotated[str, AfterValidator(_checked_set)]
Sets = Annotated[tuple[SetText, ...], Field(min_length=1, max_length=9)]
RuleRow = Annotated[str, AfterValidator(_checked_row)]
