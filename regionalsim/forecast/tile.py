"""Everything that one issue holds, worked out a tile at a time.

A tile is a row of cells. What a model gives up to the checkpoint goes through `recall`, which may
return it from an earlier run. The same code follows in either case, so the results are the same.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.forecast.cases import Arrays, Case, Results
from regionalsim.forecast.members import Climate, TileWeather
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.outlook_variables import outlook_variables
from regionalsim.forecast.scenarios import outcome_reduced, series_reduced
from regionalsim.models.base import ClimateRun, Distribution, Model, Run, Survey

# Takes a result's name in `IssueJob.dependencies`, and the function that works it out.
Recall = Callable[[str, Callable[[], Arrays]], Arrays]
_UNSETTLED = "unsettled days"


class TileProducts(NamedTuple):
    """What one model, or its species' distribution, gives in a tile. Arrays have a row for each cell."""

    model: str
    cells: Flags  # those of the tile that are in the model's region
    values: Arrays  # by variable: a map, or a curve that ends on the last published day
    recent: Arrays  # the recorded series, from the checkpoint to the issue date
    warm_up_days: Floats | None  # how many of the real days still show the made-up start

    def in_tile(self, values: Floats) -> Floats:
        """Return a value for each cell of the tile, which is missing outside the region."""
        everywhere = np.full(len(self.cells), np.nan, "f4")
        everywhere[self.cells] = values
        return everywhere

    def maps(self) -> Arrays:
        return {name: self.in_tile(values) for name, values in self.values.items() if values.ndim == 1}


def region_map(kind: type[Model] | Model) -> str:
    return f"region {kind.species.territory.name}"


def climate_name(model: Model) -> str:
    return f"climate of {model.name}"


def distribution_name(model: Model) -> str:
    return f"distribution of {model.name}"


def afresh(_name: str, compute: Callable[[], Arrays]) -> Arrays:
    return compute()


def parameter_maps(case: Case, maps: Arrays) -> Arrays:
    return {key: maps[name] for key in case.model.by_cell if (name := f"{case.name}: {key}") in maps}


def _labelled_by_cell(maps: Arrays) -> Maps:
    return {name: xr.DataArray(values, dims="cell") for name, values in maps.items()}


