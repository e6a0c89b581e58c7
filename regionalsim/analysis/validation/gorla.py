"""The monthly model of a coop's colony by Gorla (1992).

It is model 1 in Medical and Veterinary Entomology 6:91-97.

It is taken from section 2.1 of Ferrieres (2023), and was fitted to coops at Cruz del Eje. Its level is
unchecked, and below 5 °C more cold helps the colony, so it serves only for the timing there.
"""

import numpy as np
from scipy.special import expit

from regionalsim.core.arrays import Floats
from regionalsim.core.errors import ModelInputError

MONTHS = 12
# °C. Winters at Cruz del Eje reach 3; above the second, the cold's toll turns into a gain.
COLDEST, WARMEST = 0, 21.7
START, MOST_YEARS = 3.0, 200


def size_after_crowding(size: float) -> float:
    """Return next month's N, the log10 of the colony's size, before the loss to cold."""
    return float(1.659 + size * expit(6.671 - 1.492 * size))


def loss_to_cold(minimum: float) -> float:
    """Return how much N (log10 of the size) falls after a month with that mean outdoor minimum (°C)."""
    return 1.527 + 0.0646 * minimum - 0.0062 * minimum**2


def settled_year(minima: Floats) -> Floats:
    """Return N (log10 of the size) for each month from January, once the yearly cycle repeats.

    `minima` are the twelve monthly mean minima T (°C), and N(t+1) = size_after_crowding(N(t)) −
    loss_to_cold(T(t−1)).
    """
    if not (minima.min() >= COLDEST and minima.max() <= WARMEST):
        raise ModelInputError(
            f"It holds for monthly minima of {COLDEST} to {WARMEST} °C, and these run from "
            f"{minima.min():.1f} to {minima.max():.1f}."
        )
    sizes = np.full(MONTHS, START)
    for _ in range(MOST_YEARS):
        year_before = sizes.copy()
        for month in range(MONTHS):
            sizes[month] = size_after_crowding(sizes[month - 1]) - loss_to_cold(minima[month - 2])
        if np.allclose(sizes, year_before, rtol=0, atol=1e-9):
            return sizes
    raise ModelInputError("Gorla's model settles on no yearly cycle with these minima.")
