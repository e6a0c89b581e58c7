"""Everything that one issue holds, as one lazy dataset."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import xarray as xr

from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps, simulate
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.core.words import text
from regionalsim.forecast.members import Climate, history_weather, member_weather
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.outlook_variables import outlook_variables
from regionalsim.models.base import Model, Run
from regionalsim.models.registry import Parameters, models_named


@dataclass(frozen=True)
class Setting:
    """The baseline, or a named scenario."""

    parameters: Parameters
    climate: Climate = Climate()
    maps: Maps = field(default_factory=dict)  # parameters that differ by cell

    def maps_for(self, kind: type[Model]) -> Maps:
        return {key: values for key, values in self.maps.items() if key in kind.by_cell}


@dataclass(frozen=True)
class _Weather:
    history: xr.Dataset
    members: xr.Dataset | None


def _run(
    model: Model, weather: _Weather, setting: Setting, region: xr.DataArray
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The series up to the issue date, and each member's from the state on that date."""
    maps = {**setting.maps_for(type(model)), "region": region}
    past = setting.climate.applied_to(weather.history)
    if weather.members is None or not model.looks_ahead:
        return simulate(model.simulator, past, maps=maps), None
    history = simulate(model.simulator, past, maps=maps, keep_state=True)
    ahead = setting.climate.applied_to(weather.members)
    members = simulate(model.simulator, ahead, state=history["state"], maps=maps)
    return history.drop_vars("state"), members


def _series_and_outlook(
    model: Model, timeline: Timeline, history: xr.Dataset, members: xr.Dataset | None
) -> Iterator[xr.DataArray]:
    for variable in model.series:
        indicator = model.indicator()
        if indicator and indicator.series != variable:
            indicator = None
        outlook = Outlook(timeline, indicator, model.warm_up_years).statistics(
            history[variable.name], None if members is None else members[variable.name]
        )
        yield variable.label(outlook["series"])
        if indicator:
            yield from outlook_variables(indicator, timeline, outlook)


def differs(model: Model, baseline: Setting, scenario: Setting) -> bool:
    def same_map(name: str) -> bool:
        one, other = baseline.maps.get(name), scenario.maps.get(name)
        return one is other or (one is not None and other is not None and one.equals(other))

    same_maps = all(map(same_map, model.simulator().site))
    same_parameters = model.configured(scenario.parameters) == model
    return not (same_maps and same_parameters and scenario.climate == baseline.climate)


def _reductions(
    name: str,
    variable: Variable,
    baseline: tuple[xr.Dataset, xr.Dataset | None],
    scenario: tuple[xr.Dataset, xr.Dataset | None],
) -> Iterator[xr.DataArray]:
    periods = (
        ("reduced", text("scenario.reduced", series=variable.title, scenario=name)),
        ("reduced_ahead", text("scenario.reduced_ahead", series=variable.title, scenario=name)),
    )
    for (suffix, title), before, after in zip(periods, baseline, scenario, strict=True):
        if before is None or after is None:
            continue
        over = [dim for dim in ("member", "time") if dim in before.dims]
        usual, changed = (
            run[variable.name].isel(time=slice(-YEAR, None)).mean(over, skipna=False)
            for run in (before, after)
        )
        yield Variable(
            f"{variable.name}_{suffix}_by_{name}",
            title,
            text("scenario.unit"),
            cf_units="percent",
            legend="reduction",
            breaks=(-50, -5, 5, 25, 50, 75),
            group=text("scenario.group", scenario=name),
        ).label(100 * (1 - changed / usual.where(usual > 0)))


def issue_products(
    observed: xr.Dataset,
    forecast: xr.Dataset | None,
    timeline: Timeline,
    *,
    regions: Mapping[str, xr.DataArray],
    baseline: Setting,
    scenarios: Mapping[str, Setting] | None = None,
    models: Sequence[str] | None = None,
) -> xr.Dataset:
    """Run each model whose territory has a mask in `regions`.

    `observed` starts on the timeline's first day.
    """
    observed = observed.sel(time=slice(None, timeline.issue_date))
    weather = _Weather(
        history_weather(observed, timeline),
        member_weather(observed, forecast, timeline) if timeline.horizon else None,
    )
    past = baseline.climate.applied_to(weather.history)
    products: list[xr.DataArray] = []
    finished: dict[str, dict[str, xr.DataArray]] = {}  # each model's series
    for kind in models_named(models):
        region = regions.get(kind.species.territory.name)
        if region is None or not all(name in finished for name in kind.needs):
            continue
        model = kind.configured(baseline.parameters)
        history, members = _run(model, weather, baseline, region)
        earlier = {
            key: one for name in (*kind.needs, *kind.uses) for key, one in finished.get(name, {}).items()
        }
        run = Run(past, {**baseline.maps_for(kind), "region": region}, timeline, history, earlier)
        own = [*_series_and_outlook(model, timeline, history, members), *model.summaries(run)]
        finished[kind.name] = {variable.name: history[variable.name] for variable in model.series}
        for name, scenario in (scenarios or {}).items():
            if model.series and differs(model, baseline, scenario):
                changed = _run(kind.configured(scenario.parameters), weather, scenario, region)
                for variable in model.series:
                    own += _reductions(name, variable, (history, members), changed)
        products += [replace(Variable.from_labelled(one), model=kind.name).label(one) for one in own]
    return xr.Dataset(
        {product.name: product.variable for product in products},
        {**regions[next(iter(regions))].coords, "time": timeline.published},
    )
