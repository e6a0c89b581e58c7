"""`hindcast`: the outlook's skill on past dates."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
import pandas as pd

from flows.config.input_files import spare_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC, departure_notes, warnings_among
from flows.progress import say, working
from flows.service.compute import computing
from flows.service.pipeline import check_before_starting, prepared_weather
from flows.service.steps.prepare import Prepared
from flows.service.steps.run_models import check_for_a_topic
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.forecast.hindcast import hindcast_timelines, score_sums, skill_table
from regionalsim.models.registry import merged


def _scores(config: Config, prepared: Prepared, start: Any, end: Any) -> pd.DataFrame:
    (setting, _), masks = prepared.settings(config), prepared.masks()
    weather, sums, dates = setting.climate.applied_to(prepared.weather.open()), {}, {}
    check_for_a_topic(prepared.models(config))
    for kind in prepared.models(config):
        model = kind.configured(setting.parameters)
        if indicator := model.indicator():
            timelines = hindcast_timelines(
                prepared.weather.days, config.forecast, kind.warm_up_years, start, end
            )
            maps = {**setting.maps_for(kind), "region": masks[kind.species.territory.name]}
            sums[indicator.topic.prefix] = score_sums(model, timelines, weather, maps)
            first, last = timelines[0].issue_date, timelines[-1].issue_date
            dates[indicator.topic.prefix] = {
                "issues": len(timelines),
                "first_issue": first,
                "last_issue": last,
            }
    with working("Issuing and scoring past forecasts"), computing(config.compute):
        (sums,) = dask.compute(sums)
    tables = {
        prefix: skill_table(one).round(3).replace(-0.0, 0.0).assign(**dates[prefix])
        for prefix, one in sums.items()
    }
    return pd.concat(tables, names=["product"])


def hindcast(
    config_file: Path | None, options: dict[str, Any], start: Any, end: Any, out: Path | None
) -> None:
    unread = {"weather": {"forecast": None}, "forecast": {"skill_table": None}}
    config = load_config(config_file, merged(options, unread))
    spare_inputs(config, [("--out", out)])
    if not config.weather.paths:
        raise InputError("A hindcast needs --weather: files, or the folder of the service's archive.")
    check_before_starting(config)
    check_for_a_topic(config.chosen_models)
    with TemporaryDirectory(dir=config.compute.work_dir) as work:
        prepared = prepared_weather(config, None, Path(work))
        table = _scores(config, prepared, start, end)
    departures = departure_notes(prepared.models(config), config.baseline.recorded())
    for warning in warnings_among([*prepared.notes, *departures]):
        say(f"Warning: {warning.en}")
    if SYNTHETIC in prepared.notes:
        table["weather"] = "synthetic"
    text = table.to_csv(lineterminator="\n")
    sys.stdout.write(text)
    if out:
        Location(str(out)).write(text.encode())
    say(
        "These scores are of the weather's uncertainty only: the model is "
        "compared with itself, not with the field."
    )
