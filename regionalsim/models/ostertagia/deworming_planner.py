"""`plan deworming`: its search, and its results as text and as maps."""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from regionalsim.core.engine import Maps
from regionalsim.core.variables import in_group
from regionalsim.core.words import Text, Words, text
from regionalsim.models.ostertagia.deworming import DosePlanning, plan_deworming
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia
from regionalsim.models.ostertagia.species import ON_PASTURE
from regionalsim.models.plan_layout import CUT_LEGEND, chosen_month, day_in_words, in_columns
from regionalsim.models.planning import MONTHLY, Planner, cut_by_month, percent_cut

DRUGS = {
    "levamisole": text("ostertagia.drug.levamisole"),
    "benzimidazole": text("ostertagia.drug.benzimidazole"),
    "ivermectin": text("ostertagia.drug.ivermectin"),
    "doramectin": text("ostertagia.drug.doramectin"),
    "moxidectin": text("ostertagia.drug.moxidectin"),
}
GAIN_LEGEND = CUT_LEGEND | {"breaks": (1, 2, 5, 10, 25)}


def _cut_and_gain(plans: xr.Dataset, count: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The percentage that so many doses cut, and the points of it that the last one adds."""
    cut, with_one_less = (percent_cut(plans["worms_0"], plans[f"worms_{n}"]) for n in (count, count - 1))
    return cut, cut - with_one_less


@dataclass(frozen=True)
class DewormingPlanner(Planner[DosePlanning]):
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
        monthly = planning.model_copy(update={"most_doses": 1, "dose_dates": MONTHLY})
        return cut_by_month(self.search(monthly, weather, maps), "worms_0", "worms_after_").expand_dims(
            "case"
        )

    def lines(self, planning: DosePlanning, plans: xr.Dataset, words: Words) -> Iterator[str]:
        yield words("deworming.heading", drug=DRUGS[planning.drug], years=plans.attrs["years"])
        header = [
            words("deworming.column.doses"),
            words("deworming.column.worms"),
            words("plan.column.reduction"),
            words("deworming.column.gain"),
            words("deworming.column.dates"),
        ]
        rows = [header, ["0", words.number(plans["worms_0"].item()), "", "", ""]]
        for count in planning.dose_counts:
            positions = (int(plans[f"date_{count}_{dose}"]) for dose in range(1, count + 1))
            cut, gain = (figure.item() for figure in _cut_and_gain(plans, count))
            rows.append(
                [
                    str(count),
                    words.number(plans[f"worms_{count}"].item()),
                    words.percent(cut),
                    words("deworming.points", points=words.number(gain, 0)),
                    ", ".join(day_in_words(planning.dose_dates[at], words) for at in positions),
                ]
            )
        yield from in_columns(rows)

    def maps(self, planning: DosePlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        for count in planning.dose_counts:
            group, name = text("deworming.map.group", count=count), f"doses{count}"
            for dose in range(1, count + 1):
                title = text("deworming.map.month", dose=dose)
                month = chosen_month(plans[f"date_{count}_{dose}"], planning.dose_dates)
                yield in_group(group, f"{name}_month{dose}", title, legend="month").label(month)
            cut, gain = _cut_and_gain(plans, count)
            yield in_group(group, f"{name}_reduction", text("deworming.map.reduction"), **CUT_LEGEND).label(
                cut
            )
            yield in_group(group, f"{name}_gain", text("deworming.map.gain"), **GAIN_LEGEND).label(gain)
