"""The planner of `plan deworming`, which presents the search's results as text and as maps."""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from regionalsim.core.simulator import Maps
from regionalsim.core.variables import grouped_variable
from regionalsim.core.words import Text, Words, text
from regionalsim.models.ostertagia.deworming import (
    CLEAN,
    GRAZED,
    DosePlanning,
    grazed_carry_over,
    plan_deworming,
)
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia
from regionalsim.models.ostertagia.species import ON_PASTURE
from regionalsim.models.plan_layout import REDUCTION_LEGEND, aligned_lines, day_in_words, month_at
from regionalsim.models.planning import MONTHLY, Planner, percent_reduction, reduction_by_month

DRUGS = {
    "levamisole": text("ostertagia.drug.levamisole"),
    "benzimidazole": text("ostertagia.drug.benzimidazole"),
    "ivermectin": text("ostertagia.drug.ivermectin"),
    "doramectin": text("ostertagia.drug.doramectin"),
    "moxidectin": text("ostertagia.drug.moxidectin"),
}
# By the prefix of its results: the suffix of its maps, and its name.
PADDOCKS = {CLEAN: ("", text("deworming.clean")), GRAZED: ("_grazed", text("deworming.grazed"))}
GAIN_LEGEND = REDUCTION_LEGEND | {"breaks": (1, 2, 5, 10, 25)}


def _reduction(plans: xr.Dataset, paddock: str, count: int) -> xr.DataArray:
    """Return the percentage by which the best plan of `count` doses reduces the mean burden."""
    return percent_reduction(plans[f"{paddock}worms_0"], plans[f"{paddock}worms_{count}"])


def _gain(plans: xr.Dataset, paddock: str, count: int) -> xr.DataArray:
    """Return the percentage points of reduction that `count` doses gain over one dose fewer."""
    return _reduction(plans, paddock, count) - _reduction(plans, paddock, count - 1)


@dataclass(frozen=True)
class DewormingPlanner(Planner[DosePlanning]):
    """The planner of the dates on which to dose calves."""

    ostertagia: Ostertagia
    herd: Herd

    title = text("deworming.title")
    name = "deworming"
    advises = ON_PASTURE.prefix

    def cautions(self, planning: DosePlanning) -> list[Text]:
        return [text("deworming.caution.resistance")]

    def search(self, planning: DosePlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        return plan_deworming(self.ostertagia, self.herd, planning, weather, maps)

    def monthly_benefit(self, planning: DosePlanning, weather: xr.Dataset, maps: Maps) -> xr.DataArray:
        """Return the reduction (%) of worms by one dose in each `month`, with a `case` for each paddock."""
        monthly = planning.model_copy(update={"most_doses": 1, "dose_dates": MONTHLY})
        plans = self.search(monthly, weather, maps)
        return xr.concat(
            [reduction_by_month(plans, f"{one}worms_0", f"{one}worms_after_") for one in PADDOCKS], "case"
        )

    def treatment(self, planning: DosePlanning) -> Text:
        drug = getattr(self.ostertagia.drugs, planning.drug)
        efficacy = drug.efficacy if planning.efficacy is None else planning.efficacy
        return text("deworming.dose", count=drug.days, efficacy=100 * efficacy)

    def lines(self, planning: DosePlanning, plans: xr.Dataset, words: Words) -> Iterator[str]:
        """Yield a table of one site's burdens and best dates, with a row for each number of doses."""
        drug, years = DRUGS[planning.drug], plans.attrs["years"]
        yield words("deworming.heading", drug=drug, dose=self.treatment(planning), years=years)
        rows = [
            [
                words("deworming.column.doses"),
                words("deworming.column.clean"),
                words("plan.column.reduction"),
                words("deworming.column.grazed"),
                words("plan.column.reduction"),
                words("deworming.column.dates"),
            ]
        ]
        for count in (0, *planning.dose_counts):
            cells = [str(count)]
            for paddock in PADDOCKS:
                cut = words.percent(_reduction(plans, paddock, count).item()) if count else ""
                cells += [words.number(plans[f"{paddock}worms_{count}"].item()), cut]
            positions = (int(plans[f"date_{count}_{dose}"]) for dose in range(1, count + 1))
            rows.append([*cells, ", ".join(day_in_words(planning.dose_dates[at], words) for at in positions)])
        yield from aligned_lines(rows)
        yield words("deworming.paddocks", share=words.percent(100 * grazed_carry_over(self.herd)))

    def maps(self, planning: DosePlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield, for each number of doses, the maps of their months and of the reduction in worms."""
        for count in planning.dose_counts:
            group, name = text("deworming.map.group", count=count), f"doses{count}"
            for dose in range(1, count + 1):
                title = text("deworming.map.month", dose=dose)
                month = month_at(plans[f"date_{count}_{dose}"], planning.dose_dates)
                yield grouped_variable(group, f"{name}_month{dose}", title, legend="month").label(month)
            for paddock, (suffix, which) in PADDOCKS.items():
                title = text("deworming.map.reduction", paddock=which)
                cut = grouped_variable(group, f"{name}_reduction{suffix}", title, **REDUCTION_LEGEND)
                yield cut.label(_reduction(plans, paddock, count))
                gain = grouped_variable(
                    group, f"{name}_gain{suffix}", text("deworming.map.gain", paddock=which), **GAIN_LEGEND
                )
                yield gain.label(_gain(plans, paddock, count))
