"""Build the table of a habitat's rates by indoor temperature, and its kernel's other constants."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.errors import ModelInputError
from regionalsim.core.lookup import Axis, axis_over, nodes
from regionalsim.models.triatoma import rates
from regionalsim.models.triatoma.cohorts import EGGS, FEMALES, HIGH, LOW, MALES, QUEUES, STAGES, WRAP
from regionalsim.models.triatoma.parameters import Habitat, Triatoma

# Columns, after the ten nymph survivals. Each is smooth: the kernel applies the thresholds.
FEMALE_DEATH, LAYING, EGG_SURVIVAL, CHILLED_EGG_SURVIVAL, STARVING_SURVIVAL = 10, 12, 14, 15, 16
SMALL_STAGES = 3


class ColonyConstants(NamedTuple):
    """The tables and constants that the colony's kernels read."""

    axis: Axis
    rates: Floats  # (indoor temperature, column)
    indoor_slope: float
    indoor_offset: float
    alpha: Floats  # by queue
    beta: Floats
    warmth: float
    nymph_range: Floats
    egg_range: Floats
    eggs_fastest_at: float
    eggs_chilled_up_to: float
    mild_range: Floats
    mild_factors: Floats  # on m, by queue
    mild_death_factor: float
    adult_predation: float
    lifespans: float
    places_per_person: float
    places_per_dog: float
    high_share_of_places: float
    places_per_hen: Floats  # by group
    males_per_female_migrant: float
    start: Floats  # by queue, all in the high group


def _rate_table(biology: Triatoma, habitat: Habitat, indoors: Floats) -> Floats:
    """Return the daily survival, mortality and laying rates, as (indoor temperature, column)."""
    intakes = (biology.high_intake, biology.low_intake)
    predation = [
        habitat.small_predation if stage < SMALL_STAGES else habitat.large_predation
        for stage in range(STAGES)
    ]
    duration = rates.egg_stage_days(biology.eggs, indoors)
    columns = [
        *(
            1 - rates.nymph_death_share(biology.nymphs, stage, intake, indoors) - predation[stage]
            for stage in range(STAGES)
            for intake in intakes
        ),
        *(rates.female_death_share(biology.adults, intake, indoors) for intake in intakes),
        *(rates.daily_eggs_per_female(biology.eggs, habitat, intake, indoors) for intake in intakes),
        rates.hatching_share(biology.eggs, habitat, indoors) ** (1 / duration),
        1 - 1 / duration,
        1 - rates.nymph_death_share(biology.nymphs, 0, 0.0, indoors) - habitat.starving_predation,
    ]
    return np.maximum(np.stack(columns, axis=1), 0)


def _duration_terms(biology: Triatoma, habitat: Habitat) -> tuple[Floats, Floats]:
    """Return the terms α and β of each queue's stage duration in days. They are 0 for adults."""
    alpha, beta = np.zeros((2, QUEUES))
    for stage in range(STAGES):
        for group, intake in ((HIGH, biology.high_intake), (LOW, biology.low_intake)):
            queue = 2 * stage + group
            alpha[queue], beta[queue] = rates.nymph_duration_terms(
                biology.nymphs, stage, intake, habitat.mammal_blood
            )
            if intake < biology.nymphs.least_intake:
                beta[queue] = 1e9  # too little blood ever to moult
    alpha[EGGS], beta[EGGS] = biology.eggs.duration_curvature, biology.eggs.shortest_days
    return alpha, beta


def _starting_counts(biology: Triatoma) -> Floats:
    """Return the number of eggs or insects in each queue when a run starts."""
    shares = np.zeros(QUEUES)
    shares[:FEMALES:2] = biology.start_nymphs
    shares[[FEMALES, MALES]] = biology.start_adults / 2
    shares[EGGS] = biology.start_eggs
    return biology.start_size * shares


@lru_cache(16)
def colony_constants(biology: Triatoma, habitat: Habitat) -> ColonyConstants:
    """Return the kernel's tables and constants for a habitat. Raise if adults would live too long."""
    axis = axis_over(-30, 70, 5000)
    table, adults = _rate_table(biology, habitat, nodes(axis)), biology.adults
    mild_factors = np.full(QUEUES, adults.mammal_factor if habitat.mammal_blood else 1.0, "f8")
    mild_factors[MALES : MALES + 2] *= adults.male_factor
    slowest_ageing = table[:, FEMALE_DEATH : FEMALE_DEATH + 2].min() * min(mild_factors.min(), 1)
    if slowest_ageing * (WRAP - 1) < adults.lifespans:
        raise ModelInputError(f"triatoma.adults lets adults live over {WRAP} days, the most allowed.")
    alpha, beta = _duration_terms(biology, habitat)
    return ColonyConstants(
        axis=axis,
        rates=table,
        indoor_slope=float(habitat.indoor_slope),
        indoor_offset=float(habitat.indoor_offset),
        alpha=alpha,
        beta=beta,
        warmth=float(biology.nymphs.warmth),
        nymph_range=np.array(biology.nymphs.develops_within, "f8"),
        egg_range=np.array(biology.eggs.develops_within, "f8"),
        eggs_fastest_at=float(biology.eggs.fastest_at),
        eggs_chilled_up_to=float(biology.eggs.chilled_up_to),
        mild_range=np.array(adults.mild_within, "f8"),
        mild_factors=mild_factors,
        mild_death_factor=float(adults.mild_death_factor),
        adult_predation=float(habitat.large_predation),
        lifespans=float(adults.lifespans),
        places_per_person=float(biology.feeding_days * biology.bites_on_person),
        places_per_dog=float(biology.feeding_days * biology.bites_on_dog),
        high_share_of_places=float(biology.high_share_of_places),
        places_per_hen=np.array([biology.high_places_per_hen, biology.low_places_per_hen], "f8"),
        males_per_female_migrant=float(biology.males_per_female_migrant),
        start=_starting_counts(biology),
    )
