"""The exact rates of the vinchuca model. Equations are numbered as in Ferrieres's thesis (2023)."""

import numpy as np
from scipy.special import expit

from regionalsim.core.arrays import Floats, Values
from regionalsim.models.triatoma.parameters import Adults, Curve, Eggs, Habitat, Nymphs

TRACE_OF_BLOOD = 1e-8


def logistic_share(curve: Curve, indoors: Values) -> Floats:
    """Return a share (0-1) that is a half at the curve's centre, and falls with warmth if slope > 0.

    It is 1/(1 + exp(slope·(T − centre))), the factor that equations 3.3 to 3.10 are built from.
    `curve` is the slope (per °C) and the centre (°C), and `indoors` is T (°C).
    """
    slope, centre = curve
    return expit(-slope * (indoors - centre))


def indoor_temperature(habitat: Habitat, outdoors: Values) -> Values:
    """Return the day's mean temperature indoors (°C), from that `outdoors` (°C).

    Equation 3.12 for the coop and 4.6 for the house.
    """
    return habitat.indoor_slope * outdoors + habitat.indoor_offset


def nymph_duration_terms(
    nymphs: Nymphs, stage: int, intake: float, mammal_blood: bool
) -> tuple[float, float]:
    """Return the terms (α, β), both in days, of a nymph stage's duration, α·exp(−warmth·T) + β.

    Equation 3.2, and 4.1 on mammal blood. `stage` is 0-4 for nymphs I-V, and `intake` is X, the share
    of a full meal (0-1).
    """
    omega = nymphs.omega[stage] if mammal_blood else 1.0
    alpha = nymphs.alpha1[stage] - nymphs.alpha2[stage] * intake
    return omega * alpha, omega * (nymphs.beta1[stage] - nymphs.beta2[stage] * intake)


def nymph_death_share(nymphs: Nymphs, stage: int, intake: float, indoors: Values) -> Floats:
    """Return the share (0-1) of a stage's nymphs that die in a day, before predation.

    Equation 3.3. `stage` is 0-4 for nymphs I-V, `intake` is the share of a full meal (0-1), and
    `indoors` is in °C.
    """
    fed = TRACE_OF_BLOOD + (intake if intake >= nymphs.least_intake else 0.0)
    feeding = fed * logistic_share((-nymphs.b1[stage], nymphs.feeding_centre), indoors) + nymphs.b2[stage]
    nourished = nymphs.survival_a[stage] + nymphs.survival_b[stage] * np.log10(feeding)
    warm = (nymphs.a1[stage] - nymphs.a2[stage] * np.log10(fed), nymphs.heat_centre[stage])
    tolerated = logistic_share(nymphs.cold, indoors) * logistic_share(nymphs.heat, indoors)
    tolerated = tolerated * logistic_share(warm, indoors)
    return np.clip(1 - tolerated * nourished, 0, 1)


def female_death_share(adults: Adults, intake: float, indoors: Values) -> Floats:
    """Return m, the share (0-1) of females that die in a day, on bird blood and before predation.

    Equation 3.6. `intake` is the share of a full meal (0-1), and `indoors` is in °C. The kernel applies
    the factors for males (equation 3.7) and for mammal blood (4.4 and 4.5).
    """
    feeding = intake**3 * logistic_share(adults.feeding, indoors) + adults.survival_floor
    nourished = adults.survival_a + adults.survival_b * np.log10(feeding)
    tolerated = logistic_share(adults.cold, indoors) * logistic_share(adults.heat, indoors)
    tolerated = tolerated * logistic_share(adults.warm, indoors)
    return np.clip(1 - tolerated * nourished, 0, 1)


def appetite_share(eggs: Eggs, indoors: Values) -> Floats:
    """Return the share (0-1) of her greatest daily intake of blood that a female takes at `indoors` (°C).

    Equation 3.4 without its numerator.
    """
    return logistic_share(eggs.appetite_cold, indoors) * logistic_share(eggs.appetite_heat, indoors)


def daily_eggs_per_female(eggs: Eggs, habitat: Habitat, intake: float, indoors: Values) -> Floats:
    """Return the number of eggs that one female lays in a day.

    The blood that she takes (equation 3.4) times the eggs that it yields (3.8, and 4.2 on mammal blood).
    `intake` is the share of a full meal (0-1), and `indoors` is in °C.
    """
    blood = intake * habitat.gamma * eggs.blood_meal * appetite_share(eggs, indoors)
    warmth = logistic_share(eggs.laying_mild, indoors) + logistic_share(eggs.laying_hot, indoors)
    laying = logistic_share(eggs.laying_heat, indoors) * warmth
    host = eggs.mammal_laying_factor if habitat.mammal_blood else 1.0
    return blood * habitat.laying_lambda * eggs.yield_factor * laying * host


def egg_stage_days(eggs: Eggs, indoors: Values) -> Floats:
    """Return Mat, the days from laying to hatching at a constant `indoors` (°C).

    Equation 3.9, with the temperature held within the range in which eggs develop.
    """
    held = np.clip(indoors, *eggs.develops_within)
    return eggs.duration_curvature * (held - eggs.fastest_at) ** 2 + eggs.shortest_days


def hatching_share(eggs: Eggs, habitat: Habitat, indoors: Values) -> Floats:
    """Return Fer, the share (0-1) of eggs that escape predators and hatch at a constant `indoors` (°C).

    Equation 3.10, and 4.3 on mammal blood. The kernel deals with the case of 15 °C and under.
    """
    tolerated = logistic_share(eggs.fertility_cold, indoors) * logistic_share(eggs.fertility_heat, indoors)
    host = eggs.mammal_fertility_factor if habitat.mammal_blood else 1.0
    return np.minimum(habitat.egg_escape * eggs.fertility * tolerated * host, 1)
