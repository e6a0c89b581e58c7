"""The compiled steps that advance a vinchuca colony by one day."""

import math
from typing import NamedTuple

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import step
from regionalsim.core.lookup import interpolate, locate
from regionalsim.core.simulator import State, state_dtype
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
    add_insects,
    advance_clock,
    apply_survival,
    clock_of,
    look_ahead,
    moult,
    remove_expired_adults,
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


class FeedingCapacity(NamedTuple):
    """How many insects the hosts can feed, at the high and at the low intake of blood."""

    high: float
    low: float


class ExternalForcing(NamedTuple):
    """What acts on the colony from outside on one day: migration, and survival (0-1) of treatments."""

    immigrant_females: float
    small_spray_survival: float  # eggs and nymphs I-III
    large_spray_survival: float
    paint_survival: float


@step
def feeding_capacity(constants: ColonyConstants, people: float, dogs: float, hens: float) -> FeedingCapacity:
    """Return how many insects these numbers of hosts can feed, at each intake."""
    mammals = math.floor(people * constants.places_per_person + dogs * constants.places_per_dog + 0.5)
    high = mammals * constants.high_share_of_places
    per_hen = constants.places_per_hen
    return FeedingCapacity(high + hens * per_hen[HIGH], mammals - high + hens * per_hen[LOW])


@step
def group_size(state: State, group: int) -> float:
    """Return the number of nymphs and adults in the intake group `HIGH` or `LOW`."""
    total = 0.0
    for queue in range(group, EGGS, 2):
        total += state.count[queue]
    return total


@step
def fed_insects(state: State) -> float:
    """Return the number of nymphs and adults that are fed, at either intake."""
    return group_size(state, HIGH) + group_size(state, LOW)


@step
def start_colony(state: State, constants: ColonyConstants, capacity: FeedingCapacity) -> None:
    """Fill a new state with the starting colony. Insects beyond the high capacity get the low intake."""
    insects = 0.0
    for queue in range(QUEUES):
        state.scale[queue] = 1.0
        insects += constants.start[queue] if queue != EGGS else 0.0
    high_share = capacity.high / insects if insects > capacity.high else 1.0
    for queue in range(HIGH, EGGS, 2):
        add_insects(state, queue, constants.start[queue] * high_share)
        add_insects(state, queue + LOW, constants.start[queue] * (1 - high_share))
    add_insects(state, EGGS, constants.start[EGGS])


@step
def _rate(constants: ColonyConstants, at: tuple[int, float], column: int) -> float:
    """Return a column of the rate table, interpolated at the result `at` of `locate`."""
    node, fraction = at
    return interpolate(constants.rates[node, column], constants.rates[node + 1, column], fraction)


@step
def _apply_mortality(
    state: State,
    constants: ColonyConstants,
    indoors: float,
    at: tuple[int, float],
    today: ExternalForcing,
    stride: int,
) -> None:
    """Apply a day's deaths from natural causes, predators, sprays, paint and old age."""
    small = today.small_spray_survival * today.paint_survival
    large = today.large_spray_survival * today.paint_survival
    for queue in range(0, FEMALES, stride):
        apply_survival(
            state, queue, _rate(constants, at, queue) * (small if queue < 2 * SMALL_STAGES else large)
        )
    state.starving *= _rate(constants, at, STARVING_SURVIVAL) * small
    column = EGG_SURVIVAL if indoors > constants.eggs_chilled_up_to else CHILLED_EGG_SURVIVAL
    apply_survival(state, EGGS, _rate(constants, at, column) * today.small_spray_survival)

    mild = constants.mild_range[0] < indoors < constants.mild_range[1]
    for queue in range(FEMALES, EGGS, stride):
        natural = _rate(constants, at, FEMALE_DEATH + queue % 2)
        natural *= constants.mild_factors[queue] if mild else 1.0
        death = natural * (constants.mild_death_factor if mild else 1.0) + constants.adult_predation
        apply_survival(state, queue, max(1 - death, 0.0) * large)
        advance_clock(state, clock_of(queue), natural)
        remove_expired_adults(state, queue, constants.lifespans)


