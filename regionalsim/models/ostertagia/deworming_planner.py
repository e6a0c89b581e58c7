"""The planner of `plan deworming`, which presents the search's results as text and as maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from regionalsim.core.simulator import Maps
from regionalsim.core.variables import Variable, grouped_variable
from regionalsim.core.words import Text, Words, text
from regionalsim.models.good_dates import good_dates
from regionalsim.models.ostertagia.deworming import (
    CLEAN,
    GRAZED,
    DosePlanning,
    FarmDrug,
    grazed_carry_over,
    plan_deworming,
)
from regionalsim.models.ostertagia.drug_names import (
    GROUPS,
    INGREDIENTS,
    modelled_as,
    resistance_warnings,
    whole_percent,
)
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia
from regionalsim.models.ostertagia.species import ON_PASTURE
from regionalsim.models.plan_layout import (
    REDUCTION_LEGEND,
    PlanSection,
    date_columns,
    dates_in_words,
    day_in_words,
    day_text,
    month_at,
    reduction_in_words,
)
from regionalsim.models.planning import Planner, percent_reduction, reduction_by_date

# By the prefix of its results: the suffix of its maps, and its name.
PADDOCKS = {CLEAN: ("", text("deworming.clean")), GRAZED: ("_grazed", text("deworming.grazed"))}
GAIN_LEGEND = REDUCTION_LEGEND | {"breaks": (1, 2, 5, 10, 25)}


def _reduction(plans: xr.Dataset, paddock: str, count: int) -> xr.DataArray:
    """Return the percentage by which the best plan of `count` doses reduces the mean burden."""
    return percent_reduction(plans[f"{paddock}worms_0"], plans[f"{paddock}worms_{count}"])


def _gain(plans: xr.Dataset, paddock: str, count: int) -> xr.DataArray:
    """Return the percentage points of reduction that `count` doses gain over one dose fewer."""
    return _reduction(plans, paddock, count) - _reduction(plans, paddock, count - 1)


def _name(one: FarmDrug) -> Text:
    return INGREDIENTS[one.drug][0]


def _doses(planning: DosePlanning, plans: xr.Dataset, count: int) -> Iterator[tuple[str, FarmDrug]]:
    """Yield the "MM-DD" and the drug of each dose in one site's best plan of `count` doses."""
    for dose in range(1, count + 1):
        date, drug = (int(plans[f"{choice}_{count}_{dose}"]) for choice in ("date", "drug"))
        yield plans.attrs["dates"][date], planning.farm_drugs[drug]


def _drug_variable(planning: DosePlanning, group: Text, count: int, dose: int) -> Variable:
    """Return the variable of the map of one dose's drug, which numbers the farm's drugs from 1."""
    numbered = dict(enumerate(map(_name, planning.farm_drugs), 1))
    key = Text(*("; ".join(f"{n} {name[side]}" for n, name in numbered.items()) for side in (0, 1)))
    title = text("deworming.map.drug", dose=dose)
    return grouped_variable(
        group, f"doses{count}_drug{dose}", title, unit=key, legend="whole", breaks=tuple(numbered)
    )


