"""Decide which models an issue runs, which variables it publishes, and what each result depends on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.core.fingerprints import fingerprint
from regionalsim.core.simulator import Maps
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.forecast.cases import Arrays, Case
from regionalsim.forecast.members import TileWeather, history_weather
from regionalsim.forecast.scenarios import Scenario, runs_differently
from regionalsim.forecast.tile import (
    ResultCache,
    TileRun,
    climate_result_name,
    compute_uncached,
    distribution_result_name,
    parameter_maps,
    region_map_name,
)
from regionalsim.models.base import Configured, Distribution, DistributionInputs, Model
from regionalsim.models.registry import Parameters, models_named


def tagged_with_model(model_type: type[Model], arrays: Iterable[xr.DataArray]) -> list[xr.DataArray]:
    """Return the labelled arrays with the model's name added to their attributes."""
    return [replace(Variable.from_labelled(one), model=model_type.name).label(one) for one in arrays]


def species_distributions(models: Sequence[type[Model]]) -> dict[type[Distribution], type[Model]]:
    """Return the distribution class of each species among `models`, with the first of its models."""
    found: dict[type[Distribution], type[Model]] = {}
    for model_type in models:
        if model_type.distribution:
            found.setdefault(model_type.distribution, model_type)
    return found


def distribution_inputs(
    observed: xr.Dataset, timeline: Timeline, baseline: Scenario, maps: Maps
) -> DistributionInputs:
    """Return the lazy inputs that give the same distribution maps as an issue of that date has."""
    history = baseline.climate.applied_to(history_weather(observed, timeline))
    years = slice(None, timeline.climate_end)
    return DistributionInputs(
        observed.sel(time=years), history.sel(time=years), maps, {}, timeline.observed_days
    )


class Dependencies(NamedTuple):
    """Hashes of what a result up to the checkpoint depends on, apart from the weather and the software."""

    parameters: str | None  # None if no hash covers them
    cells: str
    uses_rain: bool


def _all_parameters(configured: Configured) -> list[str]:
    """Return each of the object's sections of parameters as JSON."""
    return [getattr(configured, name).model_dump_json() for name in configured.sections()]


@dataclass(frozen=True)
class IssueJob:
    """The models that an issue runs, and their parameters. It holds no maps, so any task can carry it."""

    timeline: Timeline
    cases: tuple[Case, ...]  # each model's baseline, and then the scenarios that change that model
    distributions: tuple[tuple[Distribution, Case], ...]  # each with the first of its species' models
    reference_models: tuple[str, ...]  # those that run just as the reference case

    @classmethod
    def with_maps(
        cls,
        timeline: Timeline,
        *,
        regions: Maps,
        baseline: Scenario,
        scenarios: Mapping[str, Scenario] | None = None,
        models: Sequence[str] | None = None,
        district_shares: Maps | None = None,
    ) -> tuple[Self, dict[str, xr.DataArray]]:
        """Return the job of the models whose territory has a mask in `regions`, and the maps it reads.

        A model is left out if one that it needs is. It is run under a scenario only if that changes its
        results.
        """
        cases: list[Case] = []
        maps = {"lat": next(iter(regions.values()))["lat"], **(district_shares or {})}
        included_models: dict[str, type[Model]] = {}
        for model_type in models_named(models):
            if model_type.species.territory.name not in regions or not set(model_type.needs) <= set(
                included_models
            ):
                continue
            included_models[model_type.name] = model_type
            maps[region_map_name(model_type)] = regions[model_type.species.territory.name]
            changed_scenarios = {
                name: candidate
                for name, candidate in (scenarios or {}).items()
                if model_type.series and runs_differently(model_type, baseline, candidate)
            }
            for scenario, setting in {"": baseline, **changed_scenarios}.items():
                case = Case(model_type.configured(setting.parameters), setting.climate, timeline, scenario)
                cases.append(case)
                maps |= {
                    f"{case.name}: {key}": values for key, values in setting.maps_for(model_type).items()
                }
        by_name, reference = {case.name: case for case in cases}, Scenario(Parameters())
        species = tuple(
            (distribution.configured(baseline.parameters), by_name[model_type.name])
            for distribution, model_type in species_distributions(list(included_models.values())).items()
        )
        unchanged = (
            name
            for name, model_type in included_models.items()
            if not runs_differently(model_type, baseline, reference)
        )
        reference_models = () if timeline.spin_up_days else tuple(unchanged)
        return cls(timeline, tuple(cases), species, reference_models), maps

    @property
    def baselines(self) -> list[Case]:
        """The case of each model under the baseline."""
        return [case for case in self.cases if not case.scenario]

    def modelled(self, maps: Arrays) -> Flags:
        """Return which cells are in any model's region."""
        return np.asarray(np.any([maps[region_map_name(case.model)] for case in self.cases], axis=0))

    def dependencies(self, maps: Arrays) -> dict[str, Dependencies]:
        """Return what each result that may be cached depends on, by the result's name."""
        by_result = {}
        for case in self.cases:
            cells, parameters = fingerprint(maps[region_map_name(case.model)]), case.parameter_fingerprint()
            rasters = sorted(parameter_maps(case, maps).items())
            case_dependencies = by_result[case.name] = Dependencies(
                parameters and fingerprint(parameters, rasters), cells, case.simulator.uses_rain
            )
            if not case.scenario:
                all_parameters_hash = case_dependencies.parameters and fingerprint(
                    case_dependencies.parameters, _all_parameters(case.model)
                )
                by_result[climate_result_name(case.model)] = case_dependencies._replace(
                    parameters=all_parameters_hash
                )
        for distribution, case in self.distributions:
            share, run_dependencies = distribution.district_share, by_result[case.name]
            distribution_inputs = [
                _all_parameters(distribution),
                case.climate.model_dump_json(),
                share and maps.get(share.name),
            ]
            left_out = distribution.warnings(self.timeline.observed_days)
            by_result[distribution_result_name(case.model)] = Dependencies(
                run_dependencies.parameters and fingerprint(distribution_inputs, left_out),
                run_dependencies.cells,
                uses_rain=True,
            )
        return by_result

    def variables(self, map_names: Iterable[str]) -> dict[str, tuple[Variable, int | None]]:
        """Return each published variable, in order, with its number of days if it is a curve."""
        no_maps = {name: np.zeros(0) for name in map_names}
        run = self.on_tile(TileWeather(self.timeline, _NoCells(), [_NoCells()]), no_maps)
        shapes = {name: values.shape for one in run.products() for name, values in one.values.items()}
        days = {name: shape[1] if len(shape) > 1 else None for name, shape in shapes.items()}
        return {name: (run.variables[name], days[name]) for name in shapes}

    def on_tile(self, weather: TileWeather, maps: Arrays, cached: ResultCache = compute_uncached) -> TileRun:
        """Return the run on a row of cells, for each of which `maps` hold a value."""
        return TileRun(
            self.timeline, self.cases, self.distributions, self.reference_models, weather, maps, cached
        )


class _NoCells:
    """The weather of an empty tile. A run on it finds the variables and computes nothing."""

    def take(self, name: str, days: slice | Integers) -> Floats:
        """Return an array for those days that has no cells."""
        indices = np.arange(days.stop)[days] if isinstance(days, slice) else days
        return np.empty((0, *indices.shape), "f4")
