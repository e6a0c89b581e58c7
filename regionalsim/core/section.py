"""What every group of parameters is made of."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from regionalsim.core.fuzzy.sets import parse_set
from regionalsim.core.fuzzy.systems import rule_row


class Section(BaseModel):
    """Frozen, so that tables built from it can be cached, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _checked_set(text: str) -> str:
    parse_set(text)
    return text


def _checked_row(text: str) -> str:
    rule_row(text)
    return text


def _rising(numbers: tuple[float, ...]) -> tuple[float, ...]:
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
Range = Annotated[tuple[Number, Number], AfterValidator(_rising)]
Thresholds = Annotated[tuple[Positive, Positive, Positive], AfterValidator(_rising)]
SetText = Annotated[str, AfterValidator(_checked_set)]
Sets = Annotated[tuple[SetText, ...], Field(min_length=1, max_length=9)]
RuleRow = Annotated[str, AfterValidator(_checked_row)]