@dataclass(frozen=True)
class DewormingPlanner(Planner[DosePlanning]):
    """The planner of the dates on which to dose calves."""

    ostertagia: Ostertagia
    herd: Herd

    title = text("deworming.title")
    name = "deworming"
    advises = ON_PASTURE.prefix

    def search(self, planning: DosePlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        return plan_deworming(self.ostertagia, self.herd, planning, weather, maps)

    def search_monthly(self, planning: DosePlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        one_dose = {"most_doses": 1, "dose_dates": None, "doses_given": (), "drugs": planning.farm_drugs[:1]}
        return self.search(planning.model_copy(update=one_dose), weather, maps)

    def single_treatments(self, plans: xr.Dataset) -> xr.DataArray:
        """Return the reduction (%) of worms by one dose of the first drug, with a `case` for each paddock."""
        cases = [reduction_by_date(plans, f"{one}worms_0", f"{one}worms_after_") for one in PADDOCKS]
        by_case = xr.concat(cases, "case").assign_coords(case=["clean", "grazed"])
        entry = plans.attrs["entry"]
        from_entry = sorted(plans.attrs["dates"], key=lambda date: (date < entry, date))
        return by_case.sel(date=from_entry).assign_attrs(entry=entry)

    def _parameters(self, one: FarmDrug) -> tuple[float, int]:
        """Return a drug's efficacy (0-1) on this farm, and its days of action."""
        drug = getattr(self.ostertagia.drugs, modelled_as(one.drug))
        return drug.efficacy if one.efficacy is None else one.efficacy, drug.days

    def _described(self, one: FarmDrug) -> Text:
        """Return a drug's name, with its efficacy and days of action."""
        efficacy, days = self._parameters(one)
        return text("deworming.drug", drug=_name(one), count=days, efficacy=whole_percent(efficacy))

    def described_drugs(self, planning: DosePlanning) -> list[Text]:
        """Return the name, efficacy and days of action of each drug that is planned with."""
        return list(map(self._described, planning.farm_drugs))

    def treatment(self, planning: DosePlanning) -> Text:
        """Return the first drug's efficacy and action. Its name would read as a prescription."""
        efficacy, days = self._parameters(planning.farm_drugs[0])
        return text("deworming.any_drug", count=days, efficacy=whole_percent(efficacy))

    def treatment_warnings(self, planning: DosePlanning) -> list[Text]:
        drugs = (*planning.farm_drugs, *planning.doses_given)
        return resistance_warnings((one.drug, self._parameters(one)[0]) for one in drugs)

    def cautions(self, planning: DosePlanning, plans: xr.Dataset) -> list[Text]:
        """Return the calves' entry, any doses already given, and the warning on resistance."""
        entry = text("deworming.entry", date=day_text(plans.attrs["entry"]))
        doses = [
            text("places.farm.dose", drug=_name(one), date=day_text(one.yearly))
            for one in planning.doses_given
        ]
        given = [text("deworming.after_doses", doses=doses)] if doses else []
        return [entry, *given, text("deworming.caution.resistance")]

    def sections(self, planning: DosePlanning, plans: xr.Dataset, words: Words) -> list[PlanSection]:
        """Return a table of one site's burdens and best doses, with a row for each number of doses."""
        drugs = self.described_drugs(planning)
        table = [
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
                cut = reduction_in_words(_reduction(plans, paddock, count).item(), words) if count else ""
                cells += [words.number(plans[f"{paddock}worms_{count}"].item()), cut]
            doses = [
                day_in_words(date, words) + (f" ({words(_name(drug))})" if len(drugs) > 1 else "")
                for date, drug in _doses(planning, plans, count)
            ]
            table.append([*cells, ", ".join(doses)])

        sentences = [words("deworming.paddocks", share=words.percent(100 * grazed_carry_over(self.herd)))]
        single = self.single_treatments(plans).mean("case")
        good = good_dates(single.values)
        if len(drugs) == 1 and not good.any():
            sentences.append(words("deworming.hardly_works"))
        elif len(drugs) == 1 and good.sum() > 1:
            dates = dates_in_words(single["date"].values.tolist(), good, words, plans.attrs["entry"])
            sentences.append(words("deworming.good_dates", dates=dates))
        if len({GROUPS[modelled_as(one.drug)] for one in planning.farm_drugs}) > 1:
            sentences.append(words("deworming.rotation"))
        elif len(planning.dose_counts) > 1:
            sentences.append(words("deworming.one_group"))
        entry = day_in_words(plans.attrs["entry"], words)
        heading = words("deworming.heading", drugs=drugs, entry=entry, years=plans.attrs["years"])
        return [PlanSection(heading, table, sentences)]

    def records(self, planning: DosePlanning, plans: xr.Dataset) -> list[dict[str, Any]]:
        """Return a row for each dose of each best plan, and then one for no doses."""
        rows: list[dict[str, Any]] = []
        for count in (0, *planning.dose_counts):
            result: dict[str, Any] = date_columns("entry_", plans.attrs["entry"])
            for paddock, name in ((CLEAN, "clean"), (GRAZED, "grazed")):
                result[f"worms_{name}"] = round(plans[f"{paddock}worms_{count}"].item())
                result[f"reduction_{name}"] = round(_reduction(plans, paddock, count).item(), 1)
            doses = [
                {
                    "dose": number,
                    **date_columns("", date),
                    "drug": drug.drug,
                    "efficacy": self._parameters(drug)[0],
                }
                for number, (date, drug) in enumerate(_doses(planning, plans, count), 1)
            ]
            rows += [{"doses": count, **dose, **result} for dose in doses or [{}]]
        return [*rows[1:], rows[0]]

    def maps(self, planning: DosePlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield, for each number of doses, the maps of their months and of the reduction in worms."""
        for count in planning.dose_counts:
            group, name = text("deworming.map.group", count=count), f"doses{count}"
            for dose in range(1, count + 1):
                title = text("deworming.map.month", dose=dose)
                month = month_at(plans[f"date_{count}_{dose}"], plans.attrs["dates"])
                yield grouped_variable(group, f"{name}_month{dose}", title, legend="month").label(month)
                if len(planning.farm_drugs) > 1:
                    yield _drug_variable(planning, group, count, dose).label(
                        plans[f"drug_{count}_{dose}"] + 1
                    )
            for paddock, (suffix, which) in PADDOCKS.items():
                title = text("deworming.map.reduction", paddock=which)
                cut = grouped_variable(group, f"{name}_reduction{suffix}", title, **REDUCTION_LEGEND)
                yield cut.label(_reduction(plans, paddock, count))
                gain = grouped_variable(
                    group, f"{name}_gain{suffix}", text("deworming.map.gain", paddock=which), **GAIN_LEGEND
                )
                yield gain.label(_gain(plans, paddock, count))