@step
def _develop(state: State, constants: ColonyConstants, indoors: float, stride: int) -> float:
    """Move the cohorts that are ready to their next stage, and return the number of eggs that hatch."""
    if constants.nymph_range[0] <= indoors < constants.nymph_range[1]:
        advance_clock(state, NYMPH_CLOCK, math.exp(-constants.warmth * indoors))
        look_ahead(state, 0, FEMALES, stride, constants.alpha, constants.beta)
        # Last stage first, so that none develops twice in a day.
        for queue in range(FEMALES - stride, -1, -stride):
            moulted = moult(state, queue, constants.alpha[queue], constants.beta[queue])
            if queue + 2 < FEMALES:
                add_insects(state, queue + 2, moulted)
            else:
                add_insects(state, FEMALES + queue % 2, moulted / 2)
                add_insects(state, MALES + queue % 2, moulted / 2)
    if not constants.egg_range[0] < indoors < constants.egg_range[1]:
        return 0.0
    advance_clock(state, EGG_CLOCK, (indoors - constants.eggs_fastest_at) ** 2)
    look_ahead(state, EGGS, QUEUES, stride, constants.alpha, constants.beta)
    return moult(state, EGGS, constants.alpha[EGGS], constants.beta[EGGS])


@step
def _migrate(state: State, constants: ColonyConstants, capacity: FeedingCapacity, females: float) -> None:
    """Add the day's immigrant `females` and their males or, if negative, remove low-intake adults."""
    males = females * constants.males_per_female_migrant
    if females > 0:
        high_share = min(max(capacity.high - group_size(state, HIGH), 0.0) / (females + males), 1.0)
        for queue, insects in ((FEMALES, females), (MALES, males)):
            add_insects(state, queue + HIGH, insects * high_share)
            add_insects(state, queue + LOW, insects * (1 - high_share))
    elif females < 0:
        for queue, insects in ((FEMALES + LOW, females), (MALES + LOW, males)):
            if state.count[queue] > 0:
                apply_survival(state, queue, max(1 + insects / state.count[queue], 0.0))


@step
def _hatch(state: State, capacity: FeedingCapacity, hatchlings: float) -> None:
    """Add hatchlings to the high intake while it has room, then to the low, and the rest to the starving."""
    for group, room in ((HIGH, capacity.high), (LOW, capacity.low)):
        settled = min(hatchlings, max(room - group_size(state, group), 0.0))
        add_insects(state, group, settled)
        hatchlings -= settled
    state.starving += hatchlings


@step
def colony_day(
    state: State,
    constants: ColonyConstants,
    capacity: FeedingCapacity,
    tas: float,
    today: ExternalForcing,
    stride: int,
) -> float:
    """Advance one day, and return how many of the morning's fed insects survived it.

    `stride` is `BOTH_GROUPS` or `HIGH_ONLY`.
    """
    indoors = constants.indoor_slope * tas + constants.indoor_offset
    at = locate(constants.axis, indoors)
    laid = state.count[FEMALES + HIGH] * _rate(constants, at, LAYING + HIGH)
    laid += state.count[FEMALES + LOW] * _rate(constants, at, LAYING + LOW)
    _apply_mortality(state, constants, indoors, at, today, stride)
    survivors = fed_insects(state)
    hatchlings = _develop(state, constants, indoors, stride)
    add_insects(state, EGGS, laid)
    _migrate(state, constants, capacity, today.immigrant_females)
    if hatchlings > 0:
        _hatch(state, capacity, hatchlings)
    state.days_run += 1
    return survivors


@step
def write_stage_counts(state: State, out: Floats) -> None:
    """Write into `out` the numbers of fed nymphs I-V, females, males and eggs."""
    for pair in range(EGGS // 2):
        out[pair] = state.count[2 * pair + HIGH] + state.count[2 * pair + LOW]
    out[EGGS // 2] = state.count[EGGS]
