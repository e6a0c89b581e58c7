"""Work out each farm's plan from the record's weather, and say what it means for the veterinarian."""

import datetime as dt
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.system import CPU_COUNT

from flows.config.settings import Config
from flows.issue.record_weather import NoWeatherError, RecordWeather
from flows.report.facts.point_facts import PointFacts, PointStatus
from grids.errors import InputError
from regionalsim.analysis.farms import FAILS_BELOW, FARM_TOPIC, RECOUNT_DAYS, Farm, FarmResults, follow_farm
from regionalsim.core.errors import ModelInputError
from regionalsim.core.words import Text, text
from regionalsim.models.good_dates import HARDLY_WORKS_BELOW
from regionalsim.models.planning import TooFewYearsError

MAX_FARMS = 200
# A further dose is advised only if it saves this many more percentage points of the year's burden.
WORTHWHILE_POINTS = HARDLY_WORKS_BELOW


@dataclass(frozen=True)
class FarmPlan:
    """One farm's results on the issue date."""

    farm: Farm
    results: FarmResults
    today: dt.date

    @cached_property
    def doses(self) -> pd.DataFrame:
        """A row for each dose of each best plan, with its `date`, and the points that its plan `adds`."""
        planner, planning, plans, _ = self.results
        rows = pd.DataFrame(one for one in planner.records(planning, plans) if one["doses"])
        rows.insert(
            2,
            "date",
            [self.farm.date_of(f"{m:02d}-{d:02d}") for m, d in zip(rows.month, rows.day, strict=True)],
        )
        by_plan = rows.groupby("doses")[["reduction_clean", "reduction_grazed"]].first().mean(axis=1)
        rows["adds"] = rows["doses"].map((by_plan - by_plan.shift(fill_value=0)).round(1))
        return rows.drop(columns=["month", "day", "entry_month", "entry_day"])

    @cached_property
    def advised(self) -> pd.DataFrame:
        """The doses of the largest plan in which every further dose was worthwhile, and no drug fails."""
        doses = self.doses
        by_plan = doses.groupby("doses")[["adds", "efficacy"]].min()
        worthwhile = (
            (by_plan["adds"].round() >= WORTHWHILE_POINTS) & (by_plan["efficacy"] >= FAILS_BELOW)
        ).cummin()
        return doses[doses["doses"] == worthwhile.sum()]

    @property
    def lacks_a_drug(self) -> bool:
        """Whether the best single dose is of a drug that the farm's worms resist."""
        return bool(self.doses["efficacy"].iloc[0] < FAILS_BELOW)

    def recount_date(self, dose: dt.date) -> dt.date:
        """Return the day on which to count eggs again, to test a dose."""
        return dose + dt.timedelta(days=RECOUNT_DAYS)

    def now(self, series: str, paddock: str) -> float:
        """Return a series' value on the issue date, or NaN if the calves are not yet weaned."""
        course = self.results.course[series].sel(paddock=paddock).isel(member=0).to_series()
        return float(course.get(pd.Timestamp(self.today), np.nan))

    @property
    def warnings(self) -> list[Text]:
        return self.results.planner.treatment_warnings(self.results.planning)


def _plan(farm: Farm, weather: xr.Dataset, config: Config, today: dt.date) -> FarmPlan | Text:
    """Return a farm's plan, or the reason that it has none."""
    weather = config.baseline.climate.applied_to(weather)
    try:
        return FarmPlan(farm, follow_farm(farm, config.baseline.parameters, config.planning, weather), today)
    except TooFewYearsError:
        return text("places.farm.too_few_years")
    except ModelInputError as error:
        return Text(str(error), str(error))


def _weather_of(record: RecordWeather, facts: PointFacts, points: list[int]) -> Iterator[xr.Dataset]:
    """Yield the weather of each point's cell, up to the issue date."""
    rows, columns = record.grid.cells_at(facts.lat[points], facts.lon[points])
    if record.grid != facts.issue.grid or record.data.indexes["time"][-1] < facts.issue.date:
        raise InputError("The record does not match the newest issue. If it is being updated, try again.")
    return (one.sel(time=slice(facts.issue.date)) for one in record.in_cells(rows, columns))


def farm_plans(
    farms: Sequence[Farm | None], facts: PointFacts, address: str, config: Config
) -> list[FarmPlan | Text | None]:
    """Return each point's plan, or why it has none. A point that is not a farm gets None."""
    today, statuses = facts.issue.date.date(), facts.statuses.get(FARM_TOPIC.prefix)
    results: list[Any] = [None] * len(farms)
    planned = {}
    for point, farm in enumerate(farms):
        if farm and (statuses is None or statuses[point] != PointStatus.OK):
            results[point] = text("places.farm.not_modelled")
        elif farm and not farm.is_followed_on(today):
            results[point] = text("places.farm.out_of_year", date=farm.weaning)
        elif farm:
            planned[point] = farm
    if len(planned) > MAX_FARMS:
        raise InputError(
            f"There are {len(planned):,} farms to plan for, and the limit is {MAX_FARMS}. Split the file."
        )
    if not planned:
        return results
    try:
        record = RecordWeather.open(address)
    except NoWeatherError:
        return [
            text("places.farm.no_weather") if point in planned else one for point, one in enumerate(results)
        ]
    with ThreadPoolExecutor(config.compute.threads or CPU_COUNT) as pool:  # the kernels release the GIL
        weather = _weather_of(record, facts, list(planned))
        plans = pool.map(lambda farm, cell: _plan(farm, cell, config, today), planned.values(), weather)
        for point, plan in zip(planned, plans, strict=True):
            results[point] = plan
    return results
