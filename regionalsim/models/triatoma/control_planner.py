"""The planner of `plan vector`, which presents the search's results as text and as maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.simulator import Maps
from regionalsim.core.variables import PERCENT, Variable, grouped_variable
from regionalsim.core.words import Text, Words, capitalised, text
from regionalsim.models.good_dates import good_dates, runs_of
from regionalsim.models.plan_layout import (
    REDUCTION_LEGEND,
    PlanSection,
    date_columns,
    dates_in_words,
    day_in_words,
    month_at,
    option_at,
    reduction_in_words,
)
from regionalsim.models.planning import MONTHLY, Planner, percent_reduction, reduction_by_date
from regionalsim.models.triatoma.control import ControlCycle, VectorPlanning, candidate_cycles, plan_vector
from regionalsim.models.triatoma.parameters import Habitat, House, Triatoma
from regionalsim.models.triatoma.species import IN_HOUSES

STANDARD_MILLIGRAMS = 50  # of beta-cypermethrin, on each square metre
CHEAPEST = text("vector.map.cycle")


def _dose_text(dose: float) -> Text:
    """Return the name of a multiple of the standard dose."""
    named = {1.0: text("vector.dose.standard"), 2.0: text("vector.dose.double")}
    return named.get(dose, text("vector.dose.multiple", dose=dose))


def _cycle_in_words(cycle: ControlCycle, planning: VectorPlanning, words: Words) -> str:
    """Return a phrase that describes a cycle's paint and sprays."""
    parts = []
    if cycle.paint_every_years:
        date = day_in_words(planning.paint_date, words)
        parts.append(words("vector.cycle.paint", count=cycle.paint_every_years, date=date))
    dates = [day_in_words(date, words) for date in cycle.spray_dates]
    dose = _dose_text(cycle.dose)
    if dates and cycle.spray_last_years:
        parts.append(words("vector.cycle.late_sprays", count=cycle.spray_last_years, dates=dates, dose=dose))
    elif dates:
        parts.append(words("vector.cycle.sprays", dates=dates, dose=dose))
    return "; ".join(parts) or words("vector.cycle.nothing")


def _spray_reductions(plans: xr.Dataset) -> xr.DataArray:
    """Return the reduction (%) of the mean abundance by one yearly spray, with `date` as the last axis."""
    return reduction_by_date(plans, "mean_uncontrolled", "mean_after_").transpose(..., "date")


def _spray_section(planning: VectorPlanning, plans: xr.Dataset, words: Words) -> PlanSection:
    """Return a table of one site's mean abundance under each spray date, and which dates to choose."""
    reductions = _spray_reductions(plans).values
    good = good_dates(reductions)
    table = [
        [words("vector.column.mean"), words("plan.column.reduction"), words("vector.column.date")],
        [words.number(plans["mean_uncontrolled"].item()), "", words("vector.no_spray")],
    ]
    for date, reduction, is_good in zip(planning.spray_dates, reductions, good, strict=True):
        day = day_in_words(date, words)
        marked = words("vector.good_date", date=day) if is_good and not good.all() else day
        table.append(
            [words.number(plans[f"mean_after_{date}"].item()), reduction_in_words(reduction, words), marked]
        )
    if not good.any():
        verdict = words("vector.hardly_works", cut=words.percent(reductions.max()))
    elif good.all() and len(good) < len(MONTHLY):
        verdict = words("vector.few_dates")
    elif good.all():
        verdict = words("vector.any_date")
    else:
        verdict = words("vector.good_dates", dates=dates_in_words(planning.spray_dates, good, words))
    heading = words("vector.heading", dose=_dose_text(min(planning.spray_doses)), years=plans.attrs["years"])
    return PlanSection(heading, table, [verdict])


def _chosen_cycle(planning: VectorPlanning, plans: xr.Dataset) -> ControlCycle:
    return candidate_cycles(planning, plans.attrs["years"])[int(plans["cycle"])]


