"""One day in a colony, compiled."""

import math
from typing import NamedTuple

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import step
from regionalsim.core.engine import State, state_dtype
from regionalsim.core.lookup import between, locate
from regionalsim.models.triatoma.cohorts import (
    COHORT_FIELDS,
    EGG_CLOCK,
    EGGS,
    FEMALES,
    HIGH,
    LOW,
    MALES,
    NYMPH_CLOCK,
    QUEUES,
    clock_of,
    expire,
    join,
    look_ahead,
    moult,
    thin,
    tick,
)
from regionalsim.models.triatoma.constants import (
    CHILLED_EGG_SURVIVAL,
    EGG_SURVIVAL,
    FEMALE_DEATH,
    LAYING,
    SMALL_STAGES,
    STARVING_SURVIVAL,
    ColonyConstants,
)

STATE = state_dtype(("starving", "f8"), *COHORT_FIELDS)


class Places(NamedTuple):
    high: float
    low: float


class Pressure(NamedTuple):
    """What comes from outside today."""

    immigrant_females: float
    small_spray_survival: float  # eggs and nymphs I-III
    large_spray_survival: float
    paint_survival: float


@step
def places_for(constants: ColonyConstants, people: float, dogs: float, hens: float) -> Places:
    mammals = math.floor(people * constants.places_per_person + dogs * constants.places_per_dog + 0.5)
    high = mammals * constants.high_share_of_places
    per_hen = constants.places_per_hen
    return Places(high + hens * per_hen[HIGH], mammals - high + hens * per_hen[LOW])


@step
def group_size(state: State, group: int) -> float:
    total = 0.0
    for queue in range(group, EGGS, 2):
        total += state.count[queue]
    return total


@step
def fed(state: State) -> float:
    return group_size(state, HIGH) + group_size(state, LOW)


@step
def found_colony(state: State, constants: ColonyConstants, places: Places) -> None:
    insects = 0.0
    for queue in range(QUEUES):
        state.scale[queue] = 1.0
        insects += constants.start[queue] if queue != EGGS else 0.0
    high_share = places.high / insects if insects > places.high else 1.0
    for queue in range(HIGH, EGGS, 2):
        join(state, queue, constants.start[queue] * high_share)
        join(state, queue + LOW, constants.start[queue] * (1 - high_share))
    join(state, EGGS, constants.start[EGGS])


@step
def _rate(constants: ColonyConstants, at: tuple[int, float], column: int) -> float:
    node, way = at
    return between(constants.rates[node, column], constants.rates[node + 1, column], way)


@step
def _die(
    state: State, constants: ColonyConstants, indoors: float, at: tuple[int, float], today: Pressure
) -> None:
    small = today.small_spray_survival * today.paint_survival
    large = today.large_spray_survival * today.paint_survival
    for queue in range(FEMALES):
        thin(state, queue, _rate(constants, at, queue) * (small if queue < 2 * SMALL_STAGES else large))
    state.starving *= _rate(constants, at, STARVING_SURVIVAL) * small
    column = EGG_SURVIVAL if indoors > constants.eggs_chilled_up_to else CHILLED_EGG_SURVIVAL
    thin(state, EGGS, _rate(constants, at, column) * today.small_spray_survival)

    mild = constants.mild_range[0] < indoors < constants.mild_range[1]
    for queue in range(FEMALES, EGGS):
        natural = _rate(constants, at, FEMALE_DEATH + queue % 2)
        natural *= constants.mild_factors[queue] if mild else 1.0
        death = natural * (constants.mild_death_factor if mild else 1.0) + constants.adult_predation
        thin(state, queue, max(1 - death, 0.0) * large)
        tick(state, clock_of(queue), natural)
        expire(state, queue, constants.lifespans)


@step
def _develop(state: State, constants: ColonyConstants, indoors: float) -> float:
    """Move the cohorts that are ready to their next stage, and return the hatchlings."""
    if constants.nymph_range[0] <= indoors < constants.nymph_range[1]:
        tick(state, NYMPH_CLOCK, math.exp(-constants.warmth * indoors))
        look_ahead(state, 0, FEMALES, constants.alpha, constants.beta)
        # Last stage first, so that none develops twice in a day.
        for queue in range(FEMALES - 1, -1, -1):
            moulted = moult(state, queue, constants.alpha[queue], constants.beta[queue])
            if queue + 2 < FEMALES:
                join(state, queue + 2, moulted)
            else:
                join(state, FEMALES + queue % 2, moulted / 2)
                join(state, MALES + queue % 2, moulted / 2)
    if not constants.egg_range[0] < indoors < constants.egg_range[1]:
        return 0.0
    tick(state, EGG_CLOCK, (indoors - constants.eggs_fastest_at) ** 2)
    look_ahead(state, EGGS, QUEUES, constants.alpha, constants.beta)
    return moult(state, EGGS, constants.alpha[EGGS], constants.beta[EGGS])


@step
def _migrate(state: State, constants: ColonyConstants, places: Places, females: float) -> None:
    males = females * constants.males_per_female_migrant
    if females > 0:
        high_share = min(max(places.high - group_size(state, HIGH), 0.0) / (females + males), 1.0)
        for queue, insects in ((FEMALES, females), (MALES, males)):
            join(state, queue + HIGH, insects * high_share)
            join(state, queue + LOW, insects * (1 - high_share))
    elif females < 0:
        for queue, insects in ((FEMALES + LOW, females), (MALES + LOW, males)):
            if state.count[queue] > 0:
                thin(state, queue, max(1 + insects / state.count[queue], 0.0))


@step
def _hatch(state: State, places: Places, hatchlings: float) -> None:
    for group, room in ((HIGH, places.high), (LOW, places.low)):
        settled = min(hatchlings, max(room - group_size(state, group), 0.0))
        join(state, group, settled)
        hatchlings -= settled
    state.starving += hatchlings


@step
def colony_day(
    state: State, constants: ColonyConstants, places: Places, tas: float, today: Pressure
) -> float:
    """Advance one day, and return how many of the morning's fed insects survived it."""
    indoors = constants.indoor_slope * tas + constants.indoor_offset
    at = locate(constants.axis, indoors)
    laid = state.count[FEMALES + HIGH] * _rate(constants, at, LAYING + HIGH)
    laid += state.count[FEMALES + LOW] * _rate(constants, at, LAYING + LOW)
    _die(state, constants, indoors, at, today)
    survivors = fed(state)
    hatchlings = _develop(state, constants, indoors)
    join(state, EGGS, laid)
    _migrate(state, constants, places, today.immigrant_females)
    if hatchlings > 0:
        _hatch(state, places, hatchlings)
    state.days_run += 1
    return survivors


@step
def write_census(state: State, out: Floats) -> None:
    """Nymphs I-V that have a place, females, males and eggs."""
    for pair in range(EGGS // 2):
        out[pair] = state.count[2 * pair + HIGH] + state.count[2 * pair + LOW]
    out[EGGS // 2] = state.count[EGGS]
