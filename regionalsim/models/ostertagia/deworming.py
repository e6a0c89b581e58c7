"""Search for the dose dates that leave calves with the fewest adult worms over the year."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.days import Days, Event
from regionalsim.core.errors import ModelInputError
from regionalsim.core.inputs import checked_inputs
from regionalsim.core.section import Count, Section, Share
from regionalsim.core.simulator import Maps
from regionalsim.models.ostertagia.dose_trials import DosePlan, DoseTrials, all_plans
from regionalsim.models.ostertagia.drug_names import GROUPS, Ingredient, ingredient_named, modelled_as
from regionalsim.models.ostertagia.herd import add_dose, entry_date, herd_calendar, herd_simulator
from regionalsim.models.ostertagia.parameters import Dose, Herd, Ostertagia
from regionalsim.models.plan_years import years_starting_on
from regionalsim.models.planning import MONTHLY, Dates, MonthDay, PlanningKeys, search_cells

# The prefixes of each paddock's results.
CLEAN, GRAZED = "", "grazed_"
MOST_PLANS = 200_000  # each takes about a quarter of a millisecond in a cell


class FarmDrug(Section):
    """A drug that the farm can use."""

    drug: Ingredient
    efficacy: Share | None = None  # measured on the farm; it replaces the drug's


class EarlierDose(FarmDrug):
    """A dose that the calves have already had, on a "MM-DD" of their year."""

    yearly: MonthDay


class DosePlanning(PlanningKeys):
    """The keys of `[planning]` for deworming: the drugs, and the dates on which they may be given."""

    drug: Ingredient = "ivermectin"
    efficacy: Share | None = None  # measured on the farm; it replaces the drug's
    drugs: tuple[FarmDrug, ...] = ()  # in place of those two, to plan over several
    doses_given: tuple[EarlierDose, ...] = ()  # every plan adds to these
    most_doses: Annotated[Count, Field(le=4)] = 4
    dose_dates: Dates | None = None  # by default the calves' entry, and that day of each later month

    @model_validator(mode="before")
    @classmethod
    def _first_of_the_drugs(cls, keys: Any) -> Any:
        """Return the keys with `drug` set to the first of `drugs`, unless it is given."""
        drugs = keys.get("drugs") if isinstance(keys, dict) else None
        if drugs and isinstance(drugs, list | tuple) and isinstance(drugs[0], dict) and "drug" in drugs[0]:
            return {"drug": drugs[0]["drug"], **keys}
        return keys

    @model_validator(mode="after")
    def _one_list_of_drugs(self) -> Self:
        """Raise if a drug or an efficacy that was given would go unused."""
        names = [one.drug for one in self.drugs]
        if names and self.efficacy is not None:
            raise ValueError("with several drugs, give each its own efficacy, and no efficacy for them all")
        if names and self.drug not in names:
            raise ValueError("give either drug or drugs")
        if len(set(names)) < len(names):
            raise ValueError("a drug is given twice")
        return self

    def keys_for_drugs(self, given: Sequence[tuple[str, float | None]]) -> dict[str, Any]:
        """Return the keys that plan over these drugs, each a name and an efficacy, in place of our own.

        A drug without an efficacy keeps any that these keys gave it.
        """
        measured = {one.drug: one.efficacy for one in self.farm_drugs}
        drugs = []
        for name, efficacy in given:
            drug = ingredient_named(name)
            drugs.append({"drug": drug, "efficacy": measured.get(drug) if efficacy is None else efficacy})
        if len(drugs) == 1:
            return {**drugs[0], "drugs": []}
        return {"drug": drugs[0]["drug"], "efficacy": None, "drugs": drugs}

    @property
    def farm_drugs(self) -> tuple[FarmDrug, ...]:
        """The drugs to plan over."""
        return self.drugs or (FarmDrug(drug=self.drug, efficacy=self.efficacy),)

    @property
    def dose_counts(self) -> range:
        """Each number of doses a year for which a best plan is sought."""
        return range(1, min(self.most_doses, len(self.dose_dates or MONTHLY)) + 1)


def monthly_from(entry: str) -> list[str]:
    """Return the "MM-DD" of the entry's day in each month, or of the last day in a month too short."""
    return [f"{month:02d}-{min(int(entry[3:]), monthrange(2001, month)[1]):02d}" for month in range(1, 13)]


