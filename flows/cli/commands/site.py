"""`site`: one place's daily series."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from flows.cli.commands.place import Place, PlaceRequest, read_place
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SHORT_LIMIT, SYNTHETIC, departure_notes
from flows.progress import say
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.api import model_series
from regionalsim.forecast.products import Setting, differs
from regionalsim.models.registry import MODELS


def _columns(place: Place, config: Config) -> Iterator[pd.DataFrame]:
    """The baseline's series, then those that each scenario changes."""
    baseline = place.setting(config.baseline)
    settings = {"": baseline} | {f"_{name}": place.setting(one) for name, one in config.scenarios.items()}
    for suffix, setting in settings.items():
        for kind in config.chosen_models:
            if kind.series and (
                not suffix or differs(kind.configured(baseline.parameters), baseline, setting)
            ):
                model = kind.configured(setting.parameters)
                series = model_series(
                    model, setting.climate.applied_to(place.weather), setting.maps_for(kind)
                )
                yield series.reset_coords(drop=True).to_dataframe().add_suffix(suffix)


def _infection(place: Place, setting: Setting) -> Iterator[pd.DataFrame]:
    for kind in (kind for kind in MODELS if kind.infected_shares):
        weather = setting.climate.applied_to(place.weather)
        course = kind.configured(setting.parameters).infection(weather, setting.maps_for(kind))
        yield course.reset_coords(drop=True).to_dataframe()


def site(
    request: PlaceRequest,
    config_file: Path | None,
    options: dict[str, Any],
    out: Path | None,
    plot: Path | None,
    infection: bool,
) -> None:
    config = load_config(config_file, options)
    models = [kind for kind in MODELS if kind in config.chosen_models or (infection and kind.infected_shares)]
    if not any(kind.series for kind in models):
        with_series = ", ".join(kind.name for kind in MODELS if kind.series)
        raise InputError(f"A site needs a daily series, so models must include one of {with_series}.")
    place = read_place(request, config, list(departure_notes(models, config.baseline.recorded())))
    parts = list(_columns(place, config))
    if infection:
        parts += _infection(place, place.setting(config.baseline))
    table = pd.concat(parts, axis=1).rename_axis("date")
    if plot:
        from flows.report.site_figure import site_figure  # matplotlib is slow to load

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
