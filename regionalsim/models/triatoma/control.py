"""Search for the best date to spray, and the cheapest cycle of paint and sprays that limits the peak."""

import datetime as dt
from dataclasses import dataclass
from functools import partial
from itertools import combinations, groupby, pairwise, starmap
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.days import YEAR, Days, Event
from regionalsim.core.section import Count, NonNegative, Positive, Share
from regionalsim.core.simulator import Maps
from regionalsim.models.plan_years import latest_whole_years
from regionalsim.models.planning import MONTHLY, Dates, MonthDay, PlanningKeys, search_cells
from regionalsim.models.triatoma.colony import colony_calendar, colony_simulator
from regionalsim.models.triatoma.parameters import Habitat, Spray, Triatoma

WARM_UP_YEARS = 2  # in which a colony still depends on its arbitrary start
# A cycle is dropped as soon as its peak is too high, which is looked at after so many judged years.
STAGE_YEARS = (0, 1, 2, 4)


class VectorPlanning(PlanningKeys):
    """The keys of `[planning]` for vinchucas: the treatments to try, their prices and the target."""

    spray_dates: Dates = MONTHLY
    spray_doses: Annotated[tuple[Annotated[Positive, Field(le=2)], ...], Field(min_length=1)] = (1,)
    most_sprays: Annotated[Count, Field(le=2)] = 2
    paint_date: MonthDay = "04-01"
    paint_every_years: tuple[Count, ...] = (1, 2, 3, 4, 5, 6)
    spray_last_years: tuple[Count, ...] = (2,)
    target_peak_share: Share = 0.1
    target_peak: Positive | None = None  # nymphs and adults; it takes the place of the share
    paint_price: NonNegative = 0.77  # US$ a square metre, in 2023
    spray_price: NonNegative = 0.0096


@dataclass(frozen=True)
class ControlCycle:
    """A repeating programme of insecticidal paint and sprays. The default is no treatment."""

    paint_every_years: int = 0  # 0 for never
    spray_dates: tuple[str, ...] = ()
    dose: float = 0
    spray_last_years: int = 0  # of each cycle, as the paint wears off; 0 for every year

    def cost(self, planning: VectorPlanning) -> float:
        """Return the cycle's cost in US$ per square metre per year."""
        years = self.paint_every_years or 1
        sprays = len(self.spray_dates) * (self.spray_last_years or years)
        paint = planning.paint_price if self.paint_every_years else 0
        return round((paint + planning.spray_price * self.dose * sprays) / years, 9)

    def applied_to(self, habitat: Habitat, planning: VectorPlanning, first_day: dt.date) -> Habitat:
        """Return the habitat under this cycle, with its first coat on the run's first `paint_date`."""
        every, coat = self.paint_every_years, _next_date(planning.paint_date, first_day)
        sprays = [Spray(yearly=date, dose=self.dose) for date in self.spray_dates]
        if self.spray_last_years:
            sprays = [
                Spray(date=_next_date(date, coat, years), every_years=every, dose=self.dose)
                for date in self.spray_dates
                for years in range(every - self.spray_last_years, every)
            ]
        paint = (Event(date=coat, every_years=every),) if every else ()
        return habitat.model_copy(update={"sprays": tuple(sprays), "paint": paint})


def _next_date(month_day: str, start: dt.date, years_later: int = 0) -> dt.date:
    """Return the first "MM-DD" on or after `start`, moved on by `years_later`. 29 February is the 28th."""
    year = start.year + (month_day < f"{start:%m-%d}") + years_later
    return dt.date.fromisoformat(f"{year}-{month_day.replace('02-29', '02-28')}")


def candidate_cycles(planning: VectorPlanning, years: int) -> list[ControlCycle]:
    """Return every cycle to try, cheapest first. Paint must be renewed within the `years` of weather."""
    paints = [0, *(every for every in planning.paint_every_years if every < years)]
    sprayed = [
        ControlCycle(every, dates, dose, last)
        for every in paints
        for count in range(1, planning.most_sprays + 1)
        for dates in combinations(planning.spray_dates, count)
        for dose in planning.spray_doses
        for last in (0, *(last for last in planning.spray_last_years if last < every))
    ]
    return sorted([*map(ControlCycle, paints), *sprayed], key=lambda cycle: cycle.cost(planning))


