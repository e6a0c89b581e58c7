"""Compare a published result with ours, by the same rule of agreement for every result."""

import calendar
from collections.abc import Sequence
from typing import Literal, NamedTuple

# "fitted": a number or rule, here or in the source, was chosen to give it, so agreement proves nothing.
# "reproduced": the source's own model output; agreement shows that this is the same model.
# "held out": likewise, and no equation here was chosen with it in view.
# "independent": an observation that no parameter was chosen to match.
EvidenceKind = Literal["fitted", "reproduced", "held out", "independent"]
RELATIVE_TOLERANCE = 0.1
MONTH_SLACK = 1


class ValidationResult(NamedTuple):
    """One row of the validation report: a published result, our result, and whether they agree."""

    evidence: EvidenceKind
    item: str
    published: str
    ours: str
    agrees: bool


def compare_numbers(
    evidence: EvidenceKind,
    item: str,
    published: float,
    ours: float,
    unit: str = "",
    *,
    tolerance: float = RELATIVE_TOLERANCE,
) -> ValidationResult:
    """Return the comparison of two numbers, which agree within the share `tolerance` of the published."""
    our_text = f"{ours:,.0f}" if ours >= 100 else f"{ours:.1f}"
    agrees = bool(abs(ours / published - 1) <= tolerance)
    return ValidationResult(evidence, item, f"{published:,g}{unit}", our_text + unit, agrees)


def months_apart(one: int, other: int) -> int:
    """Return how many months (−5 to 6) the month `one` comes after the month `other`."""
    return (one - other + 5) % 12 - 5


def month_span(months: Sequence[int]) -> str:
    """Return the name of one month, or those of the first and last of several."""
    return "–".join(dict.fromkeys(calendar.month_name[month] for month in (months[0], months[-1])))


def compare_months(
    evidence: EvidenceKind, item: str, published: Sequence[int], ours: int | None
) -> ValidationResult:
    """Return the comparison of months (1-12), which agree if ours is within one of any published month.

    `ours` is None if the event never comes.
    """
    if ours is None:
        return ValidationResult(evidence, item, month_span(published), "never", agrees=False)
    agrees = any(abs(months_apart(ours, month)) <= MONTH_SLACK for month in published)
    return ValidationResult(evidence, item, month_span(published), calendar.month_name[ours], agrees)
