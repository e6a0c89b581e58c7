"""Measure how long a model that starts from an empty paddock shows that start.

Larvae build up over several years where it is cool, or where they pass from one herd to the next. A twin
run starts instead with the population that the real run has reached after all its whole years.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from regionalsim.core.arrays import Floats
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.days import YEAR, Days
from regionalsim.core.engine import initial_state, run_arrays, select_states

# The most that the twin may differ on any day of a year, as a share of that year's mean.
AGREES_WITHIN = 0.01


def _days_in_whole_years(days: Days) -> int:
    """Return how many of the days come before the last anniversary of the first."""
    ends = ((days[0] + pd.DateOffset(years=years) - days[0]).days for years in range(len(days) // YEAR + 1))
    return max(end for end in ends if end <= len(days))


def days_showing_empty_start(
    batch: CellBatch, days: Days, calendar: Floats, outputs: Sequence[Floats], end_state: Any
) -> Floats:
    """Return each row's days before the first year of 365 in which the twin agrees; infinite if none does.

    `outputs` and `end_state` are those of the real run over `days`.

    The twin is a second run over the same weather, which starts from the state that the real run had at the
    end of its last full year. It agrees if it differs on no day by over `AGREES_WITHIN` of its mean for the
    year.
    """

    def run(cells: CellBatch, span: slice, state: Any) -> Sequence[Any]:
        weather = cells.tas[:, span], cells.pr[:, span]
        return run_arrays(cells.simulator, calendar[span], True, *weather, state, *cells.site)

    state = end_state
    if (days_in_full_years := _days_in_whole_years(days)) < len(
        days
    ):  # the twin must start in the same season
        state = run(batch, slice(days_in_full_years), initial_state(batch.simulator))[-1]
    rows, warm_up_days = np.arange(len(batch.tas)), np.full(len(batch.tas), np.inf, "f4")
    for start in range(0, len(days) - YEAR + 1, YEAR):
        year = slice(start, start + YEAR)
        *twins, state = run(batch, year, state)
        differ = np.zeros(len(rows), bool)
        for twin, real_output in zip(twins, outputs, strict=True):
            differ |= abs(twin - real_output[rows, year]).max(axis=1) > AGREES_WITHIN * twin.mean(axis=1)
        warm_up_days[rows[~differ]] = start
        if not differ.any():
            break
        if not differ.all():
            rows, batch, state = rows[differ], batch.select_rows(differ), select_states(state, differ)
    return warm_up_days
