"""Compiled bookkeeping of daily cohorts, at a cost that hardly grows with their number.

Each stage of each intake group is a queue. A cohort sits in the slot of the clock tick on which it
entered, and a clock keeps the running sum of what it has ticked, so a cohort's own sum is one
subtraction. Deaths multiply the queue's `scale` and not each cohort.
"""

import math

from regionalsim.compiled import step
from regionalsim.engine import State

STAGES = 5
HIGH, LOW = 0, 1
# Queues: nymphs at 2·stage + group, then females, males and eggs.
FEMALES, MALES, EGGS, QUEUES = 10, 12, 14, 15
# Clocks: one for all nymphs, one for eggs, and one for each queue of adults.
NYMPH_CLOCK, EGG_CLOCK, ADULT_CLOCKS, CLOCKS = 0, 1, 2, 6
SLOTS = 1024
WRAP = SLOTS - 1
ROW = SLOTS + 8  # the padding keeps the queues from sharing one set of the processor's cache
LOOK_AHEAD = 8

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
    if queue < FEMALES:
        return NYMPH_CLOCK
    return EGG_CLOCK if queue == EGGS else ADULT_CLOCKS + queue - FEMALES


@step
def tick(state: State, clock: int, amount: float) -> None:
    now = state.ticks[clock] + 1
    state.sums[clock, now & WRAP] = state.sums[clock, (now - 1) & WRAP] + amount
    state.ticks[clock] = now


@step
def join(state: State, queue: int, insects: float) -> None:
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
def thin(state: State, queue: int, survival: float) -> None:
    state.count[queue] *= survival
    state.scale[queue] *= survival
    if state.scale[queue] < 1e-30:
        recount(state, queue)


@step
def _take(state: State, queue: int, unscaled: float, oldest: int, now: int) -> float:
    state.oldest[queue] = oldest
    leaving = unscaled * state.scale[queue]
    state.count[queue] = max(state.count[queue] - leaving, 0.0) if oldest < now else 0.0
    return leaving


@step
def _look_ahead(state: State, queue: int, clock: int, alpha: float, beta: float) -> None:
    """Find the youngest cohort that could move in the next ticks, were they all at their fastest."""
    now, spare = state.ticks[clock], LOOK_AHEAD - 1
    age, eldest = 0, now - state.oldest[queue]
    while age <= eldest:
        summed = state.sums[clock, now & WRAP] - state.sums[clock, (now - age) & WRAP]
        # Older cohorts have summed at least this, so none under the age that it needs can move.
        needed = int((beta + math.sqrt(beta * beta + 4 * alpha * summed)) / 2) - spare
        if needed <= age:
            break
        age = needed
    state.front[queue] = now - age + 1 if age else now + LOOK_AHEAD


@step
def moult(state: State, queue: int, alpha: float, beta: float) -> float:
    """Remove and return the cohorts whose mean duration, α·sum/n + β, has fallen to their n ticks."""
    clock = clock_of(queue)
    now, oldest = state.ticks[clock], state.oldest[queue]
    if now % LOOK_AHEAD == 1:
        _look_ahead(state, queue, clock, alpha, beta)
    summed, leaving = state.sums[clock, now & WRAP], 0.0
    for entered in range(oldest, min(state.front[queue], now)):
        slot, n = entered & WRAP, now - entered
        if alpha * (summed - state.sums[clock, slot]) <= n * (n - beta):
            leaving += state.cohorts[queue, slot]
            state.cohorts[queue, slot] = 0.0
    while oldest < now and state.cohorts[queue, oldest & WRAP] == 0:
        oldest += 1
    if now - oldest == WRAP:  # out of slots: the eldest waits with the next
        state.cohorts[queue, (oldest + 1) & WRAP] += state.cohorts[queue, oldest & WRAP]
        state.cohorts[queue, oldest & WRAP] = 0.0
        oldest += 1
    return _take(state, queue, leaving, oldest, now)


@step
def expire(state: State, queue: int, limit: float) -> None:
    """End the adult cohorts whose summed natural death has reached `limit`."""
    clock = clock_of(queue)
    now, oldest = state.ticks[clock], state.oldest[queue]
    ending, last_sum = 0.0, state.sums[clock, now & WRAP] - limit
    while oldest < now and state.sums[clock, oldest & WRAP] <= last_sum:
        ending += state.cohorts[queue, oldest & WRAP]
        state.cohorts[queue, oldest & WRAP] = 0.0
        oldest += 1
    _take(state, queue, ending, oldest, now)
