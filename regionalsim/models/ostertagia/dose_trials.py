"""One year of the herd under every plan of doses.

Plans share their days up to the first dose in which they differ, so each is run only from its last
dose, on a copy of the state of the plan without that dose.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import kernel, step
from regionalsim.core.engine import State
from regionalsim.core.trials import Trials
from regionalsim.models.ostertagia.herd import STATE, HerdConstants, herd_day


def plans_tried(candidates: int, most_doses: int, given: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """The candidates in each plan, in the order in which the kernel finishes the plans."""
    if len(given) < most_doses:
        for candidate in range(given[-1] + 1 if given else 0, candidates):
            yield from plans_tried(candidates, most_doses, (*given, candidate))
    yield given


class _Year(NamedTuple):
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
    """A herd in each row of `trials`. A `year` is a slice of their days from one entry to the next."""

    trials: Trials
    undosed: Floats  # the calendar
    dosed: Floats  # the same with a dose on every day
    most_doses: int

    def clean_paddocks(self) -> State:
        return np.zeros(len(self.trials.tas), STATE)

    def left_by_untreated(self, year: slice) -> State:
        """The paddocks, clean at first, after a year of calves without doses."""
        paddocks = self.clean_paddocks()
        self.worm_days(paddocks, year, np.array([], "i8"))
        return paddocks

    def worm_days(self, paddocks: State, year: slice, dose_days: Integers) -> Floats:
        """The sum of the daily burdens by (row, plan of `plans_tried`), with `dose_days` counted from entry.

        `paddocks` are moved on to the end of the year, as its untreated calves leave them.
        """
        trials, forks = self.trials, np.zeros(self.most_doses + 1, STATE)
        plans = sum(math.comb(len(dose_days), doses) for doses in range(self.most_doses + 1))
        inputs = _Year(
            tas=np.array(trials.tas[:, year], "f4", order="C"),
            pr=np.array(trials.pr[:, year], "f4", order="C"),
            latitude=np.array(trials.site[0], "f8"),
            undosed=self.undosed[year],
            dosed=self.dosed[year],
            dose_days=np.array(dose_days, "i8"),
            paddocks=_as_numbers(paddocks),
            forks=_as_numbers(forks),
            fork_states=forks,
            worm_days=np.empty((len(paddocks), plans)),
        )
        _run_plans(inputs, trials.simulator.constants)
        return inputs.worm_days
