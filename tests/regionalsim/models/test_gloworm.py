import numpy as np
import pandas as pd
import xarray as xr
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import spearmanr

from regionalsim import Parameters, pasture_infectivity
from regionalsim.core.engine import simulate
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.registry import model_named
from tests.reference.ostertagia import EGGS_PER_EPG
from tests.support.products import issue_products
from tests.support.weather import random_weather


def test_check_values():
    days = pd.date_range("2001-01-01", periods=31)
    pulse = Parameters(
        pasture={"epg": 1000 / EGGS_PER_EPG, "measured_epg": [{"date": days[1].date(), "epg": 0}]}
    )
    weather = xr.Dataset({"tas": ("time", [15.0] * 31), "pr": ("time", [10.0] * 31)}, {"time": days})
    state = simulate(model_named("gloworm", pulse).simulator, weather, keep_state=True)["state"]
    assert state.values["stages"] == approx([9.231, 40.886, 274.602, 499.753], rel=1e-4)


def test_the_kernel_follows_the_differential_equations():
    weather, stages, expected = random_weather(1, 200, mean=24), np.zeros(4), []
    for t, rain in zip(weather.tas.values.tolist(), weather.pr.values, strict=True):
        delta, m1 = np.clip(-0.07258 + 0.00976 * t, 0, 1), 0.06 * (rain >= 2)
        mu1 = min(np.exp(-4.38278 - 0.1064 * t + 0.0054 * t**2), 1)
        mu4 = min(np.exp(-6.388 - 0.2681 * t + 0.01633 * t**2 - 0.00016 * t**3), 1)
        mu3, m2 = min(10 * mu4, 1), np.exp(-5.4824 + 0.45392 * t - 0.01252 * t**2)
        losses = np.diag([mu1 + 2 * delta, mu1 + 2 * delta, mu3 + m1, mu4 * (1 - m2) + mu3 * m2])
        rates = np.diag([2 * delta, 2 * delta, m1], -1) - losses
        stages = solve_ivp(lambda _, y, a=rates: a @ y, (0, 1), stages, rtol=1e-8).y[:, -1]
        stages[0] += 200 * EGGS_PER_EPG
        expected.append(m2 * stages[3] / 2000)
    np.testing.assert_allclose(
        simulate(model_named("gloworm").simulator, weather).gloworm_l3, expected, rtol=2e-3, atol=1e-6
    )


def test_the_two_models_are_compared_on_their_own_normals():
    weather = random_weather(2, 8 * 365, (30,))
    days, regions = weather.indexes["time"], {"cattle": xr.DataArray(np.ones(30, bool), dims="a")}
    timeline = Timeline(days[0], days[-1], Ensemble(horizon=0))
    issue = issue_products(
        weather,
        None,
        timeline,
        regions=regions,
        baseline=Scenario(Parameters()),
        models=["pasture", "gloworm"],
    )
    ours, theirs = (
        np.digitize(issue[name], [100 / 3, 200 / 3])
        for name in ("pasture_percentile_d000", "gloworm_percentile")
    )
    np.testing.assert_array_equal(issue.pasture_agreement, 1 + abs(ours - theirs))
    assert len(np.unique(issue.pasture_agreement)) > 1
    both = (pasture_infectivity(weather), simulate(model_named("gloworm").simulator, weather).gloworm_l3)
    assert issue.pasture_correlation[3] == approx(
        spearmanr(*(s[3].rolling(time=14).mean()[365::7] for s in both)).statistic, abs=1e-3
    )
