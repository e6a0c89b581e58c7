"""The dates on which doses leave calves with the fewest adult worms over the year."""

from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.days import Days
from regionalsim.core.engine import Maps
from regionalsim.core.trials import Trials
from regionalsim.models.ostertagia.herd import herd_calendar
from regionalsim.models.ostertagia.models import HerdModel
from regionalsim.models.ostertagia.parameters import Dose
from regionalsim.models.planning import Planning, search_cells, whole_years


def _search(model: HerdModel, planning: Planning, days: Days, trials: Trials) -> Floats:
    doses = [Dose(drug=planning.drug, yearly=date) for date in planning.dose_dates]

    def mean_worms(chosen: tuple[int, ...]) -> Floats:
        herd = model.herd.model_copy(update={"doses": tuple(doses[i] for i in chosen)})
        return trials.run(herd_calendar(model.ostertagia.drugs, herd, days)).mean(axis=1, dtype="f8")

    untreated = mean_worms(())
    results = [untreated]
    for count in dose_counts(planning):
        plans = list(combinations(range(len(doses)), count))
        worms = np.array([mean_worms(plan) for plan in plans])
        results += [worms.min(axis=0), *np.array(plans)[worms.argmin(axis=0)].T]
        if count == 1:
            singles = list(worms)
    return np.column_stack(results + singles)


def dose_counts(planning: Planning) -> range:
    return range(1, min(planning.most_doses, len(planning.dose_dates)) + 1)


def plan_deworming(
    model: HerdModel, planning: Planning, weather: xr.Dataset, maps: Maps | None = None
) -> xr.Dataset:
    """Try every set of candidate dates, so that the best is never missed.

    `worms_N` is the mean burden under the best plan of N doses, `date_N_I` is the position in
    `planning.dose_dates` of its I-th dose, and `worms_after_MM-DD` the burden with that dose alone.
    """
    weather = whole_years(weather, planning.years, model.herd.entry_day)
    names = ["worms_0"]
    for count in dose_counts(planning):
        names += [f"worms_{count}", *(f"date_{count}_{dose}" for dose in range(1, count + 1))]
    names += [f"worms_after_{date}" for date in planning.dose_dates]
    search = partial(_search, model, planning, weather.indexes["time"])
    return search_cells(model.simulator, search, names, weather, maps)
