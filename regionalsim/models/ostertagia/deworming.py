"""Search for the dose dates that leave calves with the fewest adult worms over the year."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.days import Days
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.section import Count, Share
from regionalsim.core.simulator import Maps
from regionalsim.models.ostertagia.dose_trials import DoseTrials, plans_tried
from regionalsim.models.ostertagia.drugs import DrugName
from regionalsim.models.ostertagia.herd import add_dose, entry_date, herd_calendar, herd_simulator
from regionalsim.models.ostertagia.parameters import Dose, Herd, Ostertagia
from regionalsim.models.plan_years import years_starting_on
from regionalsim.models.planning import MONTHLY, Dates, PlanningKeys, search_cells

# The prefixes of each paddock's results.
CLEAN, GRAZED = "", "grazed_"


class DosePlanning(PlanningKeys):
    """The keys of `[planning]` for deworming: the drug, and the dates on which it may be given."""

    drug: DrugName = "ivermectin"
    efficacy: Share | None = None  # measured on the farm; it replaces the drug's
    most_doses: Annotated[Count, Field(le=4)] = 4
    dose_dates: Dates = MONTHLY

    @property
    def dose_counts(self) -> range:
        """Each number of doses a year for which a best plan is sought."""
        return range(1, min(self.most_doses, len(self.dose_dates)) + 1)


def _result_names(planning: DosePlanning) -> list[str]:
    """Return the names of `plan_deworming`'s results, in the order of `_best_plans`' columns."""
    burdens = [f"worms_{count}" for count in (0, *planning.dose_counts)]
    burdens += [f"worms_after_{date}" for date in planning.dose_dates]
    dates = [f"date_{count}_{dose}" for count in planning.dose_counts for dose in range(1, count + 1)]
    return [*(paddock + name for paddock in (CLEAN, GRAZED) for name in burdens), *dates]


def _best_plans(planning: DosePlanning, plans: list[tuple[int, ...]], worms: Floats) -> Floats:
    """Return the best plans' burdens and dates as (row, result), from mean (paddock, row, plan) `worms`."""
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
class _DoseSearch:
    """The search for the best dose dates over a span of days."""

    ostertagia: Ostertagia
    herd: Herd
    planning: DosePlanning
    days: Days

    def years(self, *, north: bool) -> tuple[slice, list[slice]]:
        """Return the days of the year that contaminates the grazed paddock, and of each year that is scored.

        Where the weather has no year before them, the first one stands in for it.
        """
        years = years_starting_on(self.days, self.planning.years + 1, entry_date(self.herd, north=north))
        return years[0], years[-self.planning.years :]

    def _in_hemisphere(self, batch: CellBatch, *, north: bool) -> Floats:
        """Return the results, as (row, result), for cells that are all in one hemisphere."""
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

        herds = DoseTrials(batch, undosed, dosed, planning.dose_counts[-1])
        plans = [
            tuple(sorted(order[list(plan)].tolist())) for plan in plans_tried(len(doses), herds.most_doses)
        ]
        worm_days = np.zeros((2, len(batch.tas), len(plans)))
        grazed = herds.left_by_untreated(year_before)
        for year, dose_days in zip(years, waits[order].T, strict=True):
            worm_days[0] += herds.worm_days(herds.clean_paddocks(), year, dose_days)
            worm_days[1] += herds.worm_days(grazed, year, dose_days)
        return _best_plans(planning, plans, worm_days / (years[-1].stop - years[0].start))

    def _waits(self, dose: Dose, years: list[slice]) -> Integers:
        """Return the days from the calves' entry to the dose, in each of the years."""
        given, entries = np.array(dose.positions(self.days)), [year.start for year in years]
        return given[np.searchsorted(given, entries)] - entries

    def search(self, batch: CellBatch) -> Floats:
        """Return the best plans' burdens and dates for a batch of cells, as (row, result)."""
        results = np.empty((len(batch.tas), len(_result_names(self.planning))))
        latitude = batch.site[0]
        for north in (False, True):
            if (rows := (latitude > 0) == north).any():
                results[rows] = self._in_hemisphere(batch.select_rows(rows), north=north)
        return results


def grazed_carry_over(herd: Herd) -> float:
    """Return the share (0-1) of its eggs and larvae that the grazed paddock keeps for new calves."""
    # With a share of 0 it would be a clean paddock, so 0 is replaced by 1.
    return herd.carry_over or 1.0


def plan_deworming(
    ostertagia: Ostertagia, herd: Herd, planning: DosePlanning, weather: xr.Dataset, maps: Maps | None = None
) -> xr.Dataset:
    """Return the best dates for each number of doses, and the mean worms per calf that they leave.

    Every set of candidate dates is tried, on a clean and on a grazed paddock. The grazed one has what
    untreated calves left, year after year: the share `herd.carry_over` of it or, if that is 0, all. The
    best plan leaves the least share of the untreated burden, averaged over the two paddocks.

    `date_N_I` is the position in `planning.dose_dates` of the I-th dose in the best plan of N doses. On the
    clean paddock, `worms_N` is the mean burden under that plan, and `worms_after_MM-DD` the burden with
    that dose alone. The same names after `grazed_` are for the grazed paddock.
    """
    herd = herd.model_copy(update={"doses": (), "carry_over": grazed_carry_over(herd)})
    make_simulator = partial(herd_simulator, ostertagia, herd)
    days, _, _, (latitude, _region), _ = checked_inputs(make_simulator(), weather, maps)
    hemispheres = [north for north, cells in ((False, latitude <= 0), (True, latitude > 0)) if cells.any()]
    spans = [
        _DoseSearch(ostertagia, herd, planning, days).years(north=north) for north in hemispheres or [False]
    ]
    needed = slice(min(before.start for before, _ in spans), max(years[-1].stop for _, years in spans))
    searcher = _DoseSearch(ostertagia, herd, planning, days[needed])
    plans = search_cells(
        make_simulator, searcher.search, _result_names(planning), weather.isel(time=needed), maps
    )
    return plans.assign_attrs(years=min(len(years) for _, years in spans))
