"""Run one year of the herd under every plan of doses.

Plans share their days up to the first dose in which they differ, so each is run only from its last
dose, on a copy of the state of the plan without that dose.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.compiled import kernel, step
from regionalsim.core.simulator import State
from regionalsim.models.ostertagia.herd import STATE, HerdConstants, herd_day

# For each dose in turn, the positions of its date and of its drug among the candidates.
DosePlan = tuple[tuple[int, int], ...]


def all_plans(
    dates: Sequence[int], groups: Sequence[object], most_doses: int, last_group: object, start: DosePlan = ()
) -> Iterator[DosePlan]:
    """Yield `start`, and then every plan that adds later doses to it, each before its own extensions.

    `dates` are in the order in which the calves meet them, and `groups` has each drug's chemical group.
    If there are several groups, none follows itself. `last_group` is that of the dose before, or None.
    """
    yield start
    if len(start) == most_doses:
        return
    is_rotated = len(set(groups)) > 1
    for position, date in enumerate(dates):
        for drug, group in enumerate(groups):
            if not (is_rotated and group == last_group):
                yield from all_plans(dates[position + 1 :], groups, most_doses, group, (*start, (date, drug)))


class _Year(NamedTuple):
    """The arrays that `_run_plans` reads and writes for one year."""

    tas: Floats  # (row, day)
    pr: Floats
    latitude: Floats
    undosed: Floats  # the calendar
    dosed: Floats  # for each drug, the same with a dose on every day
    dose_counts: Integers  # of each plan
    last_days: Integers  # of each plan's last dose
    last_drugs: Integers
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
    # A stack of the plans under way, by their number of doses, and the day that each has reached.
    under_way, today = np.zeros(len(year.forks), "i8"), np.zeros(len(year.forks), "i8")
    for row in range(len(year.tas)):
        place = np.array([year.latitude[row], math.tan(math.radians(year.latitude[row]))])
        _copy(year.paddocks[row], year.forks[0])
        today[0], year.worm_days[row, 0] = 0, 0.0
        top, waiting = 0, 1
        while top >= 0:
            plan, state = under_way[top], year.fork_states[top]
            # If the next plan adds a dose to this one, run up to that dose. Otherwise finish the year.
            forking = waiting < len(year.dose_counts) and year.dose_counts[waiting] == top + 1
            stop = year.last_days[waiting] if forking else len(year.undosed)
            for t in range(today[top], stop):
                is_dosed = t == year.last_days[plan]
                calendar = year.dosed[year.last_drugs[plan], t] if is_dosed else year.undosed[t]
                herd_day(state, constants, year.tas[row, t], year.pr[row, t], calendar, place)
                year.worm_days[row, plan] += np.float32(state.adults)  # as `herd_worms` is published
            if forking:
                _copy(year.forks[top], year.forks[top + 1])
                year.worm_days[row, waiting] = year.worm_days[row, plan]
                today[top], today[top + 1], under_way[top + 1] = stop, stop, waiting
                top, waiting = top + 1, waiting + 1
            else:
                top -= 1
        _copy(year.forks[0], year.paddocks[row])


def _as_numbers(states: State) -> Floats:
    return states.view("f8").reshape(len(states), -1)


@dataclass(frozen=True)
class DoseTrials:
    """The runs of a herd in each cell of `batch`, under each of `plans`, in the order of `all_plans`.

    A `year` is a slice of the batch's days, from one entry of calves to the next.
    """

    batch: CellBatch
    undosed: Floats  # the calendar
    dosed: Floats  # for each drug, the same with a dose on every day
    plans: Sequence[DosePlan]

    @cached_property
    def _last_doses(self) -> Integers:
        """The number of doses in each plan, and the date and drug of its last, as three rows."""
        return np.array([(len(plan), *(plan[-1] if plan else (0, 0))) for plan in self.plans], "i8").T.copy()

    def clean_paddocks(self) -> State:
        """Return a state with no eggs or larvae for each cell."""
        return np.zeros(len(self.batch.tas), STATE)

    def worm_days(self, paddocks: State, year: slice, date_days: Integers) -> Floats:
        """Return the year's sum of daily worms per calf, as (row, plan).

        `date_days` has the days from the calves' entry to each candidate date. `paddocks` are moved on
        to the end of the year, as the first plan, which adds no dose, leaves them.
        """
        counts, dates, drugs = self._last_doses
        batch, forks = self.batch, np.zeros(counts.max() + 1, STATE)
        inputs = _Year(
            tas=np.array(batch.tas[:, year], "f4", order="C"),
            pr=np.array(batch.pr[:, year], "f4", order="C"),
            latitude=np.array(batch.site[0], "f8"),
            undosed=self.undosed[year],
            dosed=np.ascontiguousarray(self.dosed[:, year]),
            dose_counts=counts,
            last_days=np.where(counts > 0, date_days[dates], -1).astype("i8"),
            last_drugs=drugs,
            paddocks=_as_numbers(paddocks),
            forks=_as_numbers(forks),
            fork_states=forks,
            worm_days=np.empty((len(paddocks), len(counts))),
        )
        _run_plans(inputs, batch.simulator.constants)
        return inputs.worm_days