def _cycle_section(planning: VectorPlanning, plans: xr.Dataset, words: Words) -> PlanSection:
    """Return one site's chosen cycle, with its peak and its cost."""
    cycle = _chosen_cycle(planning, plans)
    if planning.target_peak:
        target = words("vector.target.absolute", peak=planning.target_peak)
    else:
        target = words("amount.the_share", share=words.percent(100 * planning.target_peak_share))
    result = words(
        "vector.cycle.result",
        peak=plans["peak"].item(),
        untreated=plans["peak_uncontrolled"].item(),
        cost=words.number(cycle.cost(planning), 4),
    )
    sentences = [f"{capitalised(_cycle_in_words(cycle, planning, words))}.", result]
    if plans["meets_target"]:
        return PlanSection(words("vector.target.met", target=target), [], sentences)
    if max(planning.spray_doses) < 2:
        sentences.append(words("vector.try_double"))
    return PlanSection(words("vector.target.missed", target=target), [], sentences)


def _window_ends(reductions: Floats) -> Floats:
    """Return the positions of the first and last good dates in the run that holds the best, or NaNs."""
    runs = runs_of(good_dates(reductions))
    run = next((run for run in runs if reductions.argmax() in run), [np.nan])
    return np.array([run[0], run[-1]], "f8")


