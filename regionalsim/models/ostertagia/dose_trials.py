"""Run one year of the herd under every plan of doses.

Plans share their days up to the first dose in which they differ, so each is run only from its last
dose, on a copy of the state of the plan without that dose.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.compiled import kernel, step
from regionalsim.core.simulator import State
from regionalsim.models.ostertagia.herd import STATE, HerdConstants, herd_day


def plans_tried(candidates: int, most_doses: int, given: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """Yield the candidate dates' indices in each plan, in the order in which the kernel finishes them."""
    if len(given) < most_doses:
        for candidate in range(given[-1] + 1 if given else 0, candidates):
            yield from plans_tried(candidates, most_doses, (*given, candidate))
    yield given


class _Year(NamedTuple):
    """The arrays that `_run_plans` reads and writes for one year."""

    tas: Floats  # (row, day)
    pr: Floats
    latitude: Floats
    undosed: Floats  # the calendar
    dosed: Floats  # the same with a dose on every day
    dose_days: Integers  # of the candidates, rising
    paddocks: Floats  # (row, number): each row's state
    forks: Floats  # (doses given, number): the states of the plans under way
    fork_states: State  # `forks`, seen as records
    worm_days: Floats  # (row, plan)


@step
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _run_plans(year: _Year, constants: HerdConstants) -> None:
    """Fill `year.worm_days` for every row and plan, and leave the untreated end state in `paddocks`."""
    depth, candidates = len(year.forks), len(year.dose_days)
    # For each plan under way, by its number of doses.
    today, next_candidate, last_dose = np.zeros(depth, "i8"), np.zeros(depth, "i8"), np.full(depth, -1)
    total = np.zeros(depth)
    for row in range(len(year.tas)):
        place = np.array([year.latitude[row], math.tan(math.radians(year.latitude[row]))])
        _copy(year.paddocks[row], year.forks[0])
        today[0], next_candidate[0], total[0] = 0, 0, 0.0
        doses, finished = 0, 0
        while doses >= 0:
            state, candidate = year.fork_states[doses], next_candidate[doses]
            forking = doses + 1 < depth and candidate < candidates
            stop = year.dose_days[candidate] if forking else len(year.undosed)
            for t in range(today[doses], stop):
                calendar = year.dosed[t] if t == last_dose[doses] else year.undosed[t]
                herd_day(state, constants, year.tas[row, t], year.pr[row, t], calendar, place)
                total[doses] += np.float32(state.adults)  # as `herd_worms` is published
            if forking:
                _copy(year.forks[doses], year.forks[doses + 1])
                today[doses : doses + 2], next_candidate[doses : doses + 2] = stop, candidate + 1
                last_dose[doses + 1], total[doses + 1] = stop, total[doses]
                doses += 1
            else:
                year.worm_days[row, finished] = total[doses]
                doses, finished = doses - 1, finished + 1
        _copy(year.forks[0], year.paddocks[row])


def _as_numbers(states: State) -> Floats:
    return states.view("f8").reshape(len(states), -1)


@dataclass(frozen=True)
class DoseTrials:
    """The runs of a herd in each cell of `batch`, under every plan of up to `most_doses` doses.

    A `year` is a slice of the batch's days, from one entry of calves to the next.
    """

    batch: CellBatch
    undosed: Floats  # the calendar
    dosed: Floats  # the same with a dose on every day
    most_doses: int

    def clean_paddocks(self) -> State:
        """Return a state with no eggs or larvae for each cell."""
        return np.zeros(len(self.batch.tas), STATE)

    def left_by_untreated(self, year: slice) -> State:
        """Return the states of paddocks that start clean and carry untreated calves for a year."""
        paddocks = self.clean_paddocks()
        self.worm_days(paddocks, year, np.array([], "i8"))
        return paddocks

    def worm_days(self, paddocks: State, year: slice, dose_days: Integers) -> Floats:
        """Return the year's sum of daily worms per calf, as (row, plan of `plans_tried`).

        `dose_days` are counted from the calves' entry.

        `paddocks` are moved on to the end of the year, as its untreated calves leave them.
        """
        batch, forks = self.batch, np.zeros(self.most_doses + 1, STATE)
        plans = sum(math.comb(len(dose_days), doses) for doses in range(self.most_doses + 1))
        inputs = _Year(
            tas=np.array(batch.tas[:, year], "f4", order="C"),
            pr=np.array(batch.pr[:, year], "f4", order="C"),
            latitude=np.array(batch.site[0], "f8"),
            undosed=self.undosed[year],
            dosed=self.dosed[year],
            dose_days=np.array(dose_days, "i8"),
            paddocks=_as_numbers(paddocks),
            forks=_as_numbers(forks),
            fork_states=forks,
            worm_days=np.empty((len(paddocks), plans)),
        )
        _run_plans(inputs, batch.simulator.constants)
        return inputs.worm_days
