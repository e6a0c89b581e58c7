"""Describe the baseline and its scenarios, and compute how much a scenario reduces each result."""

from dataclasses import dataclass, field

import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.simulator import Maps
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text, text
from regionalsim.forecast.members import Climate
from regionalsim.models.base import Model
from regionalsim.models.planning import percent_reduction
from regionalsim.models.registry import Parameters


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


def _reduction(
    name: str, title: Text, scenario: str, before: xr.DataArray, after: xr.DataArray
) -> xr.DataArray:
    """Return the labelled map of the reduction (%) from `before` to `after`."""
    return Variable(
        f"{name}_by_{scenario}",
        title,
        text("scenario.unit"),
        cf_units="percent",
        legend="reduction",
        breaks=(-50, -5, 5, 25, 50, 75),
        group=text("scenario.group", scenario=scenario),
    ).label(percent_reduction(before, after))


def outcome_reduction(scenario: str, before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """Return the labelled map of the percentage by which a scenario reduces an outcome."""
    title = text("scenario.reduced_outcome", outcome=Variable.from_labelled(before).title, scenario=scenario)
    return _reduction(f"{before.name}_reduced", title, scenario, before, after)


def series_reduction(scenario: str, variable: Variable, before: Floats, after: Floats) -> xr.DataArray:
    """Return the labelled map of the percentage by which a scenario reduces a series' mean.

    The series is either the last year's, as (cell, day), or the outlook's, as (cell, member, day ahead).
    """
    if before.ndim == 3:
        name = f"{variable.name}_reduced_ahead"
        title = text("scenario.reduced_ahead", series=variable.title, scenario=scenario)
    else:
        name = f"{variable.name}_reduced"
        title = text("scenario.reduced", series=variable.title, scenario=scenario)
    means = (xr.DataArray(run.mean(axis=tuple(range(1, run.ndim))), dims="cell") for run in (before, after))
    return _reduction(name, title, scenario, *means)
