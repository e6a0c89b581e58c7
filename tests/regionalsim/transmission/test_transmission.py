import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from regionalsim import ModelInputError, Parameters, chagas_infection, chagas_potential
from regionalsim.analysis.validation.triatoma import cosine_weather
from regionalsim.core.engine import simulate
from regionalsim.models.registry import model_named
from regionalsim.transmission import Patches, RossMacdonald
from tests.reference.triatoma import g

EXAMPLE = {
    "vectors_per_host": 10,
    "biting_rate": 0.33,
    "to_vector": 0.05,
    "to_host": 0.2,
    "vector_death": 0.1,
    "recovery": 0.02,
}
PLACES = {
    "hosts": 900,
    "vectors": 3600,
    "places": 9,
    "transmission_rate": 1e-4,
    "recovery": 0.02,
    "vector_death": 0.1,
    "visiting": 0.3,
}


def test_ross_macdonald_check_values():
    model = RossMacdonald(**EXAMPLE)
    assert model.r0 == approx(5.445, rel=1e-3)
    assert model.equilibrium == approx((0.792, 0.116), abs=5e-4)
    assert model.vectorial_capacity == approx(0.02 * 5.445)
    assert RossMacdonald(**EXAMPLE, incubation_days=12).r0 == approx(1.640, rel=1e-3)
    assert RossMacdonald(**EXAMPLE, incubation_days=30).equilibrium == (0, 0)
    assert model.control_ratio(RossMacdonald(**EXAMPLE | {"biting_rate": 0.165})) == approx(0.25)


def test_the_equilibrium_with_incubation_balances_both_equations():
    x, y = RossMacdonald(**EXAMPLE, incubation_days=12).equilibrium
    outlive = np.exp(-1.2)
    assert 10 * 0.33 * 0.2 * y * (1 - x) == approx(0.02 * x)
    assert 0.33 * 0.05 * x * (1 - y / outlive) * outlive == approx(0.1 * y)


def threshold(**changes):
    return Patches(**PLACES | changes).invasion_threshold


def test_what_hinders_invasion():
    assert threshold(places=1) == approx(1)
    assert threshold() == approx(9 / (1 + 8 * 0.3))
    assert threshold(places=16) > threshold()
    assert threshold(infected_mobility=0.2) > threshold()
    assert threshold(layout="line") > threshold(layout="lattice") > threshold()


@pytest.mark.parametrize("layout", ["even", "line", "lattice"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_infection_spreads_only_above_the_threshold(layout, factor):
    settings = {"layout": layout, "infected_mobility": 0.5}
    rate = factor * threshold(**settings) / np.sqrt(900 * 3600 / (0.02 * 0.1))
    patches = Patches(**PLACES | settings | {"transmission_rate": rate})
    hosts, _ = patches.spread(np.eye(9)[0] * 0.01, 2000)
    assert patches.invades == (factor > 1) == (hosts[:, -1].sum() > hosts[:, 1000].sum())


@pytest.mark.parametrize(("mean", "r0", "bites"), [(19, 21.8, 1.93), (21, 57.7, 4.73)])
def test_chagas_check_values(mean, r0, bites):
    weather = cosine_weather(6, mean)
    potential = chagas_potential(weather)
    assert (potential.chagas_r0.item(), potential.bites_per_person.item()) == approx((r0, bites), rel=0.005)
    without_dogs = chagas_potential(weather, parameters=Parameters(transmission={"dogs": {"to_host": 0}}))
    assert 1 - without_dogs.chagas_r0.item() / potential.chagas_r0.item() == approx(0.98, abs=0.005)


def test_no_bugs_means_no_transmission():
    empty = Parameters(triatoma={"start_size": 0}, house={"immigrant_females": 0})
    assert chagas_potential(cosine_weather(6, 21), parameters=empty).chagas_r0 == 0


def test_infection_over_time_follows_the_differential_equations():
    weather = cosine_weather(6, 21, years=4)
    colony, indoors = (simulate(model_named("house").simulator, weather), 0.49 * weather.tas.values + 10.48)
    numbers, p, c, turnover = np.array([(5, 2), (8e-5, 1e-3), (0.03, 0.49), (5.77e-5, 4.75e-4)])
    shares, fed, dying = numbers * (1, 2.45) / 9.9, colony.fed.values, colony.death_share.values

    def change(t, now):
        day, infected, hosts = min(int(t), 1459), now[0], now[1:]
        a = g(0.8 * (16 - indoors[day])) * g(0.65 * (indoors[day] - 36)) / 7
        bugs = a * (fed[day] - infected) * (shares * c * hosts / numbers).sum() - dying[day] * infected
        return [bugs, *(a * infected * p * shares * (1 - hosts / numbers) - turnover * hosts)]

    bugs, people, dogs = solve_ivp(change, (0, 1460), [0, 0, 1], max_step=1).y[:, -1]
    last = chagas_infection(weather).isel(time=-1).to_dataarray().values[1:]
    assert last == approx([bugs / fed[-1], people / 5, dogs / 2], rel=0.02)


@pytest.mark.parametrize(
    ("infected", "days"), [(-1, 9), (101, 9), (np.nan, 9), ([1, 0], 9), (1, 0), (1, -5), (1, 2.5)]
)
def test_an_impossible_start_or_span_is_refused(infected, days):
    with pytest.raises(ModelInputError, match="infected_hosts" if days == 9 else "days"):
        Patches(**PLACES).spread(infected, days)
