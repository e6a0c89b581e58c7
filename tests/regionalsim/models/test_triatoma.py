"""Check values are those on which two separate plain programs agreed."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from regionalsim import ModelInputError, Parameters, vinchuca_abundance, vinchuca_growth
from regionalsim.analysis.validation.triatoma import cosine_weather
from regionalsim.core.engine import simulate
from regionalsim.models.triatoma import rates
from regionalsim.models.triatoma.colony import STAGE_COUNTS, colony_simulator
from regionalsim.models.triatoma.parameters import Coop, House, Triatoma
from tests.reference import triatoma as reference
from tests.support.weather import random_weather

B = Triatoma()


def test_rate_check_values():
    lab = Coop(egg_escape=1, gamma=1, laying_lambda=1)
    terms = [rates.nymph_duration_terms(B.nymphs, stage, 1, mammal_blood=False) for stage in range(5)]
    durations = [alpha * np.exp(-0.4 * 26) + beta for alpha, beta in terms]
    assert durations == approx([25.01, 25.38, 22.99, 26.80, 60.61], rel=0.005)
    assert rates.nymph_death_share(B.nymphs, 0, 1, 26) == approx(0.00610, rel=0.005)
    assert rates.female_death_share(B.adults, 1, 26) == approx(0.010936, rel=0.005)
    assert rates.daily_eggs_per_female(B.eggs, lab, 1, 26) == approx(0.8596, rel=0.005)
    assert rates.egg_stage_days(B.eggs, 26) == approx(23.76, rel=0.005)
    assert rates.hatching_share(B.eggs, lab, 26) == approx(0.8328, rel=0.005)
    assert rates.nymph_death_share(B.nymphs, 0, 0, 22) == approx(0.01174, rel=0.005)


def tenth_year(amplitude, mean, habitat, **settings):
    parameters = Parameters(**{habitat: settings})
    series = vinchuca_abundance(cosine_weather(amplitude, mean), habitat, parameters=parameters).values[-365:]
    return series.mean(), series.max()


@pytest.mark.parametrize(
    ("climate", "house", "coop"),
    [
        ((6, 17), (48.3, 87.4), (110.4, 164.0)),
        ((6, 19), (153.3, 268.0), (300.8, 370.2)),
        ((6, 21), (388.2, 504.4), (708.4, 783.3)),
        ((5.5, 23), (570.6, 642.0), (818.5, 853.6)),
        ((5.5, 25), (726.6, 811.1), (832.2, 891.2)),
    ],
)
def test_tenth_year_check_values(climate, house, coop):
    assert tenth_year(*climate, "house") == approx(house, rel=0.002)
    assert tenth_year(*climate, "coop") == approx(coop, rel=0.002)


def test_control_check_values():
    sprayed = tenth_year(
        6, 21, "house", resistance=1.75, stage_resistance=6, sprays=[{"yearly": "04-01", "dose": 2}]
    )
    assert sprayed == approx((278.7, 430.4), rel=0.002)
    assert tenth_year(6, 21, "house", paint=[{"date": "2007-01-01"}]) == approx((48.5, 79.7), rel=0.002)


@pytest.mark.parametrize(
    ("habitat", "seed", "mean", "immigrants"),
    [
        ("house", 1, 22, None),
        ("house", 2, 11, None),
        ("coop", 3, 16, None),
        ("coop", 4, 34, None),
        ("coop", 5, -8, 30),
        ("house", 6, 24, -40),
    ],
)
def test_kernel_follows_the_reference(habitat, seed, mean, immigrants):
    weather = random_weather(seed, 900, mean=mean)
    settings = {} if immigrants is None else {"immigrant_females": immigrants}
    series = vinchuca_abundance(weather, habitat, parameters=Parameters(**{habitat: settings}))
    np.testing.assert_allclose(
        series, reference.abundance(weather, habitat, immigrants=immigrants), rtol=0.002, atol=1e-12
    )


@pytest.mark.parametrize("resistance", [(1, 1), (1.75, 6)])
def test_controlled_kernel_follows_the_reference(resistance):
    weather, sprays, coats = random_weather(7, 900, mean=23), {100: 1, 400: 2}, (300, 700)
    dates = weather.indexes["time"].date
    house = {
        "sprays": [{"date": dates[t], "dose": dose} for t, dose in sprays.items()],
        "paint": [{"date": dates[300], "every_days": 400}],
        "resistance": resistance[0],
        "stage_resistance": resistance[1],
    }
    expected = reference.abundance(weather, "house", sprays, coats, resistance=resistance)
    np.testing.assert_allclose(
        vinchuca_abundance(weather, parameters=Parameters(house=house)), expected, rtol=0.002
    )


def test_growth_follows_the_reference():
    weather = random_weather(8, 1500, mean=22)
    closed = reference.abundance(weather, "house", closed=True)
    expected = (closed[-365:].mean() / closed[-4 * 365 : -3 * 365].mean()) ** (1 / 3)
    assert vinchuca_growth(weather).item() == approx(expected, rel=0.002)


@pytest.mark.parametrize("mean", [28, -20])
def test_a_century_of_growth_or_decay_stays_finite(mean):
    century, decade = (vinchuca_growth(cosine_weather(3, mean, years)).item() for years in (100, 20))
    assert century == approx(decade, rel=0.01)
    if mean > 0:
        assert century > 10
    else:
        assert century == 0


def test_growth_needs_four_years():
    with pytest.raises(ModelInputError, match="1460 days"):
        vinchuca_growth(cosine_weather(3, 20, 3))


@pytest.mark.parametrize("habitat", [House(), Coop()])
def test_no_insect_is_created_or_lost(habitat):
    """Without eggs, the day's count is the morning's, less its deaths, plus its immigrants."""
    habitat, biology = habitat.model_copy(update={"gamma": 0}), Triatoma(start_eggs=0)
    weather = random_weather(9, 1200, start="2001-01-01", mean=17)
    colony = simulate(lambda: colony_simulator(biology, habitat, STAGE_COUNTS), weather)
    day = weather.indexes["time"].day_of_year.to_numpy()
    arrivals = 3 * habitat.immigrant_females / 182 * ((day >= 274) | (day <= 90))
    morning = np.append(300 * 0.613, colony.fed[:-1])
    np.testing.assert_allclose(colony.fed, morning * (1 - colony.death_share) + arrivals, rtol=1e-5)
    np.testing.assert_allclose(sum(colony[stage] for stage in STAGE_COUNTS[2:-1]), colony.fed, rtol=1e-5)
    assert colony.nymph5.max() > 300 * 0.063


def test_a_cohort_too_slow_for_the_slots_is_kept():
    nymphs = {"survival_a": [1] * 5, "survival_b": [0] * 5, "heat_centre": [500] * 5, "cold": (-9, -90)}
    biology = Triatoma(nymphs=nymphs, start_eggs=0, start_adults=0, start_nymphs=(0, 0, 0, 0, 1))
    coop = Coop(indoor_slope=0, indoor_offset=15, large_predation=0, immigrant_females=0, hens=0)
    colony = simulate(lambda: colony_simulator(biology, coop), cosine_weather(0, 0, 4))
    np.testing.assert_allclose(colony.vinchuca_coop[:1150], 300, rtol=1e-6)


def test_hosts_may_differ_by_cell():
    weather = random_weather(10, 500, mean=24)
    mapped = vinchuca_abundance(weather, maps={"house.dogs": xr.DataArray([0, 6, np.nan], dims="cell")})
    for cell, dogs in enumerate((0, 6)):
        alone = vinchuca_abundance(weather, parameters=Parameters(house={"dogs": dogs}))
        np.testing.assert_array_equal(mapped.isel(cell=cell), alone)
    assert mapped.isel(cell=2).isnull().all()