@dataclass(frozen=True)
class _CycleSearch:
    """The search for the best spray date and control cycle over a span of days."""

    triatoma: Triatoma
    habitat: Habitat
    planning: VectorPlanning
    days: Days

    def calendar(self, cycle: ControlCycle) -> Floats:
        """Return the kernel's calendar under a cycle."""
        first_day = dt.date(*self.days[0].timetuple()[:3])
        habitat = cycle.applied_to(self.habitat, self.planning, first_day)
        return colony_calendar(self.triatoma, habitat, self.days)

    def abundance(self, batch: CellBatch, cycle: ControlCycle) -> Floats:
        """Return the nymphs and adults under a cycle, as (row, day), without the warm-up years."""
        return batch.run(self.calendar(cycle))[:, WARM_UP_YEARS * YEAR :]

    def peaks(self, batch: CellBatch, cycle: ControlCycle, rows: Integers, bounds: Floats) -> Floats:
        """Return the peak of `abundance` in each of `rows`. One over its bound may be an underestimate."""
        firsts = [(WARM_UP_YEARS + years) * YEAR for years in STAGE_YEARS]
        edges = [*(day for day in firsts if day < len(self.days)), len(self.days)]
        return batch.peaks(self.calendar(cycle), rows, list(starmap(slice, pairwise(edges))), bounds[rows])

    def sprays(self, batch: CellBatch) -> Floats:
        """Return each row's mean abundance unsprayed and by spray date, then the best date and its mean."""
        dose = min(self.planning.spray_doses)
        plans = [ControlCycle(), *(ControlCycle(0, (date,), dose) for date in self.planning.spray_dates)]
        means = np.array([self.abundance(batch, plan).mean(axis=1, dtype="f8") for plan in plans])
        return np.column_stack([*means, means[1:].argmin(axis=0), means[1:].min(axis=0)])

    def sprays_and_cycle(self, batch: CellBatch) -> Floats:
        """Return `sprays`, then the untreated and treated peaks, the best cycle, and whether it is enough."""
        uncontrolled = self.abundance(batch, ControlCycle()).max(axis=1)
        wanted = self.planning.target_peak or self.planning.target_peak_share * uncontrolled
        target = np.full_like(uncontrolled, wanted)
        peak, best = uncontrolled.copy(), np.zeros(len(uncontrolled))
        candidates = list(enumerate(candidate_cycles(self.planning, round(len(self.days) / 365.25))))
        at_least = np.zeros((len(candidates), len(peak)), peak.dtype)
        for _, same_cost in groupby(candidates, lambda pair: pair[1].cost(self.planning)):
            if not (rows := np.flatnonzero(peak > target)).size:
                break
            for number, cycle in same_cost:
                at_least[number, rows] = peaks = self.peaks(batch, cycle, rows, target)
                better = (peaks <= target[rows]) & (peaks < peak[rows])
                peak[rows[better]], best[rows[better]] = peaks[better], number
        # Where none meets it, the nearest. The dearest go first, since their low peaks rule out
        # most others, and the cheaper wins a tie.
        unmet = peak > target
        for number, cycle in reversed(candidates):
            if (rows := np.flatnonzero(unmet & (at_least[number] <= peak))).size:
                peaks = self.peaks(batch, cycle, rows, peak)
                better = peaks <= peak[rows]
                peak[rows[better]], best[rows[better]] = peaks[better], number
        return np.column_stack([self.sprays(batch), uncontrolled, peak, best, ~unmet])


def plan_vector(
    triatoma: Triatoma,
    habitat: Habitat,
    planning: VectorPlanning,
    weather: xr.Dataset,
    maps: Maps | None = None,
    *,
    with_cycle: bool = True,
) -> xr.Dataset:
    """Return the best date for one spray a year and, if `with_cycle`, the cheapest sufficient cycle.

    `spray_date` is the position in `planning.spray_dates` of the spray that gives the lowest mean
    abundance. `cycle` is the position in `candidate_cycles` of the cheapest that meets the target for the
    peak or, if `meets_target` is 0, of the one that comes nearest.
    """
    weather = latest_whole_years(weather, planning.years)
    searcher = _CycleSearch(triatoma, habitat, planning, weather.indexes["time"])
    names = ["mean_uncontrolled", *(f"mean_after_{date}" for date in planning.spray_dates)]
    names += ["spray_date", "mean_sprayed"]
    if with_cycle:
        names += ["peak_uncontrolled", "peak", "cycle", "meets_target"]
    make_simulator = partial(colony_simulator, triatoma, habitat)
    search = searcher.sprays_and_cycle if with_cycle else searcher.sprays
    plans = search_cells(make_simulator, search, names, weather, maps)
    return plans.assign_attrs(dates=planning.spray_dates)
