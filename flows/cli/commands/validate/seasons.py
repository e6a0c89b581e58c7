"""Compare the vinchuca's months of peak and low in our models with those in two earlier ones."""

import calendar
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, cell_at
from flows.cli.commands.validate.study import Study, markdown_table, weather_at
from flows.report.figures.validation import vinchuca_seasons_figure
from flows.service.steps.inputs import open_inputs
from flows.service.steps.prepare import PreparedRun
from grids.errors import InputError
from grids.weather.quality import mean_temperature
from grids.weather.reading.source import day_range
from regionalsim.analysis.validation import vinchuca_seasons as seasons
from regionalsim.analysis.validation.comparison import months_apart
from regionalsim.analysis.validation.vinchuca_seasons import COOP, HOUSE, Dwelling
from regionalsim.core.errors import ModelInputError

HOURS = 24
Season = Callable[[], pd.Series]  # gives the mean abundance by month


def _weather(prepared: PreparedRun, dwelling: Dwelling) -> xr.Dataset:
    return weather_at(prepared, dwelling.lat, dwelling.lon)


def _our_season(study: Study, prepared: PreparedRun, dwelling: Dwelling) -> pd.Series:
    """Return our model's mean abundance by month in the dwelling."""
    return seasons.simulated_season(study.parameters, dwelling, _weather(prepared, dwelling))


def _gorla_season(study: Study, prepared: PreparedRun) -> pd.Series:
    """Return the mean abundance by month in Gorla's model, which needs daily minimum temperatures."""
    # The prepared weather has only means, so the files are read again.
    days = _weather(prepared, COOP).indexes["time"]
    config = study.config.model_copy(
        update={"weather": study.config.weather.model_copy(update={"forecast": None})}
    )
    source = open_inputs(config, days[-1], None, Path(mkdtemp(dir=study.work))).history
    if not {"tasmin", "tasmax"} <= source.series.keys():
        raise InputError("The weather has no daily minimum and maximum.")
    if 1 < max(map(len, source.series["tasmin"].days.values())) < HOURS:
        raise InputError("The lowest of a few hours a day is too warm for a minimum.")
    cell = cell_at(source.grid, SiteRequest("", COOP.lat, COOP.lon))
    lows, highs = (source.series[role].read(day_range(days), cell).ravel() for role in ("tasmin", "tasmax"))
    sound = np.isfinite(mean_temperature(lows, highs, None)[0])
    return seasons.gorla_season(pd.Series(lows, days)[sound])


def _describe_month(by_month: pd.Series, pick: str, earlier: pd.Series | None) -> str:
    """Return the month of the peak or low, its abundance, and how far it is from the earlier model's.

    `pick` is "idxmax" for the peak and "idxmin" for the low.
    """
    month = getattr(by_month, pick)()
    message = f"{calendar.month_name[month]} ({by_month[month]:,.0f})"
    if earlier is None:
        return message
    if not (later := months_apart(month, getattr(earlier, pick)())):
        return f"{message}, the same"
    return f"{message}, **{abs(later)} {'later' if later > 0 else 'earlier'}**"


def seasons_section(study: Study, prepared: PreparedRun) -> Iterator[str]:
    """Yield the Markdown paragraphs that compare the seasons of a house and of a coop."""
    earlier_models: dict[Dwelling, Season] = {
        HOUSE: seasons.castanera_season,
        COOP: partial(_gorla_season, study, prepared),
    }
    rows, panels, not_run = [], {}, []
    for dwelling, earlier in earlier_models.items():
        title = f"{dwelling.habitat.capitalize()} at {dwelling.place}"
        models: dict[str, Season] = {
            dwelling.earlier_model: earlier,
            "ours": partial(_our_season, study, prepared, dwelling),
        }
        found: dict[str, pd.Series] = {}
        for name, model in models.items():
            try:
                by_month = model()
            except (InputError, ModelInputError) as error:
                not_run.append(f"Not run for the {dwelling.habitat} at {dwelling.place}: {name}. {error}")
                continue
            beside = found.get(dwelling.earlier_model)
            rows.append(
                (title, name, *(_describe_month(by_month, pick, beside) for pick in ("idxmax", "idxmin")))
            )
            found[name] = by_month
        if found:
            panels[title] = found
    yield markdown_table(("colony", "model", "month of the peak (insects)", "month of the low"), rows)
    yield study.add_picture("vinchuca_seasons.png", vinchuca_seasons_figure(panels, study.synthetic_warning))
    yield (
        "Our colonies are untreated. Do not compare levels: Castañera's follows from our choice of hosts, "
        "and Gorla's is unchecked."
    )
    yield from not_run