@dataclass
class TileRun:
    """The run of an `IssueJob`, whose fields these first four are, on one tile."""

    timeline: Timeline
    cases: Sequence[Case]
    distributions: Sequence[tuple[Distribution, Case]]
    reference_models: Sequence[str]
    weather: TileWeather
    maps: Arrays
    recall: Recall
    variables: dict[str, Variable] = field(default_factory=dict)  # of all that was not recalled
    # By model: its cells, and its `compared` series from the first day.
    _histories: dict[str, tuple[Flags, Arrays]] = field(default_factory=dict)

    def products(self) -> Iterator[TileProducts]:
        """Yield the products of each model that has cells in the tile."""
        for case in self.cases:
            if not case.scenario and (cells := self._cells_of(case)) is not None:
                yield self._of_model(case, cells)
        for distribution, case in self.distributions:
            if (cells := self._cells_of(case)) is not None:
                compute = partial(self._of_distribution, distribution, case, cells)
                values = self.recall(distribution_name(case.model), compute)
                yield TileProducts(case.name, cells, values, {}, None)

    def _cells_of(self, case: Case) -> Flags | None:
        cells = self.maps[region_map(case.model)].astype(bool)
        return cells if cells.any() or not cells.size else None

    def _noted(self, model: Model, found: Iterable[tuple[Variable, Floats]]) -> Arrays:
        values = {}
        for variable, array in found:
            values[variable.name] = np.asarray(array, "f4")
            if not len(array):  # the empty tile
                self.variables[variable.name] = replace(variable, model=model.name)
        return values

    def _unlabelled(self, model: Model, arrays: Iterable[xr.DataArray]) -> Arrays:
        return self._noted(model, ((Variable.from_labelled(one), one.values) for one in arrays))

    def _history_of(self, models: Iterable[str], cells: Flags) -> Arrays:
        """Return the `compared` series of those of the models that ran here, on those cells."""
        found = {}
        for own_cells, series in (self._histories[name] for name in models if name in self._histories):
            for name, values in series.items():
                if not np.array_equal(own_cells, cells):  # a model of another species
                    everywhere = np.full((len(cells), values.shape[1]), np.nan, "f4")
                    everywhere[own_cells] = values
                    values = everywhere[cells]
                found[name] = values
        return found

    def _to_checkpoint(self, models: Iterable[str], cells: Flags) -> Maps:
        days = self.timeline.history[: self.timeline.checkpoint_day]
        return {
            name: xr.DataArray(values[:, : len(days)], {"time": days}, ("cell", "time"))
            for name, values in self._history_of(models, cells).items()
        }

    def _run(self, case: Case, cells: Flags) -> tuple[Run, Results]:
        timeline, model = self.timeline, case.model
        maps = {key: values[cells] for key, values in parameter_maps(case, self.maps).items()}
        site = case.site_values({"lat": self.maps["lat"][cells], **maps}, int(cells.sum()))
        checkpoint = self.recall(case.name, partial(case.run_to_checkpoint, self.weather, cells, site))
        results = case.run_on(checkpoint, self.weather, cells, site)
        if not case.scenario:
            whole = {name: np.hstack([checkpoint[name], results.recent[name]]) for name in model.compared()}
            self._histories[model.name] = cells, whole
        daily = {
            "tas": self.weather.last_year.of_cells(cells).in_climate(case.climate).tas,
            **results.last_year,
        }
        last_year = xr.Dataset({name: (("cell", "time"), values) for name, values in daily.items()})
        history = {} if case.scenario else self._history_of((model.name, *model.needs, *model.uses), cells)
        return Run(last_year, history, _labelled_by_cell(maps), timeline), results

    def _of_climate(self, case: Case, cells: Flags, maps: Maps) -> Arrays:
        weather = self.weather.dataset_to_checkpoint(cells, case.climate)
        run = ClimateRun(weather, self._to_checkpoint([case.name], cells), maps)
        unsettled = case.model.unsettled_days(run)
        return {
            _UNSETTLED: np.zeros(weather.sizes["cell"], "f4") if unsettled is None else unsettled.values,
            **self._unlabelled(case.model, case.model.climate_maps(run)),
        }

    def _series_and_outlook(self, model: Model, run: Run, results: Results, unsettled: Floats) -> Arrays:
        timeline, indicator = self.timeline, model.indicator()
        values: Arrays = {}
        for variable in model.series:
            members = results.members[variable.name] if results.members else None
            if indicator and indicator.series == variable:
                outlook = Outlook(timeline, indicator, model.warm_up_years)
                statistics = outlook.statistics(run.history[variable.name], members, unsettled)
                values |= self._noted(model, outlook_variables(indicator, timeline, statistics))
            else:
                outlook = Outlook(timeline, None, model.warm_up_years)
                series = outlook.statistics(results.last_year[variable.name], members)["series"]
                values |= self._noted(model, [(variable, series)])
        return values

    def _of_scenario(
        self, case: Case, cells: Flags, baseline: Results, outcomes: list[xr.DataArray]
    ) -> Iterator[xr.DataArray]:
        run, changed = self._run(case, cells)
        for before, after in zip(outcomes, case.model.outcomes(run), strict=True):
            yield outcome_reduced(case.scenario, before, after)
        for variable in case.model.series:
            for was, now in ((baseline.last_year, changed.last_year), (baseline.members, changed.members)):
                if was and now:
                    yield series_reduced(case.scenario, variable, was[variable.name], now[variable.name])

    def _of_model(self, case: Case, cells: Flags) -> TileProducts:
        model, (run, results) = case.model, self._run(case, cells)
        climate = dict(self.recall(climate_name(model), partial(self._of_climate, case, cells, run.maps)))
        unsettled, outcomes = climate.pop(_UNSETTLED), model.outcomes(run)
        values = self._series_and_outlook(model, run, results, unsettled) | climate
        values |= self._unlabelled(model, [*model.summaries(run), *outcomes])
        for scenario in (one for one in self.cases if one.scenario and one.model.name == model.name):
            values |= self._unlabelled(model, self._of_scenario(scenario, cells, results, outcomes))
        warm_up = np.maximum(unsettled, model.warm_up_years * YEAR) - self.timeline.spin_up_days
        recent = {variable.name: results.recent[variable.name] for variable in model.recorded()}
        return TileProducts(model.name, cells, values, recent, np.maximum(warm_up, 0))

    def _of_distribution(self, distribution: Distribution, case: Case, cells: Flags) -> Arrays:
        timeline, share = self.timeline, distribution.district_share
        observed = self.weather.dataset_to_checkpoint(cells, Climate()).sel(
            time=slice(timeline.first_day, None)
        )
        maps = {"region": cells[cells]}
        if share and share.name in self.maps:
            maps[share.name] = self.maps[share.name][cells]
        survey = Survey(
            observed,
            self.weather.dataset_to_checkpoint(cells, case.climate),
            _labelled_by_cell(maps),
            self._to_checkpoint(self.reference_models, cells),
            timeline.observed_days,
        )
        return self._unlabelled(case.model, distribution.maps(survey))