def _spray_maps(planning: VectorPlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
    """Yield the maps of one yearly spray: its reduction, its window of good months, and its best month."""
    reductions, dose = _spray_reductions(plans), _dose_text(min(planning.spray_doses))
    described = partial(Variable, group=text("vector.map.one_spray"))
    cut = described("spray_reduction", text("vector.map.spray_reduction", dose=dose), **REDUCTION_LEGEND)
    yield cut.label(percent_reduction(plans["mean_uncontrolled"], plans["mean_sprayed"]))
    ends = np.apply_along_axis(_window_ends, -1, reductions.values)
    first, last = (plans["spray_date"].copy(data=ends[..., side]) for side in (0, 1))
    for name, title, positions in (
        ("spray_window_first", text("vector.map.window_first"), first),
        ("spray_window_last", text("vector.map.window_last"), last),
        ("spray_month", text("vector.map.spray_month"), plans["spray_date"].where(first.notnull())),
    ):
        variable = described(name, title, unit=text("vector.map.blank_month"), legend="month")
        yield variable.label(month_at(positions, planning.spray_dates))


def _amount_variable(name: str, title: Text, unit: Text, breaks: Sequence[float]) -> Variable:
    """Return the variable of a map of a quantity under the chosen cycle."""
    return grouped_variable(
        CHEAPEST, f"cycle_{name}", title, unit=unit, legend="amount", breaks=tuple(breaks)
    )


def _whole_number_variable(name: str, title: Text, unit: Text, options: Sequence[float]) -> Variable:
    """Return the variable of a map of the chosen cycle, with a class for each of `options`."""
    breaks = tuple(sorted(set(options) - {0})) or (1,)
    return grouped_variable(CHEAPEST, f"cycle_{name}", title, unit=unit, legend="whole", breaks=breaks)


def _cycle_maps(planning: VectorPlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
    """Yield the labelled maps of the chosen cycle: its cost, its effect and its treatments."""
    options, best = candidate_cycles(planning, plans.attrs["years"]), plans["cycle"]
    cost = _amount_variable(
        "cost", text("vector.map.cost"), text("vector.map.cost.unit"), (0.01, 0.02, 0.1, 0.2, 0.4)
    )
    yield cost.label(option_at(best, [cycle.cost(planning) for cycle in options]))
    met = _whole_number_variable(
        "meets_target", text("vector.map.meets_target"), text("vector.map.meets_target.unit"), [1]
    )
    yield met.label(plans["meets_target"])
    peak = _amount_variable(
        "peak_untreated", text("vector.map.peak"), text("vector.map.peak.unit"), (10, 50, 200, 400)
    )
    yield peak.label(plans["peak_uncontrolled"])
    left = _amount_variable("peak_left", text("vector.map.peak_left"), PERCENT, (2, 5, 10, 25))
    yield left.label(100 - percent_reduction(plans["peak_uncontrolled"], plans["peak"]))
    for name, field, title, unit in (
        ("paint_years", "paint_every_years", text("vector.map.paint"), text("vector.map.paint.unit")),
        ("spray_dose", "dose", text("vector.map.dose"), text("vector.map.dose.unit")),
        ("spray_last_years", "spray_last_years", text("vector.map.late"), text("vector.map.late.unit")),
    ):
        values = [getattr(cycle, field) for cycle in options]
        yield _whole_number_variable(name, title, unit, values).label(option_at(best, values))
    for spray in range(1, planning.most_sprays + 1):
        dates = [
            cycle.spray_dates[spray - 1] if len(cycle.spray_dates) >= spray else None for cycle in options
        ]
        title = text("vector.map.cycle_month", spray=spray)
        month = grouped_variable(CHEAPEST, f"cycle_spray_month{spray}", title, legend="month")
        yield month.label(month_at(best, dates))


@dataclass(frozen=True)
class VectorPlanner(Planner[VectorPlanning]):
    """The planner of sprays and paint against the vinchucas in a house or a coop."""

    triatoma: Triatoma
    habitat: Habitat

    title = text("vector.title")
    read_with_presence = "cycle_cost"
    maps_of_good_dates = ("spray_window_first", "spray_window_last", "spray_month")

    @property
    def name(self) -> str:
        return "vector-house" if isinstance(self.habitat, House) else "vector-coop"

    @property
    def advises(self) -> str | None:
        return IN_HOUSES.prefix if isinstance(self.habitat, House) else None

    def search(self, planning: VectorPlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        return plan_vector(self.triatoma, self.habitat, planning, weather, maps)

    def search_monthly(self, planning: VectorPlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        monthly = planning.model_copy(update={"spray_dates": MONTHLY})
        return plan_vector(self.triatoma, self.habitat, monthly, weather, maps, with_cycle=False)

    def single_treatments(self, plans: xr.Dataset) -> xr.DataArray:
        return _spray_reductions(plans).expand_dims(case=["sprayed"])

    def treatment(self, planning: VectorPlanning) -> Text:
        dose = min(planning.spray_doses)
        return text("vector.dose.explained", dose=_dose_text(dose), milligrams=STANDARD_MILLIGRAMS * dose)

    def cautions(self, planning: VectorPlanning, plans: xr.Dataset) -> list[Text]:
        target = [] if planning.target_peak else [text("vector.caution.relative_target")]
        return [text("vector.caution.doses"), *target]

    def sections(self, planning: VectorPlanning, plans: xr.Dataset, words: Words) -> list[PlanSection]:
        cycle = _cycle_section(planning, plans, words)
        cycle.sentences.append(words("vector.resistance"))
        return [_spray_section(planning, plans, words), cycle]

    def records(self, planning: VectorPlanning, plans: xr.Dataset) -> list[dict[str, Any]]:
        """Return a row for no treatment, one for each date of a single spray, and one for the cycle."""
        reductions, cycle = _spray_reductions(plans).values, _chosen_cycle(planning, plans)
        untreated = {
            "plan": "untreated",
            "mean": round(plans["mean_uncontrolled"].item(), 1),
            "peak": round(plans["peak_uncontrolled"].item(), 1),
        }
        sprays = [
            {
                "plan": "one spray a year",
                **date_columns("spray1_", date),
                "dose": float(min(planning.spray_doses)),
                "mean": round(plans[f"mean_after_{date}"].item(), 1),
                "reduction": round(float(reduction), 1),
                "good_date": int(is_good),
            }
            for date, reduction, is_good in zip(
                planning.spray_dates, reductions, good_dates(reductions), strict=True
            )
        ]
        cheapest: dict[str, Any] = {
            "plan": "cycle",
            "dose": float(cycle.dose),
            "spray_last_years": cycle.spray_last_years,
            "paint_every_years": cycle.paint_every_years,
            "peak": round(plans["peak"].item(), 1),
            "meets_target": int(plans["meets_target"]),
            "cost": cycle.cost(planning),
        }
        for number, date in enumerate(cycle.spray_dates, 1):
            cheapest |= date_columns(f"spray{number}_", date)
        if cycle.paint_every_years:
            cheapest |= date_columns("paint_", planning.paint_date)
        return [untreated, *sprays, cheapest]

    def maps(self, planning: VectorPlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield the maps of one yearly spray, and then those of the chosen cycle."""
        yield from _spray_maps(planning, plans)
        yield from _cycle_maps(planning, plans)
