"""Compare a published result with ours, by the same rule of agreement for every result."""

from typing import Literal, NamedTuple

# "fitted": a number or rule, here or in the source, was chosen to give it, so agreement proves nothing.
# "reproduced": the source's own model output; agreement shows that this is the same model.
# "independent": an observation that no parameter was chosen to match.
EvidenceKind = Literal["fitted", "reproduced", "independent"]
RELATIVE_TOLERANCE = 0.1


class ValidationResult(NamedTuple):
    """One row of the validation report: a published result, our result, and whether they agree."""

    evidence: EvidenceKind
    item: str
    published: str
    ours: str
    agrees: bool


def compare_numbers(
    evidence: EvidenceKind, item: str, published: float, ours: float, unit: str = ""
) -> ValidationResult:
    """Return the comparison of two numbers, which agree if ours is within 10% of the published one."""
    shown = f"{ours:,.0f}" if ours >= 100 else f"{ours:.1f}"
    return ValidationResult(
        evidence, item, f"{published:,g}{unit}", shown + unit, abs(ours / published - 1) <= RELATIVE_TOLERANCE
    )
