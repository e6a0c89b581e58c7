"""Keep track of a colony's daily cohorts inside the kernel, at a cost that hardly grows with them.

Each stage of each intake group is a queue. A cohort sits in the slot of the clock tick on which it
entered, and a clock keeps the running sum of what it has ticked, so a cohort's own sum is one
subtraction. Deaths multiply the queue's `scale` and not each cohort.
"""

import math

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel, step
from regionalsim.core.simulator import State
from regionalsim.models.triatoma.lanes import LANES, release_ready

STAGES = 5
HIGH, LOW = 0, 1
# Queues: nymphs at 2·stage + group, then females, males and eggs.
FEMALES, MALES, EGGS, QUEUES = 10, 12, 14, 15
# A loop over queues visits both intake groups or, where nobody has the low intake, every other queue.
BOTH_GROUPS, HIGH_ONLY = 1, 2
# Clocks: one for all nymphs, one for eggs, and one for each queue of adults.
NYMPH_CLOCK, EGG_CLOCK, ADULT_CLOCKS, CLOCKS = 0, 1, 2, 6
SLOTS = 1024
WRAP = SLOTS - 1
ROW = SLOTS + 8  # the padding keeps the queues from sharing one set of the processor's cache
LOOK_AHEAD = 8
LONGEST_WAIT = SLOTS - LOOK_AHEAD - 2 * LANES

COHORT_FIELDS = (
    ("count", "f8", (QUEUES,)),
    ("scale", "f8", (QUEUES,)),
    ("oldest", "i8", (QUEUES,)),
    ("front", "i8", (QUEUES,)),  # no cohort from this tick on can move before the next look ahead
    ("ticks", "i8", (CLOCKS,)),
    ("sums", "f8", (CLOCKS, ROW)),
    ("cohorts", "f8", (QUEUES, ROW)),
)


@step
def clock_of(queue: int) -> int:
    """Return the index of the clock that times a queue."""
    if queue < FEMALES:
        return NYMPH_CLOCK
    return EGG_CLOCK if queue == EGGS else ADULT_CLOCKS + queue - FEMALES


@step
def advance_clock(state: State, clock: int, amount: float) -> None:
    """Advance a clock by one tick, and add `amount` to its running sum."""
    now = state.ticks[clock] + 1
    state.sums[clock, now & WRAP] = state.sums[clock, (now - 1) & WRAP] + amount
    state.ticks[clock] = now


@step
def add_insects(state: State, queue: int, insects: float) -> None:
    """Add insects to a queue, in the cohort of its clock's current tick."""
    state.cohorts[queue, state.ticks[clock_of(queue)] & WRAP] += insects / state.scale[queue]
    state.count[queue] += insects


@step
def recount(state: State, queue: int) -> None:
    """Apply the queue's scale to its cohorts, and rid its count of rounding errors."""
    total = 0.0
    for entered in range(state.oldest[queue], state.ticks[clock_of(queue)] + 1):
        state.cohorts[queue, entered & WRAP] *= state.scale[queue]
        total += state.cohorts[queue, entered & WRAP]
    state.count[queue], state.scale[queue] = total, 1.0


@step
def apply_survival(state: State, queue: int, survival: float) -> None:
    """Multiply every cohort in a queue by `survival` (0-1)."""
    state.count[queue] *= survival
    state.scale[queue] *= survival
    if state.scale[queue] < 1e-30:
        recount(state, queue)


@step
def _remove_insects(state: State, queue: int, unscaled: float) -> float:
    """Subtract cohorts whose stored size is `unscaled` from the queue's count, and return their insects."""
    leaving = unscaled * state.scale[queue]
    state.count[queue] = max(state.count[queue] - leaving, 0.0)
    return leaving


@step
def _find_oldest(state: State, queue: int, now: int) -> None:
    """Move the queue's `oldest` tick past any empty cohorts, and past those that have waited too long."""
    oldest, sizes = state.oldest[queue], state.cohorts[queue]
    while now - oldest > LONGEST_WAIT:  # out of slots: the eldest waits with the next
        sizes[(oldest + 1) & WRAP] += sizes[oldest & WRAP]
        sizes[oldest & WRAP] = 0.0
        oldest += 1
    while oldest < now and sizes[oldest & WRAP] == 0:
        oldest += 1
    state.oldest[queue] = oldest
    if oldest == now and sizes[now & WRAP] == 0:
        state.count[queue] = 0.0


