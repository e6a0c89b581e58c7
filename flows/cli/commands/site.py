"""`site`: run the models on one site's weather, and write the daily series."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, SiteWeather, read_site
from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SHORT_LIMIT, SYNTHETIC
from flows.progress import say
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.api import model_series
from regionalsim.core.simulator import Maps
from regionalsim.forecast.scenarios import Scenario, runs_differently
from regionalsim.models.base import Model
from regionalsim.models.registry import MODELS

ModelRun = Callable[[Model, xr.Dataset, Maps], xr.Dataset]


def _scenarios_by_suffix(place: SiteWeather, config: Config, kind: type[Model]) -> dict[str, Scenario]:
    """Return the baseline and the scenarios that change this model, by the suffix of their columns."""
    baseline = place.scenario_at_site(config.baseline)
    scenarios = {f"_{name}": place.scenario_at_site(one) for name, one in config.scenarios.items()}
    return {"": baseline} | {
        suffix: one for suffix, one in scenarios.items() if runs_differently(kind, baseline, one)
    }


def _series_tables(
    place: SiteWeather, config: Config, models: list[type[Model]], run: ModelRun
) -> list[pd.DataFrame]:
    """Run each model and return its daily series: first all the baseline's, then each scenario's."""
    by_suffix: dict[str, list[pd.DataFrame]] = {
        suffix: [] for suffix in ("", *map("_{}".format, config.scenarios))
    }
    for kind in models:
        for suffix, scenario in _scenarios_by_suffix(place, config, kind).items():
            weather = scenario.climate.applied_to(place.weather)
            series = run(kind.configured(scenario.parameters), weather, scenario.maps_for(kind))
            by_suffix[suffix].append(series.reset_coords(drop=True).to_dataframe().add_suffix(suffix))
    return [frame for frames in by_suffix.values() for frame in frames]


def site(
    request: SiteRequest,
    config_file: Path | None,
    options: dict[str, Any],
    out: Path | None,
    plot: Path | None,
    infection: bool,
) -> None:
    """Write the site's daily series as CSV, to `out` or standard output, and draw them if asked."""
    config = load_config(config_file, options)
    refuse_overwriting_inputs(config, [("--out", out), ("--plot", plot)], request.file)
    models = [kind for kind in MODELS if kind in config.chosen_models or (infection and kind.infected_shares)]
    if not any(kind.series for kind in models):
        with_series = ", ".join(kind.name for kind in MODELS if kind.series)
        raise InputError(f"A site needs a daily series, so models must include one of {with_series}.")
    place = read_site(request, config, models, with_scenarios=True)
    parts = _series_tables(
        place, config, [kind for kind in config.chosen_models if kind.series], model_series
    )
    if infection:
        carriers = [kind for kind in MODELS if kind.infected_shares]
        parts += _series_tables(
            place, config, carriers, lambda model, weather, maps: model.infection(weather, maps)
        )
    table = pd.concat(parts, axis=1).rename_axis("date")
    if plot:
        from flows.report.figures.site import site_figure  # matplotlib is slow to load

        weather = config.baseline.climate.applied_to(place.weather).reset_coords(drop=True).to_dataframe()
        figure = site_figure(place.name, place.notes, table.join(weather), config, plot.suffix)
        Location(str(plot)).write(figure)
    if SYNTHETIC in place.notes:
        table["weather"] = "synthetic"
    text = table.to_csv(float_format="%.7g", lineterminator="\n")
    if out:
        Location(str(out)).write(text.encode())
    else:
        sys.stdout.write(text)
    say(f"{SHORT_LIMIT.en}. The first year or two still show the models' standard start.")
