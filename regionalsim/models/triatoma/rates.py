"""The exact daily rates. `indoors` is in °C, `intake` is X (0-1), and stages count from 0."""

import numpy as np
from scipy.special import expit

from regionalsim.core.arrays import Floats, Values
from regionalsim.models.triatoma.parameters import Adults, Curve, Eggs, Habitat, Nymphs

TRACE_OF_BLOOD = 1e-8


def g(curve: Curve, indoors: Values) -> Floats:
    slope, centre = curve
    return expit(-slope * (indoors - centre))


def indoor_temperature(habitat: Habitat, outdoors: Values) -> Values:
    return habitat.indoor_slope * outdoors + habitat.indoor_offset


def nymph_duration_terms(
    nymphs: Nymphs, stage: int, intake: float, mammal_blood: bool
) -> tuple[float, float]:
    """(α, β) of the stage's duration in days, α·exp(−warmth·T) + β."""
    omega = nymphs.omega[stage] if mammal_blood else 1.0
    alpha = nymphs.alpha1[stage] - nymphs.alpha2[stage] * intake
    return omega * alpha, omega * (nymphs.beta1[stage] - nymphs.beta2[stage] * intake)


def nymph_death(nymphs: Nymphs, stage: int, intake: float, indoors: Values) -> Floats:
    """Before predation."""
    fed = TRACE_OF_BLOOD + (intake if intake >= nymphs.least_intake else 0.0)
    feeding = fed * g((-nymphs.b1[stage], nymphs.feeding_centre), indoors) + nymphs.b2[stage]
    nourished = nymphs.survival_a[stage] + nymphs.survival_b[stage] * np.log10(feeding)
    warm = (nymphs.a1[stage] - nymphs.a2[stage] * np.log10(fed), nymphs.heat_centre[stage])
    tolerated = g(nymphs.cold, indoors) * g(nymphs.heat, indoors) * g(warm, indoors)
    return np.clip(1 - tolerated * nourished, 0, 1)


def female_death(adults: Adults, intake: float, indoors: Values) -> Floats:
    """m, on bird blood and before predation."""
    feeding = intake**3 * g(adults.feeding, indoors) + adults.survival_floor
    nourished = adults.survival_a + adults.survival_b * np.log10(feeding)
    tolerated = g(adults.cold, indoors) * g(adults.heat, indoors) * g(adults.warm, indoors)
    return np.clip(1 - tolerated * nourished, 0, 1)


def appetite(eggs: Eggs, indoors: Values) -> Floats:
    return g(eggs.appetite_cold, indoors) * g(eggs.appetite_heat, indoors)


def eggs_per_female(eggs: Eggs, habitat: Habitat, intake: float, indoors: Values) -> Floats:
    blood = intake * habitat.gamma * eggs.blood_meal * appetite(eggs, indoors)
    laying = g(eggs.laying_heat, indoors) * (g(eggs.laying_mild, indoors) + g(eggs.laying_hot, indoors))
    host = eggs.mammal_laying_factor if habitat.mammal_blood else 1.0
    return blood * habitat.laying_lambda * eggs.yield_factor * laying * host


def egg_duration(eggs: Eggs, indoors: Values) -> Floats:
    """Days."""
    held = np.clip(indoors, *eggs.develops_within)
    return eggs.duration_curvature * (held - eggs.fastest_at) ** 2 + eggs.shortest_days


def fertility(eggs: Eggs, habitat: Habitat, indoors: Values) -> Floats:
    """The share of eggs that hatch."""
    tolerated = g(eggs.fertility_cold, indoors) * g(eggs.fertility_heat, indoors)
    host = eggs.mammal_fertility_factor if habitat.mammal_blood else 1.0
    return np.minimum(habitat.egg_escape * eggs.fertility * tolerated * host, 1)
