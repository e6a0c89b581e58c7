"""The dates on which doses leave calves with the fewest adult worms over the year."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.days import Days
from regionalsim.core.engine import Maps
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.section import Count, Share
from regionalsim.core.trials import Trials
from regionalsim.models.ostertagia.dose_trials import DoseTrials, plans_tried
from regionalsim.models.ostertagia.drugs import DrugName
from regionalsim.models.ostertagia.herd import add_dose, entry_date, herd_calendar, herd_simulator
from regionalsim.models.ostertagia.parameters import Dose, Herd, Ostertagia
from regionalsim.models.plan_years import years_from
from regionalsim.models.planning import MONTHLY, Dates, PlanningKeys, search_cells

# The prefixes of each paddock's results.
CLEAN, GRAZED = "", "grazed_"


class DosePlanning(PlanningKeys):
    drug: DrugName = "ivermectin"
    efficacy: Share | None = None  # measured on the farm; it replaces the drug's
    most_doses: Annotated[Count, Field(le=4)] = 4
    dose_dates: Dates = MONTHLY

    @property
    def dose_counts(self) -> range:
        return range(1, min(self.most_doses, len(self.dose_dates)) + 1)


def _result_names(planning: DosePlanning) -> list[str]:
    burdens = [f"worms_{count}" for count in (0, *planning.dose_counts)]
    burdens += [f"worms_after_{date}" for date in planning.dose_dates]
    dates = [f"date_{count}_{dose}" for count in planning.dose_counts for dose in range(1, count + 1)]
    return [*(paddock + name for paddock in (CLEAN, GRAZED) for name in burdens), *dates]


def _best_plans(planning: DosePlanning, plans: list[tuple[int, ...]], worms: Floats) -> Floats:
    """By (row, result), from the mean `worms` by (paddock, row, plan)."""
    column = {plan: at for at, plan in enumerate(plans)}
    candidates, rows = range(len(planning.dose_dates)), np.arange(worms.shape[1])
    untreated = worms[..., [column[()]]]
    share_left = (worms / np.where(untreated > 0, untreated, 1)).mean(axis=0)
    burdens, dates = [untreated[..., 0]], []
    for count in planning.dose_counts:
        rivals = list(combinations(candidates, count))
        columns = np.array([column[plan] for plan in rivals])
        best = share_left[:, columns].argmin(axis=1)
        burdens.append(worms[:, rows, columns[best]])
        dates.append(np.array(rivals)[best])
    burdens += [worms[..., column[date,]] for date in candidates]
    clean, grazed = np.stack(burdens, axis=-1)
    return np.hstack([clean, grazed, *dates])


@dataclass(frozen=True)
class _Judge:
    ostertagia: Ostertagia
    herd: Herd
    planning: DosePlanning
    days: Days

    def years(self, *, north: bool) -> tuple[slice, list[slice]]:
        """The year that first soils the grazed paddock, and those that are judged.

        Where the weather has no year before them, the first one stands in for it.
        """
        years = years_from(self.days, self.planning.years + 1, entry_date(self.herd, north=north))
        return years[0], years[-self.planning.years :]

    def _in_hemisphere(self, trials: Trials, *, north: bool) -> Floats:
        planning, drugs = self.planning, self.ostertagia.drugs
        year_before, years = self.years(north=north)
        doses = [
            Dose(drug=planning.drug, efficacy=planning.efficacy, yearly=on) for on in planning.dose_dates
        ]
        undosed = herd_calendar(drugs, self.herd, self.days)
        dosed = undosed.copy()
        add_dose(dosed, drugs, doses[0], slice(None))
        # By (candidate, year): the days from the entry to the dose.
        waits = np.array([self._waits(dose, years) for dose in doses])
        order = np.argsort(waits.sum(axis=1), kind="stable")

        herds = DoseTrials(trials, undosed, dosed, planning.dose_counts[-1])
        plans = [
            tuple(sorted(order[list(plan)].tolist())) for plan in plans_tried(len(doses), herds.most_doses)
        ]
        worm_days = np.zeros((2, len(trials.tas), len(plans)))
        grazed = herds.left_by_untreated(year_before)
        for year, dose_days in zip(years, waits[order].T, strict=True):
            worm_days[0] += herds.worm_days(herds.clean_paddocks(), year, dose_days)
            worm_days[1] += herds.worm_days(grazed, year, dose_days)
        return _best_plans(planning, plans, worm_days / (years[-1].stop - years[0].start))

    def _waits(self, dose: Dose, years: list[slice]) -> Integers:
        given, entries = np.array(dose.positions(self.days)), [year.start for year in years]
        return given[np.searchsorted(given, entries)] - entries

    def search(self, trials: Trials) -> Floats:
        results = np.empty((len(trials.tas), len(_result_names(self.planning))))
        latitude = trials.site[0]
        for north in (False, True):
            if (rows := (latitude > 0) == north).any():
                results[rows] = self._in_hemisphere(trials.of_rows(rows), north=north)
        return results


def left_on_grazed(herd: Herd) -> float:
    """The share of its eggs and larvae that the grazed paddock keeps. With none it would be a clean one."""
    return herd.carry_over or 1.0


def plan_deworming(
    ostertagia: Ostertagia, herd: Herd, planning: DosePlanning, weather: xr.Dataset, maps: Maps | None = None
) -> xr.Dataset:
    """Try every set of candidate dates on a clean and on a grazed paddock, so that the best is never missed.

    The grazed one is what untreated calves left, year after year: the share `herd.carry_over` of it
    or, if that is 0, all. The best plan leaves the least share of the untreated burden, averaged over
    the two, and `date_N_I` is the position in `planning.dose_dates` of the I-th of its N doses.

    On the clean paddock, `worms_N` is the mean burden under that plan and `worms_after_MM-DD` the
    burden with that dose alone. The same names after `grazed_` are for the grazed paddock.
    """
    herd = herd.model_copy(update={"doses": (), "carry_over": left_on_grazed(herd)})
    recipe = partial(herd_simulator, ostertagia, herd)
    days, _, _, (latitude, _region), _ = checked_inputs(recipe(), weather, maps)
    hemispheres = [north for north, cells in ((False, latitude <= 0), (True, latitude > 0)) if cells.any()]
    spans = [_Judge(ostertagia, herd, planning, days).years(north=north) for north in hemispheres or [False]]
    needed = slice(min(before.start for before, _ in spans), max(years[-1].stop for _, years in spans))
    judge = _Judge(ostertagia, herd, planning, days[needed])
    plans = search_cells(recipe, judge.search, _result_names(planning), weather.isel(time=needed), maps)
    return plans.assign_attrs(years=min(len(years) for _, years in spans))
