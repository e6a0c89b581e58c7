"""Describe the baseline and its scenarios, and compare a scenario's results with the baseline's."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import xarray as xr

from regionalsim.core.simulator import Maps
from regionalsim.core.variables import Variable
from regionalsim.core.words import text
from regionalsim.forecast.cases import CaseResults
from regionalsim.forecast.members import Climate
from regionalsim.models.base import Model
from regionalsim.models.planning import percent_reduction
from regionalsim.models.registry import Parameters

# The issue date, the mean of the 365 days up to it, and the mean of the outlook's days and members.
Span = Literal["now", "year", "ahead"]
SIDES = ("without", "with")
SPANS = {
    "now": text("scenario.span.now"),
    "year": text("scenario.span.year"),
    "ahead": text("scenario.span.ahead"),
}
CHANGE_BREAKS = (-75, -50, -25, -5, 5, 33, 100, 300)  # per cent; a halving is as far out as a doubling


@dataclass(frozen=True)
class Scenario:
    """The parameters, climate and parameter maps of the baseline or of a named scenario."""

    parameters: Parameters
    climate: Climate = Climate()
    maps: Maps = field(default_factory=dict)  # parameters that differ by cell

    def maps_for(self, model_type: type[Model]) -> Maps:
        """Return those of the parameter maps that the model reads."""
        return {key: values for key, values in self.maps.items() if key in model_type.by_cell}


def runs_differently(model_type: type[Model], one: Scenario, other: Scenario) -> bool:
    """Return whether the model's parameters, maps or climate differ between two scenarios."""
    maps, other_maps = one.maps_for(model_type), other.maps_for(model_type)
    same_maps = maps.keys() == other_maps.keys() and all(maps[key].equals(other_maps[key]) for key in maps)
    same_parameters = model_type.configured(one.parameters) == model_type.configured(other.parameters)
    return not (same_maps and same_parameters and one.climate == other.climate)


def compared_name(result: str, span: Span, side: str, scenario: str) -> str:
    """Return the name of the map of a result with a scenario, or without it."""
    return f"{result}_{span}_{side}_{scenario}"


def change_name(result: str, span: Span, scenario: str, kind: str = "change") -> str:
    """Return the name of the map of the percentage by which a scenario changes a result."""
    return f"{result}_{kind}{'_ahead' if span == 'ahead' else ''}_by_{scenario}"


def _sides(scenario: str, result: Variable, span: Span, *sides: xr.DataArray) -> Iterator[xr.DataArray]:
    """Yield a result without the scenario and with it, each only in the cells that have both."""
    both = sides[0].notnull() & sides[1].notnull()
    for side, values in zip(SIDES, sides, strict=True):
        name = compared_name(result.name, span, side, scenario)
        yield replace(result, name=name, legend="table", series=result.name).label(values.where(both))


def comparison_maps(
    scenario: str, result: Variable, span: Span, before: xr.DataArray, after: xr.DataArray
) -> Iterator[xr.DataArray]:
    """Yield the labelled maps of a result without a scenario and with it, and of its change in per cent."""
    yield from _sides(scenario, result, span, before, after)
    change = Variable(
        change_name(result.name, span, scenario),
        text("scenario.change", result=result.title, scenario=scenario, span=SPANS[span]),
        text("scenario.change_unit"),
        cf_units="percent",
        legend="change",
        breaks=CHANGE_BREAKS,
        group=text("scenario.group", scenario=scenario),
    )
    reduction = percent_reduction(before, after)
    yield change.label(0 - reduction)
    yield replace(
        change,
        name=change_name(result.name, span, scenario, "reduced"),
        title=text("scenario.reduced", result=result.title, scenario=scenario, span=SPANS[span]),
        unit=text("scenario.unit"),
        legend="reduction",
        breaks=(-50, -5, 5, 25, 50, 75),
    ).label(reduction)


def series_comparisons(scenario: str, model: Model, *runs: CaseResults) -> Iterator[xr.DataArray]:
    """Yield the maps that compare each of a model's series in two runs: the baseline's and a scenario's."""
    indicator = model.indicator()
    for series in model.series:
        is_classed = indicator is not None and indicator.series == series
        days = indicator.mean_days if indicator and is_classed else 1
        result = replace(series, breaks=())
        if indicator and is_classed:
            result = replace(series, breaks=indicator.thresholds, subject=indicator.topic.prefix)
        past = [xr.DataArray(run.last_year[series.name], dims=("cell", "day")) for run in runs]
        yield from _sides(
            scenario, result, "now", *(one[:, -days:].mean("day", skipna=False) for one in past)
        )
        yield from comparison_maps(scenario, result, "year", *(one.mean("day", skipna=False) for one in past))
        members = [run.members[series.name] for run in runs if run.members]
        if members:
            means = (xr.DataArray(one.mean(axis=(1, 2)), dims="cell") for one in members)
            yield from comparison_maps(scenario, result, "ahead", *means)
