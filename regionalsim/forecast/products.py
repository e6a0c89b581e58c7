"""Everything that one issue holds, as one lazy dataset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import xarray as xr

from regionalsim.core.engine import Maps, simulate
from regionalsim.core.resuming import simulate_resuming
from regionalsim.core.shelf import Shelf
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.forecast.members import history_weather, member_weather
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.outlook_variables import outlook_variables
from regionalsim.forecast.scenarios import Setting, differs, outcome_reduced, series_reduced
from regionalsim.models.base import Distribution, Model, Run, Survey
from regionalsim.models.registry import Parameters, models_named


def made_by(kind: type[Model], arrays: Iterable[xr.DataArray]) -> list[xr.DataArray]:
    return [replace(Variable.from_labelled(one), model=kind.name).label(one) for one in arrays]


def distributions(models: Sequence[type[Model]]) -> dict[type[Distribution], type[Model]]:
    """Each species' distribution, with the first of its models."""
    found: dict[type[Distribution], type[Model]] = {}
    for kind in models:
        if kind.distribution:
            found.setdefault(kind.distribution, kind)
    return found


def survey_of(
    observed: xr.Dataset,
    timeline: Timeline,
    baseline: Setting,
    maps: Maps,
    reference_series: Maps | None = None,
) -> Survey:
    observed = observed.sel(time=slice(None, timeline.issue_date))
    history = baseline.climate.applied_to(history_weather(observed, timeline))
    return Survey(observed, history, maps, reference_series or {})


@dataclass(frozen=True)
class _Runner:
    timeline: Timeline
    history: xr.Dataset
    members: xr.Dataset | None
    shelf: Shelf | None
    finished: dict[str, Maps] = field(default_factory=dict)  # each model's series in the baseline

    def _run(
        self, kind: type[Model], setting: Setting, region: xr.DataArray
    ) -> tuple[Run, xr.Dataset | None]:
        """Up to the issue date, and each member's series from the state on that date."""
        recipe, maps = (
            kind.configured(setting.parameters).simulator,
            {**setting.maps_for(kind), "region": region},
        )
        past, members = setting.climate.applied_to(self.history), None
        if self.members is None or not kind.looks_ahead:
            series = simulate_resuming(recipe, past, self.shelf, maps)
        else:
            series = simulate_resuming(recipe, past, self.shelf, maps, keep_state=True)
            members = simulate(
                recipe, setting.climate.applied_to(self.members), state=series["state"], maps=maps
            )
            series = series.drop_vars("state")
        others = (self.finished.get(name, {}) for name in (*kind.needs, *kind.uses))
        earlier = {name: values for other in others for name, values in other.items()}
        return Run(past, maps, self.timeline, series, earlier, self.shelf), members

    def _series_and_outlook(
        self, model: Model, run: Run, members: xr.Dataset | None
    ) -> Iterator[xr.DataArray]:
        for variable in model.series:
            indicator, unsettled = model.indicator(), None
            if indicator is None or indicator.series != variable:
                indicator = None
            elif self.timeline.normal_years(model.warm_up_years):
                unsettled = model.unsettled_days(run)
            ahead = None if members is None else members[variable.name]
            outlook = Outlook(self.timeline, indicator, model.warm_up_years).statistics(
                run.series[variable.name], ahead, unsettled
            )
            yield variable.label(outlook["series"])
            if indicator:
                yield from outlook_variables(indicator, self.timeline, outlook)

    def products(
        self, kind: type[Model], region: xr.DataArray, baseline: Setting, scenarios: Mapping[str, Setting]
    ) -> Iterator[xr.DataArray]:
        model, (run, members) = kind.configured(baseline.parameters), self._run(kind, baseline, region)
        self.finished[kind.name] = {variable.name: run.series[variable.name] for variable in kind.series}
        outcomes = model.outcomes(run)
        yield from (*self._series_and_outlook(model, run, members), *model.summaries(run), *outcomes)
        for name, scenario in scenarios.items():
            if not (kind.series and differs(kind, baseline, scenario)):
                continue
            changed, changed_members = self._run(kind, scenario, region)
            for before, after in zip(
                outcomes, kind.configured(scenario.parameters).outcomes(changed), strict=True
            ):
                yield outcome_reduced(name, before, after)
            for variable in kind.series:
                yield series_reduced(name, variable, run.series, changed.series)
                if members is not None and changed_members is not None:
                    yield series_reduced(name, variable, members, changed_members)


def issue_products(
    observed: xr.Dataset,
    forecast: xr.Dataset | None,
    timeline: Timeline,
    *,
    regions: Maps,
    baseline: Setting,
    scenarios: Mapping[str, Setting] | None = None,
    models: Sequence[str] | None = None,
    district_shares: Maps | None = None,
    shelf: Shelf | None = None,
) -> xr.Dataset:
    """Run each model whose territory has a mask in `regions`.

    `observed` starts on the timeline's first day.
    """
    observed = observed.sel(time=slice(None, timeline.issue_date))
    members = member_weather(observed, forecast, timeline) if timeline.horizon else None
    if timeline.spin_up_days:  # the made-up start moves with the issue date, so nothing would be used again
        shelf = None
    runner, products, ran = _Runner(timeline, history_weather(observed, timeline), members, shelf), [], []
    for kind in models_named(models):
        region = regions.get(kind.species.territory.name)
        if region is not None and all(name in runner.finished for name in kind.needs):
            products += made_by(kind, runner.products(kind, region, baseline, scenarios or {}))
            ran.append(kind)
    unchanged = (
        kind
        for kind in ran
        if not timeline.spin_up_days and not differs(kind, baseline, Setting(Parameters()))
    )
    reference = {name: values for kind in unchanged for name, values in runner.finished[kind.name].items()}
    for distribution, kind in distributions(ran).items():
        maps = {**(district_shares or {}), "region": regions[kind.species.territory.name]}
        survey = survey_of(observed, timeline, baseline, maps, reference)
        products += made_by(kind, distribution.configured(baseline.parameters).maps(survey))
    return xr.Dataset(
        {product.name: product.variable for product in products},
        {**regions[next(iter(regions))].coords, "time": timeline.published},
    )