@dataclass(frozen=True)
class _DoseSearch:
    """The search for the best dose dates over a span of days."""

    ostertagia: Ostertagia
    herd: Herd
    planning: DosePlanning
    dates: Sequence[str]
    days: Days

    @property
    def result_names(self) -> list[str]:
        """The names of `plan_deworming`'s results, in the order of `_best_plans`' columns."""
        counts = self.planning.dose_counts
        burdens = [f"worms_{count}" for count in (0, *counts)] + [f"worms_after_{on}" for on in self.dates]
        doses = [f"{count}_{dose}" for count in counts for dose in range(1, count + 1)]
        return [
            *(paddock + name for paddock in (CLEAN, GRAZED) for name in burdens),
            *(f"{choice}_{dose}" for dose in doses for choice in ("date", "drug")),
        ]

    def plans(self, dates: Sequence[int]) -> list[DosePlan]:
        """Return the plans to try, from the dates' positions in the order in which the calves meet them."""
        groups = [GROUPS[modelled_as(one.drug)] for one in self.planning.farm_drugs]
        entry, last_group = entry_date(self.herd, north=False), None
        for dose in sorted(self.planning.doses_given, key=lambda dose: (dose.yearly < entry, dose.yearly)):
            last_group = GROUPS[modelled_as(dose.drug)]
        candidates = all_plans(dates, groups, self.planning.dose_counts[-1], last_group)
        plans = list(islice(candidates, MOST_PLANS + 1))
        if len(plans) > MOST_PLANS:
            raise ModelInputError(f"There are over {MOST_PLANS:,} plans. Give fewer drugs, doses or dates.")
        return plans

    def _best_plans(self, plans: list[DosePlan], worms: Floats) -> Floats:
        """Return the best plans' burdens and doses as (row, result), from mean (paddock, row, plan) worms."""
        rows, untreated = np.arange(worms.shape[1]), worms[..., :1]
        share_left = (worms / np.where(untreated > 0, untreated, 1)).mean(axis=0)
        burdens, doses = [untreated[..., 0]], []
        for count in self.planning.dose_counts:
            rivals = np.array([column for column, plan in enumerate(plans) if len(plan) == count])
            best = rivals[share_left[:, rivals].argmin(axis=1)]
            burdens.append(worms[:, rows, best])
            doses.append(np.array([plans[column] for column in best]).reshape(len(rows), -1))
        first_drug = plans[1][0][1]
        burdens += [worms[..., plans.index(((date, first_drug),))] for date in range(len(self.dates))]
        clean, grazed = np.stack(burdens, axis=-1)
        return np.hstack([clean, grazed, *doses])

    def years(self, *, north: bool) -> tuple[slice, list[slice]]:
        """Return the days of the year that contaminates the grazed paddock, and of each year that is scored.

        Where the weather has no year before them, the first one stands in for it.
        """
        years = years_starting_on(self.days, self.planning.years + 1, entry_date(self.herd, north=north))
        return years[0], years[-self.planning.years :]

    def _in_hemisphere(self, batch: CellBatch, *, north: bool) -> Floats:
        """Return the results, as (row, result), for cells that are all in one hemisphere."""
        drugs, (year_before, years) = self.ostertagia.drugs, self.years(north=north)
        undosed = herd_calendar(drugs, self.herd, self.days)
        untreated = DoseTrials(batch, undosed.copy(), undosed[None], [()])
        for given in self.planning.doses_given:
            dose = Dose(drug=modelled_as(given.drug), efficacy=given.efficacy, yearly=given.yearly)
            add_dose(undosed, drugs, dose, dose.positions_within(self.days))
        dosed = np.array([undosed] * len(self.planning.farm_drugs))
        for calendar, one in zip(dosed, self.planning.farm_drugs, strict=True):
            dose = Dose(drug=modelled_as(one.drug), efficacy=one.efficacy, yearly=self.dates[0])
            add_dose(calendar, drugs, dose, slice(None))
        waits = np.array([self._waits(date, years) for date in self.dates])
        plans = self.plans(np.argsort(waits.sum(axis=1), kind="stable").tolist())

        herds = DoseTrials(batch, undosed, dosed, plans)
        worm_days = np.zeros((2, len(batch.tas), len(plans)))
        grazed = herds.clean_paddocks()
        for before, year, date_days in zip([year_before, *years], years, waits.T, strict=False):
            untreated.worm_days(grazed, before, date_days)
            worm_days[0] += herds.worm_days(herds.clean_paddocks(), year, date_days)
            worm_days[1] += herds.worm_days(grazed.copy(), year, date_days)
        return self._best_plans(plans, worm_days / (years[-1].stop - years[0].start))

    def _waits(self, date: str, years: list[slice]) -> Integers:
        """Return the days from the calves' entry to a "MM-DD", in each of the years."""
        given, entries = np.array(Event(yearly=date).positions(self.days)), [year.start for year in years]
        return given[np.searchsorted(given, entries)] - entries

    def search(self, batch: CellBatch) -> Floats:
        """Return the best plans' burdens and dates for a batch of cells, as (row, result)."""
        results = np.empty((len(batch.tas), len(self.result_names)))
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

    For the I-th dose after entry in the best plan of N doses, `date_N_I` is the position in the attribute
    `dates`, and `drug_N_I` that in `planning.farm_drugs`. On the clean paddock, `worms_N` is the mean burden
    under that plan, and `worms_after_MM-DD` the burden with that one dose of the first drug allowed. The
    same names after `grazed_` are for the grazed paddock. The attribute `entry` is the calves' entry.
    """
    herd = herd.model_copy(update={"doses": (), "carry_over": grazed_carry_over(herd)})
    make_simulator = partial(herd_simulator, ostertagia, herd)
    days, _, _, (latitude, _region), _ = checked_inputs(make_simulator(), weather, maps)
    by_hemisphere = ((False, latitude <= 0), (True, latitude > 0))
    hemispheres = [north for north, cells in by_hemisphere if cells.any()] or [False]
    entries = [entry_date(herd, north=north) for north in hemispheres]
    dates = planning.dose_dates or sorted({date for entry in entries for date in monthly_from(entry)})

    searcher = _DoseSearch(ostertagia, herd, planning, dates, days)
    searcher.plans(range(len(dates)))  # to refuse too many at once
    spans = [searcher.years(north=north) for north in hemispheres]
    needed = slice(min(before.start for before, _ in spans), max(years[-1].stop for _, years in spans))
    searcher = replace(searcher, days=days[needed])
    plans = search_cells(
        make_simulator, searcher.search, searcher.result_names, weather.isel(time=needed), maps
    )
    return plans.assign_attrs(years=min(len(years) for _, years in spans), dates=dates, entry=entries[0])
