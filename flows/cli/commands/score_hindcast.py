"""`hindcast`: measure the outlook's skill on past dates."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
import pandas as pd

from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config
from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC, departure_notes, remarks_among, warnings_among
from flows.progress import progress_step, say
from flows.service.compute import dask_scheduler
from flows.service.pipeline import check_before_starting, fetch_and_prepare
from flows.service.steps.prepare import PreparedRun
from flows.service.steps.run_models import require_a_risk_map
from grids.errors import InputError
from grids.storage.location import Location
from regionalsim.forecast.hindcast import hindcast_timelines, score_sums, skill_table
from regionalsim.models.registry import merge_tables


def _skill_by_product(config: Config, prepared: PreparedRun, start: Any, end: Any) -> pd.DataFrame:
    """Return the skill, by product and lead, of forecasts issued monthly from `start` to `end`."""
    (scenario, _), masks = prepared.scenarios(config), prepared.masks()
    weather, sums, dates = scenario.climate.applied_to(prepared.weather.open()), {}, {}
    require_a_risk_map(prepared.models(config))
    for kind in prepared.models(config):
        model = kind.configured(scenario.parameters)
        if indicator := model.indicator():
            timelines = hindcast_timelines(
                prepared.weather.days, config.forecast, kind.warm_up_years, start, end
            )
            maps = {**scenario.maps_for(kind), "region": masks[kind.species.territory.name]}
            sums[indicator.topic.prefix] = score_sums(model, timelines, weather, maps)
            first, last = timelines[0].issue_date, timelines[-1].issue_date
            dates[indicator.topic.prefix] = {
                "issues": len(timelines),
                "first_issue": first,
                "last_issue": last,
            }
    with progress_step("Issuing and scoring past forecasts"), dask_scheduler(config.compute):
        (sums,) = dask.compute(sums)
    tables = {
        prefix: skill_table(one).round(3).replace(-0.0, 0.0).assign(**dates[prefix])
        for prefix, one in sums.items()
    }
    return pd.concat(tables, names=["product"])


def hindcast(
    config_file: Path | None, options: dict[str, Any], start: Any, end: Any, out: Path | None
) -> None:
    """Print the table of skill as CSV, and also write it to `out` if that is given."""
    unread = {"weather": {"forecast": None}, "forecast": {"skill_table": None}}
    config = load_config(config_file, merge_tables(options, unread))
    refuse_overwriting_inputs(config, [("--out", out)])
    if not config.weather.paths:
        raise InputError("A hindcast needs --weather: files, or the folder of the service's archive.")
    check_before_starting(config)
    require_a_risk_map(config.chosen_models)
    with TemporaryDirectory(dir=config.compute.work_dir) as work:
        prepared = fetch_and_prepare(config, None, Path(work))
        table = _skill_by_product(config, prepared, start, end)
    departures = departure_notes(prepared.models(config), config.baseline.as_metadata())
    for warning in warnings_among([*prepared.notes, *departures]):
        say(f"Warning: {warning.en}")
    for remark in remarks_among(prepared.parameter_notes):
        say(f"Note: {remark.en}")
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
