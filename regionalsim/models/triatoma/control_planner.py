"""The planner of `plan vector`, which presents the search's results as text and as maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import xarray as xr

from regionalsim.core.simulator import Maps
from regionalsim.core.variables import PERCENT, Variable, grouped_variable
from regionalsim.core.words import Text, Words, text
from regionalsim.models.plan_layout import REDUCTION_LEGEND, aligned_lines, day_in_words, month_at, option_at
from regionalsim.models.planning import MONTHLY, Planner, percent_reduction, reduction_by_month
from regionalsim.models.triatoma.control import ControlCycle, VectorPlanning, candidate_cycles, plan_vector
from regionalsim.models.triatoma.parameters import Habitat, House, Triatoma
from regionalsim.models.triatoma.species import IN_HOUSES

CHEAPEST = text("vector.map.cycle")


def _cycle_in_words(cycle: ControlCycle, planning: VectorPlanning, words: Words) -> str:
    """Return a phrase that describes a cycle's paint and sprays."""
    parts = []
    if cycle.paint_every_years:
        date = day_in_words(planning.paint_date, words)
        parts.append(words("vector.cycle.paint", count=cycle.paint_every_years, date=date))
    dates = [day_in_words(date, words) for date in cycle.spray_dates]
    if dates and cycle.spray_last_years:
        parts.append(
            words("vector.cycle.late_sprays", count=cycle.spray_last_years, dates=dates, dose=cycle.dose)
        )
    elif dates:
        parts.append(words("vector.cycle.sprays", dates=dates, dose=cycle.dose))
    return "; ".join(parts) or words("vector.cycle.nothing")


def _spray_lines(planning: VectorPlanning, plans: xr.Dataset, words: Words) -> Iterator[str]:
    """Yield the lines of a table of one site's mean abundance under each spray date."""
    yield words("vector.heading", years=plans.attrs["years"])
    untreated = plans["mean_uncontrolled"]
    rows = [
        [words("vector.column.mean"), words("plan.column.reduction"), words("vector.column.date")],
        [words.number(untreated.item()), "", words("vector.no_spray")],
    ]
    for position, date in enumerate(planning.spray_dates):
        mean, day = plans[f"mean_after_{date}"], day_in_words(date, words)
        if position == plans["spray_date"]:
            day = words("vector.best_date", date=day)
        rows.append(
            [words.number(mean.item()), words.percent(percent_reduction(untreated, mean).item()), day]
        )
    yield from aligned_lines(rows)


def _cycle_lines(planning: VectorPlanning, plans: xr.Dataset, words: Words) -> Iterator[str]:
    """Yield the lines that give one site's chosen cycle, its peak and its cost."""
    cycle = candidate_cycles(planning, plans.attrs["years"])[int(plans["cycle"])]
    if planning.target_peak:
        target = words("vector.target.absolute", peak=planning.target_peak)
    else:
        target = words("amount.the_share", share=words.percent(100 * planning.target_peak_share))
    if plans["meets_target"]:
        yield words("vector.target.met", target=target)
    else:
        yield words("vector.target.missed", target=target)
    yield "  " + _cycle_in_words(cycle, planning, words)
    yield "  " + words(
        "vector.cycle.result",
        peak=plans["peak"].item(),
        untreated=plans["peak_uncontrolled"].item(),
        cost=words.number(cycle.cost(planning), 4),
    )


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

    @property
    def name(self) -> str:
        return "vector-house" if isinstance(self.habitat, House) else "vector-coop"

    @property
    def advises(self) -> str | None:
        return IN_HOUSES.prefix if isinstance(self.habitat, House) else None

    def cautions(self, planning: VectorPlanning) -> list[Text]:
        return [] if planning.target_peak else [text("vector.caution.relative_target")]

    def search(self, planning: VectorPlanning, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        return plan_vector(self.triatoma, self.habitat, planning, weather, maps)

    def monthly_benefit(self, planning: VectorPlanning, weather: xr.Dataset, maps: Maps) -> xr.DataArray:
        monthly = planning.model_copy(update={"spray_dates": MONTHLY})
        plans = plan_vector(self.triatoma, self.habitat, monthly, weather, maps, with_cycle=False)
        return reduction_by_month(plans, "mean_uncontrolled", "mean_after_").expand_dims("case")

    def lines(self, planning: VectorPlanning, plans: xr.Dataset, words: Words) -> Iterator[str]:
        yield from _spray_lines(planning, plans, words)
        yield from _cycle_lines(planning, plans, words)

    def maps(self, planning: VectorPlanning, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield the maps of the best single spray, and then those of the chosen cycle."""
        group = text("vector.map.one_spray")
        month = Variable("spray_month", text("vector.map.spray_month"), legend="month", group=group)
        yield month.label(month_at(plans["spray_date"], planning.spray_dates))
        cut = Variable("spray_reduction", text("vector.map.spray_reduction"), group=group, **REDUCTION_LEGEND)
        yield cut.label(percent_reduction(plans["mean_uncontrolled"], plans["mean_sprayed"]))
        yield from _cycle_maps(planning, plans)
