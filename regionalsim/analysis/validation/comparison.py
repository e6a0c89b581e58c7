"""One published result beside ours. The rules for agreement are the same for every row."""

from typing import Literal, NamedTuple

# "fitted": a number or rule, here or in the source, was chosen to give it, so agreement proves nothing.
# "reproduced": the source's own model output; agreement shows that this is the same model.
# "independent": an observation that no parameter was chosen to match.
Standing = Literal["fitted", "reproduced", "independent"]
NEAR = 0.1


class Comparison(NamedTuple):
    standing: Standing
    item: str
    published: str
    ours: str
    agrees: bool


def compared(standing: Standing, item: str, published: float, ours: float, unit: str = "") -> Comparison:
    """Numbers agree within 10%."""
    shown = f"{ours:,.0f}" if ours >= 100 else f"{ours:.1f}"
    return Comparison(
        standing, item, f"{published:,g}{unit}", shown + unit, abs(ours / published - 1) <= NEAR
    )
