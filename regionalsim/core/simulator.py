"""The types that a model's kernel shares with the engine that runs it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.compiled import step
from regionalsim.core.days import Days
from regionalsim.core.limits import Limits

# A numpy record inside a kernel; its fields are those of the model's state dtype.
State = Any


def state_dtype(*fields: tuple[Any, ...]) -> np.dtype:
    """Return the dtype of a cell's state: `alive`, `days_run` and the model's own 8-byte `fields`.

    A state of all zeros is a cell that was skipped.
    """
    return np.dtype([("alive", "i8"), ("days_run", "i8"), *fields], align=True)


class KernelBatch(NamedTuple):
    """The arrays that a kernel reads and writes, with one row for each cell and member."""

    rows: Integers  # those to run
    tas: Floats  # (row, day)
    pr: Floats
    known_days: Integers  # the number of days before the row's first missing weather
    site: Floats  # (row, value)
    calendar: Floats  # (day, column)
    start: Floats  # (state, number); members share one
    start_states: State  # `start`, seen as records
    start_row: Integers  # each row's index in `start`
    end: Floats  # a state for each row, or one to work in if they are not kept
    end_states: State  # `end`, seen as records
    out: Floats  # (series, row, day)


@step
def load_start_state(batch: KernelBatch, row: int) -> State:
    """Copy the starting state of `row` into its working state, and return the working state."""
    source, target = batch.start_row[row], min(row, len(batch.end) - 1)
    for i in range(batch.end.shape[1]):
        batch.end[target, i] = batch.start[source, i]
    return batch.end_states[target]


@dataclass(frozen=True)
class Simulator:
    """A model that is ready to run: its compiled kernel, and the tables built from its parameters."""

    kernel: Callable[[KernelBatch, Any], None]
    constants: Any
    state: np.dtype
    outputs: tuple[str, ...]
    calendar: Callable[[Days], Floats]  # gives the (day, column) inputs that all cells share
    site: Mapping[str, float | None]  # the values that may vary by cell, with their defaults or None
    uses_rain: bool = True
    site_limits: Mapping[str, Limits] = field(default_factory=dict)  # any finite number if absent
    # Zeroes what the kernel will never read again in a row of states, so that they pack small.
    clear_unused: Callable[[State], None] | None = None


# Dask tasks carry this and not the simulator, so that workers build their own tables.
SimulatorFactory = Callable[[], Simulator]
# Values that differ by cell, such as the region or a parameter, by name.
Maps = Mapping[str, xr.DataArray]