@step
def look_ahead(state: State, first: int, stop: int, stride: int, alpha: Floats, beta: Floats) -> None:
    """Set `front` to bound the cohorts that could moult in the next `LOOK_AHEAD` ticks, in each queue.

    The queues are those of `range(first, stop, stride)`.

    The queues, which share a clock, are searched side by side so that their square roots overlap.
    """
    clock = clock_of(first)
    now, ages = state.ticks[clock], state.front
    if now % LOOK_AHEAD != 1:
        return
    for queue in range(first, stop, stride):
        _find_oldest(state, queue, now)
        ages[queue] = 0
    gain = LOOK_AHEAD
    while gain > 2:
        gain = 0
        for queue in range(first, stop, stride):
            age, b = ages[queue], beta[queue]
            summed = state.sums[clock, now & WRAP] - state.sums[clock, (now - age) & WRAP]
            # Older cohorts have summed at least this, so none under the age that it needs can move.
            needed = int((b + math.sqrt(b * b + 4 * alpha[queue] * summed)) / 2) - (LOOK_AHEAD - 1)
            ages[queue] = min(max(needed, age), now - state.oldest[queue] + 1)
            gain = max(gain, ages[queue] - age)
    for queue in range(first, stop, stride):
        young = beta[queue] <= LOOK_AHEAD  # then even cohorts that are yet to enter could move
        state.front[queue] = now + LOOK_AHEAD if young else now - ages[queue] + 1


@step
def moult(state: State, queue: int, alpha: float, beta: float) -> float:
    """Remove the cohorts that have finished their stage, and return their number of insects.

    A cohort has finished when its mean stage duration, α·sum/n + β, has fallen to its age of n ticks.
    """
    clock = clock_of(queue)
    now, leaving = state.ticks[clock], 0.0
    summed = state.sums[clock, now & WRAP]
    first = state.oldest[queue] & -LANES  # rounded down to a multiple of LANES
    for entered in range(first, min(state.front[queue], now), LANES):
        slot = entered & WRAP
        leaving += release_ready(
            state.cohorts[queue, slot:], state.sums[clock, slot:], summed, now - entered, alpha, beta
        )
    return _remove_insects(state, queue, leaving)


@step
def remove_expired_adults(state: State, queue: int, limit: float) -> None:
    """Remove the adult cohorts whose summed daily natural mortality has reached `limit`."""
    clock = clock_of(queue)
    now, oldest = state.ticks[clock], state.oldest[queue]
    ending, last_sum = 0.0, state.sums[clock, now & WRAP] - limit
    while oldest < now and state.sums[clock, oldest & WRAP] <= last_sum:
        ending += state.cohorts[queue, oldest & WRAP]
        state.cohorts[queue, oldest & WRAP] = 0.0
        oldest += 1
    state.oldest[queue] = oldest
    _remove_insects(state, queue, ending)


@step
def _copy_ticks(source: Floats, target: Floats, first: int, last: int) -> None:
    """Copy the slots of the ticks `first` to `last` from one ring buffer to another."""
    start, stop = first & WRAP, (first & WRAP) + min(last + 1 - first, SLOTS)
    before_wrap, after_wrap = source[start : min(stop, SLOTS)], source[: max(stop - SLOTS, 0)]
    onto = target[start:]
    for slot in range(len(before_wrap)):
        onto[slot] = before_wrap[slot]
    for slot in range(len(after_wrap)):
        target[slot] = after_wrap[slot]


@step
def rewind(state: State, start: State) -> None:
    """Restore `state` to `start`, the state from which it was run."""
    # A run touches only a fifth of the state, so this is faster than a copy.
    for queue in range(QUEUES):
        _copy_ticks(
            start.cohorts[queue], state.cohorts[queue], start.oldest[queue], state.ticks[clock_of(queue)]
        )
        state.count[queue], state.scale[queue] = start.count[queue], start.scale[queue]
        state.oldest[queue], state.front[queue] = start.oldest[queue], start.front[queue]
    for clock in range(CLOCKS):
        _copy_ticks(start.sums[clock], state.sums[clock], start.ticks[clock] + 1, state.ticks[clock])
        state.ticks[clock] = start.ticks[clock]


@kernel
def clear_unused_sums(states: State) -> None:
    """Zero the clocks' sums that no living cohort will read."""
    for state in states:
        for clock in range(CLOCKS):
            now = oldest = state.ticks[clock]
            for queue in range(QUEUES):
                if clock_of(queue) == clock:
                    oldest = min(oldest, state.oldest[queue])
            for unused in range(now + 1, oldest - 1 + SLOTS):  # `look_ahead` reads the tick before the oldest
                state.sums[clock, unused & WRAP] = 0.0
        for queue in range(FEMALES, EGGS):
            clock = clock_of(queue)
            # `expire` passes over an empty cohort whatever its sum.
            for entered in range(max(state.oldest[queue], state.ticks[clock] - WRAP), state.ticks[clock]):
                if state.cohorts[queue, entered & WRAP] == 0:
                    state.sums[clock, entered & WRAP] = 0.0
