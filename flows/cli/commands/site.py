"""`site`: one place's daily series."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from flows.cli.commands.place import Place, PlaceRequest, read_place
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SHORT_LIMIT, SYNTHETIC
from flows.progress import say
from flows.words import Words
from grids.storage.location import Location
from regionalsim.api import chagas_infection, model_series
from regionalsim.forecast.products import Setting, differs
from regionalsim.models.registry import MODELS, changed


def _columns(place: Place, config: Config) -> Iterator[pd.DataFrame]:
    """The baseline's series, then those that each scenario changes."""
    baseline = place.setting(config.baseline)
    settings = {"": baseline} | {f"_{name}": place.setting(one) for name, one in config.scenarios.items()}
    for suffix, setting in settings.items():
        for kind in MODELS:
            wanted = kind.series and config.runs(kind.name)
            if wanted and (not suffix or differs(kind.configured(baseline.parameters), baseline, setting)):
                model = kind.configured(setting.parameters)
                series = model_series(
                    model, setting.climate.applied_to(place.weather), setting.maps_for(kind)
                )
                yield series.reset_coords(drop=True).to_dataframe().add_suffix(suffix)


def _infection(place: Place, setting: Setting) -> pd.DataFrame:
    house = {
        key.removeprefix("house."): value.item()
        for key, value in setting.maps.items()
        if key.startswith("house.")
    }
    course = chagas_infection(
        setting.climate.applied_to(place.weather), parameters=changed(setting.parameters, {"house": house})
    )
    return course.reset_coords(drop=True).to_dataframe()


def site(
    request: PlaceRequest,
    config_file: Path | None,
    options: dict[str, Any],
    out: Path | None,
    plot: Path | None,
    infection: bool,
) -> None:
    config = load_config(config_file, options)
    place = read_place(request, config)
    parts = [
        *_columns(place, config),
        *([_infection(place, place.setting(config.baseline))] if infection else []),
    ]
    table = pd.concat(parts, axis=1).rename_axis("date")
    if plot:
        from flows.report.site_figure import site_figure  # matplotlib is slow to load

        Location(str(plot)).write(
            site_figure(place, table, config, Words(config.report.language), plot.suffix)
        )
    if SYNTHETIC in place.notes:
        table["weather"] = "synthetic"
    text = table.to_csv(float_format="%.7g", lineterminator="\n")
    if out:
        Location(str(out)).write(text.encode())
    else:
        sys.stdout.write(text)
    say(f"{SHORT_LIMIT.en}. The first year or two still show the models' standard start.")
