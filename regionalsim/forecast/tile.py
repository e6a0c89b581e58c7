"""Compute all the arrays of one issue, a tile at a time.

A tile is a row of cells. A model's results up to the checkpoint go through a `ResultCache`, which may
return them from an earlier run. The same code follows in either case, so the results are the same.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.days import YEAR
from regionalsim.core.simulator import Maps
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.forecast.cases import Arrays, Case, CaseResults
from regionalsim.forecast.members import Climate, TileWeather
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.outlook_variables import outlook_variables
from regionalsim.forecast.scenarios import comparison_maps, series_comparisons
from regionalsim.models.base import ClimateRun, Distribution, DistributionInputs, Model, ModelRun

# Returns a result, given its name in `IssueJob.dependencies` and the function that computes it.
ResultCache = Callable[[str, Callable[[], Arrays]], Arrays]
_UNSETTLED = "unsettled days"


class TileProducts(NamedTuple):
    """The results of one model, or of its species' distribution, with a row for each modelled cell."""

    model: str
    cells: Flags  # those of the tile that are in the model's region
    values: Arrays  # by variable: a map, or a curve that ends on the last published day
    recent: Arrays  # the recorded series, from the checkpoint to the issue date
    warm_up_days: Floats | None  # how many of the real days depend on the arbitrary start
    all_years: Arrays  # the series that the topic is mapped from, on every real day

    def fill_tile(self, values: Floats) -> Floats:
        """Return a value for each cell of the tile, which is missing outside the region."""
        everywhere = np.full(len(self.cells), np.nan, "f4")
        everywhere[self.cells] = values
        return everywhere

    def maps(self) -> Arrays:
        """Return the variables that are maps, each with a value for every cell of the tile."""
        return {name: self.fill_tile(values) for name, values in self.values.items() if values.ndim == 1}


def region_map_name(model: type[Model] | Model) -> str:
    """Return the name, among a job's maps, of the mask of the model's region."""
    return f"region {model.species.territory.name}"


def climate_result_name(model: Model) -> str:
    """Return the name under which the model's climate maps are cached."""
    return f"climate of {model.name}"


def distribution_result_name(model: Model) -> str:
    """Return the name under which the distribution maps of the model's species are cached."""
    return f"distribution of {model.name}"


def compute_uncached(_name: str, compute: Callable[[], Arrays]) -> Arrays:
    """Return `compute()`. This is the `ResultCache` that keeps nothing."""
    return compute()


def parameter_maps(case: Case, maps: Arrays) -> Arrays:
    """Return the maps that give the case's parameters by cell, under the parameters' keys."""
    return {key: maps[name] for key in case.model.by_cell if (name := f"{case.name}: {key}") in maps}


def _labelled_by_cell(maps: Arrays) -> Maps:
    return {name: xr.DataArray(values, dims="cell") for name, values in maps.items()}


