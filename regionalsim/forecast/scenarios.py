"""The baseline and its scenarios, and the share by which a scenario reduces each result."""

from dataclasses import dataclass, field

import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.engine import Maps
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text, text
from regionalsim.forecast.members import Climate
from regionalsim.models.base import Model
from regionalsim.models.planning import percent_cut
from regionalsim.models.registry import Parameters


@dataclass(frozen=True)
class Setting:
    """The baseline, or a named scenario."""

    parameters: Parameters
    climate: Climate = Climate()
    maps: Maps = field(default_factory=dict)  # parameters that differ by cell

    def maps_for(self, kind: type[Model]) -> Maps:
        return {key: values for key, values in self.maps.items() if key in kind.by_cell}


def differs(kind: type[Model], one: Setting, other: Setting) -> bool:
    """Whether the model would run differently."""
    maps, other_maps = one.maps_for(kind), other.maps_for(kind)
    same_maps = maps.keys() == other_maps.keys() and all(maps[key].equals(other_maps[key]) for key in maps)
    same_parameters = kind.configured(one.parameters) == kind.configured(other.parameters)
    return not (same_maps and same_parameters and one.climate == other.climate)


def _reduction(
    name: str, title: Text, scenario: str, before: xr.DataArray, after: xr.DataArray
) -> xr.DataArray:
    return Variable(
        f"{name}_by_{scenario}",
        title,
        text("scenario.unit"),
        cf_units="percent",
        legend="reduction",
        breaks=(-50, -5, 5, 25, 50, 75),
        group=text("scenario.group", scenario=scenario),
    ).label(percent_cut(before, after))


def outcome_reduced(scenario: str, before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    title = text("scenario.reduced_outcome", outcome=Variable.from_labelled(before).title, scenario=scenario)
    return _reduction(f"{before.name}_reduced", title, scenario, before, after)


def series_reduced(scenario: str, variable: Variable, before: Floats, after: Floats) -> xr.DataArray:
    """Return the cut in the mean of the last year's (cell, day), or of (cell, member, day ahead)."""
    if before.ndim == 3:
        name = f"{variable.name}_reduced_ahead"
        title = text("scenario.reduced_ahead", series=variable.title, scenario=scenario)
    else:
        name = f"{variable.name}_reduced"
        title = text("scenario.reduced", series=variable.title, scenario=scenario)
    means = (xr.DataArray(run.mean(axis=tuple(range(1, run.ndim))), dims="cell") for run in (before, after))
    return _reduction(name, title, scenario, *means)
