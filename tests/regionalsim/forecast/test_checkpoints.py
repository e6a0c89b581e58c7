"""A run through a checkpoint equals an unbroken one, and the checkpoint moves once a year."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from regionalsim import Parameters
from regionalsim.core.engine import initial_state, run_arrays
from regionalsim.core.packed_states import PackedStates
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.cases import Case
from regionalsim.forecast.members import Climate
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.registry import model_named
from tests.support.products import issue_products
from tests.support.toy_species import Flock, FlyModel
from tests.support.weather import random_weather

T = pd.Timestamp
# From places where nymphs wait for years to those where they rush, and with a spray that empties cohorts.
WEATHER = random_weather(5, 2600, cells=(9,))
WEATHER["tas"] += xr.DataArray(np.linspace(-14, 12, 9), dims="a").astype("f4")
DAYS = WEATHER.indexes["time"]
SPRAYED = {"sprays": [{"date": "2006-03-01", "dose": 2}]}


@pytest.mark.parametrize(
    ("first", "date", "last_final"),
    [
        ("2015-01-01", "2026-05-09", "2024-12-31"),
        ("2015-01-01", "2026-05-10", "2025-12-31"),  # the 130th day of the year
        ("2015-10-16", "2025-10-15", "2024-10-15"),
        ("2016-02-29", "2021-07-07", "2021-02-27"),
        ("2016-01-01", "2021-05-09", "2021-05-09"),  # four final years are too few
        ("2020-01-01", "2021-05-09", "2021-05-09"),
    ],
)
def test_the_checkpoint_follows_the_last_whole_year_that_is_no_longer_revised(first, date, last_final):
    assert Timeline(T(first), T(date)).climate_end == T(last_final)


@pytest.mark.parametrize("name", ["pasture", "herd", "gloworm", "house", "coop"])
def test_a_packed_state_goes_on_bit_for_bit(name):
    simulator = model_named(name, Parameters(house=SPRAYED)).simulator()
    calendar, tas, pr = simulator.calendar(DAYS), WEATHER.tas.values, WEATHER.pr.values
    site = [np.full(9, -33.0 if usual is None else usual) for usual in (*simulator.site.values(), 1)]
    whole, state = (
        run_arrays(simulator, calendar, False, tas, pr, initial_state(simulator), *site),
        initial_state(simulator),
    )
    for start in range(0, len(DAYS), 97):
        days = slice(start, start + 97)
        *series, state = run_arrays(simulator, calendar[days], True, tas[:, days], pr[:, days], state, *site)
        np.testing.assert_array_equal(series, np.array(whole)[..., days])
        if simulator.clear_unused:
            simulator.clear_unused(state)
        packed = PackedStates.joined([PackedStates.of(state[:4]), PackedStates.of(state[4:])])
        state = np.concatenate(
            [packed.unpacked(cells, simulator.state) for cells in (slice(0, 7), slice(7, 99))]
        )
        assert packed.values.nbytes < 9 * 25_000


def test_members_that_share_a_state_equal_those_that_have_their_own():
    """A year ahead wraps round the colony's rings."""
    simulator = model_named("house").simulator()
    site, tas = [np.full(9, usual) for usual in (*simulator.site.values(), 1)], WEATHER.tas.values
    *_, state = run_arrays(
        simulator, simulator.calendar(DAYS), True, tas, tas, initial_state(simulator), *site
    )
    ahead, by_member = tas[:, :1460].reshape(9, 4, 365), [values[:, None] for values in (state, *site)]
    shared, own = (
        run_arrays(simulator, simulator.calendar(DAYS[:365]), keep, ahead, ahead, *by_member)[:3]
        for keep in (False, True)
    )
    np.testing.assert_array_equal(shared, own)


def test_what_an_earlier_day_kept_gives_the_same_products_and_nothing_is_worked_out_again():
    kept, computed = {}, []

    def recall(name, compute):
        if name not in kept:
            computed.append(name)
            kept[name] = compute()
        return kept[name]

    def products(day, **options):
        everywhere = xr.DataArray(np.arange(9) != 4, dims="a")
        return issue_products(
            WEATHER,
            None,
            Timeline(DAYS[0], DAYS[day], Ensemble(horizon=7, members=5)),
            regions={"cattle": everywhere, "chagas": everywhere},
            baseline=Scenario(Parameters()),
            scenarios={"spray": Scenario(Parameters(house=SPRAYED))},
            **options,
        )

    products(2321, recall=recall)
    assert "house under spray" in computed
    computed.clear()
    xr.testing.assert_identical(products(2599, recall=recall), products(2599))
    assert computed == []


def fingerprint_of(model, climate=Climate()):
    return Case(model, climate, Timeline(DAYS[0], DAYS[-1])).parameter_fingerprint()


@pytest.mark.parametrize(
    ("changes", "climate", "renewed"),
    [
        ({"house": {"dogs": 0}}, {}, "house"),
        ({"house": SPRAYED, "coop": {"sprays": [{"date": "2010-01-01"}]}}, {}, "house"),
        ({"triatoma": {"start_size": 100}}, {}, "house coop"),
        ({"ostertagia": {"dung_mortality": 0.02}}, {}, "pasture herd"),
        ({"pasture": {"measured_epg": [{"date": "2005-05-01", "epg": 20}]}}, {}, "pasture gloworm"),
        ({"pasture": {"risk_thresholds": (1, 2, 3)}, "transmission": {"bugs_infected_at_start": 1}}, {}, ""),
        ({}, {"rain_factor": 2}, "pasture herd gloworm"),
        ({}, {"temperature_offset": 1}, "pasture herd gloworm house coop"),
    ],
)
def test_a_change_alters_the_fingerprints_of_just_the_models_whose_past_it_alters(changes, climate, renewed):
    assert renewed.split() == [
        name
        for name in ("pasture", "herd", "gloworm", "house", "coop")
        if fingerprint_of(model_named(name, Parameters(**changes)), Climate(**climate))
        != fingerprint_of(model_named(name))
    ]


@pytest.mark.parametrize("kernel", [None, partial(print), lambda *_: None])
def test_a_kernel_from_outside_the_package_has_no_fingerprint(kernel):
    class Other(FlyModel):
        def simulator(self):
            own = super().simulator()
            return replace(own, kernel=kernel or own.kernel)

    assert fingerprint_of(Other(Flock())) is None
