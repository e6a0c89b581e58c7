"""Issue forecasts for past dates, and score them against the run on the weather that followed.

Each uses only the years before its own issue date, for members and for normals, as a real issue does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.cell_batches import CellBatch, apply_to_modelled_cells
from regionalsim.core.engine import initial_state, run_arrays
from regionalsim.core.errors import ModelInputError
from regionalsim.core.simulator import Maps
from regionalsim.core.statistics import crps, quantiles, sorted_samples, trailing_mean
from regionalsim.core.timeline import ONE_DAY, Ensemble, Timeline
from regionalsim.forecast.outlook import SHARES, sorted_members_ahead
from regionalsim.models.base import Model

SCORES = ("cases", "ensemble", "climatology", "persistence", "inside")


def hindcast_timelines(
    days: pd.DatetimeIndex, ensemble: Ensemble, warm_up_years: int, start: Any = None, end: Any = None
) -> list[Timeline]:
    """Return a timeline for each 1st of a month with enough years before it and the horizon after it.

    Raise `ModelInputError` if there is no such month.
    """
    first = days[0] + pd.DateOffset(years=max(ensemble.least_members, 5))
    last = days[-1] - ensemble.horizon * ONE_DAY
    dates = pd.date_range(max(first, start or first), min(last, end or last), freq="MS")
    timelines = [Timeline(days[0], date, ensemble) for date in dates]
    usable = [
        one for one in timelines if len(one.leads) > 1 and one.has_spread and one.normal_years(warm_up_years)
    ]
    if not usable:
        raise ModelInputError(
            f"No month can be scored. The weather runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}; "
            f"each issue needs {ensemble.least_members} past years for its members, and a horizon of 7 days or more."
        )
    return usable


@dataclass(frozen=True)
class _Scorer:
    """The scorer of one model's forecasts for a list of past issue dates."""

    model: Model
    timelines: Sequence[Timeline]
    days: pd.DatetimeIndex

    def _score_issue(self, timeline: Timeline, daily: Floats, members: Floats) -> Floats:
        """Return the `SCORES` of one issue, as (cell, lead, score).

        `daily` is the whole run on the real weather, of which the forecast sees only the past.
        """
        indicator = self.model.indicator()
        assert indicator is not None
        today, leads = len(timeline.history) - 1, np.array(timeline.leads[1:])
        values = trailing_mean(daily, indicator.mean_days)
        truth = values[:, today + leads]
        ordered = sorted_members_ahead(daily[:, : today + 1], members, indicator.mean_days)[:, leads]
        band = quantiles(ordered, ordered.shape[-1], SHARES)
        sources = timeline.normal_sources(timeline.future[leads - 1], self.model.warm_up_years)
        scores = (
            np.ones_like(truth),
            crps(ordered, truth),
            crps(sorted_samples(values, sources), truth),
            abs(values[:, [today]] - truth),
            (band[:, 0] <= truth) & (truth <= band[:, -1]),
        )
        return np.stack(scores, axis=-1)

    def summed_scores(self, batch: CellBatch) -> Floats:
        """Return the `SCORES` summed over all the issues, as (cell, lead, score)."""
        simulator = replace(batch.simulator, outputs=batch.simulator.outputs[:1])
        calendar, state = simulator.calendar(self.days), initial_state(simulator)
        tas, pr, site, daily = batch.tas, batch.pr, batch.site, batch.run(calendar)
        total, days_run = np.zeros(()), 0
        for timeline in self.timelines:
            stop, sources = len(timeline.history), timeline.member_sources
            new_days = slice(days_run, stop)
            *_, state = run_arrays(
                simulator, calendar[new_days], True, tas[:, new_days], pr[:, new_days], state, *site
            )
            members = run_arrays(
                simulator,
                calendar[stop : stop + timeline.horizon],
                False,
                tas[:, sources],
                pr[:, sources],
                state[:, None],
                *(values[:, None] for values in site),
            )[0]
            total, days_run = total + self._score_issue(timeline, daily, members), stop
        return total


def score_sums(model: Model, timelines: Sequence[Timeline], weather: xr.Dataset, maps: Maps) -> xr.DataArray:
    """Return the `SCORES` summed over cells and issues, as (lead, score); lazy if the weather is."""
    scorer = _Scorer(model, timelines, weather.indexes["time"])
    axes: dict[str, list[Any]] = {"lead": list(timelines[0].leads[1:]), "score": list(SCORES)}
    sums = apply_to_modelled_cells(
        model.simulator, scorer.summed_scores, weather, maps, axes=axes, dtype="f8"
    )
    return sums.sum([dim for dim in sums.dims if dim not in axes])


def skill_table(sums: xr.DataArray) -> pd.DataFrame:
    """Return, by lead, the skill against two references and the share of outcomes in the 10-90% band.

    Skill is 1 − CRPS / the reference's CRPS, so 1 is perfect and 0 is no better than the reference.
    """
    total = sums.to_pandas()
    return pd.DataFrame(
        {
            "skill_vs_climatology": 1 - total["ensemble"] / total["climatology"],
            "skill_vs_persistence": 1 - total["ensemble"] / total["persistence"],
            "coverage": total["inside"] / total["cases"],
        }
    )
