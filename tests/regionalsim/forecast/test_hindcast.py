import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from regionalsim import ModelInputError, Parameters, vinchuca_abundance
from regionalsim.core.timeline import Ensemble
from regionalsim.forecast.hindcast import hindcast_timelines, score_sums, skill_table
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.registry import model_named
from tests.support.products import issue_products
from tests.support.weather import random_weather

WEATHER = random_weather(1, 9 * 365, (12,), start="2010-01-01", mean=21)
DAYS = WEATHER.indexes["time"]


def test_scores_are_those_of_the_issues_that_would_have_been_published():
    timelines = hindcast_timelines(
        DAYS, Ensemble(), 2, pd.Timestamp("2017-01-01"), pd.Timestamp("2017-02-01")
    )
    sums = score_sums(model_named("house"), timelines, WEATHER.chunk(a=5), {}).compute().sel(lead=30)
    truth, regions = (vinchuca_abundance(WEATHER), {"chagas": xr.DataArray(np.ones(12, bool), dims="a")})
    inside = persistence = 0
    for timeline in timelines:
        issue = issue_products(
            WEATHER, None, timeline, regions=regions, baseline=Scenario(Parameters()), models=["house"]
        )
        then, actual = (issue.sel(time=timeline.future[29]), truth.sel(time=timeline.future[29]).values)
        inside += ((then.vinchuca_house_p10 <= actual) & (actual <= then.vinchuca_house_p90)).sum()
        persistence += abs(issue.vinchuca_value_d000 - actual).sum()
    assert sums.sel(score=["cases", "inside", "persistence"]).values == approx(
        [24, int(inside), float(persistence)], rel=1e-5
    )


def test_skill_fades_with_lead_and_the_band_is_honest():
    timelines = hindcast_timelines(DAYS, Ensemble(), 1)
    table = skill_table(score_sums(model_named("pasture"), timelines, WEATHER, {}))
    # Days here are independent, so nothing can be known three months ahead. A leak would show it.
    assert table.skill_vs_climatology[7] > 0.4
    assert -0.2 < table.skill_vs_climatology[90] < 0.03
    assert table.coverage.between(0.65, 0.9).all()


def test_too_short_a_record_is_refused():
    with pytest.raises(ModelInputError, match="needs 5 past years"):
        hindcast_timelines(DAYS[:1800], Ensemble(), 1)
