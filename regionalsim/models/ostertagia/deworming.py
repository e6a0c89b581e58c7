"""The dates on which doses leave calves with the fewest adult worms over the year."""

from functools import partial
from itertools import combinations
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.arrays import Floats
from regionalsim.core.days import Days
from regionalsim.core.engine import Maps
from regionalsim.core.section import Count
from regionalsim.core.trials import Trials
from regionalsim.models.ostertagia.herd import herd_calendar, herd_simulator
from regionalsim.models.ostertagia.parameters import Dose, DrugName, Herd, Ostertagia
from regionalsim.models.planning import MONTHLY, Dates, PlanningKeys, search_cells, whole_years


class DosePlanning(PlanningKeys):
    drug: DrugName = "ivermectin"
    most_doses: Annotated[Count, Field(le=4)] = 4
    dose_dates: Dates = MONTHLY

    @property
    def dose_counts(self) -> range:
        return range(1, min(self.most_doses, len(self.dose_dates)) + 1)


def _search(ostertagia: Ostertagia, herd: Herd, planning: DosePlanning, days: Days, trials: Trials) -> Floats:
    doses = [Dose(drug=planning.drug, yearly=date) for date in planning.dose_dates]

    def mean_worms(chosen: tuple[int, ...]) -> Floats:
        dosed = herd.model_copy(update={"doses": tuple(doses[i] for i in chosen)})
        return trials.run(herd_calendar(ostertagia.drugs, dosed, days)).mean(axis=1, dtype="f8")

    untreated = mean_worms(())
    results = [untreated]
    for count in planning.dose_counts:
        plans = list(combinations(range(len(doses)), count))
        worms = np.array([mean_worms(plan) for plan in plans])
        results += [worms.min(axis=0), *np.array(plans)[worms.argmin(axis=0)].T]
        if count == 1:
            singles = list(worms)
    return np.column_stack(results + singles)


def plan_deworming(
    ostertagia: Ostertagia, herd: Herd, planning: DosePlanning, weather: xr.Dataset, maps: Maps | None = None
) -> xr.Dataset:
    """Try every set of candidate dates, so that the best is never missed.

    `worms_N` is the mean burden under the best plan of N doses, `date_N_I` is the position in
    `planning.dose_dates` of its I-th dose, and `worms_after_MM-DD` the burden with that dose alone.
    """
    weather = whole_years(weather, planning.years, herd.entry_day)
    names = ["worms_0"]
    for count in planning.dose_counts:
        names += [f"worms_{count}", *(f"date_{count}_{dose}" for dose in range(1, count + 1))]
    names += [f"worms_after_{date}" for date in planning.dose_dates]
    search = partial(_search, ostertagia, herd, planning, weather.indexes["time"])
    return search_cells(partial(herd_simulator, ostertagia, herd), search, names, weather, maps)