@dataclass
class TileRun:
    """The run of an `IssueJob` on one tile. Its first four fields are the job's."""

    timeline: Timeline
    cases: Sequence[Case]
    distributions: Sequence[tuple[Distribution, Case]]
    reference_models: Sequence[str]
    weather: TileWeather
    maps: Arrays
    cached: ResultCache
    variables: dict[str, Variable] = field(default_factory=dict)  # filled by a run on the empty tile
    # By model: its cells, and its compared series from the first day.
    _histories: dict[str, tuple[Flags, Arrays]] = field(default_factory=dict)

    def products(self) -> Iterator[TileProducts]:
        """Yield the products of each model that has cells in the tile."""
        for case in self.cases:
            if not case.scenario and (cells := self._region_cells(case)) is not None:
                yield self._model_products(case, cells)
        for distribution, case in self.distributions:
            if (cells := self._region_cells(case)) is not None:
                compute = partial(self._distribution_maps, distribution, case, cells)
                values = self.cached(distribution_result_name(case.model), compute)
                yield TileProducts(case.name, cells, values, {}, None, {})

    def _region_cells(self, case: Case) -> Flags | None:
        """Return which cells are in the case's region, or None if the tile has cells and none is."""
        cells = self.maps[region_map_name(case.model)].astype(bool)
        return cells if cells.any() or not cells.size else None

    def _by_name(self, model: Model, found: Iterable[tuple[Variable, Floats]]) -> Arrays:
        """Return the arrays by variable name. On the empty tile, also add each to `variables`."""
        values = {}
        for variable, array in found:
            values[variable.name] = np.asarray(array, "f4")
            if not len(array):  # the empty tile
                self.variables[variable.name] = replace(variable, model=model.name)
        return values

    def _unlabelled(self, model: Model, arrays: Iterable[xr.DataArray]) -> Arrays:
        """Return the plain values of labelled arrays, by variable name."""
        return self._by_name(model, ((Variable.from_labelled(one), one.values) for one in arrays))

    def _compared_history(self, models: Iterable[str], cells: Flags) -> Arrays:
        """Return the compared series of those of the models that ran here, on those cells."""
        histories = {}
        for model_cells, series in (self._histories[name] for name in models if name in self._histories):
            for name, values in series.items():
                if not np.array_equal(model_cells, cells):  # a model of another species
                    everywhere = np.full((len(cells), values.shape[1]), np.nan, "f4")
                    everywhere[model_cells] = values
                    values = everywhere[cells]
                histories[name] = values
        return histories

    def _series_to_checkpoint(self, models: Iterable[str], cells: Flags) -> Maps:
        """Return those models' compared series up to the checkpoint, as (cell, time) DataArrays."""
        days = self.timeline.history[: self.timeline.checkpoint_day]
        return {
            name: xr.DataArray(values[:, : len(days)], {"time": days}, ("cell", "time"))
            for name, values in self._compared_history(models, cells).items()
        }

    def _run(self, case: Case, cells: Flags) -> tuple[ModelRun, CaseResults]:
        """Run a case on its cells. Return what the model's own methods read, and the plain series.

        A baseline's compared series are also kept in `_histories`, for the models that run after it.
        """
        timeline, model = self.timeline, case.model
        maps = {key: values[cells] for key, values in parameter_maps(case, self.maps).items()}
        site = case.site_values({"lat": self.maps["lat"][cells], **maps}, int(cells.sum()))
        checkpoint = self.cached(case.name, partial(case.run_to_checkpoint, self.weather, cells, site))
        results = case.run_from_checkpoint(checkpoint, self.weather, cells, site)
        if not case.scenario:
            full_series = {
                name: np.hstack([checkpoint[name], results.recent[name]]) for name in model.compared_series()
            }
            self._histories[model.name] = cells, full_series
        daily = {
            "tas": self.weather.last_year.select_cells(cells).in_climate(case.climate).tas,
            **results.last_year,
        }
        last_year = xr.Dataset({name: (("cell", "time"), values) for name, values in daily.items()})
        history = (
            {} if case.scenario else self._compared_history((model.name, *model.needs, *model.uses), cells)
        )
        return ModelRun(last_year, history, _labelled_by_cell(maps), timeline), results

    def _climate_maps(self, case: Case, cells: Flags, maps: Maps) -> Arrays:
        """Return the model's climate maps, and each cell's number of unsettled days."""
        weather = self.weather.dataset_to_checkpoint(cells, case.climate)
        run = ClimateRun(weather, self._series_to_checkpoint([case.name], cells), maps)
        unsettled = case.model.unsettled_days(run)
        return {
            _UNSETTLED: np.zeros(weather.sizes["cell"], "f4") if unsettled is None else unsettled.values,
            **self._unlabelled(case.model, case.model.climate_maps(run)),
        }

    def _series_and_outlook(
        self, model: Model, run: ModelRun, results: CaseResults, unsettled: Floats
    ) -> Arrays:
        """Return each of the model's series with its median ahead, and its indicator's full outlook."""
        timeline, indicator = self.timeline, model.indicator()
        values: Arrays = {}
        for variable in model.series:
            members = results.members[variable.name] if results.members else None
            if indicator and indicator.series == variable:
                outlook = Outlook(timeline, indicator, model.warm_up_years)
                statistics = outlook.statistics(run.history[variable.name], members, unsettled)
                values |= self._by_name(model, outlook_variables(indicator, timeline, statistics))
            else:
                outlook = Outlook(timeline, None, model.warm_up_years)
                series = outlook.statistics(results.last_year[variable.name], members)["series"]
                values |= self._by_name(model, [(variable, series)])
        return values

    def _scenario_maps(
        self, case: Case, cells: Flags, baseline: CaseResults, outcomes: list[xr.DataArray]
    ) -> Iterator[xr.DataArray]:
        """Run a scenario, and yield the maps that compare each outcome and series with the baseline's."""
        run, scenario_results = self._run(case, cells)
        for before, after in zip(outcomes, case.model.outcomes(run), strict=True):
            outcome = replace(Variable.from_labelled(before), breaks=(), subject="")
            yield from comparison_maps(case.scenario, outcome, "year", before, after)
        yield from series_comparisons(case.scenario, case.model, baseline, scenario_results)

    def _model_products(self, case: Case, cells: Flags) -> TileProducts:
        """Run a model under the baseline and its scenarios, and return all that it publishes."""
        model = case.model
        run, results = self._run(case, cells)
        climate = dict(
            self.cached(climate_result_name(model), partial(self._climate_maps, case, cells, run.maps))
        )
        unsettled_days, outcomes = climate.pop(_UNSETTLED), model.outcomes(run)
        values = self._series_and_outlook(model, run, results, unsettled_days) | climate
        values |= self._unlabelled(model, [*model.summaries(run), *outcomes])
        for scenario in (one for one in self.cases if one.scenario and one.model.name == model.name):
            values |= self._unlabelled(model, self._scenario_maps(scenario, cells, results, outcomes))
        measured_warm_up = np.maximum(unsettled_days, results.empty_start_days)
        warm_up = np.maximum(measured_warm_up, model.warm_up_years * YEAR) - self.timeline.spin_up_days
        recent = {variable.name: results.recent[variable.name] for variable in model.recorded_series()}
        mapped = [indicator.series.name] if (indicator := model.indicator()) else []
        all_years = {name: run.history[name][:, self.timeline.spin_up_days :] for name in mapped}
        return TileProducts(model.name, cells, values, recent, np.maximum(warm_up, 0), all_years)

    def _distribution_maps(self, distribution: Distribution, case: Case, cells: Flags) -> Arrays:
        """Return the maps of where the species lives, by variable name."""
        timeline, share = self.timeline, distribution.district_share
        observed = self.weather.dataset_to_checkpoint(cells, Climate()).sel(
            time=slice(timeline.first_day, None)
        )
        maps = {"region": cells[cells]}
        if share and share.name in self.maps:
            maps[share.name] = self.maps[share.name][cells]
        inputs = DistributionInputs(
            observed,
            self.weather.dataset_to_checkpoint(cells, case.climate),
            _labelled_by_cell(maps),
            self._series_to_checkpoint(self.reference_models, cells),
            timeline.observed_days,
        )
        return self._unlabelled(case.model, distribution.maps(inputs))
